"""Tests for seasonality, and yearly totals that match the data's."""

from itertools import pairwise

import numpy as np

from nilometer.core.types import Array
from nilometer.estimation.diagnostics import Test, autocorrelations

# A long cycle is tested on the means of at most this many parts of it.
_PARTS = 12


def cycle_tests(z: Array, periods: tuple[float, ...]) -> dict[str, Test]:
    """The tests of the first period, and those of each long one, whose names end in its length.

    The noise in the changes from step to step hides a slow wave, so that is tested on means.
    """
    found, times = seasonality_tests(z, periods[0]), np.flatnonzero(~np.isnan(z))
    for shorter, period in pairwise((1.0, *periods)):
        if shorter > 1 or period > 2 * _PARTS:
            count = min(max(round(period / shorter), 2), _PARTS)
            parts = (times * count / period).astype(int)
            sizes = np.bincount(parts)
            means = np.bincount(parts, z[times]) / np.where(sizes, sizes, np.nan)
            found |= {f"{k} {period:.5g}": v for k, v in seasonality_tests(means, count).items()}
    return found


def seasonality_tests(z: Array, period: float) -> dict[str, Test]:
    """Two tests on the changes of a series: Maravall's QS for positive correlation one and two
    cycles apart, and the F test for a mean change that differs between the seasons.
    """
    from scipy.special import chdtrc, fdtrc

    # Take changes across gaps, or a season that always follows a gap would have none.
    seen, changes, lag = np.flatnonzero(~np.isnan(z)), np.full(len(z) - 1, np.nan), round(period)
    times = seen[1:] - 1
    changes[times] = np.diff(z[seen])
    n, seasons = len(times), np.rint(times * lag / period).astype(int) % lag
    qs, ratio, df = 0.0, 0.0, max(len(np.unique(seasons)) - 1, 1)
    if n > 2 * lag and np.ptp(changes[times]) > 1e-9 * np.nanmax(abs(z)):
        first, second = autocorrelations(changes, 2 * lag)[[lag - 1, -1]].clip(0)
        qs = n * (n + 2) * (first**2 / (n - lag) + (first > 0) * second**2 / (n - 2 * lag))
        changes = changes[times] - changes[times].mean()
        means = (np.bincount(seasons, changes) / np.bincount(seasons).clip(1))[seasons]
        ratio = means @ means / df / (((changes - means) ** 2).sum() / (n - df - 1) + 1e-300)
    return {
        "QS": Test(float(qs), 2, chdtrc(2, qs)),
        "F": Test(float(ratio), df, fdtrc(df, max(n - df - 1, 1), ratio)),
    }


def benchmarked(adjusted: Array, y: Array, years: Array, is_ratio: bool) -> Array:
    """The corrections, as factors or as terms, with which each year sums as `y` does.

    They change as little as they can from step to step (Denton, 1971, with Cholette's free start).
    `years` numbers the whole years from 0, and is −1 elsewhere. Missing values count in no sum.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    n, times = len(y), np.flatnonzero((years >= 0) & ~np.isnan(y))
    if not times.size:
        raise ValueError("totals=True needs a whole year of data")
    rows, unit = np.unique(years[times], return_inverse=True)[1], abs(y[times]).mean()
    weights = adjusted[times] / unit if is_ratio else np.ones(len(times))
    sums = sparse.csr_array((weights, (rows, times)), shape=(rows.max() + 1, n))
    changes = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n)
    system = sparse.block_array([[changes.T @ changes, sums.T], [sums, None]], format="csc")
    gaps = np.bincount(rows, (y - adjusted)[times] / unit)
    found = spsolve(system, np.r_[np.zeros(n), gaps])[:n]
    return 1 + found if is_ratio else unit * found
