"""The first population of a sequential sampler: draws from a prior that is known only as a density.

A prior may be any function, and is cut down to its parameter's range, so its normalising constant
is unknown. Sampling does not need that constant: draws from a Student t around the mode are
tempered towards the prior.
"""

import math

import numpy as np

from nilometer.bayes.mixture import fit_mixture
from nilometer.bayes.pilot import Pilot
from nilometer.bayes.population import Particle, Population, shared
from nilometer.bayes.target import Likelihood, Target, no_data
from nilometer.core.types import Array

# The log distance at which a prior's tails are tested. Chains cannot go much further out.
_FAR = 200.0
# A prior counts as proper if the log density of the log distance has fallen by this at `_FAR`.
_FALLEN = 8.0
# The last particles move by this many independent draws' worth, to make them nearly independent.
_RENEWAL = 2.5


def improper(target: Target, points: list[Array]) -> list[str]:
    """The parameters whose prior is improper, or has much of its mass at extreme values."""
    point = max(points, key=lambda point: _log_prior(target, point))
    floor, found = _log_prior(target, point) - _FALLEN, []
    for name, axis in zip(target.names, np.eye(point.size), strict=True):
        # A coordinate is either a logarithm, which cannot go beyond 300, or a value itself.
        for side in (axis, -axis):
            is_value = _log_prior(target, point + 1000 * side) > -math.inf
            far = point + side * (math.exp(_FAR) if is_value else _FAR)
            if _log_prior(target, far) + _FAR * is_value > floor and name not in found:
                found.append(name)
    return found


def _log_prior(target: Target, point: Array) -> float:
    try:
        return target.at(point, no_data).log_prior
    except (ArithmeticError, ValueError):  # a user's density may overflow so far out
        return -math.inf


def first_population(
    target: Target,
    likelihood: Likelihood,
    pilot: Pilot,
    count: int,
    rng: np.random.Generator,
) -> tuple[Population, tuple[float, float]]:
    """Equally weighted draws from the prior times `likelihood`, which `pilot` approximates.

    Each row holds that log-likelihood alone. The log of the product's integral comes with them, and
    its variance. That log has the same constant left out as a `Mixture`'s density.
    """
    root = 1.3 * np.linalg.cholesky(pilot.cov)
    for _ in range(20):  # until enough draws meet the model's joint constraints
        wide = fit_mixture(pilot.centre, root)
        if np.mean([_log_prior(target, point) > -math.inf for point in wide.draws(rng, 100)]) > 0.3:
            break
        root = 0.7 * root

    def evaluate(point: Array, key: np.uint64) -> Particle:
        found = target.at(point, likelihood, key)
        own = float(wide.log_density(point[None])[0])
        if not found.log_prior > -math.inf:
            return Particle(point, key, found.values, own, np.array([0.0, -math.inf]))
        row = np.array([own - found.log_prior, found.loglik])
        return Particle(point, key, found.values, found.log_prior, row)

    keys = rng.integers(2**64, size=count, dtype=np.uint64)
    pairs = list(zip(wide.draws(rng, count), keys, strict=True))
    population = Population(shared(lambda pair: evaluate(*pair), pairs))
    while not population.step():
        population.rejuvenate(evaluate, rng)
    population.rejuvenate(evaluate, rng, _RENEWAL)
    mass = population.tally.log_evidence, population.variance
    return Population([p._replace(row=p.row[1:]) for p in population.particles]), mass
