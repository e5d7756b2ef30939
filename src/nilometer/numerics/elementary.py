"""exp and log without branches or library calls, so that loops over them are vectorised.

Both are accurate to 2 ulp, and treat infinity and NaN as numpy does. But exp gives zero for a
result below 3.2e-308, about where doubles become subnormal and slow.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from nilometer.numerics.compile import inline, intrinsic
from nilometer.numerics.lanes import larger

LOG_2PI = math.log(2 * math.pi)

_LOG2_E = 1 / math.log(2)
# log 2 in two parts. The first has few enough bits for its product with an exponent to be exact.
_LOG_2_HIGH = float.fromhex("0x1.62e42fee00000p-1")
_LOG_2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
# Adding this rounds to an integer and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_SMALLEST_NORMAL = float(np.finfo(float).tiny)
# exp(x) = 1 + x + x² g(x) to 1e-17, with g this Chebyshev interpolant on |x| ≤ log(2) / 2.
_EXP_SERIES = (
    2.510038549551032e-08,
    2.7620088445409746e-07,
    2.7557268459997064e-06,
    2.4801521295954376e-05,
    0.00019841269863053618,
    0.0013888888917213717,
    0.008333333333330062,
    0.04166666666662413,
    0.16666666666666669,
    0.5000000000000001,
)
_EXP_ODD, _EXP_EVEN = _EXP_SERIES[::2], _EXP_SERIES[1::2]
# 2^x = 1 + x g(x) to 4e-14, with g this Chebyshev interpolant on |x| ≤ ½.
_POWER_SERIES = (
    1.0203121063391729e-07,
    1.3255224878668817e-06,
    1.525268684626772e-05,
    0.00015403455852453838,
    0.0013333558179043112,
    0.009618129159402558,
    0.055504108664760424,
    0.2402265069581299,
    0.6931471805599453,
)
# A power of two with this exponent or a lower one is returned as zero.
_ZERO_POWER = -866
# The series, scaled to make up for an exponent whose bits are zero at `_ZERO_POWER`.
_SCALED_SERIES = tuple(c * 2.0 ** (1023 + _ZERO_POWER) for c in (*_POWER_SERIES, 1.0))
_ATANH_SERIES = tuple(2 / k for k in range(21, 1, -2))


def _reinterpret(source: Any, target: Any) -> Any:
    @intrinsic
    def cast(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.bitcast(values[0], context.get_value_type(target))

        return target(source), generate

    return cast


to_bits = _reinterpret(types.float64, types.int64)
from_bits = _reinterpret(types.int64, types.float64)


@inline
def next_sign(bits: np.uint64) -> tuple[np.uint64, float]:
    """A step of Knuth's linear congruential generator, and ±1 by its top bit."""
    bits = bits * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return bits, from_bits(np.int64(bits & np.uint64(2**63) | np.uint64(0x3FF << 52)))


@intrinsic
def polynomial(typing_context: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, unrolled, for a tuple of coefficients with the highest power first."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = builder.extract_value(values[1], 0)
        for k in range(1, len(coefficients)):
            product = builder.fmul(result, values[0], flags=("contract",))
            result = builder.fadd(product, builder.extract_value(values[1], k), flags=("contract",))
        return result

    return types.float64(types.float64, coefficients), generate


@inline
def exp(x: float) -> float:
    x = min(max(x, -708.5), 710.0)
    # The low bits are the exponent of 2^(k − 1), since 2^k may overflow. At the least x they are 0.
    shifted = x * _LOG2_E + (_ROUNDER + 1022)
    k = shifted - (_ROUNDER + 1022)
    r = x - k * _LOG_2_HIGH - k * _LOG_2_LOW
    # The even and odd terms are summed apart, so that neither waits for the other.
    square = r * r
    g = polynomial(square, _EXP_EVEN) + r * polynomial(square, _EXP_ODD)
    return (2.0 + 2.0 * (r + square * g)) * from_bits(to_bits(shifted) << 52)


@intrinsic
def _power_of_two(typing_context: Any, shifted: Any) -> Any:
    """2^(k − 1023) in each lane, from k + `_ROUNDER`. It is zero for k = 0."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        doubles, words = values[0].type, ir.VectorType(ir.IntType(64), values[0].type.count)
        return builder.bitcast(builder.shl(builder.bitcast(values[0], words), words(52)), doubles)

    return shifted(shifted), generate


@inline
def quick_exp(x: Any) -> Any:
    """exp(x) in each lane, to a relative error of 1e-13, in two thirds of the time.

    It is for x up to 700, or NaN. Below about −600 it is zero.
    """
    x = larger(x, _ZERO_POWER / _LOG2_E)
    shifted = x * _LOG2_E + (_ROUNDER - _ZERO_POWER)
    r, c = x * _LOG2_E - (shifted - (_ROUNDER - _ZERO_POWER)), _SCALED_SERIES
    s = r * r
    even = (((c[1] * s + c[3]) * s + c[5]) * s + c[7]) * s + c[9]
    odd = (((c[0] * s + c[2]) * s + c[4]) * s + c[6]) * s + c[8]
    return (even + r * odd) * _power_of_two(shifted)


@inline
def log_of_normal(x: float, exponent: float) -> float:
    """log(x · 2^exponent) for a positive, finite x that is not subnormal."""
    bits = to_bits(x)
    k = (bits - _ROOT_HALF_BITS) >> 52
    f = from_bits(bits - (k << 52)) - 1.0
    power = from_bits(k + _ROUNDER_BITS) - _ROUNDER + exponent
    s = f / (2.0 + f)
    tail = s * s * polynomial(s * s, _ATANH_SERIES)
    return power * _LOG_2_HIGH + (f - s * (f - tail) + power * _LOG_2_LOW)


@inline
def log(x: float) -> float:
    small = x < _SMALLEST_NORMAL
    value = log_of_normal(x * 2.0**54 if small else x, -54.0 if small else 0.0)
    value = value if x < np.inf else x
    value = -np.inf if x == 0.0 else value
    return np.nan if x < 0.0 else value


@inline
def log1p(x: float) -> float:
    u = 1.0 + x
    lost = (x - (u - 1.0)) / u
    return log(u) + (lost if lost == lost else 0.0)


@inline
def softplus(x: float) -> float:
    """log(1 + exp(x))."""
    return (x if x > 0.0 else 0.0) + log1p(exp(-abs(x)))
