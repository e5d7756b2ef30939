"""What outlives a fit, so that a model is laid out and recorded once for any number of series.

That takes as long as the rest of a short fit. So where the components depend on neither the data
nor a user's code, equal models share one stand-in, which keeps its matrices and its tapes. Those
are recorded at values that do not depend on the data, so no fit depends on what came before it.
"""

import math
from functools import lru_cache
from typing import Any

from nilometer.data.observations import Observations

# Larger models and longer series get no stand-in, since their setup is little of a fit's time.
_MOST_STATES, _LONGEST = 60, 10_000


def stand_in(model: Any, data: Observations) -> Any:
    """The model that is searched in place of this one, which may be itself."""
    if not 1 < len(data.values) <= _LONGEST or data.may_slip or math.isnan(data.values.item(0)):
        return model
    if model.P1 is not None or model._restrictions or not model._is_library_gaussian:
        return model
    for part in (parts := model._parts):
        if part.input_field:
            return model
    correlated = model.correlated and tuple(model.correlated.items())
    return _shared(model.__class__, parts, correlated, model.continuous) or model


@lru_cache(maxsize=64)
def _shared(kind: Any, parts: tuple[Any, ...], correlated: Any, continuous: bool | str) -> Any:
    pairs = correlated and dict(correlated)
    model = kind(*parts[:-1], family=parts[-1], correlated=pairs, continuous=continuous)
    vars(model)["_tapes"] = {}
    return model if len(model._names("states")) <= _MOST_STATES else None
