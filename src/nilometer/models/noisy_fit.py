"""Maximum likelihood under a particle filter with several states.

Resampling can be made continuous in the parameters only for one state, so there is no smooth
function to climb. The search averages independent runs instead, and needs no transition density.
"""

import itertools
import math
from typing import Any

import numpy as np

from nilometer.bayes.pilot import coordinate_ascent
from nilometer.core.method import Method
from nilometer.core.parameters import Interval, Starts
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.estimation.maximum import Convergence, Maximum
from nilometer.estimation.objective import guarded
from nilometer.estimation.space import Space
from nilometer.estimation.surface import Peak, peak
from nilometer.methods.particle.methods import ParticleFilter
from nilometer.numerics.random import generator, key_from
from nilometer.numerics.threads import thread_map
from nilometer.results.states import Layout

# The log of an unbiased likelihood is low by half its variance. Above this variance, that bias may
# vary enough with the parameters to move the maximum.
_TOO_NOISY = 2.0


def layout_of(model: Any, data: Observations) -> Layout:
    """The layout of a model whose parameters need have no values."""
    starts = model._starts(data, model._choose(None, "fit"))
    space = Space(model._parameters, starts.scales)
    values = space.values(space.coordinates(next(iter(starts.candidates), {})))
    return model._layout(model._problem(data, values))


def for_search(model: Any, data: Observations, method: Method) -> Method:
    """The method in its continuous form, if it has one for this model."""
    is_noisy = isinstance(method, ParticleFilter) and len(layout_of(model, data).names) > 1
    return method if is_noisy else method.for_search()


def is_noisy(model: Any, method: Method) -> bool:
    has_free = any(p.value is None for p in model._parameters)
    return has_free and isinstance(method, ParticleFilter) and not method.continuous


def noisy_maximum(
    model: Any, data: Observations, method: Method, seed: int, starts: Starts
) -> Maximum:
    space, numbers = Space(model._parameters, starts.scales), itertools.count()
    run = guarded(lambda call: model._objective(data, method, call[1])(call[0]))

    def estimates(points: Any) -> Array:
        calls = [(space.values(x.tolist()), key_from(seed, "fit", next(numbers))) for x in points]
        found = np.array(thread_map(lambda c: run(c) if space.admits(c[0]) else -math.inf, calls))
        return np.where(found < math.inf, found, -math.inf)

    def noise(x: Array) -> float:
        found = estimates([x] * 4)
        return min(float(found.std(ddof=1)), 1e3) if np.isfinite(found).all() else 1e3

    firsts = [np.array(space.coordinates(given)) for given in starts.candidates or [{}]]
    heights = [estimates([x])[0] for x in firsts]
    if not max(heights) > -math.inf:
        raise ValueError(
            "the likelihood is estimated as zero at the starting values; give others by start=, "
            "or use more particles"
        )
    first = firsts[int(np.argmax(heights))]
    # A weak penalty keeps a bounded parameter off its bound, where the likelihood is flat.
    domains = [space.parameters[i].domain for i in space.free]
    pull = np.array([isinstance(d, Interval) and d.upper - d.lower < math.inf for d in domains]) / 4

    def penalised(x: Array) -> float:
        return float(estimates([x])[0] - pull @ (x - first) ** 2)

    x, widths = coordinate_ascent(penalised, first, np.full(first.size, 0.1), noise)
    found = peak(estimates, x, widths, generator(key_from(seed), "design"))
    jacobian = space.jacobian(found.x.tolist())
    with np.errstate(invalid="ignore"):
        errors = np.sqrt(np.einsum("ij,jk,ik->i", jacobian, found.error_cov, jacobian))
    report = Convergence(
        found.settled,
        _message(found),
        evaluations=next(numbers),
        doubtful=found.noise > _TOO_NOISY,
        mcse=dict(zip(space.names, errors.tolist(), strict=True)),
    )
    return Maximum(
        space.values(found.x.tolist()), space.names, jacobian @ found.cov @ jacobian.T, report
    )


def _message(found: Peak) -> str:
    message = "converged"
    if not found.settled:
        message = (
            "not converged: the likelihood is flat or far from quadratic near the best point "
            "found, as at a boundary, so the standard errors are rough; sample_posterior copes"
        )
    if found.noise > _TOO_NOISY:
        message += (
            f"; the log-likelihood estimate has variance {found.noise:.3g} there, which may bias "
            "the estimates: use more particles"
        )
    return message
