"""What a linear filter does to data: the weights of the observations, and the steady state."""

from typing import NamedTuple

import numpy as np

from nilometer.core.start_kinds import STATIONARY
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.methods.linear import routes
from nilometer.methods.linear.filters.filtering import symmetrised
from nilometer.methods.linear.system import System, first_state

# Rounding moves a repeated unit root by up to this much.
_UNIT_ROOT = 1e-4


class SteadyState(NamedTuple):
    """The limits of the predicted variance P, the filtered variance, F, and K = T P Z' F⁻¹."""

    P: Array
    filtered_cov: Array
    F: Array
    K: Array


def weights(system: System, y: Array, t: int, until: int) -> Array:
    """(n, m, p): the derivative by each observation of E(state at t | the first `until`)."""
    end = max(until, t + 1)
    _, P1, _ = first_state(system)
    system = system.rows(slice(end))._replace(
        c=np.zeros_like(system.c[:1]),
        d=np.zeros_like(system.d[:1]),
        a1=np.zeros_like(system.a1),
        P1=P1,
        start=system.start * (system.start != STATIONARY),
    )
    impulse = np.where(np.isnan(y[:end]), np.nan, 0.0)
    impulse[until:] = np.nan
    out = np.zeros((len(y), system.a1.size, y.shape[1]))
    for j, i in np.argwhere(impulse == 0):
        impulse[j, i] = 1.0
        out[j, :, i] = routes.smoother(system, Observations(impulse)).mean[t]
        impulse[j, i] = 0.0
    return out


def _update(P: Array, Z: Array, H: Array) -> tuple[Array, ...]:
    """The filtered variance, F, a generalised inverse of F, and the gain P Z' F⁻¹."""
    F = symmetrised(Z @ P @ Z.T + H)
    sd = np.sqrt(np.where(F.diagonal() > 0, F.diagonal(), 1.0))
    inverse = np.linalg.pinv(F / np.outer(sd, sd), 1e-14, hermitian=True) / np.outer(sd, sd)
    gain = P @ Z.T @ inverse
    rest = np.eye(len(P)) - gain @ Z
    return symmetrised(rest @ P @ rest.T + gain @ H @ gain.T), F, inverse, gain


def _limit(P: Array, Z: Array, H: Array, T: Array, W: Array) -> Array:
    """The limit of the filter's P, by the doubling algorithm (Anderson, 1978)."""
    # A few plain steps give F its final rank. The doubling is for what P then gains, so that it
    # inverts that F, and H itself may be singular.
    for _ in range(len(T) + 1):
        P = T @ _update(P, Z, H)[0] @ T.T + W
    filtered, _, inverse, gain = _update(P, Z, H)
    A, G, X = (T - T @ gain @ Z).T, Z.T @ inverse @ Z, T @ filtered @ T.T + W - P
    for _ in range(64):
        EA, EG = np.hsplit(np.linalg.solve(np.eye(len(T)) + G @ X, np.hstack([A, G])), 2)
        step = A.T @ X @ EA
        A, G, X = A @ EA, G + A @ EG @ A.T, X + step
        if not np.isfinite(X).all():
            break
        if (abs(step) <= 1e-15 * (abs(X) + abs(P))).diagonal().all():
            return symmetrised(P + X)
    raise ValueError("there is no steady state: the variance of an unobserved state keeps growing")


@np.errstate(over="ignore", invalid="ignore")
def steady_state(system: System) -> SteadyState:
    if any(len(matrix) > 1 for matrix in system[:5]):
        raise ValueError("a steady state needs Z, H, T, R and Q to be constant over time")
    Z, H, T, R, Q = (matrix[0] for matrix in system[:5])
    W = R @ Q @ R.T
    # Start from P = 0, which keeps the digits of small variances. That limit may be an unstable
    # fixed point, as with a non-invertible moving average.
    try:
        P = _limit(np.zeros_like(W), Z, H, T, W)
        stable = abs(np.linalg.eigvals(T - T @ _update(P, Z, H)[3] @ Z)).max() < 1 + _UNIT_ROOT
    except ValueError:
        stable = False
    if not stable:
        unit = W.max() or H.max() / (abs(Z).max() or 1.0) ** 2 or 1.0
        P = _limit(unit * np.eye(len(T)), Z, H, T, W)
    filtered, F, _, gain = _update(P, Z, H)
    return SteadyState(P, filtered, F, T @ gain)
