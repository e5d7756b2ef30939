"""A plain vector skips the checks on its way to the filter, and must be none the worse for it."""

import numpy as np
import pandas as pd
import pytest

import nilometer as nm

MODELS = [
    nm.Model(nm.AR1(0.1, 0.8, 0.5), family=nm.Gaussian(2.0)),
    nm.Model(nm.Level(0.1), nm.Seasonal(4, 0.01), family=nm.Gaussian(1.0)),
    nm.LinearGaussian(Z=1.5, H=2.0, T=0.8, R=0.7, Q=0.5, c=0.3, d=0.1),
]
Y = pd.Series(np.random.default_rng(1).normal(size=30), pd.date_range("2000", periods=30))


@pytest.mark.parametrize("model", MODELS)
def test_every_form_of_the_data_gives_the_checked_result(model):
    expected = model.loglik(Y.to_list()).value
    for y in (Y, Y.to_numpy(), Y.to_numpy(copy=True), Y.repeat(2).to_numpy()[::2], Y.to_frame()):
        assert model.loglik(y).value == expected


@pytest.mark.parametrize("model", MODELS)
def test_bad_data_are_refused_after_good(model):
    model.loglik(Y)
    with pytest.raises(ValueError, match="dates of y must increase"):
        model.loglik(Y[::-1])
    with pytest.raises(ValueError, match="not be empty"):
        model.loglik(np.empty(0))
    for t in (0, 1, 2, 29):
        with pytest.raises(ValueError, match=f"infinite at time step {t}"):
            model.loglik(np.where(np.arange(30) == t, np.inf, Y))


@pytest.mark.parametrize("start", [{}, {"diffuse": True}, {"a1": 1.0, "P1": 3.0}])
def test_numbers_make_the_same_system_as_arrays(start):
    numbers = {"Z": 1.5, "H": 2.0, "T": 0.8, "R": 0.7, "Q": 0.5, "c": 0.3, "d": 0.1}
    arrays = {name: np.array([value]) for name, value in numbers.items()}
    one, other = nm.LinearGaussian(**numbers, **start), nm.LinearGaussian(**arrays, **start)
    for name in (*numbers, "a1", "P1", "diffuse", "stationary"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), strict=True)


@pytest.mark.parametrize("model", MODELS[:2])
def test_parameters_and_gaps_give_the_checked_result(model):
    model.loglik(Y)
    y, params = np.where(np.arange(30) == 4, np.nan, Y), {"noise.variance": 3.0}
    assert model.loglik(y, params=params).value == model.loglik(list(y), params=params).value
    with pytest.raises(ValueError, match="must lie in"):
        model.loglik(y, params={"noise.variance": -1.0})


@pytest.mark.parametrize("parts", [[nm.Level(1.0)], [nm.Level(1.0), nm.Seasonal(3, 0.1)]])
def test_an_infinity_that_only_settles_a_diffuse_state_is_refused(parts):
    model = nm.Model(*parts, family=nm.Gaussian(1.0))
    model.loglik(np.ones(3))
    with pytest.raises(ValueError, match="infinite at time step 2"):
        model.loglik(np.array([np.nan, np.nan, np.inf]))
