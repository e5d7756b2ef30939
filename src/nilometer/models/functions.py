"""What all models made of per-particle functions can do."""

from typing import Any

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.method import Method
from nilometer.core.types import Params
from nilometer.data import inputs
from nilometer.data.observations import Observations
from nilometer.methods.particle.functions import FunctionProblem, Program, simulate
from nilometer.methods.particle.methods import Bootstrap, ParticleFilter
from nilometer.methods.particle.ranks import PredictiveRanks
from nilometer.models.base import BaseModel
from nilometer.numerics.random import key_from
from nilometer.results.prediction import Paths

DEFAULT_PARTICLES = 2000
_MOST_FOR_QMC = 3


class ParticleDefaults(BaseModel):
    """A model whose usual method is the bootstrap filter, which also gives its residuals."""

    def _default_method(self, verb: str) -> Method:
        # An online filter estimates its error from the genealogy, which needs independent draws.
        return Bootstrap(DEFAULT_PARTICLES, qmc=verb != "advance" and self._suits_qmc())

    def _suits_qmc(self) -> bool:
        return True

    def _pose(
        self, verb: str, data: Observations, method: Method | None, params: Params
    ) -> tuple[Method, Any]:
        method, problem = super()._pose(verb, data, method, params)
        if verb == "residuals" and isinstance(method, ParticleFilter):
            method = PredictiveRanks(method, self._diffuse_count())
        return method, problem


class FunctionModel(ParticleDefaults):
    """A subclass supplies `_program` in place of `_problem`."""

    @cached_property
    def _program(self) -> Program:
        raise NotImplementedError

    def _suits_qmc(self) -> bool:
        """Whether QMC pays: if there are few states and shocks, and `transition` takes `z`."""
        program = self._program
        return max(program.sizes[:2]) <= _MOST_FOR_QMC and "z" in program.takes["transition"]

    def _problem(self, data: Observations, values: list[float]) -> FunctionProblem:
        return self._program.pose(
            data, values, inputs.table_of(getattr(self, "inputs", None), data)
        )

    def _refusals(self) -> dict[str, str]:
        found = super()._refusals()
        if "observe" not in self._program.functions:
            reason = "the model needs the function observe"
            found |= dict.fromkeys(("simulate", "forecast"), f"to simulate or forecast, {reason}")
            found["residuals"] = f"for residuals, {reason}"
        return found

    def _check(self, data: Observations) -> None:
        found, series = data.values.shape[1], self._program.sizes.series
        if found != series:
            raise ValueError(f"y has {found} series, but the model has series={series}")

    def _series(self, n: int) -> int:
        return self._program.sizes.series

    def _propagate(self, problem: FunctionProblem, origin: int, state: Any, seed: int) -> Paths:
        m = self._program.sizes.states
        last = np.zeros((m, 1)) if state is None else state[:m]
        states, y = simulate(problem, origin, last, key_from(seed, *["ahead"] * (origin > 0)))
        return Paths(y, states)
