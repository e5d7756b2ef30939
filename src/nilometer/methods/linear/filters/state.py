"""The Kalman filter as a state that can be advanced, through its diffuse phase and beyond.

The steps are those of a whole pass (`advance.py`), so the numbers are the same. Where they lose
their digits, the square-root filter takes the same steps from the state before them.
"""

from typing import Any, NamedTuple

import numpy as np

from nilometer.core.method import Estimate, Moments
from nilometer.core.types import Array
from nilometer.methods.linear.filters import squareroot
from nilometer.methods.linear.filters.advance import Stored, advance, prepare
from nilometer.methods.linear.filters.diffuse import DiffuseFactor, solve, substitute
from nilometer.methods.linear.filters.filtering import gaussian_loglik, sums_of, symmetrised
from nilometer.methods.linear.filters.forward import (
    STORE_NOTHING,
    checked_pass,
    collapse,
    collapsed,
    diffuse_loadings,
    pack,
    packed_size,
)
from nilometer.methods.linear.filters.initialisation import extremes
from nilometer.methods.linear.noise import draw_last
from nilometer.methods.linear.status import (
    LOG_F,
    OBSERVED,
    OVERFLOW,
    SQUARES,
    STILL_DIFFUSE,
    SUCCESS,
    Failure,
)
from nilometer.methods.linear.system import System, state_noise
from nilometer.numerics.compile import kernel
from nilometer.numerics.lanes import aligned, reshaped
from nilometer.numerics.matrices import copy_block


class _Parts(NamedTuple):
    """Given the diffuse part δ, the state has mean a + A δ and variance P."""

    X: Array  # (m, q + 1): the columns A and −a
    P: Array
    factor: Array  # (q + 3, q + 1): the U, s, size and redundant of a `DiffuseFactor`
    largest_P: Array  # the largest predicted variance of each state so far
    sums: Array  # with the fields that `status.py` names
    residual: Array


class KalmanState(NamedTuple):
    """The `_Parts` for m states, of which q are in δ, one after another.

    They are one array, since each that a kernel takes or gives costs as much as a small step does.
    """

    numbers: Array
    m: int
    q: int

    @property
    def parts(self) -> _Parts:
        return _parts.py_func(*self)

    @property
    def residual(self) -> Array:
        return self.parts.residual

    @property
    def estimate(self) -> Estimate:
        _, _, factor, _, sums, _ = self.parts
        logs = sums[LOG_F] + (solve(_unpacked(factor))[2] if sums[STILL_DIFFUSE] else 0.0)
        return Estimate(float(gaussian_loglik(logs, sums[SQUARES], sums[OBSERVED])))

    def moments(self) -> Moments:
        (X, cov, factor), unknown = self.parts[:3], None
        if self.q:
            solution, null, _ = solve(_unpacked(factor))
            X, unknown = substitute(X, solution), diffuse_loadings(X, null)[None]
            cov, unknown = cov + X[:, :-1] @ X[:, :-1].T, unknown if null.size else None
        return Moments(-X[None, :, -1], symmetrised(cov[None]), self.estimate, unknown)

    def draw(self, key: Any, draws: int) -> Array:
        return draw_last(self.moments(), key, draws)


@kernel
def _parts(numbers: Array, m: int, q: int) -> _Parts:
    first = m * (q + 1)
    second = first + m * m
    third = second + (q + 3) * (q + 1)
    X, P = numbers[:first].reshape((m, q + 1)), numbers[first:second].reshape((m, m))
    factor, rest = numbers[second:third].reshape((q + 3, q + 1)), numbers[third:]
    return _Parts(X, P, factor, rest[:m], rest[m : m + 4], rest[m + 4 :])


@kernel
def _unpacked(packed: Array) -> DiffuseFactor:
    q = packed.shape[1] - 1
    room = np.empty((3, q + 1))
    factor = DiffuseFactor(aligned(q, q + 1), room[0, :q], room[1], room[2, :q])
    copy_block(packed, factor.U, q, q + 1)
    for k in range(q):
        factor.s[k], factor.redundant[k] = packed[q, k], packed[q + 2, k]
    for k in range(q + 1):
        factor.size[k] = packed[q + 1, k]
    return factor


@kernel
def _resume(matrices: tuple, numbers: Array, q: int, y: Array) -> tuple:
    """Filter from the second row on. Gives a status, and the new numbers and q."""
    system, t = System(*matrices), 1
    (n, p), m = y.shape, system.a1.size
    old = _parts(numbers, m, q)
    scales, work = extremes(system.Z, system.H), prepare(system, old.P)
    X, spare, factor = aligned(m, q + 1), aligned(m + 1, q + 1), _unpacked(old.factor)
    copy_block(old.X, X, m, q + 1)
    sums, errors = np.empty(4), np.zeros((n, 3, p))
    nothing, empty = errors[:0], X[:0]
    for j in range(m):
        work.largest_P[j] = old.largest_P[j]
    for j in range(4):
        sums[j] = old.sums[j]
    stored, status = Stored(errors, empty, nothing, nothing, nothing, empty), SUCCESS
    while t < n and status == SUCCESS:
        end = min(max(t + 1 + t // 2, q // p), n) if q else n
        status = advance(system, y, t, end, scales, work, X, spare, factor, stored, sums)
        if q and status == SUCCESS and collapse(system, end - 1, scales, work, X, factor, sums):
            X, spare, factor = collapsed(X)
            q = 0
        t = end
    numbers = np.empty(packed_size(m, q, p))
    pack(X, work.P, work.largest_P, factor, sums, stored.errors, numbers)
    for j in range(m):
        status = status if work.P[j, j] < np.inf or status != SUCCESS else OVERFLOW
    return status, numbers, q


def univariate(system: System, y: Array, state: KalmanState | None = None) -> KalmanState:
    """The filter's state after `y`. A given `state` is the state after the first row of `y`."""
    if state is None:
        stored = STORE_NOTHING._replace(errors=np.zeros((len(y), 3, y.shape[1])))
        *_, numbers, q = checked_pass(system, y, stored, True)
    else:
        status, numbers, q = _resume(system[:], state.numbers, state.q, y)
        if status != SUCCESS:
            raise Failure(status)
    return KalmanState(numbers, system.a1.size, q)


def square_root(system: System, y: Array, state: KalmanState | None = None) -> KalmanState:
    """As `univariate`, for observations that almost determine each other."""
    m, flat_rows, loglik = system.a1.size, None, 0.0
    largest = np.zeros(m)
    if state is not None:
        now, y = state.moments(), np.vstack([np.full_like(y[:1], np.nan), y[1:]])
        system, loglik = system.restarted(0, now.mean[0], now.cov[0]), now.loglik.value
        flat_rows = np.empty((0, m)) if now.unknown is None else now.unknown[0].T
        largest = state.parts.largest_P
    for step in squareroot.forward(system, y, flat_rows):
        loglik += gaussian_loglik(*sums_of([step]))
        largest = np.maximum(largest, (step.onward[step.flat :] ** 2).sum(axis=0))
    q, root, (v, F, diffuse) = step.flat, step.loadings[step.flat :, :m], step.errors
    factor, sums = np.zeros((q + 3, q + 1)), np.zeros(4)
    factor[q, :q], sums[LOG_F], sums[STILL_DIFFUSE] = np.inf, -2 * loglik, q
    X = np.column_stack([step.loadings[:q, :m].T, -step.mean[:m]])
    residual = v / np.sqrt(np.where((F > 0) & (diffuse == 0), F, np.nan))
    parts = _Parts(X, root.T @ root, factor, largest, sums, residual)
    return KalmanState(np.concatenate([part.ravel() for part in parts]), m, q)


@kernel
def _constant_step(entries: Array, numbers: Array, m: int, q: int, y: Array) -> tuple:
    p = y.shape[1]
    first = p * (m + p)
    second = first + 3 * m * m
    Z, H = reshaped(entries, (1, p, m)), reshaped(entries[p * m :], (1, p, p))
    squares, c, d = reshaped(entries[first:], (3, m, m)), entries[second:-m], entries[-m:]
    T, R, Q, kinds = squares[:1], squares[1:2], squares[2:], np.empty(0, np.int64)
    # A filter that resumes does not read the start, so any arrays of its types will do.
    matrices = Z, H, T, R, Q, reshaped(c, (1, p)), reshaped(d, (1, m)), d, squares[0], kinds
    return _resume(matrices, numbers, q, y)


class ConstantStep:
    """A fast filter step for constant matrices.

    A call takes the state after the first of two rows, and gives the state after the second, or
    None if the step fails.
    """

    def __init__(self, system: System) -> None:
        Z, H, T, R, Q, c, d = system[:7]
        W = np.empty(T.shape[1:])
        state_noise(R[0], Q[0], W)
        self._entries = np.concatenate([a.ravel() for a in (Z, H, T, np.eye(len(W)), W, c, d)])

    def __call__(self, state: KalmanState, y: Array) -> KalmanState | None:
        status, numbers, q = _constant_step(self._entries, *state, y)
        return tuple.__new__(KalmanState, (numbers, state[1], q)) if status == SUCCESS else None
