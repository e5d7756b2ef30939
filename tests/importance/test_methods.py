import numpy as np
import pytest

import nilometer as nm
from non_gaussian import FAMILIES, assert_unbiased, dense_posterior, quadrature, scalar_case

N = 18
X = np.random.default_rng(0).normal(size=(N, 2))
COMPONENTS = {
    "trend": [nm.Trend(0.02, 1e-3)],
    "seasonal": [nm.Level(0.02), nm.Seasonal(3, 0.01)],
    "waves": [nm.AR1(0.1, 0.6, 0.05), nm.Seasonal(4.5, 0.0, harmonics=1)],
    "cycle": [nm.Cycle(7.0, 0.8, 0.05), nm.Intervention(9)],
    "regression": [nm.Level(0.02), nm.Regression(X / 3, variance=(0.01, 0.0))],
    "arima": [nm.ARIMA(ar=[0.4], d=1, ma=[0.3], variance=0.01)],
    "harmonic": [nm.HarmonicRegression(6, 1, 0.01), nm.LongMemory(4, 0.4, 1.0, 0.1)],
    "block": [nm.Block([1.0, 0.5], [[0.5, 0.2], [0.0, -0.4]], variance=0.1)],
}
# Eighteen binary outcomes, or returns, too often leave several diffuse states without bounds.
RICH = [name for name in FAMILIES if name not in ("gaussian", "bernoulli")]
PAIRS = [(c, RICH[(i + k) % len(RICH)]) for i, c in enumerate(COMPONENTS) for k in (0, 2, 4)]


@pytest.mark.filterwarnings("ignore::nilometer.DegeneracyWarning")
@pytest.mark.parametrize(("parts", "name"), [*PAIRS, ("block", "bernoulli")])
def test_families_and_components_combine_under_each_method(parts, name):
    family, density = FAMILIES[name]
    model = nm.Model(*COMPONENTS[parts], family=family)
    y = model.simulate(N, seed=3).y.copy()
    y[[0, 11]] = np.nan
    exact, mode = dense_posterior(model, y, density), model.smooth(y, method=nm.Laplace())
    assert mode.signal.mean == pytest.approx(exact.mode, abs=1e-5)
    assert mode.loglik.value == pytest.approx(exact.laplace, abs=1e-4)
    for method in (nm.SPDK(4000), nm.NAIS(4000), nm.Bootstrap(4000), nm.Guided(proposal="nais")):
        found = model.loglik(y, method=method, seed=1)
        assert abs(found.value - exact.loglik) < 4.5 * np.hypot(found.se, exact.se) < 1
    signal = model.smooth(y, method=nm.NAIS(4000), seed=1).signal
    assert (abs(signal.mean - exact.mean) <= 5 * np.hypot(signal.se, exact.mean_se) + 1e-9).all()


@pytest.mark.parametrize("method", [nm.SPDK(100), nm.NAIS(100), nm.NAIS(100, antithetic=False)])
def test_errors_match_the_spread_over_seeds(method):
    model, y, density = scalar_case("sv", n=60)
    exact = quadrature(model, y, density)
    runs = [model.smooth(y, method=method, seed=seed) for seed in range(300)]
    logliks, means = np.array([r.loglik.value for r in runs]), np.array([r.mean for r in runs])
    assert_unbiased(logliks, exact.loglik)
    # A ratio of two sds from 300 runs with skewed weights has an error of about 7%.
    assert np.sqrt(np.mean([r.loglik.se**2 for r in runs])) / logliks.std() == pytest.approx(
        1, 0.28
    )
    claimed = np.sqrt(np.mean([r.se**2 for r in runs], axis=0))
    assert (claimed / means.std(axis=0)).mean() == pytest.approx(1, 0.15)


@pytest.mark.parametrize("name", ["sv", "poisson", "student"])
def test_variances_and_draws_are_the_posteriors(name):
    model, y, density = scalar_case(name)
    exact = quadrature(model, y, density).smooth
    states = model.smooth(y, method=nm.NAIS(40_000), seed=1)
    assert abs(states.variance[:, 0] / exact.variance - 1).max() < 5 * np.sqrt(6 / states.ess)
    paths = model.sample_states(y, 2000, seed=1)[:, :, 0]
    assert (abs(paths.mean(axis=0) - exact.mean) < 5 * np.sqrt(exact.variance / 2000)).all()


def test_the_filter_conditions_on_the_past_alone():
    model, y, density = scalar_case("poisson", component=nm.Level(0.05))
    y[:2] = 0, 5
    exact, found = quadrature(model, y, density).filter, model.filter(y, method=nm.NAIS(), seed=1)
    assert np.isinf(found.variance[0, 0])
    assert (abs(found.mean[1:, 0] - exact.mean[1:]) < 5 * found.se[1:, 0]).all()


@pytest.mark.parametrize("method", [None, nm.Grid(), nm.Bootstrap(20_000)])
def test_forecasts_are_on_the_scale_of_the_data(method):
    model, y, density = scalar_case("poisson")
    exact, counts = quadrature(model, y, density), np.arange(400)
    chances = np.exp(density(counts[:, None], exact.x)) @ exact.ahead
    forecast = model.forecast(y, 1, level=0.8, method=method, seed=1)
    assert abs(forecast.mean[0] - counts @ chances) < 5 * forecast.se[0]
    bounds = np.searchsorted(chances.cumsum(), [0.1, 0.9])
    assert abs([forecast.lower[0], forecast.upper[0]] - bounds).max() <= 1


def test_a_gaussian_model_is_exact():
    model, y, _ = scalar_case("gaussian")
    for method in (nm.Laplace(), nm.SPDK(), nm.NAIS()):
        found = model.loglik(y, method=method)
        assert (found.value, found.se) == (model.loglik(y).value, 0)


def test_more_nodes_change_nothing():
    model, y, _ = scalar_case("sv")
    few, many = (model.smooth(y, method=nm.NAIS(nodes=k), seed=1).mean for k in (20, 100))
    assert few == pytest.approx(many, abs=1e-10)


def test_results_do_not_depend_on_the_threads(monkeypatch):
    model, y, _ = scalar_case("sv")
    found = []
    for threads in "13":
        monkeypatch.setenv("NILOMETER_THREADS", threads)
        method = nm.NAIS(80_000)
        found.append((model.smooth(y, seed=1).cov, model.loglik(y, method=method, seed=1).value))
    assert (found[0][0] == found[1][0]).all() and found[0][1] == found[1][1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [nm.NAIS(400), nm.SPDK(1000), nm.Bootstrap(500)])
def test_simulated_maximum_likelihood_finds_the_exact_maximum(method):
    _, y, _ = scalar_case("sv", n=250, component=nm.AR1(0.0, 0.97, 0.05))
    model = nm.Model(nm.AR1(intercept=0.0), family=nm.StochasticVolatility())
    exact, fit = model.fit(y, method=nm.Grid()), model.fit(y, method=method, seed=1)
    assert fit.convergence.converged
    # What is lost is of the order of the variance of the simulated log-likelihood.
    assert exact.loglik.value - fit.model.loglik(y, method=nm.Grid()).value < 4 * fit.loglik.se**2
