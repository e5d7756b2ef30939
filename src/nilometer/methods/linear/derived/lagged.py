"""A system whose observations also depend on their own past: y_t = … + Σ A_k y_{t−k} + ε_t.

The model is conditional on its *opening*: the rows up to the first L that are complete and
consecutive. The first state is that of the row after them.

With no gaps after the opening, the lags are known and join the intercept, which is quick. In
general they are states, and so is ε, since it moves the next state through y. That form is exact
across gaps and beyond the data.
"""

import numpy as np

from nilometer.core.start_kinds import DIFFUSE, KNOWN, STATIONARY
from nilometer.core.types import Array
from nilometer.methods.linear.system import System, first_state
from nilometer.numerics.traced_arrays import tape_of


def opening(y: Array, order: int) -> int | None:
    """The number of rows in the opening, or None if the data do not yet hold a whole one."""
    if len(y) >= order and not np.isnan(y[:order]).any():
        return order
    complete = np.r_[0, (~np.isnan(y).any(axis=1)).cumsum()]
    ends = np.flatnonzero(complete[order:] - complete[:-order] == order)
    return int(ends[0]) + order if ends.size else None


def known_lags(y: Array, order: int, first: int) -> Array:
    """The lags side by side, for the rows from `first` on. One that is missing counts as zero."""
    y = np.where(y == y, y, 0.0)
    return np.concatenate([y[first - k : len(y) - k] for k in range(1, order + 1)], axis=1)


def _first_moments(system: System, t: int) -> tuple[Array, Array]:
    """a₁ and P₁, with any stationary start solved for the matrices of time t."""
    if not (system.start == STATIONARY).any():
        return system.a1, system.P1
    if tape_of(*system[:-1]):
        raise TypeError("a stationary start before lags that are states cannot go on a tape")
    a1, P1, exists = first_state(system.rows(slice(t, t + 1)))
    if not exists:
        raise ValueError("the states that start stationary have no stationary distribution")
    return a1, P1


def with_lags_as_states(system: System, A: Array, y: Array, first: int) -> System:
    """The state is (α, y_{t−1}, …, y_{t−L}, ε), and the disturbance (η, next ε).

    In the `first` rows α stands still, and the data enter the lags as intercepts.
    """
    (order, p, _), (m, r), n = A.shape, system.R.shape[1:], len(y)
    size, lags, noise = m + (order + 1) * p, slice(m, m + order * p), slice(m + order * p, None)

    is_traced = tape_of(A, *system[:-1]) is not None

    def zeros(*shape: int) -> Array:
        return np.full(shape, 0.0, object) if is_traced else np.zeros(shape)

    def blank(*shape: int, like: tuple[Array, ...], opens: bool = True) -> Array:
        return zeros(n if first and opens else max(map(len, like)), *shape)

    Z, c = blank(p, size, like=(system.Z,)), blank(p, like=(system.c,))
    Z[:, :, :m], Z[:, :, lags], Z[:, :, noise], c[:] = (
        system.Z,
        np.hstack(list(A)),
        np.eye(p),
        system.c,
    )
    Z[:first], c[:first] = 0.0, np.nan_to_num(y[:first])
    T, d = blank(size, size, like=(system.T, Z)), blank(size, like=(system.d, c))
    T[:, :m, :m], T[:, lags, lags], d[:, :m] = system.T, np.eye(order * p, k=-p), system.d
    T[:, m : m + p], d[:, m : m + p] = Z, c
    T[:first, :m, :m], d[:first, :m] = np.eye(m), 0.0
    R = blank(size, r + p, like=(system.R,), opens=False)
    R[:, :m, :r], R[:, noise, r:] = system.R, np.eye(p)
    Q = blank(r + p, r + p, like=(system.Q, system.H))
    Q[:, :r, :r], Q[:, r:, r:] = system.Q, np.concatenate([system.H[1:], system.H[-1:]])
    Q[:first, :r, :r] = 0.0

    a1, P1, start = zeros(size), zeros(size, size), np.full(size, KNOWN)
    a1[:m], P1[:m, :m] = _first_moments(system, min(first, n - 1))
    P1[noise, noise], start[:m] = system.H[0], np.where(system.start == DIFFUSE, DIFFUSE, KNOWN)
    return System(Z, np.zeros((1, p, p)), T, R, Q, c, d, a1, P1, start)
