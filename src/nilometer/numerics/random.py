"""Random numbers as pure functions of a key and a position.

A key names a stream, whose numbers are SplitMix64's (Steele, Lea and Flood, 2014). No state is
carried from one number to the next, so work can be cut up between threads in
any way with the same result. `substream` derives a key for each time step, block or chain.
"""

import hashlib
import math
import operator
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from nilometer.numerics.compact import long_loops
from nilometer.numerics.compile import inline, intrinsic, routine
from nilometer.numerics.elementary import exp, from_bits
from nilometer.numerics.fields import item_pointer
from nilometer.numerics.lanes import WIDTH

Key = np.uint64

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_BRANCH = np.uint64(0xD1B54A32D192ED03)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_ONE_BITS = 0x3FF << 52
# The ziggurat's layers, and the start of the tail at which they just cover the density.
_LAYERS, _TAIL = 1024, 4.038849846109505


def check_seed(seed: int) -> int:
    try:
        number = operator.index(seed)
    except TypeError:
        raise TypeError(f"seed must be a whole number, not {seed!r}") from None
    if number < 0:
        raise ValueError(f"seed must not be negative, but is {number}")
    return number


def key_from(seed: int | Key, *labels: int | str) -> Key:
    """The key of a seed, or of a labelled part of the work under a seed or key."""
    return _hashed(check_seed(seed), *labels)  # type: ignore[arg-type]


@lru_cache(maxsize=16, typed=True)
def _hashed(*parts: int | str) -> Key:
    text = "/".join(map(str, parts))
    return np.uint64(int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest()))


def generator(key: Key, *labels: int | str) -> np.random.Generator:
    """A numpy generator, for distributions that need no compiled speed."""
    return np.random.default_rng(int(key_from(key, *labels)))


@inline
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@inline
def substream(key: Key, number: int) -> Key:
    """The key of the numbered substream, inside a kernel. From Python, use `key_from`."""
    return _mix(_mix(key ^ _BRANCH) + np.uint64(number) * _BRANCH)


@inline
def _unit(bits: np.uint64) -> float:
    """The top 52 bits as a number strictly between 0 and 1."""
    return from_bits(np.int64(bits >> np.uint64(12)) | _ONE_BITS) - (1.0 - 2.0**-53)


@inline
def _bits(key: Key, position: int) -> np.uint64:
    return _mix(key + np.uint64(position) * _GOLDEN)


@inline
def uniform(key: Key, position: int) -> float:
    return _unit(_bits(key, position))


def _layer_widths() -> np.ndarray:
    """The widths of the ziggurat's layers of equal area, from the base upwards.

    The base is widened by as much as makes up for the tail beyond it.
    """
    height = math.exp(-0.5 * _TAIL**2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / height, _TAIL]
    while len(widths) < _LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS, _SCALES = np.exp(-0.5 * _WIDTHS**2), _WIDTHS * 2.0**-63


@inline
def normal(key: Key, position: int) -> float:
    """A standard normal, by Marsaglia and Tsang's (2000) ziggurat.

    The low bits pick a layer, and the high ones a point along it. All but 0.4% of the points lie
    below the next layer, and so under the density.
    """
    bits = _bits(key, position)
    layer = bits & np.uint64(_LAYERS - 1)
    x = np.int64(bits) * _SCALES[layer]
    return x if abs(x) < _WIDTHS[layer + np.uint64(1)] else _normal_by_rejection(bits)


@routine
def _normal_by_rejection(bits: np.uint64) -> float:
    """The ziggurat in full, with further numbers from the stream that `bits` names."""
    while True:
        layer, key = int(bits & np.uint64(_LAYERS - 1)), substream(bits, 0)
        x, position = np.int64(bits) * _SCALES[layer], 0
        if abs(x) < _WIDTHS[layer + 1]:
            return x
        while layer == 0:
            excess = -math.log(uniform(key, position)) / _TAIL
            if -2 * math.log(uniform(key, position + 1)) > excess * excess:
                return math.copysign(_TAIL + excess, x)
            position += 2
        bottom, top = _HEIGHTS[layer], _HEIGHTS[layer + 1]
        if bottom + uniform(key, 0) * (top - bottom) < exp(-0.5 * x * x):
            return x
        bits = substream(bits, 1)


@inline
def _fill_bits(key: Key, out: np.ndarray) -> None:
    long_loops()
    for i in range(out.size):
        out[i] = from_bits(np.int64(_mix(key)))
        key += _GOLDEN


@intrinsic
def _place_in_layers(typing_context: Any, out: Any, j: Any, widths: Any) -> Any:
    """Turn the random bits in `out[j : j + 8]` into the ziggurat's points, as `normal` does.

    The result has a bit set for each point that does not lie below the next layer.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def shuffled(pair: list[Any], order: list[int]) -> Any:
            return builder.shuffle_vector(*pair, ir.VectorType(ir.IntType(32), len(order))(order))

        def item(k: int, index: Any, kind: Any) -> Any:
            pointer = item_pointer(context, builder, signature.args[k], values[k], [index])
            return builder.bitcast(pointer, kind.as_pointer())

        def read(k: int, index: Any, kind: Any) -> Any:
            return builder.load(item(k, index, kind), align=8, typ=kind)

        word, double = ir.IntType(64), ir.DoubleType()
        words, doubles = ir.VectorType(word, WIDTH), ir.VectorType(double, WIDTH)
        # One load gives a layer's width and the next one's, which is quicker than two gathers.
        places = (builder.add(values[1], word(k)) for k in range(WIDTH))
        layers = (builder.and_(read(0, place, word), word(_LAYERS - 1)) for place in places)
        parts = [read(2, layer, ir.VectorType(double, 2)) for layer in layers]
        # In this order the last two shuffles move no number out of its pair of lanes.
        parts = parts[::2] + parts[1::2]
        for size in (4, 8):
            parts = [shuffled(parts[k : k + 2], [*range(size)]) for k in range(0, len(parts), 2)]
        order = [i // 2 * 2 + i % 2 * WIDTH for i in range(WIDTH)]
        own, above = (shuffled(parts, [i + k for i in order]) for k in range(2))
        share = builder.fmul(builder.sitofp(read(0, values[1], words), doubles), doubles(2.0**-63))
        builder.store(x := builder.fmul(share, own), item(0, values[1], doubles), align=8)
        size = builder.bitcast(builder.and_(builder.bitcast(x, words), words(2**63 - 1)), doubles)
        outside = builder.fcmp_ordered(">=", size, above)
        return builder.zext(builder.bitcast(outside, ir.IntType(WIDTH)), word)

    return types.int64(out, types.intp, widths), generate


@intrinsic
def _lowest_bit(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@routine
def fill_normal(key: Key, out: np.ndarray) -> None:
    """Fill a vector with the numbers of `normal`, eight at a time."""
    whole = out.size - out.size % WIDTH
    _fill_bits(key, out)
    earlier = 0
    for first in range(0, whole + 64, 64):
        doubtful = 0
        for j in range(first, min(first + 64, whole), WIDTH):
            doubtful |= _place_in_layers(out, j, _WIDTHS) << (j - first)
        # Doubtful points wait for one block, so that a mispredicted branch is noticed at once.
        while earlier:
            i = first - 64 + _lowest_bit(earlier)
            out[i] = _normal_by_rejection(_bits(key, i))
            earlier &= earlier - 1
        earlier = doubtful
    for i in range(whole, out.size):
        out[i] = normal(key, i)
