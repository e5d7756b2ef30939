"""ε and η given all the data, in the user's own coordinates: Durbin and Koopman (2012), §4.5."""

from typing import NamedTuple

import numpy as np

from nilometer.linear.conditional import BLOCK, GeneralConditional, whole_lanes
from nilometer.linear.decorrelate import is_diagonal
from nilometer.linear.filtering import tidy
from nilometer.linear.noise import mixed, normals, square_roots
from nilometer.linear.system import System
from nilometer.numerics.random import Key, key_from
from nilometer.numerics.threads import thread_map
from nilometer.observations import Observations


class Smoothed(NamedTuple):
    observation: np.ndarray
    observation_cov: np.ndarray
    state: np.ndarray
    state_cov: np.ndarray
    r: np.ndarray
    N: np.ndarray
    auxiliary_observation: np.ndarray
    auxiliary_state: np.ndarray


def _completion(system: System, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """B and S, such that ε is B times its observed entries plus independent noise of variance S."""
    seen = ~np.isnan(y)
    B = seen[:, None, :] * np.eye(y.shape[1])
    H = np.broadcast_to(system.H, B.shape)
    if not is_diagonal(system.H):
        for t in np.flatnonzero(seen.any(axis=1) & ~seen.all(axis=1)):
            here, gone = seen[t], ~seen[t]
            sd = np.sqrt(H[t].diagonal()[here])
            sd[sd == 0] = 1.0
            scale = np.outer(sd, sd)
            inverse = np.linalg.pinv(H[t][np.ix_(here, here)] / scale, 1e-13, hermitian=True)
            B[t][np.ix_(gone, here)] = H[t][np.ix_(gone, here)] @ (inverse / scale)
    return B, tidy((H - B @ H) * ~(seen[:, :, None] | seen[:, None, :]))


def _noise(system: System, y: np.ndarray, states: np.ndarray) -> np.ndarray:
    """y − c − Z·state for (n, m, k) states, with zero where y is missing."""
    return np.nan_to_num((y - system.c)[:, :, None] - system.Z @ states)


def _standardised(x: np.ndarray, variance: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """x over its sd; NaN where the variance is no more than the rounding of its `terms`."""
    return x / np.sqrt(np.where(variance > 1e-11 * terms, variance, np.nan))


def _diagonal(cov: np.ndarray) -> np.ndarray:
    return cov.diagonal(axis1=1, axis2=2)


def smooth_disturbances(system: System, data: Observations) -> Smoothed:
    given = GeneralConditional(system, data)
    columns, u, cumulants = given.swept(with_spread=True, with_r=True)
    V, D, N_given = given.spreads(columns, with_N=True)
    q, y = given.q, data.values
    r, N = cumulants[:, :, q], tidy(N_given - cumulants[:, :, :q] @ cumulants[:, :, :q].mT)

    B, rest = _completion(system, y)
    noise = (B @ _noise(system, y, given.mean[:, :, None]))[:, :, 0]
    noise_cov = tidy(B @ system.Z @ V @ system.Z.mT @ B.mT + rest)
    if is_diagonal(system.H):
        # This form still holds where a noise variance is zero.
        auxiliary = _standardised(u[:, :, q], D - (u[:, :, :q] ** 2).sum(axis=2), D)
    else:
        auxiliary = _standardised(noise, _diagonal(system.H - noise_cov), _diagonal(system.H))

    QR = system.Q @ system.R.mT
    eta_cov = tidy(system.Q - QR @ N @ QR.mT)
    # A disturbance of variance zero is tested along the states that it would move.
    along = np.where(_diagonal(system.Q)[:, :, None] > 0, QR, system.R.mT)
    score = (along @ r[:, :, None])[:, :, 0]
    spread, terms = (_diagonal(along @ cov @ along.mT) for cov in (N, N_given))
    eta = (QR @ r[:, :, None])[:, :, 0]
    auxiliary[np.isnan(y)] = np.nan
    return Smoothed(
        noise, noise_cov, eta, eta_cov, r, N, auxiliary, _standardised(score, spread, terms)
    )


def sample_disturbances(
    system: System, data: Observations, key: Key, draws: int
) -> list[np.ndarray]:
    """Joint draws of the states, ε and η, each with the draws on its first axis."""
    given = GeneralConditional(system, data)
    given.require_identified()
    y, QR = data.values, system.Q @ system.R.mT
    r = given.swept(with_spread=False, with_r=True)[2][:, :, :1]
    B, rest = _completion(system, y)
    root = square_roots(rest)

    def block(first: int) -> list[np.ndarray]:
        count, stream = min(BLOCK, draws - first), key_from(key, first)
        errors, eta, r_simulated = given.joint_errors(stream, whole_lanes(count), with_r=True)
        states = given.mean[:, :, None] + errors
        unseen = mixed(root, normals(stream, "unseen", *y.shape, errors.shape[2]))
        parts = states, B @ _noise(system, y, states) + unseen, eta + QR @ (r - r_simulated)
        return [part.transpose(2, 0, 1)[:count] for part in parts]

    blocks = thread_map(block, range(0, draws, BLOCK))
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
