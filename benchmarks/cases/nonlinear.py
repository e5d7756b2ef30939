"""The unscented filter against filterpy: a target in the plane, seen by range and bearing.

Both sides call the same two plain functions, which return new arrays, and keep every mean and
covariance.
"""

import numpy as np
from benchmarks.harness import Case
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

import nilometer as nm

Q, H = np.diag([0.01, 0.01, 0.001, 0.001]), np.diag([0.25, 1e-4])
A1, P1 = np.array([500.0, 100.0, 1.0, 0.5]), np.eye(4)


def move(x: np.ndarray, dt: float = 0.1) -> np.ndarray:
    return np.array([x[0] + dt * x[2], x[1] + dt * x[3], 0.99 * x[2], 0.99 * x[3]])


def radar(x: np.ndarray) -> np.ndarray:
    return np.array([np.sqrt(x[0] ** 2 + x[1] ** 2), np.arctan2(x[1], x[0])])


def cases() -> list[Case]:
    model = nm.Nonlinear(move, radar, Q=Q, H=H, a1=A1, P1=P1)
    y = model.simulate(1000, seed=1).y

    def ours() -> tuple[np.ndarray, np.ndarray]:
        states = model.filter(y, method=nm.UKF(alpha=1, beta=2, kappa=0))
        return states.mean, states.cov

    def theirs() -> tuple[np.ndarray, np.ndarray]:
        points = MerweScaledSigmaPoints(4, alpha=1, beta=2, kappa=0)
        peer = UnscentedKalmanFilter(4, 2, 0.1, radar, move, points)
        peer.x, peer.P, peer.Q, peer.R = A1, P1, Q, H
        peer.sigmas_f = points.sigma_points(A1, P1)
        mean, cov = np.empty((len(y), 4)), np.empty((len(y), 4, 4))
        for t, row in enumerate(y):
            if t:
                peer.predict()
            peer.update(row)
            mean[t], cov[t] = peer.x, peer.P
        return mean, cov

    def agree(a: tuple[np.ndarray, ...], b: tuple[np.ndarray, ...]) -> bool:
        return all(abs(mine - other).max() < 1e-8 for mine, other in zip(a, b, strict=True))

    return [Case("UKF, 4 states, user's functions, n 1000", "filterpy", 50, ours, theirs, agree)]
