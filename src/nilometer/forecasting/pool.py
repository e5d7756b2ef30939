"""The members together: their forecasts are combined by averaging their quantiles.

That keeps the shape of a single forecast, where a mixture would be too wide (Lichtendahl,
Grushka-Cockayne and Winkler, 2013). Paths have those quantiles at each step, and are joined over
time by a Student's t copula with the correlations of the member with the largest weight.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, stdtr, stdtrit

from nilometer.core.limits import check_memory
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.forecasting.discovery import Found
from nilometer.forecasting.harmonics import Harmonics
from nilometer.forecasting.member import Filtered, Form, Known, Member
from nilometer.forecasting.periods import is_closed
from nilometer.forecasting.scales import Scale
from nilometer.forecasting.smoothing import Smoothing, partner
from nilometer.numerics.random import generator, key_from
from nilometer.results.forecast import Summary

# Whole numbers with a mean below this are forecast as whole numbers.
_SMALL_COUNT = 20
# The number of latest errors that are searched for a run that outdates a fit.
_RECENT = 24
# A run of errors outdates a fit if its sum exceeds this many standard deviations.
_SURPRISE = 3.0
# The mean age of the errors that measure recent volatility, unless the shortest period is longer.
_SPELL = 20
# In recent volatility, errors are clipped to this many standard deviations to resist spikes.
_SPIKE = 2.5
# Moments are sums over this many quantiles. Paths stop at the probability `_FARTHEST` in each tail,
# since the exponential of a Student's t has no mean.
_QUANTILES, _FARTHEST = 256, 1e-4


class Shift(NamedTuple):
    """A level shift at `step`, with the value observed there.

    It applies only to data that still have that value.
    """

    name: str
    step: int
    value: float

    @classmethod
    def at(cls, step: int, data: Observations) -> "Shift":
        time = step if data.index is None else str(data.index[step]).partition(" 00:00:00")[0]
        return cls(f"level_shifts.{time}", step, data.values[step, 0].item())

    def is_in(self, y: Array) -> bool:
        return self.step < len(y) and y[self.step] == self.value

    def regressor(self, y: Array) -> Array:
        return 1.0 * self.is_in(y) * (np.arange(len(y)) >= self.step)


class Pool(NamedTuple):
    """All that `Auto` learns from a series. It is plain data, which a saved fit can hold."""

    members: tuple[Member, ...]
    intermittent: bool
    # The usual value and the range of each regressor, by the name of its state.
    regressors: dict[str, tuple[float, float]]
    # The periods that were left out, since the data are too short for them.
    unused: tuple[float, ...]
    smoothing: Smoothing | None = None
    found: Found = Found()
    shifts: tuple[Shift, ...] = ()
    # The number of time steps that were learnt from.
    steps: int | None = None

    @classmethod
    def of(cls, plain: Any) -> "Pool":
        """Rebuild a pool from the nested tuples of a saved fit."""
        members = (
            Member(Form(Scale(*scale), Harmonics(*waves), *more), *rest)
            for (scale, waves, *more), *rest in plain[0]
        )
        pool = cls(tuple(member.checked() for member in members), *plain[1:])
        pool = pool._replace(
            found=Found.of(pool.found), shifts=tuple(map(Shift._make, pool.shifts))
        )
        return pool._replace(smoothing=pool.smoothing and Smoothing(*pool.smoothing).checked())

    @property
    def periods(self) -> tuple[float, ...]:
        return self.members[0].form.periods

    @property
    def shift_names(self) -> list[str]:
        return [shift.name for shift in self.shifts]

    def is_outdated(self, members: list[Filtered]) -> bool:
        """Whether the latest values, which came after the fit, keep to one side of their forecasts.
        No single error is enough, since it may be a spike.
        """
        if self.steps is None or len(members[0].z) <= self.steps:
            return False
        errors = residuals(members)
        if not (new := np.isfinite(errors[self.steps :]).sum()):
            return False
        # Raise the threshold for a long series, in which large runs are more common.
        errors = errors[np.isfinite(errors)]
        limit = _SURPRISE + max(1.2 * np.log10(len(errors) / 100), 0)
        errors = errors[-min(new + 3, _RECENT) :].clip(-limit, limit)
        sums, at = np.r_[0, errors.cumsum()], np.arange(len(errors) + 1)
        # Each run that ends at a new value, against the standard deviation of its sum.
        lengths = at[-new:, None] - at
        runs = abs(sums[-new:, None] - sums) / np.sqrt(lengths.clip(1))
        return bool((runs[lengths > 1] > limit).any())

    def filtered(self, y: Array, known: Known) -> list[Filtered]:
        """Filter `y` by each member whose transform admits its values, the largest weight first."""
        return ranked([Filtered.of(m, y, known) for m in self.members if m.form.scale.takes(y)])


def ranked(members: list[Filtered]) -> list[Filtered]:
    """The members in order of falling weight, with the weights scaled to sum to one."""
    total = sum(found.member.weight for found in members)
    members = sorted(members, key=lambda found: -found.member.weight)
    return [found.weighing(found.member.weight / total) for found in members]


def residuals(members: list[Filtered]) -> Array:
    """The members' standardised one-step errors, averaged."""
    return np.sum([f.member.weight * np.divide(*f.one_step()) for f in members], axis=0)


def log_densities(members: list[Filtered], y: Array) -> Array:
    """The log one-step predictive density of each value under the mixture of the members, or zero
    where a member has none.
    """
    terms = []
    for found in members:
        (errors, sd), df = found.one_step(), found.freedom
        constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(np.pi * df) / 2
        density = constant - np.log(sd) - (df + 1) / 2 * np.log1p((errors / sd) ** 2 / df)
        terms.append(density + found.member.form.scale.log_slope(y) + np.log(found.member.weight))
    spent = np.isnan(terms).any(axis=0)
    return np.where(spent, 0.0, np.logaddexp.reduce(np.nan_to_num(terms)))


def _lately(errors: Array, period: float) -> float:
    """The factor by which recent volatility scales the intervals.

    It is the square root of the recent standardised errors' root mean square, since volatility
    reverts to its mean.
    """
    errors = errors[np.isfinite(errors)].clip(-_SPIKE, _SPIKE)[::-1]
    weights = np.exp(-np.arange(len(errors)) / max(period, _SPELL))
    return float(((weights @ errors**2 + 2) / (weights.sum() + 2)) ** 0.25)


def _closed_steps(
    y: Array, past: Known, ahead: Known, periods: tuple[float, ...]
) -> tuple[Array, Array]:
    """Whether each past step is in a closed season, and the positions of those ahead that are.

    A step whose regressors go beyond those of all the closed steps may be a first opening.
    """
    clock = np.r_[past.clock, ahead.clock]
    before, after = np.split(is_closed(y, past.clock, periods, clock), [len(y)])
    seen, later = past.X[before & (y == 0)], ahead.X
    is_usual = (later >= seen.min(0, initial=np.inf)) & (later <= seen.max(0, initial=-np.inf))
    return before, np.flatnonzero(after & is_usual.all(axis=1))


def _when_open(errors: Array, closed: Array) -> float:
    """The factor by which errors in the open seasons exceed those of all seasons together."""
    squares, is_known = errors**2, np.isfinite(errors)
    if not (closed.any() and (own := squares[is_known & ~closed]).any()):
        return 1.0
    return max(float(np.sqrt(own.mean() / squares[is_known].mean())), 1.0)


@lru_cache(256)
def _grid(freedom: int) -> Array:
    return stdtrit(freedom, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)


class Outlook:
    """The distribution of the next values. It is also the sampler of their paths."""

    _shifts = _closed = np.empty(0, int)

    def __init__(
        self, pool: Pool, members: list[Filtered], y: Array, past: Known, known: Known
    ) -> None:
        seen = y[~np.isnan(y)]
        self._heaviest, self._known = members[0].at_end(), known
        # A shift that lies beyond these data, or that they do not show, is marked by −1.
        self._shifts = np.array([s.step if s.is_in(y) else -1 for s in pool.shifts], int)
        self._parts: list[tuple[Any, Scale, Array, Array]] = [
            (f.member.weight, f.member.form.scale, *f.forecast(known, self._shifts))
            for f in members
        ]
        freedom = members[0].freedom
        if pool.smoothing:
            which = partner(members)
            found, (_, scale, _, implied) = members[which], self._parts[which]
            steady = found.forecast(known)[1] if self._shifts.size else implied
            share, mean, sd, tails = pool.smoothing.forecast(found, y, past, known, steady)
            # The backtest sets the width for all members, since it has measured the errors that
            # the models only imply. It takes the level shifts as known, so their share is added.
            sd = np.sqrt(sd**2 + (implied**2 - steady**2))
            ratio = np.where(share > 0, (sd + 1e-150) / (implied + 1e-150), 1.0)
            rest = 1 - share[:, None]
            self._parts = [(p[0] * rest, p[1], p[2], p[3] * ratio) for p in self._parts]
            self._parts.append((share[:, None], scale, mean, sd))
            freedom = min(freedom, tails)
        closed, self._closed = _closed_steps(y, past, known, pool.periods)
        errors = residuals(members)
        width = _lately(errors, min(pool.periods, default=1))
        if not pool.smoothing:  # The smoothing member's backtest gives a width for each season.
            width *= _when_open(errors, closed)
        self._parts = [(*part[:3], part[3] * width) for part in self._parts]
        self._freedom = max(round(freedom), 1)
        self._floor = 0.0 if seen.min() >= 0 else -np.inf
        self._whole = not self._floor and seen.mean() < _SMALL_COUNT and not (seen % 1).any()
        self._sizes = np.sort(seen[seen > 0]) if pool.intermittent and not self._floor else seen[:0]
        # Keep the rate of demand positive once any demand has been seen.
        self._least_rate = self._sizes.sum() / len(seen) / len(seen)

    @property
    def point(self) -> str:
        """Which point forecast to give.

        For small counts and intermittent data it is the "mean", since their median is coarse and
        often zero.
        """
        return "mean" if self._whole or self._sizes.size else "median"

    def _continuous(self, t: Array) -> Array:
        values = np.sum(
            [
                weight * np.maximum(scale.inverse(mean[:, None] + sd[:, None] * t), self._floor)
                for weight, scale, mean, sd in self._parts
            ],
            axis=0,
        )
        values[self._closed] = 0.0
        return values

    def _rate(self) -> Array:
        rate = np.maximum(self._continuous(np.zeros(1)), self._least_rate)
        rate[self._closed] = 0.0
        return rate

    def quantiles(self, t: Array) -> Array:
        """(steps, values): the predictive quantiles that match the Student t quantiles `t`."""
        if not (sizes := self._sizes).size:
            values = self._continuous(t)
        else:
            # A value is zero or one of the past sizes, with the chance that gives the right mean.
            chance = self._rate() / sizes.mean()
            place = 1 - stdtr(self._freedom, -t) / chance.clip(1e-100, 1)
            picks = (place * len(sizes)).clip(0, len(sizes) - 1).astype(int)
            values = np.where(place > 0, sizes[picks], 0.0) * np.maximum(chance, 1)
        return np.rint(values) if self._whole else values

    def summary(self, level: float) -> Summary:
        tail = stdtrit(self._freedom, (1 + level) / 2)
        values = self.quantiles(np.r_[-tail, 0.0, tail, _grid(self._freedom)])
        (lower, median, upper), grid = values.T[:3], values[:, 3:]
        point, variance = median, grid.var(axis=1)
        if self._sizes.size:
            point = self._rate()[:, 0]
            variance = np.maximum(variance, point * (self._sizes.mean() - point))
        elif self._whole:
            point = self._continuous(_grid(self._freedom)).mean(axis=1)
        parts = point, variance, lower, upper, np.zeros_like(point), median
        return Summary(*(np.array(part)[:, None] for part in parts))

    def __call__(self, draws: int, seed: int) -> Array:
        steps, rng = len(self._known.steps), generator(key_from(seed), "ahead")
        check_memory("joint paths", steps=steps, other_steps=steps, copies=8)
        cov = self._heaviest.covariance(self._known, self._shifts) + 1e-300 * np.eye(steps)
        sd = np.sqrt(cov.diagonal())
        root = np.linalg.cholesky(cov / sd / sd[:, None] + 1e-8 * np.eye(steps))
        t = root @ rng.standard_normal((steps, draws))
        t /= np.sqrt(rng.chisquare(self._freedom, draws) / self._freedom)
        bound = -stdtrit(self._freedom, _FARTHEST)
        return self.quantiles(t.clip(-bound, bound))[:, None]
