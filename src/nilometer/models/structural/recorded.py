"""The likelihood of one fit, which is recorded once for the choice of starts and for all searches.

Its tape leads from the values of the parameters to the matrices. Each search puts a short tape
before it, which leads from that search's coordinates to the values, through any restrictions.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from nilometer.core.ties import Ties
from nilometer.data.observations import Observations
from nilometer.estimation.space import Space
from nilometer.methods.linear.likelihoods.taped import Laid, is_long
from nilometer.methods.linear.system import System
from nilometer.methods.uneven import Equation
from nilometer.numerics.batches import Compiled
from nilometer.numerics.composed import Prefix
from nilometer.numerics.tape import Tape

Made = TypeVar("Made")
# A stand-in keeps this many tapes at most, each for another choice of the parameters that are held.
_MOST_TAPES = 16


class Recorded:
    """`data` are those of the fit, and `centred` the same as the likelihood reads them."""

    def __init__(self, model: Any, data: Observations, centred: Observations) -> None:
        self.model, self.data, self._centred = model, data, centred
        self._laid: Laid | None = None
        self._compiled: Compiled | None = None
        self._is_recorded = self._wants_lanes = False

    def by_values(self, evaluations: int, near: Sequence[float] = ()) -> Compiled | None:
        """A function of the values of all parameters, for about so many evaluations.

        A tape that depends on the data is recorded at the values `near`, if it has none yet.
        """
        if not self._is_recorded:
            model, self._is_recorded = self.model, True
            if is_long(self._centred.values, len(model._start_kinds)):
                return None
            if model._tapes is not None and (kept := self._kept(None, self._for_any_data)):
                self._laid = kept.over(model._gaps(self._centred)) if model.continuous else kept
            if self._laid is None and near:
                self._laid = self._recorded_at(near)
        if (laid := self._laid) is None:
            return None
        wants_lanes = laid.repays_lanes(y := self._centred.values, evaluations)
        if self._compiled is None or wants_lanes > self._wants_lanes:
            self._compiled, self._wants_lanes = laid.compiled(y, evaluations), wants_lanes
        return self._compiled

    def by_coordinates(
        self, space: Space, evaluations: int, ties: Ties | None = None
    ) -> Compiled | None:
        """A function of the coordinates of `space`, whose values `ties` then completes."""
        if (inner := self.by_values(evaluations)) is None:
            return None
        prefix = self._kept((space.form(self.model._parameters), ties), _prefix, space, ties)
        return prefix and prefix.before(inner, space.scales)

    def _kept(self, key: Hashable, record: Callable[..., Any], *arguments: Any) -> Any:
        if (tapes := self.model._tapes) is None:
            return record(*arguments)
        try:
            return tapes[key]
        except KeyError:
            if len(tapes) >= _MOST_TAPES:
                tapes.clear()
        found = tapes[key] = record(*arguments)
        return found

    def _for_any_data(self) -> Laid | Equation | None:
        model, space = self.model, Space(self.model._parameters, {})
        if not model._assembly(self._centred).plain_shape:
            return None
        if not space.admits(values := space.values(_anywhere(space))):
            return None
        if not model.continuous:
            return self._recorded_at(values)
        if not model._discretiser.is_an_equation:
            return None
        return self._recorded(values, model._rates, Equation.of)

    def _recorded_at(self, values: Sequence[float]) -> Laid | None:
        return self._recorded(values, lambda *given: self.model._problem(*given).system, Laid.of)

    def _recorded(
        self, values: Sequence[float], pose: Callable[..., System], lay: Callable[..., Made]
    ) -> Made | None:
        model, data, tape = self.model, self._centred, Tape(values)
        given = zip(tape.inputs, model._parameters, strict=True)
        # A component may need real floats, and a user's can then fail in any way.
        with suppress(Exception), tape:
            return lay(tape, pose(data, [x if p.value is None else p.value for x, p in given]))
        return None


def _anywhere(space: Space, size: float = 1.0) -> list[float]:
    """Coordinates at which nothing is zero or equal by chance."""
    return [size * (0.3 + 0.1 * math.cos(k)) for k in range(len(space.free))]


def _prefix(space: Space, ties: Ties | None) -> Prefix | None:
    """The tape's inputs are the coordinates and then the scales.

    It is recorded at a point that meets the constraints, and is None if a few trials find none.
    """
    count, ones = len(space.free), [1.0] * len(space.scales)
    for size in (1.0, 0.1, -1.0):
        tape = Tape(_anywhere(space, size) + ones)
        with suppress(TypeError), tape:  # A joint range may need real floats.
            values = space.rescaled(tape.inputs[count:]).values(tape.inputs[:count])
            if space.admits(values) and (not ties or ties.admits(values := ties.filled(values))):
                return Prefix.of(tape, values)
    return None
