"""Regime models at given values, against enumeration, hmmlearn and statsmodels."""

import itertools
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hmmlearn.hmm import GaussianHMM
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import nilometer as nm

ALL = ("mean", "variance", "ar")
CHAIN = np.array([[0.8, 0.15, 0.05], [0.1, 0.9, 0.0], [0.3, 0.1, 0.6]])
PLAIN = nm.Regimes(3, mean=(-1, 0.5, 2), variance=(1, 0.4, 2), transition=CHAIN)
LAGS = ((0.5, -0.2), (0.1, 0.3), (-0.4, 0.0))
MODELS = [
    PLAIN,
    nm.Regimes(3, 2, ALL, PLAIN.mean, PLAIN.variance, LAGS, CHAIN, initial=(0.2, 0, 0.8)),
    nm.Regimes(3, 2, ("variance", "ar"), 0.3, PLAIN.variance, LAGS, CHAIN),
    nm.Regimes(3, 1, "mean", PLAIN.mean, 0.7, 0.6, CHAIN),
]


def enumerate_paths(model, y):
    """Every path of regimes, its probability jointly with y, and its last standardised error."""
    n, p = len(y), model.order
    paths = np.array(list(itertools.product(range(3), repeat=n)))
    mean, sd = np.broadcast_to(model.mean, 3), np.broadcast_to(np.sqrt(model.variance), 3)
    ar = np.broadcast_to(model.ar or (), (3, p))
    initial = np.array(model.initial or np.linalg.matrix_power(CHAIN, 500)[0])
    joint = initial[paths[:, 0]] * CHAIN[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    z, errors = y - mean[paths], None
    for t in range(p, n):
        today = paths[:, t]
        errors = (z[:, t] - (ar[today] * z[:, t - p : t][:, ::-1]).sum(axis=1)) / sd[today]
        density = np.nan_to_num(stats.norm.pdf(errors) / sd[today], nan=1.0)
        joint = joint * density
    return paths, joint, errors, density


@pytest.mark.parametrize("model", MODELS)
def test_every_verb_equals_enumeration(model):
    y = np.array([0.3, -1.2, 2.5, np.nan, 0.4, 1.9, -0.7, 0.1])
    paths, joint, errors, density = enumerate_paths(model, y)
    smoothed = model.smooth(y)
    expected = np.array([np.bincount(s, joint, 3) for s in paths.T]) / joint.sum()
    assert_allclose(model.loglik(y).value, np.log(joint.sum()), rtol=1e-13)
    assert_allclose(smoothed.probabilities, expected, atol=1e-13)
    assert_allclose(smoothed.variance, expected * (1 - expected), atol=1e-13)
    assert_array_equal(model.viterbi(y), paths[joint.argmax()])

    filtered, prior = model.filter(y), joint / density / (joint / density).sum()
    assert_allclose(filtered.mean[5], model.smooth(y[:6]).mean[5], atol=1e-13)
    assert_allclose(filtered.predicted.mean[-1], np.bincount(paths[:, -1], prior), atol=1e-13)
    residuals = model.fit(y).residuals()
    assert_allclose(residuals[-1], stats.norm.ppf(prior @ stats.norm.cdf(errors)), rtol=1e-10)
    assert np.isnan(residuals[3 : 4 + model.order]).all()

    shares = model.sample_states(y, 20_000, seed=1).mean(axis=0)
    assert (
        abs(shares - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / 20_000) + 1e-4
    ).all()


@pytest.mark.parametrize("model", MODELS)
def test_a_forecast_has_the_moments_and_tails_of_the_predictive_density(model):
    y, grid = [0.3, -1.2, 2.5, 0.4], np.linspace(-12, 12, 241)
    logs = [model.loglik([*y, value]).value for value in grid]
    mass = np.exp(np.subtract(logs, model.loglik(y).value)) * 0.1
    found = model.forecast(y, 2, level=0.9)
    assert_allclose(found.mean[0], mass @ grid, atol=1e-9)
    assert_allclose(found.variance[0], mass @ (grid - mass @ grid) ** 2, rtol=1e-9)
    for bound, tail in ((found.lower[0], 0.05), (found.upper[0], 0.95)):
        place = stats.norm.cdf(model.fit([*y, bound]).residuals()[-1])
        assert abs(place - tail) < (4.5 * (0.05 * 0.95 / 40_000) ** 0.5 if model.order else 1e-10)
    later = [model.forecast([*y, value], 1, level=0.9).mean[0] for value in grid[::4]]
    assert_allclose(found.mean[1], 4 * mass[::4] @ later, atol=2e-3)
    assert_allclose(model.forecast([*y, np.nan], 1).mean, found.mean[1:], atol=1e-12)


def test_a_simulation_has_the_models_own_residuals():
    model = MODELS[1]
    drawn = model.simulate(20_000, seed=1)
    regimes = drawn.components["regime"]
    moves = np.bincount(3 * regimes[:-1] + regimes[1:], minlength=9).reshape(3, 3)
    visits = moves.sum(axis=1, keepdims=True)
    assert (abs(moves / visits - CHAIN) <= 4.5 * np.sqrt(CHAIN * (1 - CHAIN) / visits)).all()
    assert stats.kstest(model.fit(drawn.y).residuals()[2:], "norm").pvalue > 1e-4


def test_a_million_observations_agree_with_hmmlearn_in_constant_memory():
    y = PLAIN.simulate(1_000_000, seed=2).y
    peer = GaussianHMM(3, implementation="scaling")
    peer.startprob_, peer.transmat_ = PLAIN.stationary, CHAIN
    peer.means_, peer.covars_ = np.c_[list(PLAIN.mean)], np.c_[list(PLAIN.variance)]
    loglik, probabilities = peer.score_samples(y[:, None])
    smoothed = PLAIN.smooth(y)
    assert_allclose(smoothed.loglik.value, loglik, rtol=1e-11)
    assert abs(smoothed.probabilities - probabilities).max() < 1e-10
    assert_array_equal(PLAIN.viterbi(y[:50_000]), peer.predict(y[:50_000, None]))
    tracemalloc.start()
    PLAIN.loglik(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * y.nbytes  # the copy of y itself


def test_an_extreme_outlier_and_an_absorbing_regime():
    model = nm.Regimes(2, 0, "mean", (0, 1), 1, None, ((0.9, 0.1), (0, 1)), initial=(1, 0))
    smoothed = model.smooth([1e4, 0.0, 1e4])
    expected = stats.norm.logpdf([1e4, 1e4 - 1]).sum() + np.log(
        stats.norm.pdf([0, 1]) @ [0.09, 0.1]
    )
    assert smoothed.loglik.value == pytest.approx(expected, rel=1e-14)
    assert smoothed.likeliest[[0, 2]].tolist() == [0, 1]
    assert_array_equal(model.stationary, [0, 1])
    assert_allclose(model.durations, [10, np.inf])
    assert_allclose(model.with_params({"regime0.to1": 0}).stationary, [0.5, 0.5])


def test_pandas_comes_out_labelled_and_results_pickle():
    y = pd.Series(PLAIN.simulate(20).y, pd.period_range("2000Q1", periods=20, freq="Q"))
    smoothed = pickle.loads(pickle.dumps(PLAIN.smooth(y)))
    assert list(smoothed.to_frame()) == ["regime0", "regime1", "regime2", "mean", "variance"]
    assert PLAIN.viterbi(y).index.equals(y.index)
    assert_allclose(smoothed.signal.mean, smoothed.probabilities @ PLAIN.mean)
    assert str(PLAIN.forecast(y, 2).states.probabilities.index[0]) == "2005Q1"
    assert len(smoothed.plot().axes) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "count must be at least 1"),
        ({"order": 12}, r"2\^13 histories"),
        ({"switching": "level"}, "switching must name some of"),
        ({"switching": "ar"}, "order is 0"),
        ({"mean": 0}, "one number for each of 2 regimes"),
        ({"switching": "mean", "variance": (1, 2)}, "since it is not in switching"),
        ({"variance": (1, -1)}, r"regime1.variance must lie in \(0, inf\)"),
        ({"mean": ("a", 1)}, "regime0.mean must be a number"),
        ({"transition": ((0.9, 0.2), (0.1, 0.9))}, "row 0 of transition must sum to 1"),
        ({"transition": ((1, 0), (-1, 2))}, "row 1 of transition must hold probabilities"),
        ({"count": 3, "transition": [[0.9, None, None]] * 3}, "fixes the probability of staying"),
        ({"initial": (0.5, 0.6)}, "initial must sum to 1"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nm.Regimes(**options)
