"""`seasonal_adjustment`. It is measured against X-13ARIMA-SEATS in benchmarks/adjustment.py."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nilometer as nm

PASSENGERS = nm.datasets.load("airline")["passengers"]


@pytest.fixture(scope="module")
def result():
    return nm.seasonal_adjustment(PASSENGERS)


def quarters(n=60):
    rng, season = np.random.default_rng(1), np.resize([4.0, -1.0, -5.0, 2.0], n)
    y = 0.5 * rng.standard_normal(n).cumsum() + 0.5 * rng.standard_normal(n) + season
    return pd.Series(y, pd.date_range("2001-07", periods=n, freq="QS")), season


def test_the_airline_data_have_the_outlier_that_x13_finds(result):
    (row,) = result.outliers.itertuples()
    assert (str(row.time), row.kind, result.transform) == ("1951-05", "outlier", "log")
    assert row.estimate == pytest.approx(0.100, abs=row.se)
    assert {"trading_days", "easter"} <= set(result.fit.coefficients.index)
    assert result.tests.loc["data", "p_value"].max() < 1e-6
    assert result.tests.loc["adjusted", "p_value"].min() > 0.05


def test_the_parts_agree_with_each_other_and_with_the_fit(result):
    table = pickle.loads(pickle.dumps(result)).to_frame()
    assert_allclose(table["adjusted"] * table["seasonal"] * table["calendar"], PASSENGERS)
    assert_allclose(table["adjusted"], result.fit.seasonally_adjusted().mean)
    assert_allclose(table["adjusted_sd"], result.fit.seasonally_adjusted().sd, rtol=1e-3)
    assert table["irregular"].median() == pytest.approx(1, abs=0.003)


def test_a_one_sided_value_is_the_last_of_the_data_so_far():
    y, _ = quarters()
    result = nm.seasonal_adjustment(y)
    so_far = result.fit.model.smooth(y[:40]).components["seasonal"]
    assert result.one_sided.mean.iloc[39] == pytest.approx((y[:40] - so_far.mean).iloc[-1])
    assert result.one_sided.sd.iloc[39] == pytest.approx(so_far.sd.iloc[-1])
    assert np.isnan(result.one_sided.mean.iloc[0])
    assert result.revisions.iloc[-1] == pytest.approx(0, abs=1e-9)


def test_a_known_season_is_found_despite_a_shift_and_a_gap():
    y, season = quarters()
    y.iloc[30:] += 12
    y.iloc[10] = np.nan
    result = nm.seasonal_adjustment(y)
    assert result.transform is None
    assert result.outliers[["time", "kind"]].to_numpy().tolist() == [[y.index[30], "break"]]
    assert (abs(result.factors.mean - season) < 4 * result.factors.sd).all()
    assert result.trend.mean.diff().iloc[30] == pytest.approx(12, abs=3)
    assert result.adjusted.mean.isna().equals(y.isna())
    plain = nm.seasonal_adjustment(y.to_numpy() * 1e6, period=4)
    assert_allclose(plain.factors.mean, 1e6 * result.factors.mean, rtol=1e-3)


def test_totals_match_in_whole_years():
    for y, whole in ((PASSENGERS[3:-2], slice(1, -1)), (quarters(58)[0], slice(1, None))):
        adjusted = nm.seasonal_adjustment(y, totals=True).adjusted.mean
        gaps = (adjusted - y).groupby(y.index.year).sum()
        assert_allclose(gaps.iloc[whole], 0, atol=1e-7)
        assert abs(gaps.iloc[0]) > 0.1


def test_it_draws_four_panels(result):
    assert len(result.plot().axes) == 4


def test_data_with_no_season_bring_a_warning():
    with pytest.warns(nm.NilometerWarning, match="no seasonality"):
        nm.seasonal_adjustment(np.random.default_rng(1).standard_normal(80).cumsum(), period=4)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (PASSENGERS[:30], {}, "needs 3 cycles of 12 steps"),
        (nm.datasets.load("nile")["flow"], {}, "no seasonal period"),
        (PASSENGERS - 200, {"transform": "log"}, "above zero"),
        (PASSENGERS, {"transform": "sqrt"}, "transform must be"),
        (PASSENGERS * 0, {}, "nothing to adjust"),
        (nm.datasets.load("seatbelts"), {}, "takes one series"),
    ],
)
def test_what_it_refuses(y, options, message):
    with pytest.raises(ValueError, match=message):
        nm.seasonal_adjustment(y, **options)


def test_working_days_have_a_weekly_season():
    days = pd.bdate_range("2020", periods=150)
    y = pd.Series(np.random.default_rng(1).normal(0, 0.5, 150) + 3.0 * days.day_of_week, days)
    assert_allclose(nm.seasonal_adjustment(y).factors.mean, 3.0 * days.day_of_week - 6, atol=0.5)


@pytest.mark.parametrize("transform", ["log", "none"])
def test_a_shop_that_is_closed_at_weekends_keeps_its_level(transform):
    days, rng = pd.date_range("2024-01-01", periods=140), np.random.default_rng(1)
    factors = np.resize([0.8, 0.9, 1.0, 1.1, 1.2, np.nan, np.nan], 140)
    y = pd.Series(100 * factors + rng.standard_normal(140), days)
    result = nm.seasonal_adjustment(y, transform=transform)
    assert_allclose(result.adjusted.mean.mean(), y.mean(), rtol=1e-3)
    assert_allclose(result.trend.mean, 100, atol=1)
    ratios = result.factors.mean if result.transform else 1 + result.factors.mean / 100
    assert_allclose(ratios, factors, atol=0.01)
    assert result.adjusted.sd.max() < 1
    assert result.tests["p_value"]["data", "F"] < 1e-6


def test_hours_with_zeros_are_adjusted_without_logs():
    hours, rng = pd.date_range("2024-01-01", periods=24 * 40, freq="h"), np.random.default_rng(1)
    days = np.exp(0.3 * rng.standard_normal(40).cumsum()).repeat(24)
    y = pd.Series(days * rng.gamma(50, size=len(hours)) * (hours.hour > 5), hours)
    result = nm.seasonal_adjustment(y, period=24)
    assert result.transform is None
    assert_allclose(result.adjusted.mean.mean(), y.mean(), rtol=0.01)


def test_a_yearly_wave_in_daily_data_counts_as_seasonality():
    days, rng = pd.date_range("2015-01-01", periods=1100), np.random.default_rng(1)
    y = pd.Series(10 * np.sin(np.arange(1100) * 2 * np.pi / 365.25) + rng.normal(0, 3, 1100), days)
    result = nm.seasonal_adjustment(y)
    assert "show no seasonality" not in " ".join(result.summary().split())
    p_values = result.tests["p_value"]
    assert p_values["data", "F 365.25"] < 1e-6 < 0.01 < p_values["adjusted", "F 365.25"]


@pytest.mark.parametrize("name", ["calendar", "outliers", "totals"])
def test_a_switch_must_be_true_or_false(name):
    with pytest.raises(TypeError, match=f"{name} must be True or False"):
        nm.seasonal_adjustment(PASSENGERS, **{name: "no"})


@pytest.mark.parametrize("name", ["constant", "time", "march", "month", "twice"])
def test_a_regressor_that_repeats_other_parts_changes_nothing(name):
    y = nm.datasets.load("airline")["passengers"]
    X = pd.DataFrame({"z": np.random.default_rng(0).normal(size=len(y))}, y.index)
    month = pd.Categorical(y.index.month)
    more = {"constant": 5.0, "time": np.arange(144.0), "march": month == 3, "month": month}
    with pytest.warns(nm.NilometerWarning, match=f"left out: {name}"):
        found = nm.seasonal_adjustment(y, X=X.assign(**{name: more.get(name, 2 * X["z"])}))
    right = nm.seasonal_adjustment(y, X=X)
    for part in ("trend", "adjusted"):
        np.testing.assert_allclose(getattr(found, part).mean, getattr(right, part).mean, rtol=1e-8)


def test_the_trend_does_not_depend_on_where_a_regressor_has_its_zero():
    belts = nm.datasets.load("seatbelts")
    y, X = belts["drivers"], np.log(belts["kms"])
    found, right = (nm.seasonal_adjustment(y, X=x).trend.mean for x in (X, X - X.mean()))
    assert_allclose(found, right, rtol=1e-4)


def test_a_regressor_that_nearly_repeats_the_trend_brings_a_warning():
    y = nm.datasets.load("seatbelts")["drivers"]
    days = pd.Series(y.index.days_in_month, y.index).cumsum()
    with pytest.warns(nm.NilometerWarning, match="trend can hardly be told"):
        nm.seasonal_adjustment(y, X=days)
