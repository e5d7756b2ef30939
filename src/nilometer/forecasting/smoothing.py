"""The member for long cycles: smoothed profiles, judged by their errors at each horizon.

Its models (`profiles`) are found by the cross-entropy method, and have weights of their own for
each horizon of a `backtest`. The same errors set its share of the pool, against the structural
member on its scale, and the width of its intervals by horizon and by season.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from nilometer.core.types import Array
from nilometer.forecasting import bank, profiles
from nilometer.forecasting.backtest import Backtest, horizons_to, interpolation
from nilometer.forecasting.harmonics import seasons_on_clock
from nilometer.forecasting.member import Filtered, Known, clipped_mean
from nilometer.forecasting.search import Normal, tempered
from nilometer.numerics.lanes import WIDTH

# Exponential smoothing joins the pool only if a period is longer than this.
_LONG = 12
# Exponential smoothing needs data that span this many of the shortest cycles.
_LEAST_CYCLES = 8
# Values that lie further back than this many of the longest profile's cycles, and than this many
# steps, are not smoothed.
_CYCLES, _STEPS = 30, 2500
_ROUNDS, _MODELS, _KEPT = 4, 160, 96
# The weights at each horizon are worth at least this many models.
_LEAST_EFFECTIVE = 8
# The fewest errors by which a horizon is judged.
_LEAST_ERRORS = 20
# The least degrees of freedom of the intervals, however heavy the tails of the errors.
_LEAST_FREEDOM = 5


class _Series:
    """The latest values on a member's scale, less its estimate of the effects of regressors.
    `later` is the clock of the steps that are to be forecast after them.
    """

    def __init__(self, found: Filtered, y: Array, known: Known, later: Array) -> None:
        form = found.member.form
        self.periods, self.cycle = form.periods[:2], round(form.periods[:2][-1])
        seen = np.flatnonzero(~np.isnan(y))
        self.begin = int(seen[seen > seen[-1] - max(_CYCLES * self.cycle, _STEPS)][0])
        self.z = (form.scale.forward(y) - known.X @ found.coefficients)[self.begin :]
        self.clock = known.clock[self.begin :]
        self._posed = profiles.pose(self.z, np.r_[self.clock, later], self.periods)
        # The first cycle gives the profiles, and the second lets them settle.
        self.span = int(seen[-1]) + 1 - self.begin
        self.settled = max(min(2 * self.cycle, (self.cycle + self.span) // 2), self.cycle)

    def backtest(self, horizons: Array) -> Backtest:
        return Backtest.of(~np.isnan(self.z), self.settled, self.cycle, horizons)

    def predict(self, points: Array, origins: Array, horizons: Array) -> Array:
        models = profiles.Smoothers.at(points, self.periods)
        return profiles.predict(models, self._posed, origins, horizons)

    def errors(self, points: Array, test: Backtest) -> Array:
        """The forecast errors, (horizons, origins, models).

        Entries of zero weight are meaningless.
        """
        found = self.predict(points, test.origins, test.horizons)
        return np.subtract(np.nan_to_num(self.z[test.targets])[:, :, None], found, out=found)


class Smoothing(NamedTuple):
    points: Array  # (dimensions, models), in the unit cube
    horizons: Array
    probabilities: Array  # (horizons, models)
    shares: Array  # its share of the pool's weight at each horizon

    def checked(self) -> "Smoothing":
        """The kernel checks no bounds, so a member from a file must have the right shapes."""
        rows, count = np.shape(self.probabilities)
        shapes = np.shape(self.points), np.shape(self.horizons), np.shape(self.shares)
        if shapes != ((profiles.DIMENSIONS, count), (rows,), (rows,)) or count % WIDTH:
            raise ValueError("the smoothed profiles of the pool have the wrong number of models")
        if self.horizons.dtype.kind != "i" or self.horizons.min() < 1:
            raise ValueError("the horizons of the pool are not numbers of steps")
        return self

    def forecast(
        self, found: Filtered, y: Array, past: Known, ahead: Known, growth: Array
    ) -> tuple[Array, Array, Array, float]:
        """This member's weight, mean and standard deviation at each step, on the scale of `found`,
        and the degrees of freedom of a t, from the errors' kurtosis. Beyond the last horizon the
        standard deviation grows as `growth` does.
        """
        series, steps = _Series(found, y, past, ahead.clock), len(ahead.steps)
        test = series.backtest(self.horizons)
        if test.effective.min() < _LEAST_ERRORS / 4:  # an update has brought a long gap
            return np.zeros(steps), np.zeros(steps), np.zeros(steps), np.inf
        # Missing values at the end put each step further from the last that was seen.
        lead = len(series.z) - series.span
        carry = interpolation(self.horizons, lead + steps)[lead:]
        origin, horizons = np.array([len(series.z) - 1]), np.arange(1, steps + 1)
        each = series.predict(self.points, origin, horizons)[:, 0]
        mean = (each * (carry @ self.probabilities)).sum(axis=1) + ahead.X @ found.coefficients

        squares = _averaged(series.errors(self.points, test), self.probabilities) ** 2
        pairs = zip(squares, test.weights, strict=True)
        by_horizon = np.array([clipped_mean(*pair) for pair in pairs]) + 1e-300
        by_season = _by_season(squares / by_horizon[:, None], test, series)
        variance = carry @ by_horizon * by_season[seasons_on_clock(ahead.clock, series.periods[0])]
        last = int(np.clip(self.horizons[-1] - lead - 1, 0, steps - 1))
        variance[last:] *= np.maximum(growth[last:] / (growth[last] + 1e-300), 1) ** 2
        sd, ratios = (
            np.sqrt(variance + found.effect_variance(ahead.X)),
            squares / by_horizon[:, None],
        )
        ratios = ratios[test.weights > 0].clip(1e-12, 4.0**2)
        excess = (ratios**2).mean() / ratios.mean() ** 2 - 3
        # Use fewer degrees of freedom than a t's 4 + 6 / excess kurtosis, since large errors
        # cluster.
        return carry @ self.shares, mean, sd, max(4 + 2 / max(excess, 1e-3), _LEAST_FREEDOM)


def partner(members: Sequence[Filtered]) -> int:
    """The position of the member whose scale the profiles use: the one nearest to a square root."""
    return int(np.argmin([abs(found.member.form.scale.power - 0.5) for found in members]))


def _averaged(errors: Array, probabilities: Array) -> Array:
    return (errors @ probabilities[:, :, None])[:, :, 0]


def _by_season(squares: Array, test: Backtest, series: _Series) -> Array:
    """The variance in each season of the shortest period, relative to the mean of all. It is
    smoothed over a twenty-fourth of the cycle, and drawn towards that mean by the share of the
    seasons' differences that chance would explain.
    """
    size = round(period := series.periods[0])
    seasons, places = seasons_on_clock(series.clock[test.targets], period).ravel(), np.arange(size)
    near = np.fft.rfft(np.exp(-0.5 * (np.minimum(places, size - places) * 24 / size) ** 2))
    sums, weights = (
        np.fft.irfft(np.fft.rfft(np.bincount(seasons, values.ravel(), size)) * near, size)
        for values in (test.weights * np.sqrt(squares), test.weights)
    )
    usual, prior = sums.sum() / weights.sum() + 1e-150, 0.1 * weights.mean()
    apart = (sums / usual + prior) / (weights + prior) - 1
    # The errors of forecasts for one time are much alike, and so count as one.
    by_time = np.bincount(test.targets.ravel(), test.weights.ravel())
    count = by_time.sum() ** 2 / (by_time @ by_time) * near[0].real / size
    chance = (np.pi / 2 - 1) / count  # the relative variance of a mean absolute error
    relative = (1 + apart * (1 - chance / max(apart.var(), chance))) ** 2
    return 0.1 + 0.9 * relative / np.average(relative, weights=weights.clip(0))


def find_smoothing(members: Sequence[Filtered], y: Array, known: Known) -> Smoothing | None:
    """Fit the member of smoothed profiles. None unless the series has enough long cycles."""
    found = members[partner(members)]
    form = found.member.form
    if form.intermittent or max(form.periods, default=1) <= _LONG:
        return None
    if np.ptp(np.flatnonzero(~np.isnan(y))) + 1 < _LEAST_CYCLES * form.periods[0]:
        return None
    series = _Series(found, y, known, known.clock[:0])
    test = series.backtest(horizons_to(min(form.periods[-1], (series.span - series.settled) / 3)))
    if test.effective.min() < _LEAST_ERRORS:
        return None
    points, probabilities = _search(series, test)
    ours = _averaged(series.errors(points, test), probabilities)
    origins, Z = series.begin + test.origins, form.loadings(known)[0]
    theirs = bank.predict(
        found.bank, found.z, Z, origins, test.horizons, found.member.probabilities
    )
    theirs = np.nan_to_num(found.z[series.begin + test.targets]) - theirs
    return Smoothing(points, test.horizons, probabilities, _shares(ours, theirs, test, series))


def _search(series: _Series, test: Backtest) -> tuple[Array, Array]:
    proposal, scores, losses = Normal.standard(profiles.DIMENSIONS), [], []
    for done in range(_ROUNDS):
        scores.append(proposal.spread(done * _MODELS, _MODELS))
        losses.append(test.log_losses(series.errors(ndtr(scores[-1]), test)))
        rows = -series.span * np.hstack(losses)
        p = np.array([tempered(row, 0.0, _LEAST_EFFECTIVE)[0] for row in rows])
        proposal = Normal.around(np.hstack(scores), p.mean(axis=0))
    kept = np.argsort(-p.max(axis=0), kind="stable")[:_KEPT]
    return ndtr(np.hstack(scores)[:, kept]), p[:, kept] / p[:, kept].sum(axis=1, keepdims=True)


def _shares(ours: Array, theirs: Array, test: Backtest, series: _Series) -> Array:
    """The weight of `ours` against `theirs` at each horizon: its posterior mean under Laplace
    errors and a uniform prior. Errors whose horizons overlap, within a cycle, count as one.
    """
    grid = np.linspace(0, 1, 21)
    losses = test.log_losses(theirs[:, :, None] + (ours - theirs)[:, :, None] * grid)
    stride = test.origins[1] - test.origins[0]
    overlap = np.maximum(np.minimum(test.horizons, series.periods[0]) / stride, 1)
    posterior = np.exp((test.effective / overlap)[:, None] * (losses.min(1)[:, None] - losses))
    return posterior @ grid / posterior.sum(axis=1)
