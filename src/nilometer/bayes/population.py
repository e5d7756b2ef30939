"""A population of parameter particles, which is carried along a path of densities.

This is the SMC sampler of Del Moral, Doucet and Jasra (2006). Each particle has a row of log
likelihoods, one for each whole position on the path, and between two positions they are
interpolated. So an observation that would leave too few effective particles is tempered in over
several steps.

With an estimated likelihood, a particle also holds the key of its filter's random numbers. The
path is then one of densities of the point and the key, whose margins are the exact posteriors.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nilometer.bayes.mixture import Mixture, fit_mixture
from nilometer.bayes.running import WORTH_A_THREAD
from nilometer.core.types import Array
from nilometer.methods.particle.history import draw_positions
from nilometer.numerics.threads import thread_map

# The particles are resampled and moved when the effective sample size falls to this share.
_EFFECTIVE = 0.5
# The particles move until each has changed by about this many independent draws' worth.
RENEWAL = 1.2
# The largest number of sweeps of moves.
_MOST_SWEEPS = 30
# The genealogy restarts once the effective number of ancestors falls below this.
_FEWEST_FAMILIES = 30


class Particle(NamedTuple):
    point: Array
    key: np.uint64
    values: list[float]
    log_prior: float
    row: Array
    state: Any = None  # the filter's state after the last date of `row`, if it can be resumed


# A function from a point and a random key to the particle at that point.
Evaluate = Callable[[Array, np.uint64], Particle]


def shared(work: Callable[[Any], Particle], items: Sequence[Any]) -> list[Particle]:
    """`work` for each item, on threads if the first few show that to pay."""
    began = time.thread_time()
    first, rest = [work(item) for item in items[:8]], items[8:]
    if time.thread_time() - began > WORTH_A_THREAD * len(first):
        return first + thread_map(work, rest)
    return first + [work(item) for item in rest]


def between(rows: Array, position: float) -> Array:
    whole = int(position)
    if not (part := position - whole):
        return rows[:, whole]
    return (1 - part) * rows[:, whole] + part * rows[:, whole + 1]


def _effective(logs: Array) -> float:
    weights = np.exp(logs - max(logs.max(), -1e300))
    return float(weights.sum() ** 2 / max(weights @ weights, 1e-300)) / logs.size


class Tally(NamedTuple):
    """The log evidence so far, and the terms that estimate its variance (Chan and Lai, 2013).

    The founders are the N particles of an earlier step. If the descendants of each hold the share w
    of the weight, the steps since then have added Σ (w − 1/N)² to the variance, less what
    resampling alone has put into that sum.
    """

    log_evidence: float
    founders: Array
    variance: float = 0.0  # up to the founders
    resampling: float = 0.0  # its share in the sum
    least: float = 0.0  # the variance since the founders, had every move been an independent draw


class Population:
    """Weighted parameter particles.

    `logs` are the normalised log weights, and `position` is the present place on the path of
    densities, as a fractional index into each particle's row.
    """

    def __init__(self, particles: list[Particle], logs: Array | None = None) -> None:
        count = len(particles)
        self.logs = np.full(count, -math.log(count)) if logs is None else logs
        self.tally = Tally(0.0, np.arange(count))
        self.position, self.renewed = 0.0, math.inf
        self._independent = 0.7
        self._hold(particles)

    def _hold(self, particles: list[Particle]) -> None:
        self.particles, self.rows = particles, np.array([p.row for p in particles])

    @property
    def weights(self) -> Array:
        return np.exp(self.logs)

    @property
    def values(self) -> Array:
        return np.array([p.values for p in self.particles])

    def _family_spread(self) -> float:
        shares = np.bincount(self.tally.founders, self.weights, self.logs.size) - 1 / self.logs.size
        return float(shares @ shares)

    def _weight_spread(self) -> float:
        return float(((self.weights - 1 / self.logs.size) ** 2).sum())

    @property
    def variance(self) -> float:
        """The estimated variance of the log evidence."""
        _, _, before, resampling, least = self.tally
        return before + max(self._family_spread() - resampling, least + self._weight_spread())

    def _weighted(self, new: Array) -> Array:
        """The log weights after reweighting from the present log likelihoods to `new`."""
        alive, now = self.logs > -math.inf, between(self.rows, self.position)
        return np.where(alive, self.logs + new - np.where(alive, now, 0.0), -math.inf)

    def _adopt(self, logs: Array) -> None:
        if not (top := logs.max()) > -math.inf:
            raise Extinct
        total = float(top + np.log(np.exp(logs - top).sum()))
        self.logs = logs - total
        self.tally = self.tally._replace(log_evidence=self.tally.log_evidence + total)

    def weights_at_end(self) -> Array:
        logs = self._weighted(self.rows[:, -1])
        return np.exp(logs - logs.max()) if logs.max() > -math.inf else self.weights

    def exchange(self, renew: Callable[[Particle], Particle], position: float = 0.0) -> None:
        """Give each particle a new row, on which the present density lies at `position`.

        Where the new likelihood differs from the old, the weights make up for that.
        """
        distinct = {id(p): p for p in self.particles}
        new = dict(zip(distinct, shared(renew, list(distinct.values())), strict=True))
        particles = [new[id(p)] for p in self.particles]
        logs = self._weighted(between(np.array([p.row for p in particles]), position))
        self._hold(particles)
        self.position = position
        self._adopt(logs)

    def step(self) -> bool:
        """Advance to the next whole position, or as far as the effective sample size allows.

        Gives whether it was reached.
        """
        low, high = self.position, math.floor(self.position) + 1.0
        logs = self._weighted(between(self.rows, high))
        reached = _effective(logs) >= _EFFECTIVE
        if not reached:
            if _effective(self.logs) < 1.1 * _EFFECTIVE:
                return False
            # A vague prior can leave room for only a tiny step, so its size is sought in logs.
            whole, shortest, longest = high - low, -14.0, 0.0
            for _ in range(14):
                middle = (shortest + longest) / 2
                trial = self._weighted(between(self.rows, low + whole * 10**middle))
                enough = _effective(trial) >= _EFFECTIVE
                shortest, longest = (middle, longest) if enough else (shortest, middle)
            high = min(max(low + whole * 10**longest, math.nextafter(low, high)), high)
            logs = self._weighted(between(self.rows, high))
        self._adopt(logs)
        self.position = high
        return high == int(high)

    def rejuvenate(
        self, evaluate: Evaluate, rng: np.random.Generator, renewal: float = RENEWAL
    ) -> None:
        """Resample, and move by Metropolis–Hastings steps that preserve the present density."""
        self._resample(rng)
        count, points = self.logs.size, np.array([p.point for p in self.particles])
        # Each half moves by a proposal fitted to the other half, since fitting it to the particles
        # that it moves would bias the evidence. Particles with a common ancestor are adjacent.
        halves = np.array_split(np.arange(count), 2)
        guides = [_Guide(points[half]) for half in reversed(halves)]
        self.renewed = 0.0
        for _ in range(_MOST_SWEEPS):
            points = np.array([p.point for p in self.particles])
            independent = rng.random(count) < self._independent
            parts = [
                guide.propose(points[half], independent[half], rng)
                for guide, half in zip(guides, halves, strict=True)
            ]
            proposed, correction, worth = map(np.concatenate, zip(*parts, strict=True))
            keys = rng.integers(2**64, size=count, dtype=np.uint64)
            new = shared(lambda pair: evaluate(*pair), list(zip(proposed, keys, strict=True)))
            ratio = self._log_density(new) - self._log_density(self.particles) + correction
            accepted = ratio + rng.standard_exponential(count) > 0
            pairs = zip(new, self.particles, accepted, strict=True)
            self.particles = [there if moves else here for there, here, moves in pairs]
            gain = worth * accepted
            rates = [(gain[k].sum() + 0.1) / (k.sum() + 1) for k in (independent, ~independent)]
            self._independent = min(max(rates[0] ** 2 / (rates[0] ** 2 + rates[1] ** 2), 0.1), 0.9)
            self.renewed += float(gain.mean())
            if self.renewed >= renewal:
                break
        self._hold(self.particles)

    def _log_density(self, particles: list[Particle]) -> Array:
        whole = int(self.position)
        pairs = np.array([p.row[whole : whole + 2] for p in particles])
        return between(pairs, self.position - whole) + [p.log_prior for p in particles]

    def _resample(self, rng: np.random.Generator) -> None:
        count, weights, tally = self.logs.size, self.weights, self.tally
        chosen = np.sort(draw_positions(weights, rng, count))
        if self._family_spread() > 1 / _FEWEST_FAMILIES:
            tally = Tally(tally.log_evidence, np.arange(count), self.variance)
        else:
            changes = np.bincount(chosen, minlength=count) / count - weights
            tally = tally._replace(
                founders=tally.founders[chosen],
                resampling=tally.resampling + float(changes @ changes),
                least=tally.least + self._weight_spread(),
            )
        self.tally, self.logs = tally, np.full(count, -math.log(count))
        self.particles = [self.particles[i] for i in chosen]


class Extinct(ValueError):
    """Every particle has a weight of zero."""


class _Guide:
    """Proposals that are learned from some points: independent draws from a mixture that is fitted
    to them, and steps along the difference of two (ter Braak, 2006), which suit separate modes."""

    def __init__(self, points: Array) -> None:
        cov = np.atleast_2d(np.cov(points.T))
        cov += np.diag(1e-9 * cov.diagonal() + 1e-24 * (1 + points[0] ** 2))
        many = len(points) > 20 * points.shape[1]
        counts = np.full(len(points), 0.5) if many else None
        self._points = points
        self._mixture: Mixture = fit_mixture(
            points.mean(axis=0), np.linalg.cholesky(cov), points, counts
        )

    def propose(
        self, points: Array, independent: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """The proposals, their log Hastings ratios, and each one's value in independent draws."""
        count, size = points.shape
        one, other = self._points[rng.integers(len(self._points), size=(2, count))]
        stretch = np.exp(math.log(1.26 / math.sqrt(size)) + 0.5 * rng.standard_normal(count))
        stretch[rng.random(count) < 0.1] = 1.0  # A full step can jump between modes.
        proposed = points + stretch[:, None] * (one - other)
        proposed[independent] = self._mixture.draws(rng, int(independent.sum()))
        correction = self._mixture.log_density(points) - self._mixture.log_density(proposed)
        worth = np.where(independent, 1.0, 0.5 * np.minimum(stretch**2, 1.0))
        return proposed, np.where(independent, correction, 0.0), worth
