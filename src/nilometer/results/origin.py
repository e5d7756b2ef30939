"""The one way to a forecast: continue the state from an origin, and then observe it.

The moments are exact where the method has them. Paths always come from draws of the state at the
origin, which the model carries forward.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.limits import check_count, check_level, check_memory
from nilometer.core.method import FilterState, Method, Moments, Prediction
from nilometer.core.types import Inputs, Steps
from nilometer.data import holders, inputs
from nilometer.data.observations import Observations
from nilometer.numerics.random import check_seed, key_from
from nilometer.results.forecast import Forecast, Sampler, Summary, labelled_forecast
from nilometer.results.prediction import Ahead, Paths
from nilometer.results.protocol import ModelProtocol
from nilometer.results.records import LogLikelihood, normal_interval
from nilometer.results.states import Layout, States
from nilometer.results.transformed import Restored, TransformedStates, restored_forecast


class Origin(NamedTuple):
    """A model at the end of its data.

    With the filter's `state`, the data need only be a window that holds the model's lags. Without
    it, they are the whole sample. `jacobian` is the term that a transform has added to the state's
    log-likelihood.
    """

    model: ModelProtocol
    data: Observations
    method: Method | None
    seed: int
    state: FilterState | None = None
    jacobian: float = 0.0

    def advanced(self, model: ModelProtocol, data: Observations) -> "Origin":
        """The origin at the end of `data`, which are this one's data and more."""
        method, problem = holders.within(model, data)._pose("advance", data, self.method, None)
        begin, jacobian = (0, 0.0) if self.state is None else (len(self.data.values), self.jacobian)
        state = method.advance(problem, key_from(self.seed), self.state, begin)
        jacobian += log_jacobian(model, data, begin)
        return Origin(model, data, self.method, self.seed, state, jacobian)

    @property
    def loglik(self) -> LogLikelihood:
        if self.state is None:
            model = holders.within(self.model, self.data)
            return model.loglik(self.data, method=self.method, seed=self.seed)
        value, se, ess = self.state.estimate[:3]
        return LogLikelihood(value + self.jacobian, se or 0.0, ess)

    def extended(self, steps: Steps, X: Inputs) -> tuple[ModelProtocol, Observations]:
        """The model and the data, continued by missing observations at these steps or times."""
        whole = self.data.ahead(steps, holders.dated(self.model, X))
        future = holders.within(holders.continued(self.model, self.data, whole, X), whole)
        inputs.check_ahead(future._known_inputs(), whole, len(self.data.values))
        return future, whole

    def paths(self, future: ModelProtocol, whole: Observations, draws: int, seed: int) -> Paths:
        """Draw the state here, and continue it to the end of `whole`, on the model's own scale."""
        problem, origin = (
            future._pose("sample_last", whole, self.method, None)[1],
            len(self.data.values),
        )
        width = len(future._layout(problem).names) + whole.values.shape[1] + 1
        steps = len(whole.values) - origin + 1
        check_memory("a forecast", draws=draws, steps=steps, states=width, copies=3)
        if self.state is None:
            model = holders.within(self.model, self.data)
            method, past = model._pose("sample_last", self.data, self.method, None)
            last = method.sample_last(past, key_from(seed), draws)
            # Pose the whole problem again, since posing the past may have overwritten its arrays.
            problem = future._pose("sample_last", whole, self.method, None)[1]
        else:
            last = self.state.draw(key_from(seed), draws)
        paths, kept = future._propagate(problem, origin, last.T, seed), whole.rows_from(origin)
        return Paths(*(a if a is None else a[kept] for a in paths))  # type: ignore[arg-type]

    def ahead(self, future: ModelProtocol, whole: Observations) -> tuple[Ahead, Layout]:
        """What draws the paths to the end of `whole`, and the layout of their states."""
        steps = len(whole.values) - len(self.data.values)
        layout = future._layout(future._pose("sample_last", whole, self.method, None)[1])
        width = (steps + 1) * (len(layout.names) + whole.values.shape[1])
        layout = layout.rows(slice(-steps, None)).rows(whole.rows_from(len(self.data.values)))
        return Ahead(partial(self.paths, future, whole), width), layout

    def sampler(self, steps: Steps, X: Inputs) -> Sampler:
        """What draws joint paths of the next `steps` observations, in the units of the data."""
        ahead, scale = self.ahead(*self.extended(steps, X))[0], self.model._scale()
        return ahead if scale is None else Restored(ahead, scale)

    def forecast(self, steps: Steps, level: float, X: Inputs) -> Forecast:
        check_memory("a forecast", steps=count_of(steps), numbers_a_step=100)
        level, _ = check_level(level), check_seed(self.seed)
        return self.forecast_to(*self.extended(steps, X), level)

    def forecast_to(self, future: ModelProtocol, whole: Observations, level: float) -> Forecast:
        """The forecast of the steps by which `whole` goes beyond the data."""
        origin, (ahead, layout) = len(self.data.values), self.ahead(future, whole)
        method, problem = future._pose("sample_last", whole, self.method, None)
        found = method.predict(problem, key_from(self.seed), self.state, origin, level)
        if found is not None and self.state is None:
            jacobian = log_jacobian(self.model, self.data)
            loglik = LogLikelihood(found.states.loglik.value + jacobian)
        else:
            loglik = self.loglik
        kept = whole.rows_from(origin)
        if found is not None:
            found = _at_rows(found, kept)
        else:
            found = ahead.paths(future._traits.forecast_draws, self.seed).summarised(level)
        if (undefined := future._undefined(whole)) is not None:
            blanked = (
                a if a is None else np.where(undefined[origin:][kept], np.nan, a) for a in found[1:]
            )
            found = Prediction(found.states, *blanked)  # type: ignore[arg-type]
        moments, later = shown(found.states, layout), whole.rows(slice(origin, None))
        later = later if isinstance(kept, slice) else later.rows(kept)
        states = future._traits.states(moments, later, layout, loglik)
        inner = labelled_forecast(_summary(found, level), level, states, self.data, ahead)
        return in_data_units(future, inner, self.seed)


def count_of(steps: Any) -> int:
    """The number of steps of a forecast, which is given that number or their times."""
    return check_count("steps", len(steps) if np.ndim(steps) == 1 else steps)


def _at_rows(found: Any, rows: slice | np.ndarray) -> Any:
    """A prediction, or its moments, at some of its steps."""
    if isinstance(rows, slice) or not isinstance(found, Prediction | Moments | np.ndarray):
        return found
    if isinstance(found, np.ndarray):
        return found[rows]
    return type(found)(*(_at_rows(part, rows) for part in found))


def _summary(found: Prediction, level: float) -> Summary:
    _, mean, variance, lower, upper, se, median = found
    if lower is None or upper is None:
        (lower, upper), median = normal_interval(mean, np.sqrt(variance), level), mean
    return Summary(mean, variance, lower, upper, np.zeros_like(mean) if se is None else se, median)


def shown(moments: Moments, layout: Layout) -> Moments:
    """The moments without those states that a model keeps to itself."""
    if (m := len(layout.names)) == moments.mean.shape[1]:
        return moments
    error: Any = None if moments.error_cov is None else moments.error_cov[:, :m, :m]
    return moments._replace(mean=moments.mean[:, :m], cov=moments.cov[:, :m, :m], error_cov=error)


def log_jacobian(model: ModelProtocol, data: Observations, begin: int = 0) -> float:
    """What the model's transform, if it has one, adds to the log-likelihood from row `begin` on."""
    scale = model._scale()
    return 0.0 if scale is None else float(scale.log_jacobian(data)[begin:].sum())


def restored(model: ModelProtocol, states: States) -> States:
    """The states with their sums in the units of the data, if the model is of a transform."""
    scale = model._scale()
    kind = getattr(states, "_when_transformed", TransformedStates)
    return states if scale is None else kind.of(states, scale, states._layout.level)


def in_data_units(model: ModelProtocol, forecast: Forecast, seed: int) -> Forecast:
    """The forecast of the data, from one on the model's own scale."""
    if forecast.states is None or model._scale() is None:
        return forecast
    states: Any = restored(model, forecast.states)
    return restored_forecast(forecast, states, seed)
