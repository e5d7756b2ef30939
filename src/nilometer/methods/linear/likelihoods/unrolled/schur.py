"""The method of `differenced.py` and `toeplitz.py`, for one series without gaps or regressors.

It serves systems that are too large for the Kalman form, such as a seasonal ARIMA, since its step
grows with the number of lags and not with their square.
"""

from functools import partial
from typing import Any

import numpy as np

from nilometer.core.start_kinds import DIFFUSE, KNOWN
from nilometer.core.types import Array
from nilometer.methods.linear.likelihoods.differenced import (
    AMPLIFIED,
    AMPLIFIED_EACH,
    polynomial_of,
)
from nilometer.methods.linear.likelihoods.unrolled.recording import (
    Form,
    Recording,
    Structure,
    first_parts,
    if_positive,
    is_zero,
)
from nilometer.methods.linear.status import CANCELLATION
from nilometer.methods.linear.system import System
from nilometer.numerics.programs import Recorded, program

# A system with more states would take long to compile.
_MOST_STATES = 64


def form(system: System, y: Array) -> Form | None:
    (n, _), m, (_, delta, logs) = y.shape, system.a1.size, polynomial_of(system)
    if not (0 < delta.size < n and m <= _MOST_STATES and len(system.Z) == 1):
        return None
    if np.isnan(y).any() or KNOWN in system.start:
        return None
    q = delta.size - 1
    more = {"w": np.r_[np.zeros(q), np.convolve(y[:, 0], delta, "valid")]}
    more["signs"] = np.sign(np.sin(np.arange(n) ** 2.0))
    more["limit"] = np.array([CANCELLATION * (AMPLIFIED + AMPLIFIED_EACH * (n - q))])
    state = dict.fromkeys("KLab", (m,)) | dict.fromkeys(("F", "mean", "size", "trace"), ())
    return Form(
        more, first_parts(0) | state, -logs / 2, partial(_programs, n, tuple(delta.tolist()))
    )


def _programs(n: int, delta: tuple[float, ...], structure: Structure) -> Array | None:
    if not (first := program(_first_state, structure, delta)):
        return None
    skipped, runs = len(delta) - 1, [(0, 0), (0, 0), (first, 1)]
    runs += [(program(_skip, structure), skipped)] if skipped else []
    return np.array([*runs, (program(_step, structure, delta), n - skipped)])


def _products(x: Array, y: Array) -> Array:
    """The sums of x[j] y[j + lag], for each lag from zero on."""
    return np.convolve(x[::-1], y)[len(x) - 1 :]


def _arma(now: Recording, structure: Structure, delta: tuple[float, ...]) -> Any:
    """φ, and the autocovariances and the mean of φ(L) δ(L) y. None if that is no moving average."""
    given, diffuse = now.given, np.equal(structure.start, DIFFUSE)
    z, T, is_fixed = given.Z[0], given.T, np.vectorize(lambda x: isinstance(x, float), [bool])
    if not (is_fixed(z[diffuse]).all() and is_fixed(T[:, diffuse]).all()):
        return None
    lower = np.tril(~np.vectorize(is_zero)(T) & ~diffuse[:, None] & ~diffuse)
    rows, columns = lower.nonzero()
    phi = T[columns[0] : rows[-1] + 1, columns[0]] if rows.size else np.empty(0, object)
    polynomial = np.convolve(np.array(delta, object), np.array([1.0, *-phi], object))
    # b is the loading on the state disturbance of each earlier step in turn.
    b, loadings, weights = np.full(len(z), 0.0, object), [], [*polynomial, *[0.0] * len(z)]
    for weight in weights:
        own = [i for i, entry in enumerate(b) if not is_zero(entry)]
        loadings.append(b := now.without_cancelled(b[own] @ T[own] + weight * z))
    if not all(map(is_zero, [*b, *T[np.ix_(~diffuse, diffuse)].flat])):
        return None
    psi, mean = np.array(loadings) @ given.R, sum(np.array(loadings) @ given.d)
    ma = given.H[0, 0] * _products(*[np.array(weights, object)] * 2)
    for own, weighted in zip(psi.T, (psi @ given.Q).T, strict=True):
        ma = ma + _products(weighted, own)
    lags = max(k for k, entry in enumerate(ma) if k <= max(phi.size, 1) or not is_zero(entry))
    return phi, ma[: lags + 1], mean + sum(polynomial) * given.c[0]


def _first_state(structure: Structure, delta: tuple[float, ...]) -> Recorded | None:
    now = Recording(structure)
    if (found := _arma(now, structure, delta)) is None or len(found[1]) > len(now.state.K) + 1:
        return None
    (phi, ma, mean), rho, doubt = found, [1.0], 0.0
    # Levinson's recursion backwards gives the predictor of each order, and those the covariances.
    predictors, width = [phi], len(ma) - 1
    while (longer := predictors[0]).size:
        inflation = 1.0 / ((1.0 - longer[-1]) * (1.0 + longer[-1]))
        predictors.insert(0, (longer[:-1] + longer[-2::-1] * longer[-1]) * inflation)
        rho, doubt = [rho[0] * inflation], doubt + if_positive(-inflation)
    for k in range(1, 2 * width + 1):
        own = predictors[min(k, phi.size)]
        rho.append(sum((weight * rho[k - 1 - i] for i, weight in enumerate(own)), 0.0))
    shifts = range(-width, width + 1)
    gamma = [sum(ma[abs(j)] * rho[abs(k + j)] for j in shifts) for k in range(width + 1)]
    first = {"F": gamma[0], "mean": mean / (1.0 - sum(phi)), "size": rho[0] * ma[0], "trace": 0.0}
    for name, values in zip("KLab", [gamma[1:]] * 2 + [[0.0] * width] * 2, strict=True):
        first[name] = [*values, *getattr(now.state, name)[width:]]
    return now.writing(first | {"sums": [1.0, 0.0, doubt]})


def _skip(structure: Structure) -> Recorded:
    """The program for a row that differencing uses up."""
    return Recording(structure).writing({}, [0.0, 0.0])


def _step(structure: Structure, delta: tuple[float, ...]) -> Recorded:
    """A step of `toeplitz.schur`, with its test of how much the rounding errors have grown."""
    now = Recording(structure)
    (phi, ma, _), state, given = _arma(now, structure, delta), now.state, now.given
    (product, squares, doubt), width, precision = state.sums, len(ma) - 1, 1.0 / state.F
    K, L, a, b = (getattr(state, name)[:width] for name in "KLab")
    v, e, partial = given.w - state.mean - a[0], given.signs - b[0], L[0] * precision
    L, a, b = (np.array([*x[1:], sum(phi * x[::-1][: phi.size], 0.0)], object) for x in (L, a, b))
    moved = K - L * partial, L - K * partial, a + K * (v * precision), b + K * (e * precision)
    changes = {n: [*x, *getattr(state, n)[width:]] for n, x in zip("KLab", moved, strict=True)}
    trace = state.trace + e * e * precision
    doubt += if_positive(given.cancelled * state.size * trace - given.limit) + if_positive(-state.F)
    changes |= {"sums": [product, squares + v * v * precision, doubt], "trace": trace}
    return now.writing(changes | {"F": state.F * ((1.0 - partial) * (1.0 + partial))}, [v, state.F])
