"""`Auto` as users meet it. Its accuracy is measured in benchmarks/competition.py."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import nilometer as nm
from nilometer.forecasting.periods import is_closed

BELTS = nm.datasets.load("seatbelts")
DRIVERS = BELTS["drivers"]


def noise(n, seed=1):
    return np.random.default_rng(seed).standard_normal(n)


@pytest.fixture(scope="module")
def fit():
    return nm.Auto().fit(DRIVERS.drop("1980-05"))


@pytest.mark.parametrize(
    ("index", "periods"),
    [
        (pd.period_range("2000", periods=20, freq="Y"), ()),
        (pd.period_range("2000", periods=20, freq="Q"), (4,)),
        (pd.date_range("2000", periods=17, freq="ME"), ()),
        (pd.date_range("2000", periods=30, freq="MS"), (12,)),
        (pd.date_range("2000", periods=90, freq="W"), (365.25 / 7,)),
        (pd.date_range("2000", periods=90, freq="D"), (7,)),
        (pd.bdate_range("2000", periods=90), (5,)),
        (pd.date_range("2000", periods=260, freq="h", tz="UTC"), (24, 168)),
    ],
)
def test_periods_come_from_the_dates(index, periods):
    assert nm.Auto().fit(pd.Series(noise(len(index)), index)).periods == pytest.approx(periods)


def test_an_array_is_tested_for_the_usual_periods():
    assert nm.Auto().fit(DRIVERS.to_numpy()).periods == (12,)
    assert nm.Auto().fit(noise(200).cumsum()).periods == ()
    assert nm.Auto(period=1).fit(DRIVERS).periods == ()


def test_the_weekdays_keep_their_effects_across_holidays():
    days = pd.bdate_range("2024", periods=150).delete([11, 40, 77, 101, 140])
    y = pd.Series(10.0 * days.day_of_week + 0.1 * noise(len(days)), days)
    forecast = nm.Auto().fit(y).forecast(5).mean
    assert_allclose(forecast, 10.0 * forecast.index.day_of_week, atol=0.5)


def test_a_fractional_period_keeps_its_phase():
    wave = 50 + 10 * np.sin(2 * np.pi * np.arange(460) / 52.18)
    forecast = nm.Auto(period=52.18).fit(wave[:400] + 0.3 * noise(400)).forecast(60)
    assert_allclose(forecast.mean, wave[400:], atol=0.5)


def test_units_do_not_matter(fit):
    ours, other = fit.forecast(6), nm.Auto().fit(fit.data * 1e-6).forecast(6)
    assert_allclose(other.to_frame(), ours.to_frame() * 1e-6, rtol=1e-6)


def test_paths_have_the_quantiles_of_the_forecast(fit):
    forecast, draws = pickle.loads(pickle.dumps(fit.forecast(12, level=0.8))), 10_000
    paths = forecast.sample(draws, seed=1)
    assert forecast.point == "median"
    for bound, p in ((forecast.lower, 0.1), (forecast.mean, 0.5), (forecast.upper, 0.9)):
        assert_allclose(
            (paths < bound.values).mean(axis=0), p, atol=4 * (p * (1 - p) / draws) ** 0.5
        )
    assert_allclose(paths.std(axis=0), forecast.sd, rtol=0.05)


def test_totals_of_a_random_walk_are_as_wide_as_they_should_be():
    total = nm.Auto(period=1).fit(noise(1000).cumsum()).forecast(10).total()
    assert total["sd"].item() == pytest.approx(np.sqrt((np.arange(1, 11) ** 2).sum()), rel=0.2)


def test_it_shows_a_trend_and_a_seasonal(fit):
    states = fit.smooth()
    trend, seasonal = states.components.values()
    known = nm.Model(nm.Level(), nm.Seasonal(12)).fit(fit.data).smooth().components
    assert (trend.mean - known["level"].mean).abs().mean() < known["level"].sd.mean()
    assert seasonal.mean.corr(known["seasonal"].mean) > 0.95
    assert_allclose(trend.mean + seasonal.mean, states.signal.mean)
    assert fit.seasonally_adjusted().mean.corr(fit.data - seasonal.mean) > 0.99
    assert fit.residuals().std() == pytest.approx(1, abs=0.15)
    assert "Cycles of 12 steps, from the dates" in fit.summary()


def test_it_saves_loads_and_updates(fit, tmp_path):
    fit.save(tmp_path / "auto.json")
    for again in (nm.load_fit(tmp_path / "auto.json"), pickle.loads(pickle.dumps(fit))):
        assert again.summary() == fit.summary()
        assert_array_equal(again.forecast(3).to_frame(), fit.forecast(3).to_frame())
    higher = fit.update([1800.0]).forecast(1).mean
    assert higher.index[0] == pd.Period("1985-02")
    assert higher.item() > fit.forecast(2).mean.iloc[1]
    assert list(fit.update([-5.0]).members.index) == ["levels"]


def test_a_large_effect_is_reported_whole_under_a_transform():
    event = 1.0 * (np.arange(200) % 23 == 5)
    y = 100 * np.exp(np.log(2) * event + 0.03 * noise(200))
    fit = nm.Auto(period=1, X=event).fit(y)
    (estimate, se), scale = fit.coefficients.iloc[0], fit.members.index[0]
    assert scale != "levels" and abs(estimate - 100) < 4 * se < 15


def test_regressors(tmp_path):
    days = pd.date_range("2024", periods=130)
    X = pd.DataFrame({"price": 1e3 * noise(130, 2), "offer": noise(130, 3) > 1}, days)
    signal = 100 + 0.005 * X["price"] + 20 * X["offer"]
    fit = nm.Auto(X=X[:120]).fit(signal[:120] + noise(120))
    found = fit.coefficients
    assert (abs(found["estimate"] - [0.005, 20]) < 4 * found["se"]).all()
    fit.save(tmp_path / "auto.json")
    fit = nm.load_fit(tmp_path / "auto.json").update(signal[120:122], X=X[120:122])
    assert_allclose(fit.forecast(8, X=X[122:]).mean, signal[122:], atol=1.5)
    assert fit.evaluate_forecasts(1, first=112).scores["mae"].item() < 1.5
    with pytest.raises(ValueError, match="X="):
        fit.forecast(2)


@pytest.mark.parametrize("y", [[5.5], [0.0] * 9, [3.3] * 30, [np.nan, -2.0, np.nan, -2.0]])
def test_a_constant_stays(y):
    assert_allclose(nm.Auto().fit(y).forecast(3).mean, np.nanmax(y), atol=1e-9)


def test_a_falling_series_stays_above_zero():
    forecast = nm.Auto().fit(np.linspace(100, 5, 30) + noise(30)).forecast(20)
    assert min(forecast.lower.min(), forecast.sample(200).min()) >= 0


def test_intermittent_demand_gets_its_mean_rate():
    rng = np.random.default_rng(1)
    y = (rng.random(200) < 0.25) * rng.integers(1, 8, 200)
    forecast = nm.Auto().fit(y).forecast(5)
    paths = forecast.sample(5000, seed=1)
    assert forecast.point == "mean"
    assert_allclose(forecast.mean, 1.0, atol=4 * y.std() / 200**0.5)
    assert_allclose(paths.mean(axis=0), forecast.mean, atol=4 * y.std() / 5000**0.5)
    assert set(paths.ravel()) <= set(y)


def test_chance_demands_do_not_return_a_year_later():
    y = 4.0 * (np.random.default_rng(1).random(800) < 0.1)
    rate = nm.Auto(period=(7, 365.25)).fit(y).forecast(100).mean
    assert_allclose(rate, 0.4, atol=4 * y.std() / 100**0.5)
    assert rate.std() < y.std() / 100**0.5


def test_an_outlier_hardly_moves_the_forecast():
    y = 100.5 + noise(60)
    y[-3] = 1000
    assert_allclose(nm.Auto().fit(y).forecast(3).mean, 100.5, atol=1.5)


def test_fit_each_goes_on_past_a_bad_series():
    table = BELTS[["front", "rear"]].assign(empty=np.nan)
    with pytest.warns(nm.NilometerWarning, match="empty"):
        fits = nm.Auto().fit_each(table, errors="skip")
    assert [fit.periods for fit in fits.values()] == [(12,), (12,)]


def test_what_it_cannot_do():
    with pytest.raises(ValueError, match="at least 2"):
        nm.Auto(period=0)
    with pytest.raises(TypeError, match="chooses its own trend"):
        nm.Auto(nm.Level())
    with pytest.raises(ValueError, match="fit_each"):
        nm.Auto().fit(BELTS)
    with pytest.raises(ValueError, match="average of many models"):
        nm.Auto().simulate(5)


def test_a_long_gap_does_not_flatten_a_long_season():
    week = 10 * noise(168, 2)
    y = 100 + np.tile(week, 5) + 0.1 * noise(840)
    y[200:400] = np.nan
    forecast = nm.Auto(period=(24, 168)).fit(y).forecast(168)
    assert abs(forecast.mean - 100 - week).mean() < 0.3


@pytest.mark.parametrize("size", [-12, 12, 300])
def test_an_outlier_in_the_last_value_hardly_moves_the_forecast(fit, size):
    y, before = fit.data.copy(), fit.forecast(1)
    y.iloc[-1] += size * before.sd.item()
    after = nm.Auto().fit(y)
    # It counts as about 5.5² / size standard deviations, of which a model follows under a half.
    assert (
        abs(after.forecast(1).mean - before.mean).item() < (15 / abs(size) + 0.5) * before.sd.item()
    )
    assert "The last value is one of them" in " ".join(after.summary().split())


def test_a_shift_is_followed_once_more_values_confirm_it():
    y = 100 + noise(80).cumsum() + 30 * (np.arange(80) >= 77)
    assert_allclose(nm.Auto(period=1).fit(y).forecast(1).mean, y[-1], atol=3)


def test_an_effect_that_was_never_seen_is_of_the_size_of_the_others():
    X = pd.DataFrame({"seen": np.arange(201) % 30 == 5, "new": np.arange(201) == 200})
    y = 100 + 0.5 * np.arange(200) + noise(200) - 10 * X["seen"][:200]
    fit = nm.Auto(period=1, X=X[:200]).fit(y)
    assert fit.forecast(1, X=X[200:]).sd.item() == pytest.approx(10, rel=0.4)
    assert "no change in regression.new" in fit.summary()


def test_a_period_needs_more_values_than_it_has_seasons():
    fit = nm.Auto(period=24).fit(50 + np.r_[noise(3), np.full(300, np.nan), noise(20, 2)])
    assert fit.periods == ()
    assert (fit.forecast(5).upper < 60).all()


def four_days_a_week(values):
    days = pd.date_range("2023-01-02", periods=len(values))
    return pd.Series(values, days).where(days.day_of_week < 4, 0.0)


@pytest.mark.parametrize("days", [70, 1680])
@pytest.mark.parametrize("kind", ["amounts", "counts"])
def test_closed_days_are_forecast_as_zero(kind, days):
    rng = np.random.default_rng(0)
    values = rng.gamma(20, 50, days) if kind == "amounts" else rng.poisson(15, days)
    forecast = nm.Auto().fit(four_days_a_week(values)).forecast(14)
    largest = np.asarray(forecast.sample(50)).max(axis=0).ravel()
    for part in (forecast.mean, forecast.lower, forecast.upper, forecast.variance, largest):
        assert (np.asarray(part) > 0).tolist() == 2 * ([True] * 4 + [False] * 3)


def test_closed_days_do_not_narrow_the_intervals_of_open_days():
    amounts, rng, cover = stats.gamma(20, scale=50), np.random.default_rng(0), []
    for _ in range(20):
        forecast = nm.Auto().fit(four_days_a_week(amounts.rvs(420, random_state=rng))).forecast(1)
        cover.append(amounts.cdf(forecast.upper.item()) - amounts.cdf(forecast.lower.item()))
    # With the variance of all seven days, the cover would be 0.86.
    assert abs(np.mean(cover) - 0.95) < 4 * stats.sem(cover) < 0.04


def test_a_few_zeros_by_chance_close_no_season():
    y = np.tile([0.0, 1, 0, 2, 0, 1, 1, 0, 0, 1, 0, 1, 0, 2], 3)
    clock = np.arange(len(y))
    assert not is_closed(y, clock, (7.0,), clock).any()
    y = 5.0 * (np.arange(420) % 7 > 0)
    assert is_closed(y, clock := np.arange(420), (7.0,), clock[:7]).tolist() == [True] + [False] * 6
    y[14] = 5.0
    assert not is_closed(y, clock, (7.0,), clock).any()


def test_a_business_that_shuts_each_winter_opens_again():
    days = pd.date_range("2017-01-02", "2022-04-24")
    y = pd.Series(np.random.default_rng(0).normal(100, 10, len(days)), days)
    forecast = nm.Auto().fit(y.where(days.day_of_year.isin(range(120, 285)), 0)).forecast(70)
    assert (forecast.upper[-7:] > 90).all()


def test_a_regressor_can_open_a_day_that_was_always_closed():
    days, rng = pd.date_range("2021-01-04", periods=714), np.random.default_rng(0)
    X = pd.Series(1.0 * (rng.random(714) > 0.1) * (days.day_of_week < 6), days, name="open")
    X.iloc[-1] = 1.0
    mean = nm.Auto(X=X).fit((X * rng.normal(100, 5, 714))[:700]).forecast(14).mean
    assert mean.iloc[6] == 0
    assert mean.iloc[13] == pytest.approx(100, abs=10)
