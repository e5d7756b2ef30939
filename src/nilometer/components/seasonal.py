"""Seasonal patterns: Durbin and Koopman (2012), §3.2.2, and Young, Pedregal and Tych (1999)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from nilometer.components.base import Component, Effect, Matrices
from nilometer.limits import check_count, check_states
from nilometer.observations import Observations
from nilometer.parameters import VARIANCE
from nilometer.parts import parameter


def _harmonics(period: float, chosen: int | Sequence[int] | None) -> tuple[int, ...]:
    """All harmonics, the first `chosen`, or those listed."""
    if not (isinstance(period, Real) and 2 <= period < math.inf):
        raise ValueError(f"a seasonal period must be a number of at least 2, not {period!r}")
    if chosen is None or isinstance(chosen, Real):
        count = int(period // 2) if chosen is None else check_count("harmonics", chosen)  # type: ignore[arg-type]
        check_states(2 * count - 1)
        chosen = range(1, count + 1)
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


def _turn(wave: str, fraction: Any) -> Any:
    """cos or sin of a fraction of the circle, exactly zero where it should be."""
    value = getattr(np, wave)(2 * np.pi * (fraction % 1))
    return np.where(abs(value) < 1e-15, 0.0, value)


@dataclass(frozen=True)
class Seasonal(Component):
    """A pattern that repeats each `period` and sums to zero, up to a disturbance.

    `form` is "dummy" or "trigonometric". The second is implied by a period that is not whole, or
    by `harmonics`: how many to keep, or a list of them. Its states share one variance.
    """

    period: float
    variance: float | None = parameter(VARIANCE)
    form: str | None = None
    harmonics: Any = None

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
            return ["", *(f"lag{k}" for k in range(1, int(self.period) - 1))]
        return [f"{wave}{j}" for j, wave in _waves(self.period, self.harmonics)]

    def disturbances(self) -> list[str]:
        return [""] if self.form == "dummy" else self.states()

    def loadings(self, data: Observations) -> np.ndarray:
        if self.form == "dummy":
            return super().loadings(data)
        return np.array([[float(name.startswith("cos")) for name in self.states()]])

    def build(self, block: Matrices) -> None:
        super().build(block)
        if self.form == "dummy":
            block.T[:] = np.eye(len(block.T), k=-1)
            block.T[0] = -1.0
            return
        for i, (j, wave) in enumerate(_waves(self.period, self.harmonics)):
            block.T[i, i] = _turn("cos", j / self.period)
            if wave == "sin":
                block.T[i - 1, i] = _turn("sin", j / self.period)
                block.T[i, i - 1] = -block.T[i - 1, i]

    def fill(self, block: Matrices, *values: float) -> None:
        for i in range(len(block.Q)):
            block.Q[i, i] = values[0]

    def effects(self, data: Observations) -> dict[str, Effect]:
        if self.form == "dummy":
            return {"variance": Effect(order=1)}
        return {"variance": Effect(1 / len(self.harmonics) ** 2, order=1)}


@dataclass(frozen=True)
class HarmonicRegression(Component):
    """Dynamic harmonic regression: Σ a_jt cos(ω_j t) + b_jt sin(ω_j t), with ω_j = 2πj / period.

    t is 0 at the first observation. The coefficients are random walks (`order=1`) or integrated
    random walks (`order=2`), with a variance for each harmonic: give one number, or one for each.
    """

    period: float
    harmonics: Any = None
    variance: Any = parameter(VARIANCE)
    order: int = 1
    default_name = "harmonic"

    def __post_init__(self) -> None:
        self._set("harmonics", _harmonics(self.period, self.harmonics))
        self._spread("variance", len(self.harmonics))
        if self.order not in (1, 2):
            raise ValueError(f"order must be 1 or 2, not {self.order!r}")
        super().__post_init__()

    def disturbances(self) -> list[str]:
        return [f"{wave}{j}" for j, wave in _waves(self.period, self.harmonics)]

    def states(self) -> list[str]:
        names = self.disturbances()
        return names + [f"{name}_slope" for name in names] * (self.order - 1)

    def loadings(self, data: Observations) -> np.ndarray:
        t, Z = np.arange(len(data.values)), np.zeros((len(data.values), len(self.states())))
        for i, (j, wave) in enumerate(_waves(self.period, self.harmonics)):
            Z[:, i] = _turn(wave, j * t % self.period / self.period)
        return Z

    def build(self, block: Matrices) -> None:
        m, r = block.R.shape
        block.T[:] = np.eye(m) + np.eye(m, k=r)
        block.R[m - r :] = np.eye(r)

    def fill(self, block: Matrices, *values: float) -> None:
        for i, (j, _) in enumerate(_waves(self.period, self.harmonics)):
            block.Q[i, i] = values[self.harmonics.index(j)]

    def effects(self, data: Observations) -> dict[str, Effect]:
        effect = Effect(1 / len(self.harmonics) ** 2, self.order)
        return {p.name: effect for p in self.declare()}
