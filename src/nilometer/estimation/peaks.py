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


def search(
    loglik: Callable[[list[float]], float],
    parameters: Sequence[Parameter],
    starts: Starts,
    roughness: float = 0.0,
) -> tuple[Surface, Spot]:
    """The highest spot that can be reached from the starts."""
    surface = Surface(loglik, Space(parameters, starts.scales, starts.shares), roughness)
    space = surface.space
    points = dict.fromkeys(_off_zero(space, space.point(c)) for c in starts.candidates or [{}])
    spots = sorted((surface.at(list(point)) for point in points), reverse=True)
    spots = [spot for spot in spots[: starts.tries] if spot.height > -math.inf]
    if not spots:
        raise ValueError(
            "the log-likelihood is not finite at any starting value; check that the model suits "
            "the data, or give start="
        )
    if not space.free:
        return surface, spots[0]
    peaks = [climb(surface, spots[0], SLOPE)]
    if starts.screen and len(spots) > 1 and _is_sharp(surface, peaks[0]):
        spots = [spot for spot in spots if spot.height > peaks[0].height - _FAR]
    for spot in spots[1:]:
        peaks.append(climb(surface, spot, SLOPE, peaks))
    best = max(peaks)
    # Zero is level ground in a variance's coordinate, even where the likelihood rises from it.
    for _ in space.variances:
        lifted = [
            surface.moved(best, k, to)
            for k in space.variances
            if abs(best.point[k]) < 0.1
            for to in (0.2, 1.0, 2.5)
        ]
        if not lifted or max(lifted).height <= best.height + GAIN:
            break
        best = climb(surface, max(lifted), SLOPE)
    return surface, best


def _off_zero(space: Space, point: list[float]) -> tuple[float, ...]:
    return tuple(max(u, 0.1) if k in space.variances else u for k, u in enumerate(point))


def _is_sharp(surface: Surface, peak: Spot) -> bool:
    """Whether each variance is either zero or plainly needed. Rival peaks thrive on doubt."""
    present = (k for k in surface.space.variances if abs(peak.point[k]) > 0.1)
    return all(surface.moved(peak, k, 0.0).height < peak.height - _FAR for k in present)
