"""White's (1982) covariance, which stays valid when the likelihood is only a quasi-likelihood."""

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
    scores = []
    for k in inside:
        name, step = names[k], 1e-4 * np.sqrt(cov[k, k])
        step = min(step, 1e-2 * abs(estimates[name]) or step)
        up, down = (contributions({name: estimates[name] + h}) for h in (step, -step))
        scores.append((up - down) / (2 * step))
    robust = cov.copy()
    if inside:
        influence = cov[np.ix_(inside, inside)] @ np.array(scores)
        robust[np.ix_(inside, inside)] = influence @ influence.T
    return robust
