"""A fast check of parameter values, since the full check can take longer than a likelihood."""

import math
from collections.abc import Sequence
from typing import Any

from nilometer.core.parameters import Interval, Parameter, joint_groups


class QuickValues:
    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self._own = {parameter.name: parameter.value for parameter in parameters}
        self._groups = joint_groups(parameters)
        ranges: list[Any] = [parameter.domain for parameter in parameters]
        for domain, positions in self._groups:
            for member, position in enumerate(positions):
                ranges[position] = domain.marginal(member)
        self._bounds = [_open_bounds(interval) for interval in ranges]
        self._unchanged = self.of({})

    def of(self, params: Any) -> list[float] | None:
        """Every parameter's value if all is plainly in order, and otherwise None."""
        if params is None:
            return self._unchanged and self._unchanged.copy()
        merged = {**self._own, **params}
        if len(merged) != len(self._bounds):
            return None
        values = []
        for value, (lower, upper) in zip(merged.values(), self._bounds):  # noqa: B905
            if not (isinstance(value, float) and lower < value < upper):
                return None
            values.append(float(value))
        for domain, positions in self._groups:
            if not domain.contains([values[i] for i in positions]):
                return None
        return values


def _open_bounds(interval: Interval) -> tuple[float, float]:
    lower = math.nextafter(interval.lower, -math.inf) if interval.closed else interval.lower
    return lower, interval.upper
