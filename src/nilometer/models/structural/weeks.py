"""Which end of its week a date stands for, where calendar effects depend on it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from nilometer.core.errors import NilometerWarning
from nilometer.data.observations import Observations
from nilometer.results.fit import Fit

F = TypeVar("F", bound=Fit)
# The gain in log-likelihood that is needed to overrule the usual reading of weekly dates.
_DECISIVE = 3.0


def with_likelier_weeks(model: Any, data: Observations, fit: Callable[[Any], F]) -> F:
    """The fit under the usual reading of weekly dates, unless the other one fits clearly better."""
    found, components = fit(model), model.components
    unsettled = [part for part in components if getattr(part, "weeks", "") is None]
    if not unsettled or data.index is None:
        return found
    from nilometer.data.days import usual_week_label

    if (usual := usual_week_label(data.index, data.axis.calendar)) is None:
        return found
    other = "start" if usual == "end" else "end"
    parts = (
        replace(part, weeks=other) if any(part is one for one in unsettled) else part
        for part in components
    )
    rival = fit(replace(model, components=tuple(parts)))
    if (gain := rival.loglik.value - found.loglik.value) < _DECISIVE + 4 * found.loglik.se:
        return found
    warnings.warn(
        f"each date is taken as the {other} of its week, since that raises the log-likelihood by "
        f"{gain:.1f}. To settle it, give nm.{type(unsettled[0]).__name__} weeks={other!r} "
        f"or weeks={usual!r}",
        NilometerWarning,
        stacklevel=5,
    )
    return rival
