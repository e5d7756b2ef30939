"""One climb by BFGS, with slopes from forward differences.

A likelihood here takes microseconds, and may be −inf anywhere. scipy's L-BFGS-B costs more than
that per step, wakes the BLAS threads, and needs finite values.
"""

import math
from collections.abc import Sequence

import numpy as np

from nilometer.estimation.surface import Spot, Surface

# A climb this near its top, and this far below a known peak, will not overtake it.
_NEARLY, _BEHIND = 0.02, 0.5
# A climb within this many widths of a known peak is on its way there.
_SAME = 0.25


def climb(
    surface: Surface, spot: Spot, tolerance: float, peaks: Sequence[Spot] = (), drop: bool = False
) -> Spot:
    """Go up until no slope, in units that make the curvatures alike, exceeds `tolerance`.

    The climb is cut short once it is clear that it will end no higher than one of `peaks`.
    With `drop`, a variance that is heading for zero is put there at once.
    """
    size, step = len(spot.point), 3 * math.sqrt(surface.noise)
    slope, widths = map(np.array, surface.survey(spot))
    slope, steps, tolerance = slope * widths, (step * widths).tolist(), max(tolerance, 3 * step)
    inverse, fresh = np.eye(size), True
    for _ in range(100 + 30 * size):
        steepest = abs(slope).max()
        if steepest < tolerance or _beaten(surface, spot, steepest, widths, peaks):
            break
        direction = inverse @ slope
        higher, length = _line(surface, spot, direction * widths, float(slope @ direction))
        if higher is spot:
            if fresh:
                break
            inverse, fresh = np.eye(size), True
            continue
        last, spot, before = spot, higher, slope
        slope = np.array(surface.rises(spot, steps)) / step
        moved, turned = length * direction, before - slope
        if (bend := float(moved @ turned)) > 0:
            pulled = inverse @ turned
            weight = (bend + turned @ pulled) / (2 * bend)
            half = moved[:, None] * ((weight * moved - pulled) / bend)
            inverse, fresh = inverse + half + half.T, False
        if drop and (dropped := _drop_to_zero(surface, last, spot, (slope / widths).tolist())):
            k, spot = dropped
            inverse[k] = inverse[:, k] = 0.0
            slope = np.array(surface.rises(spot, steps)) / step
    return spot


def _drop_to_zero(
    surface: Surface, last: Spot, spot: Spot, slopes: list[float]
) -> tuple[int, Spot] | None:
    """A small, shrinking variance whose parabola peaks at zero, and the spot with it put there."""
    for k in surface.space.variances:
        u = spot.point[k]
        linear = -slopes[k] * math.tanh(u) / 2
        if abs(u) < abs(last.point[k]) - 0.15 and 0 < linear < 0.7:
            trial = surface.moved(spot, k, 0.0)
            if trial.height - spot.height > 0.7 * linear:
                return k, trial
    return None


def _beaten(
    surface: Surface, spot: Spot, steepest: float, widths: np.ndarray, peaks: Sequence[Spot]
) -> bool:
    for peak in peaks:
        if peak.height > spot.height + _BEHIND and steepest < _NEARLY:
            return True
        if spot.height <= peak.height < spot.height + _BEHIND:
            here, there = surface.space.folded(spot.point), surface.space.folded(peak.point)
            if all(abs(a - b) < _SAME * w for a, b, w in zip(here, there, widths, strict=True)):
                return True
    return False


def _line(surface: Surface, spot: Spot, way: np.ndarray, promise: float) -> tuple[Spot, float]:
    """A higher spot along `way`, whose slope is `promise`, and how far along; or else `spot`."""
    pairs = list(zip(spot.point, way.tolist(), strict=True))

    def along(length: float) -> Spot:
        return surface.at([u + length * move for u, move in pairs])

    # A long leap can land where a coordinate has run to its limit and all is flat.
    longest = 1 / max(abs(move) / (1.5 + abs(u) / 2) + 1e-300 for u, move in pairs)
    first = length = min(1.0, longest)
    while promise * length > surface.noise * 10:
        trial = along(length)
        share = (trial.height - spot.height) / (promise * length)
        if share > 0.1:
            while length >= first and share > 0.8 and length < longest:
                longer = min(3 * length, longest)
                if (further := along(longer)).height <= trial.height:
                    break
                trial, length = further, longer
                share = (trial.height - spot.height) / (promise * length)
            return trial, length
        length *= max(0.5 / (1 - share), 0.1) if share > -math.inf else 0.3
    return spot, 0.0
