"""The states of a model in continuous time, at times that its data need not have."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from nilometer.data import holders, inputs
from nilometer.data.observations import Observations
from nilometer.results.protocol import ModelProtocol
from nilometer.results.states import States


def states_at(
    times: Any, model: ModelProtocol, data: Observations, states: Callable[..., States]
) -> States:
    """The `states` of a model and its data, with an empty row for each time that they lack."""
    if not data.continuous:
        raise ValueError("at= needs a model with continuous=, and data with an index")
    if getattr(model, "totals", None) or model._traits.has_regimes or model._memory(data) > 1:
        raise ValueError(
            "at= adds rows, which would change this model: its totals, lags or regimes count rows"
        )
    from nilometer.data.instants import with_times

    whole, own, asked = with_times(data, times)
    found = states(holders.mapped(model, inputs.among, data, whole, own), whole)
    axis = replace(whole.axis, labels=whole.labels[asked], positions=asked)
    return replace(found, _data=found._data._replace(known_axis=axis))
