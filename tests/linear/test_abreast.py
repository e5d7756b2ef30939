"""The filter of eight points at once gives dense algebra's likelihood, or declines."""

import os
import subprocess
import sys

import numpy as np
import pytest

import nilometer as nm
from dense_gaussian import Dense
from linear_systems import KINDS, case
from nilometer.estimation.space import Space
from nilometer.methods.linear.filters.filtering import terms_and_residuals, univariate_errors
from nilometer.methods.linear.likelihoods.taped import _ABREAST, Taped
from nilometer.methods.linear.likelihoods.unrolled import abreast
from nilometer.numerics.lanes import WIDTH, aligned
from nilometer.numerics.tape import Tape

SEEDS = range(2)
# Factors on Q and H. They are powers of two, so that what is singular stays so.
POINTS = np.array([[1.0, 1.0], [4.0, 0.5], [0.25, 2.0]])
USUAL = ["general", "scalar", "time_varying", "first_missing", "mixed_start", "late_regressor"]


def evaluated(compiled, y, points):
    """The log-likelihoods and the errors, with no other route to take a point that is declined."""
    values, errors = np.full((len(points), 2), np.nan), aligned(len(points), 2 * y.size)
    if compiled.lanes == WIDTH:
        abreast.evaluate(compiled.table[_ABREAST:], points, values, errors, 1.0)
    return values[:, 0], errors[:, : 2 * y.size].reshape(len(points), *y.shape, 2)


def in_lanes(system, y, changes, points=POINTS):
    """`changes` maps a point's values to some of the matrices."""
    with (tape := Tape(points[0].tolist())):
        taped = Taped(system._replace(**changes(*tape.inputs)), y)
    return evaluated(taped.compiled(tape, 10**9), y, points)


def with_factors(model, y, points=POINTS):
    system = nm.LinearGaussian(**model)._system
    Q, H = system.Q.astype(object), system.H.astype(object)
    return system, *in_lanes(system, y, lambda q, h: {"Q": Q * q, "H": H * h}, points)


@pytest.mark.parametrize("kind", KINDS)
def test_hard_systems(kind):
    for model, y in (case(kind, seed) for seed in SEEDS):
        for (q, h), loglik in zip(POINTS, with_factors(model, y)[1], strict=True):
            if kind in USUAL or not np.isnan(loglik):
                right = Dense(model | {"Q": q * model["Q"], "H": h * model["H"]}, y).loglik
                assert loglik == pytest.approx(right, rel=1e-6 if kind == "shifted" else 1e-8)


@pytest.mark.parametrize("count", [3, WIDTH])
def test_the_errors_are_the_usual_filters(count):
    model, y = case("mixed_start", 0)
    points = np.exp(np.random.default_rng(0).normal(size=(count, 2)))
    system, _, errors = with_factors(model, y, points)
    for (q, h), found in zip(points, errors, strict=True):
        usual = univariate_errors(system._replace(Q=q * system.Q, H=h * system.H), y)
        right = usual[:, :2] * (1 - usual[:, 2:])
        np.testing.assert_allclose(found, right.transpose(0, 2, 1), rtol=1e-9)


def test_each_lane_is_declined_by_itself():
    y = np.random.default_rng(0).normal(size=(30, 1))
    model = {"Z": [1, 1], "H": 1, "T": np.diag([1, 0.5]), "Q": 1, "diffuse": [True, False]}

    def changes(z, phi):
        T = np.array([[[1.0, 0.0], [0.0, phi]]], object)
        return {"Z": np.array([[[z, 1.0]]], object), "T": T}

    # The level is not seen; the other state is explosive; its variance cancels.
    points = np.array([[1, 0.5], [0, 0.5], [1, 1.1], [1, 1 - 1e-9], [2, -0.9]])
    found = in_lanes(nm.LinearGaussian(**model)._system, y, changes, points)[0]
    assert np.isnan(found[1:4]).all()
    other = nm.LinearGaussian(**model | {"Z": [2, 1], "T": np.diag([1, -0.9])})
    assert found[4] == pytest.approx(other.loglik(y).value, rel=1e-12)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_the_product_of_the_variances_stays_in_range(unit):
    y = unit * np.random.default_rng(0).normal(size=(500, 1))
    model = {"Z": 1, "H": unit**2, "T": 1, "Q": unit**2, "diffuse": True}
    right = nm.LinearGaussian(**model).loglik(y).value
    assert with_factors(model, y)[1][0] == pytest.approx(right, rel=1e-12)


DRIVERS = np.log(nm.datasets.load("seatbelts")["drivers"].to_numpy(float))[:, None]
EXACT = nm.Gaussian(0)


def free(model):
    return sum(value is None for value in model.params.values())


def seasonal_in_lanes(model, y, points):
    space, data = Space(model._parameters, {}), model._observe(y)
    with (tape := Tape(points[0].tolist())):
        values = space.rescaled(space.scales).values(tape.inputs)
        taped = Taped(model._problem(data, values).system, y)
    return space, *evaluated(taped.compiled(tape, 10**9), y, points)


@pytest.mark.parametrize(
    "model",
    [
        nm.Model(nm.ARIMA(2, 1, 2, seasonal=(1, 1, 1, 12)), family=EXACT),
        nm.Model(nm.ARIMA(1, 0, 0, mean=None, seasonal=(1, 0, 0, 12))),
        nm.Model(nm.ARIMA(0, 2, 1, mean=None, seasonal=(0, 1, 2, 4)), family=EXACT),
        nm.Model(nm.Level(), nm.Seasonal(12)),
        nm.Model(nm.Trend(), nm.Seasonal(7), nm.ARMA(2, 1), correlated=[("seasonal", "arma")]),
    ],
    ids=lambda model: model._title(),
)
def test_long_seasonals_go_by_their_differences(model):
    points = np.random.default_rng(0).normal(0.3, 0.6, (WIDTH, free(model)))
    space, logliks, errors = seasonal_in_lanes(model, DRIVERS, points)
    for x, loglik, found in zip(points.tolist(), logliks, errors, strict=True):
        system = model._problem(model._observe(DRIVERS), space.values(x)).system
        usual = univariate_errors(system, DRIVERS)
        assert loglik == pytest.approx(terms_and_residuals(usual)[0].sum(), rel=1e-9)
        right = usual[:, :2] * (1 - usual[:, 2:])
        np.testing.assert_allclose(found, right.transpose(0, 2, 1), rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize(
    "parts",
    [
        (nm.Level(), nm.Seasonal(12), nm.Cycle()),
        (nm.Seasonal(12), nm.AR1(), nm.ARMA(2)),
        (nm.Seasonal(12), nm.Cycle(damping=1)),
        (nm.Level(), nm.Seasonal(12), nm.Regression(np.cos(np.arange(192.0)))),
    ],
    ids=["a cycle", "two autoregressions", "moving diffuse states", "a regressor"],
)
def test_what_the_differences_cannot_serve_is_left_alone(parts):
    model = nm.Model(*parts)
    points = 0.4 + np.arange(free(model))[None] / 9
    assert np.isnan(seasonal_in_lanes(model, DRIVERS, points)[1]).all()


def test_differences_that_lose_their_digits_are_declined():
    """With no noise in the trend or the seasonal, the differences have unit roots."""
    model, y = nm.Model(nm.Trend(), nm.Seasonal(12)), np.tile(DRIVERS, (3, 1))
    logliks = seasonal_in_lanes(model, y, np.array([[1.0, 1, 1, 1], [0, 0, 0, 1]]))[1]
    assert np.isnan(logliks).tolist() == [False, True]


def test_a_program_is_stored_and_a_damaged_one_is_compiled_again(tmp_path):
    code = """
from nilometer.numerics import programs, tape

def doubled():
    print("compiled")
    x, place = tape.Tape([1.0]).inputs[0], (programs.STATE, 0)
    return programs.Recorded(x.tape, [place], [(place, 2 * x)])

assert programs.program(doubled)
"""

    def run():
        variables = os.environ | {"NILOMETER_CACHE": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], env=variables, text=True)

    assert (run(), run()) == ("compiled\n", "")
    (path,) = tmp_path.glob("programs/*")
    path.write_bytes(path.read_bytes()[:-1])
    assert run() == "compiled\n"
