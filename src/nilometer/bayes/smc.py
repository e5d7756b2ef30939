"""Learn the parameters date by date.

With an exact likelihood this is iterated batch importance sampling (Chopin, 2002), and with a
particle filter's it is SMC² (Chopin, Jacob and Papaspiliopoulos, 2013). The filters run ahead over
a stretch of dates in compiled code, and the population then walks along the terms that they leave.
"""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nilometer.bayes import opening
from nilometer.bayes.pilot import Pilot, exact_pilot, noisy_pilot
from nilometer.bayes.population import Extinct, Particle, Population, Tally
from nilometer.bayes.running import progress_bar
from nilometer.bayes.target import Likelihood, Target, no_data
from nilometer.bayes.terms import Terms
from nilometer.core.errors import ConvergenceWarning, DegeneracyWarning
from nilometer.core.limits import check_memory
from nilometer.core.method import Method
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.methods.particle.history import draw_positions
from nilometer.numerics.random import generator, key_from

# The quantiles that are kept of each date's posterior, after its mean and standard deviation.
LEVELS = (0.025, 0.5, 0.975)
# The first stretch has this many dates, and each later one lets the data grow by this factor.
_FIRST_STRETCH, _GROWTH = 64, 1.5
FEWEST_PARTICLES, _MOST_PARTICLES = 32, 16_384
# The filters' states are kept for resuming if they hold at most this many numbers.
_MOST_KEPT = 20_000_000
# Under an improper prior, learning starts after this many observations for each parameter.
_OPENING = 10
# The evidence is too low if a direct estimate exceeds it by this many standard errors.
_ERRORS = 3.0
# A gap in log evidence below this is ignored.
_LEAST_GAP = 1.0
# The least and the largest number of draws for the direct estimate of the evidence.
_CHECKS = 50, 250


class Learning(NamedTuple):
    """What the sampler has learned after some dates, and all that it needs to go on."""

    points: Array
    keys: Array
    logs: Array  # the log weights
    loglik: Array
    log_prior: Array
    tally: Tally
    variance: float  # of the log evidence
    history: Array  # (dates, parameters, 5): the mean, the sd and the `LEVELS`
    predictive: Array  # (dates,): the log density of each, given those before
    improper: tuple[str, ...] = ()
    states: tuple[Any, ...] | None = None  # the filters' states, which are recomputed if absent


class Learner:
    """The sequential sampler.

    `wanted` is the target variance of the log-likelihood estimate, which sets the number of
    particles in each filter.
    """

    def __init__(
        self,
        model: Any,
        data: Observations,
        target: Target,
        method: Method,
        wanted: float | None,
        seed: int,
    ) -> None:
        self._model, self._data, self._target = model, data, target
        self.method, self._wanted, self._seed = method, wanted, seed
        self.loglik_variance, n = 0.0, len(data.values)
        check_memory("the posterior of each date", dates=n, numbers_each=5 * len(target.names))
        self._history = np.full((n, len(target.names), 2 + len(LEVELS)), np.nan)
        self._predictive = np.full(n, np.nan)
        self._improper: tuple[str, ...] = ()
        self._done = 0  # the number of dates that have been taken in
        self._stuck: int | None = None
        self._prior: tuple[Pilot, float, float] | None = None  # for `_check_evidence`
        self._shortfall = 0.0

    def start(self, points: list[Array], count: int) -> None:
        """Draw from the prior or, if that is improper, from the posterior after the first dates."""
        target, rng = self._target, generator(key_from(self._seed), "prior")
        check_memory("sampling", draws=count, dates=len(self._data.values) // 2 + _FIRST_STRETCH)
        usable = [p for p in points if target.at(p, no_data).log_prior > -math.inf]
        self._usual = [target.completed(target.at(p, no_data).values) for p in usable]
        if not usable:
            raise ValueError("the prior density is zero at every starting value; give start=")
        with np.errstate(all="ignore"):
            self._improper = tuple(opening.improper(target, usable))
            if self._improper:
                likelihood, pilot = self._first_dates(usable)
            else:
                likelihood, pilot = no_data, exact_pilot(target, no_data, usable, 1)
            self.population, mass = opening.first_population(target, likelihood, pilot, count, rng)
        self._prior = None if self._improper or self.method.random else (pilot, *mass)

    def _likelihood(self, end: int) -> Likelihood:
        terms = self._terms(end)
        return lambda values, key: float(terms.row(values, key, end)[0][0])

    def _first_dates(self, points: list[Array]) -> tuple[Any, Pilot]:
        seen = (~np.isnan(self._data.values).all(axis=1)).cumsum()
        needed = _OPENING * (1 + points[0].size) + self._model._diffuse_count()
        self._done = min(int(seen.searchsorted(needed)) + 1, seen.size)
        likelihood = self._likelihood(self._done)
        if not self.method.random:
            return likelihood, exact_pilot(self._target, likelihood, points, 1)
        key = key_from(self._seed, "pilot")
        return likelihood, noisy_pilot(self._target, lambda _: likelihood, points, key, 0, None)

    def resume(self, before: Learning) -> None:
        self._done, self._improper = len(before.predictive), before.improper
        self._history[: self._done], self._predictive[: self._done] = before[7:9]
        made: dict[Any, Particle] = {}  # copies share one object, and so one run of their filter
        for i, key in enumerate(before.keys):
            if key not in made:
                at = self._target.at(before.points[i], no_data)
                state = before.states and before.states[i]
                made[key] = Particle(
                    at.point, key, at.values, at.log_prior, before.loglik[[i]], state
                )
        particles = [made[key] for key in before.keys]
        if not np.allclose([p.log_prior for p in particles], before.log_prior, 1e-9, 1e-9):
            raise ValueError("these priors are not those under which the posterior was drawn")
        self.population = Population(particles, before.logs)
        self.population.tally = before.tally
        self._usual = [self._target.completed(particles[int(before.logs.argmax())].values)]

    def _terms(self, end: int) -> Terms:
        """The `Terms` up to `end`, built at the first `_usual` values that raise no error."""
        *others, last = self._usual
        for usual in others:
            try:
                return Terms(self._model, self._data, self.method, end, usual)
            except ValueError:
                continue
        return Terms(self._model, self._data, self.method, end, last)

    def run(self, progress: bool | None) -> Learning:
        n = len(self._data.values)
        with (
            progress_bar(progress, "Learning", n, self._done, "date") as bar,
            np.errstate(all="ignore"),
            warnings.catch_warnings(),
        ):
            # The prior reaches values at which any method may struggle, and those get no weight.
            warnings.simplefilter("ignore", DegeneracyWarning)
            warnings.simplefilter("ignore", ConvergenceWarning)
            if self._done and np.isnan(self._history[self._done - 1]).all():
                self._history[self._done - 1] = _Summaries(self.population.values)(
                    self.population.weights
                )
            try:
                while self._done < n:
                    end = max(math.ceil(_GROWTH * self._done), _FIRST_STRETCH)
                    self._stretch(self._terms(n if 1.15 * end > n else end), bar.update)
                if self._prior:
                    self._check_evidence(*self._prior)
            except Extinct:
                raise ValueError(
                    f"no draw of the parameters can explain the data at or soon after "
                    f"{self._data.place(self._done)}; check that the model and the priors suit them"
                ) from None
        self._warn()
        return self._learning()

    def _check_evidence(self, pilot: Pilot, log_mass: float, variance: float) -> None:
        """Widen the error of the evidence if a few draws that take all dates at once find more.

        The early dates may rule out a mode that the later ones favour, and the draws' ancestry
        cannot show that. `log_mass` is the log of the prior's integral, with its `variance`.
        """
        population, tally = self.population, self.population.tally
        count = int(np.clip(population.logs.size // 4, *_CHECKS))
        rng, likelihood = generator(key_from(self._seed), "check"), self._likelihood(self._done)
        with suppress(Extinct):
            direct, own = opening.first_population(self._target, likelihood, pilot, count, rng)[1]
            gap = direct - log_mass - tally.log_evidence
            if gap > max(_ERRORS * math.sqrt(population.variance + variance + own), _LEAST_GAP):
                self._shortfall = gap
                population.tally = tally._replace(variance=tally.variance + gap**2)

    def _evaluate(self, terms: Terms, begin: int, point: Array, key: np.uint64) -> Particle:
        at = self._target.at(point, no_data)
        if not at.log_prior > -math.inf:
            return Particle(point, key, at.values, -math.inf, terms.failed(begin))
        row, state = terms.row(self._target.completed(at.values), key, begin)
        return Particle(point, key, at.values, at.log_prior, row, self._kept(state))

    def _kept(self, state: Any) -> Any:
        size = 0 if state is None else (state[0].size + state[1].size) * self.population.logs.size
        return state if size <= _MOST_KEPT else None

    def _onward(self, terms: Terms, begin: int, particle: Particle) -> Particle:
        if particle.state is None:
            return self._evaluate(terms, begin, particle.point, particle.key)
        values = self._target.completed(particle.values)
        row, state = terms.row(values, particle.key, begin, particle.state, particle.row[-1])
        return particle._replace(row=row, state=state)

    def _stretch(self, terms: Terms, count_date: Callable[[], Any]) -> None:
        population, begin = self.population, self._done
        rng, evidence = generator(key_from(self._seed), "stretch", begin), population.tally[0]
        population.exchange(partial(self._onward, terms, begin))
        if self.method.random and (sized := self._sized(terms, rng)) is not terms:
            terms, self.method = sized, sized.method
            # A new key makes the new estimate independent of the old.
            population.exchange(
                lambda p: self._evaluate(terms, begin, p.point, key_from(p.key, "larger"))
            )
        summaries = _Summaries(population.values)
        while self._done < terms.end:
            if population.step():
                self._history[self._done] = summaries(population.weights)
                self._predictive[self._done] = population.tally.log_evidence - evidence
                self._done, evidence = self._done + 1, population.tally.log_evidence
                count_date()
            else:
                population.rejuvenate(partial(self._evaluate, terms, begin), rng)
                summaries = _Summaries(population.values)
                if population.renewed < 0.3:
                    self._stuck = self._done
        best = population.particles[int(population.logs.argmax())]
        self._usual = [self._target.completed(best.values)]

    def _sized(self, terms: Terms, rng: np.random.Generator) -> Terms:
        """`terms` with enough particles for the target variance, at likely parameter values."""
        population = self.population
        chosen = draw_positions(population.weights_at_end(), rng, 8)
        values = [self._target.completed(population.particles[i].values) for i in chosen]

        def variance(by: Terms) -> float:
            keys = rng.integers(2**64, size=(len(values), 5), dtype=np.uint64)
            found = [
                [by.row(x, key, by.end)[0][0] for key in own]
                for x, own in zip(values, keys, strict=True)
            ]
            each = np.sort(np.nan_to_num(np.var(found, axis=1, ddof=1), nan=math.inf))
            # Drop the largest variance, which may be an outlier.
            return min(1.2 * float(each[:-1].mean()), 1e3)

        self.loglik_variance, wanted = variance(terms), self._wanted
        if wanted is None or self.loglik_variance <= wanted:
            return terms
        # Each change in the number of particles adds noise to the weights, so aim below the target
        # variance to allow for later data.
        while self.loglik_variance > 0.6 * wanted:
            if (count := terms.method.particles) >= _MOST_PARTICLES:  # type: ignore[attr-defined]
                break
            terms = terms.with_particles(2 * count)
            self.loglik_variance = variance(terms)
        return terms

    def _warn(self) -> None:
        if self.loglik_variance > max(3.0, 2 * (self._wanted or 0.0)):
            warnings.warn(
                f"the log-likelihood estimate has variance {self.loglik_variance:.3g}, so the "
                "posterior and its evidence are unreliable; about 0.5 is best. Use more particles, "
                "or a better filter",
                DegeneracyWarning,
                stacklevel=5,
            )
        elif self._shortfall:
            warnings.warn(
                f"the log evidence seems too low by about {self._shortfall:.1f}, which its se "
                "allows for, and the posterior may be off by more than its mcse. This happens when "
                "later data favour values that the earlier ones spoke against; compare the default "
                "sampler",
                ConvergenceWarning,
                stacklevel=5,
            )
        elif self._stuck is not None:
            warnings.warn(
                f"the draws hardly moved at {self._data.place(self._stuck)}, so the posterior and "
                "its evidence may be unreliable; raise draws, and compare another seed",
                ConvergenceWarning,
                stacklevel=5,
            )

    def _learning(self) -> Learning:
        population = self.population
        points, keys, _, log_prior, _, states = zip(*population.particles, strict=True)
        return Learning(
            np.array(points),
            np.array(keys, np.uint64),
            population.logs,
            population.rows[:, -1].copy(),
            np.array(log_prior),
            population.tally,
            population.variance,
            self._history,
            self._predictive,
            self._improper,
            states,
        )


class _Summaries:
    """The mean, sd and quantiles of each column of `values`, under any weights."""

    def __init__(self, values: Array) -> None:
        self._order = values.T.argsort(axis=1)
        self._sorted = np.take_along_axis(values.T, self._order, axis=1)

    def __call__(self, weights: Array) -> Array:
        w, x = weights[self._order], self._sorted
        mean = np.einsum("ij,ij->i", w, x)
        sd = np.sqrt(np.einsum("ij,ij->i", w, (x - mean[:, None]) ** 2))
        edges = w.cumsum(axis=1) - w / 2
        quantiles = [np.interp(LEVELS, *pair) for pair in zip(edges, x, strict=True)]
        return np.column_stack([mean, sd, quantiles])
