"""Runs of zeros, separated outcomes, states that are never seen, and very sharp densities."""

import numpy as np
import pytest
from scipy import stats

import nilometer as nm

RARE = np.bincount([30, 31, 31, 70], minlength=100).astype(float)
COUNTS = np.array([0, np.nan, 1, 0, 2, 1, np.nan, 4, 2, 3, 1, 0])


@pytest.mark.filterwarnings("ignore::nilometer.DegeneracyWarning")
@pytest.mark.parametrize("variance", [0.1, 1.0])
def test_nais_survives_a_vague_signal(variance):
    model = nm.Model(nm.Trend(0.0, variance), family=nm.Poisson())
    laplace = model.loglik(RARE, method=nm.Laplace()).value
    for method in (nm.NAIS(200), nm.Bootstrap(2000)):
        assert model.loglik(RARE, method=method).value == pytest.approx(laplace, abs=2)


def test_a_huge_variance_is_not_taken_for_unbounded_data():
    model, y = nm.Model(nm.Level(), family=nm.Bernoulli()), np.repeat([0.0, 1.0], 30)
    with pytest.raises(ValueError, match="variance of the state is huge"):
        model.loglik(y, method=nm.Laplace(), params={"level.variance": 1e12})
    with pytest.raises(ValueError, match="the data set no bound"):
        model.loglik(0 * y, method=nm.Laplace(), params={"level.variance": 1e12})


@pytest.mark.filterwarnings("error")
def test_the_default_filter_is_quiet_about_a_negligible_error():
    model = nm.Model(nm.Level(0.014), family=nm.StudentT(0.15, 4.0))
    y = model.simulate(40, seed=1).y
    with pytest.warns(nm.ConvergenceWarning, match="two finest grids"):
        asked = model.filter(y, method=nm.Grid(max_points=1500))
    np.testing.assert_array_equal(model.filter(y).mean, asked.mean)


@pytest.mark.filterwarnings("ignore:the two finest grids")
def test_a_grid_filters_from_a_first_value_that_proves_an_outlier():
    model = nm.Model(nm.Level(0.1), family=nm.StudentT(1.0, 8.0))
    states = model.filter([6.0, 0.1, -0.2, 0.3, 0.0, 0.1, -0.4], method=nm.Grid())
    assert (states.mean[0, 0], states.sd[0, 0]) == pytest.approx((6, 1), abs=1e-3)


def test_an_unidentified_state_never_looks_known():
    assert np.isinf(nm.Model(nm.Level(0.1), family=nm.Poisson()).filter([np.nan] * 3).sd).all()
    model = nm.Model(nm.Level(0.1), nm.Regression(np.zeros(12)), family=nm.Poisson())
    with pytest.raises(ValueError, match="do not identify"):
        model.smooth(COUNTS, method=nm.Guided(proposal="nais"))


def test_terms_by_importance_sampling_are_the_grids():
    model = nm.Model(nm.AR1(0.0, 0.8, 0.1), family=nm.Poisson())
    method = nm.NAIS(2000)
    terms, whole = model.loglik_terms(COUNTS, method=method), model.loglik(COUNTS, method=method)
    exact = model.loglik_terms(COUNTS, method=nm.Grid())
    np.testing.assert_allclose(terms, exact, atol=6 * whole.se)


def test_terms_and_sandwich_errors_with_several_diffuse_states():
    model = nm.Model(nm.Trend(None, 0.0), family=nm.Poisson())
    y = np.r_[0, 0, model.simulate(30, start=[2, 0], params={"trend.level_variance": 0.1}).y]
    fit = model.fit(y, method=nm.Laplace())
    assert fit.model.loglik_terms(y, method=fit.method).sum() == pytest.approx(fit.loglik.value)
    assert 1 / 3 < (fit.sandwich_errors() / fit.standard_errors).item() < 3


def test_a_gamma_of_huge_shape_is_a_normal():
    y = 1e6 * np.exp(np.random.default_rng(1).normal(0, 0.01, 50).cumsum())
    gamma = nm.Model(nm.Level(1e-4), family=nm.Gamma(1e11)).loglik(y, method=nm.Laplace())
    normal = nm.Model(nm.Level(1e-4), family=nm.Gaussian(1e-11)).loglik(np.log(y))
    assert gamma.value == pytest.approx(normal.value - np.log(y).sum(), abs=1e-3)


def test_qml_says_that_it_needs_a_model():
    with pytest.raises(ValueError, match="QML needs a Model"):
        nm.LocalScale(0.9).loglik([1.0, 2.0], method=nm.QML(variance=1.0))


@pytest.mark.filterwarnings("ignore:the chains have not mixed")
def test_the_default_posterior_serves_counts_too_sharp_for_a_grid():
    model = nm.Model(nm.Level(), family=nm.Poisson())
    y = model.simulate(30, start=[18.0], params={"level.variance": 0.01}).y
    priors = {"level.variance": nm.priors.InverseGamma(2, 0.02)}
    options = {"draws": 60, "burn_in": 40, "chains": 1, "progress": False}
    posterior = model.sample_posterior(y, priors, **options)
    exact = stats.invgamma(2 + 29 / 2, scale=0.02 + (np.diff(np.log(y)) ** 2).sum() / 2)
    assert posterior.draws["level.variance"].mean() == pytest.approx(exact.mean(), abs=exact.std())
    np.testing.assert_allclose(posterior.sample_states(1)[0, :, 0], np.log(y), atol=1e-2)
