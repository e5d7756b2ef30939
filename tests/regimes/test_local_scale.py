"""The gamma–beta filter against weighted simulation of its model, and against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import nilometer as nm

MODEL = nm.LocalScale(discount=0.8, mean=0.1, initial_variance=1.5)


def test_equal_to_weighted_draws_from_the_model():
    y, draws, rng = np.array([0.5, -2.0, np.nan, 1.1, 0.2]), 400_000, np.random.default_rng(0)
    shocks = rng.beta(2, 0.5, (draws, 5)) / np.exp(special.digamma(2) - special.digamma(2.5))
    shocks[:, 2] = 1
    theta = rng.gamma(2.5, 1 / (2.5 * 1.5), (draws, 1)) * shocks.cumprod(axis=1)
    weights = np.nan_to_num(stats.norm.pdf(y, 0.1, theta**-0.5), nan=1.0).cumprod(axis=1)
    last = weights[:, -1:]
    error = last.std() / last.mean() / draws**0.5
    assert abs(MODEL.loglik(y).value - np.log(last.mean())) < 4 * error

    def check(states, w):
        w = w / w.sum(axis=0)
        for values, exact in ((theta, states.mean), (theta**2, states.variance + states.mean**2)):
            mean = (w * values).sum(axis=0)
            assert (abs(mean - exact[:, 0]) < 4 * np.linalg.norm(w * (values - mean), axis=0)).all()

    check(MODEL.filter(y), weights)
    check(smoothed := MODEL.smooth(y), last)
    paths = MODEL.sample_states(y, 20_000, seed=1)
    assert (abs(paths.mean(axis=0) - smoothed.mean) < 4 * smoothed.sd / 20_000**0.5).all()


def test_a_diffuse_start_conditions_on_the_first_informative_value():
    model = nm.LocalScale(0.9)
    decay = np.exp(special.digamma(0.45) - special.digamma(0.5))
    expected = stats.t.logpdf(1.0, 0.9, scale=np.sqrt(decay * 2 / 0.45))
    y = [np.nan, 0.0, 2.0, 1.0]
    assert model.loglik(y).value == pytest.approx(expected)
    filtered = model.filter(y)
    assert np.isinf(filtered.variance[:2]).all()
    assert_allclose(
        np.array(filtered.interval(0.9))[:, 2, 0], stats.gamma.interval(0.9, 0.5, 0, 0.5)
    )
    assert np.isfinite(model.smooth(y).to_frame().to_numpy()).all()


def test_smoothed_bounds_hold_their_share_of_the_draws_even_after_a_tiny_first_value():
    model, y = nm.LocalScale(0.9), nm.LocalScale(0.9).simulate(60, seed=1).y
    y[0] = 1e-3
    paths, (lower, upper) = model.sample_states(y, 10_000), model.smooth(y).interval(0.9)
    for share in ((paths < lower).mean(axis=0), (paths > upper).mean(axis=0)):
        assert abs(share - 0.05).max() < 4.5 * (0.05 * 0.95 * (1 / 10_000 + 1 / 2000)) ** 0.5
    assert model.filter(y).plot().axes[0].get_ylim()[1] < 3 * model.filter(y).volatility.max()


def test_the_discount_is_recovered_from_a_long_simulation():
    y = nm.LocalScale(0.97).simulate(20_000, seed=1).y
    fit = nm.LocalScale().fit(y)
    assert abs(fit.params["discount"] - 0.97) < 4 * fit.standard_errors["discount"]
    assert stats.kstest(fit.residuals()[1:], "norm").pvalue > 1e-4
    assert fit.loglik.value == pytest.approx(fit.filter().loglik.value, rel=1e-12)


def test_the_next_value_is_student_t():
    y = [0.5, -2.0, 1.0]
    upper = MODEL.forecast(y, 2, level=0.8).upper[0]
    place = stats.norm.cdf(MODEL.fit([*y, upper]).residuals()[-1])
    assert abs(place - 0.9) < 4 * (0.09 / 40_000) ** 0.5


def test_mistakes_are_named():
    with pytest.raises(ValueError, match=r"discount must lie in \(0, 1\)"):
        nm.LocalScale(1.0)
    with pytest.raises(ValueError, match="no value that differs from the mean"):
        nm.LocalScale(0.9).smooth(np.zeros(4))
    with pytest.raises(ValueError, match="y does not vary"):
        nm.LocalScale().fit(np.ones(9))
