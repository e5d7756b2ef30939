"""Fit one model to one series, and turn the result into frames."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nilometer.analysis.curves import curves_of
from nilometer.analysis.notes import collecting, sentence
from nilometer.analysis.request import Request
from nilometer.analysis.sample import Sample
from nilometer.analysis.vocabulary import Spec, method_from


@dataclass(frozen=True, eq=False)
class Failure:
    spec: Spec
    message: str


@dataclass(frozen=True, eq=False)
class Outcome:
    """A fitted model. What the model or the data cannot give is None."""

    spec: Spec
    fit: Any
    smoothed: Any
    curves: dict[str, pd.DataFrame]
    states: pd.DataFrame
    estimates: pd.DataFrame
    forecast: pd.DataFrame | None
    residuals: pd.Series | None
    tests: pd.DataFrame | None
    notes: list[str]


def attempt(spec: Spec, sample: Sample, request: Request) -> Outcome | Failure:
    try:
        with collecting() as notes:
            return _outcome(spec, sample, request, notes)
    except (ValueError, ArithmeticError) as error:
        return Failure(spec, str(error))


def _outcome(spec: Spec, sample: Sample, request: Request, notes: list[str]) -> Outcome:
    y = sample.y
    model = spec.build(y.index, sample.known, tuple(dict.fromkeys(request.regressors)))
    _check_suitable(spec, model, y, notes)
    fit = model.fit(y, method=method_from(request.method), seed=request.seed)
    smoothed, residuals, tests, forecast = fit.smooth(), None, None, None
    with contextlib.suppress(ValueError):  # The model has no residuals, or too few.
        residuals = fit.residuals()
        tests = fit.diagnostics()
    try:
        forecast = _forecast(fit, spec, sample, request, notes)
    except ValueError as error:
        notes.append(f"There is no forecast. {sentence(error)}")
    curves = curves_of(fit, smoothed, request.interval)
    parts = [frame.add_prefix(f"{name}_") for name, frame in curves.items()]
    columns = [y.rename("y"), *(parts or [smoothed.to_frame(request.interval)])]
    if residuals is not None:
        columns.append(residuals.rename("residual"))
    states = pd.concat(columns, axis=1).rename_axis(_time_name(y.index))
    return Outcome(
        spec, fit, smoothed, curves, states, _estimates(fit), forecast, residuals, tests, notes
    )


def _time_name(index: pd.Index) -> str:
    return "time" if index.name is None else str(index.name)


def _check_suitable(spec: Spec, model: Any, y: pd.Series, notes: list[str]) -> None:
    needed = model._diffuse_count() + sum(value is None for value in model.params.values())
    if y.count() <= needed:
        raise ValueError(
            f"the model has {needed} unknown parameters and starting values, and the series only "
            f"{y.count()} observations; choose a simpler model or a longer window"
        )
    family = getattr(model, "family", None)
    if y.min() == y.max() and (family is None or family.is_location):
        raise ValueError(f"every value is {y.min():g}, so no variance can be estimated")
    if y.min() > 0 and spec.is_volatility:
        notes.append(
            "Every value is positive, but a volatility model expects returns around zero. "
            "If these are prices, set the transform to returns."
        )


def _estimates(fit: Any) -> pd.DataFrame:
    notes = dict.fromkeys(fit.convergence.boundary, "on the boundary")
    notes |= dict.fromkeys(fit.convergence.unidentified, "not identified")
    errors = fit.standard_errors
    rows = [(k, value, errors[k], notes.get(k, "")) for k, value in fit.params.items()]
    rows += [
        (k, value, np.nan, "fixed") for k, value in fit.model.params.items() if k not in errors
    ]
    for name, value, error in fit.coefficients.itertuples():
        rows.append((name, value, error, "" if np.isfinite(error) else "not identified"))
    return pd.DataFrame(rows, columns=["parameter", "estimate", "se", "note"]).set_index(
        "parameter"
    )


def _forecast(
    fit: Any, spec: Spec, sample: Sample, request: Request, notes: list[str]
) -> pd.DataFrame | None:
    steps, X = request.horizon, {}
    if not steps:
        return None
    if names := ", ".join([*request.regressors, *spec.columns]):
        ahead = sample.ahead.iloc[:steps]
        if ahead.empty:
            raise ValueError(
                f"it needs future values of {names}: add rows for them at the end of "
                f"the file, with {sample.column!r} left empty"
            )
        if len(ahead) < steps:
            steps = len(ahead)
            notes.append(
                f"The forecast stops at step {steps}, the last for which the file has {names}."
            )
        if request.regressors:
            X["regression"] = ahead[list(dict.fromkeys(request.regressors))].to_numpy()
        if spec.columns:
            X["noise"] = ahead[spec.columns[0]].to_numpy()
    forecast = fit.forecast(steps, level=request.interval, X=X or None)
    frame = forecast.to_frame()
    if forecast.se.any():
        frame["mean_se"] = forecast.se
    if X:
        frame.index = ahead.index
    if request.transform == "log":
        with np.errstate(over="ignore"):
            for name, source in (("centre", "mean"), ("lower", "lower"), ("upper", "upper")):
                frame[f"original_{name}"] = np.exp(frame[source])
    return frame.rename_axis(_time_name(sample.y.index))
