"""Maximum likelihood: BFGS from the best starts, a look at the boundaries, and Newton steps.

The Hessian gives the standard errors. It also gives the increase that one more Newton step would
bring, which decides whether a fit has converged.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nilometer.core.parameters import Parameter, Starts
from nilometer.core.parts import copied
from nilometer.estimation.boundary import move_to_bounds, one_sided_error
from nilometer.estimation.local import local_maximum
from nilometer.estimation.multistart import GRADIENT_TOLERANCE, NEGLIGIBLE, search
from nilometer.estimation.objective import NO_DERIVATIVES, Derivatives, Objective, Point
from nilometer.estimation.policy import Tally
from nilometer.estimation.quadratic import RIDGE, Quadratic, quadratic_at
from nilometer.estimation.space import Space

# A fit has converged if a Newton step would increase the log-likelihood by less than this.
_CONVERGED = 1e-4


@dataclass(frozen=True)
class Convergence:
    """How a search ended.

    `boundary` names the estimates at an edge of their range, such as a variance of zero.
    `unidentified` names those along which the likelihood is flat. `remaining` is the
    log-likelihood that one more Newton step would gain. The search began from `tries` starts, of
    which `agreed` reached this maximum. It is `doubtful` if so few did that a higher maximum may
    exist. `mcse` has the Monte Carlo error of each estimate, if the search averaged independent
    runs of a particle filter.
    """

    converged: bool
    message: str
    boundary: tuple[str, ...] = ()
    unidentified: tuple[str, ...] = ()
    remaining: float = 0.0
    evaluations: int = 0
    tries: int = 1
    agreed: int = 1
    doubtful: bool = False
    mcse: dict[str, float] | None = field(default=None, hash=False)


class Maximum(NamedTuple):
    values: list[float]  # of all parameters
    names: list[str]  # of those estimated
    cov: np.ndarray | None  # None if the model computes it on request
    convergence: Convergence


def maximize(
    loglik: Callable[[list[float]], float],
    parameters: Sequence[Parameter],
    starts: Starts,
    roughness: float = 0.0,
    derivatives: Derivatives = NO_DERIVATIVES,
) -> Maximum:
    """Maximise `loglik`, a function of the values of all `parameters`, over the free ones."""
    if starts.unbounded:
        return _unbounded(Space(parameters, starts.scales), starts.candidates[0])
    objective, point, tally = search(loglik, parameters, starts, roughness, derivatives)
    space = objective.space
    if not space.free:
        nothing = Convergence(True, "nothing to estimate", evaluations=objective.evaluations)
        return Maximum(space.values([]), [], np.empty((0, 0)), nothing)
    if objective.is_large:
        return with_tally(_without_hessian(objective, point), tally)
    point, quadratic = _finish(objective, point)
    # A Hessian from differences of the score is a little off, and so is the last step that it gave.
    if quadratic.concave and (gradient := objective.exact_gradient(point.x)) is not None:
        step = quadratic.inverse @ gradient[quadratic.inside]
        point = _newton(objective, point, quadratic._replace(steps=[(step, 1.0)]))
    cov = _covariance(objective, point, quadratic)
    report = _report(objective, point, quadratic)
    return with_tally(Maximum(space.values(point.x), space.names, cov, report), tally)


def _covariance(objective: Objective, point: Point, quadratic: Quadratic) -> np.ndarray:
    jacobian = objective.space.jacobian(point.x).take(quadratic.inside, axis=1)
    cov = jacobian.dot(quadratic.inverse).dot(jacobian.T)
    for k in quadratic.at_bound:
        for i, error in enumerate(one_sided_error(objective, point, k)):
            cov[i, i] += error * error
    for k in quadratic.flat:
        cov[k, k] = math.inf
    return cov


def _without_hessian(objective: Objective, point: Point) -> Maximum:
    """For many parameters: the score judges convergence, and the covariance is left for later."""
    point, at_bound = move_to_bounds(objective, point)
    gradient, widths = objective.gradient_and_widths(point)
    remaining = float((np.multiply(gradient, widths) ** 2).sum()) / 2
    nothing = np.empty((0, 0))
    report = _report(objective, point, Quadratic([], at_bound, [], nothing, [], remaining, True))
    return Maximum(objective.space.values(point.x), objective.space.names, None, report)


def covariance_at(objective: Objective, estimates: dict[str, float]) -> np.ndarray:
    """The covariance of estimates that a search has found, from the Hessian there."""
    point = objective.at(objective.space.coordinates(estimates))
    point, at_bound = move_to_bounds(objective, point)
    return _covariance(objective, point, quadratic_at(objective, point, at_bound))


def with_tally(best: Maximum, tally: Tally) -> Maximum:
    """The maximum with the count of its starts, and a remark if a higher maximum may exist."""
    message = best.convergence.message
    if tally.doubtful and not best.convergence.doubtful:
        message += (
            f"; only {'one' if tally.agreed == 1 else 'two'} of {tally.tries} starts reached this "
            f"maximum, so a higher one may exist: try fit(tries={4 * tally.tries})"
        )
    return best._replace(
        convergence=copied(best.convergence, {"message": message, **tally._asdict()})
    )


def _unbounded(space: Space, values: dict[str, float]) -> Maximum:
    zero = tuple(space.names[k] for k in space.variances)
    others = tuple(name for name in space.names if name not in zero)
    message = (
        "not converged: the model fits the data exactly, as a level does a constant series, so the "
        f"likelihood has no maximum; on the boundary: {', '.join(zero)}"
    )
    return Maximum(
        space.values(space.coordinates(values | dict.fromkeys(zero, 0.0))),
        space.names,
        np.diag([0.0 if name in zero else math.inf for name in space.names]),
        Convergence(False, message, zero, others, math.inf),
    )


def _finish(objective: Objective, point: Point) -> tuple[Point, Quadratic]:
    """Take Newton steps until the predicted increase is negligible."""
    enough = max(NEGLIGIBLE / 100, 100 * objective.noise)
    for attempt in range(8):
        point, at_bound = move_to_bounds(objective, point)
        quadratic = quadratic_at(objective, point, at_bound)
        if (
            quadratic.concave and quadratic.remaining < enough and quadratic.least > RIDGE
        ) or attempt == 7:
            break
        higher = _newton(objective, point, quadratic)
        if (
            quadratic.concave
            and quadratic.remaining < _CONVERGED / 10 * min(1.0, 10 * quadratic.least) ** 2
        ):
            # The step is too short to change the Hessian, so it need not be computed again.
            return higher, quadratic
        if not quadratic.concave or higher.loglik < point.loglik + quadratic.remaining / 2:
            higher = local_maximum(objective, higher, GRADIENT_TOLERANCE / 10)
        if higher.loglik <= point.loglik + enough * (1.0 if quadratic.least > RIDGE else 1e-3):
            break
        point = higher
    return point, quadratic


def _newton(objective: Objective, point: Point, quadratic: Quadratic) -> Point:
    for step, share in quadratic.steps:
        x = point.x.copy()
        for k, change in zip(quadratic.inside, step.tolist(), strict=True):
            x[k] += share * change
        if (trial := objective.at(x)).loglik > point.loglik:
            return trial
    return point


def _tolerated(noise: float) -> float:
    """The increase that may remain. It is larger for a simulated likelihood, whose gradient is
    noisy.
    """
    return 0.05 if noise > 1e-7 else _CONVERGED


def _report(objective: Objective, point: Point, quadratic: Quadratic) -> Convergence:
    names = objective.space.names
    # A variance vanishes with its share only if a root, such as a damping, is at its bound.
    has_root = any(k not in objective.space.variances for k in quadratic.at_bound)
    at_bound = sorted(
        {*quadratic.at_bound, *(objective.space.vanished(point.x) if has_root else ())}
    )
    boundary, flat = (tuple(names[k] for k in ks) for ks in (at_bound, quadratic.flat))
    converged = quadratic.concave and quadratic.remaining < _tolerated(objective.noise)
    if converged:
        message = "converged"
    elif quadratic.remaining == math.inf:
        message = "not converged: the likelihood is not finite next to the best point found"
    elif quadratic.concave:
        message = (
            f"not converged: about {quadratic.remaining:.2g} in log-likelihood is left to gain"
        )
    else:
        message = "not converged: the likelihood is not concave at the best point found"
    if boundary:
        message += f"; on the boundary: {', '.join(boundary)}"
    if flat:
        message += f"; not identified: {', '.join(flat)}"
    return Convergence(
        converged, message, boundary, flat, quadratic.remaining, objective.evaluations
    )
