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
# The chance that white noise shows a peak that counts as a cycle.
_SIZE = 1e-3
# The residuals are put on a grid with this many points in the usual gap.
_FINER = 4


def fault_of_unit(fit: Fit, data: Observations) -> str | None:
    """A remark for the fit's message, or None if the unit serves."""
    limits = {k: _LEAST[own] for k in fit._estimates if (own := k.rpartition(".")[2]) in _LEAST}
    if not limits or (gap := usual_gap(data)) >= 0.5:
        return None
    advice = f"since the data are {gap:.2g} units apart: use a shorter unit"
    for name, least in limits.items():
        if fit._estimates[name] < least:
            return f"{name} is at the end of what this unit of time can express, {advice}"
    if type(fit.method) is Kalman and any(name.endswith(".period") for name in limits):
        residuals = fit.model._run("residuals", data, fit.method, fit.seed, None)
        if period := _short_period(np.nan_to_num(residuals), gaps_of(data)[:-1], gap):
            found = f"the residuals have a period of about {period:.2g}"
            return f"{found}, which this unit of time cannot express, {advice}"
    return None


def _short_period(residuals: Array, gaps: Array, usual: float) -> float | None:
    """The period below two units at which the periodogram has a significant peak, if it has one.

    Under white noise each ordinate is exponential with a mean of one (Fisher, 1929).
    """
    places = np.rint(np.append(0.0, gaps.cumsum()) * _FINER / usual).astype(int)
    size = 4 * (int(places[-1]) + 1)
    frequencies = np.fft.rfftfreq(size, usual / _FINER)
    band = (frequencies > 0.5) & (frequencies <= 0.5 / usual)
    for column in residuals.T if band.any() else ():
        power = abs(np.fft.rfft(np.bincount(places, column), size)[band]) ** 2
        if power.max() > (column @ column) * math.log(band.sum() / _SIZE):
            return float(1 / frequencies[band][power.argmax()])
    return None
