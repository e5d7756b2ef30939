"""The smoothed quantities of a model of components that a reader wants to see over time."""

from typing import Any

import numpy as np
import pandas as pd

import nilometer as nm
from nilometer.results.records import normal_interval


def curves_of(fit: Any, smoothed: Any, interval: float) -> dict[str, pd.DataFrame]:
    """Frames of mean, sd, lower and upper, by name; none for a model without components.

    The first is on the scale of the data. Where that is not the signal's scale, it is the signal's
    centre and bounds carried over, and so has a median in place of the mean and sd.
    """
    if not isinstance(fit.model, nm.Model):
        return {}
    pairs = {name: (band.mean, band.sd) for name, band in smoothed.components.items()}
    if len(pairs) > 1:
        pairs = {"signal": (smoothed.signal.mean, smoothed.signal.sd), **pairs}
    for name in smoothed.names:
        if name.endswith(".slope") and not name.startswith("regression."):
            pairs[name] = smoothed.mean[name], smoothed.sd[name]
    curves = {}
    for name, (mean, sd) in pairs.items():
        lower, upper = normal_interval(mean, sd, interval)
        curves[name] = pd.DataFrame({"mean": mean, "sd": sd, "lower": lower, "upper": upper})
    if fit.model.family.is_location:
        return curves
    signal = next(iter(curves.values())).drop(columns="sd").rename(columns={"mean": "median"})
    with np.errstate(over="ignore"):
        return _on_data_scale(fit, signal) | curves


def _on_data_scale(fit: Any, signal: pd.DataFrame) -> dict[str, pd.DataFrame]:
    family = fit.model.family
    if isinstance(family, nm.StochasticVolatility):
        return {"volatility": np.exp(signal / 2)}
    each = 1 / (1 + np.exp(-signal)) if isinstance(family, nm.Bernoulli) else np.exp(signal)
    return {"expected": each.mul(family.known(fit._data), axis=0)}
