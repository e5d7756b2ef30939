"""What a search adds to the diffuse likelihood where a parameter moves the diffuse states."""

from collections.abc import Callable, Sequence

import numpy as np

from nilometer.core.parameters import Parameter, Starts
from nilometer.estimation.space import Space
from nilometer.methods.linear.derived.marginal import diffuse_part, marginal_term
from nilometer.methods.linear.problem import Problem

Term = Callable[[list[float]], float]


def moving_term(
    pose: Callable[[list[float]], Problem], parameters: Sequence[Parameter], starts: Starts
) -> Term | None:
    """The marginal less the diffuse log-likelihood, as a function of the values.

    None if no free parameter changes that difference.
    """
    space = Space(parameters, starts.scales)
    x = np.array(space.coordinates(starts.candidates[0] if starts.candidates else {}))
    parts, way = [], 2 + np.cos(np.arange(x.size))
    for step in (0.0, 0.01, -0.01):
        try:
            parts.append(diffuse_part(pose(space.values((x + step * way).tolist())).system))
        except ValueError:  # a step out of the range of a user's function
            continue
        if not np.array_equal(parts[0], parts[-1]):
            break
    else:
        return None

    def term(values: list[float]) -> float:
        problem = pose(values[: len(parameters)])
        return marginal_term(problem.system, problem.data.values)

    return term


def plus(objective: Term, term: Term | None) -> Term:
    """The sum of the two. The term is not asked for where the objective is not finite."""
    if term is None:
        return objective
    return lambda values: value + term(values) if np.isfinite(value := objective(values)) else value
