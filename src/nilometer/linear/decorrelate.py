"""Observations with a full H, rotated so that their noises are independent.

The rotation is unit triangular, so it changes neither the likelihood nor the states.
"""

import numpy as np

from nilometer.linear.system import System, at
from nilometer.numerics.compile import kernel
from nilometer.numerics.matrices import ldl

# What is left of a duplicated series after the rotation, relative to the terms that cancelled.
_CANCELLED = 1e-12


def is_diagonal(H: np.ndarray) -> bool:
    return H.shape[1] == 1 or np.count_nonzero(H) == np.count_nonzero(H.diagonal(0, 1, 2))


def decorrelate(system: System, y: np.ndarray) -> tuple[System, np.ndarray]:
    if is_diagonal(system.H):
        return system, y
    (n, p), m = y.shape, system.a1.size
    missing = np.isnan(y)
    varies = max(len(system.Z), len(system.H)) > 1 or (missing != missing[:, :1]).any()
    times = n if varies else 1
    Z, H, rotated = np.zeros((times, p, m)), np.zeros((times, p, p)), np.full((n, p), np.nan)
    _rotate(system, y, Z, H, rotated)
    return system._replace(Z=Z, H=H, c=np.zeros((1, p))), rotated


@kernel
def _rotate(system: System, y: np.ndarray, Z: np.ndarray, H: np.ndarray, out: np.ndarray) -> None:
    (n, p), m = y.shape, Z.shape[2]
    seen, L, D = np.full(p, -1), np.empty((p, p)), np.empty(p)
    factored = 0
    for t in range(n):
        count, same = 0, system.H.shape[0] == 1
        for i in range(p):
            if y[t, i] == y[t, i]:
                same &= seen[count] == i
                seen[count] = i
                count += 1
        if count and not (same and count <= factored):
            for i in range(count):
                for j in range(count):
                    L[i, j] = at(system.H, t)[seen[i], seen[j]]
            ldl(L, count, L, D)
            factored = count
        loadings, given, c = at(Z, t), at(system.Z, t), at(system.c, t)
        for i in range(count):
            row = seen[i]
            at(H, t)[row, row] = D[i]
            value, terms = y[t, row] - c[row], abs(y[t, row]) + abs(c[row])
            for k in range(i):
                value -= L[i, k] * out[t, seen[k]]
            out[t, row] = value if D[i] > 0.0 or abs(value) > _CANCELLED * terms else 0.0
            for j in range(m):
                value, terms = given[row, j], abs(given[row, j])
                for k in range(i):
                    value -= L[i, k] * loadings[seen[k], j]
                    terms += abs(L[i, k] * loadings[seen[k], j])
                loadings[row, j] = value if abs(value) > _CANCELLED * terms else 0.0
