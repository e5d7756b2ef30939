"""Temporal disaggregation: a value for each step, from totals over several and from indicators.

Each method is a regression on the indicators whose error is a small state space model, and which is
observed through `Total`. The smoother gives the values, so time and memory are linear in the steps.
"""

import math
import warnings
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nilometer.components.base import Component, Matrices
from nilometer.components.regression import Regression
from nilometer.core.errors import NilometerWarning
from nilometer.core.lazy import Figure, Panels
from nilometer.core.limits import check_level
from nilometer.core.types import Data, Labelled
from nilometer.data.frames import index_of
from nilometer.families.gaussian import Gaussian
from nilometer.forecasting.spreading import Placed, placed
from nilometer.methods.linear import routes
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.status import LOG_F, SQUARES
from nilometer.models.structural.model import Model
from nilometer.results import views

_METHODS = ("chow-lin", "fernandez", "litterman", "denton", "denton-additive")
# The likelihood of ρ can have two peaks, so its search starts from the best of these.
_ROOTS = (0.0, 0.3, 0.6, 0.8, 0.9, 0.95, 0.98, 0.995, 0.999)


@dataclass(frozen=True, eq=False, repr=False)
class Disaggregation:
    """The result of `nm.disaggregate`: a value for each step, which agree with the totals.

    Attributes
    ----------
    mean, sd : Series or array
        The estimate at each step, and its standard error.
    lower, upper : Series or array
        The bounds of the interval. They allow for the errors of the coefficients and of the
        variance, but not for that of `rho`.
    level : float
        The probability of the interval.
    coefficients : DataFrame
        The `estimate` and `se` of the constant and of each indicator. Denton's methods have none.
    rho : float or None
        The autoregressive coefficient of the errors, or of their changes for Litterman.
    method : str
        The method's name.

    Examples
    --------
    >>> import nilometer as nm
    >>> months = nm.disaggregate([4.0, 8.0, 6.0], to=3).mean
    >>> months.reshape(3, 3).sum(axis=1).round(6).tolist()
    [4.0, 8.0, 6.0]
    """

    mean: Labelled
    sd: Labelled
    lower: Labelled
    upper: Labelled
    level: float
    coefficients: pd.DataFrame
    rho: float | None
    method: str
    # Each total, as a constant over its steps.
    _flat: Any = field(default=None)

    def __repr__(self) -> str:
        rho = "" if self.rho is None else f", rho={self.rho:.4g}"
        return f"Disaggregation({self.method}, {len(self.mean):,} steps{rho})"

    def _repr_html_(self) -> str:
        return views.view(repr(self), views.frame(self.to_frame()))

    def to_frame(self) -> pd.DataFrame:
        """The values as a table.

        Returns
        -------
        DataFrame
            `mean`, `sd`, `lower` and `upper` at each step.

        Examples
        --------
        >>> import nilometer as nm
        >>> nm.disaggregate([4.0, 8.0, 6.0], to=2).to_frame().shape
        (6, 4)
        """
        return pd.DataFrame({k: getattr(self, k) for k in ("mean", "sd", "lower", "upper")})

    def plot(self, *, ax: Panels = None) -> Figure:
        """Draw the values and their interval, with each total spread evenly over its steps.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default in a new figure.

        Returns
        -------
        Figure
            A matplotlib figure.

        Examples
        --------
        >>> import nilometer as nm
        >>> figure = nm.disaggregate([4.0, 8.0, 6.0], to=2).plot()
        """
        from nilometer import plots

        frame = self.to_frame()
        with plots.style():
            figure, (axes,) = plots.panels(pyplot=True, ax=ax)
            plots.band(axes, frame["lower"], frame["upper"], f"{100 * self.level:g}% interval")
            plots.line(axes, frame["mean"], "Estimate")
            flat = pd.Series(self._flat, frame.index)
            plots.line(axes, flat, "Totals, per step", color="C1", drawstyle="steps-mid")
            plots.label(axes, str(getattr(self.mean, "name", None) or "Disaggregated series"))
        return figure


@dataclass(frozen=True)
class _Errors(Component):
    """An AR(1) with a stationary start or, if `summed`, the sum of one that starts from zero.

    Its coefficient is zero until `_Regression.at` writes another into the matrices.
    """

    summed: bool = False

    def states(self) -> list[str]:
        return ["", "change"][: 1 + self.summed]

    def disturbances(self) -> list[str]:
        return [""]

    def start(self) -> Any:
        return self.KNOWN

    def fill(self, block: Matrices, *values: float) -> None:
        block.T[0, 0], block.R[:], block.Q[:], block.P1[:] = self.summed, 1.0, 1.0, 1.0


class _Regression(NamedTuple):
    """A model with disturbances of variance one. `sizes` has what each regressor of `names` was
    divided by, `totals` is the number observed, and `known` is what is not estimated."""

    model: Model
    problem: Problem
    names: list[Any]
    sizes: np.ndarray
    totals: int
    known: Any = 0.0

    def at(self, rho: float | None) -> tuple[float, float]:
        """The likelihood with the coefficients and the variance at their best, and Σ v²/F.

        The problem keeps this coefficient of its errors.
        """
        (system, data), k = self.problem[:2], len(self.sizes)
        if rho is not None and self.model.components[-1].summed:  # type: ignore[attr-defined]
            system.T[:, k : k + 2, k + 1] = rho
        elif rho is not None:
            system.T[:, k, k], system.P1[k, k] = rho, 1 / ((1 - rho) * (1 + rho))
        state = routes.advanced(system, data, None, 0)
        _, cov, _, _, sums, _ = state.parts
        if state.q:  # The filter still carries the coefficients apart.
            if (now := state.moments()).unknown is not None:
                raise ValueError(
                    "the totals of the indicators and the constant are collinear; leave one of "
                    "them out"
                )
            cov = now.cov[0]
        # The diffuse likelihood integrates the coefficients out, which adds their log precision.
        logs, squares = sums[LOG_F] + np.linalg.slogdet(cov[:k, :k])[1], sums[SQUARES]
        return -0.5 * (logs + self.totals * math.log(max(squares, 1e-300))), squares


def _best_root(regression: _Regression) -> float:
    from scipy.optimize import minimize_scalar

    # The likelihood is nearly a parabola in atanh ρ.
    loss, grid = cache(lambda u: -regression.at(math.tanh(u))[0]), [*map(math.atanh, _ROOTS)]
    k = grid.index(best := min(grid, key=loss))
    lower, upper = grid[max(k - 1, 0)], grid[min(k + 1, len(grid) - 1)]
    inside = min(max(best, lower + 1e-4), upper - 1e-4)
    # Where the likelihood is flat, rounding must not choose.
    if not loss(inside) < min(loss(lower), loss(upper)) - 1e-10:
        return _ROOTS[k]
    return math.tanh(minimize_scalar(loss, (lower, inside, upper), tol=1e-6).x)


def _regression(given: Placed, method: str, constant: bool) -> _Regression:
    X, names, data = given.indicators, given.names, given.data
    known: Any = 0.0
    if method.startswith("denton"):
        if X.shape[1] > 1:
            raise ValueError(f"{method} takes one indicator, not {X.shape[1]}; use 'fernandez'")
        x = X[:, 0] if X.shape[1] else np.ones(len(X))
        if method == "denton-additive":
            known, x = x, np.ones(len(x))
            data = data._replace(values=data.values - given.summed(known)[:, None])
        elif not (x > 0).all():
            raise ValueError(
                "denton keeps the ratio to the indicator smooth, so that must be positive, but it "
                f"is {x.min():g} at {data.place(int(x.argmin()))}; use 'denton-additive'"
            )
        parts: list[Component] = [Regression(x / x.mean(), variance=1.0)]
        names, sizes = [], np.empty(0)
    else:
        if constant:
            X, names = np.column_stack([np.ones(len(X)), X]), ["constant", *names]
        sizes = np.where(X.any(axis=0), np.sqrt((X**2).mean(axis=0)), 1.0)
        parts = [Regression(X / sizes)] if len(sizes) else []
        parts.append(_Errors(summed=method != "chow-lin"))
    model = Model(*parts, family=Gaussian(0.0), totals=given.total)
    problem = model._problem(data, model._values(model._parameters, None))
    return _Regression(model, problem, names, sizes, int(np.isfinite(data.values).sum()), known)


def disaggregate(
    totals: Data,
    indicators: Data | None = None,
    *,
    method: str = "chow-lin",
    how: str = "sum",
    to: str | int | None = None,
    rho: float | None = None,
    constant: bool = True,
    level: float = 0.95,
) -> Disaggregation:
    """Estimate a series at a higher frequency from its totals, with the help of indicators.

    The result agrees with each total exactly, and covers all the steps of the indicators, also
    before the first total and after the last. Periods may differ in length, as months do in days.

    Parameters
    ----------
    totals : Series or array
        The values of the longer periods. NaN is missing.
    indicators : Series, DataFrame or array, optional
        Related series at the higher frequency, with no gaps.
    method : {"chow-lin", "fernandez", "litterman", "denton", "denton-additive"}
        The first three are regressions, whose errors are an AR(1), a random walk, or a random walk
        with AR(1) steps. Denton's methods, with Cholette's start, keep the ratio to one indicator
        or the difference from it as smooth as they can.
    how : {"sum", "mean", "first", "last"}
        What each total is of its steps.
    to : str or int, optional
        Without indicators, the frequency of the result, such as "M". Without dates, the number of
        steps in each total.
    rho : float, optional
        The AR(1) coefficient. By default it is estimated by maximum likelihood, from 0 to 0.999.
    constant : bool
        Whether a regression has a constant.
    level : float
        The probability that each interval covers, between 0 and 1.

    Returns
    -------
    Disaggregation
        The values `mean`, with `lower`, `upper` and `coefficients`.

    Examples
    --------
    >>> import nilometer as nm
    >>> us = nm.datasets.load("us_macro")[:"2008"]
    >>> yearly = us["real_gdp"].resample("Y").mean()
    >>> result = nm.disaggregate(yearly, us["cpi"], method="fernandez", how="mean")
    >>> result.mean["1959"].round(1).tolist()
    [2742.1, 2753.5, 2770.3, 2783.9]
    """
    from scipy.special import stdtrit

    if method not in _METHODS:
        raise ValueError(f"method must be one of {_METHODS}, not {method!r}")
    has_root, level = method in ("chow-lin", "litterman"), check_level(level)
    if rho is not None and not (has_root and -1 < rho < 1):
        raise ValueError(
            f"rho is for chow-lin and litterman, within (-1, 1), not {rho} for {method}"
        )
    given = placed(totals, indicators, how, to)
    regression = _regression(given, method, constant)
    model, problem, names, sizes, count, known = regression
    data, diffuse = given.data, model._diffuse_count()
    if count <= diffuse:
        raise ValueError(f"{method} needs more than {diffuse} totals here, but has {count}")
    rho = _best_root(regression) if has_root and rho is None else rho
    squares = regression.at(rho)[1]  # raises if the indicators are collinear
    if rho == _ROOTS[-1] and method == "litterman":
        warnings.warn(
            f"rho has reached its limit, {rho}: the indicators leave a smooth trend unexplained",
            NilometerWarning,
            stacklevel=2,
        )
    states, scale = Kalman().smooth(problem, None), math.sqrt(squares / (count - diffuse))
    signal: Any = model._layout(problem).signal
    mean, k = signal.mean(states.mean)[:, 0] + known, len(sizes)
    sd = scale * np.sqrt(states.variance_of(signal)[:, 0].clip(0))
    half = stdtrit(count - diffuse, (1 + level) / 2) * sd
    found = states.mean[-1, :k], scale * np.sqrt(states.variances()[-1, :k])
    labels = index_of(*names), index_of("estimate", "se")
    table = pd.DataFrame(np.transpose(found) / sizes[:, None], *labels)
    series = (data.like(values[:, None]) for values in (mean, sd, mean - half, mean + half))
    return Disaggregation(*series, level, table, rho, method, given.flat())  # type: ignore[call-arg]
