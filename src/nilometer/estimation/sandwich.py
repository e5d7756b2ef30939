"""White's (1982) covariance, which stays valid when the likelihood is only a quasi-likelihood."""

import contextlib
from collections.abc import Callable, Mapping, Sequence

import numpy as np


def sandwich(
    contributions: Callable[[dict[str, float]], np.ndarray],
    estimates: Mapping[str, float],
    cov: np.ndarray,
    held: Sequence[str],
) -> np.ndarray:
    """cov · Σ score score' · cov. Parameters in `held` keep their entries of `cov`."""
    names = list(estimates)
    inside = [k for k, name in enumerate(names) if name not in held]
    scores = [_score(contributions, names[k], estimates[names[k]], cov[k, k]) for k in inside]
    robust = cov.copy()
    if inside:
        influence = cov[np.ix_(inside, inside)] @ np.array(scores)
        robust[np.ix_(inside, inside)] = influence @ influence.T
    return robust


def _score(
    contributions: Callable[[dict[str, float]], np.ndarray], name: str, at: float, variance: float
) -> np.ndarray:
    step, sides = 1e-4 * np.sqrt(variance), {}
    for move in (step, -step):
        with contextlib.suppress(ValueError):  # a step out of the parameter's range
            sides[move] = contributions({name: at + move})
    if len(sides) < 2:
        sides[0.0] = contributions({name: at})
    (first, one), (second, other) = sides.items()
    return (one - other) / (first - second)
