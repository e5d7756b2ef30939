"""The state and disturbance smoothers: Durbin and Koopman (2012), §4.4, §4.5 and §6.4.

The gains are known, so the rest is linear, and is done for many columns at once. A column is the
data, a direction of δ, or a simulated draw.
"""

import numpy as np

from nilometer.linear.covariance import combine, subtract_outer
from nilometer.linear.system import System, at
from nilometer.numerics.compile import inline, kernel
from nilometer.numerics.lanes import WIDTH, aligned, load, padded, splat, store
from nilometer.numerics.matrices import (
    Sparse,
    add_product,
    clear_padded,
    compress,
    copy_block,
    copy_padded,
    empty_sparse,
    sandwich,
    sparse_times,
    transpose,
)


@inline
def _weigh(K: np.ndarray, X: np.ndarray, out: np.ndarray) -> None:
    """out = K' X."""
    for j in range(0, out.size, WIDTH):
        part = splat(0.0)
        for k in range(K.size):
            part += K[k] * load(X, (k, j))
        store(out, j, part)


@inline
def _spread(Z: Sparse, i: int, u: np.ndarray, X: np.ndarray) -> None:
    """X += Z[i]' u'."""
    for k in range(Z.starts[i], Z.starts[i + 1]):
        for j in range(0, u.size, WIDTH):
            store(X, (Z.columns[k], j), load(X, (Z.columns[k], j)) + Z.values[k] * load(u, j))


@kernel
def sweep(
    system: System,
    P: np.ndarray,
    K: np.ndarray,
    F: np.ndarray,
    X: np.ndarray,
    E: np.ndarray,
    cumulants: np.ndarray,
) -> None:
    """Filter and smooth padded columns, in place.

    X (n, m, w) comes with the error of the first state and then each step's shock, and leaves with
    the errors of the smoothed states. E (n, p, w) comes with the observation noise and leaves with
    the smoothing errors u. `cumulants`, unless empty, takes r.
    """
    (n, m, w), p = X.shape, E.shape[1]
    Z, T = empty_sparse(p, m), empty_sparse(m, m)
    r, spare, row = aligned(m, w), aligned(m, w), aligned(1, w)[0]
    _forward_columns(system, K, F, X, E, Z, T, spare, row)
    for t in range(n - 1, -1, -1):
        if t == n - 1 or system.T.shape[0] > 1:
            compress(at(system.T, t), True, T)
        if system.Z.shape[0] > 1:
            compress(system.Z[t], False, Z)
        if cumulants.shape[0]:
            copy_padded(r, cumulants[t], m, w)
        _backward_step(Z, T, P, K, F, X, E, t, r, spare, row)


@inline
def _forward_columns(
    system: System,
    K: np.ndarray,
    F: np.ndarray,
    X: np.ndarray,
    E: np.ndarray,
    Z: Sparse,
    T: Sparse,
    spare: np.ndarray,
    row: np.ndarray,
) -> None:
    n, m, w = X.shape
    for t in range(n):
        if t == 0 or system.Z.shape[0] > 1:
            compress(system.Z[t], False, Z)
        for i in range(E.shape[1]):
            if F[t, i] > 0.0:
                combine(Z, i, X[t], row)
                for j in range(0, w, WIDTH):
                    store(E, (t, i, j), load(E, (t, i, j)) + load(row, j))
                subtract_outer(X[t], m, K[t, i], E[t, i])
        if t == 0 or system.T.shape[0] > 1:
            compress(system.T[t], False, T)
        if t + 1 < n:
            sparse_times(T, X[t], spare, w)
            for k in range(m):
                for j in range(0, w, WIDTH):
                    store(X, (t + 1, k, j), load(X, (t + 1, k, j)) + load(spare, (k, j)))


@inline
def _backward_step(
    Z: Sparse,
    turned: Sparse,
    P: np.ndarray,
    K: np.ndarray,
    F: np.ndarray,
    X: np.ndarray,
    E: np.ndarray,
    t: int,
    r: np.ndarray,
    spare: np.ndarray,
    row: np.ndarray,
) -> None:
    m, w = r.shape
    sparse_times(turned, r, spare, w)
    copy_padded(spare, r, m, w)
    add_product(-1.0, P[t], r, X[t], m, False)
    for i in range(E.shape[1] - 1, -1, -1):
        inverse = 1.0 / F[t, i] if F[t, i] > 0.0 else 0.0
        _weigh(K[t, i], r, row)
        for j in range(0, w, WIDTH):
            store(E, (t, i, j), load(E, (t, i, j)) * inverse - load(row, j))
        _spread(Z, i, E[t, i], r)


@inline
def _absorb(N: np.ndarray, Z: Sparse, i: int, K: np.ndarray, F: float, g: np.ndarray) -> float:
    """N = z z'/F + L' N L with L = I − K z'. Returns D, the variance of the smoothing error."""
    _weigh(K, N, g)
    D = 1.0 / F
    for j in range(K.size):
        D += K[j] * g[j]
    for k in range(Z.starts[i], Z.starts[i + 1]):
        g[Z.columns[k]] -= 0.5 * D * Z.values[k]
    for k in range(Z.starts[i], Z.starts[i + 1]):
        column, z = Z.columns[k], Z.values[k]
        for j in range(0, g.size, WIDTH):
            store(N, (column, j), load(N, (column, j)) - z * load(g, j))
    for j in range(K.size):
        for k in range(Z.starts[i], Z.starts[i + 1]):
            N[j, Z.columns[k]] -= Z.values[k] * g[j]
    return D


@kernel
def variances(
    system: System,
    P: np.ndarray,
    K: np.ndarray,
    F: np.ndarray,
    B: np.ndarray,
    q: int,
    V: np.ndarray,
    D: np.ndarray,
    cumulants: np.ndarray,
) -> None:
    """V = P − P N P + B B', where the first q columns of B are the swept directions of δ.

    V may be P itself. D takes the variances of u and `cumulants`, unless empty, N; both given δ.
    """
    n, p, m = K.shape
    size = padded(m)
    Z, T, g = empty_sparse(p, m), empty_sparse(m, m), aligned(1, m)[0]
    N, scratch, filtered = aligned(size, m), aligned(size, m), aligned(size, m)
    out, PN = aligned(size, m), aligned(size, m)
    loadings, turned = aligned(size, B.shape[2]), aligned(B.shape[2], m)
    for t in range(n - 1, -1, -1):
        if t == n - 1 or system.T.shape[0] > 1:
            compress(at(system.T, t), True, T)
        if t == n - 1 or system.Z.shape[0] > 1:
            compress(at(system.Z, t), False, Z)
        if cumulants.shape[0]:
            copy_block(N, cumulants[t], m, m)
        _variance_step(T, P, B, q, V, t, N, scratch, filtered, out, PN, loadings, turned)
        _absorb_all(N, Z, K, F, t, g, D)


@inline
def _absorb_all(
    N: np.ndarray, Z: Sparse, K: np.ndarray, F: np.ndarray, t: int, g: np.ndarray, D: np.ndarray
) -> None:
    for i in range(K.shape[1] - 1, -1, -1):
        D[t, i] = _absorb(N, Z, i, K[t, i], F[t, i], g) if F[t, i] > 0.0 else 0.0


@inline
def _variance_step(
    T: Sparse,
    P: np.ndarray,
    B: np.ndarray,
    q: int,
    V: np.ndarray,
    t: int,
    N: np.ndarray,
    scratch: np.ndarray,
    filtered: np.ndarray,
    out: np.ndarray,
    PN: np.ndarray,
    loadings: np.ndarray,
    turned: np.ndarray,
) -> None:
    m = P.shape[1]
    sandwich(T, N, scratch)
    copy_block(P[t], filtered, m, m)
    copy_padded(filtered, out, m, out.shape[1])
    clear_padded(PN)
    add_product(1.0, filtered, N, PN, m, False)
    add_product(-1.0, PN, filtered, out, m, True)
    if q > 0:
        copy_padded(B[t], loadings, m, B.shape[2])
        transpose(loadings, turned)
        add_product(1.0, loadings, turned, out, q, True)
    for i in range(m):
        for j in range(i):
            V[t, i, j] = V[t, j, i] = out[i, j]
        V[t, i, i] = 0.0 if out[i, i] < 0.0 else out[i, i]
