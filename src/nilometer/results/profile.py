"""The profile likelihood of one parameter, and the interval that inverts its likelihood ratio."""

import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist
from typing import Any

import numpy as np

from nilometer.core.errors import ConvergenceWarning
from nilometer.core.lazy import Figure, Panels, pd
from nilometer.core.limits import check_level
from nilometer.core.parameters import REAL, Interval
from nilometer.core.relations import in_full
from nilometer.core.ties import marginal_ranges
from nilometer.results import views
from nilometer.results.refitting import height, is_marginal, refitted, unfitted, with_coefficients

# Each step aims to add this share of the critical value to the root of the likelihood ratio.
_STRIDE = 0.25
# The profile extends to this multiple of the root of the critical value.
_BEYOND = 1.15
# The largest number of steps on each side of the estimate.
_MOST_STEPS = 40
# A point this far above the fit shows that the fit missed the maximum.
_HIGHER = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """The highest log-likelihood at each value of one parameter: the result of `fit.profile`.

    Attributes
    ----------
    name : str
        The parameter.
    estimate : float
        Its estimate.
    lower, upper : float
        The least and greatest values that a likelihood ratio test does not reject. Where it rejects
        none on one side, this is the end of the parameter's range.
    level : float
        The probability that the interval covers.
    loglik : Series
        The log-likelihood, indexed by the parameter's value.
    params : DataFrame
        The estimates of the other parameters at each value.

    Examples
    --------
    >>> import nilometer as nm
    >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
    >>> round(fit.profile("level.variance").upper, -2)
    6000.0
    """

    name: str
    estimate: float
    lower: float
    upper: float
    level: float
    loglik: "pd.Series"
    params: "pd.DataFrame"

    def __repr__(self) -> str:
        interval = f"{100 * self.level:g}% interval {self.lower:.6g} to {self.upper:.6g}"
        return f"Profile({self.name}={self.estimate:.6g}; {interval})"

    def _repr_html_(self) -> str:
        return views.view(repr(self), views.frame(self.loglik.to_frame().join(self.params)))

    @property
    def interval(self) -> tuple[float, float]:
        """`lower` and `upper`."""
        return self.lower, self.upper

    def plot(self, *, ax: Panels = None) -> Figure:
        """Draw the log-likelihood, with the interval and the height that defines it.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Figure
            A matplotlib figure.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> figure = fit.profile("level.variance").plot()
        """
        from nilometer.plots.profile import plot_profile

        cut = self.loglik.max() - _critical_root(self.level) ** 2 / 2
        return plot_profile(self.loglik, self.estimate, self.interval, cut, self.level, ax=ax)


def _critical_root(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


class _Curve:
    """The points of a profile that are known so far: log-likelihoods and estimates, by value."""

    def __init__(self, fit: Any, name: str) -> None:
        self._fit, self._name, self.model = fit, name, unfitted(fit)
        self._marginal = is_marginal(self.model, fit.method)
        self._shift = fit.loglik.value - height(fit, self._marginal)
        self.points = {fit.model.params[name]: (fit.loglik.value, fit._estimates)}

    def root(self, value: float) -> float:
        """The root of the likelihood ratio at a value, or NaN if the model cannot take it."""
        if value not in self.points and not self._add(value):
            return math.nan
        return math.sqrt(2 * max(self._fit.loglik.value - self.points[value][0], 0.0))

    def _add(self, value: float) -> bool:
        """Search from the nearest point, and also afresh, since another maximum may take over."""
        near, found = self.points[min(self.points, key=lambda other: abs(other - value))][1], []
        # A fresh search could exchange the regimes, and so give the profile of another's parameter.
        is_of_regime = self.model._traits.has_regimes and re.match(r"regime\d+\.", self._name)
        for start in (near,) if is_of_regime else (near, None):
            try:
                held = self.model.with_params({self._name: value})
                if start is None:  # The search under a restriction also draws starts at random.
                    held = self.model.restrict(f"`{self._name}` = {float(value)!r}")
                own = start and {k: v for k, v in start.items() if held.params.get(k) is None}
                fit = refitted(self._fit, held, self._fit._data, own)
            except ValueError:
                continue
            found.append((height(fit, self._marginal) + self._shift, fit._estimates))
        if found:
            self.points[value] = max(found, key=lambda point: point[0])
        return bool(found)

    def walk(self, value: float, step: float, end: float, critical: float) -> float:
        """Go out from the estimate towards `end`, and return the end of the accepted values."""
        root = 0.0
        for _ in range(_MOST_STEPS):
            if value == end or root > _BEYOND * critical:
                break
            trial = end if (value + step - end) * step >= 0 else value + step
            if math.isnan(found := self.root(trial)):
                if abs(trial - value) < 1e-4 * abs(step) or abs(trial - value) < 1e-6 * abs(trial):
                    return end if trial == end else value
                step = (trial - value) * (0.8 if trial == end else 0.5)
                if trial == end and not math.isnan(found := self.root(value + step)):
                    value, root = value + step, found
                continue
            step = (trial - value) * min(3.0, _STRIDE * critical / max(found - root, 1e-9))
            value, root = trial, found
        return end

    def crossing(self, outward: list[float], critical: float) -> float | None:
        """Where the curve last falls through the critical height, along these values."""
        from scipy.optimize import brentq

        last = max(k for k, value in enumerate(outward) if self.root(value) <= critical)
        if last == len(outward) - 1:
            return None
        a, b = outward[last : last + 2]
        return float(brentq(lambda v: self.root(v) - critical, a, b, xtol=1e-4 * abs(b - a)))


def profile(fit: Any, name: str, values: Sequence[float] | None, level: float) -> Profile:
    critical, model = _critical_root(level := check_level(level)), unfitted(fit)
    effects = model._coefficient_names
    known = {key: None for key, is_constant in effects.items() if is_constant} | model.params
    name = name if name in known else in_full(name, effects)
    if name not in (free := [key for key, value in known.items() if value is None]):
        cause = "is fixed" if name in known else "drifts" if name in effects else "is no parameter"
        raise ValueError(f"{name!r} {cause}; a profile is of one of: {', '.join(free)}")
    model = unfitted(fit := with_coefficients(fit, [name]))
    curve, estimate, ties = _Curve(fit, name), fit.model.params[name], model._ties()
    i, count = ties.position[name], len(ties.free)
    within: Interval = ties.ranges.get(i) or marginal_ranges(ties.parameters).get(i, REAL)
    se = float(ties.covariance([i], fit._covariance[:count, :count])[0, 0]) ** 0.5
    step = _STRIDE * critical * (se if 0 < se < math.inf else abs(estimate) or 1.0)
    for value in () if values is None else map(float, values):
        model.with_params({name: value})  # raises if the parameter cannot take the value
        if math.isnan(curve.root(value)):
            raise ValueError(f"the model cannot be fitted with {name} = {value:g}")
    ends = []
    for way, end in ((-1, within.lower), (1, within.upper)):
        reached = curve.walk(estimate, way * step, end, critical)
        side = sorted((v for v in curve.points if way * (v - estimate) >= 0), reverse=way < 0)
        ends.append(reached if (found := curve.crossing(side, critical)) is None else found)
    for a, b in pairwise(sorted(curve.points)):
        if abs(curve.root(a) - curve.root(b)) > 1.3 * _STRIDE * critical:
            curve.root((a + b) / 2)
    index = pd.Index(sorted(curve.points), name=name)
    loglik = pd.Series([curve.points[value][0] for value in index], index, name="loglik")
    if (excess := loglik.max() - fit.loglik.value) > _HIGHER + 3 * fit.loglik.se:
        warnings.warn(
            f"the log-likelihood is {excess:.2g} higher at {name} = {loglik.idxmax():.6g} than at "
            "the fit, so the interval is too wide; fit again with start= or tries=",
            ConvergenceWarning,
            stacklevel=3,
        )
    others = pd.DataFrame([curve.points[value][1] for value in index], index)
    others = others.loc[:, ~np.isnan(others).any() & (others.columns != name)]
    return Profile(name, estimate, ends[0], ends[1], level, loglik, others)
