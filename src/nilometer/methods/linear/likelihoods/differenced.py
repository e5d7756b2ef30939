"""The likelihood of one series from its differences.

The polynomial δ(L) that removes the diffuse states, such as 1 − L¹² for a level and a monthly
seasonal, leaves a stationary ARMA series w = δ(L) y. Its covariance is a Toeplitz matrix, which is
factored in O(m) operations a step where the Kalman filter takes O(m²). The prediction errors and
their variances are the filter's own, and the diffuse likelihood differs from that of w by a
constant.

Fixed regression effects are taken out by generalised least squares. So is each gap, as an effect at
that one time; the errors are then residuals, which serve a search as well.

Differences lose digits where the spectrum of w is nearly zero, and the route then declines.
"""

from functools import lru_cache

import numpy as np

from nilometer.core.start_kinds import DIFFUSE, KNOWN
from nilometer.core.types import Array
from nilometer.methods.linear.filters.collapse import Sums
from nilometer.methods.linear.filters.scalar import NO_ERRORS
from nilometer.methods.linear.likelihoods.toeplitz import (
    autocovariances,
    regress,
    schur,
    schur_in_registers,
)
from nilometer.methods.linear.system import System
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.lanes import WIDTH, aligned, load, padded, store
from nilometer.numerics.matrices import Sparse, compress, empty_sparse

DONE, _DECLINED, _OTHER_POLYNOMIAL = range(3)
# The rounding error of the log-likelihood is about 1e-16 times γ₀ tr Σ⁻¹. The limits on that factor
# are AMPLIFIED in total and AMPLIFIED_EACH per observation.
AMPLIFIED, AMPLIFIED_EACH = 3e5, 300.0
# The largest condition number of the first observations' loadings on the diffuse states.
_CONDITION = 1e4
_MOST_NUMBERS = 10_000_000


@lru_cache(maxsize=16)
def _polynomial(block: bytes, size: int) -> tuple[Array, Array, float]:
    """`block` holds z and then T for the diffuse states. Return it as an array, δ, and Σ log F∞.

    δ is the minimal polynomial of the rows z Tʲ. It is empty if they are nearly dependent.
    """
    known = np.frombuffer(block).reshape(size + 1, size).copy()
    rows = np.empty((size + 1, size))
    rows[0] = known[0]
    with np.errstate(over="ignore", invalid="ignore"):
        for j in range(size):
            rows[j + 1] = rows[j] @ known[1:]
    if not known[0].any():
        return known, np.ones(1), 0.0
    if not abs(rows).max() < 1e8:
        return known, np.empty(0), 0.0
    R = np.asarray(np.linalg.qr(rows.T, "r"))
    pivots = np.append(abs(R.diagonal()), 0.0)
    q = int(np.argmax(pivots <= 1e-11 * pivots.max()))
    if not q or np.linalg.cond(R[:q, :q]) > _CONDITION:
        return known, np.empty(0), 0.0
    delta = np.append(1.0, -np.linalg.solve(R[:q, :q], R[:q, q])[::-1])
    if abs(delta - delta.round()).max() < 1e-10:
        delta = delta.round()
    elif abs(delta).sum() > 100:
        return known, np.empty(0), 0.0
    return known, delta, float(2 * np.log(pivots[:q]).sum())


@routine
def _is_same(z: Array, T: Array, start: Array, known: Array) -> bool:
    short_loops()
    size, row = 0, 0
    for i in range(z.size):
        size += start[i] == DIFFUSE
    same = size == known.shape[1]
    for i in range(z.size if same else 0):
        if start[i] == DIFFUSE:
            same &= z[i] == known[0, row]
            row, column = row + 1, 0
            for j in range(z.size):
                if start[j] == DIFFUSE:
                    same &= T[i, j] == known[row, column]
                    column += 1
    return same


@routine
def _autoregression(T: Array, sparse: Sparse, start: Array) -> tuple[int, int]:
    """The first state and the order of the one autoregression, which is in companion form.

    The order is −1 unless the other states that are not diffuse are a stationary moving average.
    """
    short_loops()
    first, p = -1, 0
    for i in range(start.size):
        if start[i] == KNOWN:
            return 0, -1
        for k in range(sparse.starts[i], 0 if start[i] == DIFFUSE else sparse.starts[i + 1]):
            j = int(sparse.columns[k])
            if start[j] == DIFFUSE or (j <= i and first >= 0 and j != first):
                return 0, -1
            if j <= i:
                first, p = j, i - j + 1
    for i in range(first, first + p):
        if start[i] == DIFFUSE or (i + 1 < first + p and T[i, i + 1] != 1.0):
            return 0, -1
        for k in range(sparse.starts[i], sparse.starts[i + 1]):
            if i + 1 < sparse.columns[k] < first + p:
                return 0, -1
    return max(first, 0), p


@routine
def _moving_average(
    matrices: tuple, T: Sparse, z: Array, polynomial: Array, work: Array, ma: Array
) -> float:
    """Fill in the autocovariances of polynomial(L) y, and return its mean.

    `ma` and the rows of `work` must have room for a further vector of lanes.
    """
    short_loops()
    _, H, _, R, Q, c, d, _, _, start = matrices
    m, r, lags, mean = start.size, Q.shape[1], ma.size - 1, 0.0
    # b is the loading on the state disturbance of j + 1 steps before, and psi is b R.
    b, later, psi, weighted = work[0], work[1], work[2 : 2 + r], work[2 + r :]
    for j in range(lags):
        weight, is_zero = polynomial[j] if j < polynomial.size else 0.0, True
        for i in range(m if weight != 0.0 else 0):
            b[i] += weight * z[i]
        for i in range(np.uint64(m)):
            entry, b[i] = b[i], 0.0
            if entry != 0.0 and not (j >= polynomial.size - 1 and start[i] == DIFFUSE):
                mean, is_zero = mean + entry * d[0, i], False
                for g in range(r):
                    psi[g, j] += entry * R[0, i, g]
                for k in range(T.starts[i], T.starts[i + np.uint64(1)]):
                    later[T.columns[k]] += entry * T.values[k]
        if is_zero and j >= polynomial.size:
            break
        b, later = later, b
    for k in range(r):
        for g in range(r):
            for j in range(lags if Q[0, k, g] != 0.0 else 0):
                weighted[k, j] += Q[0, k, g] * psi[g, j]
        for j in range(lags):
            for i in range(0, lags - j if weighted[k, j] != 0.0 else 0, WIDTH):
                store(ma, i, load(ma, i) + weighted[k, j] * load(psi, (k, i + j)))
    for j in range(polynomial.size):
        mean += polynomial[j] * c[0, 0]
        for i in range(j, polynomial.size if polynomial[j] != 0.0 else 0):
            ma[i - j] += H[0, 0, 0] * polynomial[j] * polynomial[i]
    return mean


@routine
def _constant_loadings(matrices: tuple, z: Array, varying: Array) -> int:
    """Fill z with the constant loadings, and `varying` with the states whose loadings vary.

    Return the number of those, or −1 unless each is a fixed coefficient with a diffuse start.
    """
    short_loops()
    Z, _, T, R, _, _, d, _, _, start = matrices
    count = 0
    for i in range(z.size):
        varies, fixed = False, start[i] == DIFFUSE and d[0, i] == 0.0
        for t in range(1, len(Z)):
            varies |= Z[t, 0, i] != Z[0, 0, i]
        z[i] = 0.0 if varies else Z[0, 0, i]
        if varies:
            for j in range(z.size):
                fixed &= T[0, i, j] == T[0, j, i] == (i == j)
            for j in range(R.shape[2]):
                fixed &= R[0, i, j] == 0.0
            if not fixed:
                return -1
            varying[count], count = i, count + 1
    return count


@routine
def _difference(
    Z: Array, y: Array, delta: Array, varying: Array, filled: Array, w: Array, X: Array
) -> float:
    """w = δ(L) y, less the constant that is returned; and the same for the regressors in X.

    A gap takes the value before it, and a regressor that is one there and zero elsewhere. `filled`
    and w must have room for a further vector of lanes.
    """
    short_loops()
    q, first, column = delta.size - 1, 0, varying.size
    while y[first, 0] != y[first, 0]:
        first += 1
    value = origin = y[first, 0]
    for t in range(len(y)):
        if y[t, 0] == y[t, 0]:
            value = y[t, 0]
        else:
            for j in range(max(q - t, 0), min(q + 1, len(y) - t)):
                X[t + j - q, column] = delta[j]
            column += 1
        filled[t] = value - origin
    constant = 0.0
    for j in range(q + 1):
        constant += delta[j] * origin
        if delta[j] != 0.0:
            weight, earlier = delta[j], filled[q - j :]
            for t in range(0, w.size, WIDTH):
                store(w, t, load(w, t) + weight * load(earlier, t))
            for k in range(varying.size):
                for t in range(w.size):
                    X[t, k] += delta[j] * Z[t + q - j, 0, int(varying[k])]
    for k in range(varying.size):
        largest = left = 0.0
        for t in range(w.size):
            largest, left = max(largest, abs(Z[t, 0, int(varying[k])])), max(left, abs(X[t, k]))
        if left < 1e-4 * largest:  # the differences remove it, or leave too few of its digits
            return np.nan
    return constant


@kernel
def compiled_pass(
    matrices: tuple, y: Array, known: Array, delta: Array, errors: Array, leniency: float
) -> tuple[int, float, float, int]:
    """The status and the sums. `leniency` multiplies the rounding error that is tolerated.

    `known` is from `polynomial_of`, or has no rows if δ is sure to hold for these matrices.
    """
    short_loops()
    T, r, start = matrices[2][0], matrices[4].shape[1], matrices[9]
    m, q, gaps, loadings = start.size, delta.size - 1, 0, np.zeros((2, start.size))
    sparse = empty_sparse(m, m)
    compress(T, False, sparse)
    first, p = _autoregression(T, sparse, start)
    count = -1 if p < 0 else _constant_loadings(matrices, loadings[0], loadings[1])
    for t in range(len(y) if count >= 0 else 0):
        gaps += y[t, 0] != y[t, 0]
    # Each regressor costs O(m) a step, so that many of them cost more than the Kalman filter does.
    if count < 0 or count + gaps > 2 * (m - 1) or gaps == len(y) or gaps * len(y) > _MOST_NUMBERS:
        return _DECLINED, 0.0, 0.0, 0
    if len(known) and not _is_same(loadings[0], T, start, known):
        return _OTHER_POLYNOMIAL, 0.0, 0.0, 0
    n, lags, k = len(y) - q, q + m - known.shape[1], count + gaps
    if q < 0 or n <= k:
        return _DECLINED, 0.0, 0.0, 0
    width = padded(lags)
    room, series = (
        np.zeros((2 * r + p + 8, m + 2 * width + 2)),
        np.zeros((3, len(y) + WIDTH)),
    )
    phi, polynomial = room[0, :p], room[1, : q + p + 1]
    ma, gamma, F, w = room[2, : lags + 1], room[3, : width + 1], series[0, :n], series[1, :n]
    X, phi_at_one = np.zeros((2, n + width + 1, padded(k))), 1.0
    for i in range(p):
        phi[i] = T[first + i, first]
        phi_at_one -= phi[i]
    for j in range(q + 1):
        polynomial[j] += delta[j]
        for i in range(p):
            polynomial[j + i + 1] -= delta[j] * phi[i]
    constant = _difference(matrices[0], y, delta, loadings[1, :count], series[2], w, X[0])
    mean = _moving_average(matrices, sparse, loadings[0], polynomial, room[6 + p :], ma)
    for t in range(0, n, WIDTH):
        store(w, t, load(w, t) + (constant - mean / phi_at_one))
    # The states allow more lags than most models have, and each costs time at every step.
    while lags > max(p, 1) and ma[lags] == 0.0:
        lags -= 1
    ma, gamma = ma[: lags + 1], gamma[: padded(lags) + 1]
    for j in range(0 if p else ma.size):
        gamma[j] = ma[j]
    size = autocovariances(phi, ma, room[4 : 6 + p], gamma) if p else ma[0]
    if padded(lags) == 2 * WIDTH and not p + k:
        logs, squares, trace = schur_in_registers(gamma, w, F)
    else:
        logs, squares, trace = schur(gamma, phi, w, aligned(4, width + 1), F, X)
    if not size * trace < leniency * (AMPLIFIED + AMPLIFIED_EACH * n):
        return _DECLINED, 0.0, 0.0, 0
    if k:
        determinant, squares = regress(w, F, X[0], np.zeros((k + 2, padded(k))))
        logs += determinant
    for t in range(len(errors)):
        errors[t, 0, 0], errors[t, 1, 0] = (w[t - q], F[t - q]) if t >= q else (0.0, 1.0)
        errors[t, 2, 0] = t < q
    return DONE if logs + squares < np.inf else _DECLINED, logs, squares, len(y) - gaps


@kernel
def _run(matrices: tuple, y: Array, known: Array, delta: Array, errors: Array) -> tuple:
    """Call `compiled_pass` from Python, with the same machine code that compiled callers use."""
    return compiled_pass(matrices, y, known, delta, errors, 1.0)


# The latest polynomial, which a search reuses. The kernel checks it faster than Python can.
_latest = [_polynomial(b"", 0)]


def _is_one_constant_series(system: System) -> bool:
    Z, H, T, R, Q, c, d = system[:7]
    return Z.shape[1] * len(H) * len(T) * len(R) * len(Q) * len(c) * len(d) == 1


def polynomial_of(system: System) -> tuple[Array, Array, float]:
    """`_polynomial` of the system's diffuse states. δ is empty if the route cannot serve it."""
    if not _is_one_constant_series(system):
        return np.empty((1, 0)), np.empty(0), 0.0
    Z, own = system.Z, np.flatnonzero(system.start == DIFFUSE)
    z = Z[0, 0] * (Z[:, 0] == Z[0, 0]).all(axis=0) + 0.0
    return _polynomial(z[own].tobytes() + system.T[0][own][:, own].tobytes(), own.size)


def sums(system: System, y: Array, errors: Array = NO_ERRORS) -> Sums | None:
    """Σ log F, Σ v²/F and their number of terms, or None if the route does not serve."""
    if not _is_one_constant_series(system):
        return None
    known, delta, constant = _latest[0]
    status, logs, squares, observed = _run(system[:], y, known, delta, errors)
    if status == _OTHER_POLYNOMIAL:
        known, delta, constant = _latest[0] = polynomial_of(system)
        status, logs, squares, observed = _run(system[:], y, known, delta, errors)
    return (logs + constant, squares, observed) if status == DONE else None


def sums_and_errors(system: System, y: Array) -> tuple[Sums, Array] | None:
    found = sums(system, y, errors := np.empty((len(y), 3, 1)))
    return found and (found, errors)
