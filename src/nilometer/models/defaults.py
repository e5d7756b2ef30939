"""The method that serves a non-Gaussian model when none is named."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nilometer.core.method import Method, Moments
from nilometer.methods.automatic import Automatic, named
from nilometer.methods.grid.lattice import TooFine, Unidentified
from nilometer.methods.grid.method import Grid
from nilometer.methods.grid.moving import GridState
from nilometer.methods.importance.methods import NAIS
from nilometer.methods.importance.windows import FixedLag
from nilometer.methods.particle.cloud import Cloud
from nilometer.methods.particle.methods import Bootstrap, Guided
from nilometer.methods.volatility.methods import Twisted
from nilometer.numerics.random import generator, key_from


class _DefaultGrid(Grid):
    """A grid that warns only if its error is as large as a simulation's would be."""

    _harmless = 1e-2


_SMALL_GRID, _FEW_DRAWS = _DefaultGrid(max_points=1500), NAIS(draws=200)
# The particles of a filter that takes the data one at a time.
_PARTICLES = 10_000


def _grid_or_nais(verb: str, problem: Any, key: Any, *more: Any) -> Any:
    try:
        found, method = getattr(_SMALL_GRID, verb)(problem, key, *more), Grid(max_points=1500)
    except (TooFine, Unidentified):
        found = getattr(method := FixedLag(), verb)(problem, key, *more)  # type: ignore[assignment]
    return named(found, method) if verb == "filter" else found


@dataclass(frozen=True)
class _GridIfSmall(Method):
    """Filters on a grid, or by NAIS if the densities are too narrow for a small one."""

    random = True

    def filter(self, problem: Any, key: Any) -> Moments:
        found = _grid_or_nais("filter", problem, key)
        return found._replace(error_cov=np.zeros_like(found.cov)) if found.ess is None else found

    def residuals(self, problem: Any, key: Any) -> np.ndarray:
        return _grid_or_nais("residuals", problem, key)

    def objective(self, problem: Any, key: Any) -> float:
        return _FEW_DRAWS.objective(problem, key)


@dataclass(frozen=True)
class _GridOrNAIS(Method):
    """The likelihood of a scalar state as a fixed function of the parameters.

    Where a grid would be large, NAIS is nearly exact, and takes over with fixed random numbers.
    """

    grid: Grid = field(default=_SMALL_GRID, repr=False)
    roughness = Grid.roughness

    def objective(self, problem: Any, key: Any) -> float:
        value = self.grid.objective(problem, key)
        return value if value > -np.inf else _FEW_DRAWS.objective(problem, key_from(0))

    def contributions(self, problem: Any, key: Any) -> np.ndarray:
        return _grid_or_nais("contributions", problem, key_from(0))

    def sample(self, problem: Any, key: Any, draws: int) -> np.ndarray:
        return _grid_or_nais("sample", problem, key, draws)


@dataclass(frozen=True)
class _GridOrParticles(Method):
    """Follows a scalar state on a grid, and with particles once a small grid fails."""

    random = True

    def for_state(self, state: Any) -> Method:
        return Guided(_PARTICLES) if isinstance(state, Cloud) else Grid()

    def advance(self, problem: Any, key: Any, state: Any = None, begin: int = 0) -> Any:
        if not isinstance(state, Cloud):
            with suppress(TooFine):
                return _SMALL_GRID.advance(problem, key, state, begin)
        if isinstance(state, GridState):
            count, spacing = _PARTICLES, np.ptp(state.points) / max(state.points.size - 1, 1)
            shifts = spacing * (generator(key, "cells").random(count) - 0.5)
            particles = state.draw(key, count).T + shifts
            state = Cloud(particles, np.zeros(count), state.loglik, np.arange(count), 0.0)
        return Guided(_PARTICLES).advance(problem, key, state, begin)


# A finer grid would change no draw of a sampler, and costs many times more in the tails.
SAMPLERS_GRID = _GridOrNAIS(_DefaultGrid(1e-3, 1500))


def non_gaussian_method(verb: str, states: int, leverage: bool = False) -> Method:
    """The default method for a verb. For "posterior" it is that of a sampler with no screen."""
    if verb == "advance" and (leverage or states > 1):
        return (Bootstrap if leverage else Guided)(_PARTICLES)
    if verb == "advance":
        return _GridOrParticles()
    if verb == "posterior":
        return Twisted() if leverage else _GridOrNAIS() if states == 1 else _FEW_DRAWS
    if states == 1 and not leverage and verb in ("filter", "residuals", "contributions"):
        return _GridOrNAIS() if verb == "contributions" else _GridIfSmall()
    return Automatic(200 if verb == "fit" else 1000)
