"""NAIS on stretches of the data, where one importance sample of the whole would not serve.

The approximating model is close to the truth, and what it misses at one time has almost no bearing
on a time far away. So the weights need only span a few dozen steps: a filter then takes linear
time, and a likelihood keeps its precision however long the series.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nilometer.core.limits import check_count
from nilometer.core.method import Estimate, Moments
from nilometer.core.start_kinds import DIFFUSE, KNOWN
from nilometer.families.density import log_densities
from nilometer.methods.importance.approximating import ApproximatingModel
from nilometer.methods.importance.methods import NAIS, Stage
from nilometer.methods.linear.filters.filtering import whole_lanes
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.linear.problem import Problem

_BLOCK = 20
# The early quadratics are refitted whenever the data have grown by this factor, which keeps the
# work linear.
_REFIT = 1.3
# A refit also resets the likelihood if this share of its draws is effective.
_PRECISE = 0.3
# Fewer draws than this usually miss the rare large weights, and so show too small an error.
_TELLING = 2000


@dataclass(frozen=True)
class FixedLag(NAIS):
    """NAIS that filters in linear time, by weighting only the latest observations.

    Earlier ones enter through the approximating model, as a Gaussian prior for the state. That is
    an approximation, whose error a longer `lag` reveals. `smooth` is that of `NAIS`.

    Parameters
    ----------
    draws, nodes, antithetic
        As in `NAIS`.
    lag : int
        The weights span from this many steps to twice as many.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Model(nm.Trend(0.01, 1e-4), family=nm.Poisson())
    >>> model.filter([2, 3, 1, 4, 6], method=nm.FixedLag()).mean.shape
    (5, 2)
    """

    draws: int = 200
    lag: int = 40

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("lag", self.lag)

    def can(self, verb: str) -> bool:
        return verb in ("filter", "contributions") or super().can(verb)

    def _estimate(self, approximating: ApproximatingModel, key: Any) -> Estimate:
        found = super()._estimate(approximating, key)
        return found if self.draws >= _TELLING else found._replace(se=None)

    def _moments(self, approximating: ApproximatingModel, key: Any, rows: slice) -> Moments:
        found = super()._moments(approximating, key, rows)
        if self.draws >= _TELLING:
            return found
        return found._replace(loglik=found.loglik._replace(se=None), error_cov=None)

    def _stages(self, problem: Problem, key: Any, tight: bool, every: bool) -> Iterator[Stage]:
        whole, n, begin, offset, refitted = problem, len(problem.data.values), 0, 0.0, 0

        def from_start(end: int) -> tuple[ApproximatingModel | None, float | None]:
            """The model of all the data so far, and its log-likelihood if that is precise."""
            found = self._proper(whole.rows(slice(end)), tight, False)
            estimate = found and self._estimate(found, key)
            precise = estimate and (estimate.ess or 0.0) > _PRECISE * self.draws
            return found, estimate.value if estimate and precise else None

        for end in range(1, n + 1):
            moves_on = end < n and end % self.lag == 0 and end - begin >= 2 * self.lag
            if not (every or moves_on or end == n):
                continue
            window = self._proper(problem.rows(slice(begin, end)), tight, end == n)
            source, first = window, begin
            if window and begin and (end == n or (moves_on and end >= _REFIT * refitted)):
                found, loglik = from_start(end)
                source, first, refitted = found, 0, end
                if loglik is not None:
                    offset = loglik - self._estimate(window, key).value
            yield Stage(window, offset)
            if moves_on and window and source and (start := _prior(source, end - self.lag - first)):
                later = problem._replace(system=problem.system._replace(**start))
                if shorter := self._proper(later.rows(slice(end - self.lag, end)), tight, False):
                    offset += self._estimate(window, key).value - self._estimate(shorter, key).value
                    problem, begin = later, end - self.lag

    def _total(self, stage: Stage, key: Any) -> Estimate:
        assert stage.approximating is not None
        found = self._estimate(stage.approximating, key)
        return Estimate(found.value + stage.offset, None, found.ess) if stage.offset else found

    def _windowed(self, problem: Problem, key: Any, tight: bool) -> Estimate:
        *_, last = self._stages(problem, key, tight, every=False)
        return self._total(last, key)

    def _unguarded(self, problem: Problem, key: Any) -> float:
        return self._windowed(problem, key, tight=True).value

    def loglik(self, problem: Problem, key: Any) -> Estimate:
        if self._is_exact(problem):
            return super().loglik(problem, key)
        estimate = self._windowed(problem, key, tight=False)
        self._check_weights(estimate)
        return estimate


def _prior(window: ApproximatingModel, t: int) -> dict[str, Any] | None:
    """The start of a system at time t, given the pseudo-observations before it.

    It is None if a mixture of states is still diffuse, which a start cannot express.
    """
    ahead = Kalman().filter(Problem(window.system, window.data).rows(slice(t + 1)), None).predicted
    assert ahead is not None
    diffuse = np.zeros(ahead.mean.shape[1], bool)
    if ahead.unknown is not None and len(ahead.unknown) > t:
        square = ahead.unknown[t] @ ahead.unknown[t].T
        diffuse = square.diagonal() > 0.5
        if abs(square - np.diag(diffuse)).max() > 1e-9:
            return None
    return {
        "a1": ahead.mean[t] * ~diffuse,
        "P1": ahead.cov[t] * np.outer(~diffuse, ~diffuse),
        "start": np.where(diffuse, DIFFUSE, KNOWN),
    }


@dataclass(frozen=True)
class Blocked(NAIS):
    """A smooth stand-in for the likelihood of a particle filter, for a search to maximise.

    The mean of the product of all weights is taken to be that of a Markov chain of blocks: the
    product of the means over each pair of neighbours, over that of the means of the shared blocks.
    """

    draws: int = 1000
    roughness = 2e-7

    def _estimate(self, approximating: ApproximatingModel, key: Any) -> Estimate:
        width = whole_lanes(self.draws // 2)
        errors = approximating.smoother.signal_errors(approximating.system.Z, key, width)
        gaps = errors.reshape(-1, width)
        gaps = np.hstack([gaps, -gaps])
        signal, score, C, centre = (
            a.reshape(-1, 1)
            for a in (
                approximating.signal,
                approximating.score,
                approximating.C,
                approximating.log_density,
            )
        )
        logs = np.empty_like(gaps)
        log_densities(approximating.density, signal + gaps, logs)
        logs -= centre + gaps * (score - 0.5 * C * gaps)
        blocks = np.add.reduceat(logs, np.arange(0, len(logs), _BLOCK * len(logs) // len(errors)))
        if len(blocks) == 1:
            return Estimate(approximating.loglik + _log_means(blocks))
        correction = _log_means(blocks[1:] + blocks[:-1]) - _log_means(blocks[1:-1])
        return Estimate(approximating.loglik + correction)


def _log_means(logs: np.ndarray) -> float:
    """The sum, over the rows, of the log of the mean exponential."""
    top = logs.max(axis=1, keepdims=True)
    found = float(top.sum() + np.log(np.exp(logs - top).mean(axis=1)).sum())
    return found if found == found else -math.inf
