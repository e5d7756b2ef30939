"""The outliers and breaks of a fit: large ones by refitting, and the rest by auxiliary residuals.

One large event inflates the estimates, and so hides the others. Such events are therefore taken out
of the data first, and the auxiliary residuals are those of the model fitted to what is left.
"""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nilometer.core.lazy import cached_property, pd
from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.data import holders, inputs
from nilometer.data.cycles import calendar_periods
from nilometer.data.observations import Observations
from nilometer.estimation.outliers import DECAY, SHIFT, SPIKE, find_events, threshold_for
from nilometer.estimation.whitening import LeastSquares, decomposed, one_step_errors
from nilometer.methods.linear.system import first_state
from nilometer.results.protocol import GaussianModel

# A longer series is not refitted, since no one event then moves the estimates much.
_LONGEST = 20_000

Row = tuple[Any, str, str, float]


@dataclass(frozen=True)
class _ModelNoise:
    """A fitted model of one series, as the noise of a regression. `free` are its estimates."""

    model: Any
    data: Observations
    free: tuple[str, ...]

    @cached_property
    def _filter(self) -> tuple[tuple[Array, ...], Array, float]:
        """The filter's matrices, a basis of the start's effects, and the log determinant."""
        system = self.model._gaussian(self.data, None, "outliers").system
        y, Z, T = self.data.values[:, 0], np.nan_to_num(system.Z[:, 0]), system.T[0]
        (a, P, _), diffuse = first_state(system), np.flatnonzero(system.start == DIFFUSE)
        # The diffuse states are projected out, so any finite variance will do for them.
        spread = np.diff(y[~np.isnan(y)]).var() or 1.0
        P[diffuse, diffuse] += spread / (abs(Z[:, diffuse]).max(axis=0) ** 2).clip(1.0)
        W = system.R[0] @ system.Q[0] @ system.R[0].T
        matrices = Z, system.H[:, 0, 0], T, W, P, ~np.isnan(y)
        mean = np.resize(system.c[:, 0], len(y))
        for t in range(len(y)) if a.any() or system.d.any() else ():
            mean[t], a = mean[t] + Z[t % len(Z)] @ a, T @ a + system.d[t % len(system.d)]
        columns = np.zeros((len(y), len(diffuse) + 1))
        columns[:, -1] = mean / (abs(mean).max() or 1.0)
        starts = np.column_stack([np.eye(len(T))[:, diffuse], np.zeros(len(T))])
        errors, F = one_step_errors(*matrices, columns, starts)
        basis, carry = decomposed(errors)
        spent = 2 * np.log(np.linalg.svd(carry, compute_uv=False)).sum() if carry.size else 0.0
        return matrices, basis, float(np.log(F[np.isfinite(F)]).sum() - spent)

    @property
    def freedom(self) -> int:
        return int(self._filter[0][-1].sum()) - self._filter[1].shape[1]

    def whitened(self, columns: Array) -> Array:
        matrices, basis, _ = self._filter
        starts = np.zeros((len(matrices[2]), columns.shape[1]))
        errors = one_step_errors(*matrices, columns, starts)[0]  # type: ignore[call-arg]
        left = errors - basis @ (basis.T @ errors)
        # A column that the model has already, such as a known intervention, leaves only rounding.
        return left * (abs(left).max(axis=0) > 1e-11 * abs(errors).max(axis=0))

    def loss(self, rest: Array) -> float:
        squares = (self.whitened(rest[:, None]) ** 2).sum() + 1e-300
        return float(self._filter[2] + self.freedom * np.log(squares)) / 2

    def refitted(self, rest: Array) -> "_ModelNoise":
        data = self.data._replace(values=rest[:, None].copy())
        try:
            with warnings.catch_warnings(action="ignore"):  # the user's own fit has warned
                model = self.model._fixed_at(dict.fromkeys(self.free)).fit(data, tries=1).model
        except ValueError:  # nothing is left to estimate from
            model = self.model
        return replace(self, model=model, data=data)


def _auxiliary(model: GaussianModel, data: Observations) -> tuple[Any, Any, Sequence[str]]:
    """Frames of the auxiliary residuals of the noise and of the state, and the states' names."""
    index = pd.RangeIndex(len(data.values)) if data.index is None else data.index
    names = ["noise"] if data.flat else [f"noise.{name}" for name in data.names()]
    noise, shocks, states = model._auxiliary_residuals(
        data._replace(index=index, columns=tuple(data.names()), flat=False)
    )
    return noise.set_axis(names, axis=1), shocks, states


def auxiliary_residuals(model: GaussianModel, data: Observations) -> Any:
    return pd.concat(_auxiliary(model, data)[:2], axis=1)


def outliers(model: Any, data: Observations, free: Sequence[str], threshold: float | None) -> Any:
    """`free` names the parameters that were estimated."""
    model = holders.mapped(model, inputs.by_step, data)  # since each step is about to get a row
    data, count = data.rows(slice(None)), max(int(np.isfinite(data.values).sum()), 2)
    least = threshold_for(count, count - 1) if threshold is None else threshold
    rows = _peaks(model, data, least)
    if _suits_refitting(model, data, rows):
        if model._scale() is not None:
            model, data = model._untransformed(data)
        noise = _ModelNoise(model, data, tuple(free))
        fit = LeastSquares.of(noise, data.values[:, 0], np.empty((len(data.values), 0)))
        decay = DECAY ** (3 if calendar_periods(data) == (4,) else 1)
        events, fit = find_events(fit, decay, threshold or 0.0)
        if events:
            index: Any = range(len(data.values)) if data.index is None else data.index
            level = next((p for p in model.components if p.has_level()), model.components[0]).label
            cleaned = data._replace(values=fit.rest[:, None].copy())
            again = _peaks(fit.noise.model, cleaned, least)  # type: ignore[attr-defined]
            again += [(index[t], k, level if k == SHIFT else "noise", e) for t, k, e in events]
            # Where nothing was hidden, the residuals are those of the user's own fit.
            rows = rows if {r[:2] for r in rows} == {r[:2] for r in again} else again
    rows.sort(key=lambda row: -abs(row[3]))
    return pd.DataFrame(rows, columns=["time", "kind", "disturbance", "residual"])


def _suits_refitting(model: Any, data: Observations, peaks: list[Row]) -> bool:
    if not (hasattr(model, "_untransformed") and data.flat and len(data.values) <= _LONGEST):
        return False
    system = model._gaussian(data, None, "outliers").system
    if any(len(matrix) > 1 for matrix in (system.T, system.R, system.Q)):
        return False
    # A break in a slope or a seasonal would pass for a run of shifts or spikes.
    largest = max(peaks, key=lambda row: abs(row[3]))[2] if peaks else ""
    return not any(
        name == "slope" or part.is_seasonal
        for part in model.components
        for name in part.disturbances()
        if largest == (f"{part.label}.{name}" if name else part.label)
    )


def _peaks(model: GaussianModel, data: Observations, threshold: float) -> list[Row]:
    """A break is dated at the first observation that shows it, one after its disturbance."""
    (noise, shocks, names), rows = _auxiliary(model, data), []
    for name, column in noise.items():
        rows += [(time, SPIKE, name, e) for time, e in column[column.abs() > threshold].items()]
    # State residuals are strongly correlated, over time and between the waves of one seasonal, so
    # a run above half the threshold is one event. With m states it may pause for m − 1 steps.
    groups = shocks.columns.str.replace(r"\.(cos|sin)\d+$", "", regex=True)
    states = Counter(str(name).partition(".")[0] for name in names)
    for group in groups.unique():
        own = shocks.loc[:, groups == group]
        size = np.nan_to_num(own.abs().to_numpy()[:-1])
        times = np.flatnonzero(size.max(axis=1) > threshold / 2)
        pauses = np.diff(times) > max(states[group.partition(".")[0]], 1)
        for run in np.split(times, 1 + np.flatnonzero(pauses)) if times.size else ():
            i, k = divmod(int(size[run].argmax()), size.shape[1])
            if size[run[i], k] > threshold:
                rows.append((own.index[run[i] + 1], SHIFT, own.columns[k], own.iloc[run[i], k]))
    return rows
