"""Random numbers as pure functions of a key and a position.

A key names a stream, whose numbers are SplitMix64's (Steele, Lea and Flood, 2014). No state is
carried from one number to the next, so loops vectorise, and work can be cut up between threads in
any way with the same result. `substream` derives a key for each time step, block or chain.
"""

import hashlib
import math
import operator

import numpy as np

from nilometer.numerics.compile import inline, routine
from nilometer.numerics.elementary import from_bits, log_of_normal, polynomial

Key = np.uint64

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_BRANCH = np.uint64(0xD1B54A32D192ED03)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_ONE_BITS = 0x3FF << 52
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))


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
    text = "/".join(map(str, (check_seed(seed), *labels)))  # type: ignore[arg-type]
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
    """For use inside kernels; from Python, use `key_from`."""
    return _mix(_mix(key ^ _BRANCH) + np.uint64(number) * _BRANCH)


@inline
def _unit(bits: np.uint64) -> float:
    """The top 52 bits as a number strictly between 0 and 1."""
    return from_bits(np.int64(bits >> np.uint64(12)) | _ONE_BITS) - (1.0 - 2.0**-53)


@inline
def uniform(key: Key, position: int) -> float:
    return _unit(_mix(key + np.uint64(position) * _GOLDEN))


@inline
def normal_pair(key: Key, position: int) -> tuple[float, float]:
    """Two independent standard normals, by Box and Muller's transform."""
    state = key + np.uint64(2 * position) * _GOLDEN
    radius = math.sqrt(-2.0 * log_of_normal(_unit(_mix(state)), 0.0))
    bits = _mix(state + _GOLDEN)
    # An angle within 45° of the axis keeps the series short. Two spare bits pick the quarter.
    angle = (_unit(bits) - 0.5) * (math.pi / 2)
    sine = radius * angle * polynomial(angle * angle, _SINE)
    cosine = radius * polynomial(angle * angle, _COSINE)
    cosine = -cosine if bits & np.uint64(1) else cosine
    swap = bits & np.uint64(2)
    return (sine if swap else cosine), (cosine if swap else sine)


@routine
def fill_normal(key: Key, out: np.ndarray) -> None:
    """Fill a vector with standard normals."""
    half = out.size // 2
    first, second = out[:half], out[half:]
    for i in range(half):
        first[i], second[i] = normal_pair(key, i)
    if out.size % 2:
        second[half] = normal_pair(key, half)[0]
