"""Starts at which a disturbance that was left out comes back with another shape.

With a variance at zero, the parameters of its part of the model do not affect the likelihood
(Davies, 1977). Each of their values at which a small variance would raise it leads to a maximum of
its own. The highest are often narrow and at the edge of the stationary region, where an
autoregression becomes a fixed wave, so that a random start all but never reaches them.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from nilometer.core.types import Array
from nilometer.estimation.lags import Nested
from nilometer.estimation.objective import Objective, Point

# The number of random values of the idle parameters: if there is one such parameter, and if more.
_SHAPES = 24, 192
# The numbers of the best of those values that are tried further, and that become starts.
_PICKED, _KEPT = 12, 2
# The number of bisections that move an inadmissible value to the edge of the admissible region.
_BISECTIONS = 8
# The spread of the draws, which in the coordinate of a bounded range reaches close to its ends.
_SPREAD = 2.5
# The variances that the disturbance is tried with, as shares of the largest of the others.
_SHARES = (1e-1, 1e-2, 1e-3, 1e-4)
# A disturbance is not tried again if leaving it out lowers the log-likelihood by more than this.
_HOPELESS = 30.0


def reentries(objective: Objective, nested: Nested, best: Point, first: Point) -> Iterator[Point]:
    """The starts of a linear Gaussian model, given its `best` maximum and its `first` start."""
    count = len(objective.variances)
    if not 1 < count < len(best.x) or objective.batch(best.x) is None:
        return
    for k in objective.variances:
        if not (idle := _idle(objective, objective.with_coordinate(first, k, 0.0))):
            continue
        if (base := nested([k])) is not None and base.loglik > best.loglik - _HOPELESS:
            shapes: list[Point] = []
            # A user's function may fail at such values.
            with suppress(ValueError, ArithmeticError), np.errstate(all="ignore"):
                shapes = _best_shapes(objective, base, k, idle)
            yield from (point for point in shapes if point.loglik > base.loglik)


def _idle(objective: Objective, point: Point) -> list[int]:
    """The coordinates, other than those of variances, that do not matter at this point."""
    others = [j for j in range(len(point.x)) if j not in objective.variances]
    moved = objective.many(point.x + 0.01 * np.eye(len(point.x))[others])
    return [j for j, value in zip(others, moved, strict=True) if abs(value - point.loglik) < 1e-9]


def _best_shapes(objective: Objective, base: Point, k: int, idle: list[int]) -> list[Point]:
    """The best of many random values of the `idle` coordinates, each with its best variance k."""
    count, inside = _SHAPES[len(idle) > 1], np.array(base.x)
    xs, inside[idle] = np.tile(base.x, (count, 1)), 0.0
    xs[:, idle] = _SPREAD * np.random.default_rng(0).standard_normal((count, len(idle)))
    largest = max(scale * np.sinh(base.x[j]) ** 2 for j, scale in objective.variances.items())
    sizes = np.arcsinh(np.sqrt(np.multiply(_SHARES, largest / objective.variances[k])))

    def tried(rows: Array, sizes: Array) -> tuple[Array, Array]:
        (points := rows[:, None].repeat(len(sizes), axis=1))[:, :, k] = sizes
        values = objective.leniently(objective.many, points.reshape(-1, inside.size))
        return points, np.reshape(values, points.shape[:2])

    # All shapes are tried at half of the sizes, and the best of them at all sizes.
    heights = tried(xs, sizes[1::2])[1].max(axis=1)
    if (outside := np.isinf(heights)).any():
        xs[outside] = _pulled_in(objective, xs[outside], inside)
        heights[outside] = tried(xs[outside], sizes[1::2])[1].max(axis=1)
    points, values = tried(xs[np.argsort(-heights)[:_PICKED]], sizes)
    rows = np.argsort(-values.max(axis=1))[:_KEPT]
    return [Point(float(values[i].max()), points[i, values[i].argmax()].tolist()) for i in rows]


def _pulled_in(objective: Objective, xs: Array, inside: Array) -> Array:
    """Rows at which the model does not exist, each moved towards `inside` as far as the edge."""
    near, step = np.tile(inside, (len(xs), 1)), xs - inside
    for _ in range(_BISECTIONS):
        step = step / 2
        near += step * np.isfinite(objective.many(near + step))[:, None]
    return near
