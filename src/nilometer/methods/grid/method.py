"""The grid as a method: refined until two grids in a row agree."""

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.errors import ConvergenceWarning
from nilometer.core.limits import check_count
from nilometer.core.method import Estimate, Method, Moments
from nilometer.core.parameters import POSITIVE, Parameter, check_value
from nilometer.core.types import Array
from nilometer.families.residuals import DRAWS, quantile_residuals
from nilometer.methods.grid import moving
from nilometer.methods.grid.lattice import Extent, Lattice, TooFine, Unidentified
from nilometer.methods.grid.levered import or_levered
from nilometer.methods.importance.approximating import NoMode
from nilometer.methods.importance.methods import Laplace
from nilometer.methods.importance.mode import find_mode
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.linear.problem import Problem
from nilometer.methods.regimes.recursions import sample_backward
from nilometer.methods.volatility.problem import levered_returns
from nilometer.numerics.random import generator, key_from

_LEVELS = 9


class _Solution(NamedTuple):
    level: int
    lattice: Lattice
    terms: Array
    probabilities: Array
    mean: Array
    variance: Array

    def distance(self, other: "_Solution") -> float:
        """The largest difference between two grids' results: in the log-likelihood, or in the means
        and sds relative to the sd.
        """
        rows = slice(self.lattice.extent.first, None)
        sd = np.sqrt(self.variance[rows])
        gaps = abs(self.mean - other.mean)[rows] + abs(sd - np.sqrt(other.variance[rows]))
        moments = (gaps / np.maximum(sd, self.lattice.spacing)).max(initial=0.0)
        return max(abs(float(self.terms.sum()) - float(other.terms.sum())), moments)

    def moments(self) -> Moments:
        first, estimate = self.lattice.extent.first, Estimate(float(self.terms.sum()))
        unknown = np.ones((first, 1, 1)) if first else None
        return Moments(self.mean[:, None], self.variance[:, None, None], estimate, unknown)


def _solve(extent: Extent, verb: str, level: int, most: int) -> _Solution:
    lattice = Lattice(extent, level, most)
    terms, probabilities = lattice.filter(keep=verb in ("filter", "smooth"))
    if verb == "smooth":
        lattice.smooth(probabilities)
    middle = lattice.points.mean()
    x = lattice.points - middle
    mean, square = (np.einsum("tk,k->t", probabilities, power) for power in (x, x * x))
    variance = np.maximum(square - mean * mean, 0.0)
    return _Solution(level, lattice, terms, probabilities, middle + mean, variance)


@dataclass(frozen=True)
class Grid(Method):
    """Quadrature over a scalar state (Kitagawa, 1987), which is exact for any family.

    Parameters
    ----------
    tolerance : float
        The grid is widened and refined until the log-likelihood moves by less than this, and any
        means and sds by less than this share of the sd.
    max_points : int
        The largest number of points.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Model(nm.AR1(0.0, 0.5, 0.3), family=nm.Poisson())
    >>> round(model.loglik([2, 0, 1, 4], method=nm.Grid()).value, 4)
    -7.4661
    """

    tolerance: float = 1e-7
    max_points: int = 10_000
    roughness = 1e-10
    # Two finest grids that differ by less than this give no warning, even above `tolerance`.
    _harmless = 0.0

    def __post_init__(self) -> None:
        check_value(Parameter("tolerance", None, POSITIVE), self.tolerance)
        check_count("max_points", self.max_points)

    def pilot(self) -> Method:
        return Laplace()

    def _refine(self, problem: Problem, verb: str) -> _Solution | None:
        """Solve on ever finer grids until two agree. None if the state is known exactly."""
        self._expect(problem, Problem, "a model with a linear Gaussian state")
        if (states := problem.system.a1.size) != 1:
            raise ValueError(
                f"Grid needs a scalar state, and this model has {states}; use nm.NAIS()"
            )
        extent = Extent(problem, filtered=verb in ("filter", "contributions"))
        if extent.is_known:
            return None
        found, gap = _solve(extent, verb, 0, self.max_points), math.inf
        for level in range(1, _LEVELS):
            try:
                coarse, found = (
                    found._replace(probabilities=np.empty(0)),
                    _solve(extent, verb, level, self.max_points),
                )
            except TooFine:
                if level == 1:
                    raise
                break
            if (gap := found.distance(coarse)) < self.tolerance:
                return found
        if not np.isfinite(found.terms).all():
            place = problem.data.place(int(np.isfinite(found.terms).argmin()))
            raise TooFine(f"y at {place} is too unlikely for Grid to represent; use nm.NAIS()")
        if verb != "objective" and not gap < self._harmless:
            warnings.warn(
                f"the two finest grids still differ by {gap:.2g}, as with very heavy tails or a "
                "density that is not smooth; check the result against nm.Bootstrap()",
                ConvergenceWarning,
                stacklevel=5,
            )
        return found

    @or_levered
    def objective(self, problem: Problem, key: Any) -> float:
        try:
            with np.errstate(all="ignore"):
                found = self._refine(problem, "objective")
        except (TooFine, NoMode) as error:
            if getattr(error, "lasting", False):
                raise
            return -math.inf
        return float(found.terms.sum()) if found else Laplace().objective(problem, key)

    @or_levered
    def loglik(self, problem: Problem, key: Any) -> Estimate:
        found = self._refine(problem, "loglik")
        return Estimate(float(found.terms.sum())) if found else Laplace().loglik(problem, key)

    @or_levered
    def contributions(self, problem: Problem, key: Any) -> Array:
        if found := self._refine(problem, "contributions"):
            return found.terms
        if problem.is_gaussian:
            return Kalman().contributions(problem, key)
        return (
            find_mode(problem)
            .approximating.log_density.reshape(problem.data.values.shape)
            .sum(axis=1)
        )

    @or_levered
    def filter(self, problem: Problem, key: Any) -> Moments:
        found = self._refine(problem, "filter")
        return found.moments() if found else Laplace().smooth(problem, key)

    @or_levered
    def smooth(self, problem: Problem, key: Any) -> Moments:
        found = self._refine(problem, "smooth")
        return found.moments() if found else Laplace().smooth(problem, key)

    @or_levered
    def residuals(self, problem: Problem, key: Any) -> Array:
        """Quantile residuals, unless the noise is Gaussian."""
        self._expect(problem, Problem, "a model with a linear Gaussian state")
        found = (
            None if problem.is_gaussian else Grid(1e-2, self.max_points)._refine(problem, "filter")
        )
        if found is None:
            return Laplace().residuals(problem, key)
        lattice, extent, Z = found.lattice, found.lattice.extent, problem.system.Z

        def signals(rng: np.random.Generator, t: int) -> Array | None:
            if extent.diffuse and t <= extent.first:
                return None
            mean, variance = extent.a1, extent.P1
            if t:
                d, T, variance = lattice.moves(t - 1)
                counts = rng.multinomial(DRAWS, found.probabilities[t - 1])
                mean = d + T * np.repeat(lattice.points, counts)
            return Z[t * (len(Z) > 1)] * rng.normal(mean, math.sqrt(variance), DRAWS)

        return quantile_residuals(problem, signals, key)

    def _draw(self, problem: Problem, key: Any, draws: int, whole: bool) -> Array:
        """Draw paths on a finer grid, each shifted at random within its cells."""
        found = self._refine(problem, "loglik")
        if found is None:
            return Laplace().sample(problem, key, draws if whole else 1)
        lattice, rng = (
            Lattice(found.lattice.extent, found.level, 3 * self.max_points, split=3),
            generator(key, "grid"),
        )
        filtered = lattice.filter(keep=True)[1]
        if whole:
            paths, following = np.empty((draws, len(filtered)), np.int64), np.full(draws, -1)
            for rows in reversed(list(lattice.stretches())):
                part = np.empty_like(paths[:, rows], order="C")
                ahead, stream = lattice.chain(rows.start).ahead, key_from(key, "paths")
                sample_backward(ahead, filtered[rows], stream, rows.start, following, part)
                paths[:, rows] = part
        else:
            paths = rng.choice(lattice.points.size, (draws, 1), p=filtered[-1])
        return (lattice.points[paths] + lattice.spacing * (rng.random((draws, 1)) - 0.5))[
            :, :, None
        ]

    @or_levered
    def sample(self, problem: Problem, key: Any, draws: int) -> Array:
        return self._draw(problem, key, draws, whole=True)

    @or_levered
    def sample_last(self, problem: Problem, key: Any, draws: int) -> Array:
        return np.broadcast_to(
            self._draw(problem, key, draws, whole=False)[:, -1], (draws, 1)
        ).copy()

    def advance(
        self, problem: Problem, key: Any, state: Any = None, begin: int = 0
    ) -> moving.GridState | None:
        if levered_returns(problem) is not None:
            raise ValueError("with leverage, only the particle filters take the data one at a time")
        if state is not None:
            return moving.advanced(problem, state, begin, self.max_points)
        try:
            found = self._refine(problem, "filter")
        except (NoMode, Unidentified):
            return None
        if found is None:
            known = Laplace().smooth(problem, key)
            return moving.GridState(known.mean[-1], np.zeros(1), known.loglik.value)
        lattice, terms, probabilities = found[1:4]
        with suppress(TooFine):  # Later data may lead far into the tails, so widen the lattice.
            lattice = Lattice(lattice.extent, found.level + 2, self.max_points)
            terms, probabilities = lattice.filter(keep=True)
        logs = np.log(probabilities[-1].clip(1e-300))
        return moving.trimmed(lattice.points, logs, float(terms.sum()))
