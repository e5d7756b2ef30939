"""Whether the unit of time is too long for a fit in continuous time.

A period must exceed two units, and a root over one unit must stay clear of zero. Data that are much
closer together than a unit can show faster movements than those.
"""

import math

import numpy as np

from nilometer.core.types import Array
from nilometer.data.instants import gaps_of, usual_gap
from nilometer.data.observations import Observations
from nilometer.methods.linear.kalman import Kalman
from nilometer.models.structural.continuous import ROOTS
from nilometer.results.fit import Fit

# An estimate below these values is at the end of its range.
_LEAST = dict.fromkeys(ROOTS, 1e-8) | {"period": 2.01}
# The size of the test for a cycle in the residuals, which is shared among all the frequencies.
_SIZE = 1e-3
# The residuals are put on a grid with this many points in the usual gap.
_FINER = 4


def fault_of_unit(fit: Fit, data: Observations) -> str | None:
    """A remark for the fit's message, or None if the unit serves."""
    least_of = {f"{c.label}.{k}": v for c in fit.model.components for k, v in _LEAST.items()}
    limits = {name: least_of[name] for name in fit._estimates if name in least_of}
    if not limits or (gap := usual_gap(data)) >= 0.5:
        return None
    advice = f"since the data are {gap:.2g} units apart: use a shorter unit"
    for name, least in limits.items():
        if fit._estimates[name] < least:
            return f"{name} is at the end of what this unit of time can express, {advice}"
    if type(fit.method) is Kalman and any(name.endswith(".period") for name in limits):
        residuals = fit.model._run("residuals", data, fit.method, fit.seed, None)
        # An empty row may lie far from the data, and must not stretch the grid.
        times, seen = np.append(0.0, gaps_of(data)[:-1].cumsum()), ~np.isnan(data.values).all(1)
        if period := _short_period(np.nan_to_num(residuals[seen]), times[seen], gap):
            found = f"the residuals have a period of about {period:.2g}"
            return f"{found}, which this unit of time cannot express, {advice}"
    return None


def _short_period(residuals: Array, times: Array, usual: float) -> float | None:
    """The period below two units at which the periodogram has a significant peak, if it has one.

    Under white noise, each ordinate over the sum of squares is about exponential with mean one.
    """
    places = np.rint((times - times[0]) * _FINER / usual).astype(int)
    size = 4 * (int(places[-1]) + 1)
    frequencies = np.fft.rfftfreq(size, usual / _FINER)
    band = (frequencies > 0.5) & (frequencies <= 0.5 / usual)
    for column in residuals.T if band.any() else ():
        power = abs(np.fft.rfft(np.bincount(places, column), size)[band]) ** 2
        if power.max() > (column @ column) * math.log(band.sum() / _SIZE):
            return float(1 / frequencies[band][power.argmax()])
    return None
