"""Correlated disturbances, against KFAS (tests/references/kfas.R) and hand-built matrices."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import nilometer as nm

GDP = 100 * np.log(nm.datasets.load("us_macro")["real_gdp"])


def test_morley_nelson_and_zivots_model(tmp_path):
    parts = nm.ARIMA(0, 1, 0, mean=None, name="level"), nm.ARMA(2)
    model = nm.Model(*parts, family=nm.Gaussian(0), correlated=[("level", "arma")])
    fit, apart = model.fit(GDP), model.restrict("correlation.level.arma = 0").fit(GDP)
    assert apart.loglik.value == pytest.approx(-248.77233, abs=2e-5)
    assert fit.loglik.value == pytest.approx(-248.07903, abs=2e-5)
    assert fit.params["correlation.level.arma"] == pytest.approx(-0.9742, abs=1e-3)
    fit.save(tmp_path / "fit.json")
    assert nm.load_fit(tmp_path / "fit.json").summary() == fit.summary()
    state = fit.model.online()
    for value in GDP:
        state = state.update(value)
    assert state.loglik.value == pytest.approx(fit.loglik.value)
    np.testing.assert_allclose(state.forecast(4).upper, fit.forecast(4).upper)


def test_stationary_components_start_jointly():
    parts = nm.Level(0.25), nm.AR1(0, 0.8, 1.0), nm.Cycle(4, 0.5, 4.0), nm.WhiteNoise(9.0)
    pairs = {("level", "ar1"): 0.4, ("ar1", "cycle"): -0.5, ("white_noise", "ar1"): 0.3}
    model = nm.Model(*parts, family=nm.Gaussian(1), correlated=pairs)
    Q = np.diag([0.25, 1, 4, 4, 9])
    Q[1, [0, 2, 4]] = Q[[0, 2, 4], 1] = 0.2, -1.0, 0.9
    T = block_diag(1, 0.8, [[0, 0.5], [-0.5, 0]], 0)
    plain = nm.LinearGaussian(Z=[[1, 1, 1, 0, 1]], H=1, T=T, Q=Q, diffuse=[True] + [False] * 4)
    y = GDP.iloc[:40].where(np.arange(40) != 7)
    assert model.loglik(y).value == pytest.approx(plain.loglik(y).value)
    np.testing.assert_allclose(model.smooth(y).cov, plain.smooth(y).cov, atol=1e-9)


def test_several_series_share_a_correlation():
    belts = np.log(nm.datasets.load("seatbelts")[["front", "rear"]]).iloc[:30]
    parts = nm.Level([0.01, 0.04]), nm.AR1(0, 0.5, [0.09, 0.16])
    model = nm.Model(*parts, family=nm.Gaussian(0.1), correlated={("level", "ar1"): 0.5})
    np.testing.assert_allclose(model.system(belts).Q[:2, 2:], np.diag([0.015, 0.04]))


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([("level", "cycle")], "the disturbances are: level, ar1, white_noise"),
        ([("level", "noise")], "nm.WhiteNoise"),
        ([("level", "ar1"), ("ar1", "level")], "distinct pairs"),
        (("level", "ar1"), "pairs of names"),
        ({("level", "ar1"): 1.5}, "must lie in"),
        ({("level", "ar1"): 0.9, ("level", "white_noise"): 0.9}, "at once"),
    ],
)
def test_refusals(pairs, message):
    parts = nm.Level(1), nm.AR1(0, 0.5, 1), nm.WhiteNoise(1)
    with pytest.raises((ValueError, TypeError), match=message):
        nm.Model(*parts, family=nm.Gaussian(1), correlated=pairs).loglik(GDP)


@pytest.mark.parametrize("unit", [0.02, 1.0, 90.0])
def test_an_autoregression_in_continuous_time_can_be_correlated_in_any_unit_of_time(unit):
    y, parts = GDP.set_axis(unit * np.arange(len(GDP))), (nm.SmoothTrend(), nm.AR1())
    apart = nm.Model(*parts, continuous=True).fit(y)
    joined = nm.Model(*parts, continuous=True, correlated=[("trend", "ar1")]).fit(y)
    assert joined.loglik.value > apart.loglik.value - 1e-4


def test_white_noise_in_continuous_time_takes_no_correlation():
    with pytest.raises(ValueError, match="level and white_noise cannot be"):
        nm.Model(
            nm.Level(), nm.WhiteNoise(), continuous=True, correlated=[("level", "white_noise")]
        )


@pytest.mark.filterwarnings("ignore:not converged")
def test_several_series_fit_no_worse_than_without_the_correlation():
    belts = nm.datasets.load("seatbelts").astype(float)[:96]
    y, parts = belts[["front", "rear"]], (nm.Level(), nm.Regression(np.log(belts["kms"]), None))
    joined = nm.Model(*parts, correlated=[("level", "regression")]).fit(y)
    assert joined.loglik.value > nm.Model(*parts).fit(y).loglik.value - 1e-4


def test_shocks_that_offset_each_other_are_found():
    """In the sales of new homes they are far larger than the changes of the series. A search from
    nearby is the judge."""
    sales = nm.datasets.load("us_vintage_2016_06")["HSN1F"].dropna()
    y, parts = 100 * np.log(sales[-240:]), [nm.ARIMA(0, 1, 0, mean=None, name="level"), nm.ARMA(2)]
    model = nm.Model(*parts, family=nm.Gaussian(0), correlated=[("level", "arma")])
    start = {"level.variance": 170, "arma.variance": 50, "arma.ar1": 1.3, "arma.ar2": -0.32}
    near = model.fit(y, start=start | {"correlation.level.arma": -0.99})
    assert model.fit(y).loglik.value > near.loglik.value - 1e-3
