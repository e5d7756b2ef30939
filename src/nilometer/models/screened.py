"""The exact likelihood behind a screen: the cheapest that is precise enough for a sampler."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from typing import Any

from nilometer.bayes.pilot import FEWEST_PARTICLES, MOST_PARTICLES, Pilot, warn_if_noisy
from nilometer.bayes.screening import Trial
from nilometer.core.errors import DegeneracyWarning
from nilometer.core.method import Method
from nilometer.methods.importance.methods import SPDK
from nilometer.methods.particle.methods import Bootstrap, Guided, ParticleFilter
from nilometer.methods.volatility.methods import Twisted
from nilometer.methods.volatility.problem import returns_of
from nilometer.models.defaults import SAMPLERS_GRID

# The target variance of a log-likelihood estimate that costs about as much as the screen.
_CHEAP = 0.3
# The target variance of a log-likelihood estimate that costs far more than the screen.
_COSTLY = 1.0
# No screen is used if the variance of its error over the posterior exceeds this.
_MOST_MISFIT = 1.0
# The target variance of the log-likelihood under importance sampling. It is lower, since a short
# trial misses rare large weights.
_UNRESAMPLED = 0.02
# The largest variance of the log-likelihood that is allowed in the posterior's tails.
_IN_TAILS = 0.5
# Importance draws of this many random numbers cost less than finding the mode, so they are always
# made. They help in the posterior's tails, where the weights are less even than in its bulk.
_FREE_NUMBERS = 20_000
# Up to this many observations, the grid costs little more than the screen.
_SHORT = 400

Try = Callable[[Method], Trial]


def candidates(problem: Any, unscreened: Method) -> list[Method]:
    """Exact likelihoods, the cheapest first. A checkpoint names one by its place in this list."""
    n = problem.data.values.size
    fewest = min(max(2 ** math.ceil(math.log2(_FREE_NUMBERS / n)), 16), 128)
    if returns_of(problem) is not None:
        return [Twisted(fewest * 2**k) for k in range(7)]
    sampled: list[Method] = [SPDK(max(fewest // 2, 16) * 4**k) for k in range(3)]
    if not unscreened.random:
        return [*sampled[:2], SAMPLERS_GRID]
    guided = [Guided(count, threshold=0.5, proposal="nais") for count in (100, 400, 1600)]
    return [*sampled, *guided, Bootstrap(5000, threshold=0.5)]


def steps_for(method: Method) -> int:
    """How many steps under the screen are worth one exact likelihood."""
    return (
        1 if isinstance(method, SPDK | Twisted) else 6 if isinstance(method, ParticleFilter) else 2
    )


def choose(pilot: Pilot, methods: list[Method], trial: Try, observations: int) -> Pilot:
    """The pilot with the first method that is precise enough, or else the most precise."""
    tried, far = [], 0.0
    for method in methods:
        tried.append(found := trial(method))
        # Weights that are very uneven in the posterior's tails gain little from more draws.
        if isinstance(method, SPDK) and (far := max(found.tail_noise(), far / 2)) > _IN_TAILS:
            # The chains would stick in that tail or miss it, as with a variance behind binary data.
            tried[-1] = found._replace(noise=max(found.noise, far, _COSTLY))
        if tried[-1].noise <= {SPDK: _UNRESAMPLED, Twisted: _CHEAP}.get(type(method), _COSTLY):
            break
    choice = min(range(len(tried)), key=lambda k: tried[k].noise)
    noise, misfit, tilt, _ = tried[choice]
    warn_if_noisy(noise, None)
    # A screen that costs as much as the exact likelihood saves nothing, and errs in the tails.
    costly = steps_for(methods[choice]) > 1 if methods[choice].random else observations > _SHORT
    useful = costly and misfit <= _MOST_MISFIT + noise
    return pilot._replace(variance=min(noise, 1e3), choice=choice, screened=useful, tilt=tilt)


def size(pilot: Pilot, method: Any, wanted: float | None, trial: Try) -> Pilot:
    """The pilot for a named method, with the number of particles that gives a `wanted` variance."""
    noise, misfit, tilt, _ = trial(method)
    for _ in range(4 if wanted else 0):
        assert wanted
        needed = math.ceil(method.particles * min(noise / wanted, 10.0))
        needed = min(max(needed, FEWEST_PARTICLES), MOST_PARTICLES)
        if abs(math.log(needed / method.particles)) < 0.35:
            break
        method = dataclasses.replace(method, particles=needed)
        noise, misfit, tilt, _ = trial(method)
    warn_if_noisy(noise, wanted)
    if misfit > 4 * _MOST_MISFIT + noise:
        warnings.warn(
            f"the screen's error varies by {math.sqrt(misfit):.2g} over the posterior, so the "
            "chains will stick; use a closer approximation, or screen=False",
            DegeneracyWarning,
            stacklevel=5,
        )
    particles = method.particles if wanted else 0
    return pilot._replace(variance=min(noise, 1e3), particles=particles, screened=True, tilt=tilt)
