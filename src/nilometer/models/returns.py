"""Checks of the data to which a model of volatility is fitted."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from nilometer.core.errors import NilometerWarning
from nilometer.data.observations import Observations

# The density of a zero grows without bound as the variance falls. A few zeros leave a local maximum
# near the right values, but this share of zeros biases it.
_MANY_ZEROS = 0.1
# With this share of zeros, the likelihood has no local maximum near the right values.
_TOO_MANY_ZEROS = 0.5
_FEWEST_VALUES, _PERSISTENT = 20, 0.8


@contextmanager
def checked_returns(
    data: Observations, columns: list[int], *, has_lags: bool = False, takes_zeros: bool = False
) -> Iterator[None]:
    """Warn of prices and of many zeros, and blame the zeros if the estimation inside fails.

    `has_lags` says that the mean can follow a persistent series, and `takes_zeros` that the
    likelihood is bounded at a zero.
    """
    zeros = None
    for column in columns:
        y, name = data.values[:, column], data.names()[column]
        if (y := y[~np.isnan(y)]).size < _FEWEST_VALUES:
            continue
        if not has_lags and (reason := _unlike_returns(y)):
            warnings.warn(
                f"{name} {reason}, as prices do, but a model of volatility takes returns. For "
                "prices p, give 100 * np.log(p).diff()",
                NilometerWarning,
                stacklevel=5,
            )
        if not takes_zeros and (share := np.mean(y == 0)) >= _MANY_ZEROS:
            zeros = (
                f"{share:.0%} of the returns of {name} are exactly zero, and a volatility that "
                "collapses fits those best. If they are days with no trading, drop them or mark "
                "them as missing with y.mask(y == 0); otherwise take returns over longer steps"
            )
            if share >= _TOO_MANY_ZEROS:
                raise ValueError(zeros)
    try:
        yield
    except ValueError as error:
        if zeros is None:
            raise
        raise ValueError(f"{zeros}. The estimation failed: {error}") from error
    if zeros is not None:
        warnings.warn(zeros, NilometerWarning, stacklevel=5)


def _unlike_returns(y: np.ndarray) -> str | None:
    apart = y - y.mean()
    if apart[1:] @ apart[:-1] > _PERSISTENT * (apart @ apart):
        return "stays close to its last value"
    return "stays far above zero" if y.min() > 0 and y.mean() > 3 * y.std() else None
