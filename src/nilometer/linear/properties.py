"""What a linear filter does to data: the weights of the observations, and the steady state."""

from typing import NamedTuple

import numpy as np

from nilometer.linear.conditional import condition
from nilometer.linear.filtering import tidy
from nilometer.linear.system import System, first_state
from nilometer.observations import Observations
from nilometer.start_kinds import STATIONARY


class SteadyState(NamedTuple):
    """The limits of the predicted variance P, the filtered variance, F, and K = T P Z' F⁻¹."""

    P: np.ndarray
    filtered_cov: np.ndarray
    F: np.ndarray
    K: np.ndarray


def weights(system: System, y: np.ndarray, t: int, until: int) -> np.ndarray:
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
        out[j, :, i] = condition(system, Observations(impulse)).mean[t]
        impulse[j, i] = 0.0
    return out


def steady_state(system: System) -> SteadyState:
    """Solve the Riccati equation by doubling the number of steps (Anderson, 1978)."""
    if any(len(matrix) > 1 for matrix in system[:5]):
        raise ValueError("a steady state needs Z, H, T, R and Q to be constant over time")
    Z, H, T, R, Q = (matrix[0] for matrix in system[:5])
    W, identity = R @ Q @ R.T, np.eye(len(T))
    # Write P = W + X. The equation for X has the noise Z W Z' + H, so H itself may be singular.
    inverse = np.linalg.pinv(Z @ W @ Z.T + H, hermitian=True)
    gain = W @ Z.T @ inverse
    A, G, X = (T @ (identity - gain @ Z)).T, Z.T @ inverse @ Z, T @ (W - gain @ Z @ W) @ T.T
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(64):
            solved = np.linalg.solve(identity + G @ X, np.hstack([A, G]))
            EA, EG = np.hsplit(solved, 2)
            step = A.T @ X @ EA
            A, G, X = A @ EA, G + A @ EG @ A.T, X + step
            if not np.isfinite(X).all():
                break
            if (abs(step.diagonal()) <= 1e-15 * abs(X + W).diagonal()).all():
                P = tidy(W + X)
                F = Z @ P @ Z.T + H
                gain = P @ Z.T @ np.linalg.pinv(F, hermitian=True)
                return SteadyState(P, tidy(P - gain @ Z @ P), F, T @ gain)
    raise ValueError("there is no steady state: the variance of an unobserved state keeps growing")
