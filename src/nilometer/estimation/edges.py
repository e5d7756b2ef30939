"""Estimates at an edge of their range: finding them, and saying how firmly they are held there."""

import math

import numpy as np

from nilometer.estimation.peaks import GAIN
from nilometer.estimation.surface import Spot, Surface

# Every bounded coordinate has reached its limit by here.
_LIMIT = 25.0


def settle(surface: Surface, spot: Spot) -> tuple[Spot, list[int]]:
    """Put at zero each variance that is no worse there, and find what runs off to a limit."""
    edge = []
    for k in surface.space.variances:
        if (trial := surface.moved(spot, k, 0.0)).height >= spot.height - GAIN:
            spot = trial
            edge.append(k)
    for k, u in enumerate(spot.point):
        if k in surface.space.variances or abs(u) <= 4:
            continue
        trial = surface.moved(spot, k, u + math.copysign(3, u))
        if trial.height >= spot.height - GAIN and not _is_level(surface, spot, k):
            while trial.height > spot.height + GAIN and abs(trial.point[k]) < _LIMIT:
                spot = trial
                trial = surface.moved(spot, k, spot.point[k] + math.copysign(3, u))
            edge.append(k)
    return spot, sorted(edge)


def _is_level(surface: Surface, spot: Spot, k: int) -> bool:
    return abs(surface.moved(spot, k, 0.0).height - spot.height) < GAIN


def reach(surface: Surface, spot: Spot, k: int) -> np.ndarray:
    """How far each free parameter moves when coordinate k leaves its edge at a cost of a half."""
    space = surface.space
    inside = (_from_zero if k in space.variances else _from_limit)(surface, spot, k)
    if inside is None:
        return np.where(np.arange(len(spot.point)) == k, math.inf, 0.0)
    here, there = space.values(spot.point), space.values(inside.point)
    return np.array([abs(there[i] - here[i]) for i in space.free])


def _from_zero(surface: Surface, spot: Spot, k: int) -> Spot | None:
    """The secant method, on the logarithms of the fall and of the variance."""
    size, power, last = 0.0, 1.0, None
    for _ in range(12):
        trial = surface.moved(spot, k, math.asinh(math.exp(size / 2)))
        miss = math.log(2 * min(max(spot.height - trial.height, 1e-6), 1e6))
        if last is not None:
            power = min(max((miss - last[1]) / (size - last[0]), 0.3), 2.0)
        if abs(miss) < 0.05:
            return trial
        last, size = (size, miss), size - max(-6.0, min(miss / power, 6.0))
    return trial if miss > -5 else None


def _from_limit(surface: Surface, spot: Spot, k: int) -> Spot | None:
    side = math.copysign(1, spot.point[k])
    for u in np.arange(min(abs(spot.point[k]), _LIMIT), -4, -1.0).tolist():
        if (trial := surface.moved(spot, k, side * u)).height < spot.height - 0.5:
            for step in (0.5, 0.25, 0.125, 0.0625):
                u += step if trial.height < spot.height - 0.5 else -step
                trial = surface.moved(spot, k, side * u)
            return trial
    return None
