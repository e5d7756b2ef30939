"""How many starts a fit takes, whatever its model and its local search.

The model's own starts come first. If they end at different maxima, more are drawn until a second
one has reached the best. Where the model says that its likelihood is rugged, a few are drawn in any
case, and many more for each further maximum found, unless the first dozen all reach the best.

Either way the search stops once the effort that the fit can afford is spent. A best maximum that
only one start has found, or two of very many, then leaves doubt, since others as hard to find may
be higher.
"""

import math
from bisect import bisect, insort
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

# Two searches agree if their log-likelihoods differ by less than this.
_SAME = 0.01
# A maximum this far below the best says nothing about how many others there are near the top.
_FAR_BELOW = 10.0
# The least number of random starts on a rugged likelihood.
_RUGGED = 6
# The number of random starts that are added for each further maximum found.
_FOR_EACH = 20
# No more random starts are needed if the first so many have all reached the best maximum.
_UNANIMOUS = 12
# The usual limit on all starts. However many the model gives, half this many may still be drawn.
_USUAL = 48
# Starts go on beyond `_USUAL` while less than this share of them have reached the best maximum.
_RARE = 1 / 4
# With this many searches, a maximum that only two have reached is still in doubt.
_MANY = 60

Found = TypeVar("Found")


class Tally(NamedTuple):
    """The number of starts, how many reached the best maximum, and whether doubt remains."""

    tries: int = 1
    agreed: int = 1
    doubtful: bool = False

    @classmethod
    def of(cls, convergence: Any) -> "Tally":
        return cls(convergence.tries, convergence.agreed, convergence.doubtful)


def affordable(free: int, values: int) -> int:
    """The number of further starts that a fit may draw, for so many parameters and data."""
    return int(min(2 * _USUAL, 13_000 / max(free, 1) ** 2, 60_000 / values))


def _count(logliks: list[float]) -> tuple[int, int]:
    """The number of searches that reached the best maximum, and of other maxima near it.

    `logliks` are in ascending order.
    """
    if (best := logliks[-1]) == -math.inf:
        return len(logliks), 0
    end = bisect(logliks, best - _SAME)
    lower = logliks[bisect(logliks, best - _FAR_BELOW) : end]
    return len(logliks) - end, bool(lower) + sum([b - a > _SAME for a, b in pairwise(lower)])


def explore(
    maxima: list[Found],
    further: Callable[[], Found | None],
    *,
    most: int,
    asked: int = 0,
    rugged: bool = False,
    least: int = 0,
) -> Tally:
    """Add to `maxima`, which have a `loglik`, the ends of `further` searches while they are needed.

    It runs from `least` to `most` further searches, or more to reach a total of `asked`. `further`
    gives None if it has no start.
    """
    first, logliks = len(maxima), sorted(found.loglik for found in maxima)  # type: ignore[attr-defined]
    while True:
        agreed, others = _count(logliks)
        drawn = len(maxima) - first
        wanted = drawn < least or (others > 0 and agreed < 2)
        ends = (found.loglik for found in maxima[first:])  # type: ignore[attr-defined]
        is_unanimous = drawn >= _UNANIMOUS and all(end > logliks[-1] - _SAME for end in ends)
        wanted |= rugged and drawn < _RUGGED + _FOR_EACH * others and not is_unanimous
        wanted &= drawn < max(_USUAL - first, _USUAL / 2, least) or agreed < _RARE * len(maxima)
        if not (len(maxima) < asked or (wanted and drawn < most)) or (found := further()) is None:
            is_rare = agreed == 1 or (agreed == 2 and len(maxima) >= _MANY)
            return Tally(len(maxima), agreed, is_rare and drawn > 0 and others > (not rugged))
        maxima.append(found)
        insort(logliks, found.loglik)  # type: ignore[attr-defined]
