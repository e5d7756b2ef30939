"""The Gaussian approximation at the mode, and the particle filter that it twists.

The path has one state more than there are returns, so that each return has a term of the same form.
The filter draws from the approximation and weights by what each term's quadratic misses. It is the
ψ-auxiliary filter of Vihola, Helske and Franks (2020), and its likelihood is unbiased.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.method import Estimate, Moments
from nilometer.core.types import Array
from nilometer.methods.volatility.density import Returns, joint, slopes
from nilometer.numerics.compile import routine
from nilometer.numerics.elementary import LOG_2PI, exp
from nilometer.numerics.random import Key, fill_normal, generator, substream, uniform

_MOST_STEPS, _LONGEST_STEP = 200, 4.0
# The particles are resampled if under half are effective, which is checked at this interval.
_CHECK_EVERY = 8


class Expansion(NamedTuple):
    """At the path h, term t is about `term` + g x + g' x' − ½ (A x² + 2 B x x' + C x'²), where x
    and x' are the changes in h_t and h_{t+1}. Under their sum, x_t given x_{t−1} has the precision
    P_t and the mean (b_t − B_{t−1} x_{t−1}) / P_t. `step` is the mean of x."""

    h: Array
    eps: Array
    eta: Array
    term: Array
    g: Array
    g_next: Array
    A: Array
    B: Array
    C: Array
    P: Array
    b: Array
    step: Array


@routine
def _log_density(model: Returns, at: Expansion, exact: bool) -> float:
    e, h, eps, eta, term = model.e, at.h, at.eps, at.eta, at.term
    d, phi, inverse = model.d, model.phi, 1 / model.sigma
    for t in range(e.size):
        eps[t] = e[t] * exp(-0.5 * h[t])
    for t in range(e.size):
        eta[t] = (h[t + 1] - d - phi * h[t]) * inverse
    joint(model, eps, eta, exact, term[: e.size])
    total = -e.size * math.log(model.sigma) - 0.5 * (LOG_2PI + (h[0] - model.a1) ** 2 / model.P1)
    for t in range(e.size):
        term[t] = term[t] - 0.5 * h[t] if e[t] == e[t] else -0.5 * (LOG_2PI + eta[t] * eta[t])
        total += term[t]
    return total - 0.5 * math.log(model.P1) if np.inf > model.P1 else total


@routine
def _expand(model: Returns, at: Expansion, concave: bool) -> bool:
    """Fill the quadratics and eliminate them backwards. False if their sum has no maximum, which
    cannot happen once each is made `concave`."""
    n, forward = model.e.size, 1 / model.sigma
    back, P, b = -model.phi * forward, 0.0, 0.0
    for t in range(n - 1, -1, -1):
        if model.e[t] == model.e[t]:
            e1, n1, e2, en, n2 = slopes(model, at.eps[t], at.eta[t])
            shrink, g = -0.5 * at.eps[t], -0.5
        else:
            e1, n1, e2, en, n2, shrink, g = 0.0, -at.eta[t], 0.0, 0.0, -1.0, 0.0, 0.0
        g, g_next = g + e1 * shrink + n1 * back, n1 * forward
        A = shrink * (0.5 * e1 - e2 * shrink - 2 * en * back) - n2 * back * back
        B, C = -(en * shrink + n2 * back) * forward, -n2 * forward * forward
        if concave:
            C = max(C, 0.1 * forward * forward)
            A = max(A, B * B / C + 1e-3)
        P, b = P + C, b + g_next
        if not P > 0:
            return False
        at.g[t], at.g_next[t], at.A[t], at.B[t], at.C[t] = g, g_next, A, B, C
        at.P[t + 1], at.b[t + 1] = P, b
        P, b = A - B * B / P, g - B * b / P
    at.P[0], at.b[0] = P + 1 / model.P1, b + (model.a1 - at.h[0]) / model.P1
    return bool(at.P[0] > 0)


@routine
def _newton(model: Returns, at: Expansion, tolerance: float) -> float:
    """Move `at.h` to the mode, and give the log-likelihood under the quadratics there."""
    h, step, value = at.h, at.step, _log_density(model, at, False)
    for count in range(_MOST_STEPS + 1):
        if not (_expand(model, at, False) or _expand(model, at, True)):
            return -np.inf
        x = longest = 0.0
        for t in range(h.size):
            inverse = 1 / at.P[t]
            step[t] = x = at.b[t] * inverse - (at.B[t - 1] * inverse * x if t else 0.0)
            longest = max(longest, abs(x))
        if not longest > tolerance or count == _MOST_STEPS:
            break
        length, taken, before = min(1.0, _LONGEST_STEP / longest), 0.0, value
        while True:
            for t in range(h.size):
                h[t] += (length - taken) * step[t]
            value, taken = _log_density(model, at, False), length
            if value >= before or length * longest < 1e-3:
                break
            length /= 2
    value, product = _log_density(model, at, True) + 0.5 * h.size * LOG_2PI, 1.0
    for t in range(h.size):
        value += 0.5 * at.b[t] * at.b[t] / at.P[t]
        product *= at.P[t]
        if not 1e-200 < product < 1e200:
            value, product = value - 0.5 * math.log(product), 1.0
    return value - 0.5 * math.log(product)


def approximate(model: Returns, tolerance: float = 1e-7) -> tuple[float, Expansion]:
    """The Laplace log-likelihood, which is −inf if there is no mode, and the expansion there."""
    at = Expansion(*np.empty((len(Expansion._fields), model.e.size + 1)))
    seen = model.e[model.e == model.e]
    square = float(seen @ seen) / max(seen.size, 1)
    # Start a nearly known state at its own mean, and any other at the log mean square of the data.
    at.h[:] = math.log(square) if square > 0 and model.P1 > 0.01 else model.a1
    value = _newton(model, at, tolerance)
    return (value if value < math.inf else -math.inf), at


def _at_mode(model: Returns) -> tuple[float, Expansion]:
    value, at = approximate(model)
    if value == -math.inf:
        raise ValueError("the volatility has no mode; check that the parameters suit the data")
    return value, at


def moments(model: Returns) -> Moments:
    value, at = _at_mode(model)
    variance, slope = 1 / at.P[:-1], at.B[:-1] / at.P[1:]
    for t in range(1, variance.size):
        variance[t] += slope[t - 1] ** 2 * variance[t - 1]
    mean, cov = model.shown(at.h[:-1, None]), variance[:, None, None] / model.scale**2
    return Moments(mean, cov, Estimate(value))


def sample(model: Returns, key: Key, draws: int) -> Array:
    at = _at_mode(model)[1]
    x = generator(key).standard_normal((model.e.size, draws)) / np.sqrt(at.P[:-1, None])
    for t in range(1, len(x)):
        x[t] -= at.B[t - 1] / at.P[t] * x[t - 1]
    return model.shown(at.h[:-1] + x.T)[:, :, None]


@routine
def _mean_weight(logs: Array, weights: Array) -> tuple[float, float]:
    """The log of the mean weight and the effective share. `weights` are left with a mean of 1."""
    top, total, squares = -1e300, 0.0, 0.0
    for j in range(logs.size):
        top = logs[j] if logs[j] > top else top
    for j in range(logs.size):
        weights[j] = exp(logs[j] - top) if logs[j] == logs[j] else 0.0
    for j in range(logs.size):
        total += weights[j]
        squares += weights[j] * weights[j]
    for j in range(logs.size):
        weights[j] *= logs.size / total
    return top + math.log(total / logs.size), total * total / (squares * logs.size)


@routine
def _twisted(
    model: Returns, at: Expansion, key: Key, work: Array, drawn: Array, parents: Array
) -> float:
    """The last row of `work` is left with the weights. Unless they are empty, `drawn` gets the
    particles of each time, and `parents` the result of each resampling."""
    x, new, eps, eta, logs, spare = work[0], work[1], work[2], work[3], work[4], work[5]
    count, inverse, total = x.size, 1 / model.sigma, 0.0
    half = count // 2
    for t in range(-1, model.e.size):
        # The second half of the shocks mirrors the first; each particle's own law is unchanged.
        fill_normal(substream(key, 2 * t + 2), spare[: count - half])
        for j in range(half):
            spare[count - half + j] = -spare[j]
        P = at.P[t + 1]
        mean, slope, sd = at.b[t + 1] / P, at.B[t] / P if t >= 0 else 0.0, 1 / math.sqrt(P)
        for j in range(count):
            new[j] = mean - slope * x[j] + sd * spare[j]
        if t >= 0 and model.e[t] == model.e[t]:
            eps0, eta0, phi, term = at.eps[t], at.eta[t], model.phi, at.term[t] + 0.5 * at.h[t]
            g, g_next, A, B, C = at.g[t] + 0.5, at.g_next[t], at.A[t] / 2, at.B[t], at.C[t] / 2
            for j in range(count):
                eps[j] = eps0 * exp(-0.5 * x[j])
            for j in range(count):
                eta[j] = eta0 + (new[j] - phi * x[j]) * inverse
            joint(model, eps, eta, True, spare)
            for j in range(count):
                u, v = x[j], new[j]
                logs[j] += spare[j] - term - u * (g - A * u - B * v) - v * (g_next - C * v)
        elif t >= 0:  # the term is quadratic, but may have been made more concave
            extra = 0.5 * (at.A[t] - (model.phi * inverse) ** 2)
            for j in range(count):
                logs[j] += extra * x[j] * x[j]
        for j in range(count):
            x[j] = new[j]
        for j in range(drawn.shape[1]):
            drawn[t + 1, j] = new[j]
        if t % _CHECK_EVERY == 0:
            log_mean, share = _mean_weight(logs, spare)
            if share < 0.5:
                total += log_mean
                i, edge = 0, spare[0] - uniform(substream(key, 2 * t + 3), 0)
                for j in range(count):
                    while edge < j and i < count - 1:
                        i += 1
                        edge += spare[i]
                    x[j], logs[j] = new[i], 0.0
                    if parents.size:
                        parents[t // _CHECK_EVERY, j] = i
    return total + _mean_weight(logs, spare)[0]


def twisted_loglik(model: Returns, key: Key, particles: int) -> float:
    # The importance weights correct for a mode that is not quite reached.
    value, at = approximate(model, 0.05)
    if value > -math.inf:
        nothing = np.empty((0, 0)), np.empty((0, 0), np.int64)
        value += _twisted(model, at, key, np.zeros((6, particles)), *nothing)
    return value if value < math.inf else -math.inf


def twisted_paths(model: Returns, key: Key, particles: int) -> tuple[float, Array, Array]:
    """The log-likelihood, the (times, particles) ancestors of the last particles, and weights."""
    (value, at), n = _at_mode(model), model.e.size
    work, x, alive = np.zeros((6, particles)), np.empty((n + 1, particles)), np.arange(particles)
    parents = np.tile(alive, ((n - 1) // _CHECK_EVERY + 1, 1))
    value += _twisted(model, at, key, work, x, parents)
    for k in reversed(range(len(parents))):
        # Resampling check k follows the draw at time `checked`.
        checked, alive = k * _CHECK_EVERY + 1, parents[k, alive]
        rows = slice(max(checked + 1 - _CHECK_EVERY, 0), checked + 1)
        x[rows] = x[rows, alive]
    return value, model.shown(at.h[:-1, None] + x[:-1]), work[-1] / work[-1].sum()
