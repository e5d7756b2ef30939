"""The likelihood, one-step errors and filtered states."""

import math
from collections.abc import Iterable

import numpy as np

from nilometer.limits import check_memory
from nilometer.linear import scalar, squareroot
from nilometer.linear.collapse import Sums, collapse
from nilometer.linear.forward import BLANK, forward
from nilometer.linear.outcome import CANCELLED, Failure, first_sound
from nilometer.linear.squareroot import Step, without_rounding
from nilometer.linear.system import System, first_state
from nilometer.method import Estimate, Moments
from nilometer.numerics.elementary import LOG_2PI
from nilometer.numerics.lanes import WIDTH
from nilometer.observations import Observations, has_infinity
from nilometer.start_kinds import DIFFUSE

_NO_ROWS = np.empty((2, 0))


def whole_lanes(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def is_scalar(system: System) -> bool:
    return system.Z.shape[1] == 1 and system.R.size == len(system.R)


def gaussian_loglik(logs: float, squares: float, observed: int) -> float:
    return -0.5 * (observed * LOG_2PI + logs + squares)


def added(first: Sums, second: Sums) -> Sums:
    return first[0] + second[0], first[1] + second[1], first[2] + second[2]


def sums_of(steps: Iterable[Step]) -> Sums:
    """`sums`, from the square-root filter."""
    logs, squares, observed = 0.0, 0.0, 0
    for step in steps:
        for v, F, _ in step.errors.T.tolist():
            if F > 0:
                logs, squares, observed = logs + math.log(F), squares + v / F * v, observed + 1
    return logs, squares, observed


def sums(system: System, y: np.ndarray) -> Sums:
    """Σ log F, Σ v²/F and their number of terms.

    The first is infinite for data that are impossible, and NaN if the system is at fault.
    """
    if is_scalar(system):
        found = scalar.forward(system[:], y, _NO_ROWS)
        if found[0]:
            return found[1:]
    try:
        try:
            fewer, values, rest = collapse(system, y)
            return added(forward(fewer, values)[:3], rest)
        except Failure as failure:
            if failure.status != CANCELLED:
                raise
        return sums_of(squareroot.forward(system, y))
    except Failure as failure:
        return math.inf if failure.status >= 0 else math.nan, 0.0, 0


def loglik(system: System, y: np.ndarray) -> float:
    return gaussian_loglik(*sums(system, y))


def loglik_unchecked(system: System, y: np.ndarray) -> float:
    """The likelihood of a vector that nobody has checked: not finite if anything is amiss."""
    if is_scalar(system):
        sound, logs, squares, observed = scalar.forward(system[:], y[:, None], _NO_ROWS)
        return gaussian_loglik(logs, squares, observed) if sound else math.nan
    return math.nan if has_infinity(y) else loglik(system, y[:, None])


def _diffuse_variances(system: System, diffuse: np.ndarray) -> np.ndarray:
    """F∞ of each diffuse observation. The filter's own factors give only the product of them."""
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


def one_step(system: System, data: Observations) -> tuple[np.ndarray, np.ndarray]:
    """Each value's term of the log-likelihood, and its standardised error.

    With several series, each is predicted from the past and from the series before it.
    """
    y = data.values

    def usual() -> np.ndarray:
        tape = BLANK._replace(errors=np.zeros((len(y), 3, y.shape[1])))
        forward(system, y, tape)
        diffuse = tape.errors[:, 2] > 0
        if diffuse.any():
            tape.errors[:, 1][diffuse] = _diffuse_variances(system, diffuse)
        return tape.errors

    def by_roots() -> np.ndarray:
        return np.array([step.errors for step in squareroot.forward(system, y)])

    v, F, diffuse = first_sound(data, usual, by_roots).transpose(1, 0, 2)
    F = np.where(F > 0, F, np.nan)
    terms = np.where(F > 0, -0.5 * (LOG_2PI + np.log(F) + v / F * v), 0.0)
    return terms, np.where(diffuse, np.nan, v / np.sqrt(F))


def filtered(system: System, data: Observations) -> Moments:
    y, m, q = data.values, system.a1.size, int((system.start == DIFFUSE).sum())
    n, width = len(y), whole_lanes(m)
    check_memory("filtering", times=n, covariances=m * width + system.H[0].size, copies=3)

    def usual() -> Moments:
        mean, unknown, P = np.empty((n, m)), np.zeros((n, m, q)), np.empty((n, m, width))
        fewer, values, rest = collapse(system, y)
        found = forward(fewer, values, BLANK._replace(mean=mean, unknown=unknown, P=P))
        estimate = Estimate(gaussian_loglik(*added(found[:3], rest)))
        unknown = unknown[: found.diffuse_steps].copy()
        return Moments(mean, tidy(P[:, :, :m]), estimate, unknown if q else None)

    def by_roots() -> Moments:
        mean, unknown, P = np.empty((n, m)), np.zeros((n, m, q)), np.empty((n, m, m))
        total: Sums = (0.0, 0.0, 0)
        diffuse_steps = 0
        for t, step in enumerate(squareroot.forward(system, y)):
            flat, root = step.loadings[: step.flat, :m], step.loadings[step.flat :, :m]
            mean[t], P[t], unknown[t, :, : step.flat] = step.mean[:m], root.T @ root, flat.T
            total, diffuse_steps = added(total, sums_of([step])), diffuse_steps + (step.flat > 0)
        estimate = Estimate(gaussian_loglik(*total))
        return Moments(mean, P, estimate, unknown[:diffuse_steps].copy() if q else None)

    return first_sound(data, usual, by_roots)


def with_predictions(system: System, data: Observations, now: Moments) -> Moments:
    """Add a_t, P_t, v_t and F_t to the filtered moments."""
    n = len(now.mean)
    past = system.rows(slice(n - 1))
    a1, P1, _ = first_state(system)
    a = np.vstack([a1, past.d + np.einsum("...ij,...j->...i", past.T, now.mean[:-1])])
    P = tidy(np.vstack([[P1], past.T @ now.cov[:-1] @ past.T.mT + past.R @ past.Q @ past.R.mT]))
    v = data.values - system.c - np.einsum("...ij,...j->...i", system.Z, a)
    F = tidy(system.Z @ P @ system.Z.mT + system.H)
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


def tidy(cov: np.ndarray) -> np.ndarray:
    """Symmetric, and with no variance that rounding has left below zero."""
    cov = (cov + cov.mT) / 2
    diagonal = np.einsum("...ii->...i", cov)
    np.maximum(diagonal, 0.0, out=diagonal)
    return cov
