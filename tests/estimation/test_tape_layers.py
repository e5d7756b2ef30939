"""Each layer of a model can go on a tape, and is then the same function as in Python."""

import math
from functools import partial

import numpy as np
import pandas as pd
import pytest

import nilometer as nm
from nilometer.estimation.objective import Objective
from nilometer.estimation.space import Space
from nilometer.methods.linear.likelihoods import taped
from nilometer.methods.linear.routes import sums
from nilometer.models.restricted_fit import _Reduced
from nilometer.models.structural.candidates import _Sums
from nilometer.models.structural.recorded import Recorded
from nilometer.numerics.lanes import WIDTH, aligned

RNG, N = np.random.default_rng(0), 48
MONTHS = pd.period_range("2000-01", periods=N, freq="M")
X = pd.DataFrame(RNG.normal(size=(N, 2)), MONTHS, ["u", "v"])
PAIR = X.cumsum().set_axis(["a", "b"], axis=1) + RNG.normal(size=(N, 2))
Y = PAIR["a"]
QUARTERS = Y.where(MONTHS.month % 3 == 0)
UNEVEN = Y.set_axis(np.r_[0, RNG.choice([0, 0.5, 1, 3], N - 1).cumsum() + 1])
WHOLE = Y.set_axis(RNG.integers(1, 4, N).cumsum())
AR, EXACT = nm.AR1(), nm.Gaussian(0)


def scalar(a, b, q, h):
    return nm.LinearGaussian(Z=b, T=a, Q=q, H=h, C={"v": a * b}, D=[[b, 1]], lags=[a / 2, 0.1])


def drifting(a, b, q, h):
    return nm.LinearGaussian(Z=1, T=1, Q=q, H=h, C={"v": b}, lags=[a / 2, 0.1], diffuse=True)


def pair(a, b, q, h):
    root, Z = np.array([[q, 0], [a, h]]), [[1, np.exp(-a)], [np.arctan(b), 1]]
    H, T = [[h, b / 2], [b / 2, 1]], np.diag([1, a])
    return nm.LinearGaussian(Z=Z, H=H, T=T, Q=root @ root.T, c=[b, 0], diffuse=[True, False])


def timed(a, b, q, h):
    H, P1 = h * np.exp(a * X["u"].to_numpy()), q * np.ones((2, 2))
    return nm.LinearGaussian(Z=[1, np.tan(b)], H=H, T=np.cosh(a) / 2, Q=q, a1=b, P1=P1)


def oscillator(a, b, q, h):
    drift = [[0, 1], [-(b**2), -a]]
    return nm.LinearSDE(Z=[1, 0], H=h, drift=drift, diffusion=np.diag([0, q]), constant=[0, b])


def pushed(a, b, q, h):
    return nm.LinearSDE(Z=1, H=h, drift=-a, diffusion=q, D=b, C=a, a1=0, P1=1)


def own(function, **options):
    start = {"a": 0.5, "b": 0.5, "q": 0.5, "h": 0.5}
    return nm.MatrixModel(function, list(start), start, **options)


TRIPLE = [("level", "ar1"), ("level", "white_noise"), ("ar1", "white_noise")]
CASES = {
    "ties and a wall": (
        nm.Model(nm.Level(), nm.ARMA(2), nm.Regression(X)).restrict(
            "noise.variance = level.variance / 2", "arma.ar1 + arma.ar2 <= 0.6", "u = v"
        ),
        Y,
    ),
    "correlated": (nm.Model(nm.Level(), AR, nm.WhiteNoise(), family=EXACT, correlated=TRIPLE), Y),
    "continuous": (nm.Model(nm.Trend(), AR, nm.Cycle(), continuous=True), UNEVEN),
    "continuous with a mean": (nm.Model(AR, nm.WhiteNoise(), continuous=True), UNEVEN),
    "continuous waves": (nm.Model(nm.Level(), nm.Seasonal(4, harmonics=2), continuous=True), WHOLE),
    "continuous and correlated": (
        nm.Model(nm.Level(), AR, correlated=TRIPLE[:1], continuous=True),
        UNEVEN,
    ),
    "regressors": (
        nm.Model(nm.Trend(), nm.Regression(X, variance=None), nm.Intervention("2000-09")),
        Y,
    ),
    "a late start": (nm.Model(nm.Level(), AR, P1=4.0), Y.where(np.arange(N) > 1)),
    "ties without regressors": (
        nm.Model(nm.Level(), nm.ARMA(2)).restrict(
            "noise.variance = level.variance / 2", "arma.ar1 + arma.ar2 <= 0.6"
        ),
        Y,
    ),
    "quarters": (nm.Model(AR, nm.Regression(X), totals=nm.Total("Q", "mean")), QUARTERS),
    "differences of sums": (
        nm.Model(nm.ARIMA(1, 1, 0), family=EXACT, totals=nm.Total(3)),
        QUARTERS,
    ),
    "weights in continuous time": (
        nm.Model(nm.Level(), AR, totals=nm.Total(2, [0.7, 0.3]), continuous=True),
        WHOLE.where(np.arange(N) % 2 == 1),
    ),
    "a total beside a series": (
        nm.Model(nm.Level(), totals={"a": nm.Total("Q")}),
        PAIR.assign(a=QUARTERS),
    ),
    "inputs and lags": (own(scalar, inputs=X), Y),
    "lags across gaps": (own(drifting, inputs=X), Y.mask(np.arange(len(Y)) % 9 == 5)),
    "two series": (own(pair), PAIR),
    "matrices over time": (own(timed), Y),
    "drift and diffusion": (own(oscillator, continuous=True), UNEVEN),
    "drift and inputs": (own(pushed, inputs=X["u"].to_numpy(), continuous=True), UNEVEN),
}


def objective_of(model, y, searches=1):
    data = model._observe(y)
    model, method = model._bound(data), nm.Kalman(marginal=False)
    if model.restrictions:
        ties, plain = model._apart
        model = _Reduced(plain, ties, plain._starts(data, method))
    starts = model._starts(data, method)
    aids = model._aids(data, method, starts)
    space = Space(model._parameters, starts.scales, starts.shares)
    loglik = model._objective(data, aids.method, 0)
    objective = Objective(loglik, space, 0.0, aids.derivatives, searches)
    objective(first := space.coordinates(starts.candidates[0]))
    return objective, first


@pytest.mark.parametrize("lanes", [1, WIDTH], ids=["one by one", "in lanes"])
@pytest.mark.parametrize("name", CASES)
def test_a_tape_gives_the_likelihood_or_declines(name, lanes, monkeypatch):
    monkeypatch.setattr(taped, "_WORTH_LANES", 0 if lanes > 1 else math.inf)
    objective, first = objective_of(*CASES[name])
    points = first + np.random.default_rng(1).normal(0, 0.7, (40, len(first)))
    compiled, values = objective._compiled, np.empty((len(points), 2))
    errors = aligned(len(points), 2 * math.prod(compiled.shape))
    compiled.function(compiled.table, points, values, errors)
    assert compiled.lanes == lanes
    plain = np.array([objective._in_python(x) for x in points.tolist()])
    taken = ~np.isnan(values[:, 0])
    np.testing.assert_allclose(values[taken, 0], plain[taken], rtol=1e-8)
    assert taken.sum() > 0.8 * np.isfinite(plain).sum() > 5


def test_starts_are_scored_alike_on_a_tape():
    model = nm.Model(nm.Level(), nm.Cycle(), totals=nm.Total("Q"))
    data = model._observe(QUARTERS)
    scored = _Sums(recorded := Recorded(model, data, data), data, QUARTERS.count(), 12)
    rows = np.random.default_rng(2).uniform([0, 3, 0, 0, 0], [2, 20, 1, 2, 2], (20, 5)).tolist()
    right = [sums(scored._system(values), data.values) for values in rows]
    np.testing.assert_allclose(scored(rows), right, rtol=1e-9)
    assert recorded.by_values(1) is not None


SHARED, MEMORY = np.zeros((1, 1)), {}


def in_shared_array(phi):
    SHARED[0, 0] = phi
    return SHARED


def remembered(phi):
    if MEMORY.get("phi") != phi:
        MEMORY.update(phi=phi, T=1 * phi)
    return MEMORY["T"]


def from_last_answer(phi):
    MEMORY["root"] = root = MEMORY.get("root", 0.0) + 1.0 * (phi - MEMORY.get("root", 0.0))
    return root


def forgiving(phi):
    try:
        return math.sin(math.asin(phi))
    except TypeError:
        return 0.5


def by_type(phi):
    return phi if isinstance(phi, float) else 0.5


def autoregression(T, phi):
    return nm.LinearGaussian(Z=1, H=1, T=T(phi), Q=1 + phi)


@pytest.mark.parametrize("T", [in_shared_array, remembered, from_last_answer, forgiving, by_type])
def test_a_function_that_is_not_pure_gives_the_same_fit(T):
    def model(T):
        parameters = [("phi", None, nm.Interval(-1, 1))]
        return nm.MatrixModel(partial(autoregression, T), parameters, {"phi": 0.5})

    MEMORY.clear()
    fit, pure = model(T).fit(Y), model(lambda phi: phi).fit(Y)
    assert fit.params["phi"] == pytest.approx(pure.params["phi"], abs=1e-5)
    assert fit.smooth().mean.to_numpy() == pytest.approx(pure.smooth().mean.to_numpy(), abs=1e-3)
