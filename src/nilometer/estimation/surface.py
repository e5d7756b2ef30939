"""The log-likelihood over free coordinates: its heights, slopes and curvatures."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nilometer.estimation.space import Space


class Spot(NamedTuple):
    """A point and the log-likelihood there. The larger of two spots is the higher."""

    height: float
    point: list[float]


class Surface:
    def __init__(
        self, loglik: Callable[[list[float]], float], space: Space, roughness: float
    ) -> None:
        self.space = space
        self.evaluations = 0
        self._loglik = loglik
        self._seen: dict[tuple[float, ...], float] = {}
        self.noise = max(roughness, 1e-13)
        self._probe = max(1e-3, self.noise**0.25 / 2)

    def __call__(self, point: Sequence[float]) -> float:
        self.evaluations += 1
        values = self.space.values(point)
        height = self._loglik(values) if self.space.admits(values) else -math.inf
        return height if height < math.inf else -math.inf

    def at(self, point: list[float]) -> Spot:
        key = tuple(point)
        if (height := self._seen.get(key)) is None:
            height = self._seen[key] = self(point)
        return Spot(height, point)

    def moved(self, spot: Spot, k: int, to: float) -> Spot:
        point = spot.point.copy()
        point[k] = to
        return self.at(point)

    def bend(self, spot: Spot, k: int, step: float) -> tuple[float, float]:
        """The slope and the downward curvature along coordinate k."""
        up = self.moved(spot, k, spot.point[k] + step).height
        down = self.moved(spot, k, spot.point[k] - step).height
        return (up - down) / (2 * step), (2 * spot.height - up - down) / step**2

    def survey(self, spot: Spot, which: Sequence[int] | None = None) -> tuple[list[float], ...]:
        """For each coordinate, the slope and about how far the height takes to fall by a half."""
        step, slopes, widths = self._probe, [], []
        for k in range(len(spot.point)) if which is None else which:
            slope, curvature = self.bend(spot, k, step)
            if abs(curvature) < math.inf:
                widths.append(1 / math.sqrt(max(abs(curvature), 1.0)))
            else:
                slope = self._rise(spot, k, step / 100) * 100 / step
                widths.append(step)
            slopes.append(slope)
        return slopes, widths

    def _rise(self, spot: Spot, k: int, step: float) -> float:
        if spot.point[k] == 0 and k in self.space.variances:
            return 0.0
        rise = self.moved(spot, k, spot.point[k] + step).height - spot.height
        if rise == -math.inf:
            rise = spot.height - self.moved(spot, k, spot.point[k] - step).height
        return rise if rise < math.inf else 0.0

    def rises(self, spot: Spot, steps: list[float]) -> list[float]:
        """What a step along each coordinate gains; next to a cliff, judged from the other side."""
        return [self._rise(spot, k, step) for k, step in enumerate(steps)]

    def derivatives(self, spot: Spot, which: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and minus the Hessian in the coordinates `which`, by central differences."""
        reach = min(0.5, max(0.01, 4 * self.noise**0.25))
        steps = [reach * width for width in self.survey(spot, which)[1]]
        # The survey's own steps serve again wherever they are near enough.
        steps = [self._probe if 0.3 < self._probe / step < 1.5 else step for step in steps]
        gradient, curvature = np.empty(len(which)), np.empty((len(which), len(which)))
        for a, (k, h) in enumerate(zip(which, steps, strict=True)):
            gradient[a], curvature[a, a] = self.bend(spot, k, h)
            for b, (j, g) in enumerate(zip(which[:a], steps, strict=False)):
                fall = 2 * spot.height
                for sign in (1, -1):
                    point = spot.point.copy()
                    point[k] += sign * h
                    point[j] += sign * g
                    fall -= self(point)
                alone = float(curvature[a, a]) * h * h + float(curvature[b, b]) * g * g
                curvature[a, b] = curvature[b, a] = (fall - alone) / (2 * h * g)
        return gradient, curvature
