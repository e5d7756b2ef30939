"""The result of `Auto.fit`, and its account of what was combined."""

import textwrap
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from nilometer.core.lazy import pd
from nilometer.core.method import Method
from nilometer.core.types import Array, Data, Inputs
from nilometer.data.cycles import calendar_periods
from nilometer.estimation.outliers import SHIFT, SPIKE, threshold_for
from nilometer.forecasting import prior
from nilometer.forecasting.accounts import calendar_in_words, events_in_words
from nilometer.forecasting.member import Filtered, Member
from nilometer.forecasting.periods import LEAST_CYCLES
from nilometer.forecasting.scales import NAMES
from nilometer.results import views
from nilometer.results.fit import Fit
from nilometer.results.records import Band
from nilometer.results.states import Loading, States

_SCALE_MEANS = {
    "logs": "swings grow in proportion to the series",
    "square roots": "swings grow with the series, but more slowly",
    "levels": "swings keep their size",
}


def _choices(member: Member) -> prior.Choices:
    return prior.choices(member.points, member.form.periods, member.form.intermittent)


def average_choices(members: list[Member]) -> tuple[dict[str, float], Array]:
    """The posterior means and covariance of the main parameters, which have no units."""
    names = {"level": "level.smoothing", "slope": "slope.sd", "damping": "slope.damping"}
    names |= {"ar_share": "ar.share", "ar": "ar.phi"}
    names |= {"seasonal": "seasonal.sd"} if members[0].form.periods else {}
    values = np.hstack([[getattr(c, name) for name in names] for c in map(_choices, members)])
    weights = np.hstack([member.weight * member.probabilities for member in members])
    mean = values @ weights
    apart = values - mean[:, None]
    return dict(zip(names.values(), mean.tolist(), strict=True)), apart * weights @ apart.T


@dataclass(frozen=True, eq=False, repr=False)
class AutoFit(Fit[Any]):
    """The fit of `Auto`. Its `params` are averages over the models, and `cov` is their spread."""

    def __repr__(self) -> str:
        scales = ", ".join(NAMES[found.member.form.scale.power] for found in self._members)
        return f"Fit(Auto on {scales}; periods {_listed(self.periods) or 'none'})"

    @property
    def _members(self) -> list[Filtered]:
        return self.model._filtered(self._data)

    @property
    def periods(self) -> tuple[float, ...]:
        """The seasonal periods that the fit uses, in time steps."""
        return self.model.pool.periods

    @property
    def members(self) -> "pd.DataFrame":
        """A row for each scale: its weight, the number of its models, and the probabilities that
        the trend has a changing slope, that the noise is correlated, and that even moderate
        outliers are played down. The weights are those among the structural models.
        """
        rows = {}
        for member in (found.member for found in self._members):
            c, p = _choices(member), member.probabilities
            rows[NAMES[member.form.scale.power]] = {
                "weight": member.weight,
                "models": np.count_nonzero(p),
                "slope": p @ (c.slope > 0),
                "autoregression": p @ (c.ar_share > 0),
                "robust": p @ (c.limit <= prior.ROBUST**2),
            }
        return pd.DataFrame.from_dict(rows, "index").rename_axis("scale")

    def update(self, new: Data, *, X: Inputs = None) -> Self:
        """Append new observations. The models and their weights are kept, unless the latest values
        keep to one side of their forecasts, as after a level shift. The result is then a new fit.
        """
        fit = super().update(new, X=X)
        own, members = fit.model._work(fit._data)
        if own is fit.model.pool:
            return fit
        estimates, cov = average_choices([found.member for found in members])
        model = replace(fit.model, pool=own)
        return replace(fit, model=model, _estimates=estimates, _cov=cov, _fitted_steps=None)

    @cached_property
    def _smoothed(self) -> States:
        return super().smooth()

    def smooth(
        self,
        *,
        method: Method | None = None,
        seed: int | None = None,
        estimation_error: bool = False,
        at: Data | None = None,
    ) -> States:
        """The trend, the seasonal and the effects of the likeliest model, given all the data."""
        if at is not None:
            raise ValueError("at= needs a model with continuous=, which Auto is not")
        if estimation_error:
            raise ValueError("Auto has no estimates whose error could be drawn; name a model")
        return self._smoothed if method is None else super().smooth(method=method)

    @cached_property
    def _coefficients(self) -> dict[str, tuple[float, float]]:
        """The states hold slopes at the series' usual size. Under a transform a large effect is not
        linear, so each becomes the change over one unit, or over a regressor's smaller range.
        """
        scale, found = self._members[0].member.form.scale, {}
        for name, (slope, error) in super()._coefficients.items():
            step = min(self.model.pool.regressors[name][1], 1.0)
            change = np.array(slope * step / scale.unit)
            ratio = float(scale._replace(unit=1.0, shift=0.0).inverse(change))
            found[name] = (ratio - 1) * scale.unit / step, error * abs(ratio) ** (1 - scale.power)
        return found

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in super().__getstate__().items() if name != "_smoothed"
        }

    def seasonally_adjusted(self) -> Band:
        """The data with the seasonal and calendar effects taken out, as for any fit."""
        labels = ["seasonal"] * bool(self.periods)
        effects = self.model._effects(self.model.pool)
        if not (labels := labels + [part.label for part in effects if part.is_seasonal]):
            raise ValueError("the fit has no seasonal to take out; give Auto a period")
        states: Any = self.smooth()
        z, parts = states._transform.forward(self._data.values), states._layout.components
        seasonal = np.asarray(sum(parts[label].Z for label in labels if label in parts))
        band = states._band(Loading(z, -seasonal), "adjusted")
        return replace(band, variance=band.variance + 0 * band.mean)

    def outliers(self, threshold: float | None = None) -> "pd.DataFrame":
        """The events that the search found, and other one-step errors beyond a threshold, the
        largest first. By default the threshold grows with the number of values, from about 4.
        """
        errors, found = self._residuals[:, 0].copy(), self.model.pool.found
        events = [event for event in found.events if abs(event.t) >= (threshold or 0)]
        if threshold is None:
            count = max(int(np.isfinite(errors).sum()), 2)
            threshold = threshold_for(count, count - 1)
            errors[: self._settled] = errors[slice(*found.cleared)] = np.nan
        for event in events:  # An event also distorts the errors just after it.
            errors[event.step : event.step + 3] = np.nan
        rows = [(e.step, e.kind, "trend" if e.kind == SHIFT else "noise", e.t) for e in events]
        rows += [(t, SPIKE, "noise", errors[t]) for t in np.flatnonzero(abs(errors) > threshold)]
        rows.sort(key=lambda row: -abs(row[3]))
        table = pd.DataFrame(rows, columns=["time", "kind", "disturbance", "residual"])
        steps = table["time"].to_numpy(int)
        return table.assign(time=steps if self._data.index is None else self._data.index[steps])

    @property
    def _settled(self) -> int:
        """The first time step whose one-step error is usable.

        Errors in the first seasonal cycle are not, since they reflect the vague prior of the start.
        """
        seen = np.flatnonzero(~np.isnan(self._data.values[:, 0]))
        span = seen[-1] + 1 - seen[0]
        return int(seen[0] + 1 + max((p for p in self.periods if 3 * p <= span), default=0))

    def _tested(self) -> tuple[Array, int]:
        # The priors hold the parameters so firmly that they count as about two.
        errors = self._residuals.copy()
        errors[: self._settled] = np.nan
        return errors, 2

    def _in_words(self) -> dict[str, str]:
        table = self.members
        return {
            "Forecast": f"An average of {table['models'].sum()} structural models of "
            f"{self.observations:,} values, each weighted by how well it predicted them. An "
            "average is more accurate than the one model that fits best.",
            "Scales": self._on_scales(table),
            "Trend": self._on_trend(table),
            "Seasonal": self._on_seasons(),
            **self._on_profiles(),
            **self._on_calendar(),
            "Outliers": self._on_outliers(table),
            **self._on_unseen(),
            "Intervals": self._on_intervals(),
        }

    def _repr_html_(self) -> str:
        effects = views.frame(self.coefficients, 40) if self.model.pool.regressors else ""
        return views.view("Fit", views.facts(self._in_words()), effects)

    def summary(self) -> str:
        """What was combined and why, in plain words."""
        lines = [
            textwrap.fill(text, 88, initial_indent=f"{name:<11}", subsequent_indent=" " * 11)
            for name, text in self._in_words().items()
        ]
        if self.model.pool.regressors:
            effects = self.coefficients.to_string(float_format="{:.4g}".format)
            lines += [
                "",
                "The effect of one unit more, where the series has its usual size:",
                effects,
            ]
        return "\n".join(lines)

    def _on_scales(self, table: "pd.DataFrame") -> str:
        shares = (
            f"{w:.0%} on {name} ({_SCALE_MEANS[name]})" for name, w in table["weight"].items()
        )
        least, why = np.nanmin(self._data.values), "A scale that predicted better has more weight."
        if self.model.pool.intermittent:
            why = "The series is intermittent, so its mean rate is forecast."
        elif least <= 0:
            why = f"Logs are left out, since some values are {'negative' if least else 'zero'}."
        elif len(table) == 1:
            why = "The data vary too little, or are too few, to tell scales apart."
        return f"{'; '.join(shares)}. {why}"

    def _on_trend(self, table: "pd.DataFrame") -> str:
        changes = 0.0
        for found in self._members:
            now, then = found.member.form.scale.inverse(found.trend(found.end + np.array([-1, 0])))
            changes += found.member.weight * (then - now)
        return (
            f"It now {'falls' if changes < 0 else 'rises'} by about {abs(changes):.3g} a step. The "
            f"level follows {self._estimates['level.smoothing']:.0%} of each surprise. Models "
            f"whose slope changes have {table['weight'] @ table['slope']:.0%} of the weight, "
            "and the others a steady drift."
        )

    def _on_seasons(self) -> str:
        source = "as given"
        if self.model.period is None:
            dated = calendar_periods(self._data) is not None
            source = "from the dates" if dated else "found in the data, which have no dates"
        text = f"Cycles of {_listed(self.periods)} steps, {source}. Weak waves are shrunk."
        if not self.periods:
            text = (
                "None." if self.model.period is not None else "None was found; period= gives one."
            )
        if unused := self.model.pool.unused:
            text = text if self.periods else "None."
            text += f" The data cover under {LEAST_CYCLES} cycles of {_listed(unused)} steps."
        return text

    def _on_calendar(self) -> dict[str, str]:
        found, model = self.model.pool.found, self.model
        text = calendar_in_words(found, model.country, model.components)
        return {"Calendar": text} if text else {}

    def _on_profiles(self) -> dict[str, str]:
        if not (member := self.model.pool.smoothing):
            return {}
        return {
            "Profiles": "The forecast also draws on exponential smoothing with a value for each "
            f"season. By its errors within the data it has {member.shares[0]:.0%} of the weight "
            f"one step ahead, and {member.shares[-1]:.0%} at {member.horizons[-1]:,} steps."
        }

    def _on_unseen(self) -> dict[str, str]:
        seen = ~np.isnan(self._data.values[:, 0])
        columns = self.model._columns(self._data, self.model.pool)
        if not (names := [name for name, x in columns.items() if not np.ptp(x[seen])]):
            return {}
        return {
            "Unknown": f"The data show no change in {', '.join(names)}. Such an effect is forecast "
            "as zero, with an interval that allows for one of the usual size."
        }

    def _on_outliers(self, table: "pd.DataFrame") -> str:
        if self.model.pool.intermittent:
            return "None is played down, since large values are part of an intermittent series."
        text = (
            f"{events_in_words(self.outliers())} Models with "
            f"{table['weight'] @ table['robust']:.0%} of the weight play down errors of 3 standard "
            "deviations or so, and all play down gross ones."
        )
        if abs(self._residuals[~np.isnan(self._data.values[:, 0]), 0][-1]) > 3:
            text += (
                " The last value is one of them, and only the next can tell if the level has moved."
            )
        return text

    def _on_intervals(self) -> str:
        text = "They allow for the error of the estimates, and for doubt about the model."
        if np.nanmin(self._data.values) >= 0:
            text += " No value is negative, so no forecast is."
        if self.observations < 8:
            text += " With so few values they are only a rough guide."
        return text


def _listed(periods: tuple[float, ...]) -> str:
    return " and ".join(f"{round(period, 2):g}" for period in periods)
