"""Stock and Watson's local level with two stochastic volatilities."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.method import Method
from nilometer.core.parameters import POSITIVE, VARIANCE, Starts
from nilometer.core.parts import parameter
from nilometer.core.types import Params
from nilometer.data.observations import Observations
from nilometer.methods.particle import stock_watson
from nilometer.methods.particle.functions import Program
from nilometer.methods.particle.methods import SIS, Bootstrap
from nilometer.methods.particle.roles import Sizes
from nilometer.methods.particle.stock_watson import MarginalFilter, MarginalProblem
from nilometer.methods.volatility.collapsed import CollapsedGrid
from nilometer.models.base import PartModel
from nilometer.models.functions import FunctionModel
from nilometer.results.states import Layout, Loading

_NAMES = ("trend", "noise_log_variance", "trend_log_variance")


@dataclass(frozen=True)
class StockWatson(PartModel, FunctionModel):
    """Stock and Watson's (2007) local level with two stochastic volatilities::

        y_t = τ_t + exp(h_t / 2) ε_t,    τ_{t+1} = τ_t + exp(g_t / 2) η_t

    The trend τ starts diffuse, and the log variances h and g are random walks.

    Parameters
    ----------
    noise_omega, trend_omega : float, optional
        The standard deviations of the steps of h and of g.
    noise_start, trend_start : float, optional
        The means of the first h and g.
    start_sd : float, optional
        The standard deviation of each of those.

    Notes
    -----
    A particle likelihood of several states is too rough to maximise. So `fit` maximises an
    approximation on a grid of h and g, and then reports the particle likelihood at the estimates.

    Examples
    --------
    >>> import nilometer as nm
    >>> nm.StockWatson(0.2, 0.2, 0.0, 0.0).filter([2.0, 2.5, 3.0]).names
    ('trend', 'noise_log_variance', 'trend_log_variance')
    """

    noise_omega: float | None = parameter(POSITIVE)
    trend_omega: float | None = parameter(POSITIVE)
    noise_start: float | None = parameter()
    trend_start: float | None = parameter()
    start_sd: float | None = parameter(VARIANCE, 1.0)

    @cached_property
    def _program(self) -> Program:
        return Program(vars(stock_watson), Sizes(3, 3, 1), tuple(self.params))

    def _problem(self, data: Observations, values: list[float]) -> MarginalProblem:
        return MarginalProblem(*super()._problem(data, values))

    def _pose(
        self, verb: str, data: Observations, method: Method | None, params: Params
    ) -> tuple[Method, Any]:
        if np.isnan(data.values).all() and not data.offset:
            raise ValueError("every value of y is missing, which leaves the trend unknown")
        method, problem = super()._pose(verb, data, method, params)
        if isinstance(method, Bootstrap | SIS):
            method = MarginalFilter(**asdict(method))
        return method, problem

    def _choose(self, method: Method | None, verb: str) -> Method:
        return CollapsedGrid() if verb == "search" else super()._choose(method, verb)

    def _layout(self, problem: Any) -> Layout:
        trend = Loading(np.zeros((1, 1)), np.eye(1, 3)[None])
        return Layout(_NAMES, trend, on_data_scale=True)

    def _starts(self, data: Observations, method: Method) -> Starts:
        changes = np.diff(data.values[data.values == data.values][:20])
        size = float(np.log((changes @ changes) / max(changes.size, 1) or 1.0))
        start = {"noise_omega": 0.2, "trend_omega": 0.2, "start_sd": 1.0}
        return Starts([start | {"noise_start": size - 1, "trend_start": size - 2}], {})

    def _diffuse_count(self) -> int:
        return 1
