"""The joint density of the two shocks, ε and η, with τ integrated out.

For t errors that integral is a parabolic cylinder function of one variable, v. It is computed as
its saddle-point approximation plus a polynomial in v / √(1 + v²), which is fitted to the remainder
for each ν. The error of the log density is below 1e-6.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.families.student import student_constant
from nilometer.numerics.compile import inline, routine
from nilometer.numerics.elementary import LOG_2PI, log1p, log_of_normal, polynomial

# A t distribution with more degrees of freedom than this counts as normal.
_MOST_DEGREES = 1e7
# The least σ. Below it, the terms in 1/σ² would swamp those of the data in rounding.
_LEAST_SIGMA = 1e-5
_TERMS = 16
_NODES = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_INTERPOLATE = np.linalg.inv(np.vander(_NODES))
_STEPS = np.arange(-18.0, 7.0, 0.5)
_NO_REMAINDER = (0.0,) * _TERMS


class Returns(NamedTuple):
    """Returns less their mean, NaN where missing, and the model of their log-variance."""

    e: Array
    d: float
    phi: float
    sigma: float
    a1: float
    P1: float  # infinite for a diffuse start
    rho: float
    nu: float  # zero for normal errors
    constant: float  # the log density of ε alone at zero
    remainder: tuple[float, ...]
    # h = origin + scale × the state that the model shows.
    origin: float = 0.0
    scale: float = 1.0

    def shown(self, h: Array) -> Array:
        return (h - self.origin) / self.scale


def returns_from(
    e: Array, d: float, phi: float, variance: float, a1: float, P1: float, rho: float, nu: float
) -> Returns:
    nu = float(nu) if nu < _MOST_DEGREES else 0.0
    if variance < _LEAST_SIGMA**2:
        variance = _LEAST_SIGMA**2
        P1 = max(P1, variance)
    state = float(d), float(phi), math.sqrt(variance), float(a1), float(max(P1, 1e-14))
    constant = student_constant(nu) if nu else -0.5 * LOG_2PI
    remainder = _remainder(nu + 1) if nu and rho else _NO_REMAINDER
    return Returns(np.array(e, float), *state, float(rho), nu, constant, remainder)


def _remainder(a: float) -> tuple[float, ...]:
    """The log of the integral over its saddle-point approximation, less its value at v = 0."""
    square = (a * (1 + _NODES) / (1 - _NODES))[:, None]
    x = _STEPS / np.sqrt(a + square)
    grown = np.expm1(x)
    logs = np.log(np.exp(a * (x - grown) - 0.5 * square * grown * grown).sum(axis=1))
    return (*(_INTERPOLATE[:-1] @ logs).tolist(), 0.0)


@routine
def joint(model: Returns, eps: Array, eta: Array, exact: bool, out: Array) -> None:
    """log p(ε, η), entry by entry. Unless `exact`, it lacks the remainder, as `slopes` does."""
    rho, nu, k = model.rho, model.nu, (1 - model.rho) * (1 + model.rho)
    constant, half = model.constant - 0.5 * (LOG_2PI + math.log(k)), 0.5 / k
    if not nu:
        for j in range(out.size):
            gap = eta[j] - rho * eps[j]
            out[j] = constant - 0.5 * eps[j] * eps[j] - half * gap * gap
        return
    a, width = nu + 1, 1 / (k * (nu - 2))
    for j in range(out.size):
        out[j] = constant - half * eta[j] * eta[j] - 0.5 * a * log1p(eps[j] * eps[j] * width)
    if rho:
        scale, remainder = rho * half / math.sqrt(a * (nu - 2)), model.remainder
        share = 1.0 if exact else 0.0
        for j in range(out.size):
            v = scale * eta[j] * eps[j] / math.sqrt(1 + eps[j] * eps[j] * width)
            q = math.sqrt(1 + v * v)
            size = log_of_normal(abs(v) + q, 0.0)
            saddle = (a - 0.5) * (size if v > 0 else -size) + a * v * (v + q)
            out[j] += saddle - 0.5 * log_of_normal(q, 0.0) + share * polynomial(v / q, remainder)


@inline
def slopes(model: Returns, eps: float, eta: float) -> tuple[float, float, float, float, float]:
    """The derivatives of log p(ε, η) by ε, η, εε, εη and ηη."""
    rho, nu, c = model.rho, model.nu, 1 / ((1 - model.rho) * (1 + model.rho))
    if not nu:
        return c * (rho * eta - eps), c * (rho * eps - eta), -c, c * rho, -c
    a, inverse = nu + 1, 1 / (nu - 2 + c * eps * eps)
    e1, e2 = -a * c * eps * inverse, a * c * inverse * (2 * c * eps * eps * inverse - 1)
    if not rho:
        return e1, -eta, e2, 0.0, -1.0
    # v = η m(ε)
    root = 0.5 * rho * c * math.sqrt(inverse / a)
    m, m1 = eps * root, (nu - 2) * inverse * root
    m2, v = -3 * c * eps * inverse * m1, eta * eps * root
    q = math.sqrt(1 + v * v)
    r = 1 / q
    g1 = 2 * a * (v + q) - 0.5 * r * (1 + v * r)
    g2 = 2 * a * (v + q) * r + 0.5 * r * r * r * (v - (1 - v * v) * r)
    return (
        e1 + g1 * eta * m1,
        g1 * m - c * eta,
        e2 + eta * (g2 * eta * m1 * m1 + g1 * m2),
        m1 * (g2 * v + g1),
        g2 * m * m - c,
    )


@inline
def marginal(model: Returns, eps: float) -> float:
    """log p(ε)."""
    if not model.nu:
        return model.constant - 0.5 * eps * eps
    return model.constant - 0.5 * (model.nu + 1) * log1p(eps * eps / (model.nu - 2))


@inline
def revealed(model: Returns, eps: float) -> tuple[float, float]:
    """The mean and variance of η given ε. They are approximate for t errors."""
    rho, nu = model.rho, model.nu
    if not nu:
        return rho * eps, (1 - rho) * (1 + rho)
    square = rho * rho * eps * eps / (nu - 2 + eps * eps)
    return math.copysign(math.sqrt((nu + 0.5) * square), rho * eps), 1 - rho * rho + 0.5 * square
