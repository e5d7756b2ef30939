"""Seasonal patterns: Durbin and Koopman (2012), §3.2.2, and Young, Pedregal and Tych (1999)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from nilometer.components.base import Component, Effect, Matrices
from nilometer.core.limits import check_count, check_states
from nilometer.core.parameters import VARIANCE
from nilometer.core.parts import parameter
from nilometer.core.types import Values, Variance
from nilometer.data.cycles import slips
from nilometer.data.observations import Observations


@lru_cache(maxsize=64)
def _lags(count: int) -> tuple[str, ...]:
    return tuple(f"lag{k + 1}" for k in range(count))


def _harmonics(period: float, chosen: int | Sequence[int] | None) -> tuple[int, ...]:
    """All harmonics, the first `chosen`, or those listed."""
    if not (isinstance(period, int | Real) and 2 <= period < math.inf):
        is_short = isinstance(period, Real) and 0 < period < 2
        hint = "; in continuous time, choose a shorter unit" if is_short else ""
        raise ValueError(f"a seasonal period must be a number of at least 2, not {period!r}{hint}")
    if chosen is None or isinstance(chosen, Real):
        count = int(period // 2) if chosen is None else check_count("harmonics", chosen)  # type: ignore[arg-type]
        check_states(2 * count - 1)
        found = tuple(range(1, count + 1))
    else:
        found = tuple(check_count("a harmonic", j) for j in chosen)  # type: ignore[union-attr]
    if not found or max(found) > period / 2 or len(set(found)) < len(found):
        raise ValueError(
            f"harmonics must differ and lie between 1 and half the period, {period / 2:g}, "
            f"but are {list(found)}"
        )
    return found


def _waves(period: float, harmonics: Sequence[int]) -> list[tuple[int, str]]:
    """A cosine for each harmonic, and a sine unless it would be zero at all times."""
    return [(j, wave) for j in harmonics for wave in ("cos", "sin")[: 1 + (2 * j != period)]]


def _trigonometric(wave: str, fraction: Any) -> Any:
    """cos or sin of a fraction of the circle, exactly zero where it should be."""
    value = getattr(np, wave)(2 * np.pi * (fraction % 1))
    return np.where(abs(value) < 1e-15, 0.0, value)


def _wave_table(period: float, harmonics: Sequence[int], t: np.ndarray) -> np.ndarray:
    """(times, waves): the value of each of `_waves` at these times."""
    waves = _waves(period, harmonics)
    return np.column_stack([_trigonometric(wave, j * t % period / period) for j, wave in waves])


class _Periodic(Component):
    harmonics: Any
    is_seasonal = True

    @property
    def _kept(self) -> tuple[int, ...]:
        """The harmonics, as the tuple that `__post_init__` has made of them."""
        return self.harmonics


@dataclass(frozen=True)
class Seasonal(_Periodic):
    """A pattern that repeats each period and sums to zero over it, up to a disturbance.

    Parameters
    ----------
    period : float
        The number of time steps in a period. It need not be whole. On trading times a day, a week
        or a year follows the calendar, and counts holidays as steps.
    variance : float, optional
        The variance of the disturbances. Zero gives a fixed pattern.
    form : str, optional
        "dummy" or "trigonometric". The second is implied by `harmonics`, or by a period that is not
        whole.
    harmonics : int or sequence of int, optional
        How many harmonics to keep, or a list of them. By default all.
    name : str, optional
        The name of the component in results and in the names of its parameters.

    Examples
    --------
    >>> import nilometer as nm
    >>> nm.Seasonal(52.18, harmonics=2).states()
    ['cos1', 'sin1', 'cos2', 'sin2']
    """

    period: float
    variance: Variance = parameter(VARIANCE)
    form: str | None = None
    harmonics: int | Sequence[int] | None = None

    def __post_init__(self) -> None:
        harmonics = _harmonics(self.period, self.harmonics)
        needs_waves = self.harmonics is not None or self.period % 1 != 0
        self._set("form", self.form or ("trigonometric" if needs_waves else "dummy"))
        if self.form == "trigonometric":
            self._set("harmonics", harmonics)
        elif self.form != "dummy":
            raise ValueError(f"form must be 'dummy' or 'trigonometric', not {self.form!r}")
        elif needs_waves:
            raise ValueError("a dummy seasonal needs a whole period, and has no harmonics")
        super().__post_init__()

    def states(self) -> list[str]:
        if self.form == "dummy":
            return ["", *_lags(int(self.period) - 2)]
        return [f"{wave}{j}" for j, wave in _waves(self.period, self._kept)]

    def disturbances(self) -> list[str]:
        return [""] if self.form == "dummy" else self.states()

    def loadings(self, data: Observations) -> np.ndarray:
        if (ahead := slips(data, self.period)) is None:
            if self.form == "dummy":
                return super().loadings(data)
            return np.array([[float(name.startswith("cos")) for name in self.states()]])
        if self.form != "dummy":
            return _wave_table(self.period, self._kept, ahead)
        # The season k steps ahead is the one period − k steps back, and the last has no state.
        count = int(self.period) - 1
        return np.vstack([np.eye(count), -np.ones(count)])[-ahead % (count + 1)]

    def build(self, block: Matrices) -> None:
        super().build(block)
        if self.form == "dummy":
            block.T[:] = np.eye(len(block.T), k=-1)
            block.T[0] = -1.0
            return
        for i, (j, wave) in enumerate(_waves(self.period, self._kept)):
            block.T[i, i] = _trigonometric("cos", j / self.period)
            if wave == "sin":
                block.T[i - 1, i] = _trigonometric("sin", j / self.period)
                block.T[i, i - 1] = -block.T[i - 1, i]

    def fill(self, block: Matrices, *values: float) -> None:
        for i in range(len(block.Q)):
            block.Q[i, i] = values[0]

    def effects(self, data: Observations) -> dict[str, Effect]:
        if self.form == "dummy":
            return {"variance": Effect(order=1)}
        return {"variance": Effect(1 / len(self._kept) ** 2, order=1)}


@dataclass(frozen=True)
class HarmonicRegression(_Periodic):
    """Dynamic harmonic regression: Σ a_jt cos(ω_j t) + b_jt sin(ω_j t), with ω_j = 2πj / period.

    The time t is 0 at the first observation.

    Parameters
    ----------
    period : float
        The number of time steps in a period.
    harmonics : int or sequence of int, optional
        How many harmonics to keep, or a list of them. By default all.
    variance : float or sequence, optional
        The variance of the coefficients' steps, for all harmonics or for each.
    order : int
        1 if the coefficients are random walks, and 2 if they are integrated random walks.
    name : str, optional
        The name of the component in results and in the names of its parameters.

    Examples
    --------
    >>> import nilometer as nm
    >>> list(nm.Model(nm.HarmonicRegression(12, 2)).params)
    ['harmonic.variance1', 'harmonic.variance2', 'noise.variance']
    """

    period: float
    harmonics: int | Sequence[int] | None = None
    variance: Values = parameter(VARIANCE)
    order: int = 1
    default_name = "harmonic"

    def __post_init__(self) -> None:
        self._set("harmonics", _harmonics(self.period, self.harmonics))
        self._as_tuple("variance", len(self._kept))
        if self.order not in (1, 2):
            raise ValueError(f"order must be 1 or 2, not {self.order!r}")
        super().__post_init__()

    def disturbances(self) -> list[str]:
        return [f"{wave}{j}" for j, wave in _waves(self.period, self._kept)]

    def states(self) -> list[str]:
        names = self.disturbances()
        return names + [f"{name}_slope" for name in names] * (self.order - 1)

    def loadings(self, data: Observations) -> np.ndarray:
        t, ahead = data.offset + np.arange(len(data.values)), slips(data, self.period)
        waves = _wave_table(self.period, self._kept, t if ahead is None else t + ahead)
        return np.pad(waves, ((0, 0), (0, (self.order - 1) * waves.shape[1])))

    def build(self, block: Matrices) -> None:
        m, r = block.R.shape
        block.T[:] = np.eye(m) + np.eye(m, k=r)
        block.R[m - r :] = np.eye(r)

    def fill(self, block: Matrices, *values: float) -> None:
        for i, (j, _) in enumerate(_waves(self.period, self._kept)):
            block.Q[i, i] = values[self._kept.index(j)]

    def effects(self, data: Observations) -> dict[str, Effect]:
        effect = Effect(1 / len(self._kept) ** 2, self.order)
        return {p.name: effect for p in self.declare()}
