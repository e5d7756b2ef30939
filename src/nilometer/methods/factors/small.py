"""Factors and inverses of small matrices, for which numpy's call outweighs the arithmetic."""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine

# Larger matrices go to LAPACK.
_SMALL = 24


class Factored(NamedTuple):
    """The lower Cholesky factors, the inverses and the log determinants of some matrices."""

    root: Array
    inverse: Array
    log_determinant: Array


@routine
def _factor(stack: Array, roots: Array, inverses: Array, logs: Array) -> bool:
    short_loops()
    k = stack.shape[1]
    for s in range(len(stack)):
        L, V, logs[s] = roots[s], inverses[s], 0.0
        for i in range(k):
            for j in range(i + 1):
                value = stack[s, i, j]
                for g in range(j):
                    value -= L[i, g] * L[j, g]
                if i == j and not value > 0:
                    return False
                L[j, i], L[i, j] = 0.0, math.sqrt(value) if i == j else value / L[j, j]
            logs[s] += 2 * math.log(L[i, i])
        # L' V = L⁻¹ gives the entries of V from the last row up (Takahashi, Fagan and Chin, 1973).
        for i in range(k - 1, -1, -1):
            for j in range(k - 1, i - 1, -1):
                value = 1 / L[i, i] if i == j else 0.0
                for g in range(i + 1, k):
                    value -= L[g, i] * V[g, j]
                V[i, j] = V[j, i] = value / L[i, i]
    return True


def factored(stack: Array) -> Factored:
    """Raises `LinAlgError` unless each matrix is positive definite."""
    if stack.shape[1] > _SMALL:
        half = np.linalg.inv(root := np.linalg.cholesky(stack))
        return Factored(root, half.mT @ half, 2 * np.log(root.diagonal(0, 1, 2)).sum(axis=1))
    found = np.empty(stack.shape), np.empty(stack.shape), np.empty(len(stack))
    if not _factor(np.ascontiguousarray(stack), *found):
        raise np.linalg.LinAlgError("a matrix is not positive definite")
    return Factored(*found)


def inverses(stack: Array) -> Array:
    """Those of matrices that are positive definite, unless rounding has made them otherwise."""
    try:
        return factored(stack).inverse
    except np.linalg.LinAlgError:
        return np.linalg.inv(stack)
