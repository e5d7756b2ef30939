"""Elementary functions of a float, or of a number that a tape is recording (`numerics/tape.py`)."""

import math
from collections.abc import Callable
from typing import Any

_PLAIN = float, int


def _of_either(function: Callable[[float], float]) -> Callable[[Any], Any]:
    name = function.__name__
    return lambda x: function(x) if isinstance(x, _PLAIN) else _by_method(x, name, function)


def _by_method(x: Any, name: str, function: Callable[[float], float]) -> Any:
    return getattr(x, name)() if hasattr(x, name) else function(x)


cos, exp, sin, sinh, tanh = map(_of_either, (math.cos, math.exp, math.sin, math.sinh, math.tanh))
expm1, log, sqrt = map(_of_either, (math.expm1, math.log, math.sqrt))


def atan2(y: Any, x: Any) -> Any:
    return y.arctan2(x) if hasattr(y, "arctan2") else math.atan2(y, x)


def within(x: Any, most: float) -> Any:
    """The nearest number to x from −most to most."""
    if type(x) is not float and hasattr(x, "within"):
        return x.within(most)
    return most if x > most else -most if x < -most else x
