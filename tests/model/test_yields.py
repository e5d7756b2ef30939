import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.mlemodel import MLEModel

import nilometer as nm

MATURITIES = np.array([3, 6, 12, 24, 60, 120])
MEAN = np.array([6.0, -1.5, 0.3])
TRANSITION = np.array([[0.95, 0.03, 0.0], [-0.02, 0.9, 0.04], [0.01, 0.02, 0.8]])
SHOCKS = np.array([[0.1, -0.02, 0.04], [-0.02, 0.4, 0.01], [0.04, 0.01, 0.8]])
NOISE = np.linspace(0.005, 0.02, 6)
TRUTH = nm.NelsonSiegel(MATURITIES, 0.07, MEAN, TRANSITION, SHOCKS, NOISE)


@pytest.fixture(scope="module")
def yields():
    y = TRUTH.simulate(200, seed=2).y.copy()
    y[5], y[40:60, -1] = np.nan, np.nan
    return y


def test_likelihood_and_factors_match_statsmodels(yields):
    x = 0.07 * MATURITIES
    slope = (1 - np.exp(-x)) / x
    peer = MLEModel(yields, k_states=3, initialization="stationary", tolerance=0)
    peer["design"] = np.column_stack([np.ones(6), slope, slope - np.exp(-x)])
    peer["obs_cov"], peer["state_cov"], peer["selection"] = np.diag(NOISE), SHOCKS, np.eye(3)
    peer["transition"], peer["state_intercept"] = TRANSITION, MEAN - TRANSITION @ MEAN
    theirs, ours = peer.ssm.smooth(), TRUTH.smooth(yields)
    assert ours.loglik.value == pytest.approx(theirs.llf, abs=1e-8)
    assert_allclose(ours.mean, theirs.smoothed_state.T, atol=1e-8, rtol=0)
    assert_allclose(TRUTH.loadings(), peer["design"])
    assert_allclose(TRUTH.loadings([0]), [[1, 1, 0]], atol=1e-12)


def test_the_fit_recovers_the_truth_in_any_units(yields):
    fit = nm.NelsonSiegel(MATURITIES).fit(yields)
    assert fit.loglik.value > TRUTH.loglik(yields).value
    errors = (fit.params - list(TRUTH.params.values())) / fit.standard_errors
    assert errors.abs().max() < 4
    years = nm.NelsonSiegel(MATURITIES / 12).fit(yields / 100)
    assert years.params["decay"] == pytest.approx(12 * fit.params["decay"], rel=1e-4)
    assert_allclose(years.forecast(3).mean * 100, fit.forecast(3).mean, rtol=1e-4)
    assert pickle.loads(pickle.dumps(fit)).model.params == fit.model.params


def test_independent_factors_with_a_fixed_decay(yields):
    fit = nm.NelsonSiegel(MATURITIES, decay=0.07, independent=True).fit(yields)
    assert len(fit.params) == 15
    own = fit.model
    full = nm.NelsonSiegel(
        MATURITIES, 0.07, own.mean, np.diag(own.transition), np.diag(own.shocks), own.noise_variance
    )
    assert full.loglik(yields).value == pytest.approx(fit.loglik.value, abs=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nm.NelsonSiegel([0, 1, 2]), "positive"),
        (lambda: nm.NelsonSiegel([1, 2, 2]), "must differ"),
        (lambda: nm.NelsonSiegel([1, 2, 3], transition=np.eye(3)), "stationary"),
        (lambda: nm.NelsonSiegel([1, 2, 3], shocks=np.tri(3)), "symmetric"),
        (lambda: nm.NelsonSiegel([1, 2, 3], mean=[1, 2]), "shape"),
        (lambda: nm.NelsonSiegel([1, 2, 3]).fit(np.ones((9, 4))), "4 series"),
        (lambda: nm.NelsonSiegel([1, 2, 3]).loadings(), "decay"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()
