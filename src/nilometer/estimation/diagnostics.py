"""Tests on standardised one-step residuals (Durbin and Koopman, 2012, §2.12.1)."""

import math
from typing import NamedTuple

import numpy as np

FEWEST = 8


class Test(NamedTuple):
    statistic: float
    df: int
    p_value: float


def autocorrelations(x: np.ndarray, lags: int) -> np.ndarray:
    """Sample autocorrelations at lags 1 to `lags`. Gaps keep their place in time."""
    centred = np.nan_to_num(x - np.nanmean(x))
    products = [centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]
    return np.array(products) / (centred @ centred)


def residual_tests(residuals: np.ndarray, estimated: int, lags: int | None) -> dict[str, Test]:
    """Jarque–Bera, the variance of the last third over the first (two-sided), and Ljung–Box.

    Ljung–Box loses a degree of freedom for each estimated parameter but one (Harvey, 1989).
    """
    from scipy.special import chdtrc, fdtr, fdtrc

    e = residuals[np.isfinite(residuals)]
    n = e.size
    if n < FEWEST or np.ptp(e) == 0:
        raise ValueError(f"the tests need at least {FEWEST} residuals that vary; there are {n}")
    z = (e - e.mean()) / e.std()
    normality = float(n * (np.mean(z**3) ** 2 / 6 + (np.mean(z**4) - 3) ** 2 / 24))
    h = round(n / 3)
    first, last = e[:h] @ e[:h], e[-h:] @ e[-h:]
    ratio = float(last / first) if first else math.inf
    if lags is None:
        lags = min(max(math.isqrt(n), estimated + 2), n - 1)
    if not 0 < lags < n:
        raise ValueError(f"lags must be between 1 and {n - 1}, but is {lags}")
    squares = autocorrelations(residuals, lags) ** 2
    box = float(n * (n + 2) * np.sum(squares / (n - np.arange(1, lags + 1))))
    df = max(lags - max(estimated - 1, 0), 1)
    return {
        "normality": Test(normality, 2, chdtrc(2, normality)),
        "heteroskedasticity": Test(ratio, h, 2 * min(fdtr(h, h, ratio), fdtrc(h, h, ratio))),
        "serial correlation": Test(box, df, chdtrc(df, box)),
    }
