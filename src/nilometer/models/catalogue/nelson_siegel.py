"""The dynamic Nelson–Siegel model of yield curves (Diebold, Rudebusch and Aruoba, 2006)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from nilometer.core.lazy import cached_property, pd
from nilometer.core.method import Method
from nilometer.core.parameters import (
    CORRELATION,
    POSITIVE,
    REAL,
    VARIANCE,
    Covariance,
    Parameter,
    Stable,
    Starts,
    check_parameters,
)
from nilometer.core.start_kinds import STATIONARY
from nilometer.data.matrices import finite
from nilometer.data.observations import Observations
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.system import System
from nilometer.models.linear_state import LinearStateModel
from nilometer.results.states import Layout, Loading

FACTORS = ("level", "slope", "curvature")
# The curvature loading is largest where decay × maturity has this value.
_HUMP = 1.7933
_EVERY = np.divmod(np.arange(9), 3)
_LOWER = np.tril_indices(3)
_DIAGONAL = np.diag_indices(3)


def factor_loadings(decay: float, maturities: np.ndarray) -> np.ndarray:
    x, out = decay * maturities, np.ones((len(maturities), 3))
    out[:, 1] = -np.expm1(-x) / x
    out[:, 2] = out[:, 1] - np.exp(-x)
    return out


@dataclass(frozen=True, eq=False)
class NelsonSiegel(LinearStateModel):
    """The dynamic Nelson–Siegel model: yields as three factors plus independent noise::

        y_t(τ)  = level_t + slope_t · s(λτ) + curvature_t · (s(λτ) − exp(−λτ)) + ε_t(τ)
        f_{t+1} = mean + transition · (f_t − mean) + η_t,    η_t ~ N(0, shocks)

    Here s(x) = (1 − exp(−x)) / x. The factors f start in their stationary distribution. Whatever is
    left out, or None, is estimated.

    Parameters
    ----------
    maturities : array
        The maturity of each column of the data.
    decay : float, optional
        λ, per unit of maturity.
    mean, transition, shocks : array, optional
        The factors' mean, VAR(1) matrix and covariance of disturbances.
    noise_variance : float or array, optional
        The variance of ε, for all maturities or for each.
    independent : bool
        Whether each factor is an AR(1) of its own. `transition` and `shocks` are then diagonals.

    Examples
    --------
    >>> import nilometer as nm
    >>> nm.NelsonSiegel([3, 12, 60], decay=0.06).loadings().round(2).iloc[1].tolist()
    [1.0, 0.71, 0.23]
    """

    maturities: Any
    decay: float | None = None
    mean: Any = None
    transition: Any = None
    shocks: Any = None
    noise_variance: Any = None
    independent: bool = False

    def __post_init__(self) -> None:
        maturities = finite(self.maturities, "maturities")
        if maturities.ndim != 1 or maturities.size < 3 or maturities.min() <= 0:
            raise ValueError(f"maturities must be 3 or more positive numbers, not {maturities}")
        if len(set(maturities)) < maturities.size:
            raise ValueError(f"maturities must differ, but are {maturities}")
        square = (3,) if self.independent else (3, 3)
        shapes = {"mean": (3,), "transition": square, "shocks": square}
        for name, shape in (shapes | {"noise_variance": maturities.shape}).items():
            vars(self)[name] = _entries(getattr(self, name), name, shape)
        if not self.independent and self.shocks != tuple(zip(*self.shocks, strict=True)):
            raise ValueError("shocks must be a symmetric matrix")
        vars(self)["maturities"] = tuple(maturities.tolist())
        check_parameters(self._parameters)

    def loadings(self, maturities: Any = None) -> "pd.DataFrame":
        """The loadings of the three factors.

        Parameters
        ----------
        maturities : array, optional
            Any maturities. By default the model's own.

        Returns
        -------
        DataFrame
            A row for each maturity, and a column for each factor.

        Examples
        --------
        >>> import nilometer as nm
        >>> nm.NelsonSiegel([3, 12, 60], decay=0.06).loadings([24]).round(2).iloc[0].tolist()
        [1.0, 0.53, 0.29]
        """

        if self.decay is None:
            raise ValueError("the loadings need a value for decay: give one, or use fit.model")
        at = finite(self.maturities if maturities is None else maturities, "maturities").ravel()
        if (at < 0).any():
            raise ValueError(f"maturities cannot be negative, but one is {at.min():g}")
        values = factor_loadings(self.decay, np.maximum(at, 1e-100))
        return pd.DataFrame(values, pd.Index(at, name="maturity"), list(FACTORS))

    @cached_property
    def _places(self) -> dict[str, tuple[str, tuple[int, ...]]]:
        """For each parameter but the decay, its field and its position there."""
        places: dict[str, Any] = {f"mean.{f}": ("mean", (i,)) for i, f in enumerate(FACTORS)}
        for field, cells in (("transition", _EVERY), ("shocks", _LOWER)):
            for cell in zip(range(3)) if self.independent else zip(*cells, strict=True):
                places[".".join([field, *(FACTORS[i] for i in cell)])] = (field, cell)
        for i, maturity in enumerate(self.maturities):
            places[f"noise.variance_{maturity:.12g}"] = ("noise_variance", (i,))
        return places

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        domains: dict[str, Any] = {"mean": REAL, "noise_variance": VARIANCE}
        domains["transition"] = CORRELATION if self.independent else Stable(3)
        domains["shocks"] = VARIANCE if self.independent else Covariance(3)
        others = (
            Parameter(name, np.array(getattr(self, field), object)[cell], domains[field])
            for name, (field, cell) in self._places.items()
        )
        return (Parameter("decay", self.decay, POSITIVE), *others)

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        fields: Any = {f: np.array(getattr(self, f), object) for f, _ in self._places.values()}
        for name, (field, cell) in self._places.items():
            fields[field][cell] = values.get(name, fields[field][cell])
            if field == "shocks":
                fields[field][cell[::-1]] = fields[field][cell]
        return replace(self, decay=values.get("decay", self.decay), **fields)

    def _check(self, data: Observations) -> None:
        if (found := data.values.shape[1]) != len(self.maturities):
            raise ValueError(
                f"y has {found} series, but there are {len(self.maturities)} maturities"
            )

    def _problem(self, data: Observations, values: list[float]) -> Problem:
        x, p = np.array(values), len(self.maturities)
        T, Q = np.zeros((3, 3)), np.zeros((3, 3))
        if self.independent:
            T[_DIAGONAL], Q[_DIAGONAL] = x[4:7], x[7:10]
        else:
            T[_EVERY], Q[_LOWER], Q.T[_LOWER] = x[4:13], x[13:19], x[13:19]
        Z, mean = factor_loadings(x[0], np.array(self.maturities)), x[1:4]
        timed = (Z, np.diag(x[-p:]), T, np.eye(3), Q, np.zeros(p), mean - T @ mean)
        start = np.zeros(3), np.zeros((3, 3)), np.full(3, STATIONARY)
        return Problem(System(*(a[None] for a in timed), *start), data)  # type: ignore[call-arg]

    def _layout(self, problem: Problem) -> Layout:
        return Layout(FACTORS, Loading(problem.system.c, problem.system.Z))

    def _disturbance_names(self, problem: Problem) -> list[str]:
        return list(FACTORS)

    def _series(self, n: int) -> int:
        return len(self.maturities)

    def _starts(self, data: Observations, method: Method) -> Starts:
        """Diebold and Li's (2006) two regressions, with the hump at a range of maturities."""
        maturities, y = np.array(self.maturities), _bridged(data)
        humps = np.geomspace(np.sort(maturities)[1], maturities.max() / 2, 6)
        decays = _HUMP / humps if self.decay is None else [self.decay]
        found = [self._two_step(y, float(decay)) for decay in decays]
        middle = found[len(found) // 2]
        scales = {name: abs(value) for name, value in middle.items()}
        for name, (field, cell) in self._places.items():
            if field == "noise_variance":
                scales[name] /= 100
            elif field == "transition":
                scales[name] = 1.0
            elif field == "mean":
                scales[name] = float(y.std()) or 1.0
            elif self.independent:
                scales[name] /= 100
            elif cell[0] != cell[1]:
                scales[name] = middle[f"shocks.{FACTORS[cell[1]]}.{FACTORS[cell[1]]}"]
        # Maxima differ in the maturities that the curve fits exactly.
        return Starts(found, scales, tries=3, rugged=True)

    def _two_step(self, y: np.ndarray, decay: float) -> dict[str, float]:
        Z = factor_loadings(decay, np.array(self.maturities))
        factors = np.linalg.lstsq(Z, y.T)[0].T
        x = factors - factors.mean(axis=0)
        if self.independent:
            T = np.diag([np.linalg.lstsq(f[:-1, None], f[1:])[0][0] for f in x.T])
        else:
            T = np.linalg.lstsq(x[:-1], x[1:])[0].T
        T *= 0.995 / max(0.995, abs(np.linalg.eigvals(T)).max())
        shocks, floor = x[1:] - x[:-1] @ T.T, 1e-3 * np.mean(np.diff(y, axis=0) ** 2) or 1e-8
        Q = shocks.T @ shocks / len(shocks) + floor * np.eye(3)
        fields = {
            "mean": factors.mean(axis=0),
            "transition": T.diagonal() if self.independent else T,
            "shocks": Q.diagonal() if self.independent else Q,
            "noise_variance": np.mean((y - factors @ Z.T) ** 2, axis=0) + floor,
        }
        values = {name: float(fields[field][cell]) for name, (field, cell) in self._places.items()}
        return {"decay": decay, **values}

    def _title(self) -> str:
        return f"Nelson–Siegel, {len(self.maturities)} maturities"


def _entries(value: Any, name: str, shape: Sequence[int]) -> tuple[Any, ...]:
    """Nested tuples of this shape. None, or a number where the shape is a vector, fills them."""
    array = np.array(value, object)
    if array.ndim == 0 and (value is None or len(shape) == 1):
        array = np.full(shape, value, object)
    if array.shape != tuple(shape):
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    return tuple(map(tuple, array)) if array.ndim == 2 else tuple(array)


def _bridged(data: Observations) -> np.ndarray:
    """The yields with their gaps interpolated over time, which will do for starting values."""
    y, times = data.values.copy(), np.arange(len(data.values))
    for name, column in zip(data.names(), y.T, strict=True):
        seen = ~np.isnan(column)
        if seen.sum() < 2:
            raise ValueError(f"a fit needs 2 or more yields of each maturity; {name} has fewer")
        column[:] = np.interp(times, times[seen], column[seen])
    return y
