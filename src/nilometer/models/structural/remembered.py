"""What outlives a fit, so that a model is laid out and recorded once for any number of series.

That takes as long as the rest of a short fit. So where the matrices depend on neither the data nor
a user's code, equal models share one stand-in, which keeps its matrices and its tapes. A tape is
recorded at values that do not depend on the data, so no fit depends on what was fitted before it.
"""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from nilometer.data.observations import Observations
from nilometer.estimation.space import Space
from nilometer.methods.linear.likelihoods.taped import Laid
from nilometer.numerics.batches import Compiled
from nilometer.numerics.tape import Tape

# Larger models and longer series get no stand-in, since their setup is little of a fit's time.
_MOST_STATES, _LONGEST = 60, 10_000
# A model has this many tapes at most, each for another choice of the parameters that are held.
_MOST_TAPES = 16

Tapes = dict[Hashable, Laid | None]


def stand_in(model: Any, data: Observations) -> Any:
    """The model that is searched in place of this one, which may be itself."""
    if not 1 < len(data.values) <= _LONGEST or data.may_slip or math.isnan(data.values.item(0)):
        return model
    is_plain = model._is_plain() and model.values is None and model.P1 is None
    if not (is_plain and model.family.is_gaussian) or model._restrictions:
        return model
    for part in (model, *model._parts):
        if getattr(part, "input_field", None) or not type(part).__module__.startswith("nilometer."):
            return model
    return _shared(model.__class__, model._parts) or model


@lru_cache(maxsize=64)
def _shared(kind: Any, parts: tuple[Any, ...]) -> Any:
    model = kind(*parts[:-1], family=parts[-1])
    vars(model)["_tapes"] = {}
    return model if len(model._names("states")) <= _MOST_STATES else None


def recorded(model: Any, data: Observations, space: Space | None = None) -> Laid | None:
    """The tape of a stand-in, unless its matrices vary over time.

    The inputs are the coordinates and then the scales of `space`, or without one all the values.
    """
    if (tapes := model._tapes) is None:
        return None
    form = space and space.form(model._parameters)
    try:
        return tapes[form]
    except KeyError:
        if len(tapes) >= _MOST_TAPES:
            tapes.clear()
    laid = tapes[form] = _record(model, data, space)
    return laid


def _record(model: Any, data: Observations, space: Space | None) -> Laid | None:
    by_values, space = space is None, space or Space(model._parameters, {})
    x, ones = [0.3 + 0.1 * math.cos(k) for k in range(len(space.free))], [1.0] * len(space.scales)
    first, assembly = space.rescaled(ones).values(x), model._assembly(data)
    if not (assembly.plain_shape and space.admits(first)) or assembly.unknown.any():
        return None
    tape = Tape(first if by_values else x + ones)
    with suppress(TypeError), tape:  # A component may need real floats.
        if by_values:
            values = [tape.inputs[i] if i in space.free else v for i, v in enumerate(first)]
        else:
            values = space.rescaled(tape.inputs[len(x) :]).values(tape.inputs[: len(x)])
            space.admits(values)
        return Laid.of(tape, model._problem(data, values).system)
    return None


@dataclass
class Remembered:
    """The log-likelihood of a stand-in as a function of its values, and its data."""

    loglik: Callable[[list[float]], float]
    model: Any
    data: Observations

    def __call__(self, values: list[float]) -> float:
        return self.loglik(values)

    def compiled(self, space: Space, evaluations: int) -> Compiled | None:
        """The same as a function of the coordinates of `space`."""
        laid = recorded(self.model, self.data, space)
        return laid and laid.compiled(self.data.values, evaluations, space.scales)
