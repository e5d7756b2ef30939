"""Quadrature over the log-variance, on a lattice of which only the likely stretch is kept.

With leverage the transition depends on the return, so it is computed anew at each time, for the
points that each point can reach. The trapezoid rule's error falls as exp(−2π² (sd / spacing)²).
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.limits import check_memory
from nilometer.core.method import Estimate, Moments
from nilometer.core.types import Array
from nilometer.methods.volatility.density import Returns, joint, marginal, revealed
from nilometer.numerics.compile import kernel
from nilometer.numerics.elementary import LOG_2PI, exp
from nilometer.numerics.random import Key, generator

# The least share of the top probability that is kept, and the reach of a transition in standard
# deviations. The next pair is taken when an outlier pushes the filter to the end of its stretch.
_SETTINGS = ((1e-24, 7.0), (1e-80, 13.0), (1e-280, 25.0))
# A diffuse start is flat this far to either side of the log of the mean square.
_DIFFUSE_REACH = 20.0
_DONE, _TOO_NARROW, _TOO_MANY = range(3)


class _Lattice(NamedTuple):
    origin: float
    spacing: float
    least: float
    reach: float


@kernel
def _moves(model: Returns, lattice: _Lattice, t: int, low: int, filtered: Array) -> tuple:
    """Each pair of a point at t and one at t + 1: their numbers, and its probability."""
    origin, spacing, _, reach = lattice
    count, e, scale = filtered.size, model.e[t], spacing / model.sigma
    first, ends, shocks = np.empty(count, np.int64), np.zeros(count + 1, np.int64), np.empty(count)
    for i in range(count):
        h = origin + (low + i) * spacing
        shocks[i] = e * exp(-0.5 * h) if e == e else 0.0
        mean, variance = revealed(model, shocks[i]) if e == e else (0.0, 1.0)
        centre = (model.d + model.phi * h - origin) / spacing + mean / scale
        half = reach * math.sqrt(variance) / scale
        first[i] = math.ceil(centre - half)
        ends[i + 1] = ends[i] + int(2 * half) + 1
    size = ends[count]
    source, target = np.empty(size, np.int64), np.empty(size, np.int64)
    eps, eta, logs, mass = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for i in range(count):
        gap = (origin - model.d - model.phi * (origin + (low + i) * spacing)) / model.sigma
        own = marginal(model, shocks[i]) if e == e else 0.0
        weight, shock, shift = filtered[i] * scale, shocks[i], first[i] - ends[i]
        for position in range(ends[i], ends[i + 1]):
            # Unsigned indices avoid the check for negative indices.
            j, at = position + shift, np.uint64(position)
            source[at], target[at], eps[at], eta[at] = i, j, shock, gap + j * scale
            mass[at], logs[at] = weight, own
    if e == e:
        both = np.empty(size)
        joint(model, eps, eta, True, both)
        for k in range(size):
            mass[k] *= exp(both[k] - logs[k])
    else:
        for k in range(size):
            mass[k] *= exp(-0.5 * (LOG_2PI + eta[k] * eta[k]))
    return source, target, mass


@kernel
def _forward(model: Returns, lattice: _Lattice, low: int, p: Array, most: int, out: tuple) -> int:
    """Filter from the probabilities `p` of the points from `low` on. Only the last row of `kept`
    is filled unless it has one for each time."""
    terms, lows, counts, kept = out
    for t in range(terms.size):
        e, total, top = model.e[t], 0.0, 0.0
        for i in range(p.size if e == e else 0):
            h = lattice.origin + (low + i) * lattice.spacing
            p[i] *= exp(marginal(model, e * exp(-0.5 * h)) - 0.5 * (h - lattice.origin))
        for i in range(p.size):
            total, top = total + p[i], max(top, p[i])
        flat = np.inf == model.P1 and t < 20  # the ends of a diffuse start are not yet unlikely
        if not 0 < total < np.inf or (max(p[0], p[p.size - 1]) > 1e-9 * top and not flat):
            return _TOO_NARROW
        terms[t] = math.log(total) - (0.5 * lattice.origin if e == e else 0.0)
        begin, end = 0, p.size
        while p[begin] < lattice.least * top:
            begin += 1
        while p[end - 1] < lattice.least * top:
            end -= 1
        row, low = kept[min(t, kept.shape[0] - 1)], low + begin
        lows[t], counts[t] = low, end - begin
        if end - begin > min(most, row.size):
            return _TOO_MANY
        for i in range(end - begin):
            row[i] = p[begin + i] / total
        _, target, mass = _moves(model, lattice, t, low, row[: end - begin])
        low = high = target[0]
        for j in target:
            low, high = min(low, j), max(high, j)
        if high - low > 20 * most:
            return _TOO_MANY
        p = np.zeros(high - low + 1)
        for k in range(mass.size):
            p[np.uint64(target[k] - low)] += mass[k]
    return _DONE


class Quadrature:
    """The filter's run. `failed` says why it could not be made, if so. With `keep`, the filtered
    distributions of all times are kept, and not only the last."""

    def __init__(self, model: Returns, most: int, keep: bool) -> None:
        self._model, n, diffuse = model, model.e.size, math.inf == model.P1
        sd = model.sigma * math.sqrt((1 - model.rho) * (1 + model.rho))
        spacing = min(0.8 * sd, 0.8 * math.sqrt(model.P1), 0.3)
        square = float(np.nansum(model.e**2)) / n
        origin = math.log(square or 1.0) if diffuse else model.a1
        self.terms, self._lows, self._counts = np.zeros(n), np.zeros(n, int), np.zeros(n, int)
        for least, reach in _SETTINGS:
            self._lattice = lattice = _Lattice(origin, spacing, least, reach)
            half = _DIFFUSE_REACH if diffuse else math.sqrt(-2 * math.log(least) * model.P1)
            status = _TOO_MANY
            if (low := -math.ceil(half / spacing)) < -10 * most:
                break
            x = np.arange(low, 1 - low) * spacing
            height = spacing / math.sqrt(2 * math.pi * (1.0 if diffuse else model.P1))
            first, self._kept = height * np.exp(-0.5 * x * x / model.P1), np.empty((1, most))
            out = self.terms, self._lows, self._counts
            status = _forward(model, lattice, low, first.copy(), most, (*out, self._kept))
            if status == _DONE and keep:
                check_memory("the grid", times=n, points=(width := int(self._counts.max())))
                self._kept = np.empty((n, width))
                _forward(model, lattice, low, first, most, (*out, self._kept))
            if status != _TOO_NARROW:
                break
        self.failed = {
            _TOO_MANY: f"the grid needs over {most} points, as the state's own noise is tiny",
            _TOO_NARROW: "some return is too unlikely for the grid to represent",
        }.get(status)

    def _filtered(self, t: int) -> Array:
        return self._kept[min(t, len(self._kept) - 1), : self._counts[t]]

    def _points(self, numbers: Array) -> Array:
        return self._lattice.origin + self._lattice.spacing * numbers

    def _pairs(self, t: int) -> tuple[Array, Array, Array]:
        """As `_moves`, for the points that are kept at t + 1, numbered from the first of them."""
        low = self._lows[t]
        source, target, mass = _moves(self._model, self._lattice, t, low, self._filtered(t))
        target -= self._lows[t + 1]
        kept = (target >= 0) & (target < self._counts[t + 1])
        return source[kept], target[kept], mass[kept]

    def moments(self, smoothed: bool) -> Moments:
        model, n = self._model, self.terms.size
        mean, variance, p = np.empty(n), np.empty(n), self._filtered(n - 1)
        for t in range(n - 1, -1, -1):
            if smoothed and t < n - 1:
                source, target, mass = self._pairs(t)
                predicted = np.bincount(target, mass, p.size)[target]
                p = np.bincount(source, mass / (predicted + 1e-320) * p[target], self._counts[t])
            else:
                p = self._filtered(t)
            x = model.shown(self._points(self._lows[t] + np.arange(p.size)))
            mean[t] = p @ x
            variance[t] = p @ (x - mean[t]) ** 2
        first = 0 if smoothed else self._first_bounded()
        unknown = np.ones((first, 1, 1)) if first else None
        estimate = Estimate(float(self.terms.sum()))
        return Moments(mean[:, None], variance[:, None, None], estimate, unknown)

    def _first_bounded(self) -> int:
        return int((abs(self._model.e) > 0).argmax()) if math.inf == self._model.P1 else 0

    def residuals(self) -> Array:
        """The normal score of each return under its prediction."""
        from scipy.special import ndtr, ndtri, stdtr

        model, lattice, nu = self._model, self._lattice, self._model.nu
        found = np.full(model.e.size, np.nan)
        for t in range(self._first_bounded() + (math.inf == model.P1), found.size):
            if t:
                low, filtered = self._lows[t - 1], self._filtered(t - 1)
                _, target, mass = _moves(model, lattice, t - 1, low, filtered)
                p = np.bincount(target - target.min(), mass)
                h = self._points(target.min() + np.arange(p.size))
            else:
                z = np.linspace(-8, 8, 161)
                h, p = model.a1 + math.sqrt(model.P1) * z, np.exp(-0.5 * z * z)
            eps = -abs(model.e[t]) * np.exp(-0.5 * h)
            tail = stdtr(nu, eps * math.sqrt(nu / (nu - 2))) if nu else ndtr(eps)
            found[t] = np.copysign(ndtri(p @ tail / p.sum()), model.e[t])
        return found[:, None]

    def sample(self, key: Key, draws: int) -> Array:
        """(draws, times, 1) for the times that are kept, each path shifted within its cells."""
        rng, n = generator(key, "grid"), self.terms.size
        last = self._filtered(n - 1)
        here, paths = rng.choice(last.size, draws, p=last / last.sum()), []
        for t in range(n - 1, n - 1 - len(self._kept), -1):
            if t < n - 1:
                source, target, mass = self._pairs(t)
                order = target.argsort(kind="stable")
                # The shares of each target sum to one, so target j has the edges from j to j + 1.
                edges = (mass / (np.bincount(target, mass)[target] + 1e-320))[order].cumsum()
                below = (np.bincount(target, mass) > 0).cumsum() - 1
                chosen = edges.searchsorted(below[here] + rng.random(draws))
                here = source[order[chosen.clip(max=order.size - 1)]]
            paths.append(self._lows[t] + here)
        numbers = np.array(paths[::-1]).T + rng.random((draws, 1)) - 0.5
        return self._model.shown(self._points(numbers))[:, :, None]
