"""Systems that depend on parameters."""

import pickle

import numpy as np
import pytest

import nilometer as nm

VARIANCE = nm.Interval(0, closed=True)


def constant(mean, variance):
    return nm.LinearGaussian(Z=0, H=variance, T=0, Q=0, c=mean)


def level(noise, shock):
    return nm.LinearGaussian(Z=1, H=noise, T=1, Q=shock, diffuse=True, names=["level"])


def autoregression(phi):
    return nm.LinearGaussian(Z=1, T=phi, Q=1)


LEVEL = nm.MatrixModel(level, [("noise", None, VARIANCE), ("shock", None, VARIANCE)])


def test_a_sample_gives_its_mean_and_variance():
    y = np.random.default_rng(0).normal(3, 2, 200)
    fit = nm.MatrixModel(constant, ["mean", nm.Parameter("variance", domain=VARIANCE)]).fit(y)
    np.testing.assert_allclose(fit.params, [y.mean(), y.var()], rtol=1e-5)
    np.testing.assert_allclose(fit.standard_errors, [y.std() / 200**0.5, y.var() / 10], rtol=1e-3)


@pytest.mark.parametrize("start", [None, {"noise": 1e4, "shock": 1e3}])
def test_the_nile_gives_durbin_and_koopmans_estimates(start):
    fit = nm.MatrixModel(level, LEVEL.parameters, start).fit(nm.datasets.load("nile")["flow"])
    np.testing.assert_allclose(fit.params, [15099, 1469.1], rtol=2e-4)
    assert list(fit.smooth().mean) == ["level"] and "shock" in str(fit.summary())
    assert pickle.loads(pickle.dumps(fit.model)).system().Q.item() == fit.params["shock"]


def test_every_verb_is_that_of_the_system():
    y, params = np.array([3.0, 1.0, np.nan, 1.0, 5.0]), {"noise": 2.0, "shock": 0.5}
    for verb in (
        lambda model, **given: model.loglik(y, **given).value,
        lambda model, **given: model.smooth(y, **given).cov,
        lambda model, **given: model.forecast(y, 2, **given).upper,
        lambda model, **given: model.sample_states(y, 3, **given),
        lambda model, **given: model.smooth_disturbances(y, **given).state,
        lambda model, **given: model.simulate(4, **given).y,
        lambda model, **given: model.steady_state(**given).K,
    ):
        np.testing.assert_array_equal(verb(LEVEL, params=params), verb(level(**params)))
        np.testing.assert_array_equal(verb(LEVEL.with_params(params)), verb(level(**params)))


def test_a_search_stays_where_the_function_works():
    y = autoregression(0.995).simulate(300, seed=1).y
    grid = np.linspace(0.95, 0.9999, 500)
    best = grid[np.argmax([autoregression(phi).loglik(y).value for phi in grid])]
    assert nm.MatrixModel(autoregression, ["phi"]).fit(y).params["phi"] == pytest.approx(
        best, abs=2e-4
    )


def test_the_function_is_called_only_with_values_that_were_given():
    model = nm.MatrixModel(lambda scale: level(1 / scale, 1.0), ["scale"])
    assert model.smooth([1.0, 3.0], params={"scale": 1.0}).names == ("level",)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LEVEL.loglik([1.0]), "no value for noise, shock"),
        (lambda: LEVEL.loglik([1.0], params={"noise": -1.0, "shock": 1.0}), "noise must lie in"),
        (lambda: LEVEL.loglik([1.0], params={"noise": np.nan, "shock": 1.0}), "noise must lie in"),
        (lambda: LEVEL.loglik([1.0], params={"noise": "1", "shock": 1.0}), "must be a number"),
        (lambda: LEVEL.loglik([1.0], params={"noise": 1, "shock": 1, "x": 1}), "no parameter 'x'"),
        (lambda: LEVEL.fit(np.ones((9, 2))), "y has 2 series"),
        (lambda: nm.MatrixModel(level, ["noise", "noise"]), "a name of its own"),
        (lambda: nm.MatrixModel(level, ["noise"], {"shock": 1}), "no parameter 'shock'"),
        (lambda: nm.MatrixModel(level(1, 1), ["noise"]), "function must be a function"),
        (lambda: nm.MatrixModel(dict, ["a"]).fit([1.0, 2.0]), "must return a LinearGaussian"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_standard_deviations_need_no_start():
    def level(noise, step):
        return nm.LinearGaussian(Z=1, H=noise**2, T=1, Q=step**2, diffuse=True)

    flow = nm.datasets.load("nile")["flow"]
    fit, right = nm.MatrixModel(level, ["noise", "step"]).fit(flow), nm.Model(nm.Level()).fit(flow)
    assert fit.loglik.value == pytest.approx(right.loglik.value, abs=1e-5)
