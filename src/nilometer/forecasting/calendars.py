"""Tests for calendar effects. Each function adds the significant effects to a regression.

The tests of a series together let an effect in by chance about one time in a hundred.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from nilometer.components.base import Component
from nilometer.components.calendar_effects import Easter, Holidays, TradingDays
from nilometer.components.special_days import WEEKEND, DaysOff, DaysOfMonth
from nilometer.core.types import Array
from nilometer.estimation.whitening import LeastSquares, decomposed
from nilometer.forecasting.countries import split

_KINDS: dict[str, Any] = {k.__name__: k for k in (TradingDays, Easter, DaysOfMonth, DaysOff)}
# The significance level for the first calendar effect.
_STRICT = 0.002
# The significance level for an effect that there is already reason to expect.
_EXPECTED = 0.05
# The familywise error rate of the tests of single days.
_ANY_DAY = 0.005
# The penalty per coefficient on twice the log-likelihood, in choosing among forms of one effect.
_PRICE = 3.0
# An error counts as at most this many standard deviations, so that no outlier passes for an effect.
_LARGEST = 3.0
_MOST_DAYS = 8


class Effect(NamedTuple):
    """A calendar component as plain data, which a saved fit can hold."""

    kind: str
    arguments: tuple[Any, ...]
    weeks: str | None = None  # which end of its week a weekly date is

    @property
    def component(self) -> Component:
        return _KINDS[self.kind](*self.arguments, weeks=self.weeks)


class _Score(NamedTuple):
    worth: float
    p_value: float


class Tests:
    """A regression to which significant calendar effects are added.

    `columns` gives the regressors of an effect, on the fit's times.
    """

    def __init__(self, fit: LeastSquares, columns: Callable[[Effect], Array]) -> None:
        self.fit, self.columns, self.effects = fit, columns, list[Effect]()

    def _errors(self, robust: bool = True) -> Array:
        """The errors, scaled to have a variance of one."""
        fit = self.fit
        most = _LARGEST * fit.robust_sd if robust else np.inf
        errors = fit.errors.clip(-most, most)
        sd = np.sqrt(errors @ errors / max(fit.freedom, 1))
        return errors / max(sd, fit.robust_sd / 10)

    def _score(self, effect: Effect, robust: bool = True) -> _Score:
        fit = self.fit
        basis = decomposed(fit.apart(fit.noise.whitened(self.columns(effect))))[0]
        if not 0 < 5 * (count := basis.shape[1]) < fit.freedom:
            return _Score(-np.inf, 1.0)
        explained, left = ((self._errors(robust) @ basis) ** 2).sum(), fit.freedom - count
        share = min(explained / fit.freedom, 1 - 1e-12)
        p_value = fdtrc(count, left, share / (1 - share) * left / count)
        return _Score(-fit.freedom * np.log1p(-share) - _PRICE * count, p_value)

    def _add(self, columns: Array) -> None:
        self.fit = self.fit.on(np.hstack([self.fit.X, columns])).refitted()

    def _one_of(self, forms: Sequence[Effect], level: float) -> None:
        """Add the best form of an effect, if the first, second or last form is significant."""
        if min(self._score(form).p_value for form in (*forms[:2], forms[-1])) < level:
            # Once the effect is in, the noise is smaller, and tells its forms apart better.
            before = self.fit
            self._add(self.columns(max(forms, key=lambda form: self._score(form, False))))
            self.fit = self.fit.on(before.X)
            self.effects.append(max(forms, key=lambda form: self._score(form, False)))
            self._add(self.columns(self.effects[-1]))

    def _single_days(self, names: Sequence[str], columns: Array) -> tuple[str, ...]:
        """Add columns by forward selection, and name those that stay significant."""
        kept, X = list[int](), self.fit.X
        while len(kept) < _MOST_DAYS:
            white = self.fit.apart(self.fit.noise.whitened(columns))
            white /= np.linalg.norm(white, axis=0) + 1e-300
            passes = chdtrc(1, (self._errors() @ white) ** 2) < _ANY_DAY / len(names)
            if not passes.any():
                break
            kept.append(int((abs(self.fit.errors @ white) * passes).argmax()))
            self._add(columns[:, kept[-1:]])
        is_needed = abs(self.fit.t[X.shape[1] :]) > _LARGEST
        kept = [k for k, needed in zip(kept, is_needed, strict=True) if needed]
        self.fit = self.fit.on(np.hstack([X, columns[:, kept]]))
        return tuple(names[k] for k in kept)

    def trading_days(self, country: str | None) -> None:
        places = [(None, None), *([split(country)] if country else [])]
        forms = [
            Effect("TradingDays", (*place, each_day, leap_year))
            for place in places
            for each_day in (False, True)
            for leap_year in (False, True)
        ]
        self._one_of(forms, _STRICT)

    def easter(self) -> None:
        # A series with another calendar effect is likely to have an Easter effect too.
        forms = [Effect("Easter", days) for days in ((1, 0), (15, 0), (2, 2), (8, 0))]
        self._one_of(forms, _EXPECTED if self.effects else _STRICT)

    def holidays(self, country: str, is_daily: bool) -> None:
        place = split(country)
        days = tuple(Holidays(*place).states())
        plain = Effect("DaysOff", (*place, days))
        forms = [plain, Effect("DaysOff", (*place, (*days, WEEKEND)))]
        if not is_daily:
            forms[1:] = [plain._replace(weeks=end) for end in ("start", "end")]
        effect = max(forms, key=lambda form: self._score(form, False))
        if self._score(effect, False).p_value >= _EXPECTED:
            return
        self._add(self.columns(effect))
        if is_daily:
            days = effect.arguments[-1]
            near = [d for d in Holidays(*place, before=1, after=1).states() if d not in days]
            columns = self.columns(Effect("DaysOff", (*place, (*near, *days))))
            days += self._single_days(near, columns[:, : len(near)])
            effect = Effect("DaysOff", (*place, days))
        self.effects.append(effect)

    def days_of_month(self) -> None:
        columns = self.columns(Effect("DaysOfMonth", (DaysOfMonth.ALL,)))
        if days := self._single_days(DaysOfMonth.ALL, columns):
            self.effects.append(Effect("DaysOfMonth", (days,)))
