"""Random linear Gaussian systems with data, each kind hard in its own way.

Entries are multiples of 1/64, so that what is meant to be singular is so exactly.
"""

import zlib
from functools import partial

import numpy as np

KINDS = {}


def kind(function):
    KINDS[function.__name__] = function
    return function


def entries(rng, *shape):
    return np.round(64 * rng.normal(size=shape)) / 64


def covariance(rng, size, rank=None, times=()):
    root = entries(rng, *times, size, size if rank is None else rank)
    return root @ root.mT + (np.eye(size) / 4 if rank is None else 0.0)


def stable(rng, m):
    T = entries(rng, m, m)
    return T / 2.0 ** np.ceil(np.log2(1.05 * abs(np.linalg.eigvals(T)).max() + 0.01))


def system(rng, m=None, p=None, r=None, **changes):
    """A full H, intercepts, and a start that is partly diffuse."""
    m, p = m or rng.integers(1, 5), p or rng.integers(1, 4)
    r = r or rng.integers(1, m + 1)
    return {
        "Z": entries(rng, p, m),
        "H": covariance(rng, p),
        "T": stable(rng, m) / 2 + np.eye(m) * 0.75,
        "R": entries(rng, m, r),
        "Q": covariance(rng, r),
        "c": entries(rng, p),
        "d": entries(rng, m),
        "a1": entries(rng, m),
        "P1": covariance(rng, m),
        "diffuse": rng.random(m) < 0.6,
        "stationary": np.zeros(m, bool),
    } | changes


def data(rng, model, n=8, missing=0.2):
    def at(name, t):
        return model[name][t] if model[name].ndim == 3 - (name in "cd") else model[name]

    def noise(cov):
        values, vectors = np.linalg.eigh(cov)
        values[values < 1e-14 * values[-1]] = 0.0
        return vectors @ (np.sqrt(values) * rng.normal(size=len(cov))) * (cov.diagonal() > 0)

    state, y = model["a1"] + noise(model["P1"]), []
    for t in range(n):
        y.append(at("c", t) + at("Z", t) @ state + noise(at("H", t)))
        state = at("d", t) + at("T", t) @ state + at("R", t) @ noise(at("Q", t))
    return model, np.where(rng.random(np.shape(y)) < missing, np.nan, y)


def sparse_system(rng, period, **changes):
    """A trend, a dummy seasonal and an autoregression: many states that are passed on unchanged."""
    m = period + 2
    T, R = np.eye(m, k=-1), np.eye(m)[:, [0, 1, 2, -1]]
    T[:3], T[-1] = 0.0, 0.0
    T[0, :2], T[1, 1], T[2, 2:-1], T[-1, -1] = 1.0, 1.0, -1.0, 0.75
    last = np.arange(m) == m - 1
    Z, Q = R[:, [0, 2, 3]].sum(axis=1)[None], np.diag(rng.random(4) * [0.1, 0.01, 0.1, 1.0])
    model = system(rng, m, 1, 4, Z=Z, T=T, R=R, Q=Q, d=R @ entries(rng, 4))
    return model | {"diffuse": ~last, "stationary": last, "P1": np.zeros((m, m))} | changes


def case(name, seed):
    return KINDS[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))


def sizes(model):
    return *model["Z"].shape[-2:], model["Q"].shape[-1]


def regression(rng, X):
    """A random walk beside fixed coefficients."""
    n, m = len(X), X.shape[1] + 1
    model = system(rng, m, 1, 1, T=np.eye(m), R=np.eye(m, 1), d=np.zeros(m))
    model |= {"Z": np.column_stack([np.ones(n), X])[:, None], "diffuse": np.ones(m, bool)}
    model |= {"a1": np.zeros(m), "P1": np.zeros((m, m))}
    return data(rng, model, n, missing=0.1)


@kind
def general(rng):
    return data(rng, system(rng))


@kind
def scalar(rng):
    model, start = system(rng, 1, 1), rng.integers(3)
    model |= {"diffuse": np.array([start == 0]), "stationary": np.array([start == 1])}
    return data(rng, model | {"T": stable(rng, 1)} if start == 1 else model)


@kind
def time_varying(rng):
    model = system(rng, *((1, 1) if rng.random() < 0.3 else ()))
    p, _, r = sizes(model)
    varying = {name: model[name] + entries(rng, 8, *model[name].shape) / 4 for name in "ZTRcd"}
    varying |= {"H": covariance(rng, p, times=[8]), "Q": covariance(rng, r, times=[8])}
    return data(rng, model | {name: A for name, A in varying.items() if rng.random() < 0.6})


@kind
def first_missing(rng):
    model, y = data(rng, system(rng), n=10)
    y[: rng.integers(1, 5)] = np.nan
    return model, y


@kind
def mixed_start(rng):
    model = system(rng, 4, diffuse=np.arange(4) == 0, stationary=np.arange(4) > 1)
    model["T"][2:] = np.hstack([np.zeros((2, 2)), stable(rng, 2)])
    return data(rng, model)


@kind
def late_regressor(rng):
    X = entries(rng, 14, 2)
    X[:11, 0] = 0.0
    return regression(rng, X)


@kind
def uneven_regressors(rng):
    return regression(rng, entries(rng, 10, 3) * [1e-7, 1.0, 1e7])


@kind
def slow_regressor(rng):
    return regression(rng, 2000 + np.arange(10.0)[:, None] / 12)


@kind
def collinear_regressors(rng):
    X = entries(rng, 10, 2)
    return regression(rng, np.column_stack([X, X @ [3.0, -0.75] + rng.integers(2)]))


@kind
def unobserved_state(rng):
    model = system(rng, rng.integers(2, 5))
    model["Z"][:, 0], model["T"][1:, 0], model["diffuse"][0] = 0.0, 0.0, True
    return data(rng, model)


def rescaled(rng, **factors):
    model = system(rng)
    return data(rng, model | {name: factor * model[name] for name, factor in factors.items()})


KINDS["zero_H"] = partial(rescaled, H=0)
KINDS["zero_Q"] = partial(rescaled, Q=0)
KINDS["no_noise"] = partial(rescaled, H=0, Q=0)
KINDS["tiny_H"] = partial(rescaled, H=1e-12)
KINDS["tiny_Q"] = partial(rescaled, Q=1e-12)


@kind
def singular_H(rng):
    return data(rng, system(rng, p=3, H=covariance(rng, 3, rng.integers(1, 3))))


@kind
def singular_Q(rng):
    return data(rng, system(rng, 3, r=3, Q=covariance(rng, 3, 1), P1=covariance(rng, 3, 1)))


@kind
def duplicated_series(rng):
    model, y = data(rng, system(rng, p=2), missing=0.0)
    copies = np.array([[1.0, 0.0], [0.0, 1.0], [3.0, 0.0]])[rng.permutation(3)]
    H = copies @ model["H"] @ copies.T
    model |= {"Z": copies @ model["Z"], "c": copies @ model["c"], "H": H}
    return model, np.where(rng.random((len(y), 3)) < 0.2, np.nan, y @ copies.T)


@kind
def singular_T(rng):
    m = rng.integers(1, 5)
    low_rank = entries(rng, m, m - 1) @ entries(rng, m - 1, m) / 2
    return data(rng, system(rng, m, T=np.eye(m, k=1) if rng.random() < 0.5 else low_rank))


@kind
def near_unit_root(rng):
    m = rng.integers(1, 4)
    T = np.triu(entries(rng, m, m) / 4, 1) + np.diag([0.999999, 0.5, -0.999999][:m])
    return data(rng, system(rng, m, T=T, diffuse=np.zeros(m, bool), stationary=np.ones(m, bool)))


@kind
def vague_start(rng):
    model, y = data(rng, system(rng))
    m = len(model["a1"])
    return model | {"P1": 10.0 ** rng.integers(4, 13) * np.eye(m), "diffuse": np.zeros(m, bool)}, y


@kind
def scaled(rng):
    (model, y), unit = data(rng, system(rng)), rng.choice([1e-8, 1e8])
    model |= {name: unit * model[name] for name in ("c", "d", "a1")}
    return model | {name: unit**2 * model[name] for name in ("H", "Q", "P1")}, unit * y


@kind
def uneven_series(rng):
    (model, y), units = data(rng, system(rng, p=3)), rng.permutation([1e-8, 1.0, 1e8])
    H = model["H"] * np.outer(units, units)
    return model | {"Z": units[:, None] * model["Z"], "c": units * model["c"], "H": H}, units * y


@kind
def shifted(rng):
    m = rng.integers(1, 3)
    trend = {"Z": np.eye(1, m), "T": np.triu(np.ones((m, m))), "diffuse": np.ones(m, bool)}
    model, y = data(rng, system(rng, m, 1, **trend))
    return model, y + 1e9


@kind
def uninformative(rng):
    """Pseudo-observations of almost no precision, as an importance sampler makes them."""
    model = system(rng, rng.integers(1, 4), 1, H=np.ones((10, 1, 1)))
    model, y = data(rng, model, n=10, missing=0.0)
    vague = rng.permutation(10)[:4]
    model["H"][vague], y[vague] = 1e24, -0.5e24
    return model, y


@kind
def one_observation(rng):
    return data(rng, system(rng), n=1, missing=0.0)


@kind
def all_missing(rng):
    return data(rng, system(rng), n=4, missing=1.0)


@kind
def constant_series(rng):
    model, y = data(rng, system(rng))
    return model, np.full_like(y, 3.0)


@kind
def many_series(rng):
    model = system(rng, rng.integers(1, 4), 9)
    if rng.random() < 0.7:
        model["H"] = np.diag(model["H"].diagonal())
    model, y = data(rng, model, n=4, missing=rng.choice([0.0, 0.0, 0.05]))
    y[rng.integers(4)] = np.nan
    return model, y


@kind
def lags(rng):
    return data(rng, sparse_system(rng, rng.integers(3, 6)), n=11, missing=0.1)


@kind
def many_states(rng):
    return data(rng, system(rng, rng.choice([8, 9, 10]), 3, 2), n=5, missing=0.05)
