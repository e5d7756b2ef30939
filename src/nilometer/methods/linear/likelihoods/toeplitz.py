"""The Gaussian likelihood of a stationary ARMA series from its autocovariances.

Schur's algorithm factors their Toeplitz matrix. Beyond the order of the moving average its two
generators follow the autoregression, so a window of them is enough (Mélard, 1984).
"""

import math

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.linear.filters.scalar import add_log
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine
from nilometer.numerics.elementary import next_sign
from nilometer.numerics.lanes import WIDTH, leading, load, slid, splat, store, total

# A regressor with less than this share of its sum of squares unexplained loses too many digits.
_DEPENDENT = 1e-3


@routine
def autocovariances(phi: Array, ma: Array, work: Array, gamma: Array) -> float:
    """Fill `gamma` for the series that φ(L) turns into one with the autocovariances `ma`.

    Return the size of the terms that were summed, or infinity if φ is not stationary. `work` has
    p + 2 rows, with room for as many lags as `gamma` and `ma` have together.
    """
    short_loops()
    p, rho = phi.size, work[-1]
    for i in range(p):
        work[p, i] = phi[i]
    # Levinson's recursion backwards leaves the predictor of order k in row k.
    rho[0] = 1.0
    for k in range(p, 0, -1):
        partial = work[k, k - 1]
        if not abs(partial) < 1.0:
            return np.inf
        inflation = 1.0 / ((1.0 - partial) * (1.0 + partial))
        rho[0] *= inflation
        for i in range(k - 1):
            work[k - 1, i] = (work[k, i] + partial * work[k, k - 2 - i]) * inflation
    for k in range(1, gamma.size + ma.size):
        order, found = min(k, p), 0.0
        # The newest term comes last, so that the others need not wait for it.
        for i in range(order - 1, -1, -1):
            found += work[order, i] * rho[np.uint64(k - 1 - i)]
        rho[k] = found
    for j in range(ma.size):
        if ma[j] != 0.0:
            for k in range(gamma.size):
                gamma[k] += ma[j] * (rho[abs(k - j)] + (rho[k + j] if j else 0.0))
    return rho[0] * ma[0]


@routine
def _filter_columns(X: Array, A: Array, t: int, K: Array, inverse: float, phi: Array) -> None:
    """Turn row t of X into its prediction errors, and update the predictions A."""
    for c in range(0, X.shape[1], WIDTH):
        error, furthest = load(X, (t, c)) - load(A, (t, c)), splat(0.0)
        for i in range(phi.size):
            furthest += phi[i] * load(A, (t + K.size - 1 - i, c))
        store(X, (t, c), error)
        store(A, (t + K.size, c), furthest)
        error = error * inverse
        for j in range(K.size):
            store(A, (t + 1 + j, c), load(A, (t + 1 + j, c)) + K[j] * error)


@routine
def regress(v: Array, F: Array, X: Array, work: Array) -> tuple[float, float]:
    """Take out of the errors v their weighted regression on the errors X of the regressors.

    Return the log-determinant of the cross products, or NaN if the regressors are nearly dependent,
    and the sum of squares that is left. `work` is padded, and has two rows more than regressors.
    """
    k = len(work) - 2
    S, beta, D, logs, squares = work[:k], work[k], work[k + 1], 0.0, 0.0
    for t in range(v.size):
        inverse = 1.0 / F[t]
        for i in range(k):
            weight = X[t, i] * inverse
            beta[i] += weight * v[t]
            for j in range(0, i + 1 if weight != 0.0 else 0, WIDTH):
                store(S, (i, j), load(S, (i, j)) + weight * load(X, (t, j)))
    for j in range(k):  # S = L D L', with L in the place of S
        D[j] = S[j, j]
        for g in range(j):
            D[j] -= S[j, g] * S[j, g] * D[g]
            beta[j] -= S[j, g] * beta[g]
        if not D[j] > _DEPENDENT * S[j, j]:
            return np.nan, 0.0
        logs += math.log(D[j])
        for i in range(j + 1, k):
            for g in range(j):
                S[i, j] -= S[i, g] * S[j, g] * D[g]
            S[i, j] /= D[j]
    for j in range(k - 1, -1, -1):
        beta[j] /= D[j]
        for i in range(j + 1, k):
            beta[j] -= S[i, j] * beta[i]
    for t in range(v.size):
        part = splat(0.0)
        for j in range(0, X.shape[1], WIDTH):
            part += load(X, (t, j)) * load(beta, j)
        v[t] -= total(part)
        squares += v[t] * v[t] / F[t]
    return logs, squares


@routine
def schur_in_registers(gamma: Array, w: Array, variances: Array) -> tuple[float, float, float]:
    """`schur` for a moving average of two vectors of lags, as most monthly models have.

    The steps are the same, but none waits for the last one's stores.
    """
    short_loops()
    F = gamma[0] if gamma[0] < 1e300 else np.nan
    K1 = L1 = load(gamma, 1)
    K2 = L2 = load(gamma, 1 + WIDTH)
    a1 = a2 = b1 = b2 = zeros = splat(0.0)
    logs, factors, squares, trace, bits = 0.0, 1.0, 0.0, 0.0, np.uint64(1)
    for t in range(w.size):
        bits, sign = next_sign(bits)
        inverse, v = 1.0 / F, w[t] - leading(a1)
        e, partial = sign - leading(b1), leading(L1) * inverse
        logs, factors = add_log(logs, factors, F)
        squares += v * inverse * v
        trace += e * inverse * e
        w[t], variances[t], v, e = v, F, v * inverse, e * inverse
        a1, a2 = slid(a1, a2) + v * K1, slid(a2, zeros) + v * K2
        b1, b2 = slid(b1, b2) + e * K1, slid(b2, zeros) + e * K2
        F -= partial * leading(L1)
        L1, L2 = slid(L1, L2), slid(L2, zeros)
        K1, L1 = K1 - partial * L1, L1 - partial * K1
        K2, L2 = K2 - partial * L2, L2 - partial * K2
        if t % 32 == 31 and total(L1 * L1 + L2 * L2) < 1e-34 * F * F:  # before they underflow
            L1 = L2 = zeros
    # F only falls, and if it was ever negative the logs are NaN.
    return logs + math.log(factors), squares, trace if F > 1e-300 else np.inf


@routine
def schur(
    gamma: Array, phi: Array, w: Array, work: Array, variances: Array, X: Array
) -> tuple[float, float, float]:
    """Σ log F and Σ v²/F for the series w, and an estimate of the trace of its inverse covariance.

    `gamma` has lag 0 and then whole lanes. The estimate is the sum of squares of a series of random
    signs. w becomes v. `work` has four rows of zeros with one lane more, and `variances` receives
    F. `X[0]` has padded regressors, which become their prediction errors, and `X[1]` is zeros.
    """
    n, width, F = w.size, gamma.size - 1, gamma[0]
    # K and L are the generators; `a` predicts w, and `b` the signs. Three of them slide with time.
    # They slide within their lanes, since a load that straddles two recent stores is slow.
    K, L, a, b = work[0], work[1], work[2], work[3]
    for j in range(width):
        K[j] = L[j] = gamma[j + 1]
    logs, factors, squares, trace, steady, bits = 0.0, 1.0, 0.0, 0.0, False, np.uint64(1)
    for t in range(n):
        if not 1e-300 < F < 1e300:
            return 0.0, 0.0, np.inf
        bits, sign = next_sign(bits)
        inverse, v, e = 1.0 / F, w[t] - a[0], sign - b[0]
        logs, factors = add_log(logs, factors, F)
        squares += v * inverse * v
        trace += e * inverse * e
        w[t], variances[t] = v, F
        if X.shape[2]:
            _filter_columns(X[0], X[1], t, K[:width], inverse, phi)
        if phi.size:
            next_L = next_a = next_b = 0.0
            for i in range(phi.size):
                if phi[i] != 0.0:
                    at = np.uint64(width - 1 - i)
                    next_L, next_a = next_L + phi[i] * L[at], next_a + phi[i] * a[at]
                    next_b += phi[i] * b[at]
            store(L, width, next_L)
            store(a, width, next_a)
            store(b, width, next_b)
        partial = 0.0 if steady else L[0] * inverse  # the partial autocorrelation
        v, e = v * inverse, e * inverse
        for j in range(0, width, WIDTH):
            gain, later = load(K, j), j + WIDTH
            store(a, j, slid(load(a, j), load(a, later)) + v * gain)
            store(b, j, slid(load(b, j), load(b, later)) + e * gain)
            if not steady:
                shifted = slid(load(L, j), load(L, later))
                store(K, j, gain - partial * shifted)
                store(L, j, shifted - partial * gain)
        F *= (1.0 - partial) * (1.0 + partial)
        if t % 32 == 31 and not steady:
            steady = True
            for j in range(width):
                steady &= abs(L[j]) < 1e-17 * F
    return logs + math.log(factors), squares, trace
