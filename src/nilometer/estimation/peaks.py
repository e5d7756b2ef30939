"""The highest of a likelihood's peaks: climbs from several starts, and off each boundary."""

import math
from collections.abc import Callable, Sequence

from nilometer.estimation.ascent import climb
from nilometer.estimation.space import Space
from nilometer.estimation.surface import Spot, Surface
from nilometer.parameters import Parameter, Starts

SLOPE = 2e-3
# A difference in log-likelihood below this is no difference.
GAIN = 1e-7
# And one above this is decisive.
_FAR = 15.0
# Below this, a variance's coordinate is as good as zero.
_ZERO = 0.1


def search(
    loglik: Callable[[list[float]], float],
    parameters: Sequence[Parameter],
    starts: Starts,
    roughness: float = 0.0,
) -> tuple[Surface, Spot]:
    """The highest spot that can be reached from the starts."""
    surface = Surface(loglik, Space(parameters, starts.scales, starts.shares), roughness)
    space = surface.space
    spots = _ranked(surface, starts.candidates or [{}])[: starts.tries]
    spots = spots or _ranked(surface, starts.reserve)
    if not spots:
        raise ValueError(
            "the log-likelihood is not finite at any starting value; check that the model suits "
            "the data, or give start="
        )
    if not space.free:
        return surface, spots[0]
    peaks = [climb(surface, spots[0], SLOPE, drop=bool(starts.reserve))]
    if starts.reserve:
        first = dict(zip((p.name for p in parameters), space.values(peaks[0].point), strict=True))
        others = _ranked(surface, [first | given for given in starts.reserve])
        if _is_sharp(surface, peaks[0]):
            others = [spot for spot in others if _is_across_a_valley(surface, spot, peaks[0])]
        spots += others
    for spot in spots[1:]:
        peaks.append(climb(surface, spot, SLOPE, peaks))
    best = max(peaks)
    for k in space.variances:
        if abs(best.point[k]) < _ZERO and (lifted := _lift(surface, best, k)):
            found = climb(surface, lifted, SLOPE)
            # On a level ridge, a point inside shows that the variance is not identified.
            best = found if found.height > best.height - 10 * GAIN else best
    return surface, best


def _ranked(surface: Surface, candidates: Sequence[dict[str, float]]) -> list[Spot]:
    """The distinct candidates that are possible, the likeliest first."""
    space = surface.space
    points = dict.fromkeys(_off_zero(space, space.point(given)) for given in candidates)
    spots = (surface.at(list(point)) for point in points)
    return sorted((spot for spot in spots if spot.height > -math.inf), reverse=True)


def _lift(surface: Surface, peak: Spot, k: int) -> Spot | None:
    """A spot off the zero of variance k from which a climb may end higher, if there is one.

    Zero is level ground in a variance's coordinate, even where the likelihood rises from it. And
    where it falls, a fall that eases off hints at a second peak once the others have adjusted.
    """
    spots, rates = [], []
    for u in (_ZERO, 0.7, 1.4, 2.1, 2.8, 3.5, 4.2):
        spots.append(surface.moved(peak, k, u))
        fall = peak.height - spots[-1].height
        rates.append(fall / math.sinh(u) ** 2)
        if fall > 2:
            break
    if max(spots).height > peak.height + GAIN:
        return max(spots)
    uneven = rates[-1] > 30 * rates[0] or rates[-1] < 0.5 * max(rates)
    return spots[-1] if uneven and spots[-1].height > -math.inf else None


def _off_zero(space: Space, point: list[float]) -> tuple[float, ...]:
    return tuple(max(u, _ZERO) if k in space.variances else u for k, u in enumerate(point))


def _is_across_a_valley(surface: Surface, spot: Spot, peak: Spot) -> bool:
    """Whether the spot is nearly as high as the peak, and the way there does not rise briskly."""
    if spot.height < peak.height - _FAR:
        return False
    ends = zip(spot.point, surface.space.folded(peak.point), strict=True)
    return surface([(a + b) / 2 for a, b in ends]) < (spot.height + peak.height) / 2


def _is_sharp(surface: Surface, peak: Spot) -> bool:
    """Whether each variance is either zero or plainly needed. Rival peaks thrive on doubt."""
    present = (k for k in surface.space.variances if abs(peak.point[k]) > _ZERO)
    return all(surface.moved(peak, k, 0.0).height < peak.height - _FAR for k in present)
