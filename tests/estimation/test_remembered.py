"""Equal models share their matrices and tapes between fits, and no result may show it."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import InitVar, dataclass

import numpy as np
import pandas as pd
import pytest

import nilometer as nm
from nilometer.estimation.space import Space
from nilometer.models.structural import remembered
from nilometer.numerics.batches import NO_ERRORS

DRIVERS = np.log(nm.datasets.load("seatbelts")["drivers"].to_numpy())
EXACT = nm.Gaussian(0)
MODELS = [
    nm.Model(nm.Level(), nm.Seasonal(12)),
    nm.Model(nm.Trend(), nm.Seasonal(12, harmonics=2), family=nm.Gaussian(0.003)),
    nm.Model(nm.SmoothTrend(), nm.Cycle()),
    nm.Model(nm.GeneralizedRandomWalk(), nm.WhiteNoise(), family=EXACT),
    nm.Model(nm.AR1()),
    nm.Model(nm.ARIMA(1, 1, 1, seasonal=(0, 1, 1, 12)), family=EXACT),
    nm.Model(nm.ARMA(ar=[None, 0.1]), family=EXACT),
    nm.Model(nm.Level(), nm.AR1(), correlated=[("level", "ar1")]),
    nm.Model(nm.SmoothTrend(), continuous=True),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model._title())
pytestmark = pytest.mark.filterwarnings("ignore::nilometer.ConvergenceWarning")


def outcome(model, y):
    fit = model.fit(y)
    return fit.loglik.value, *fit.params, *fit.standard_errors, fit.convergence


def other_series(k):
    y = 1e3**k * DRIVERS[: 192 - 31 * k][::-1].copy()
    y[5 :: 7 + k] = np.nan
    return y


@each_model
def test_a_fit_does_not_depend_on_the_fits_before_it(model):
    remembered._shared.cache_clear()
    first = outcome(model, DRIVERS)
    remembered._shared.cache_clear()
    for k in (1, 2):
        model.fit(other_series(k))
    assert outcome(model, DRIVERS) == first


@each_model
def test_a_kept_tape_gives_the_likelihood_of_other_data_on_other_scales(model):
    model.fit(DRIVERS)
    shared = model._stand_in(data := model._observe(other_series(1)))
    starts = shared._starts(data, nm.Kalman())
    space = Space(shared._parameters, starts.scales, starts.shares)
    compiled = shared._aids(data, nm.Kalman(), starts).derivatives.compiled(space, 1)
    first = space.coordinates(starts.candidates[0])
    points = first + np.random.default_rng(0).normal(0, 0.3, (20, len(first)))
    points = points[[space.admits(space.values(x)) for x in points.tolist()]]
    compiled.function(compiled.table, points, found := np.empty((len(points), 2)), NO_ERRORS)
    right = [model.loglik(data, params=space.named(x)).value for x in points.tolist()]
    np.testing.assert_allclose(found[:, 0], right, rtol=1e-9)


@each_model
def test_the_maximum_is_that_of_a_model_that_shares_nothing(model, monkeypatch):
    fit = model.fit(DRIVERS)
    assert fit.loglik == fit.model.loglik(DRIVERS)
    monkeypatch.setattr(remembered, "_LONGEST", 0)
    assert model.fit(DRIVERS).loglik.value == pytest.approx(fit.loglik.value, abs=1e-5)


def test_restrictions_of_one_model_do_not_disturb_each_other():
    for ratio in (100, 1600, 100):
        text = f"trend.variance = noise.variance / {ratio}"
        fit = nm.Model(nm.SmoothTrend()).restrict(text).fit(DRIVERS)
        # With the ratio known, the estimate is the mean square of the standardised errors.
        unit = nm.Model(nm.SmoothTrend(1 / ratio), family=nm.Gaussian(1.0))
        right = np.nanmean(unit.residuals(DRIVERS) ** 2)
        assert fit.params["noise.variance"] == pytest.approx(right, rel=1e-5)


def test_the_times_of_one_series_do_not_reach_the_next():
    model, y = nm.Model(nm.Level(), continuous=True), pd.Series(DRIVERS[::3])
    each, tenth = (model.fit(y.set_axis(y.index * gap)).params.iloc[0] for gap in (1, 10))
    assert tenth == pytest.approx(each / 10, rel=1e-4)


def test_a_fixed_value_is_checked_against_the_ranges_of_continuous_time():
    with pytest.raises(ValueError, match="phi"):
        nm.Model(nm.AR1(), continuous=True).with_params({"ar1.phi": -0.5})


@pytest.mark.parametrize("more", [(), (nm.Intervention("1983-02"),)], ids=["plain", "dated"])
def test_a_shared_model_keeps_the_term_of_the_marginal_likelihood(more):
    y = np.log(nm.datasets.load("seatbelts")["drivers"])
    model = nm.Model(nm.GeneralizedRandomWalk(beta=None), *more)
    shared = model._stand_in(data := model._observe(y))
    assert shared is not model
    assert shared._aids(data, nm.Kalman(), shared._starts(data, nm.Kalman())).term is not None


def test_threads_that_fit_equal_models_do_not_disturb_each_other():
    series = [other_series(k % 4) for k in range(24)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda y: outcome(MODELS[0], y), series))
    assert found == [outcome(MODELS[0], y) for y in series]


def test_the_fitted_model_is_made_from_the_one_that_was_given():
    periods = [nm.Model(nm.Seasonal(p)).fit(DRIVERS).model.components[0].period for p in (4, 4.0)]
    assert [*map(type, periods)] == [int, float]


def test_seasons_that_follow_a_calendar_use_no_tape_of_plain_steps():
    days = pd.bdate_range("2024-01-01", periods=200).delete([17, 58, 59, 120])
    y = pd.Series(np.random.default_rng(0).normal(days.day_of_week, 0.1), days)
    model = nm.Model(nm.Level(), nm.Seasonal(5))
    model.fit(y.to_numpy())
    assert model.fit(y).params["noise.variance"] == pytest.approx(0.01, rel=0.4)


def test_a_component_of_ones_own_is_recorded_anew():
    root = [0.0]

    @dataclass(frozen=True)
    class Decay(nm.Component):
        variance: float | None = nm.parameter(nm.Interval(0, closed=True))

        def states(self):
            return [""]

        def fill(self, block, variance):
            block.T[0, 0], block.Q[0, 0] = root[0], variance

    nm.Model(Decay()).fit(DRIVERS)
    root[0] = 1.0
    found, right = (nm.Model(part).fit(DRIVERS).params for part in (Decay(), nm.Level()))
    np.testing.assert_allclose(found, right, rtol=1e-3)


def test_a_fitted_component_keeps_an_argument_that_is_no_field():
    @dataclass(frozen=True)
    class Scaled(nm.Level):
        factor: InitVar[float] = 1.0

        def __post_init__(self, factor):
            object.__setattr__(self, "factor", factor)
            super().__post_init__()

    assert nm.Model(Scaled(factor=100.0)).fit(DRIVERS).model.components[0].factor == 100


def test_a_long_series_is_not_kept():
    fit = nm.Model(nm.Level()).fit(np.random.default_rng(0).normal(size=20_000).cumsum())
    values = weakref.ref(fit._data.values)
    del fit
    gc.collect()
    assert values() is None
