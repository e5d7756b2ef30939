import numpy as np
import pytest
from scipy import stats

import nilometer as nm
from bayes.quadrature import assert_unbiased

LEVERAGE = nm.Leverage(mu=0.1, beta0=-0.2, beta1=0.3, phi=0.8, rho=-0.7)
RETURNS = np.array([0.5, -1.9, 1.2, np.nan, 0.1, -2.5, 0.0, 1.7])


@pytest.fixture(scope="module")
def by_grid():
    """The likelihood and the smoothed state, from the joint density of both shocks."""
    x, width = np.linspace(-9, 9, 241, retstep=True)
    sd, steps = np.exp(-0.2 + 0.3 * x)[:, None], x - 0.8 * x[:, None]
    joint, kernels = stats.multivariate_normal([0, 0], [[1, -0.7], [-0.7, 1]]), []
    for y in RETURNS:
        shocks = np.stack(np.broadcast_arrays((y - 0.1) / sd, steps), axis=-1)
        kernels.append(width * (joint.pdf(shocks) / sd if y == y else stats.norm.pdf(steps)))
    ahead, behind = [width * stats.norm.pdf(x, 0, 1 / 0.6)], [np.ones_like(x)]
    for kernel, other in zip(kernels, kernels[::-1], strict=True):
        ahead.append(ahead[-1] @ kernel)
        behind.insert(0, other @ behind[0])
    return np.log(ahead[-1].sum()), np.array(ahead) * behind / ahead[-1].sum(), x


@pytest.mark.parametrize("kind", [nm.Bootstrap, nm.Auxiliary, nm.Guided, nm.Adapted])
def test_leverage_likelihood_is_unbiased(by_grid, kind):
    assert_unbiased(LEVERAGE, RETURNS, kind(200), by_grid[0])


def test_leverage_smoother_and_forecast(by_grid):
    _, weights, x = by_grid
    method = nm.Bootstrap(50_000)
    found = LEVERAGE.smooth(RETURNS, method=method).signal.mean
    assert found == pytest.approx(-0.2 + 0.3 * weights[:-1] @ x, abs=0.015)
    forecast = LEVERAGE.forecast(RETURNS, 1, method=method)
    assert forecast.variance[0] == pytest.approx(weights[-1] @ np.exp(-0.4 + 0.6 * x), rel=0.08)


def test_leverage_simulates_correlated_shocks():
    found = LEVERAGE.simulate(100_000)
    x = found.states[:, 0]
    shocks = ((found.y - 0.1) / np.exp(-0.2 + 0.3 * x))[:-1], x[1:] - 0.8 * x[:-1]
    assert np.cov(shocks) == pytest.approx(np.array([[1, -0.7], [-0.7, 1]]), abs=0.02)


PRICES = np.array([np.nan, 1.0, 2.5, np.nan, 1.5, 5.0, 4.5])


def test_stock_watson_with_still_volatilities_is_the_local_level():
    model = nm.StockWatson(1e-9, 1e-9, np.log(2), np.log(0.5), start_sd=0)
    exact, method = nm.Model(nm.Level(0.5), family=nm.Gaussian(2.0)), nm.Bootstrap(20_000)
    assert model.loglik(PRICES).value == pytest.approx(exact.loglik(PRICES).value, abs=1e-6)
    for verb in ("filter", "smooth"):
        found = getattr(model, verb)(PRICES, method=method).signal
        expected = getattr(exact, verb)(PRICES).signal
        assert found.mean == pytest.approx(expected.mean, abs=0.05)
        assert found.variance == pytest.approx(expected.variance, rel=0.05)
    found, expected = model.forecast(PRICES, 3, method=method), exact.forecast(PRICES, 3)
    assert found.mean == pytest.approx(expected.mean, abs=0.08)
    assert found.variance == pytest.approx(expected.variance, rel=0.05)


def test_stock_watson_against_dense_algebra_over_volatility_paths():
    model, n = nm.StockWatson(0.5, 0.7, 0.0, -0.5, start_sd=0.8), len(PRICES)
    steps = np.random.default_rng(0).standard_normal((2, 50_000, n))
    h = (steps[0] * [0.8, *[0.5] * (n - 1)]).cumsum(axis=1)
    g = (steps[1] * [0.8, *[0.7] * (n - 1)]).cumsum(axis=1) - 0.5
    seen, y, D = PRICES == PRICES, np.nan_to_num(PRICES), np.diff(np.eye(n), axis=0)
    noise = seen * np.exp(-h)
    precision = D.T * np.exp(-g[:, None, :-1]) @ D + noise[:, None] * np.eye(n)
    trend = np.linalg.solve(precision, (noise * y)[:, :, None])[:, :, 0]
    logs = np.linalg.slogdet(precision)[1] + h @ seen + g[:, :-1].sum(axis=1)
    weights = np.exp(-0.5 * (seen.sum() * np.log(2 * np.pi) + logs + (noise * (y - trend)) @ y))

    method = nm.Bootstrap(50_000)
    found = model.smooth(PRICES, method=method)
    assert found.loglik.value == pytest.approx(np.log(weights.mean()), abs=0.03)
    expected = np.average(np.stack([trend, h, g], axis=2), axis=0, weights=weights)
    assert found.mean == pytest.approx(expected, abs=0.05)


def test_bad_models_and_data_are_named():
    with pytest.raises(ValueError, match="Leverage's rho must lie in"):
        nm.Leverage(rho=-1.0)
    with pytest.raises(ValueError, match="Leverage takes one series"):
        LEVERAGE.loglik(np.ones((5, 2)))
    model = nm.StockWatson(0.2, 0.2, 0.0, 0.0)
    with pytest.raises(ValueError, match="every value of y is missing"):
        model.filter([np.nan])
    with pytest.raises(ValueError, match="no guided filter"):
        model.loglik(PRICES, method=nm.Guided())
