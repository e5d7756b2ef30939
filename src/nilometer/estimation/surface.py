"""The log-likelihood over free coordinates: its differences, and climbs on it."""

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
        self.noise = max(roughness, 1e-13)

    def __call__(self, point: Sequence[float]) -> float:
        self.evaluations += 1
        values = self.space.values(point)
        height = self._loglik(values) if self.space.admits(values) else -math.inf
        return height if height < math.inf else -math.inf

    def at(self, point: list[float]) -> Spot:
        return Spot(self(point), point)

    def moved(self, spot: Spot, k: int, to: float) -> Spot:
        point = spot.point.copy()
        point[k] = to
        return self.at(point)

    def bend(self, spot: Spot, k: int, step: float) -> tuple[float, float]:
        """The slope and the downward curvature along coordinate k."""
        up = self.moved(spot, k, spot.point[k] + step).height
        down = self.moved(spot, k, spot.point[k] - step).height
        return (up - down) / (2 * step), (2 * spot.height - up - down) / step**2

    def widths(self, spot: Spot) -> list[float]:
        """For each coordinate, about how far the log-likelihood takes to fall by a half."""
        step = max(1e-3, self.noise**0.25 / 2)
        curvatures = [abs(self.bend(spot, k, step)[1]) for k in range(len(spot.point))]
        return [1 / math.sqrt(max(c, 1.0)) if c < math.inf else step for c in curvatures]

    def climb(self, spot: Spot, tolerance: float) -> Spot:
        """L-BFGS-B, in units that make the curvatures alike, until slopes are within tolerance."""
        from scipy.optimize import fmin_l_bfgs_b

        origin, widths = np.array(spot.point), np.array(self.widths(spot))
        step = 3 * math.sqrt(self.noise)
        steps = (step * widths).tolist()
        best = spot

        def descent(x: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best
            here = self.at((origin + widths * x).tolist())
            if here.height == -math.inf:
                return spot.height - best.height + 1e3, np.zeros(x.size)
            best = max(best, here)
            slopes = []
            for k, h in enumerate(steps):
                fall = here.height - self.moved(here, k, here.point[k] + h).height
                if fall == math.inf:
                    fall = self.moved(here, k, here.point[k] - h).height - here.height
                slopes.append(fall / step if math.isfinite(fall) else 0.0)
            return spot.height - here.height, np.array(slopes)

        size, gradient = origin.size, max(tolerance, 3 * step)
        fmin_l_bfgs_b(
            descent, np.zeros(size), m=10 + size, factr=1e4, pgtol=gradient, maxiter=100 + 30 * size
        )
        return best

    def derivatives(self, spot: Spot, which: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and minus the Hessian in the coordinates `which`, by central differences."""
        reach = min(0.5, max(0.01, 4 * self.noise**0.25))
        widths = self.widths(spot)
        steps = [reach * widths[k] for k in which]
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
