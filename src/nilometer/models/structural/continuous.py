"""Components in continuous time: the differential equation that each one stands for.

The assembly gives the matrices of a step of one unit, and the drift is read from those. A variance
of a level, a trend, a seasonal or a coefficient is that of its Brownian motion over one unit. An
AR(1) and a cycle keep the meaning that their parameters have at steps of one unit.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from nilometer.components.arma import AR1
from nilometer.components.base import Component, Effect
from nilometer.components.cycle import Cycle
from nilometer.components.seasonal import HarmonicRegression, Seasonal
from nilometer.components.trends import GeneralizedRandomWalk, Level, RandomWalk, SmoothTrend, Trend
from nilometer.components.white_noise import WhiteNoise
from nilometer.core.parameters import UNIT, Interval, MeanReverting, Parameter
from nilometer.core.scalars import atan2, expm1, log, sqrt
from nilometer.data.observations import Observations
from nilometer.methods.continuous import discretised
from nilometer.methods.linear.system import System
from nilometer.numerics.traced_arrays import plain

# From the T of one unit: the drift, and the factors on the shock's variance and on the intercept.
Rates = Callable[[np.ndarray], tuple[Any, float, float]]
ROOTS = ("phi", "damping", "alpha", "gamma")
_TINY = 1e-300


def _summed(T: np.ndarray) -> tuple[Any, float, float]:
    return T - np.eye(len(T)), 1.0, 1.0


def _log(root: float) -> float:
    return log(max(root, _TINY))


def _damped_trend(T: np.ndarray) -> tuple[Any, float, float]:
    return [[_log(T[0, 0]), T[0, 1]], [0.0, _log(T[1, 1])]], 1.0, 1.0


def _over_one_unit(rate: float) -> float:
    """1 / ∫ exp(rate·s) ds over one unit."""
    return rate / expm1(rate) if rate else 1.0


def _reverting(T: np.ndarray) -> tuple[Any, float, float]:
    rate = _log(T[0, 0])
    return rate, _over_one_unit(2 * rate), _over_one_unit(rate)


def _cycle(T: np.ndarray) -> tuple[Any, float, float]:
    rate, angle = _log(T[0, 0] ** 2 + T[0, 1] ** 2) / 2, atan2(T[0, 1], T[0, 0])
    return [[rate, angle], [-angle, rate]], _over_one_unit(2 * rate), 1.0


def _constant(A: np.ndarray, T: np.ndarray) -> tuple[Any, float, float]:
    return A, 1.0, 1.0


def _rotations(seasonal: Seasonal) -> np.ndarray:
    names = seasonal.states()
    A = np.zeros((len(names), len(names)))
    for i, name in enumerate(names):
        if name.startswith("sin"):
            A[i - 1, i] = 2 * math.pi * int(name[3:]) / seasonal.period
    return A - A.T


def rates_of(component: Component) -> Rates:
    """Raises for a component that has no form in continuous time."""
    if isinstance(component, Seasonal) and component.form != "dummy":
        return partial(_constant, _rotations(component))
    if isinstance(component, WhiteNoise):
        return partial(_constant, np.zeros((1, 1)))
    if isinstance(component, Level | SmoothTrend | RandomWalk | Trend):
        return _summed
    if component.has_coefficients:
        return _summed
    for kind, rates in ((GeneralizedRandomWalk, _damped_trend), (AR1, _reverting), (Cycle, _cycle)):
        if isinstance(component, kind):
            return rates
    remedy = "use levels, trends, nm.AR1 and nm.Cycle, or give drift and diffusion to nm.LinearSDE"
    if isinstance(component, Seasonal | HarmonicRegression):
        count = max(min(math.ceil(component.period / 2) - 1, 3), 1)
        remedy = f"use waves, as in nm.Seasonal({component.period:g}, harmonics={count})"
    raise ValueError(f"{component.label} has no form in continuous time; {remedy}")


class _Reverting(MeanReverting):
    """An AR(1) in continuous time, whose coefficient is positive."""

    def __str__(self) -> str:
        return "the region where the coefficient is in (0, 1), as continuous time needs"

    def marginal(self, position: int) -> Interval:
        return UNIT if position else super().marginal(position)

    def contains(self, values: Sequence[float]) -> bool:
        return 0 < values[1] < 1

    def to_natural(self, free: Sequence[float], scales: Sequence[float]) -> list[float]:
        phi = UNIT.to_natural(free[1])
        return [scales[0] * free[0] * (1 - phi), phi]

    def to_free(self, values: Sequence[float], scales: Sequence[float]) -> list[float]:
        return [values[0] / (1 - values[1]) / scales[0], UNIT.to_free(values[1])]


def with_positive_roots(
    parameters: Sequence[Parameter], components: Sequence[Component]
) -> tuple[Parameter, ...]:
    """The parameters, with the coefficient of each AR(1) confined to (0, 1)."""
    domains: dict[str, Any] = {}
    for label in (c.label for c in components if isinstance(c, AR1)):
        names = f"{label}.intercept", f"{label}.phi"
        is_joint = any(
            p.name == names[1] and isinstance(p.domain, MeanReverting) for p in parameters
        )
        domains |= dict.fromkeys(names, _Reverting()) if is_joint else {names[1]: UNIT}
    return tuple(p._replace(domain=domains.get(p.name, p.domain)) for p in parameters)


class Discretiser:
    """Turns the system of a sum of `terms` for one unit into that for any gaps."""

    def __init__(self, terms: Sequence[Any]) -> None:
        self._copies: list[tuple[Rates, slice]] = []
        self._white: list[int] = []
        # The wave of period two has no sine, so it only alternates from one whole time to the next.
        self._alternating: dict[int, Seasonal] = {}
        first = 0
        for term in terms:
            component = getattr(term, "component", term)
            names, rates = component.states(), rates_of(component)
            for _ in range(len(term.states()) // len(names)):
                self._copies.append((rates, slice(first, first + len(names))))
                self._white += [first] * isinstance(component, WhiteNoise)
                if isinstance(component, Seasonal) and component.period % 2 == 0:
                    last = f"cos{component.period // 2:.0f}"
                    self._alternating |= (
                        {first + names.index(last): component} if last in names else {}
                    )
                first += len(names)

    @property
    def is_an_equation(self) -> bool:
        """Whether the `rates` are the whole model."""
        return not (self._white or self._alternating)

    def rates(self, unit: System) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The drift, the diffusion and the intercept."""
        T, m = unit.T[-1], unit.a1.size
        A, sd, b = np.zeros((m, m), T.dtype), np.empty(m, T.dtype), unit.d[0].copy()
        for rates, own in self._copies:
            A[own, own], variance, intercept = rates(T[own, own])
            sd[own] = sqrt(variance)
            b[own] *= intercept
        R = unit.R[0] * sd[:, None]
        return A, R.dot(unit.Q[0]).dot(R.T), b

    def __call__(self, unit: System, gaps: np.ndarray) -> System:
        A, G, b = self.rates(unit)
        system = discretised(unit, A, G, b, gaps)
        if not self.is_an_equation:
            system = system._replace(T=plain(system.T), Q=plain(system.Q))
        if white := self._white:
            if np.delete(G[white], white, axis=1).any():
                raise ValueError("in continuous time, white noise is correlated with no component")
            system.T[:, white], system.Q[:, white] = 0.0, G[white]
        for i, seasonal in self._alternating.items():
            system.T[:, i, i] = _alternation(seasonal, gaps)
        return system


def _alternation(seasonal: Seasonal, gaps: np.ndarray) -> np.ndarray:
    if (abs(gaps - gaps.round()) > 1e-9).any():
        raise ValueError(
            f"the last harmonic of {seasonal.label} has a period of two units, and is defined only "
            f"at whole times; give harmonics={seasonal.period // 2 - 1:.0f} or fewer"
        )
    return 1 - 2 * (gaps.round() % 2)


class Paced:
    """A component as a search for starts sees it, when observations are `gap` units apart and
    each is `weight` times the signal. Its own guesses are for a gap and a weight of one."""

    def __init__(self, component: Component, gap: float | None, weight: float) -> None:
        self._component, self._gap, self._weight = component, gap, weight

    def __getattr__(self, name: str) -> Any:
        return getattr(self._component, name)

    def effects(self, data: Observations) -> dict[str, Effect]:
        gap = 1.0 if self._gap is None or isinstance(self._component, WhiteNoise) else self._gap
        found = {}
        for name, (unit, order) in self._component.effects(data).items():
            # Beyond its memory, a stationary component's variance no longer grows with the gap.
            growth = gap ** (2 * order - 1) if order else max(gap, 0.2)
            found[name] = Effect(unit / growth / self._weight**2, order)
        return found

    def guesses(self, signal: np.ndarray) -> list[dict[str, float]]:
        return self._per_unit(self._component.guesses(signal / self._weight))

    def waves(self, period: float) -> list[dict[str, float]]:
        return self._per_unit(self._component.waves(period))

    def scales(self, signal: np.ndarray) -> dict[str, float]:
        return self._component.scales(signal / self._weight)

    def _per_unit(self, guesses: list[dict[str, float]]) -> list[dict[str, float]]:
        if (gap := self._gap) is None:
            return guesses
        found = []
        for guess in (guess for guess in guesses if guess.get("phi", 1.0) > 0):
            free = (k for k in ROOTS if k in guess and getattr(self._component, k) is None)
            new = guess | {k: min(max(guess[k] ** (1 / gap), 1e-9), 1 - 1e-10) for k in free}
            if "period" in guess:
                new["period"] = max(guess["period"] * gap, 2.001)
            if "intercept" in guess:
                new["intercept"] *= (1 - new["phi"]) / (1 - guess["phi"])
            found.append(new)
        return found
