"""The one search for calendar effects and outliers, behind `Auto` and `seasonal_adjustment`.

It is a regression with airline noise, on the scale that suits the data. Months and quarters are
tested for trading days, leap years and Easter. Weeks and days are tested for holidays and days of
the month, and so are the daily means of shorter steps. Outliers are then found by refitting.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from nilometer.components.base import Component
from nilometer.components.calendar_effects import Easter, Holidays, TradingDays
from nilometer.core.lazy import pd
from nilometer.core.types import Array
from nilometer.data.cycles import cycles_of
from nilometer.data.observations import Observations, observe
from nilometer.estimation import outliers
from nilometer.estimation.outliers import Event
from nilometer.estimation.whitening import LeastSquares
from nilometer.forecasting.airline import Airline, on_best_scale
from nilometer.forecasting.calendars import Effect, Tests
from nilometer.forecasting.countries import Verdict, detect_country, split

# Only this many of the last steps, or days, are searched.
_WINDOW = 2200
# The longest seasonal period that the noise model can have.
_LONGEST = 24
# The number of fixed harmonics that stand for a longer period.
_WAVES = 12
_LEAST_FREEDOM, _FEW = 10, 5


class Found(NamedTuple):
    """What the search found. It is plain data, which a saved fit can hold."""

    effects: tuple[Effect, ...] = ()
    events: tuple[Event, ...] = ()
    decay: float = outliers.DECAY  # that of a temporary change
    power: float = 1.0  # that of the Box–Cox scale of the search
    # The step, "month", "week" or "day", at which the calendar was tested.
    tested: str | None = None
    # If the series keeps holidays and no country was named, the one that fits best.
    likeliest_country: str | None = None
    # The range of time steps in which the search has ruled out further events.
    cleared: tuple[int, int] = (0, 0)

    @classmethod
    def of(cls, plain: Any) -> "Found":
        effects, events, *rest = plain
        return cls(tuple(Effect(*e) for e in effects), tuple(Event(*e) for e in events), *rest)

    @property
    def components(self) -> tuple[Component, ...]:
        return _components(self.effects)

    @property
    def has_holidays(self) -> bool:
        return any(effect.kind == "DaysOff" for effect in self.effects)


@lru_cache(64)
def _components(effects: tuple[Effect, ...]) -> tuple[Component, ...]:
    return tuple(effect.component for effect in effects)


def check_country(country: Any) -> str | None:
    """A code such as "US" or "DE-BY", in its standard form."""
    if country is None:
        return None
    if not isinstance(country, str):
        raise TypeError(f"country must be a code such as 'US' or 'DE-BY', not {country!r}")
    code, region = split(country)
    region = region.upper() if region and len(region) <= 3 else region
    return "-".join(filter(None, (Holidays(code, region).country, region)))


class _View(NamedTuple):
    """The series as it is searched, with the step of the data at which each of its rows lies."""

    data: Observations
    X: Array
    periods: tuple[float, ...]
    steps: Array | None


def _cycles(data: Observations) -> dict[str, float]:
    return {} if data.index is None else cycles_of(data.index, data.axis.calendar) or {}


def _by_day(data: Observations, X: Array, is_daily: bool) -> _View:
    """The mean of each day of the calendar. A day that lacks many of its values is missing."""
    from nilometer.data.calendars import wall_clock

    is_period = isinstance(data.index, pd.PeriodIndex)
    times = data.index.to_timestamp() if is_period else wall_clock(data.index)
    seen = np.flatnonzero(~np.isnan(data.values[:, 0]))
    frame = pd.DataFrame(np.column_stack([data.values[seen], seen, X[seen]]), times[seen])
    days = frame.resample("D")
    means, counts = days.mean().iloc[-_WINDOW:], days.size().iloc[-_WINDOW:]
    y = means[0].where(counts >= 0.9 * counts.groupby(counts.index.day_of_week).transform("median"))
    periods = (7.0, 365.25)[: 1 + (len(y) >= 1.5 * 365.25)]
    steps = means[1].fillna(-1).to_numpy(int) if is_daily else None
    return _View(observe(y), np.nan_to_num(means.to_numpy()[:, 2:]), periods, steps)


def _waves(periods: Sequence[float], n: int) -> Array:
    harmonics = [k / p for p in periods for k in range(1, min(_WAVES, int((p - 1) / 2)) + 1)]
    angles = 2 * np.pi * np.outer(np.arange(n), harmonics)
    return np.hstack([np.cos(angles), np.sin(angles)])


def discover(
    data: Observations,
    X: Array,
    periods: tuple[float, ...],
    country: str | None = None,
    given: Sequence[Component] = (),
    powers: Sequence[float] = (0.0, 0.5, 1.0),
    calendar: bool = True,
    events: bool = True,
) -> Found:
    """Search a series, given the regressors X of the components that it has already."""
    cycles = _cycles(data)
    day, year = cycles.get("day", 0), cycles.get("year", 0)
    step = "day" if day >= 1 else "week" if year > 50 else "month" if year in (4, 6, 12) else None
    if country and not step:
        raise ValueError(
            f"country={country!r} needs a series on dates, in quarters or shorter regular steps"
        )
    view = _View(data, X, periods, np.arange(len(X)))
    view = _by_day(data, X, day == 1) if step == "day" else view
    y = view.data.values[:, 0]
    if (seen := np.flatnonzero(~np.isnan(y))).size < _LEAST_FREEDOM:
        return Found()
    rows = slice(seen[seen > seen[-1] - _WINDOW][0], seen[-1] + 1)
    y, short = y[rows], [p for p in view.periods[:1] if p <= _LONGEST and p == round(p)]
    noise = Airline.of(round([*short, 1][0]), ~np.isnan(y))
    X = np.hstack([view.X[rows], _waves(view.periods[len(short) :], len(y))])
    if noise.freedom - X.shape[1] < _LEAST_FREEDOM or np.nanmin(y) == np.nanmax(y):
        return Found()
    search = _Search(view.data, rows, step if calendar else None, country, given)
    decay = outliers.DECAY ** (12 / year if step == "month" else 1)
    # Steps shorter than a day have too many patterns of their own for airline noise to judge.
    events &= view.steps is not None and (step is not None or len(short) == len(periods))
    power, fit = on_best_scale(y, X, noise, powers)
    tests = search.calendar(fit)
    if tests.effects and len(powers) > 1:  # a large effect may have misled the choice of scale
        better, other = on_best_scale(y, tests.fit.X, noise, powers)
        if better != power:
            power, fit = better, other.on(X)
            tests = search.calendar(fit)
    effects, found = search.with_events(fit, tests, decay) if events else (tests.effects, [])
    cleared = 0, 0
    if events and view.steps is not None:
        steps = view.steps[rows].tolist()
        # Many events, or sharp features of a long period, may have used up the search.
        if len(found) < (_FEW if len(short) == len(view.periods) else 1):
            cleared = steps[0], steps[-1] + 1
        found = _not_seasonal(found, view.periods[len(short) :])
        found = [event._replace(step=steps[event.step]) for event in found]
    country = search.verdict.country
    return Found(tuple(effects), tuple(found), decay, power, search.step, country, cleared)


def _not_seasonal(events: list[Event], periods: Sequence[float]) -> list[Event]:
    """Drop the events that recur a long period later.

    Those are sharp seasonal features, which the harmonics miss.
    """

    def recurs(event: Event, period: float) -> bool:
        gaps = [abs(other.step - event.step) / period for other in events if other.t * event.t > 0]
        return any(gap > 0.5 and abs(gap - round(gap)) < 0.025 for gap in gaps)

    return [event for event in events if not any(recurs(event, period) for period in periods)]


class _Search:
    def __init__(
        self,
        data: Observations,
        rows: slice,
        step: str | None,
        country: str | None,
        given: Sequence[Component],
    ) -> None:
        self.step, self.verdict, self._country, self._given = step, Verdict(), country, given
        self._data, self._rows = data, rows
        self._columns = cache(lambda effect: _components((effect,))[0].loadings(data)[rows])

    def _lacks(self, kind: type, label: str) -> bool:
        return not any(isinstance(part, kind) or part.label == label for part in self._given)

    def calendar(self, fit: LeastSquares) -> Tests:
        tests, country = Tests(fit, self._columns), self._country
        if self.step == "month":
            if self._lacks(TradingDays, "trading_days"):
                tests.trading_days(country)
        elif self.step and self._lacks(Holidays, "holidays"):
            if self.step == "day" and not country:
                days = self._data.index[self._rows].to_numpy().astype("M8[D]")
                self.verdict = detect_country(fit.rest, days)
                country = self.verdict.country if self.verdict.is_plain else None
            if country:
                tests.holidays(country, self.step == "day")
        if self.step in ("month", "week") and self._lacks(Easter, "easter"):
            tests.easter()
        if self.step in ("week", "day") and self._lacks(type(None), "day_of_month"):
            tests.days_of_month()
        return tests

    def with_events(
        self, fit: LeastSquares, tests: Tests, decay: float
    ) -> tuple[list[Effect], list[Event]]:
        """Search for outliers, and give the calendar effects and the outliers.

        `tests` holds `fit` with the calendar effects added. In monthly data those are tested again
        given the outliers.
        """
        events, last = outliers.find_events(tests.fit, decay)
        if events and self.step == "month":
            # An outlier may have hidden a calendar effect, or passed for one.
            known = np.hstack([fit.X, outliers.regressors(events, len(fit.z), decay)])
            if (effects := self.calendar(last.on(known)).effects) != tests.effects:
                X = np.hstack([fit.X, *map(self._columns, effects)])
                return effects, outliers.find_events(last.on(X).refitted(), decay)[0]
        return tests.effects, events
