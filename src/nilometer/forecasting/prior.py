"""The models that `Auto` averages over, and how likely each is before the data are seen.

Each is a level with a drift, a damped slope, seasonal waves, regression effects, an autoregression
and noise. A point of the unit cube stands for one such model, and the prior is uniform on the cube.
Variances are relative to that of a one-step error, so the prior does not depend on units.
"""

from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.forecasting.bank import Bank
from nilometer.forecasting.harmonics import Harmonics

DIMENSIONS = 11
# The positions of the states. `SLOPE` is minus the sum of all future damped slopes, and `LEVEL` is
# the level plus that sum. The seasonal waves follow, and then the coefficients.
SLOPE, AR, LEVEL, DRIFT, FIRST_WAVE = range(5)
# The prior variance of the first level, which approximates a diffuse prior.
VAGUE = 1e7
_NO_LIMIT = 1e30
# The largest threshold, in standard deviations, beyond which a robust model downweights errors.
ROBUST = 4.0


class Choices(NamedTuple):
    """What sets the models apart. Standard deviations are relative to a one-step error's."""

    level: Array  # the standard deviation of its disturbance
    slope: Array  # the stationary standard deviation of the damped slope
    damping: Array
    ar_share: Array  # of the noise, the share that drives an autoregression
    ar: Array
    drift: Array  # its prior standard deviation
    seasonal: Array  # how much the shortest season changes in a cycle
    long_seasonal: Array  # how much the other seasons change in a cycle
    amplitude: Array  # a factor on the prior variance of the waves
    contrast: Array  # 0 treats all waves alike, and 1 each by its own measured power
    limit: Array  # as in `Bank`


def between(low: float, high: float, u: Array) -> Array:
    """Uniform in the logarithm."""
    return low * (high / low) ** u


def sometimes(share: float, u: Array) -> tuple[Array, Array]:
    """Whether a feature is present, as it is in this share of models; and if so a uniform value."""
    return u > 1 - share, np.maximum(1 - (1 - u) / share, 0.0)


def choices(u: Array, periods: tuple[float, ...], intermittent: bool) -> Choices:
    """The models at the points `u` of the unit cube.

    For an intermittent series the level moves slowly, and large values are not treated as outliers.
    """
    shortest, longest = min(periods, default=1.0), max(periods, default=1.0)
    (sloped, slope), (robust, limit) = sometimes(1 / 2, u[1]), sometimes(1 / 3, u[9])
    # The other models downweight only gross errors. Data with no season are mostly yearly, and
    # there a jump is more often a break than an outlier.
    limit = np.where(robust, between(ROBUST, 2.0, limit), 4.5 if periods else 6.5) ** 2
    pace = 0.1 if intermittent else 1.0
    return Choices(
        level=pace * u[0] ** 1.5,
        slope=np.where(sloped & (not intermittent), between(0.03, 1.2, slope), 0.0),
        damping=1 - between(0.7, 0.05, u[2]),
        ar_share=sometimes(1 / 2, u[3])[1] * pace,
        ar=1 - between(0.7, min(0.05, 0.5 / shortest), u[4]),
        drift=between(0.03, 3.0, u[5]) * min(longest**-0.5, 12**0.5 / longest) * pace**2,
        seasonal=between(0.03, 2.0, u[6]) * pace,
        long_seasonal=between(0.03, 2.0, u[7]) * pace,
        # A few large values can look like a season, so an intermittent series gets little seasonal
        # variance.
        amplitude=between(1e-4 if intermittent else 0.1, 2.0, u[8]),
        contrast=u[10] ** 2,
        limit=np.full_like(limit, _NO_LIMIT) if intermittent else limit,
    )


def bank_of(c: Choices, waves: Harmonics, regressors: int, effect: Array | float) -> Bank:
    """The filters' matrices for these models.

    With only a level and noise, `level` is the weight of exponential smoothing, and F is 1.
    """
    seasonal = slice(FIRST_WAVE, FIRST_WAVE + len(waves.frequency))
    Q, P1 = np.zeros((2, seasonal.stop + regressors, len(c.level)))
    T, rest = np.array([c.damping, c.ar]), 1 - c.level
    Q[SLOPE] = c.slope**2 * (1 + c.damping) / (1 - c.damping)
    Q[AR], Q[LEVEL] = rest * c.ar_share, c.level**2 + Q[SLOPE]
    H = rest * (1 - c.ar_share) + 1e-6
    P1[:LEVEL], P1[LEVEL], P1[DRIFT] = Q[:LEVEL] / (1 - T**2), VAGUE, c.drift**2
    P1[seasonal.stop :] = np.reshape(effect, (-1, 1))
    if len(waves.frequency):
        # A wave changes faster if it is strong, and if the rest has much power at its frequency.
        cosine, power = np.cos(waves.frequency)[:, None], waves.power[:, None]
        spectrum = H + c.level**2 / (2 - 2 * cosine) + Q[AR] / (1 + c.ar * (c.ar - 2 * cosine))
        period = waves.period[:, None]
        pace = np.where(period == period.min(), c.seasonal, c.long_seasonal) / period
        strength = (power / power.mean()) ** c.contrast
        Q[seasonal] = 2 * pace**2 * np.sqrt(spectrum) * strength
        # Each measured power is drawn towards the geometric mean of all.
        typical = np.exp(np.log(power).mean())
        P1[seasonal] = 2 * c.amplitude * typical * (power / typical) ** (0.25 + 0.75 * c.contrast)
    return Bank(T, Q, -Q[SLOPE], H, P1, c.limit)
