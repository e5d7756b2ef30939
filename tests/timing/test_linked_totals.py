"""Totals under a transform or a log link, against dense optimisation and plain Monte Carlo."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.optimize import minimize
from scipy.special import boxcox, inv_boxcox
from scipy.stats import norm, poisson

import nilometer as nm

MONTHS = pd.period_range("2020-01", periods=12, freq="M")
SUMS, TOTALS = np.kron(np.eye(4), np.ones(3)), np.array([40.0, 75.0, 52.0, 90.0])
Y = pd.Series(TOTALS, MONTHS[2::3]).reindex(MONTHS)
EXPOSURE = pd.Series(1 + np.arange(12) % 5 / 2, MONTHS)


def ar_cov(n, variance):
    return variance * 0.8 ** abs(np.subtract.outer(range(n), range(n))) / (1 - 0.8**2)


@pytest.mark.parametrize("power", [0.0, 0.5])
@pytest.mark.parametrize("total", [nm.Total("Q"), nm.Total(3), nm.Total("Q", "mean")])
def test_the_steps_are_the_likeliest_that_add_up(power, total):
    model = nm.Model(
        nm.AR1(0.6, 0.8, 0.05), family=nm.Gaussian(0.02), transform=power, totals=total
    )
    states = model.smooth(Y).mean
    precision, weight = (
        np.linalg.inv(ar_cov(12, 0.05) + 0.02 * np.eye(12)),
        3 ** (total.how == "mean"),
    )
    best = minimize(
        lambda z: (z - 3) @ precision @ (z - 3) / 1000,
        boxcox(np.repeat(TOTALS * weight / 3, 3), power),
        constraints={
            "type": "eq",
            "fun": lambda z: SUMS @ inv_boxcox(z, power) / weight / TOTALS - 1,
        },
        options={"ftol": 1e-14, "maxiter": 500},
    )
    steps = (states["ar1"] + states["noise"]).to_numpy()
    assert_allclose(steps, best.x, atol=1e-4)
    assert_allclose(SUMS @ inv_boxcox(steps, power) / weight, TOTALS, 1e-10)


def test_the_likelihood_is_near_the_exact_one():
    """The approximation leaves out terms of the order of the variance within a period, 0.002."""
    model = nm.Model(
        nm.AR1(0.52, 0.8, 0.002), family=nm.Gaussian(0), transform="log", totals=nm.Total(3)
    )
    # The first step of each period is integrated exactly, given the others' differences from it.
    y, one = np.array([40.0, 43.0]), np.array([[1, 0, 0], [-1, 1, 0], [-1, 0, 1]])
    first, rest = [0, 3], [1, 2, 4, 5]
    cov = block_diag(one, one) @ ar_cov(6, 0.002) @ block_diag(one, one).T
    gain = np.linalg.solve(cov[np.ix_(rest, rest)], cov[np.ix_(rest, first)])
    d = np.random.default_rng(0).multivariate_normal([0] * 4, cov[np.ix_(rest, rest)], 20_000)
    errors = np.log(y / (1 + np.exp(d).reshape(-1, 2, 2).sum(axis=2))) - 2.6 - d @ gain
    root = np.linalg.cholesky(cov[np.ix_(first, first)] - cov[np.ix_(first, rest)] @ gain)
    densities = norm.pdf(np.linalg.solve(root, errors.T)).prod(axis=0) / np.linalg.det(root)
    found = model.loglik([None, None, y[0], None, None, y[1]]).value
    assert found == pytest.approx(np.log(densities.mean() / y.prod()), abs=0.02)


@pytest.mark.parametrize("total", [nm.Total("Q"), nm.Total(3)])
def test_counts_add_up_with_their_exposures(total):
    model = nm.Model(nm.AR1(0.45, 0.8, 0.05), family=nm.Poisson(EXPOSURE), totals=total)
    precision = np.linalg.inv(ar_cov(12, 0.05))

    def loss(z):
        means = SUMS @ (EXPOSURE.to_numpy() * np.exp(z))
        return (z - 2.25) @ precision @ (z - 2.25) / 2 - poisson.logpmf(TOTALS, means).sum()

    mode = model.smooth(Y, method=nm.Laplace()).mean["ar1"]
    assert_allclose(mode, minimize(loss, np.full(12, 2.25)).x, atol=1e-4)


def test_simulated_totals_add_up_and_a_fit_ignores_units():
    model = nm.Model(nm.Level(), family=nm.Gaussian(0), transform="log", totals=nm.Total(3))
    drawn = model.simulate(9, params={"level.variance": 0.3})
    assert_allclose(drawn.y[2:], np.convolve(np.exp(drawn.states[:, 0]), np.ones(3), "valid"))
    fit, scaled = model.fit(Y), model.fit(1e6 * Y)
    assert_allclose(scaled.params, fit.params, 1e-4)
    assert fit.forecast(3).median.iloc[-1] == pytest.approx(3 * fit.smooth().signal.median.iloc[-1])
    assert fit.update([None, None, 80.0]).loglik.value < fit.loglik.value


def test_what_is_refused():
    options = {"transform": "log", "totals": nm.Total("Q")}
    model = nm.Model(nm.Level(1.0), family=nm.Gaussian(1.0), **options)
    with pytest.raises(ValueError, match="linearised about all the data"):
        model.online()
    with pytest.raises(ValueError, match="each path of regimes"):
        nm.Switching(model, "level.variance")
    with pytest.raises(ValueError, match="within a period"):
        nm.Model(
            nm.Level(0.01), nm.Seasonal(3, variance=0), family=nm.Gaussian(0.01), **options
        ).smooth(Y)
    with pytest.raises(ValueError, match="of another family"):
        nm.Model(nm.Level(), family=nm.Binomial(100), totals=nm.Total("Q")).fit(Y)
    with pytest.raises(ValueError, match="exposure is missing"):
        nm.Model(nm.Level(), family=nm.Poisson(Y), totals=nm.Total("Q")).fit(Y)


def test_a_fit_takes_its_starts_from_linear_means_and_loses_nothing_by_that():
    front = nm.datasets.load("seatbelts")["front"][:96]
    y = front.rolling(3).sum().where(front.index.month % 3 == 0)
    model = nm.Model(nm.Level(), nm.AR1(), transform="log", totals=nm.Total("Q"))
    fit = model.fit(y)
    assert fit.convergence.tries <= 3
    assert fit.loglik.value > model.fit(y, tries=10).loglik.value - 1e-3
