"""Maximum likelihood for a non-Gaussian model when no method is named.

The Laplace likelihood is maximised first, and the method is chosen there. Where NAIS differs from
it by nearly a constant, one Newton step finishes the search. A particle filter's likelihood is not
continuous, so a smooth stand-in is maximised in its place.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nilometer.core.errors import DegeneracyWarning
from nilometer.core.method import Method
from nilometer.core.parameters import Parameter, Starts, check_parameters
from nilometer.data.observations import Observations
from nilometer.estimation.maximum import Maximum
from nilometer.estimation.multistart import search
from nilometer.estimation.units import in_any_units
from nilometer.families.student import StudentT
from nilometer.methods.importance.methods import NAIS
from nilometer.methods.importance.mode import TIGHT, Approximation, find_mode
from nilometer.methods.importance.nais import refined
from nilometer.methods.importance.warm import Warm
from nilometer.methods.importance.windows import Blocked
from nilometer.methods.particle.methods import ParticleFilter
from nilometer.methods.volatility.problem import LeveredProblem
from nilometer.models.marginal import plus
from nilometer.numerics.random import Key, key_from

# A stand-in that is further than this from the filter's log-likelihood may mislead the search.
_MOST_GAP = 3.0
# In standard errors: the step of a difference, and the longest Newton step that is trusted.
_STEP, _LONGEST = 0.1, 0.05
# The share by which the correction may change the curvature, which is then left as it is.
_MOST_CURVATURE = 0.01
# The importance sampler for the correction, and the share of its draws that must be effective.
_FEW, _EVEN = NAIS(64), 0.97
# An estimate of the degrees of freedom below this is taken to be converging to 2.
_HEAVIEST = 2.02

Loglik = Callable[[list[float]], float]


def automatic_maximum(
    model: Any, data: Observations, automatic: Any, seed: int, starts: Starts
) -> Maximum:
    parameters, key, pilot = model._parameters, key_from(seed), automatic.pilot()
    term = model._aids(data, automatic, starts).term

    def objective(method: Method) -> Loglik:
        return model._objective(data, Warm(method) if isinstance(method, NAIS) else method, seed)

    def chosen(values: list[float]) -> Method:
        return automatic.chosen(model._problem(data, values), key)

    def maximum(method: Method, values: list[float]) -> Maximum:
        searched = Blocked() if isinstance(method, ParticleFilter) else method
        first = dict(zip((p.name for p in parameters), values, strict=True))
        near = starts._replace(candidates=[first], reserve=())
        return in_any_units(plus(objective(searched), term), parameters, near, searched.roughness)

    laplace = model._objective(data, warm := Warm(pilot), seed)
    if model._noise.is_location:  # The Laplace approximation is poor for heavy tails.
        method = chosen(values := search(plus(laplace, term), parameters, starts, 1e-6).values)
    else:
        rough = in_any_units(plus(laplace, term), parameters, starts, pilot.roughness)
        pose = partial(model._problem, data)
        if found := _corrected(rough, parameters, _Correction(pose, automatic, warm.near, key)):
            return found
        method = chosen(values := rough.values)
    best = maximum(method, values)
    if isinstance(method, NAIS) and (other := chosen(best.values)) != method:
        best = maximum(method := other, best.values)
    if isinstance(method, ParticleFilter) and best.names:
        problem = model._problem(data, best.values)
        gap = abs(method.objective(problem, key) - Blocked().objective(problem, key))
        if not gap < _MOST_GAP:
            warnings.warn(
                f"the estimates maximise an approximation that is {gap:.1f} from the "
                "log-likelihood there, so they may be off; sample_posterior is exact",
                DegeneracyWarning,
                stacklevel=8,
            )
    return _with_infinite_variance(best, parameters) if isinstance(model._noise, StudentT) else best


def _with_infinite_variance(best: Maximum, parameters: Sequence[Parameter]) -> Maximum:
    """As ν falls to 2 a t keeps its shape while its variance grows, so neither has an estimate."""
    pair = ("noise.variance", "noise.nu")
    if best.cov is None or not set(pair) <= set(best.names):
        return best
    if best.values[[p.name for p in parameters].index(pair[1])] > _HEAVIEST:
        return best
    cov, report = best.cov.copy(), best.convergence
    for k in map(best.names.index, pair):
        cov[k, k] = np.inf
    flat = tuple(dict.fromkeys(report.unidentified + pair))
    message = (
        f"{report.message}; the noise is too heavy-tailed to have a variance, so only its squared "
        "scale, variance × (nu − 2) / nu, is estimated"
    )
    return best._replace(cov=cov, convergence=replace(report, unidentified=flat, message=message))


class _Correction:
    """The log-likelihood by NAIS less Laplace's, as a smooth function of the values.

    NAIS takes one round of its regressions from the mode, which is enough wherever the correction
    is small. The first call chooses the number of draws, and a value that cannot be trusted is NaN.
    """

    def __init__(
        self, pose: Callable[..., Any], automatic: Any, near: Approximation | None, key: Key
    ) -> None:
        self._pose, self._automatic, self._near, self._key = pose, automatic, near, key
        self._method: NAIS | None = None

    @np.errstate(all="ignore")
    def __call__(self, values: list[float]) -> float:
        if isinstance(problem := self._pose(values), LeveredProblem):
            return math.nan
        mode = find_mode(problem, TIGHT, self._near)
        if not (mode.converged and (found := refined(mode, NAIS.nodes, math.inf, True))):
            return math.nan
        estimate = (self._method or _FEW)._estimate(found.approximating, self._key)
        if self._method is None:
            self._near, self._method = mode, _FEW
            if not (estimate.ess or 0.0) > _EVEN * _FEW.draws:
                self._method = NAIS(self._automatic.draws)
                estimate = self._method._estimate(found.approximating, self._key)
                if not self._automatic.is_trusted(problem, estimate):
                    return math.nan
        return estimate.value - mode.approximating.loglik


def _corrected(
    rough: Maximum, parameters: Sequence[Parameter], correction: Loglik
) -> Maximum | None:
    """The maximum once `correction` is added to the likelihood, if that changes it very little."""
    report, cov = rough.convergence, rough.cov
    if cov is None or not report.converged or report.unidentified or not np.isfinite(cov).all():
        return None
    names, centre = [p.name for p in parameters], np.array(rough.values)
    places = np.array([names.index(name) for name in rough.names], int)
    bound = np.array([name in report.boundary for name in rough.names], bool)

    def moved(change: np.ndarray) -> list[float]:
        values = centre.copy()
        values[places] += change
        check_parameters(
            [p._replace(value=v) for p, v in zip(parameters, values.tolist(), strict=True)]
        )
        return values.tolist()

    try:
        if math.isnan(here := correction(rough.values)):
            return None
        step = np.zeros(places.size)
        axes = np.zeros((places.size, int((~bound).sum())))
        axes[~bound] = np.linalg.cholesky(cov[np.ix_(~bound, ~bound)])
        for axis in axes.T:
            up, down = (correction(moved(sign * _STEP * axis)) - here for sign in (1, -1))
            slope, curvature = (up - down) / (2 * _STEP), (up + down) / _STEP**2
            if not (abs(slope) < _LONGEST and abs(curvature) < _MOST_CURVATURE):
                return None
            step += slope * axis
        # An estimate stays on its bound unless the correction rises away from it.
        for axis in np.diag(np.sqrt(cov.diagonal()))[bound]:
            if not abs(correction(moved(_STEP * axis)) - here) < _LONGEST * _STEP:
                return None
        return rough._replace(values=moved(step))
    except (ValueError, np.linalg.LinAlgError):  # a step left the range of a parameter
        return None
