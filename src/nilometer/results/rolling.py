"""Forecasts from a rolling origin: the one loop behind every backtest.

Where the filter can be advanced, each origin costs only the steps since the last. Otherwise, and
when the parameters are estimated again, each origin takes all the data before it.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from nilometer.core.limits import check_level
from nilometer.core.method import Method
from nilometer.data import holders, inputs
from nilometer.data.observations import Observations
from nilometer.results.forecast import Forecast
from nilometer.results.origin import Origin
from nilometer.results.protocol import FitProtocol, ModelProtocol
from nilometer.results.refitting import method_for_refit


def rolling_forecasts(
    fit: FitProtocol, origins: Iterable[int], steps: int, level: float, refit: bool = False
) -> Iterator[tuple[Forecast, np.ndarray]]:
    """For each origin, a number of time steps seen: the forecast of up to `steps` more.

    With it comes a mask of the steps for which an input is missing, and whose forecast is void.
    """
    data, level = fit._data, check_level(level)
    model = holders.mapped(fit.model, inputs.by_step, data)
    lacking = np.zeros(len(data.values), bool)
    for known in model._known_inputs():
        lacking |= np.isnan(inputs.align(known.values, data, known.what, False)).any(axis=1)
    filled, walk = holders.mapped(model, _with_stand_ins, data), None
    resumes, method = _method(fit)
    for origin in origins:
        end, now = min(origin + steps, len(data.values)), filled._known_at(data, origin)
        if resumes and not refit:
            # An intervention adds a state once it is known, so the filter then starts again.
            if walk is None or walk.title != now._title():
                walk = _Walk(now, data, method, fit.seed)
            if (forecast := walk.forecast(origin, end, level)) is not None:
                yield forecast, lacking[origin:end]
                continue
        past, (now, X) = data.before(origin), holders.split(now, data, origin, end - origin)
        if refit:
            free = now._fixed_at(dict.fromkeys([*fit._estimates, *now._tied]))
            now = free.fit(past, method=method_for_refit(fit.method), seed=fit.seed).model
        own = fit.method if fit.method.can("sample_last") else None
        ahead = data.index[origin:end] if data.continuous else end - origin
        forecast = now.forecast(past, ahead, level=level, X=X, method=own, seed=fit.seed)
        yield forecast, lacking[origin:end]


def _with_stand_ins(values: Any, data: Observations) -> Any:
    """Inputs may be missing where y is, but a forecast needs a number there."""
    if isinstance(values, float) or not np.isnan(np.asarray(values)).any():
        return values
    return values.fillna(1.0) if hasattr(values, "fillna") else np.nan_to_num(values, nan=1.0)


def _method(fit: FitProtocol) -> tuple[bool, Method | None]:
    """Whether the filter can be advanced, and by which method; None is the model's own."""
    model = fit.model
    if "online" not in model.verbs or fit.method.parameters:
        return False, None
    if fit.method.can("advance"):
        return True, fit.method
    # With several states, the fit's importance sampler is more precise than a particle filter.
    return len(model._layout(model._pose("advance", fit._data, None, None)[1]).names) == 1, None


class _Walk:
    """A filter that moves through a sample in windows, for a model whose inputs go by position."""

    def __init__(
        self, model: ModelProtocol, data: Observations, method: Method | None, seed: int
    ) -> None:
        self.title, self._model, self._data = model._title(), model._anchored(data), data
        self._now = Origin(model, data.window(0, 0), method, seed)

    def _window(self, first: int, end: int) -> tuple[ModelProtocol, Observations]:
        return holders.mapped(self._model, inputs.rows_of, first, end), self._data.window(
            first, end
        )

    def forecast(self, origin: int, end: int, level: float) -> Forecast | None:
        """None while the data are too few for the filter to start."""
        now = self._now.advanced(*self._window(self._now.data.offset, origin))
        if now.state is None:
            return None
        first = origin - now.model._memory(now.data)
        model, data = self._window(first, origin)
        self._now = now._replace(model=model, data=data)
        future, whole = self._window(first, end)
        whole.values[origin - first :] = np.nan
        return self._now.forecast_to(future, whole, level)
