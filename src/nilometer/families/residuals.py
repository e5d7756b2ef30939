"""Randomised quantile residuals (Dunn and Smyth, 1996), by simulation from the family."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nilometer.numerics.random import generator, key_from

# Predictive draws behind each residual, which so lies within about ±3.5.
DRAWS = 2000


def quantile_residuals(
    problem: Any, signals: Callable[[np.random.Generator, int], np.ndarray | None], key: Any
) -> np.ndarray:
    """(n, 1): the normal score of each observation's rank among draws from its prediction.

    `signals(rng, t)` draws the signal at t given the past, or gives None while it is diffuse.
    """
    from scipy.special import ndtri

    rng, y = generator(key_from(0) if key is None else key, "residuals"), problem.data.values[:, 0]
    ranks = np.full(y.size, np.nan)
    for t in np.flatnonzero(y == y).tolist():
        if (signal := signals(rng, t)) is not None:
            with np.errstate(over="ignore"):  # an infinite draw still has its rank
                drawn = problem.family.sample(rng, signal, problem.inputs[t], problem.values)
            below, ties = np.count_nonzero(drawn < y[t]), np.count_nonzero(drawn == y[t])
            ranks[t] = (below + rng.random() * (ties + 1)) / (drawn.size + 1)
    return ndtri(ranks)[:, None]
