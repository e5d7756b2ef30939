"""The arithmetic on windows of errors in `lagged.py`, one series at a time.

In a group of windows, the errors are e = E u and their standardised shocks are W e, where u has the
unknowns and the data. A row of E is the last row of a matrix of `mixing`, less the loadings times
its other rows.
"""

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel, routine


@routine
def _multiply(A: Array, B: Array, out: Array) -> None:
    """out = A B."""
    short_loops()
    for i in range(len(A)):
        for j in range(B.shape[1]):
            total = 0.0
            for k in range(len(B)):
                total += A[i, k] * B[k, j]
            out[i, j] = total


@routine
def fill_forms(
    series: Array, mixing: Array, loadings: Array, W: Array, E: Array, rows: Array, forms: Array
) -> None:
    """For each of the `series`, fill in E, the `rows` W E, and the quadratic form E' W' W E."""
    short_loops()
    for s in range(series.size):
        for lag in range(len(mixing)):
            for j in range(mixing.shape[2]):
                total = mixing[lag, -1, j]
                for k in range(loadings.shape[1]):
                    total -= loadings[series[s], k] * mixing[lag, k, j]
                E[s, lag, j] = total
        _multiply(W[series[s]], E[s], rows[s])
        for i in range(mixing.shape[2]):
            for j in range(i + 1):
                total = 0.0
                for k in range(rows.shape[1]):
                    total += rows[s, k, i] * rows[s, k, j]
                forms[s, i, j] = forms[s, j, i] = total


@kernel
def add_moments(
    series: Array, mixing: Array, W: Array, E: Array, S: Array, lags: Array, score: Array
) -> None:
    """From the moments S of u, add those of the errors to `lags`, and the loadings' `score`."""
    short_loops()
    size, width = E.shape[1:]
    cross, pull = np.empty((size, width)), np.empty((W.shape[1], width))
    for s in range(series.size):
        own = series[s]
        _multiply(E[s], S[s], cross)
        _multiply(W[own], cross, pull)
        for i in range(size):
            for j in range(width):
                weight = 0.0
                for k in range(len(pull)):
                    weight += W[own, k, i] * pull[k, j]
                for k in range(score.shape[1]):
                    score[own, k] += weight * mixing[i, k, j]
                for k in range(size):
                    lags[own, i, k] += cross[i, j] * E[s, k, j]


@routine
def ar_score(
    later: Array,
    first: Array,
    precision: Array,
    cov: Array,
    A: Array,
    B: Array,
    counts: Array,
    ar: Array,
    squares: Array,
) -> None:
    """Fill in the score in each coefficient, and each series' expected sum of squared shocks.

    `later` and `first` are the lag moments over the variance. `precision`, `cov`, A and B describe
    a first window, as in `ar_precision`.
    """
    short_loops()
    size = A.shape[1]
    for s in range(len(A)):
        squares[s] = 0.0
        for i in range(size):
            pull = 0.0
            for j in range(size):
                pull += later[s, i, j] * A[s, j, 0]
                squares[s] += first[s, i, j] * precision[s, i, j]
            squares[s] += pull * A[s, i, 0]
            # Coefficient i fills one diagonal of A and one of B.
            for row in range(size if i and counts[s] else 0):
                for j in range(size):
                    excess = first[s, row, j] - cov[s, row, j]
                    pull += excess * A[s, j, row - i] if row >= i else 0.0
                    pull -= excess * B[s, j, row + i - size] if row + i >= size else 0.0
            if i:
                ar[s, i - 1] = pull
