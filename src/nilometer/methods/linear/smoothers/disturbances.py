"""ε and η given all the data, in the user's own coordinates: Durbin and Koopman (2012), §4.5."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nilometer.core.limits import check_memory
from nilometer.core.types import Array
from nilometer.methods.linear.filters.decorrelate import is_diagonal
from nilometer.methods.linear.filters.filtering import symmetrised, whole_lanes
from nilometer.methods.linear.noise import mixed, normals, square_roots
from nilometer.methods.linear.smoothers.conditional import (
    BLOCK,
    SquareRootSmoother,
    UnivariateSmoother,
)
from nilometer.methods.linear.system import System
from nilometer.numerics.random import Key, key_from
from nilometer.numerics.threads import thread_map


class Smoothed(NamedTuple):
    observation: Array
    observation_cov: Array
    state: Array
    state_cov: Array
    r: Array
    N: Array
    auxiliary_observation: Array
    auxiliary_state: Array


def _completion(system: System, y: Array) -> tuple[Array, Array]:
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
    return B, symmetrised((H - B @ H) * ~(seen[:, :, None] | seen[:, None, :]))


def _noise(system: System, y: Array, states: Array) -> Array:
    """y − c − Z·state for (n, m, k) states, with zero where y is missing."""
    return np.nan_to_num((y - system.c)[:, :, None] - system.Z @ states)


def _standardised(x: Array, variance: Array, terms: Array) -> Array:
    """x over its sd; NaN where the variance is no more than the rounding of its `terms`."""
    return x / np.sqrt(np.where(variance > 1e-11 * terms, variance, np.nan))


def _diagonal(cov: Array) -> Array:
    return cov.diagonal(axis1=1, axis2=2)


def _auxiliary(along: Array, r: Array, N: Array, terms: Array) -> Array:
    variance, bound = (_diagonal(along @ cov @ along.mT) for cov in (N, terms))
    return _standardised((along @ r[:, :, None])[:, :, 0], variance, bound)


def univariate_smoother(system: System, y: Array) -> Smoothed:
    smoother = UnivariateSmoother(system, y)
    columns = smoother.columns(with_variance=True, with_r=True)
    V, D_given, N_given = smoother.covariances(columns, with_N=True)
    q, u, cumulants = smoother.q, columns.u, columns.r
    r, N = cumulants[:, :, q], symmetrised(N_given - cumulants[:, :, :q] @ cumulants[:, :, :q].mT)
    B, rest = _completion(system, y)
    noise_cov = symmetrised(B @ system.Z @ V @ system.Z.mT @ B.mT + rest)
    if is_diagonal(system.H):
        u, D = u[:, :, q], D_given - (u[:, :, :q] ** 2).sum(axis=2)
        auxiliary = _standardised(u, D, D_given)  # valid even where a noise variance is zero
        # These forms lose no digits to a large state, unless the noise is nearly all of y.
        h = _diagonal(system.H)
        noise, variances = h * u, np.einsum("tii->ti", noise_cov)
        np.copyto(variances, h * (1 - h * D), where=h * D < 0.999)
    else:
        noise = (B @ _noise(system, y, columns.mean[:, :, None]))[:, :, 0]
        auxiliary = _standardised(noise, _diagonal(system.H - noise_cov), _diagonal(system.H))
    QR = system.Q @ system.R.mT
    eta, eta_cov = (QR @ r[:, :, None])[:, :, 0], symmetrised(system.Q - QR @ N @ QR.mT)
    # A disturbance of variance zero is tested along the states that it would move.
    along = np.where(_diagonal(system.Q)[:, :, None] > 0, QR, system.R.mT)
    return Smoothed(
        noise, noise_cov, eta, eta_cov, r, N, auxiliary, _auxiliary(along, r, N, N_given)
    )


def square_root_smoother(system: System, y: Array) -> Smoothed:
    smoother = SquareRootSmoother(system, y)
    (n, p), m, width = y.shape, system.a1.size, smoother.joint_mean.shape[1]
    r, N = np.zeros((n, m)), np.zeros((n, m, m))
    # With S for the next state's loadings, S r is the smoothed mean of its proper sources.
    for t, (step, later) in enumerate(zip(smoother.steps, smoother.smoothed[1:], strict=False)):
        lengths = np.linalg.norm(step.onward, axis=1, keepdims=True)
        lengths[lengths == 0] = 1.0
        inverse = (np.linalg.pinv(step.onward / lengths, 1e-13) / lengths.T)[:, step.flat :]
        sources = slice(width + step.flat, None)
        left = later.root[:, sources] @ inverse.T
        r[t], N[t] = inverse @ later.mean[sources], inverse @ inverse.T - left.T @ left
    eps, eta = slice(m, m + p), slice(m + p, width)
    noise, noise_cov = smoother.joint_mean[:, eps], smoother.cov_of(eps)
    shock, shock_cov = smoother.joint_mean[:, eta], smoother.cov_of(eta)
    auxiliary = (
        _standardised(mean, _diagonal(before - after), _diagonal(before))
        for mean, before, after in ((noise, system.H, noise_cov), (shock, system.Q, shock_cov))
    )
    return Smoothed(noise, noise_cov, shock, shock_cov, r, symmetrised(N), *auxiliary)


def check_size(system: System, y: Array) -> None:
    width = sum(system.R.shape[1:]) + y.shape[1]
    check_memory("smoothing the disturbances", times=len(y), covariances=width**2, copies=5)


# From a key and a number of draws to the states, ε and η, with the draws on the last axis.
Sampler = Callable[[Key, int], list[Array]]


def univariate_sampler(system: System, y: Array) -> Sampler:
    smoother = UnivariateSmoother(system, y)
    smoother.require_identified()
    columns = smoother.columns(with_variance=False, with_r=True)
    mean, r = columns.mean[:, :, None], columns.r[:, :, :1]
    B, rest = _completion(system, y)
    root, QR = square_roots(rest), system.Q @ system.R.mT

    def draw(key: Key, width: int) -> list[Array]:
        errors, eta, r_simulated = smoother.joint_errors(key, width, with_r=True)
        states = mean + errors
        unseen = mixed(root, normals(key, "unseen", *y.shape, width))
        return [states, B @ _noise(system, y, states) + unseen, eta + QR @ (r - r_simulated)]

    return draw


def square_root_sampler(system: System, y: Array) -> Sampler:
    smoother, ends = SquareRootSmoother(system, y), np.cumsum([system.a1.size, y.shape[1]])
    smoother.require_identified()
    mean = smoother.joint_mean[:, :, None]
    return lambda key, width: np.split(mean + smoother.joint_errors(key, width), ends, axis=1)


def sample(draw: Sampler, key: Key, draws: int) -> list[Array]:
    """Joint draws of the states, ε and η, each with the draws on its first axis."""

    def block(first: int) -> list[Array]:
        count = min(BLOCK, draws - first)
        parts = draw(key_from(key, first), whole_lanes(count))
        return [part.transpose(2, 0, 1)[:count] for part in parts]

    blocks = thread_map(block, range(0, draws, BLOCK))
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
