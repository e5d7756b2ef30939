"""Starting values from principal components, block by block (Bańbura and Modugno, 2014).

The likelihood has local maxima, which differ in the cluster of series that a factor follows. Plain
components favour large clusters, and the likelihood tight ones. So later starts weight the series.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.factors.problem import AGGREGATION, Block, Values

# No series starts with less than this share of its variance in its error.
_LEAST_SHARE = 0.05


def weightings(x: Array, serial: Array, rng: np.random.Generator) -> Iterator[Array]:
    """Yield weights for the series: equal ones, then ones that grow with how well the other series
    predict each (Jöreskog, 1967), and then random ones.
    """
    yield np.ones(x.shape[1])
    x = np.nan_to_num(x)
    x = x[1:] - x[:-1] * serial * (x[1:] * x[:-1]).sum(axis=0) / (x * x).sum(axis=0)
    x /= np.maximum(np.linalg.norm(x, axis=0), 1e-8)
    ridge = 0.01 + (x.shape[1] / len(x)) ** 2
    if x.shape[1] > len(x):
        precision = 1 - (x * np.linalg.solve(x @ x.T + ridge * np.eye(len(x)), x)).sum(axis=0)
    else:
        precision = np.linalg.inv(x.T @ x + ridge * np.eye(x.shape[1])).diagonal()
    yield np.sqrt(precision)
    # Assign the draws by rank, so that they do not depend on the order of the columns.
    ranks = np.argsort(np.argsort(precision))
    while True:
        yield np.sqrt(precision) * rng.lognormal(0, 1, x.shape[1])[ranks]


def principal_start(
    x: Array, quarterly: Array, blocks: Sequence[Block], given: Values, weights: Array, lead: int
) -> Values:
    """For standardised data, shaped as `given`. The factors lead the components by `lead`."""
    (n, count), seen = x.shape, ~np.isnan(x)
    r, p = sum(block.factors.size for block in blocks), max(1, *(b.order for b in blocks))
    filled, factors, loads = np.where(seen, x, 0.0), np.empty((n, r)), np.zeros((count, r), bool)
    rest = filled.copy()
    for i in np.flatnonzero(quarterly):
        centres = np.flatnonzero(seen[:, i]) - AGGREGATION.size // 2
        rest[:, i] = np.interp(np.arange(n), centres, x[seen[:, i], i], 0.0, 0.0)
    rest *= weights
    transition, shocks = np.zeros((r, r * p)), np.zeros((r, r))
    for block in sorted(blocks, key=lambda block: -block.series.size):
        factors[:, block.factors] = own = _components(rest[:, block.series], block.factors.size)
        rest[:, block.series] -= own @ (own.T @ rest[:, block.series] / n)
        loads[np.ix_(block.series, block.factors)] = True
        A, Q = _yule_walker(own, block.order)
        transition[np.ix_(block.factors, block.lags(r))] = A
        shocks[np.ix_(block.factors, block.factors)] = Q

    times = given.loading_lags + 1
    padded = np.pad(factors, ((times, times), (0, 0)))
    factors = np.hstack([padded[times + lead - lag :][:n] for lag in range(times)])
    loads, r = np.tile(loads, times), r * times
    loadings, errors = np.zeros((count, r)), np.zeros((n, count))
    summed = np.column_stack([np.convolve(f, AGGREGATION)[:n] for f in factors.T])
    for chosen, g in ((~quarterly, factors), (quarterly, summed)):
        products = seen[:, chosen].T @ (g[:, :, None] * g[:, None]).reshape(n, -1)
        products = products.reshape(-1, r, r) * loads[chosen, :, None] * loads[chosen, None]
        cross = filled[:, chosen].T @ g * loads[chosen]
        loadings[chosen] = np.linalg.solve(products + np.eye(r), cross[..., None])[..., 0]
        errors[:, chosen] = (filled[:, chosen] - g @ loadings[chosen].T) * seen[:, chosen]
    squares = np.maximum((errors**2).sum(axis=0), _LEAST_SHARE * seen.sum(axis=0))
    order = given.own_lags.shape[1]
    correlations = np.ones((count, order + 1))
    for lag in range(1, order + 1):
        correlations[:, lag] = (errors[lag:] * errors[:-lag]).sum(axis=0) / squares
    correlations[:, 1:] *= given.own_lags.any(axis=1, keepdims=True)
    # Shrinking all correlations alike keeps them those of a stationary process.
    correlations[:, 1:] /= np.maximum(abs(correlations[:, 1:2]) / 0.95, 1.0)
    toeplitz = correlations[:, abs(np.arange(order)[:, None] - np.arange(order))]
    ar = np.linalg.solve(toeplitz, correlations[:, 1:, None])[:, :, 0]
    variance = squares / seen.sum(axis=0) * (1 - (ar * correlations[:, 1:]).sum(axis=1))
    variance[quarterly] /= AGGREGATION @ AGGREGATION
    return Values(loadings, transition, shocks, ar.reshape(given.ar.shape), variance)


def _components(x: Array, count: int) -> Array:
    """The first principal components, with a mean square of one."""
    from scipy.linalg import eigh

    wide = x.shape[1] > len(x)
    products = x @ x.T if wide else x.T @ x
    vectors = eigh(products, subset_by_index=(len(products) - count, len(products) - 1))[1][:, ::-1]
    return np.linalg.qr(vectors if wide else x @ vectors)[0] * np.sqrt(len(x))


def _yule_walker(f: Array, order: int) -> tuple[Array, Array]:
    """Least squares on a sample that is padded with zeros, which makes the result stationary."""
    k = f.shape[1]
    lagged = np.hstack([np.pad(f, ((lag, order - lag), (0, 0))) for lag in range(order + 1)])
    A = np.linalg.lstsq(lagged[:, k:], lagged[:, :k])[0].T
    shocks = lagged[:, :k] - lagged[:, k:] @ A.T
    return A, shocks.T @ shocks / len(f) + 1e-3 * np.eye(k)
