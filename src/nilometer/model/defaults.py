"""The method that serves a non-Gaussian model when none is named."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nilometer.grid.lattice import TooFine, Unidentified
from nilometer.grid.method import Grid
from nilometer.importance.methods import NAIS
from nilometer.method import Method, Moments


class _DefaultGrid(Grid):
    """Nobody asked for seven digits, so it warns only where simulation would do as well."""

    _harmless = 1e-2


_SMALL_GRID, _FEW_DRAWS = _DefaultGrid(max_points=1500), NAIS(draws=200)


@dataclass(frozen=True)
class _GridIfSmall(Method):
    """A grid is large where densities are sharp, which is where NAIS is at its best."""

    random = True

    def filter(self, problem: Any, key: Any) -> Moments:
        try:
            moments = _SMALL_GRID.filter(problem, key)
        except (TooFine, Unidentified):
            return _FEW_DRAWS.filter(problem, key)
        return moments._replace(error_cov=np.zeros_like(moments.cov))

    def residuals(self, problem: Any, key: Any) -> np.ndarray:
        try:
            return _SMALL_GRID.residuals(problem, key)
        except (TooFine, Unidentified):
            return _FEW_DRAWS.residuals(problem, key)

    def objective(self, problem: Any, key: Any) -> float:
        return _FEW_DRAWS.objective(problem, key)


def non_gaussian_method(verb: str, states: int) -> Method:
    if states == 1 and verb in ("filter", "residuals"):
        return _GridIfSmall()
    if states == 1 and verb in ("contributions", "posterior"):
        return Grid()
    return _FEW_DRAWS if verb in ("filter", "residuals", "fit", "posterior") else NAIS(draws=1000)
