"""Volatility as a random walk that can be filtered exactly."""

from collections.abc import Hashable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from nilometer.core.lazy import Figure, Panels, pd
from nilometer.core.limits import check_level
from nilometer.core.method import Method
from nilometer.core.parameters import POSITIVE, UNIT, Parameter, Starts, check_value
from nilometer.core.parts import parameter
from nilometer.core.types import Labelled
from nilometer.data.observations import Observations
from nilometer.methods.regimes.local_scale import GammaBeta, Scale, Smoothed, continue_paths
from nilometer.models.base import PartModel
from nilometer.models.returns import checked_returns
from nilometer.numerics.random import generator, key_from
from nilometer.results.prediction import Paths
from nilometer.results.protocol import Traits
from nilometer.results.states import Layout, States


class ScaleStates(States):
    """The precision 1/σ² over time."""

    @property
    def volatility(self) -> Labelled:
        """σ at the mean of the precision."""
        return self._data.series(self._moments.mean[:, 0] ** -0.5, "volatility")

    def interval(self, level: float = 0.95, *, seed: int = 0) -> tuple[Labelled, Labelled]:
        """Bounds on the precision: gamma quantiles, or for a smoother those of 2,000 draws."""
        tails, moments = [(1 - check_level(level)) / 2, (1 + level) / 2], self._moments
        if isinstance(moments, Smoothed):
            lower, upper = moments.sample_quantiles(tails, generator(key_from(seed)))
        else:
            scale = moments.cov[:, 0] / moments.mean
            lower, upper = (scale * gammaincinv(moments.mean / scale, q) for q in tails)
        return self._table(lower), self._table(upper)

    def plot(
        self, level: float = 0.95, series: Hashable | list[Hashable] = None, *, ax: Panels = None
    ) -> Figure:
        """The volatility with its band. The very wide band of a diffuse start runs off the top."""
        figure = super().plot(level, series, ax=ax)
        axes = figure.axes[0] if ax is None else np.ravel(np.asarray(ax))[0]
        highest = np.fmax.reduce(np.ravel(self.volatility))
        axes.set_ylim(0, np.fmin(axes.get_ylim()[1], 2.5 * highest))
        return figure

    def _panels(self, level: float) -> dict[str, Any]:

        mean, sd, lower, upper = map(np.ravel, (self.mean, self.sd, *self.interval(level)))
        columns = {"mean": mean**-0.5, "sd": sd * mean**-1.5 / 2}
        columns |= {"lower": upper**-0.5, "upper": lower**-0.5}
        return {"volatility": pd.DataFrame(columns, self._data.labels)}


@dataclass(frozen=True)
class LocalScale(PartModel):
    """Shephard's (1994) local scale model: y_t ~ N(mean, 1/θ_t), where log θ is a random walk.

    Parameters
    ----------
    discount : float, optional
        The share of the information about θ that each step keeps, between 0 and 1.
    mean : float, optional
        The mean of the data. None estimates it.
    initial_variance : float, optional
        The variance at the start. Without it, the likelihood is conditional on the first value that
        differs from the mean.

    Examples
    --------
    >>> import nilometer as nm
    >>> nm.LocalScale(0.9).filter([1.0, -2.0, 0.5]).mean[:, 0].round(2)
    array([1.  , 0.4 , 0.64])
    """

    discount: float | None = parameter(UNIT)
    mean: float | None = parameter(default=0.0)
    initial_variance: float | None = None

    _traits = Traits(ScaleStates, forecast_draws=40_000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.initial_variance is not None:
            check_value(Parameter("initial_variance", domain=POSITIVE), self.initial_variance)

    def _propagate(self, problem: Scale, origin: int, state: Any, seed: int) -> Paths:
        """With no `initial_variance`, a simulation starts from a variance of one."""
        rng = generator(key_from(seed), *["ahead"] * (origin > 0))
        if state is None:
            shape, rate = problem._replace(initial_variance=self.initial_variance or 1).start()
            state = rng.gamma(shape, 1 / rate, (1, 1))
        else:
            shape = state[1, 0]
        with np.errstate(all="ignore"):
            y, precision = continue_paths(
                problem, shape, state[0], len(problem.data.values) - origin, rng
            )
        if not (origin or (np.isfinite(y) & np.isfinite(precision)).all()):
            raise ValueError("the simulated scale overflows; raise the discount or lower n")
        return Paths(y.T[:, None], precision.T[:, None])

    def _problem(self, data: Observations, values: list[float]) -> Scale:
        return Scale(data, values[0], values[1], self.initial_variance)

    def _default_method(self, verb: str) -> Method:
        return GammaBeta()

    def _estimating(self, data: Observations, method: Method | None) -> AbstractContextManager:
        return checked_returns(data, [0], takes_zeros=True)

    def _layout(self, problem: Scale) -> Layout:
        return Layout(("precision",))

    def _starts(self, data: Observations, method: Method) -> Starts:
        centre, sd = float(np.nanmedian(data.values)), float(np.nanstd(data.values))
        if sd == 0:
            raise ValueError("a scale cannot be estimated, since y does not vary")
        # Start slightly off the median, since a mean equal to an observation changes a diffuse
        # start.
        starts = [{"discount": d, "mean": centre + 1e-3 * sd} for d in (0.8, 0.95, 0.99)]
        return Starts(starts, {"mean": sd})

    def _diffuse_count(self) -> int:
        return int(self.initial_variance is None)
