"""The default priors of a sum of components, on the scale of the signal."""

import math
from typing import Any

import numpy as np

from nilometer import priors
from nilometer.bayes.default_priors import for_location, for_variance, rounded
from nilometer.components.arma import AR1, ARMA
from nilometer.components.cycle import Cycle
from nilometer.data.observations import Observations
from nilometer.families.volatility import StochasticVolatility


def structural_priors(model: Any, data: Observations) -> dict[str, priors.Prior]:
    """Default priors for a model of one series.

    Parameters left out get the priors of their ranges.
    """
    family = model.family
    if data.values.shape[1] > 1:
        return {}
    found: dict[str, priors.Prior] = {}
    if model._returns:
        size = abs(float(np.nanmean(data.values)))
        _, data, _, scales = model._returns.without_mean(model, data)
        found = {name: for_location(0.0, 4 * scale) for name, scale in scales.items()}
        found |= {name: priors.Flat() for name in scales if name.startswith("noise.ar")}
        if "noise.mean" in scales:
            found["noise.mean"] = for_location(0.0, 4 * max(scales["noise.mean"], size))
        found["noise.rho"] = priors.Beta(2, 2, -1, 1)
    signal = family.rough_signal(data.values[:, 0], family.known(data))
    signal = signal[signal == signal]
    centre = float(signal.mean())
    # On a log or logit scale 1 is a large change. Otherwise no disturbance can be much larger than
    # the changes in the data.
    step = spread = 1.0
    if family.is_location:
        changes = np.diff(signal)
        step = math.sqrt(changes @ changes / max(changes.size, 1)) or abs(centre) or 1.0
        spread = max(float(signal.std()), step)
    if family.is_location:
        found["noise.variance"] = for_variance(step)
    for component, paced in zip(model.components, model._paced(data), strict=True):
        label = component.label
        for name, effect in paced.effects(data).items():
            found[f"{label}.{name}"] = for_variance(step * math.sqrt(effect.unit))
        if isinstance(component, AR1):
            found[f"{label}.intercept"] = priors.OnMean(for_location(centre, spread))
            if isinstance(family, StochasticVolatility):  # the prior of R's stochvol package
                found[f"{label}.phi"] = priors.Beta(5, 1.5, -1, 1)
        elif type(component) is ARMA:
            found[f"{label}.mean"] = for_location(centre, spread)
        elif isinstance(component, Cycle):
            # Periods from 2 to the length of the data lie within 1.5 standard deviations.
            low, high = math.log(2), math.log(max(len(data.values), 8))
            middle, width = rounded((low + high) / 2), rounded((high - low) / 3)
            found[f"{label}.period"] = priors.LogNormal(middle, width)
    return found
