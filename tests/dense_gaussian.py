"""A linear Gaussian model as one joint normal vector, conditioned by brute force in 260 digits.

Nothing here is a recursion of the filter or uses the library. A diffuse state has variance 1e80.
"""

from decimal import Decimal, localcontext
from functools import wraps
from math import log, pi

import numpy as np

KAPPA = Decimal(10) ** 80
INFINITE = 1e40
ZERO = Decimal(10) ** -110


def precise(function):
    @wraps(function)
    def wrapped(*args, **kwargs):
        with localcontext(prec=260):
            return function(*args, **kwargs)

    return wrapped


def exact(array):
    return np.vectorize(Decimal, otypes=[object])(np.asarray(array, float))


def rounded(array):
    """In float64, with the infinities and zeros that the limit has."""
    array = np.asarray(array).astype(float)
    array[abs(array) < 1e-35] = 0.0
    return np.where(abs(array) > INFINITE, np.copysign(np.inf, array), array)


def solve(A, b):
    rows = np.column_stack([A, b])
    for k in range(len(rows)):
        best = k + abs(rows[k:, k]).argmax()
        rows[[k, best]] = rows[[best, k]]
        pivot = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], pivot)
        rows[k] = pivot
    return rows[:, -1]


def first_state(model, T, d, W):
    a, P, own = exact(model["a1"]), exact(model["P1"]), np.flatnonzero(model["stationary"])
    if k := len(own):
        block = np.ix_(own, own)
        P[own], P[:, own] = Decimal(0), Decimal(0)
        a[own] = solve(exact(np.eye(k)) - T[block], d[own])
        lyapunov = exact(np.eye(k * k)) - np.kron(T[block], T[block])
        P[block] = solve(lyapunov, W[block].ravel()).reshape(k, k)
    return a, P + KAPPA * exact(np.diag(model["diffuse"]))


class Dense:
    """`model` holds the arguments of `LinearGaussian`, all of them and in their full shapes.

    Each quantity ("state", "y", "eps" or "eta" at a time) is a mean plus loadings on the sources,
    which are the first state and every disturbance.
    """

    @precise
    def __init__(self, model, y):
        self.n = n = len(y)
        Z, H, T, R, Q = (np.broadcast_to(exact(A := model[k]), (n, *A.shape[-2:])) for k in "ZHTRQ")
        c, d = (np.broadcast_to(exact(A := model[k]), (n, A.shape[-1])) for k in "cd")
        a, P = first_state(model, T[0], d[0], R[0] @ Q[0] @ R[0].T)
        blocks = [P, *H, *Q]
        ends = np.cumsum([len(block) for block in blocks])[:-1]
        sources = np.split(exact(np.eye(ends[-1] + len(Q[0]))), ends)
        self.parts, A = {}, sources[0]
        for t in range(n):
            eps, eta = sources[1 + t], sources[1 + n + t]
            self.parts["state", t] = a, A
            self.parts["y", t] = c[t] + Z[t] @ a, Z[t] @ A + eps
            self.parts["eps", t], self.parts["eta", t] = (0 * eps[:, 0], eps), (0 * eta[:, 0], eta)
            a, A = d[t] + T[t] @ a, T[t] @ A + R[t] @ eta
        self._times_cov = lambda A: np.hstack(
            [part @ block for part, block in zip(np.split(A, ends, axis=1), blocks, strict=True)]
        )
        self._orthogonalise(y)

    def _orthogonalise(self, y):
        """Gram-Schmidt on the observed values. One that the others determine is left out."""
        self.terms, self.residuals = np.zeros(y.shape), np.full(y.shape, np.nan)
        self._basis = []
        for t, i in np.argwhere(~np.isnan(y)):
            mean, A = self.parts["y", t]
            v, row = Decimal(y[t, i]) - mean[i], A[i]
            for _, earlier, weighted, error, F in self._basis:
                share = A[i] @ weighted / F
                v, row = v - share * error, row - share * earlier
            weighted = self._times_cov(row[None])[0]
            if (F := row @ weighted) > ZERO:
                self._basis.append((t, row, weighted, v, F))
                finite = F < INFINITE
                logs = log(F if finite else F / KAPPA)
                self.terms[t, i] = -0.5 * (log(2 * pi) + logs + float(v * v / F))
                self.residuals[t, i] = v / F.sqrt() if finite else np.nan
        self.loglik = self.terms.sum()

    @precise
    def joint(self, keys, until=np.inf):
        """The mean and covariance of these quantities, given the data before time `until`."""
        mean, A = (np.concatenate([self.parts[key][k] for key in keys]) for k in (0, 1))
        cov = self._times_cov(A) @ A.T
        for t, _, weighted, v, F in self._basis:
            if t < until:
                cross = A @ weighted
                mean, cov = mean + cross * (v / F), cov - np.outer(cross, cross / F)
        return rounded(mean), rounded(cov)

    def moments(self, what, lead=np.inf):
        """Means and covariances over time: smoothed, filtered (`lead` 1) or predicted (0)."""
        found = [self.joint([(what, t)], t + lead) for t in range(self.n)]
        return tuple(np.array(part) for part in zip(*found, strict=True))
