"""The likelihood of one series by Chandrasekhar's recursions (Morf, Sidhu and Kailath, 1974).

With constant matrices and no gaps, a diffuse or stationary start makes P change from one step to
the next by a matrix M Y Y' of rank one. Carrying Y saves the products T P T'. These recursions
never forget a rounding error, so they run in short stretches, each begun by an ordinary step.
"""

import math

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.linear.filters.covariance import dot, is_within, subtract_outer
from nilometer.methods.linear.filters.scalar import add_log
from nilometer.methods.linear.status import LOG_F, OBSERVED, SQUARES
from nilometer.methods.linear.system import at
from nilometer.numerics.compile import routine
from nilometer.numerics.matrices import Sparse

LONGEST = 256
# The change in P counts as rank one within this share of P, times the number of states.
_RANK_ONE = 2e-15
# A run of Chandrasekhar steps ends when F has fallen to this share, since the fall costs digits.
_FALLEN = 1e-2


@routine
def find_increment(P: Array, before: Array, m: int, Y: Array) -> float:
    """M, having set Y so that P − before = M Y Y'. Zero if the change has another rank."""
    pivot, largest = 0, 0.0
    for i in range(m):
        if abs(P[i, i] - before[i, i]) > largest * P[i, i] and P[i, i] > 0.0:
            pivot, largest = i, abs(P[i, i] - before[i, i]) / P[i, i]
    if largest == 0.0:
        return 0.0
    M = P[pivot, pivot] - before[pivot, pivot]
    for i in range(m):
        Y[i] = (P[pivot, i] - before[pivot, i]) / M
        for j in range(i + 1):
            miss = P[i, j] - before[i, j] - M * Y[i] * Y[j]
            if not is_within(miss, m * _RANK_ONE, P, i, j):
                return 0.0
    return M


@routine
def chandrasekhar_steps(
    Z: Sparse,
    T: Sparse,
    c: Array,
    d: Array,
    y: Array,
    begin: int,
    end: int,
    P: Array,
    K: Array,
    F: float,
    M: float,
    rows: Array,
    sums: Array,
    errors: Array,
) -> int:
    """Filter from `begin` up to `end` or a gap, and give the time reached.

    P, K and F are the last step's. `rows` is padded, with Y, the filtered mean and two to spare.
    """
    Y, a, next_Y, next_a = rows[0], rows[1], rows[2], rows[3]
    m, least = T.starts.size - 1, _FALLEN * F
    logs, factors, squares, t = 0.0, 1.0, 0.0, begin
    while t < end and y[t, 0] == y[t, 0]:
        drift = at(d, t - 1)
        for i in range(m):
            moved, mean = 0.0, drift[i]
            for k in range(T.starts[i], T.starts[i + 1]):
                moved += T.values[k] * Y[T.columns[k]]
                mean += T.values[k] * a[T.columns[k]]
            next_Y[i], next_a[i] = moved, mean
        w, v = dot(Z, 0, next_Y), y[t, 0] - at(c, t)[0] - dot(Z, 0, next_a)
        next_F = F + M * w * w
        if not least < next_F < np.inf:
            break
        inverse = 1.0 / next_F
        change, M, F = M * w * inverse, M * F * inverse, next_F
        for i in range(m):
            Y[i] = next_Y[i] - K[i] * w
            K[i] += change * Y[i]
            a[i], next_Y[i] = next_a[i] + K[i] * v, -M * Y[i]
        subtract_outer(P, m, next_Y, Y)
        logs, factors = add_log(logs, factors, F)
        squares += v * inverse * v
        if len(errors):
            errors[t, 0, 0], errors[t, 1, 0] = v, F
        t += 1
    sums[LOG_F] += logs + math.log(factors)
    sums[SQUARES] += squares
    sums[OBSERVED] += t - begin
    return t
