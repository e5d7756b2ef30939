"""Likelihoods and smoothed components, wherever statsmodels has the model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.structural import UnobservedComponents

import nilometer as nm

RNG = np.random.default_rng(3)
N = 70
X = RNG.standard_normal((N, 2))
Y = np.cumsum(RNG.standard_normal(N)) + RNG.standard_normal(N)
WITH_GAPS = np.where(np.isin(np.arange(N), [2, 30, 31, 32, N - 1]), np.nan, Y)
NOISE, LEVEL = 0.8, nm.Level(0.3)
CYCLE = {"cycle": True, "stochastic_cycle": True}
EXOG = {"mle_regression": False}
SINCE = np.arange(N) - 40

# Our components; then statsmodels' trend, its options, and its parameters after the noise.
STRUCTURAL = {
    "level": ([LEVEL], "llevel", {}, [0.3]),
    "constant": ([nm.Level(0)], "dconstant", {}, []),
    "first-order walk": ([nm.RandomWalk(1, 0.3)], "llevel", {}, [0.3]),
    "local linear trend": ([nm.Trend(0.3, 0.02)], "lltrend", {}, [0.3, 0.02]),
    "drift": ([nm.Trend(0.3, 0)], "lldtrend", {}, [0.3]),
    "line": ([nm.Trend(0, 0)], "dtrend", {}, []),
    "smooth trend": ([nm.SmoothTrend(0.02)], "strend", {}, [0.02]),
    "generalised walk": (
        [nm.GeneralizedRandomWalk(level_variance=0.3, slope_variance=0.02)],
        "lltrend",
        {},
        [0.3, 0.02],
    ),
    "dummy seasonal": ([LEVEL, nm.Seasonal(12, 0.1)], "llevel", {"seasonal": 12}, [0.3, 0.1]),
    "two seasons": ([LEVEL, nm.Seasonal(2, 0.1)], "llevel", {"seasonal": 2}, [0.3, 0.1]),
    "several seasonals": (
        [LEVEL, nm.Seasonal(7, 0.1, "trigonometric"), nm.Seasonal(4.6, 0.05, harmonics=1)],
        "llevel",
        {"freq_seasonal": [{"period": 7}, {"period": 4.6, "harmonics": 1}]},
        [0.3, 0.1, 0.05],
    ),
    "undamped cycle": ([LEVEL, nm.Cycle(5, 1, 0.2)], "llevel", CYCLE, [0.3, 0.2, 2 * np.pi / 5]),
    "damped cycle": (
        [LEVEL, nm.Cycle(9, 0.9, 0.2)],
        "llevel",
        CYCLE | {"damped_cycle": True},
        [0.3, 0.2, 2 * np.pi / 9, 0.9],
    ),
    "AR(1)": (
        [LEVEL, nm.AR1(phi=0.7, variance=0.5)],
        "llevel",
        {"autoregressive": 1},
        [0.3, 0.5, 0.7],
    ),
    "AR(2)": (
        [LEVEL, nm.ARMA(ar=[1.1, -0.4], variance=0.5)],
        "llevel",
        {"autoregressive": 2},
        [0.3, 0.5, 1.1, -0.4],
    ),
    "regression": ([LEVEL, nm.Regression(X)], "llevel", EXOG | {"exog": X}, [0.3]),
    "interventions": (
        [LEVEL, *(nm.Intervention(40, kind) for kind in ("pulse", "step", "slope"))],
        "llevel",
        EXOG | {"exog": np.column_stack([SINCE == 0, SINCE >= 0, np.maximum(SINCE + 1, 0)])},
        [0.3],
    ),
}


@pytest.mark.parametrize("y", [Y, WITH_GAPS], ids=["whole", "gaps"])
@pytest.mark.parametrize("case", STRUCTURAL)
def test_structural_model(case, y):
    components, trend, options, values = STRUCTURAL[case]
    peer = UnobservedComponents(y, trend, use_exact_diffuse=True, **options)
    peer.ssm.tolerance = 0
    if case == "damped cycle":
        peer.ssm.initialization = Initialization(3)
        peer.ssm.initialization.set(0, "diffuse")
        peer.ssm.initialization.set((1, 3), "stationary")
    theirs = peer.smooth([NOISE, *values], cov_type="none")
    ours = nm.Model(*components, family=nm.Gaussian(NOISE)).smooth(y)
    assert ours.loglik.value == pytest.approx(theirs.llf_obs.sum(), abs=1e-8)
    # Our second state of an AR(2) is statsmodels' times the second coefficient.
    scale = np.array([1, 1, -0.4] if case == "AR(2)" else [1])
    assert_allclose(ours.mean, theirs.smoothed_state.T * scale, atol=1e-8, rtol=0)
    cov = theirs.smoothed_state_cov.T * np.outer(scale, scale)
    assert_allclose(ours.cov, cov, atol=1e-8, rtol=0)
    first, *_ = parts = list(ours.components.values())
    assert_allclose(first.mean, theirs.level.smoothed, atol=1e-8, rtol=0)
    assert_allclose(first.variance, theirs.level.smoothed_cov, atol=1e-8, rtol=0)
    assert_allclose(sum(part.mean for part in parts), ours.signal.mean, atol=1e-10)


@pytest.mark.parametrize("noise", [0.0, 0.4])
@pytest.mark.parametrize(
    ("ar", "d", "ma"),
    [
        ([0.5, -0.2], 0, [0.4]),
        ([], 0, [0.4, 0.3]),
        ([0.3, 0.1, 0.2], 0, []),
        ([], 1, [-0.6]),
        ([0.5], 2, [0.4, -0.2]),
    ],
)
def test_arima(ar, d, ma, noise):
    peer = SARIMAX(
        WITH_GAPS,
        order=(len(ar), d, len(ma)),
        trend="c",
        measurement_error=True,
        use_exact_diffuse=True,
        tolerance=0,
    )
    theirs = peer.smooth([0.2 * (1 - sum(ar)), *ar, *ma, noise, 1.3], cov_type="none")
    component = nm.ARIMA(d=d, ar=ar, ma=ma, variance=1.3, mean=0.2)
    model = nm.Model(component, family=nm.Gaussian(noise))
    ours, forecast = model.smooth(WITH_GAPS), model.forecast(WITH_GAPS, 6)
    assert ours.loglik.value == pytest.approx(theirs.llf_obs.sum(), abs=1e-8)
    assert_allclose(ours.mean, theirs.smoothed_state.T, atol=1e-8, rtol=0)
    assert_allclose(forecast.mean, theirs.get_forecast(6).predicted_mean, atol=1e-8)
    assert_allclose(forecast.variance, theirs.get_forecast(6).var_pred_mean, atol=1e-8)


def test_drifting_coefficients():
    peer = SARIMAX(
        Y,
        X,
        order=(1, 0, 0),
        mle_regression=False,
        time_varying_regression=True,
        use_exact_diffuse=True,
    )
    theirs = peer.smooth([0.6, 0.1, 0.02, 1.3], cov_type="none")
    model = nm.Model(nm.AR1(0, 0.6, 1.3), nm.Regression(X, [0.1, 0.02]), family=nm.Gaussian(0))
    ours = model.smooth(Y)
    assert ours.loglik.value == pytest.approx(theirs.llf_obs.sum(), abs=1e-8)
    assert_allclose(ours.mean, theirs.smoothed_state.T, atol=1e-8, rtol=0)


def test_arma_estimates_and_errors():
    truth = nm.ARMA(ar=[0.7, -0.3], ma=[0.4], variance=2.0, mean=5.0)
    y = nm.Model(truth, family=nm.Gaussian(0)).simulate(300, seed=1).y
    ours = nm.Model(nm.ARMA(2, 1), family=nm.Gaussian(0)).fit(y)
    peer = SARIMAX(y, np.ones(300), order=(2, 0, 1))
    theirs = peer.fit(disp=False, cov_type="approx", pgtol=1e-8, factr=10)
    assert ours.loglik.value == pytest.approx(theirs.llf, abs=1e-6)
    assert_allclose(ours.params, np.roll(theirs.params, -1), atol=1e-4)
    assert_allclose(ours.standard_errors, np.roll(theirs.bse, -1), rtol=1e-3)
    assert (ours.aic, ours.bic) == pytest.approx((theirs.aic, theirs.bic), abs=1e-5)
