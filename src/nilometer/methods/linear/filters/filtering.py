"""The likelihood, one-step errors and filtered states."""

import math
from collections.abc import Iterable

import numpy as np

from nilometer.core.limits import check_memory
from nilometer.core.method import Estimate, Moments
from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.methods.linear.filters import squareroot
from nilometer.methods.linear.filters.collapse import NO_SUMS, Sums
from nilometer.methods.linear.filters.forward import STORE_NOTHING, forward
from nilometer.methods.linear.filters.squareroot import Step, without_rounding
from nilometer.methods.linear.system import System, first_state
from nilometer.numerics.elementary import LOG_2PI
from nilometer.numerics.lanes import WIDTH


def whole_lanes(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def gaussian_loglik(logs: float, squares: float, observed: int) -> float:
    return -0.5 * (observed * LOG_2PI + logs + squares)


def added(first: Sums, second: Sums) -> Sums:
    return first[0] + second[0], first[1] + second[1], first[2] + second[2]


def sums_of(steps: Iterable[Step]) -> Sums:
    """Σ log F, Σ v²/F and their number of terms, from the steps of the square-root filter."""
    logs, squares, observed = 0.0, 0.0, 0
    for step in steps:
        for v, F, _ in step.errors.T.tolist():
            if F > 0:
                logs, squares, observed = logs + math.log(F), squares + v / F * v, observed + 1
    return logs, squares, observed


def univariate_sums(system: System, y: Array, rest: Sums = NO_SUMS) -> Sums:
    return added(forward(system, y)[:3], rest)


def univariate_sums_and_errors(system: System, y: Array) -> tuple[Sums, Array]:
    """The errors are those of `univariate_errors`, but for the F∞ of diffuse observations."""
    errors = np.zeros((len(y), 3, y.shape[1]))
    return forward(system, y, STORE_NOTHING._replace(errors=errors))[:3], errors


def _diffuse_variances(system: System, diffuse: Array) -> Array:
    """F∞ of each diffuse observation. The filter's own factors give only their product."""
    if np.count_nonzero(diffuse) == 1:  # A single F∞ is that product itself.
        return np.ones(1)
    A, rows = np.eye(system.a1.size)[:, system.start == DIFFUSE], []
    moves = len(system.T) > 1 or not np.array_equal(system.T[0] @ A, A)
    now = 0
    for t, i in np.argwhere(diffuse).tolist():
        for step in range(now, t if moves else 0):
            A = system.T[step % len(system.T)] @ A
        now = t
        rows.append(system.Z[t % len(system.Z), i] @ A)
    columns = np.transpose(rows)
    # Householder's method keeps the digits of small rows if the large ones come first.
    return np.diagonal(np.linalg.qr(columns[np.argsort(-abs(columns).max(axis=1))], "r")) ** 2


def univariate_errors(system: System, y: Array) -> Array:
    """(n, 3, p): v, F or F∞, and 1 where the observation was diffuse.

    With several series, each is predicted from the past and from the series before it.
    """
    errors = np.zeros((len(y), 3, y.shape[1]))
    found = forward(system, y, STORE_NOTHING._replace(errors=errors))
    if (diffuse := errors[:, 2] > 0).any():
        # Where the first rows barely differ, only the filter's product of the F∞ keeps its digits.
        F, variances = errors[:, 1], np.maximum(_diffuse_variances(system, diffuse), 1e-300)
        excess = np.log(variances).sum() + np.log(F[~diffuse & (F > 0)]).sum() - found.logs
        F[diffuse] = variances * np.exp(-excess / variances.size)
    return errors


def square_root_errors(system: System, y: Array) -> Array:
    return np.array([step.errors for step in squareroot.forward(system, y)])


def terms_and_residuals(errors: Array) -> tuple[Array, Array]:
    v, F, diffuse = errors.transpose(1, 0, 2)
    F = np.where(F > 0, F, np.nan)
    terms = np.where(F > 0, -0.5 * (LOG_2PI + np.log(F) + v / F * v), 0.0)
    return terms, np.where(diffuse, np.nan, v / np.sqrt(F))


def _empty_moments(system: System, n: int, width: int) -> tuple[Array, ...]:
    m, q = system.a1.size, int((system.start == DIFFUSE).sum())
    check_memory("filtering", times=n, covariances=m * width + system.H[0].size, copies=3)
    return np.empty((n, m)), np.zeros((n, m, q)), np.empty((n, m, width))


def univariate_filter(system: System, y: Array, rest: Sums = NO_SUMS) -> Moments:
    m = system.a1.size
    mean, unknown, P = _empty_moments(system, len(y), whole_lanes(m))
    found = forward(system, y, STORE_NOTHING._replace(mean=mean, unknown=unknown, P=P))
    estimate = Estimate(gaussian_loglik(*added(found[:3], rest)))
    diffuse = _zeros_restored(unknown[: found.diffuse_steps]) if unknown.size else None
    return Moments(mean, symmetrised(P[:, :, :m]), estimate, diffuse)


def _zeros_restored(unknown: Array) -> Array:
    """Set to zero the diffuse loadings that are mere rounding error beside the state's others."""
    return np.where(abs(unknown) > 1e-11 * abs(unknown).max(axis=2, keepdims=True), unknown, 0.0)


def square_root_filter(system: System, y: Array) -> Moments:
    m, total, diffuse_steps = system.a1.size, NO_SUMS, 0
    mean, unknown, P = _empty_moments(system, len(y), m)
    for t, step in enumerate(squareroot.forward(system, y)):
        flat, root = step.loadings[: step.flat, :m], step.loadings[step.flat :, :m]
        mean[t], P[t], unknown[t, :, : step.flat] = step.mean[:m], root.T @ root, flat.T
        total, diffuse_steps = added(total, sums_of([step])), diffuse_steps + (step.flat > 0)
    diffuse = unknown[:diffuse_steps].copy() if unknown.size else None
    return Moments(mean, P, Estimate(gaussian_loglik(*total)), diffuse)


def with_predictions(system: System, data: Observations, now: Moments) -> Moments:
    """Add a_t, P_t, v_t and F_t to the filtered moments."""
    n = len(now.mean)
    past = system.rows(slice(n - 1))
    a1, P1, _ = first_state(system)
    a = np.vstack([a1, past.d + np.einsum("...ij,...j->...i", past.T, now.mean[:-1])])
    P = symmetrised(
        np.vstack([[P1], past.T @ now.cov[:-1] @ past.T.mT + past.R @ past.Q @ past.R.mT])
    )
    v = data.values - system.c - np.einsum("...ij,...j->...i", system.Z, a)
    F = symmetrised(system.Z @ P @ system.Z.mT + system.H)
    unknown = None
    if now.unknown is not None:
        before = now.unknown[: n - 1]
        first = np.eye(a1.size)[:, system.start == DIFFUSE]
        unknown = np.vstack([[first], without_rounding(past.T[: len(before)], before)])
        loadings = without_rounding(system.Z[: len(unknown)], unknown)
        diffuse = loadings @ loadings.mT
        F[: len(unknown)][diffuse != 0] = np.copysign(np.inf, diffuse[diffuse != 0])
    predicted = Moments(a, P, now.loglik, unknown)
    return now._replace(predicted=predicted, innovations=v, innovation_cov=F)


def symmetrised(cov: Array) -> Array:
    """Symmetric, and with no variance that rounding has left below zero."""
    cov = (cov + cov.mT) / 2
    diagonal = np.einsum("...ii->...i", cov)
    np.maximum(diagonal, 0.0, out=diagonal)
    return cov
