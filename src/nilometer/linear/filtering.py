"""The likelihood, one-step errors and filtered states."""

import math

import numpy as np

from nilometer.limits import check_memory
from nilometer.linear import scalar
from nilometer.linear.decorrelate import decorrelate
from nilometer.linear.forward import FINE, NOT_STATIONARY, OVERFLOW, Pass, Tape, forward
from nilometer.linear.system import System, first_state
from nilometer.method import Estimate, Moments
from nilometer.numerics.elementary import LOG_2PI
from nilometer.observations import Observations
from nilometer.start_kinds import DIFFUSE

NOTHING = np.empty((0, 0, 0))
BLANK = Tape(NOTHING, np.empty((0, 0)), NOTHING, NOTHING, NOTHING, np.empty((0, 0)))
_NO_ROWS = np.empty((2, 0))


def is_scalar(system: System) -> bool:
    return system.Z.shape[1:] == (1, 1) and system.R.shape[2] == 1


def gaussian_loglik(logs: float, squares: float, observed: int) -> float:
    return -0.5 * (observed * LOG_2PI + logs + squares)


def sums(system: System, y: np.ndarray) -> tuple[float, float, int]:
    """Σ log F, Σ v²/F and their number of terms.

    The first is infinite for data that are impossible, and NaN if the system is at fault.
    """
    if is_scalar(system):
        found = scalar.forward(system, y, _NO_ROWS)
        if found[0]:
            return found[1:]
    found = forward(*decorrelate(system, y), BLANK)
    if found.status == FINE:
        return found[1:4]
    return math.inf if found.status >= 0 else math.nan, 0.0, 0


def loglik(system: System, y: np.ndarray) -> float:
    return gaussian_loglik(*sums(system, y))


def checked_forward(system: System, data: Observations, y: np.ndarray, tape: Tape) -> Pass:
    found = forward(system, y, tape)
    if found.status == NOT_STATIONARY:
        raise ValueError("a stationary start needs every root of T inside the unit circle")
    if found.status == OVERFLOW:
        raise ValueError("the state's variance overflowed; is T explosive in an unobserved state?")
    if found.status != FINE:
        raise ValueError(
            f"y at {data.place(found.status)} is impossible under this model, which predicts "
            "another value with zero variance"
        )
    return found


def one_step(system: System, data: Observations) -> tuple[np.ndarray, np.ndarray]:
    """Each value's term of the log-likelihood, and its standardised error.

    With several series, each is predicted from the past and from the series before it.
    """
    system, y = decorrelate(system, data.values)
    errors = np.zeros((len(y), 3, y.shape[1]))
    checked_forward(system, data, y, BLANK._replace(errors=errors))
    v, F, diffuse = errors.transpose(1, 0, 2)
    F = np.where(F > 0, F, np.nan)
    terms = np.nan_to_num(-0.5 * (LOG_2PI + np.log(F) + v * v / F))
    return terms, np.where(diffuse, np.nan, v / np.sqrt(F))


def filtered(system: System, data: Observations) -> Moments:
    n, m, q = len(data.values), system.a1.size, int((system.start == DIFFUSE).sum())
    check_memory("filtering", times=n, covariances=m * m + system.H[0].size, copies=3)
    tape = BLANK._replace(mean=np.empty((n, m)), unknown=np.zeros((n, m, q)), P=np.empty((n, m, m)))
    rotated, y = decorrelate(system, data.values)
    found = checked_forward(rotated, data, y, tape)
    unknown = tape.unknown[: found.diffuse_steps].copy() if q else None
    estimate = Estimate(gaussian_loglik(*found[1:4]))
    return Moments(tape.mean, tidy(tape.P), estimate, unknown)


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


def without_rounding(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """A B, with zero where its terms cancel."""
    product = A @ B
    return np.where(abs(product) > 1e-10 * (abs(A) @ abs(B)), product, 0.0)


def tidy(cov: np.ndarray) -> np.ndarray:
    """Symmetric, and with no variance that rounding has left below zero."""
    cov = (cov + cov.mT) / 2
    diagonal = np.einsum("...ii->...i", cov)
    np.maximum(diagonal, 0.0, out=diagonal)
    return cov
