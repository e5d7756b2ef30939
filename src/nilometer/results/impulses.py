"""How a shock to the state moves each series over time."""

import math
from dataclasses import dataclass, field

import numpy as np

from nilometer.core.lazy import Figure, Panels, pd
from nilometer.core.limits import check_count, check_level, check_memory
from nilometer.data.observations import Observations
from nilometer.methods.linear.problem import Problem
from nilometer.results.protocol import GaussianModel
from nilometer.results.records import normal_interval

# A shock is dropped if its variance given the earlier ones is below this share of its own.
_NO_SHOCK = 1e-10


@dataclass(frozen=True, eq=False)
class ImpulseResponses:
    """Frames with a row for each step after the shock, from 0, and columns (shock, series).

    `se` and the bounds at `level` allow for the error in the estimates, by the delta method.
    """

    mean: "pd.DataFrame"
    se: "pd.DataFrame" = field(repr=False)
    lower: "pd.DataFrame" = field(repr=False)
    upper: "pd.DataFrame" = field(repr=False)
    level: float

    def plot(self, *, ax: Panels = None) -> Figure:
        """Draw a panel for each shock and series, in a new figure or on `ax`."""
        from nilometer.plots.grids import plot_responses

        parts = {"mean": self.mean, "lower": self.lower, "upper": self.upper}
        return plot_responses(
            {key: pd.DataFrame({k: v[key] for k, v in parts.items()}) for key in self.mean}, ax
        )


def _cholesky(Q: np.ndarray) -> np.ndarray:
    """The lower factor, with a column of zeros for a shock that the earlier ones determine."""
    L, rest = np.zeros_like(Q), Q.copy()
    for j in range(len(Q)):
        if not rest[j, j] <= _NO_SHOCK * abs(Q[j, j]):
            L[j:, j] = rest[j:, j] / math.sqrt(rest[j, j])
            rest -= np.outer(L[:, j], L[:, j])
    return L


def _responses(problem: Problem, steps: int, orthogonal: bool, cumulative: bool) -> np.ndarray:
    """(steps + 1, shocks, series), by the matrices of the last time step."""
    Z, _, T, R, Q = (matrix[-1] for matrix in problem.system[:5])
    state = R @ _cholesky(Q) if orthogonal else R * (Q.diagonal() != 0)
    found = np.empty((steps + 1, R.shape[1], len(Z)))
    for row in found:
        row[:], state = (Z @ state).T, T @ state
    return found.cumsum(axis=0) if cumulative else found


def impulse_responses(
    model: GaussianModel,
    data: Observations,
    steps: int,
    orthogonal: bool,
    cumulative: bool,
    level: float,
    cov: "pd.DataFrame",
) -> ImpulseResponses:
    """`cov` is the covariance matrix of the model's parameters that were estimated."""
    steps, level = check_count("steps", steps, 0), check_level(level)
    values = model._values(model._parameters, None)
    problem = model._problem(data, values)
    shocks, names = (
        model._disturbance_names(problem),
        [name for name in cov if name in model.params],
    )
    count = len(shocks) * data.values.shape[1]
    check_memory("impulse responses", steps=steps + 1, responses=count, copies=len(names) + 4)
    mean = _responses(problem, steps, orthogonal, cumulative)
    kept = mean.any(axis=(0, 2))
    if not kept.any():
        raise ValueError("the state has no shock that reaches the series")
    matrix = cov.loc[names, names].to_numpy()
    known, slopes = np.isfinite(matrix.diagonal()), np.empty((len(names), mean.size))
    for k, name in enumerate(names):
        i = list(model.params).index(name)
        step = 1e-6 * ((math.sqrt(matrix[k, k]) if known[k] else abs(values[i])) or 1.0)
        moved = model._problem(data, [*values[:i], values[i] + step, *values[i + 1 :]])
        slopes[k] = (_responses(moved, steps, orthogonal, cumulative) - mean).ravel() / step
    variance = (matrix[known][:, known] @ slopes[known] * slopes[known]).sum(axis=0)
    variance[slopes[~known].any(axis=0)] = math.inf
    columns = pd.MultiIndex.from_product(
        [np.array(shocks)[kept].tolist(), data.names()], names=["shock", "series"]
    )
    index, se = pd.RangeIndex(steps + 1, name="step"), np.sqrt(np.maximum(variance, 0.0))
    centre, error = (
        pd.DataFrame(a.reshape(mean.shape)[:, kept].reshape(steps + 1, -1), index, columns)
        for a in (mean, se)
    )
    return ImpulseResponses(centre, error, *normal_interval(centre, error, level), level)
