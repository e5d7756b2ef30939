"""Components that statsmodels lacks, against dense algebra and their defining properties."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

import nilometer as nm

N = 48
Y = np.cumsum(np.random.default_rng(5).standard_normal(N))
T = np.arange(N)


def with_noise(*components, **options):
    return nm.Model(*components, family=nm.Gaussian(0.5), **options)


def assert_same_model(first, second):
    first, second = first.smooth(Y), second.smooth(Y)
    assert first.loglik.value == pytest.approx(second.loglik.value, abs=1e-8)
    assert_allclose(first.signal.mean, second.signal.mean, atol=1e-8)
    assert_allclose(first.signal.variance, second.signal.variance, atol=1e-8)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_a_random_walk_is_whittakers_graduation(order):
    D = np.diff(np.eye(N), order, axis=0)
    cov = np.linalg.inv(np.eye(N) / 0.5 + D.T @ D / 0.01)
    signal = with_noise(nm.RandomWalk(order, 0.01)).smooth(Y).signal
    assert_allclose(signal.mean, cov @ Y / 0.5, atol=1e-8)
    assert_allclose(signal.variance, cov.diagonal(), atol=1e-8)


def test_a_damped_trend_has_an_autoregressive_slope():
    trend = nm.GeneralizedRandomWalk(gamma=0.8, level_variance=0.3, slope_variance=0.1)
    D = np.diff(np.eye(N), axis=0)
    cov = toeplitz(0.8 ** T[:-1]) * 0.1 / 0.36 + 0.3 * np.eye(N - 1) + 0.5 * D @ D.T
    expected = multivariate_normal(cov=cov).logpdf(D @ Y) - np.log(2 * np.pi) / 2
    assert with_noise(trend).loglik(Y).value == pytest.approx(expected, abs=1e-8)


def test_a_damped_trend_is_estimated_below_one():
    fit = nm.Model(nm.GeneralizedRandomWalk(gamma=None)).fit(Y + T**2 / 20)
    assert 0.9 < fit.params["trend.gamma"] < 1
    assert fit.model.loglik(fit.data).value == fit.loglik.value


@pytest.mark.parametrize("form", ["dummy", "trigonometric"])
def test_a_fixed_seasonal_is_the_seasons_means(form):
    states = with_noise(nm.Level(0), nm.Seasonal(12, 0, form)).smooth(Y)
    means = Y.reshape(-1, 12).mean(axis=0) - Y.mean()
    assert_allclose(states.components["seasonal"].mean, np.tile(means, 4), atol=1e-10)


def test_chosen_harmonics_are_a_fourier_regression():
    waves = [f(2 * np.pi * j * T / 10.5) for j in (1, 4) for f in (np.cos, np.sin)]
    seasonal = nm.Seasonal(10.5, 0, harmonics=[1, 4])
    assert_same_model(with_noise(seasonal), with_noise(nm.Regression(np.column_stack(waves))))


def test_harmonic_regression_with_one_variance_is_the_trigonometric_seasonal():
    assert_same_model(
        with_noise(nm.Level(0.2), nm.HarmonicRegression(12, variance=0.03)),
        with_noise(nm.Level(0.2), nm.Seasonal(12, 0.03, "trigonometric")),
    )


def test_harmonic_regression_with_smooth_coefficients():
    waves = [np.cos(np.pi * T / 2), np.sin(np.pi * T / 2), np.cos(np.pi * T)]
    Z, D = np.hstack([np.diag(wave) for wave in waves]), np.diff(np.eye(N), 2, axis=0)
    penalty = np.kron(np.diag([1 / 0.01, 1 / 0.01, 1 / 0.2]), D.T @ D)
    expected = Z @ np.linalg.solve(Z.T @ Z / 0.5 + penalty, Z.T @ Y / 0.5)
    model = with_noise(nm.HarmonicRegression(4, variance=[0.01, 0.2], order=2))
    assert_allclose(model.smooth(Y).signal.mean, expected, atol=1e-8)


def test_long_memory_has_the_autocorrelations_that_it_states():
    memory = nm.LongMemory(8, decay=0.4, scale=2.0, variance=3.0)
    cov = 3.0 * toeplitz(memory.autocorrelations(T)) + 0.5 * np.eye(N)
    expected = multivariate_normal(cov=cov).logpdf(Y)
    assert with_noise(memory).loglik(Y).value == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("decay", [0.1, 0.4, 1.0])
def test_long_memory_nears_the_hyperbola(decay):
    lags = np.arange(1000)
    found = [nm.LongMemory(k, decay, 2.0).autocorrelations(lags) for k in (6, 12, 40)]
    errors = [abs(acf / (1 + lags / 2) ** -decay - 1).max() for acf in found]
    assert errors[0] > errors[1] > errors[2]
    assert errors[1] < 0.05
    assert errors[2] < 1e-4


def test_a_block_can_restate_a_component():
    trend = nm.Block([1, 0], [[1, 1], [0, 1]], R=[0, 1], diffuse=True, variance=0.02)
    ar = nm.Block(1, 0.7, Q=0.4, d=0.1)
    built_in = with_noise(nm.SmoothTrend(0.02), nm.AR1(0.1, 0.7, 0.4))
    assert_same_model(with_noise(trend, ar), built_in)


def test_a_block_with_moving_loadings_is_a_drifting_regression():
    x = np.cos(T)[:, None] + 2
    block = nm.Model(nm.Block(x, 1, diffuse=True, variance=None)).fit(Y)
    regression = nm.Model(nm.Regression(x, None)).fit(Y)
    assert_allclose(block.params, regression.params, rtol=1e-3)
    ahead = [[1.0], [3.0]]
    assert_allclose(block.forecast(2, X=ahead).sd, regression.forecast(2, X=ahead).sd, rtol=1e-3)


@dataclass(frozen=True)
class Walk(nm.Component):
    variance: float | None = nm.parameter(nm.Interval(0.0, closed=True))

    def states(self):
        return [""]

    def fill(self, block, variance):
        block.T[0, 0], block.Q[0, 0] = 1.0, variance


def test_a_users_component_is_estimated_like_our_own():
    flow = nm.datasets.load("nile")["flow"]
    fit = nm.Model(Walk()).fit(flow)
    assert_allclose(fit.params[["walk.variance", "noise.variance"]], [1469.18, 15098.52], rtol=1e-4)


def test_a_proper_start_replaces_the_diffuse_one():
    cov = 4.0 + 0.3 * np.minimum.outer(T, T) + 0.5 * np.eye(N)
    expected = multivariate_normal(np.ones(N), cov).logpdf(Y)
    model = with_noise(nm.Level(0.3), a1=1.0, P1=4.0)
    assert model.loglik(Y).value == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("index", "at"),
    [
        (pd.period_range("2000-01", periods=N, freq="M"), "2001-01"),
        (pd.period_range("2000-01", periods=N, freq="M"), pd.Period("2001-01")),
        (pd.period_range("2000-01", periods=N, freq="M"), 2001),
        (pd.period_range("1990", periods=N, freq="Y"), 2002),
        (pd.date_range("2000-01-31", periods=N, freq="ME"), "2001-01"),
        (pd.date_range("2000-01-01", periods=N), pd.Timestamp("2000-01-13")),
        (pd.RangeIndex(1900, 1900 + N), 1912),
        (pd.Index(2000 + T / 4), 2003.0),
    ],
)
def test_an_intervention_is_placed_by_label(index, at):
    fit = nm.Model(nm.Level(0), nm.Intervention(at, name="shift")).fit(pd.Series(Y, index))
    expected = Y[12:].mean() - Y[:12].mean()
    assert fit.coefficients.loc["shift", "estimate"] == pytest.approx(expected)


def test_components_get_distinct_names():
    model = nm.Model(nm.Level(), nm.Seasonal(7), nm.Seasonal(5), nm.Seasonal(3, name="short"))
    names = ["level", "seasonal", "seasonal2", "short", "noise"]
    assert list(model.params) == [f"{name}.variance" for name in names]


def test_asymmetric_cycles_reduce_to_the_cosine():
    options = {"amplitude": 2.0, "phase": 0.4, "frequency": 0.3}
    plain = nm.deterministic_cycle(N, **options)
    assert_allclose(plain[:, 0], 2 * np.cos(0.3 * T - 0.4), atol=1e-12)
    assert_allclose(nm.asymmetric_cycle(N, descending=0.3, **options), plain, atol=1e-12)
    assert_allclose(nm.asymmetric_cycle(N, steepness=0.0, **options), plain, atol=1e-12)
    quick_fall = nm.asymmetric_cycle(20000, amplitude=1, phase=0.4, frequency=0.01, descending=0.03)
    assert np.mean(quick_fall[:, 1] > 0) == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nm.Level(-1), "variance must lie in"),
        (lambda: nm.Level(np.nan), "variance must lie in"),
        (lambda: nm.RandomWalk(0), "order must be at least 1"),
        (lambda: nm.Seasonal(1), "at least 2"),
        (lambda: nm.Seasonal(12.5, form="dummy"), "whole period"),
        (lambda: nm.Seasonal(12, harmonics=[7]), "half the period"),
        (lambda: nm.Seasonal(10**9), "the limit is"),
        (lambda: nm.Cycle(damping=1.2), "damping must lie in"),
        (lambda: nm.AR1(phi=1.0), "phi must lie in"),
        (lambda: nm.ARMA(ar=[0.9, 0.5]), "stationary region"),
        (lambda: nm.ARMA(2, ar=[0.5]), "2 entries"),
        (lambda: nm.HarmonicRegression(4, variance=[1, 2, 3]), "2 entries"),
        (lambda: nm.Block(1, 1.0), "unit circle"),
        (lambda: nm.Intervention(3, "ramp"), "kind must be"),
        (lambda: nm.Model(nm.Level(), nm.Intervention(N)).fit(Y), "from 0 to 47"),
        (lambda: nm.Model(), "at least one component"),
        (lambda: nm.Model(nm.Level(name="noise")), "is taken"),
    ],
)
def test_bad_components_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
