"""Volatility as a random walk that can be filtered exactly."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import gammaincinv

from nilometer.limits import check_count, check_level, check_memory
from nilometer.method import Method, Moments
from nilometer.model.base import BaseModel, Params
from nilometer.numerics.random import generator, key_from
from nilometer.observations import Observations
from nilometer.parameters import POSITIVE, UNIT, Parameter, Starts, check_value
from nilometer.parts import Part, parameter
from nilometer.regimes.local_scale import GammaBeta, Scale, Smoothed, continue_paths, gammas
from nilometer.results.forecast import Forecast, future_of, sampled_forecast
from nilometer.results.records import Simulation
from nilometer.results.states import Layout, States

_FORECAST_DRAWS = 40_000


class ScaleStates(States):
    """The precision 1/σ² over time."""

    @property
    def volatility(self) -> Any:
        """σ at the mean of the precision."""
        return self._data.series(self._moments.mean[:, 0] ** -0.5, "volatility")

    def interval(self, level: float = 0.95, *, seed: int = 0) -> tuple[Any, Any]:
        """Bounds on the precision: gamma quantiles, or for a smoother those of 2,000 draws."""
        tails, moments = [(1 - check_level(level)) / 2, (1 + level) / 2], self._moments
        if isinstance(moments, Smoothed):
            lower, upper = moments.sample_quantiles(tails, generator(key_from(seed)))
        else:
            scale = moments.cov[:, 0] / moments.mean
            lower, upper = (scale * gammaincinv(moments.mean / scale, q) for q in tails)
        return self._table(lower), self._table(upper)

    def plot(self, level: float = 0.95) -> Any:
        """The volatility with its band. The very wide band of a diffuse start runs off the top."""
        figure = super().plot(level)
        axes, highest = figure.axes[0], np.fmax.reduce(np.ravel(self.volatility))
        axes.set_ylim(0, np.fmin(axes.get_ylim()[1], 2.5 * highest))
        return figure

    def _panels(self, level: float) -> dict[str, Any]:
        import pandas as pd

        mean, sd, lower, upper = map(np.ravel, (self.mean, self.sd, *self.interval(level)))
        columns = {"mean": mean**-0.5, "sd": sd * mean**-1.5 / 2}
        columns |= {"lower": upper**-0.5, "upper": lower**-0.5}
        return {"volatility": pd.DataFrame(columns, self._data.index)}


@dataclass(frozen=True)
class LocalScale(Part, BaseModel):
    """y_t ~ N(mean, 1/θ_t), where log θ is a random walk with beta shocks (Shephard, 1994).

    `discount`, between 0 and 1, is the share of what is known of θ that each step keeps. With no
    `initial_variance`, the likelihood is conditional on the first value that differs from the mean.
    """

    discount: float | None = parameter(UNIT)
    mean: float | None = parameter(default=0.0)
    initial_variance: float | None = None

    _states_type = ScaleStates

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.initial_variance is not None:
            check_value(Parameter("initial_variance", domain=POSITIVE), self.initial_variance)

    def simulate(self, n: int, *, seed: int = 0, params: Params = None) -> Simulation:
        """n values and their precisions. With no `initial_variance`, they start from one."""
        check_memory("a simulation", times=check_count("n", n), numbers_a_step=6)
        discount, mean = self._values(self._parameters, params)
        problem = Scale(Observations(np.empty((0, 1))), discount, mean, self.initial_variance or 1)
        rng, (shape, rate) = generator(key_from(seed)), problem.start()
        with np.errstate(all="ignore"):
            y, precision = continue_paths(problem, shape, rng.gamma(shape, 1 / rate, 1), n, rng)
        if not (np.isfinite(y) & np.isfinite(precision)).all():
            raise ValueError("the simulated scale overflows; raise the discount or lower n")
        return Simulation(y[0], precision.T)

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        return tuple(self.declare())

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        return self.fixed_at(values)

    def _check(self, data: Observations) -> None:
        data.single("LocalScale")

    def _problem(self, data: Observations, values: list[float]) -> Scale:
        return Scale(data, values[0], values[1], self.initial_variance)

    def _default_method(self, verb: str) -> Method:
        return GammaBeta()

    def _layout(self, problem: Scale) -> Layout:
        return Layout(("precision",))

    def _starts(self, data: Observations, method: Method) -> Starts:
        centre, spread = float(np.nanmedian(data.values)), float(np.nanstd(data.values))
        if spread == 0:
            raise ValueError("a scale cannot be estimated, since y does not vary")
        # Slightly off the median, which is a value of y and so would change a diffuse start.
        starts = [{"discount": d, "mean": centre + 1e-3 * spread} for d in (0.8, 0.95, 0.99)]
        return Starts(starts, {"mean": spread})

    def _diffuse_count(self) -> int:
        return int(self.initial_variance is None)

    def _forecast(
        self, data: Observations, steps: int, level: float, X: Any, method: Method | None, seed: int
    ) -> Forecast:
        self._continued(data, data, X)
        method, problem = self._pose("sample_last", data, method, None)
        check_memory("a forecast", draws=_FORECAST_DRAWS, steps=steps, copies=5)
        last = method.sample_last(problem, key_from(seed), _FORECAST_DRAWS)[:, 0]
        rng = generator(key_from(seed), "ahead")
        y, paths = continue_paths(problem, gammas(problem).shape[-1], last, steps, rng)
        cov, estimate = paths.var(axis=0)[:, None, None], method.loglik(problem, None)
        moments = Moments(paths.mean(axis=0)[:, None], cov, estimate, error_cov=cov / len(paths))
        loglik = self.loglik(data, method=method)
        states = ScaleStates(moments, future_of(data, steps), self._layout(problem), loglik)
        return sampled_forecast(data, y[:, :, None], level, states)
