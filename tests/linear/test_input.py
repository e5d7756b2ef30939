"""Data and matrices in every form, and the messages for those that are wrong."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import nilometer as nm

GOOD = {"Z": np.eye(2), "H": np.eye(2), "T": np.eye(2) / 2, "Q": np.eye(2)}
LEVEL = nm.LinearGaussian(Z=1, H=2, T=1, Q=1, diffuse=True)
Y = np.array([3.0, 1.0, 4.0, 1.0, 5.0, 9.0])
GAPPED = np.where(Y == 4, np.nan, Y)


def frozen(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        (Y.astype(np.int8), Y),
        (Y.astype(np.uint64), Y),
        (Y.astype(np.float32), Y),
        (Y.astype(">f8"), Y),
        (Y > 2, (Y > 2) * 1.0),
        (frozen(Y), Y),
        (np.repeat(Y, 2)[::2], Y),
        (Y[::-1].copy()[::-1], Y),
        (np.column_stack([Y, Y])[:, :1], Y),
        ([3, 1, None, 1, 5, 9], GAPPED),
        (np.ma.masked_equal(Y.astype(int), 4), GAPPED),
        (pd.Series(GAPPED).astype("Int64"), GAPPED),
        (pd.Series(GAPPED).astype("Float32"), GAPPED),
        (pd.Series(GAPPED).astype("double[pyarrow]"), GAPPED),
        (pd.DataFrame({"a": GAPPED}).astype("Int64"), GAPPED),
        (pd.Series([3, 1, pd.NA, 1, 5, 9]), GAPPED),
        ([3, 1, pd.NA, 1, 5, 9], GAPPED),
    ],
)
def test_data_in_any_form(given, plain):
    assert LEVEL.loglik(given).value == LEVEL.loglik(plain).value
    np.testing.assert_array_equal(LEVEL.smooth(given).mean, LEVEL.smooth(plain).mean)


@pytest.mark.parametrize(
    "form", [np.asfortranarray, frozen, np.float32, pd.DataFrame, np.ndarray.tolist]
)
def test_matrices_in_any_form(form):
    model = GOOD | {"Z": np.array([[1.0, 2.0], [0.0, 1.0]]), "T": np.array([[0.5, 0.25], [0, 0.5]])}
    y = Y.reshape(3, 2)
    changed = nm.LinearGaussian(**{name: form(A) for name, A in model.items()})
    assert changed.loglik(form(y)).value == nm.LinearGaussian(**model).loglik(y).value


def test_a_system_keeps_its_own_matrices():
    T, y = np.eye(2) / 2, Y.reshape(3, 2).copy()
    linear = nm.LinearGaussian(**GOOD | {"T": T, "diffuse": [True, False]})
    before = linear.loglik(y).value
    T[:] = 7.0
    with pytest.raises(ValueError, match="read-only"):
        linear.T[0, 0] = 7.0
    with pytest.raises(dataclasses.FrozenInstanceError):
        linear.T = T
    for copy in (linear, pickle.loads(pickle.dumps(linear)), dataclasses.replace(linear)):
        assert copy.loglik(y).value == before
    np.testing.assert_array_equal(y.ravel(), Y)


def test_pandas_in_gives_pandas_out():
    y = pd.DataFrame(Y.reshape(3, 2), pd.period_range("2000-11", periods=3, freq="M"), ["a", "b"])
    linear = nm.LinearGaussian(**GOOD, names=["u", "v"])
    states, forecast = linear.smooth(y), linear.forecast(y, 2)
    assert states.mean.index.equals(y.index) and list(states.mean) == ["u", "v"]
    assert list(forecast.mean.index.astype(str)) == ["2001-02", "2001-03"]
    assert list(forecast.upper) == list(linear.smooth_disturbances(y).observation) == ["a", "b"]
    copy = pickle.loads(pickle.dumps(states))
    pd.testing.assert_frame_equal(copy.to_frame(), states.to_frame())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Z": np.ones((2, 3))}, r"Z must have shape \(2, 2\)"),
        ({"Z": [[1, 0], [1]]}, "Z must be an array of real numbers"),
        ({"Z": np.ones((0, 2))}, "must not be empty"),
        ({"T": np.ones((2, 3))}, "T must have shape"),
        ({"T": np.ones((0, 2, 2))}, "T must have shape"),
        ({"T": [[0.5, np.nan], [0, 0]]}, r"T must be finite, but is nan at position \(0, 1\)"),
        ({"T": np.eye(2) * 1j}, "T must be an array of real numbers"),
        ({"R": np.ones((3, 2))}, "R must have shape"),
        ({"c": np.ones(3)}, "c must have shape"),
        ({"d": np.inf}, "d must be finite"),
        ({"H": None}, "H must be finite"),
        ({"H": "large"}, "H must be an array of real numbers"),
        ({"H": -1.0}, "H must be a covariance matrix, but has a negative variance"),
        ({"H": [[1, 2], [2, 1]]}, "H .* not positive semi-definite"),
        ({"H": [[1e-16, 2], [2, 1e16]]}, "H .* not positive semi-definite"),
        ({"Q": [[0, 1e-9], [1e-9, 1]]}, "Q .* not positive semi-definite"),
        ({"Q": [[1, 0.5], [0, 1]]}, "Q .* not symmetric"),
        ({"Q": [np.eye(2), -np.eye(2)]}, "Q .* at time step 1"),
        ({"P1": [[1, 2], [2, 1]]}, "P1 .* not positive semi-definite"),
        ({"a1": [1, 2]}, "a1 is given without P1"),
        ({"T": np.eye(2)}, "one has modulus 1"),
        ({"T": [[0.9, 0.9], [-0.9, 0.9]]}, "one has modulus 1.27"),
        ({"T": [[1, 0], [1, 0.5]], "diffuse": [True, False]}, "depends, through T"),
        ({"diffuse": [True]}, "diffuse must be True, False"),
        ({"diffuse": [0, 2]}, "diffuse must be True, False"),
        ({"diffuse": [True, False], "stationary": [True, True]}, "state 0 is marked both"),
        ({"names": ["one"]}, "names must have 2 entries"),
    ],
)
def test_bad_matrices(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nm.LinearGaussian(**GOOD | changes)


@pytest.mark.parametrize(
    "verb", ["loglik", "filter", "smooth", "sample_states", "smooth_disturbances"]
)
@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([], "not be empty"),
        (np.ones((2, 2, 2)), r"shape \(n,\) or \(n, p\)"),
        (np.ones((4, 2)), "y has 2 series, but Z has 1"),
        (np.array([1.0, -np.inf]), "infinite at time step 1"),
        (pd.Series([np.nan, np.inf], pd.date_range("2020-01-01", periods=2)), "2020-01-02"),
        (pd.Series([1, 2], pd.to_datetime(["2020-01-02", "2020-01-01"])), "must increase"),
        (["a", "b"], "real numbers"),
        (pd.Series(pd.date_range("2020", periods=2)), "real numbers"),
    ],
)
def test_bad_data(verb, y, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(LEVEL, verb)(y)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LEVEL.sample_states(Y, 0), "draws must be at least 1"),
        (lambda: LEVEL.sample_states(Y, 2.5), "draws must be a whole number"),
        (lambda: LEVEL.sample_states(Y, seed=-1), "seed must not be negative"),
        (lambda: LEVEL.forecast(Y, 0), "steps must be at least 1"),
        (lambda: LEVEL.forecast(Y, 1, level=95), "level must lie between"),
        (lambda: LEVEL.loglik(Y, params={"H": 1.0}), "no parameter 'H'"),
        (lambda: LEVEL.loglik(Y, method="kalman"), "method must be a method"),
        (lambda: LEVEL.weights(Y, 6), "from 0 to 5"),
        (lambda: LEVEL.weights(Y, 1, kind="x"), "kind must be"),
        (lambda: LEVEL.simulate(3, start=[1, 2]), "start must have shape"),
        (lambda: dataclasses.replace(LEVEL, H=np.ones(5)).loglik(Y), "H varies over 5 time steps"),
        (lambda: dataclasses.replace(LEVEL, H=np.ones(6)).forecast(Y, 2), "but 8 are needed"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    ("model", "y"),
    [
        ({"Z": 1, "T": 1, "Q": 0, "diffuse": True}, [2, 2, 3]),
        ({"Z": [1, 0], "T": [[1, 1], [0, 1]], "Q": 0, "diffuse": True}, [1, 2, 4]),
        ({"Z": [[1], [1]], "H": np.ones((2, 2)), "T": 0.5, "Q": 1}, [[1, 1], [2, 2], [3, 3.001]]),
    ],
)
def test_impossible_data(model, y):
    linear = nm.LinearGaussian(**model)
    assert np.isfinite(linear.loglik(y[:2]).value) and linear.loglik(y).value == -np.inf
    with pytest.raises(ValueError, match="time step 2 is impossible"):
        linear.smooth(y)


@pytest.mark.parametrize("method", [nm.Kalman(), nm.RTS()])
def test_a_variance_that_overflows_is_named(method):
    linear = nm.LinearGaussian(Z=[1, 0], H=1, T=np.diag([0.5, 1e3]), Q=1, P1=1)
    for verb in (linear.filter, linear.smooth):
        with pytest.raises(ValueError, match="overflowed"):
            verb(np.ones(200), method=method)


MONTHS = pd.period_range("2000-01", periods=6, freq="M")


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (pd.Series(GAPPED, MONTHS), r"nan at time step 2 \(2000-03\)"),
        (pd.Series(Y, MONTHS + 1), r"no row for time step 0 \(2000-01\)"),
        (pd.Series(Y), "no row for"),
        (pd.Series(Y, MONTHS[[0, 0, 1, 2, 3, 4]]), "2000-01 more than once"),
        (Y[:5], "has 5 rows, but y has 6"),
    ],
)
def test_bad_regressors(X, message):
    with pytest.raises(ValueError, match=message):
        nm.Model(nm.Regression(X), family=nm.Gaussian(1.0)).loglik(pd.Series(Y, MONTHS))


UNDER_A_CAP = """
import resource
import numpy as np
import nilometer as nm

def cap(megabytes):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    hard = resource.getrlimit(resource.RLIMIT_AS)[1]
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, hard))

def system(m, p=1):
    return nm.LinearGaussian(Z=np.eye(p, m) + 1, H=np.eye(p) + 1, T=np.eye(m) / 2, Q=1)

y, level, wide, panel = np.ones(100_000), system(1), system(300), system(12, 10)
ragged = np.ones((50_000, 10))
ragged[::3, 4] = np.nan
level.loglik(y[:9]), panel.loglik(ragged[:9])
cap(30)
print(np.isfinite(panel.loglik(ragged).value + system(12).loglik(y).value))
for call in (
    lambda: nm.LinearGaussian(Z=1, T=np.broadcast_to(0.0, (50_000, 50_000)), Q=1),
    lambda: nm.LinearGaussian(Z=y[:, None], H=1, T=0.5, Q=1),
    lambda: wide.filter(y),
    lambda: wide.smooth(y),
    lambda: wide.smooth(y, method=nm.RTS()),
    lambda: wide.smooth_disturbances(y),
    lambda: wide.simulate(10**6),
    lambda: level.sample_states(y, 10**6),
    lambda: level.sample_disturbances(y, 10**6),
    lambda: level.simulate(10**10),
    lambda: level.forecast(y, 10**10),
    lambda: wide.forecast(y[:9], 10**6),
):
    try:
        call()
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")
def test_under_a_memory_cap_likelihoods_run_and_large_sizes_are_refused():
    run = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    finite, *refusals = run.stdout.splitlines()
    assert finite == "True" and len(refusals) == UNDER_A_CAP.count("lambda")
    assert all("limit" in line and " GB" in line for line in refusals)


def test_the_memory_limit_can_be_set(monkeypatch):
    for limit, message in (
        ("1e-9", "would need"),
        ("much", "must be a number"),
        ("nan", "must be"),
    ):
        monkeypatch.setenv("NILOMETER_MAX_GB", limit)
        with pytest.raises(ValueError, match=message):
            LEVEL.sample_states(Y)
