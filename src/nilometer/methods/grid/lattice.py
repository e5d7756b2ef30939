"""Where the points go, and the Markov chain that the state becomes on them."""

import math
from collections.abc import Iterator

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.limits import check_memory
from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.families.density import Densities, Density, log_densities
from nilometer.methods.importance.mode import find_mode, first_proper
from nilometer.methods.linear import routes
from nilometer.methods.linear.filters.decorrelate import decorrelate
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.system import first_state
from nilometer.methods.regimes.chain import Chain, banded_chain
from nilometer.methods.regimes.recursions import backward, forward
from nilometer.numerics.elementary import LOG_2PI

# The number of densities that are held in memory at once.
_CHUNK = 30_000


class TooFine(ValueError):
    """No grid within the limit resolves this model."""


class Unidentified(ValueError):
    """The state is diffuse to the end, so no grid covers it."""


class Extent:
    """The range of the state and the finest scale of its densities, by Laplace's method."""

    def __init__(self, problem: Problem, filtered: bool) -> None:
        self.density: Density | Densities | None = None
        if problem.is_gaussian:
            system, y = decorrelate(problem.system, problem.data.values)
            problem = Problem(system, data := problem.data._replace(values=y))
            smoother = routes.smoother(system, data)
        else:
            approximating = find_mode(problem, 1e-2).approximating
            system, data, smoother = (
                approximating.system,
                approximating.data,
                approximating.smoother,
            )
            self.density = approximating.density
        if smoother.unknown is not None:
            raise Unidentified(
                "the state is diffuse and the data do not identify it, so Grid cannot cover it; "
                "give it a proper start with P1=, or use nm.NAIS()"
            )
        self.problem, self.n, self.diffuse = problem, len(data.values), system.start[0] == DIFFUSE
        self.T, self.d = system.T[:, 0, 0], system.d[:, 0]
        self.W = (system.R @ system.Q @ system.R.mT)[:, 0, 0]
        a1, P1, _ = first_state(system)
        self.a1, self.P1 = a1[0], np.inf if self.diffuse else P1[0, 0]
        self.mean, self.sd = smoother.mean[:, 0], np.sqrt(smoother.cov[:, 0, 0])
        self.is_static = not (self.W.any() or self.d.any() or (self.T != 1).any())
        self.is_known = not self.sd.any()
        with np.errstate(divide="ignore", invalid="ignore"):
            noise = np.where(data.values == data.values, system.H.diagonal(0, 1, 2), np.inf)
            sharpest = np.nansum(system.Z[:, :, 0] ** 2 / noise, axis=1).max()
            between = 0.0 if self.is_static else ((1 + self.T**2) / self.W).max()
            start = 1 / self.P1 if self.P1 > 0 else 0.0
            self.detail = min(
                (sharpest + between + start) ** -0.5, self.sd[self.sd > 0].min(initial=np.inf)
            )
            jumps = (np.roll(self.mean, -1) - (self.d + self.T * self.mean)) / np.sqrt(self.W)
        self.jump = 0.0 if self.is_static else float(abs(jumps[:-1]).max(initial=0))
        self.first = first_proper(problem) - 1 if filtered else 0
        if filtered:
            if self.density is not None and self.diffuse and problem.family.is_location:
                # Later data may make the first value an outlier, with no curvature to bound it.
                rows = slice(self.first + 1)
                alone = find_mode(problem.rows(rows), 1e-2).approximating
                system, data = (
                    system._replace(H=system.H.copy()),
                    data._replace(values=data.values.copy()),
                )
                system.H[rows], data.values[rows] = alone.system.H, alone.data.values
            now = routes.filtered(system, data)
            self.mean = np.append(self.mean, now.mean[self.first :, 0])
            self.sd = np.append(self.sd, np.sqrt(now.cov[self.first :, 0, 0]))


def log_densities_at(
    problem: Problem, density: Density | Densities | None, rows: slice, points: Array
) -> Array:
    """(times, points): the log density of the observations. `density` is None if Gaussian."""
    Z, H, c = (
        a[rows] if len(a) > 1 else a for a in (problem.system.Z, problem.system.H, problem.system.c)
    )
    y = problem.data.values[rows]
    signals = c[:, :, None] + Z * points
    if density is None:
        h = np.where(y == y, H.diagonal(0, 1, 2), np.nan)[:, :, None]
        return -0.5 * np.nansum(LOG_2PI + np.log(h) + (y[:, :, None] - signals) ** 2 / h, axis=1)
    signals = np.broadcast_to(signals, (*y.shape, points.size)).copy()
    out, flat = np.empty_like(signals), (y.size, points.size)
    log_densities(density.rows(rows), signals.reshape(flat), out.reshape(flat))
    return out[:, 0] if y.shape[1] == 1 else out.sum(axis=1)


class Lattice:
    """Each `level` is wider and finer than the one before. `split` cuts each cell up further.

    More than `most` points are an error.
    """

    def __init__(self, extent: Extent, level: int, most: int, split: int = 1) -> None:
        self.extent, reach = extent, 7.5 * 1.25**level
        low, high = (extent.mean - reach * extent.sd).min(), (extent.mean + reach * extent.sd).max()
        self.spacing = extent.detail / (1.05 * 1.25**level * split)
        if not (high - low) < most * self.spacing:
            raise TooFine(
                f"Grid would need more than {most:,} points, since the noise of the state or "
                "of the data is tiny beside the state's range; use nm.NAIS() or nm.Kalman()"
            )
        # A first state that is known exactly must be one of the points.
        origin = extent.a1 if extent.P1 == 0 else low
        ends = math.floor((low - origin) / self.spacing), math.ceil((high - origin) / self.spacing)
        self.points = origin + self.spacing * np.arange(ends[0], ends[1] + 1)
        self._band = extent.jump + 1.4 * reach
        self._varies = max(len(extent.T), len(extent.d), len(extent.W)) > 1

    def _normal(self, x: Array, variance: float) -> Array:
        return self.spacing * np.exp(-0.5 * (LOG_2PI + math.log(variance) + x * x / variance))

    def _initial(self) -> Array:
        extent = self.extent
        if extent.diffuse:
            return np.full(self.points.size, self.spacing * math.exp(-0.5 * LOG_2PI))
        if extent.P1 == 0:
            return (self.points == extent.a1).astype(float)
        return self._normal(self.points - extent.a1, extent.P1)

    def moves(self, t: int) -> tuple[float, float, float]:
        """d, T and the variance of the step from t."""
        d, T, W = (a[t * (len(a) > 1)] for a in (self.extent.d, self.extent.T, self.extent.W))
        return d, T, W

    def _chain_from(self, t: int) -> Chain:
        size = self.points.size
        if self.extent.is_static:
            return banded_chain(np.ones((size, 1)), np.arange(size))
        d, T, W = self.moves(t)
        width = min(2 * math.ceil(self._band * math.sqrt(W) / self.spacing) + 1, size)
        check_memory("the grid's transitions", points=size, neighbours=width, copies=8)
        centres = d + T * self.points
        nearest = np.rint((centres - self.points[0]) / self.spacing)
        first = (nearest - width // 2).clip(0, size - width).astype(np.int64)
        targets = self.points[first[:, None] + np.arange(width)]
        values = self._normal(targets - centres[:, None], W)
        return banded_chain(np.where(values > 1e-290, values, 0.0), first)

    @cached_property
    def _constant_chain(self) -> Chain:
        return self._chain_from(0)

    def chain(self, t: int) -> Chain:
        return self._chain_from(t) if self._varies else self._constant_chain

    def stretches(self) -> Iterator[slice]:
        """Runs of time that share a chain."""
        n, length = self.extent.n, 1 if self._varies else max(_CHUNK // self.points.size, 1)
        return (slice(t, min(t + length, n)) for t in range(0, n, length))

    def filter(self, keep: bool) -> tuple[Array, Array]:
        """Each step's log-likelihood, and (n, points) filtered probabilities if they are kept."""
        n, size = self.extent.n, self.points.size
        check_memory("the grid", times=n * keep, points=size)
        terms, filtered, predicted = np.empty(n), np.empty((n * keep, size)), self._initial()
        for rows in self.stretches():
            ahead = self.chain(rows.start).ahead
            logs = log_densities_at(self.extent.problem, self.extent.density, rows, self.points)
            forward(ahead, logs, predicted, terms[rows], filtered[rows])
        return terms, filtered

    def smooth(self, probabilities: Array) -> None:
        for rows in reversed(list(self.stretches())):
            backward(*self.chain(rows.start), probabilities[rows.start : rows.stop + 1])
