"""What all models made of per-particle functions can do."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from nilometer.limits import check_count, check_memory
from nilometer.method import Method, Moments
from nilometer.model.base import BaseModel, Params
from nilometer.model.linear_state import FORECAST_DRAWS
from nilometer.numerics.random import key_from
from nilometer.observations import Observations
from nilometer.parameters import Parameter
from nilometer.particle.functions import FunctionProblem, Program, simulate
from nilometer.particle.methods import Bootstrap
from nilometer.parts import Part
from nilometer.results.forecast import Forecast, future_of, sampled_forecast
from nilometer.results.records import Simulation
from nilometer.results.states import States

DEFAULT_PARTICLES = 2000


class FunctionModel(BaseModel):
    """A subclass supplies `_program` in place of `_problem`."""

    @cached_property
    def _program(self) -> Program:
        raise NotImplementedError

    def _inputs(self, data: Observations) -> np.ndarray:
        return np.empty((len(data.values), 0))

    def _problem(self, data: Observations, values: list[float]) -> FunctionProblem:
        return self._program.pose(data, values, self._inputs(data))

    def _default_method(self, verb: str) -> Method:
        return Bootstrap(DEFAULT_PARTICLES)

    def _check(self, data: Observations) -> None:
        found, series = data.values.shape[1], self._program.sizes.series
        if found != series:
            raise ValueError(f"y has {found} series, but the model has series={series}")

    def simulate(self, n: int, *, seed: int = 0, params: Params = None) -> Simulation:
        """n observations with their states."""
        m, _, series, _ = self._program.sizes
        check_memory("a simulation", times=check_count("n", n), numbers_a_step=m + 4 * series)
        data = Observations(np.full((n, series), np.nan), flat=series == 1)
        problem = self._problem(data, self._values(self._parameters, params))
        states, y = simulate(problem, 0, np.zeros((m, 1)), key_from(seed))
        return Simulation(data.like(y[:, :, 0].copy()), states[:, :, 0].copy())

    def _forecast(
        self, data: Observations, steps: int, level: float, X: Any, method: Method | None, seed: int
    ) -> Forecast:
        m, _, series, _ = self._program.sizes
        check_memory("a forecast", draws=FORECAST_DRAWS, steps=steps, numbers=m + series, copies=2)
        whole = data.extended(steps)
        method, past = self._pose("sample_last", data, method, None)
        problem = self._continued(data, whole, X)._pose("sample_last", whole, method, None)[1]
        last = method.sample_last(past, key_from(seed), FORECAST_DRAWS)
        paths, y = simulate(problem, len(data.values), last[:, :m].T, key_from(seed, "ahead"))
        cov = np.array([np.cov(cloud).reshape(m, m) for cloud in paths])
        moments = Moments(paths.mean(axis=2), cov, None, error_cov=cov / FORECAST_DRAWS)  # type: ignore[arg-type]
        loglik = self.loglik(data, method=method, seed=seed)
        states = States(moments, future_of(data, steps), self._layout(problem), loglik)
        return sampled_forecast(data, y.transpose(2, 0, 1), level, states)


class PartModel(Part, FunctionModel):
    """A built-in model of one series, whose fields are its parameters."""

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        return tuple(self.declare())

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        return self.fixed_at(values)

    def _check(self, data: Observations) -> None:
        data.single(type(self).__name__)
