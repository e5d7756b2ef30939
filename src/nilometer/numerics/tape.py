"""Arithmetic that is recorded once in Python, and then repeated in compiled code.

A model turns parameter values into matrices by a few dozen operations, for which Python takes
longer than the filter takes for its whole pass. So that code is run once on `Traced` numbers, which
write each operation on a tape, and `replay` repeats the tape for other inputs.

A comparison is recorded with its outcome. If a replay meets the other outcome, or a number that is
not finite, it declines, and the caller runs the Python code for that input. Code that needs a real
float, such as `math.exp`, raises TypeError, and then there is no tape.
"""

import math
import operator
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.callback import VECTOR, caller
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine

ADD, SUBTRACT, MULTIPLY, DIVIDE, _POWER, _WITHIN, _LESS, _AT_MOST, _UNEQUAL = range(9)
ABS, _SQRT, _EXP, _EXPM1, _LOG, _SIN, _COS, _SINH, _TANH, _ARCTAN2, _CALL = range(9, 20)
# Only a program (`programs.py`) takes this step.
LARGER = 20
_call = caller(VECTOR)


class Tape:
    """`steps` has four integers for each operation: its code, its result and its two operands.

    Those three are positions in `numbers`, which begins with the inputs.
    """

    def __init__(self, inputs: Sequence[float]) -> None:
        self.numbers: list[float] = list(inputs)
        self.steps: list[int] = []
        self.inputs: list[Any] = [Traced(self, k) for k in range(len(inputs))]
        self.is_open = True

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: Any) -> None:
        """Stop recording.

        The tape's numbers then act as floats, in case a user's function kept some.
        """
        self.is_open = False

    def place(self, number: Any) -> int:
        if type(number) is not Traced or number.tape is not self:
            self.numbers.append(float(number))
            return len(self.numbers) - 1
        return number.place

    def record(self, code: int, function: Callable[[float, float], float], a: Any, b: Any) -> Any:
        if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
            return NotImplemented
        if not self.is_open:
            return function(float(a), float(b))
        i, j, numbers = self.place(a), self.place(b), self.numbers
        self.steps += (code, len(numbers), i, j)
        numbers.append(float(function(numbers[i], numbers[j])))
        return Traced(self, len(numbers) - 1)

    def record_call(self, address: int, frame: Array, sources: Array, positions: Array) -> int:
        """Append the frame to the numbers, and give its place.

        The numbers at `sources` are copied to these positions in it. The kernel at the address then
        works on the frame, and declines by a NaN at its end.
        """
        copies, zero = np.empty((len(sources), 4), np.int64), self.place(0.0)
        first, copies[:] = len(self.numbers), (ADD, 0, 0, zero)
        copies[:, 1], copies[:, 2] = first + positions, sources
        self.numbers += frame.tolist()
        self.steps += [*copies.ravel().tolist(), _CALL, address, first, len(self.numbers) - 1]
        return first

    def is_less(self, a: Any, b: Any) -> bool:
        i, j = self.place(a), self.place(b)
        found = self.numbers[i] < self.numbers[j]
        self.steps += (_LESS, 0, i, j) if found else (_AT_MOST, 0, j, i)
        return found

    def is_equal(self, a: Any, b: Any) -> bool:
        i, j = self.place(a), self.place(b)
        found = self.numbers[i] == self.numbers[j]
        self.steps += (_AT_MOST, 0, i, j, _AT_MOST, 0, j, i) if found else (_UNEQUAL, 0, i, j)
        return found


def _binary(code: int, function: Any, neutral: float | None = None) -> Any:
    def forward(self: "Traced", other: Any) -> Any:
        if type(other) in (float, int) and other == neutral:
            return self
        return self.tape.record(code, function, self, other)

    return forward, lambda self, other: self.tape.record(code, function, other, self)


def _unary(code: int, function: Callable[[float], float]) -> Any:
    return lambda self: self.tape.record(code, lambda a, _: function(a), self, self)


class Traced:
    """A number on a tape. numpy's functions, such as `np.exp`, call its methods of their names."""

    __slots__ = ("place", "tape")

    def __init__(self, tape: Tape, place: int) -> None:
        self.tape, self.place = tape, place

    __add__ = __radd__ = _binary(ADD, operator.add, 0.0)[0]
    _times = _binary(MULTIPLY, operator.mul, 1.0)[0]
    __sub__, __rsub__ = _binary(SUBTRACT, operator.sub, 0.0)
    __truediv__, __rtruediv__ = _binary(DIVIDE, operator.truediv, 1.0)
    _power, __rpow__ = _binary(_POWER, math.pow, 1.0)
    __abs__, sqrt, log = _unary(ABS, abs), _unary(_SQRT, math.sqrt), _unary(_LOG, math.log)
    exp, expm1 = _unary(_EXP, math.exp), _unary(_EXPM1, math.expm1)
    sin, cos = _unary(_SIN, math.sin), _unary(_COS, math.cos)
    sinh, tanh = _unary(_SINH, math.sinh), _unary(_TANH, math.tanh)
    arctan2 = _binary(_ARCTAN2, math.atan2)[0]

    def __float__(self) -> float:
        if self.tape.is_open:
            raise TypeError("a number on a tape has no one value")
        return self.tape.numbers[self.place]

    def __repr__(self) -> str:
        return f"Traced({self.tape.numbers[self.place]})"

    def __mul__(self, other: Any) -> Any:
        """A product with zero is a plain zero, which keeps products of sparse matrices sparse."""
        return 0.0 if type(other) in (float, int) and not other else self._times(other)

    __rmul__ = __mul__

    def __pow__(self, other: Any) -> Any:
        return self * self if type(other) is int and other == 2 else self._power(other)

    def __neg__(self) -> Any:
        return self * -1.0

    def __pos__(self) -> Any:
        return self

    def arctan(self) -> Any:
        return self.arctan2(1.0)

    def tan(self) -> Any:
        return self.sin() / self.cos()

    def cosh(self) -> Any:
        return (self.exp() + (-self).exp()) / 2

    def within(self, most: float) -> Any:
        return self.tape.record(_WITHIN, lambda a, b: max(-b, min(a, b)), self, most)

    def __lt__(self, other: Any) -> bool:
        return self.tape.is_less(self, other)

    def __gt__(self, other: Any) -> bool:
        return self.tape.is_less(other, self)

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Traced | Real) and self.tape.is_equal(self, other)

    def __bool__(self) -> bool:
        return self != 0.0

    __hash__ = None  # type: ignore[assignment]


def is_traced(values: Sequence[Any]) -> bool:
    return Traced in map(type, values)


@routine
def replay(steps: Array, numbers: Array) -> bool:
    """Compute `numbers` from the inputs at their head. False if the tape does not hold for them."""
    short_loops()
    for k in range(len(steps)):
        code, a, b = steps[k, 0], numbers[steps[k, 2]], numbers[steps[k, 3]]
        if _LESS <= code <= _UNEQUAL:
            if not (a < b if code == _LESS else a <= b if code == _AT_MOST else a != b):
                return False
            continue
        if code == _CALL:
            _call(steps[k, 1], (numbers[steps[k, 2] : steps[k, 3] + 1],))
            if numbers[steps[k, 3]] != numbers[steps[k, 3]]:
                return False
            continue
        if code == ADD:
            found = a + b
        elif code == SUBTRACT:
            found = a - b
        elif code == MULTIPLY:
            found = a * b
        elif code == DIVIDE:
            found = a / b
        elif code == _POWER:
            found = a**b
        elif code == _WITHIN:
            found = b if a > b else -b if a < -b else a
        elif code == ABS:
            found = abs(a)
        elif code == _SQRT:
            found = math.sqrt(a)
        elif code == _EXP:
            found = math.exp(a)
        elif code == _EXPM1:
            found = math.expm1(a)
        elif code == _LOG:
            found = math.log(a)
        elif code == _SIN:
            found = math.sin(a)
        elif code == _COS:
            found = math.cos(a)
        elif code == _SINH:
            found = math.sinh(a)
        elif code == _TANH:
            found = math.tanh(a)
        else:
            found = math.atan2(a, b)
        if not abs(found) < np.inf:
            return False
        numbers[steps[k, 1]] = found
    return True
