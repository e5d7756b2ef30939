"""Starts for a model with moving average terms, whose likelihood has many maxima.

Most of them are a model of lower orders times an AR and an MA factor that nearly cancel. A pair of
complex roots in each makes a narrow peak or dip in the spectrum, so there is a maximum at each peak
or dip of the periodogram. A real root in each does the same at frequency 0 or π.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, pairwise, product
from typing import NamedTuple

import numpy as np

from nilometer.core.parameters import Polynomial
from nilometer.core.types import Array
from nilometer.estimation.objective import Objective, Point
from nilometer.estimation.space import Space

# The numbers of peaks and of dips that are tried, for each of the widths.
_PEAKS, _DIPS = 2, 5
# The distances of the two pairs of roots from the unit circle, times the length of the series.
_WIDTHS = ((1.0, 10.0), (3.0, 30.0))
# Real factors 1 + c L: the c of the autoregression and of the moving average.
_REAL = [([side * ar], [side * ma]) for side in (1, -1) for ar, ma in ((0.9, 0.99), (0.97, 0.85))]
# Coordinates of partial autocorrelations from 0.8 to 0.993, which approach the unit root at 1.
_TOWARDS_ONE = (1.1, 1.5, 2.1, 2.8)
# A peak over `_TOWARDS_ONE` becomes a start if its log-likelihood is within this of the best.
_NEAR = 10.0
# For each sign of a polynomial, the coordinate of a partial autocorrelation that is nearly ±1.
_EDGES = {1.0: 4.0, -1.0: 2.0}
# The least number of starts for a moving average of two or more terms.
_FOR_LONGER = 20

# A function from the coordinates to hold at zero to the maximum of that smaller model.
Nested = Callable[[list[int]], Point | None]


class _Lags(NamedTuple):
    """An autoregression (sign 1) or a moving average (−1), with its coordinates and names."""

    sign: float
    where: list[int]
    names: list[str]

    def times(self, values: dict[str, float], factor: list[float]) -> dict[str, float]:
        """The coefficients of this polynomial times 1 + Σ factor[k] Lᵏ⁺¹.

        Its last `len(factor)` coefficients must be zero in `values`.
        """
        own = [1.0, *(-self.sign * values[name] for name in self.names[: -len(factor)])]
        found = -self.sign * np.convolve(own, [1.0, *factor])[1:]
        return dict(zip(self.names, found.tolist(), strict=True))


def from_lower_orders(objective: Objective, nested: Nested, most: int) -> Iterator[Point]:
    """The starts, with at most `most` for each smaller model."""
    space = objective.space
    groups = ((d, where) for d, where in space.groups() if isinstance(d, Polynomial))
    every = [_Lags(d.sign, where, [space.names[k] for k in where]) for d, where in groups]
    pairs = [(ar, ma) for ar, ma in pairwise(every) if ar.sign > 0 > ma.sign]
    for pair in pairs:
        for order in range(1, min(2, *(len(lags.where) for lags in pair)) + 1):
            if base := nested([k for lags in pair for k in lags.where[-order:]]):
                factors = _REAL if order == 1 else _complex_factors(objective.residuals(base.x))
                yield from _products(objective, base, pair, factors)[:most]
    for lags in every:
        is_lone = lags.sign < 0 and len(lags.where) > 1 and all(lags is not ma for _, ma in pairs)
        if (is_lone or len({each.sign for each in every}) > 1) and (
            base := nested(lags.where[-1:])
        ):
            yield base
            if is_lone:
                yield from _products(objective, base, [lags], [([0.9],), ([-0.9],)])


def near_unit_roots(objective: Objective, best: Point) -> Iterator[Point]:
    """The other peaks on the way from the best maximum to a unit root of a moving average.

    The likelihood is always stationary on the unit circle. For a series that is differenced too
    often, its highest maximum may lie there or close by.
    """
    x = best.x
    for k, side in product(chain(*_moving_averages(objective.space)), (-1, 1)):
        xs = [[*x[:k], side * u, *x[k + 1 :]] for u in _TOWARDS_ONE if u > side * x[k] + 0.1]
        values = [best.loglik, *objective.leniently(objective.many, xs), -np.inf]
        for j, moved in enumerate(xs):
            if values[j + 1] > max(values[j], values[j + 2], best.loglik - _NEAR):
                yield Point(values[j + 1], moved)


def has_cancelling_unit_roots(space: Space, x: Sequence[float]) -> bool:
    """Whether an autoregression is at the unit circle, and a moving average near it."""
    near = {
        domain.sign
        for domain, where in space.groups()
        if isinstance(domain, Polynomial) and max(abs(x[k]) for k in where) > _EDGES[domain.sign]
    }
    return len(near) == 2


def least_starts(space: Space) -> int:
    """A moving average of two or more terms has maxima to which no smaller model leads."""
    return _FOR_LONGER * any(len(where) > 1 for where in _moving_averages(space))


def _moving_averages(space: Space) -> list[list[int]]:
    return [where for d, where in space.groups() if isinstance(d, Polynomial) and d.sign < 0]


def _products(
    objective: Objective,
    base: Point,
    lags: Sequence[_Lags],
    factors: Sequence[Sequence[list[float]]],
) -> list[Point]:
    """The points at which the polynomials of `base` have each set of factors, the best first."""
    values, xs = objective.space.named(base.x), []
    for own in factors:
        changed = values.copy()
        for polynomial, factor in zip(lags, own, strict=True):
            changed |= polynomial.times(values, factor)
        with suppress(ValueError):  # Rounding has put a root on the unit circle.
            xs.append(objective.space.coordinates(changed))
    return objective.screened(xs)


def _complex_factors(residuals: Array | None) -> list[tuple[list[float], ...]]:
    """AR and MA factors at the highest peaks and the deepest dips of the smoothed periodogram."""
    if residuals is None:
        return []
    n, size, found = residuals.size, 8 * residuals.size, []
    covariances = np.fft.irfft(abs(np.fft.rfft(residuals, 2 * n)) ** 2)[:n]
    for widths in _WIDTHS:
        radii = np.exp(-np.divide(widths, n)).tolist()
        smoothed = np.fft.rfft(covariances * radii[0] ** np.arange(n), size).real
        for sign, most in ((1, _PEAKS), (-1, _DIPS)):
            height = sign * np.concatenate([smoothed[1:2], smoothed, smoothed[-2:-1]])
            tops = np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:]))
            chosen = tops[np.argsort(-height[tops + 1])][:most].clip(4, size // 2 - 4)
            for cosine in np.cos(2 * np.pi * chosen / size).tolist():
                found.append(tuple([-2 * r * cosine, r * r] for r in radii[::sign]))
    return found
