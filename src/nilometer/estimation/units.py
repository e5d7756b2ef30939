"""A second search for parameters whose units the model cannot tell, such as a user's own.

Such a parameter is first searched on a scale of one. If it belongs a million times further out, or
in, the likelihood is flat there, and the search ends on a boundary or does not converge. Each
parameter is then tried at every power of ten, and the search starts again on the scales found.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from nilometer.core.parameters import REAL, Interval, Parameter, Starts
from nilometer.estimation.maximum import Maximum, maximize
from nilometer.estimation.objective import NO_DERIVATIVES, Derivatives, Objective
from nilometer.estimation.space import Space

Loglik = Callable[[list[float]], float]
_POWERS = 10.0 ** np.arange(-24, 24.1, 0.5)
# In the scan of one parameter, log-likelihoods within this of the best count as equally good.
_AS_GOOD = 1.0
# The scan stops in a direction once the log-likelihood is this far below the best.
_HOPELESS = 30.0
_MOST_SWEEPS = 20


def in_any_units(
    loglik: Loglik,
    parameters: Sequence[Parameter],
    starts: Starts,
    roughness: float,
    derivatives: Derivatives = NO_DERIVATIVES,
) -> Maximum:
    """The maximum from `starts` or, if it is in doubt and some are `unscaled`, a better one."""
    best = maximize(loglik, parameters, starts, roughness, derivatives)
    for _ in range(3 if starts.unscaled and not starts.unbounded else 0):
        if not _doubts(best):
            break
        starts = _rescaled(_taped(loglik, parameters, derivatives), parameters, best.values, starts)
        # Drop the score, whose finite differences were sized for the original scales.
        found = maximize(loglik, parameters, starts, roughness, derivatives._replace(score=None))
        gain = loglik(found.values) - loglik(best.values)
        if gain > 1e-4 or (gain > -1e-4 and _doubts(found) < _doubts(best)):
            best = found
        if not gain > 1e-4:
            break
    return best


def has_units(parameter: Parameter) -> bool:
    """Whether the parameter is free, and has no upper bound to give it a scale."""
    domain = parameter.domain
    return parameter.value is None and isinstance(domain, Interval) and domain.upper == math.inf


def _taped(loglik: Loglik, parameters: Sequence[Parameter], derivatives: Derivatives) -> Loglik:
    """The same function, which is compiled at its first finite value if it can be."""
    space = Space([p._replace(domain=REAL) for p in parameters], {})
    objective = Objective(loglik, space, 0.0, Derivatives(traceable=derivatives.traceable))
    return lambda values: objective([values[i] for i in space.free])


def _doubts(found: Maximum) -> int:
    report = found.convergence
    return len(report.boundary) + 2 * len(report.unidentified) + 4 * (not report.converged)


def _rescaled(
    loglik: Loglik, parameters: Sequence[Parameter], values: list[float], starts: Starts
) -> Starts:
    values, scales, reached = list(values), dict(starts.scales), -math.inf
    for _ in range(_MOST_SWEEPS):
        for i, parameter in enumerate(parameters):
            if has_units(parameter):
                scale = scales.get(parameter.name, 1.0)
                values[i], scales[parameter.name] = _along(loglik, values, i, parameter, scale)
        reached, before = _safely(loglik, values), reached
        if not reached > before + _AS_GOOD:
            break
    point = {p.name: value for p, value in zip(parameters, values, strict=True)}
    return starts._replace(candidates=[point], scales=scales, tries=1, reserve=())


def _along(
    loglik: Loglik, values: list[float], i: int, parameter: Parameter, scale: float
) -> tuple[float, float]:
    """A good value of parameter i, with the others held, and its scale."""
    lower, here = parameter.domain.lower, values[i]  # type: ignore[union-attr]
    if lower == -math.inf:
        sides = here - _POWERS, here + _POWERS
    else:
        size = here - lower or scale
        sides = lower + size * _POWERS[_POWERS < 1][::-1], lower + size * _POWERS[_POWERS > 1]
        here = lower + size
    line: dict[float, float] = {}
    for side in sides:
        for value in (here, *side.tolist()):
            if value not in line and value > lower:
                line[value] = _safely(loglik, [*values[:i], value, *values[i + 1 :]])
            if line.get(value, 0.0) < max(line.values(), default=0.0) - _HOPELESS:
                break
    grid, heights = np.array(sorted(line.items())).T
    good = np.flatnonzero(heights >= heights.max() - _AS_GOOD)
    first, last = good[0] == 0, good[-1] == grid.size - 1
    if first and last:
        return values[i], scale
    # On a plateau no search can move, so go to the edge, where the parameter begins to matter.
    k = good[-1] if first else good[0] if last else heights.argmax()
    if lower > -math.inf:
        return float(grid[k]), float(grid[k] - lower) / (100 if parameter.domain.closed else 1)  # type: ignore[union-attr]
    return float(grid[k]), 3 * float(abs(np.delete(grid, good) - grid[k]).min())


def _safely(loglik: Loglik, values: list[float]) -> float:
    """The log-likelihood, or −inf where a user's function fails at so far-fetched a value."""
    try:
        with np.errstate(all="ignore"):
            value = loglik(values)
    except (ValueError, ArithmeticError):
        return -math.inf
    return value if value < math.inf else -math.inf
