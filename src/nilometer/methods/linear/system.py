"""The system matrices as the kernels take them, and the distribution of the first state."""

from typing import NamedTuple

import numba
import numpy as np

from nilometer.core.start_kinds import KNOWN, STATIONARY
from nilometer.core.types import Array
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import inline, kernel, routine
from nilometer.numerics.matrices import copy_block, stationary_moments


class System(NamedTuple):
    """The first seven arrays have time as their first axis, of length 1 if they are constant."""

    Z: Array
    H: Array
    T: Array
    R: Array
    Q: Array
    c: Array
    d: Array
    a1: Array
    P1: Array
    start: Array

    def rows(self, rows: slice) -> "System":
        timed = (a if len(a) == 1 else a[rows].copy() for a in self[:7])
        return System(*timed, *self[7:])  # type: ignore[call-arg]

    def restarted(self, t: int, mean: Array, cov: Array) -> "System":
        """The system from time t on, where the state has this distribution."""
        start = np.full(mean.size, KNOWN, np.int64)
        return self.rows(slice(t, None))._replace(a1=mean.copy(), P1=cov.copy(), start=start)


@numba.njit(inline="always")
def at(array: Array, t: int) -> Array:
    """The entry for time t. It is merged before typing, since a routine cannot return a view."""
    return array[t * (array.shape[0] > 1)]


@inline
def is_constant(system: System) -> bool:
    """Whether the variances follow the same recursion at every time."""
    Z, H, T, R, Q = system[:5]
    return Z.shape[0] == H.shape[0] == T.shape[0] == R.shape[0] == Q.shape[0] == 1


@routine
def state_noise(R: Array, Q: Array, W: Array) -> None:
    """W = R Q R'."""
    m, r = R.shape
    for i in range(m):
        for j in range(m):
            W[i, j] = 0.0
        for k in range(r):
            if R[i, k] != 0.0:
                for g in range(r):
                    weight = R[i, k] * Q[k, g]
                    if weight != 0.0:
                        for j in range(m):
                            W[i, j] += weight * R[j, g]


@kernel
def first_state(system: System) -> tuple[Array, Array, bool]:
    """a₁ and the finite part of P₁. The flag is False if a stationary start does not exist."""
    short_loops()
    m = system.a1.size
    a, P = np.empty(m), np.empty((m, m))
    copy_block(system.P1, P, m, m)
    some = False
    for i in range(m):
        a[i] = system.a1[i]
        some |= system.start[i] == STATIONARY
    return a, P, not some or _fill_stationary(system, a, P)


@kernel
def _fill_stationary(system: System, a: Array, P: Array) -> bool:
    """Set the moments of the states with a stationary start, and tell whether they exist."""
    m = a.size
    chosen, k = np.empty(m, np.int64), 0
    for i in range(m):
        if system.start[i] == STATIONARY:
            chosen[k] = i
            k += 1
    noise = np.empty((m, m))
    state_noise(system.R[0], system.Q[0], noise)
    T, W, d = np.empty((k, k)), np.empty((k, k)), np.empty(k)
    for i in range(k):
        d[i] = system.d[0, chosen[i]]
        for j in range(k):
            T[i, j] = system.T[0, chosen[i], chosen[j]]
            W[i, j] = noise[chosen[i], chosen[j]]
    mean, cov = np.zeros(k), np.zeros((k, k))
    exists = stationary_moments(T, d, W, mean, cov)
    for i in range(k):
        a[chosen[i]] = mean[i]
        for j in range(k):
            P[chosen[i], chosen[j]] = cov[i, j]
    return exists


def filter_operations(y: Array, states: int) -> int:
    """A rough count of the operations in one pass of the filter."""
    return 5 * y.size * states**2
