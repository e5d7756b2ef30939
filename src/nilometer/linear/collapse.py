"""Many series reduced to as many as there are states: Jungbacker and Koopman (2015).

The data are projected on the columns of Z. What is left over tells nothing of the state, and adds
to the likelihood a term of its own.
"""

import math

import numpy as np

from nilometer.linear.decorrelate import decorrelate, has_ragged_rows
from nilometer.linear.system import System, at
from nilometer.numerics.compile import inline, kernel
from nilometer.numerics.lanes import WIDTH, aligned, load, splat, store, total

Sums = tuple[float, float, int]
# Columns of Z that are nearer than this to being dependent are left as they are.
_DEPENDENT = 1e-4


def collapse(system: System, y: np.ndarray) -> tuple[System, np.ndarray, Sums]:
    """An equivalent system and its data, with what to add to Σ log F, Σ v²/F and their count."""
    (n, p), m = y.shape, system.a1.size
    if p > m and len(system.Z) == len(system.H) == 1 and not has_ragged_rows(y):
        system, y = decorrelate(system, y)
        k = int(system.Z[0].any(axis=0).sum())
        Z, few = np.zeros((1, k, m)), np.empty((n, k))
        done, logs, squares, count = _project(system.Z[0], system.H[0], system.c, y, Z[0], few)
        if done:
            fewer = system._replace(Z=Z, H=np.eye(k)[None], c=np.zeros((1, k)))
            return fewer, few, (logs, squares, count)
    return system, y, (0.0, 0.0, 0)


@inline
def _inner(a: np.ndarray, b: np.ndarray) -> float:
    part = splat(0.0)
    for j in range(0, a.size, WIDTH):
        part += load(a, j) * load(b, j)
    return total(part)


@inline
def _take_out(unit: np.ndarray, x: np.ndarray) -> float:
    along = _inner(unit, x)
    for j in range(0, x.size, WIDTH):
        store(x, j, load(x, j) - along * load(unit, j))
    return along


@kernel
def _project(
    Z: np.ndarray, H: np.ndarray, c: np.ndarray, y: np.ndarray, new_Z: np.ndarray, few: np.ndarray
) -> tuple[bool, float, float, int]:
    """Modified Gram-Schmidt on the columns of Z and then each y, all in units of the noise."""
    (p, m), (n, k) = Z.shape, few.shape
    basis, batch, weight, logs = aligned(m + 1, p), aligned(WIDTH, p), np.zeros(p), 0.0
    for i in range(p):
        if k == 0 or not H[i, i] > 0.0:
            return False, 0.0, 0.0, 0
        weight[i], logs = 1.0 / math.sqrt(H[i, i]), logs + math.log(H[i, i])
    found = 0
    for j in range(m):
        x = basis[found]
        for i in range(p):
            x[i] = weight[i] * Z[i, j]
        before = _inner(x, x)
        if before > 0.0:
            for g in range(found):
                new_Z[g, j] = _take_out(basis[g], x)
            length = math.sqrt(_inner(x, x))
            new_Z[found, j] = length
            if not length > _DEPENDENT * math.sqrt(before):
                return False, 0.0, 0.0, 0
            for i in range(p):
                x[i] /= length
            found += 1
    squares, steps = 0.0, 0
    # Several time steps at once, so that the processor need not wait for each sum.
    for first in range(0, n, WIDTH):
        count = min(WIDTH, n - first)
        for s in range(count):
            values, offsets = y[first + s], at(c, first + s)
            store(batch, (s, batch.shape[1] - WIDTH), 0.0)  # a gap leaves NaN in the padding
            for i in range(p):
                batch[s, i] = weight[i] * (values[i] - offsets[i])
        for g in range(k):
            for s in range(count):
                few[first + s, g] = _take_out(basis[g], batch[s])
        for s in range(count):
            if y[first + s, 0] == y[first + s, 0]:
                squares += _inner(batch[s], batch[s])
                steps += 1
    return True, steps * logs, squares, steps * (p - k)
