"""The filter's recursion for P, which does not depend on the data.

P is padded on both sides. `work` is a padded matrix with two rows.
"""

import math

from nilometer.core.types import Array
from nilometer.methods.linear.status import CANCELLATION
from nilometer.numerics.compile import apart, inline, routine
from nilometer.numerics.lanes import WIDTH, load, splat, store
from nilometer.numerics.matrices import Sparse, sparse_times, transpose

# After an observation without noise, a variance below this share of its old value is rounding.
_EXACT = 1e-15
# Where the noise is below this share of F, P − K F K' cancels badly and is refined.
_NEARLY_NOISELESS = 1e-4
_CONVERGED = 1e-15


@inline
def combine(Z: Sparse, i: int, X: Array, out: Array) -> None:
    """out = Z[i] X, for a padded X."""
    for j in range(0, out.size, WIDTH):
        part = splat(0.0)
        for k in range(Z.starts[i], Z.starts[i + 1]):
            part += Z.values[k] * load(X, (Z.columns[k], j))
        store(out, j, part)


@inline
def subtract_outer(X: Array, rows: int, left: Array, right: Array) -> None:
    """X[:rows] −= left right', for a padded X and `right`."""
    for j in range(0, right.size, WIDTH):
        part = load(right, j)
        for i in range(rows):
            store(X, (i, j), load(X, (i, j)) - left[i] * part)


@inline
def dot(Z: Sparse, i: int, x: Array) -> float:
    total = 0.0
    for k in range(Z.starts[i], Z.starts[i + 1]):
        total += Z.values[k] * x[Z.columns[k]]
    return total


@inline
def update(P: Array, m: int, Z: Sparse, i: int, h: float, K: Array, work: Array) -> float:
    """Condition P on series i, whose noise has variance h. Sets the gain K, and returns F."""
    M = work[0]
    combine(Z, i, P, M)
    signal = dot(Z, i, M)
    signal = 0.0 if signal < 0.0 else signal
    F = signal + h
    inverse = 1.0 / F if signal > 0.0 else 0.0
    for j in range(0, M.size, WIDTH):
        store(K, j, load(M, j) * inverse)
    subtract_outer(P, m, K, M)
    if h < _NEARLY_NOISELESS * F:
        _refine(P, m, Z, i, h, K, work)
    return F


@inline
def has_cancelled(F: float, Z: Sparse, i: int, largest_P: Array) -> bool:
    """Whether F is so far below the states' earlier variances that it has lost its digits."""
    terms = 0.0
    for k in range(Z.starts[i], Z.starts[i + 1]):
        terms += Z.values[k] * Z.values[k] * largest_P[Z.columns[k]]
    return CANCELLATION * terms > F


@apart
@routine
def _refine(P: Array, m: int, Z: Sparse, i: int, h: float, K: Array, work: Array) -> None:
    """Joseph's form, as a correction that restores P z = K h."""
    M, error = work[0], work[1]
    # A state that was known already is cleared of rounding error before the correction. Afterwards
    # that would undo P z = 0, and with lags of y as states the error would grow at each step.
    for j in range(m if h == 0.0 else 0):
        if P[j, j] < -CANCELLATION * K[j] * M[j]:
            _clear(P, m, j)
    combine(Z, i, P, error)
    for j in range(m):
        error[j] -= K[j] * h
    subtract_outer(P, m, K, error)
    for j in range(m):
        miss = dot(Z, i, P[j]) - K[j] * h
        for k in range(0, K.size, WIDTH):
            store(P, (j, k), load(P, (j, k)) - miss * load(K, k))
    for j in range(m if h == 0.0 else 0):
        if -CANCELLATION * K[j] * M[j] <= P[j, j] <= _EXACT * K[j] * M[j]:
            _clear(P, m, j)


@inline
def _clear(P: Array, m: int, j: int) -> None:
    for k in range(m):
        P[j, k] = P[k, j] = 0.0


@inline
def transform(P: Array, T: Sparse, half: Array, transposed_half: Array) -> None:
    """P = T P T', symmetric but for rounding."""
    sparse_times(T, P, half, P.shape[1])
    transpose(half, transposed_half)
    sparse_times(T, transposed_half, P, P.shape[1])


@inline
def add_noise(P: Array, m: int, W: Array) -> None:
    for i in range(m):
        if W[i, i] != 0.0:
            for j in range(0, P.shape[1], WIDTH):
                store(P, (i, j), load(P, (i, j)) + load(W, (i, j)))


@inline
def is_within(error: float, share: float, P: Array, i: int, j: int) -> bool:
    """Whether an error in P[i, j] is no more than this share of the largest that it could be."""
    return error == 0.0 or abs(error) <= share * math.sqrt(P[i, i]) * math.sqrt(P[j, j])


@routine
def has_converged(P: Array, before: Array, m: int) -> bool:
    """Whether a step left P as it was, to rounding."""
    for i in range(m):
        for j in range(i, -1, -1):
            if not is_within(P[i, j] - before[i, j], _CONVERGED, P, i, j):
                return False
    return True
