"""Stochastic volatility with leverage under the particle filters, and its simulation.

Particles move by a normal that has the moments of η given the last return. For normal errors that
is the transition itself; for t errors the weights make up the difference. The functions work with
the log-variance h, and the particles are the state that the model shows.
"""

import math
from typing import Any

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.system import first_state
from nilometer.methods.particle.dynamics import Context, Dynamics, address, dynamics_of
from nilometer.methods.volatility.density import Returns, joint, marginal, revealed
from nilometer.methods.volatility.problem import LeveredProblem, returns_of
from nilometer.numerics.compile import inline, routine
from nilometer.numerics.elementary import LOG_2PI, exp, log
from nilometer.numerics.random import generator, key_from

# The first particles of a diffuse start are drawn with this sd around the log of the mean square.
_WIDE = 4.0
_PROPOSALS = ("bootstrap", "auxiliary", "guided", "adapted")


@inline
def _model(p: Array) -> Returns:
    """Unpack the parameter vector into `Returns`.

    Only a `routine` may call this: a `kernel` would release a reference to the array that it never
    acquired.
    """
    remainder = (p[10], p[11], p[12], p[13], p[14], p[15], p[16], p[17])
    whole = remainder + (p[18], p[19], p[20], p[21], p[22], p[23], p[24], p[25])  # noqa: RUF005
    return Returns(p, p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], whole, p[8], p[9])


@inline
def _ahead(model: Returns, x: float, y_last: float) -> tuple[float, float, float]:
    """The last return's ε, and the mean and variance of the next h given that."""
    h, seen = model.origin + model.scale * x, y_last == y_last
    eps = y_last * exp(-0.5 * h) if seen else 0.0
    mean, variance = revealed(model, eps) if seen else (0.0, 1.0)
    return eps, model.d + model.phi * h + model.sigma * mean, model.sigma**2 * variance


@inline
def _tilted(model: Returns, mean: float, variance: float, y: float) -> float:
    """One Newton step towards the mode of h given y. The proposal keeps the variance of the
    transition, which bounds the tails of the weights.
    """
    square = y * y * exp(-mean)
    square *= (model.nu + 1) / (model.nu - 2 + square) if model.nu else 1.0
    return mean + variance * (square - 1) / (2 + variance * square)


@inline
def _observed(model: Returns, h: float, y: float) -> float:
    return marginal(model, y * exp(-0.5 * h)) - 0.5 * h


@routine
def _log_moves(
    model: Returns, old: Array, new: Array, y_last: float, room: Array, out: Array
) -> None:
    """The log density of each move's η, for t errors after an observed return."""
    eps, eta = room[0], room[1]
    for j in range(out.size):
        h = model.origin + model.scale * old[j]
        eps[j] = y_last * exp(-0.5 * h)
        eta[j] = (model.origin + model.scale * new[j] - model.d - model.phi * h) / model.sigma
    joint(model, eps, eta, True, out)
    for j in range(out.size):
        out[j] -= marginal(model, eps[j])


@routine
def _start(t: int, old: Array, new: Array, noise: Array, out: Array, context: Context) -> None:
    model, y = _model(context.p), context.y[0, 0]
    diffuse = np.inf == model.P1
    for j in range(out.size):
        z = noise[0, j]
        h = model.a1 + (_WIDE if diffuse else math.sqrt(model.P1)) * z
        new[0, j] = (h - model.origin) / model.scale
        out[j] = 0.5 * z * z + math.log(_WIDE) if diffuse else 0.0
        out[j] += _observed(model, h, y) if y == y else 0.0


@inline
def _blind(
    model: Returns, x: Array, z: Array, y_last: float, y: float, later: Array, out: Array
) -> None:
    """The bootstrap step, where the transition is normal."""
    inverse = 1 / model.scale
    for j in range(out.size):
        _, mean, variance = _ahead(model, x[j], y_last)
        h = mean + math.sqrt(variance) * z[j]
        later[j], out[j] = (h - model.origin) * inverse, _observed(model, h, y) if y == y else 0.0


@routine
def _step(t: int, old: Array, new: Array, noise: Array, out: Array, context: Context) -> None:
    """With t errors, `noise` has two more rows, which serve as workspace."""
    model, y, y_last = _model(context.p), context.y[t, 0], context.y[t - 1, 0]
    x, later, z, inverse = old[0], new[0], noise[0], 1 / model.scale
    guided = context.codes[0] != 0 and y == y
    # Two copies of one loop, so that the compiler can vectorise each for its own kind of errors.
    if not (model.nu or guided):
        _blind(model, x, z, y_last if model.rho else np.nan, y, later, out)
        return
    if not (model.rho or guided):
        _blind(model, x, z, np.nan, y, later, out)
        return
    is_normal = not (model.nu and y_last == y_last)
    for j in range(out.size):
        _, mean, variance = _ahead(model, x[j], y_last)
        h = (_tilted(model, mean, variance, y) if guided else mean) + math.sqrt(variance) * z[j]
        # From here z holds the log weight, but for the density of a move that is not normal.
        later[j], proposal = (h - model.origin) * inverse, -0.5 * z[j] * z[j]
        z[j] = (_observed(model, h, y) if y == y else 0.0) - proposal
        if is_normal:
            z[j], out[j] = z[j] - 0.5 * (h - mean) ** 2 / variance, 0.0
        else:
            z[j] += 0.5 * (LOG_2PI + log(variance / model.sigma**2))
    if not is_normal:
        _log_moves(model, x, later, y_last, noise[1:], out)
    for j in range(out.size):
        out[j] += z[j]


@routine
def _look_ahead(t: int, old: Array, new: Array, noise: Array, out: Array, context: Context) -> None:
    model, y, y_last = _model(context.p), context.y[t, 0], context.y[t - 1, 0]
    for j in range(out.size):
        _, mean, variance = _ahead(model, old[0, j], y_last)
        mode = _tilted(model, mean, variance, y)
        out[j] = _observed(model, mode, y) - 0.5 * (mode - mean) ** 2 / variance if y == y else 0.0


@routine
def _transition(t: int, old: Array, new: Array, noise: Array, out: Array, context: Context) -> None:
    model, y_last = _model(context.p), context.y[t - 1, 0]
    if model.nu and y_last == y_last:
        _log_moves(model, old[0], new[0], y_last, noise[1:], out)
        for j in range(out.size):
            out[j] += math.log(model.scale / model.sigma)
        return
    constant = math.log(model.scale) - 0.5 * (LOG_2PI + math.log(_ahead(model, 0.0, y_last)[2]))
    for j in range(out.size):
        _, mean, variance = _ahead(model, old[0, j], y_last)
        out[j] = constant - 0.5 * (model.origin + model.scale * new[0, j] - mean) ** 2 / variance


@routine
def _observe(t: int, old: Array, new: Array, noise: Array, out: Array, context: Context) -> None:
    model, y = _model(context.p), context.y[t, 0]
    for j in range(out.size):
        out[j] = _observed(model, model.origin + model.scale * new[0, j], y) if y == y else 0.0


@routine
def _reweigh(t: int, old: Array, new: Array, noise: Array, out: Array, context: Context) -> None:
    """The unguided step again, from the shocks that lead to `new`."""
    model, y_last = _model(context.p), context.y[t - 1, 0]
    for j in range(out.size):
        _, mean, variance = _ahead(model, old[0, j], y_last)
        noise[0, j] = (model.origin + model.scale * new[0, j] - mean) / math.sqrt(variance)
    _step(t, old, new, noise, out, context)


@dynamics_of.register
def _dynamics(problem: LeveredProblem, proposal: str) -> Dynamics:
    if proposal not in _PROPOSALS:
        raise ValueError(
            f"with leverage there is no {proposal!r} proposal; use nm.Bootstrap, nm.Auxiliary, "
            "nm.Adapted, or nm.Guided with the model's own"
        )
    model = returns_of(problem)
    assert model is not None
    return _dynamics_for(model, proposal)


def quick_dynamics(problem: Any, proposal: str) -> Dynamics:
    """As `dynamics_of`, for a sampler that makes thousands. Returns without leverage get the
    functions of this module too, which are far quicker to set up than the general ones."""
    model = (
        returns_of(problem) if proposal == "bootstrap" and isinstance(problem, Problem) else None
    )
    if model is None or not (math.inf > model.P1 and model.sigma > 0):
        return dynamics_of(problem, proposal)
    return _dynamics_for(model, proposal)


def _dynamics_for(model: Returns, proposal: str) -> Dynamics:
    if math.inf == model.P1:
        model = model._replace(a1=math.log(float(np.nansum(model.e**2)) / model.e.size or 1.0))
    numbers = np.array([*model[1:9], model.origin, model.scale, *model.remainder])
    guided = np.array([proposal in ("guided", "adapted")], np.int64)
    look_ahead = address(_look_ahead) if proposal in ("auxiliary", "adapted") else 0
    functions = address(_start), address(_step), look_ahead, address(_transition)
    context = Context(model.e[:, None].copy(), numbers, codes=guided)
    weights = {"observe": address(_observe), "reweigh": address(_reweigh) if model.nu else 0}
    return Dynamics(1, 1, context, *functions, spare=2 if model.nu else 0, **weights)  # type: ignore[arg-type]


def simulate(problem: LeveredProblem, origin: int, state: Any, seed: int) -> tuple[Any, ...]:
    """The fields of `Paths` from time `origin` on, for the returns less their mean."""
    system, e, rho = problem.system, problem.data.values[:, 0], problem.rho
    rng, draws = generator(key_from(seed), "leverage"), 1 if state is None else state.shape[1]
    nu = problem.linear.values[0] if problem.linear.family.tails == "student" else None
    c, Z = system.c.item(), system.Z.item()
    d, phi, root = system.d.item(), system.T.item(), math.sqrt(system.Q.item())
    sigma, rest = root * system.R.item(), math.sqrt((1 - rho) * (1 + rho))
    z, own = rng.standard_normal((2, e.size - origin, draws))
    eps = z if nu is None else z * np.sqrt((nu - 2) / rng.chisquare(nu, z.shape))
    eta, h = rho * z + rest * own, np.empty_like(z)
    if origin:
        shock = rng.standard_normal(draws)
        if not math.isnan(e[origin - 1]):  # the last return has revealed part of it
            last = e[origin - 1] * np.exp(-0.5 * (c + Z * state[0]))
            if nu is not None:
                last *= np.sqrt(rng.chisquare(nu + 1, draws) / (nu - 2 + last * last))
            shock = rho * last + rest * shock
        h[0] = d + phi * state[0] + sigma * shock
    elif state is None:
        a1, P1, _ = first_state(system)
        h[0] = a1.item() + math.sqrt(P1.item()) * rng.standard_normal(draws)
    else:
        h[0] = state[0]
    for t in range(1, len(h)):
        h[t] = d + phi * h[t - 1] + sigma * eta[t - 1]
    with np.errstate(over="ignore"):
        return (np.exp((c + Z * h) / 2) * eps)[:, None], h[:, None], None, root * eta[:, None]
