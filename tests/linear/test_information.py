"""The information smoother against dense algebra, and against the filter until it declines."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nilometer as nm
from dense_gaussian import Dense
from nilometer.core.start_kinds import DIFFUSE, STATIONARY
from nilometer.data.observations import Observations
from nilometer.methods.linear import routes
from nilometer.methods.linear.smoothers.conditional import UnivariateSmoother
from nilometer.methods.linear.smoothers.information import route

DRIVERS = np.log(nm.datasets.load("seatbelts")["drivers"].to_numpy())
X = np.column_stack([np.cos(np.arange(192.0) ** 2), np.arange(192) > 7])
MODELS = {
    "level and seasonal": [nm.Level(1e-3), nm.Seasonal(4, 1e-4)],
    "three chains and a regressor": [
        nm.Trend(1e-3, 1e-5),
        nm.Regression(X[:, 0]),
        nm.Seasonal(5, 1e-4),
    ],
    "trend": [nm.Trend(1e-3, 1e-5)],
    "drift": [nm.Trend(1e-3, 0.0)],
    "fixed seasonal and regressors": [nm.Level(1e-3), nm.Seasonal(4, 0.0), nm.Regression(X)],
    "fixed harmonics": [nm.Level(1e-3), nm.Seasonal(5.5, 0.0, harmonics=2)],
    "fixed line and autoregression": [nm.Trend(0.0, 0.0), nm.AR1(0.3, 0.6, 1e-2)],
    "smooth trend and cycle": [nm.Trend(0.0, 1e-5), nm.Cycle(7, 0.9, 1e-3)],
    "two lags with a full prior": [nm.Level(1e-3), nm.ARMA(ar=[1.2, -0.5], ma=[], variance=1e-2)],
    "no head": [nm.Level(0.0), nm.Regression(X)],
    "harmonics alone": [nm.Seasonal(7.5, 0.0, harmonics=3)],
}


def system_of(parts, y=DRIVERS):
    return nm.Model(*parts, family=nm.Gaussian(3e-3)).system(y)._system


def random_system(rng, n):
    """Up to four heads with dense rows, among states that stay and lags, with any kind of start."""
    m = rng.integers(1, 9)
    heads = np.unique([0, *rng.integers(m, size=rng.integers(4))])
    T, W, d = np.eye(m), np.zeros(m), np.zeros(m)
    for i in range(1, m):
        if (i - 1 in heads or T[i - 1, i - 1] == 0) and rng.random() < 0.7:
            T[i] = np.eye(m)[i - 1]
    T[heads], d[heads] = rng.normal(0, 0.5 / m**0.5, (heads.size, m)), rng.normal(size=heads.size)
    W[heads] = rng.exponential(size=heads.size) * (rng.random(heads.size) < 0.8)
    root, diffuse = rng.normal(size=(m, m + 2)), rng.random(m) < 0.3
    return nm.LinearGaussian(
        Z=rng.normal(size=(n, 1, m)),
        H=rng.uniform(0.2, 2, (n, 1, 1)),
        c=rng.normal(size=(n, 1)),
        T=T,
        Q=np.diag(W),
        d=d,
        a1=rng.normal(size=m) * ~diffuse,
        P1=root @ root.T * np.outer(~diffuse, ~diffuse),
        diffuse=diffuse,
    )._system


@pytest.mark.parametrize("seed", range(30))
def test_any_mixture_of_heads_and_copies_agrees_with_dense_algebra(seed):
    rng = np.random.default_rng(seed)
    (y := rng.normal(size=(14, 1)))[[7, -1]] = np.nan
    check_against_dense_algebra(random_system(rng, 14), y)


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_dense_algebra(name):
    y = DRIVERS[:12, None].copy()
    y[[0, 6]] = np.nan
    system = system_of(MODELS[name]).rows(slice(12))
    H = 3e-3 * np.linspace(0.5, 2, 12)[:, None, None]
    check_against_dense_algebra(system._replace(H=H), y)


def check_against_dense_algebra(system, y):
    model = {k: a[0] if len(a) == 1 else a for k, a in zip("ZHTRQcd", system, strict=False)}
    model |= {"a1": system.a1, "P1": system.P1}
    model |= {"diffuse": system.start == DIFFUSE, "stationary": system.start == STATIONARY}
    dense, found = Dense(model, y), route.smoother(system, y)
    mean, cov = dense.moments("state")
    assert_allclose(found.mean, mean, atol=1e-9)
    assert_allclose(found.cov, cov, atol=1e-12)
    signal = (system.Z @ cov * system.Z).sum(axis=2).ravel()
    assert_allclose(found.signal_variance(system.Z), signal, rtol=1e-9)
    assert_allclose(found.loglik, dense.loglik, rtol=1e-10)


@pytest.mark.parametrize("name", ["level and seasonal", "three chains and a regressor", "trend"])
def test_its_forecasts_are_the_filters_and_see_no_later_data(name):
    system, y = system_of(MODELS[name]), DRIVERS[:, None].copy()
    found = route.forecast(system, y, 180)
    y[180:] = np.nan
    right = routes.filtered(system, Observations(y))
    assert_allclose(found.mean, right.mean[180:], atol=1e-10)
    assert_allclose(found.cov, right.cov[180:], atol=1e-12)
    assert_allclose(found.loglik.value, right.loglik.value, rtol=1e-11)


@pytest.mark.parametrize("period", [7, 14, 15, 16, 17, 31, 40])
def test_rows_may_end_anywhere_in_their_lanes(period):
    y = DRIVERS[:, None].copy()
    y[[0, 50, 51, -1]] = np.nan
    system = system_of([nm.Level(1e-3), nm.Seasonal(period, 1e-4)])
    found, right = route.smoother(system, y), UnivariateSmoother(system, y)
    assert_allclose(found.mean, right.mean, atol=1e-10)
    assert_allclose(found.cov, right.cov, atol=1e-12)
    assert np.array_equal(found.cov, found.cov.transpose(0, 2, 1))
    assert_allclose(found.signal_variance(system.Z), right.signal_variance(system.Z), rtol=1e-9)


@pytest.mark.parametrize("shift", [0.0, 1e3, 1e9])
def test_it_declines_before_it_loses_its_digits(shift):
    y, served = DRIVERS[:, None] + shift, []
    for variance in 10.0 ** np.arange(-16, 9):
        system = system_of([nm.Level(variance), nm.Seasonal(12, variance / 10)])
        if (found := route.smoother(system, y)) is not None:
            right = UnivariateSmoother(system, y)
            sd = np.sqrt(right.cov.diagonal(axis1=1, axis2=2))
            assert (abs(found.mean - right.mean) < 1e-7 * sd).all()
            assert (abs(found.cov - right.cov) < 1e-8 * sd[:, None] * sd[:, :, None]).all()
            assert abs(found.loglik - right.loglik) < 1e-7
            served.append(variance)
    assert 1e8 not in served
    assert (1e-16 in served) == (1e-3 in served) == (shift < 1e9)


@pytest.mark.parametrize(
    "parts",
    [
        [nm.Level(1e-3), nm.Seasonal(12, 1e-5, harmonics=2)],
        [nm.Level(1e-3), nm.Regression(np.ones(192))],
        [nm.Level(1e-3), nm.ARMA(ar=[0.5], ma=[0.3], variance=0.1)],
    ],
    ids=["five heads", "not identified", "moving average"],
)
def test_it_declines_what_it_cannot_serve(parts):
    assert route.smoother(system_of(parts), DRIVERS[:, None].copy()) is None


def test_a_long_smoother_gives_variances_without_forming_covariances():
    model = nm.Model(nm.Level(0.1), nm.Seasonal(12, 0.01), family=nm.Gaussian(1.0))
    y = model.simulate(8000, seed=1).y
    states, exact = model.smooth(y), model.smooth(y)
    model.smooth(y, params={"level.variance": 5.0})  # which refills the model's matrices
    assert exact.cov.shape == (8000, 12, 12)
    assert_allclose(states.variance, exact.variance, rtol=1e-10)
    for name, band in exact.components.items():
        assert_allclose(states.components[name].variance, band.variance, rtol=1e-10)
    assert "cov" not in vars(states._moments[1])
    assert_allclose(pickle.loads(pickle.dumps(states)).cov, exact.cov)
