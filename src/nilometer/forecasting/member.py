"""One member of the pool: on one scale, an average over models by their posterior probability."""

from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.forecasting import prior
from nilometer.forecasting.bank import Bank, Run, error_covariance, first_value, run
from nilometer.forecasting.harmonics import Harmonics
from nilometer.forecasting.prior import DRIFT, FIRST_WAVE, LEVEL, SLOPE
from nilometer.forecasting.scales import Scale
from nilometer.numerics.lanes import WIDTH

# The discount factor per cycle for an error's weight in the scale of the intervals.
_SCALE_MEMORY = 0.85
# In the scale of the intervals, no error counts as more than this many standard deviations.
_LARGEST = 4.0
# Trend uncertainty raises a variance by this share for each standard deviation the trend moves.
_DOUBT = 0.75
# The most that trend uncertainty adds, as a multiple of the variance.
_MOST_DOUBT = 4.0
# The share of a forecast's standard deviation by which `_restraint` may move it.
_RESTRAINT = 0.3


# A variance that grows faster than the horizon to the power _STEADY is multiplied by the excess
# ratio, up to _SWINGS, to allow for long swings.
_STEADY, _SWINGS = 0.9, 3.0
_NO_SHIFTS = np.empty(0, int)


class Known(NamedTuple):
    """What is known of each time step beforehand: its place on the calendar, and its regressors."""

    steps: Array  # counted from the first value
    clock: Array
    X: Array

    def rows(self, rows: slice) -> "Known":
        return Known(*(a[rows] for a in self))


class Form(NamedTuple):
    """What the models of a member have in common."""

    scale: Scale
    waves: Harmonics
    periods: tuple[float, ...]
    intermittent: bool
    effect: Array | float  # the prior variance of each regression coefficient

    def bank(self, points: Array, regressors: int) -> Bank:
        choices = prior.choices(points, self.periods, self.intermittent)
        return prior.bank_of(choices, self.waves, regressors, self.effect)

    def loadings(self, known: Known) -> tuple[Array, Array]:
        """Z, and the fixed seasonal effect."""
        ones, waves = np.ones((len(known.steps), DRIFT)), self.waves.loadings(known.clock)
        Z = np.ascontiguousarray(np.column_stack([ones, known.steps, waves, known.X]))
        return Z, self.waves.fixed(known.clock, self.periods)

    def posed(self, y: Array, known: Known) -> tuple[Array, Array]:
        """The series and the loadings, as the bank of filters takes them."""
        Z, fixed = self.loadings(known)
        return self.scale.forward(y) - fixed, Z

    def recency(self, times: Array, keep: float) -> Array:
        """Weights that fall by the factor `keep` for each cycle back in time.

        A cycle is the longest period, or a twentieth of the data if that is longer.
        """
        cycle = max(*self.periods, 1.0, len(times) / 20)
        return keep ** ((times[-1] - times) / cycle)


def informative(z: Array, F: Array) -> Array:
    """The times whose errors count in the likelihood: observed, and past the vague start."""
    return np.flatnonzero(~np.isnan(z) & (F[:, 0] < prior.VAGUE / 100))


class Member(NamedTuple):
    form: Form
    points: Array  # (dimensions, models), in the prior's cube
    probabilities: Array
    weight: float

    def checked(self) -> "Member":
        """The kernel checks no bounds, so a member from a file must have the right shapes."""
        count = len(self.probabilities)
        if np.shape(self.points) != (prior.DIMENSIONS, count) or count % WIDTH:
            raise ValueError("a member of the pool has the wrong number of models")
        return self


class Filtered(NamedTuple):
    """A member, run over a series."""

    member: Member
    bank: Bank
    z: Array
    run: Run
    times: Array  # the times whose errors are informative
    variances: Array  # the scale of each model
    freedom: float  # the number of errors that those scales are worth

    @classmethod
    def of(cls, member: Member, y: Array, known: Known) -> "Filtered":
        form = member.form
        bank, (z, Z) = form.bank(member.points, known.X.shape[1]), form.posed(y, known)
        found = run(bank, z, Z)
        # With no errors, only the size of the values can set the scale.
        if not (times := informative(z, found.F)).size:
            return cls(member, bank, z, found, times, np.full(len(bank.H), 0.1), 1.0)
        weights = form.recency(times, _SCALE_MEMORY)
        squares = (z[times, None] - found.mean[times]) ** 2 / found.F[times]
        weights /= weights.sum()
        variances = weights @ squares if form.intermittent else clipped_mean(squares, weights)
        return cls(member, bank, z, found, times, variances, 1 / (weights @ weights))

    def weighing(self, weight: float) -> "Filtered":
        return self._replace(member=self.member._replace(weight=weight))

    @property
    def end(self) -> int:
        """The time step that follows the data, counted from the first value."""
        return len(self.z) - first_value(self.z)

    @property
    def likeliest(self) -> int:
        return int(self.member.probabilities.argmax())

    @property
    def _first_effect(self) -> int:
        return FIRST_WAVE + len(self.member.form.waves.frequency)

    @property
    def coefficients(self) -> Array:
        return self.run.a[self._first_effect :] @ self.member.probabilities

    def effect_variance(self, X: Array) -> Array:
        """The variance of the estimated regression effect at each row of X."""
        m, k = len(self.run.a), self._first_effect
        P, (rows, columns) = np.empty((m, m)), np.tril_indices(m)
        packed = self.run.P @ (self.member.probabilities * self.variances)
        P[rows, columns] = P[columns, rows] = packed
        return np.maximum((X @ P[k:, k:] * X).sum(axis=1), 0)

    def at_end(self) -> "Filtered":
        """All that a forecast needs, without the arrays that grow with the data."""
        nothing = np.empty((0, 0))
        return self._replace(run=Run(nothing, nothing, nothing, self.run.a, self.run.P))

    def _mixed(self, found: Run) -> tuple[Array, Array]:
        p = self.member.probabilities
        mean = found.mean @ p
        return mean, found.F @ (p * self.variances) + (found.mean - mean[:, None]) ** 2 @ p

    def one_step(self) -> tuple[Array, Array]:
        """The error and its standard deviation at each time, with NaN where it tells nothing."""
        (mean, variance), errors = self._mixed(self.run), np.full(len(self.z), np.nan)
        errors[self.times] = (self.z - mean)[self.times]
        return errors, np.sqrt(variance + 1e-300)

    def _ahead(self, known: Known) -> tuple[Run, Array, Array]:
        Z, fixed = self.member.form.loadings(known)
        return run(self.bank, np.full(len(Z), np.nan), Z, self.run), Z, fixed

    def trend(self, steps: Array) -> Array:
        """The trend that is expected at these time steps, from the last of the data on."""
        a, ahead = self.run.a, (steps - self.end)[:, None]
        trends = a[LEVEL] + a[SLOPE] * self.bank.T[SLOPE] ** ahead + a[DRIFT] * steps[:, None]
        return trends @ self.member.probabilities

    def _onward(self, known: Known) -> Array:
        """The trend at the last time of the data, and at each step after it."""
        return self.trend(np.r_[known.steps[0] - 1, known.steps])

    def forecast(self, known: Known, shifts: Array = _NO_SHIFTS) -> tuple[Array, Array]:
        """The centre and the standard deviation on the member's scale. `shifts` are the time steps
        of the level shifts, whose regressors come last.
        """
        (found, _, fixed), scale = self._ahead(known), self.member.form.scale
        (mean, variance), trend = self._mixed(found), self._onward(known)
        if scale.shift == 0:
            most = _RESTRAINT * np.sqrt(variance)
            mean = mean + np.clip(_restraint(trend, scale.power), -most, most)
        return mean + fixed, np.sqrt(variance + self._unmodelled(trend, variance, shifts))

    def covariance(self, known: Known, shifts: Array = _NO_SHIFTS) -> Array:
        """The covariance matrix of the forecast errors over the steps ahead."""
        (found, Z, _), p = self._ahead(known), self.member.probabilities
        mean, variance = self._mixed(found)
        apart = found.mean - mean[:, None]
        doubt = np.sqrt(self._unmodelled(self._onward(known), variance, shifts))
        within = error_covariance(self.bank, self.run, Z, p * self.variances)
        return within + (apart * p) @ apart.T + np.outer(doubt, doubt)

    def _unmodelled(self, trend: Array, variance: Array, shifts: Array) -> Array:
        """The forecast variance added for what the models omit, fully correlated over steps."""
        ahead = np.arange(1, len(variance) + 1)
        added = _doubt(trend, variance)
        if self.member.form.periods == (4,):
            # Variance that grows faster than a random walk's comes from swings that last for
            # years. A sample of quarters holds few of those, and so understates them.
            faster = (variance + added) / (variance[0] * ahead**_STEADY + 1e-300)
            added = added + (variance + added) * (faster.clip(1, _SWINGS) - 1)
        if shifts.size and self.times.size:
            # Further shifts may come, some too small to be found, and a new one may not last.
            squares = self.coefficients[-len(shifts) :] ** 2 * (shifts >= 0)
            ages = len(self.z) - shifts
            weights = self.member.form.recency(self.times, _SCALE_MEMORY)
            rates = np.interp(shifts, self.times, weights / weights.sum())
            sizes = np.minimum(squares, _LARGEST**2 * variance[0])
            added = added + ahead * (2 * rates @ sizes + (squares / ages**2).sum() / (ahead + 2))
        return added


def clipped_mean(squares: Array, weights: Array) -> Array:
    """The weighted mean of squares, each clipped at a multiple of that mean.

    The iteration starts from below, since one huge error would otherwise raise the limit above
    itself.
    """
    mean = (weights @ np.sqrt(np.sqrt(squares))) ** 4 * 2
    for _ in range(3):
        mean = weights @ np.minimum(squares, _LARGEST**2 * mean)
    return mean


def _doubt(trend: Array, variance: Array) -> Array:
    """The forecast variance added because the trend may turn.

    Trends seldom turn, so the added standard deviation grows more slowly than the trend's forecast
    change. A cap relative to the model's own variance keeps the intervals narrow for a series that
    has followed a line closely.
    """
    move = abs(trend[1:] - trend[0])
    return np.minimum(_DOUBT * move * np.sqrt(variance), _MOST_DOUBT * variance)


def _restraint(trend: Array, power: float) -> Array | float:
    """What to add to a trend of positive data so that, in their units, it rises along a line and
    falls by a constant percentage. `trend` begins with its present value.
    """
    if (base := 1 + power * trend[0]) <= 0:
        return 0.0
    growth = (trend[1:] - trend[0]) / base
    logs = np.where(growth > 0, np.log1p(growth.clip(0)), growth)
    return base * ((np.expm1(power * logs) / power if power else logs) - growth)
