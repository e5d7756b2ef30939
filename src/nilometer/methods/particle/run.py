"""One run of a particle filter: straight through for the likelihood, or step by step to look."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nilometer.core.limits import check_memory, check_work
from nilometer.data.observations import Observations
from nilometer.methods.particle.dynamics import Dynamics
from nilometer.methods.particle.engine import (
    ESS,
    LEAST_ESS,
    LOG_MEAN_WEIGHT,
    LOGLIK,
    WORST_TIME,
    Particles,
    advance,
    weigh,
)
from nilometer.methods.particle.quasi import INDEPENDENT, quasi_for
from nilometer.methods.particle.resampling import scheme_code, workspace_for
from nilometer.methods.particle.walk import moments, walk
from nilometer.numerics.lanes import aligned
from nilometer.numerics.random import Key, generator, key_from

# Compiled code returns to Python, which can see Ctrl-C, after it has moved this many numbers.
_BETWEEN_INTERRUPTS = 1_000_000
_NOT_NOTED = np.empty((0, 0)), np.empty((0, 0, 0)), np.empty(0)


class WeightsVanished(ValueError):
    """No particle can explain an observation, so the likelihood is estimated as zero."""


def _matrix(rows: int, columns: int) -> np.ndarray:
    return aligned(1, rows * columns)[0, : rows * columns].reshape(rows, columns)


class Run:
    """`options` has the fields of a particle method."""

    def __init__(self, dynamics: Dynamics, data: Observations, options: Any, key: Key) -> None:
        self.data, self.count = data, options.particles
        self._options, self._scheme = options, scheme_code(options.resampling)
        m, count, self.n = dynamics.states, self.count, len(data.values)
        check_memory("a particle filter", particles=count, numbers_each=2 * m + dynamics.shocks + 8)
        check_work("a particle filter", particles=count, times=self.n)
        if options.continuous and m > 1:
            raise ValueError(
                "a particle likelihood can be made continuous only for a scalar state, and this "
                f"model has {m}; use continuous=False"
            )
        logs, weights, carried, guesses = aligned(4, count)
        logs[:] = carried[:] = -np.inf
        sums = np.empty(6)
        matrices = (_matrix(rows, count) for rows in (m, m, dynamics.shocks + dynamics.spare))
        self._particles = Particles(*matrices, logs, weights, carried, guesses, sums)  # type: ignore[call-arg]
        self._room = workspace_for(count)
        always = options.threshold == 1
        self._quasi = quasi_for(m, dynamics.shocks, count, always) if options.qmc else INDEPENDENT
        self._sorter = quasi_for(1, 0, count) if options.continuous else INDEPENDENT
        self.restart(dynamics, key)

    def restart(self, dynamics: Dynamics, key: Key) -> None:
        """Begin anew in the same arrays, for dynamics of the same sizes."""
        if self.data.offset != dynamics.context.offset:
            dynamics = dynamics._replace(context=dynamics.context._replace(offset=self.data.offset))
        self.dynamics, self._key, self._terms = dynamics, key, np.empty(0)
        self._particles.sums[:] = 0.0, 0.0, 0.0, 0.0, self.count, 0.0
        # The paths of the states up to the time at which the filter takes over.
        self.first_paths = np.empty((0, dynamics.states, self.count))
        self._resumed_at, self._opening_term = 0, 0.0

    def resume(self, particles: np.ndarray, logs: np.ndarray, loglik: float, begin: int) -> None:
        """Go on from row `begin`, with the particles and log weights of the row before it."""
        cloud, self._resumed_at = self._particles, begin
        cloud.new[:], cloud.logs[: self.count], cloud.sums[LOGLIK] = particles, logs, loglik
        cloud.sums[:LOGLIK] = weigh(cloud.logs, cloud.weights, self.count)

    @property
    def log_weights(self) -> np.ndarray:
        return self._particles.logs[: self.count]

    @property
    def particles(self) -> np.ndarray:
        return self._particles.new

    @property
    def weights(self) -> np.ndarray:
        """The particles' weights, scaled to sum to one."""
        weights = self._particles.weights[: self.count]
        return weights / weights.sum()

    @property
    def ancestors(self) -> np.ndarray:
        return self._room.ancestors[: self.count]

    @property
    def ess(self) -> float:
        return float(self._particles.sums[ESS])

    @property
    def loglik(self) -> float:
        return float(self._particles.sums[LOGLIK])

    @property
    def least_ess(self) -> float:
        """The smallest effective sample size of the weights by which particles were selected."""
        return float(self._particles.sums[LEAST_ESS])

    @property
    def worst_time(self) -> int:
        return int(self._particles.sums[WORST_TIME])

    def finish(self, noted: tuple[np.ndarray, ...] = _NOT_NOTED) -> "Run":
        """`noted` gets each time's mean, covariance and effective sample size."""
        first, steps = self._initialise(), max(_BETWEEN_INTERRUPTS // self._particles.new.size, 1)
        if first and noted is not _NOT_NOTED:
            self.note(first - 1, noted)
        for begin in range(first, self.n, steps):
            self._advance(begin, min(begin + steps, self.n), noted)
        return self

    def note(self, t: int, noted: tuple[np.ndarray, ...]) -> None:
        mean, cov, ess = noted
        moments(self._particles.new, self._particles.weights, mean[t], cov[t])
        ess[t] = self.ess

    def terms(self) -> np.ndarray:
        """Finish, and give each time's term of the log-likelihood.

        States that are drawn jointly at the start share the term of the last of them.
        """
        self._terms = terms = np.zeros(self.n)
        self.finish()
        if len(self.first_paths):
            terms[len(self.first_paths) - 1] = self._opening_term
        return terms

    def steps(self) -> Iterator[int]:
        """Yields each time for which there is a cloud, once that is weighted."""
        first = self._initialise()
        if first and not self._resumed_at:
            yield first - 1
        for t in range(first, self.n):
            self._advance(t, t + 1)
            yield t

    def _initialise(self) -> int:
        """Gives the first time that is left to filter."""
        first = self._open()
        self._shifts = np.zeros(self.n if self._options.continuous else 0)
        if (later := self._shifts[max(first, 1) :]).size:
            generator(self._key, "continuous").random(out=later)
        return first

    def _open(self) -> int:
        if self._resumed_at or self.dynamics.first_paths is None:
            return self._resumed_at
        new, _, _, logs, weights, _, _, sums = self._particles
        self.first_paths, logs[: self.count] = self.dynamics.first_paths(
            key_from(self._key, "opening"), self.count, self._options.qmc
        )
        new[:] = self.first_paths[-1]
        sums[:LOGLIK] = weigh(logs, weights, self.count)
        sums[LOGLIK] = self._opening_term = sums[LOG_MEAN_WEIGHT]
        if not self.dynamics.look_ahead:
            sums[LEAST_ESS], sums[WORST_TIME] = sums[ESS], len(self.first_paths) - 1
        self._check(len(self.first_paths) - 1)
        return len(self.first_paths)

    def _advance(self, begin: int, end: int, noted: tuple[np.ndarray, ...] = _NOT_NOTED) -> None:
        d, threshold = self.dynamics, float(self._options.threshold)
        addresses = d.start, d.step, d.look_ahead
        records = d.context[:], self._particles[:], self._room[:], self._quasi[:]
        work = addresses, d.shocks, begin, end, self._scheme, threshold, self._key, records
        if self._options.continuous or noted is not _NOT_NOTED:
            self._check(walk(*work, self._terms, (self._shifts, self._sorter[:]), noted))
        else:
            self._check(advance(*work, self._terms))

    def _check(self, t: int) -> None:
        if self.loglik == -math.inf:
            raise WeightsVanished(
                f"every particle has zero weight at {self.data.place(t)}: none can explain that "
                "observation. Use more particles, or nm.Guided()"
            )
        if not math.isfinite(self.loglik):
            raise WeightsVanished(
                f"a particle's log weight is NaN or +inf at {self.data.place(t)}; check the "
                "model's functions and parameters"
            )
