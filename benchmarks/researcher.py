"""Restricted fits, correlated disturbances, inputs and lagged factor models, beside statsmodels.

Each side starts from its own defaults and computes standard errors; `harness.py` times them. Where
statsmodels has no such class, its side is the `MLEModel` that its manual teaches. The gain is our
log-likelihood less the one that our model gives to the peer's estimates. The peer searches once, so
where our default searches many times, we are also timed from the peer's start alone.
"""

import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from benchmarks.factors import panel, timed
from benchmarks.harness import best_times
from benchmarks.search import HELD_OUT, series
from statsmodels.tsa.statespace.dynamic_factor import DynamicFactor
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.structural import UnobservedComponents
from statsmodels.tsa.statespace.tools import constrain_stationary_univariate as stationary

import nilometer as nm

TIED = nm.Model(nm.SmoothTrend()).restrict("trend.variance = noise.variance / 1600")
BOUNDED = nm.Model(nm.SmoothTrend(), nm.Cycle()).restrict("6 <= cycle.period <= 24")
PARTS = nm.ARIMA(0, 1, 0, mean=None, name="level"), nm.ARMA(2)
CORRELATED = nm.Model(*PARTS, family=nm.Gaussian(0), correlated=[("level", "arma")])


class Found(NamedTuple):
    """The peer's estimates and its start, in the order of our parameters."""

    values: list[float]
    start: list[float] | None = None


class Peer(MLEModel):
    """`fill` writes the matrices, from unconstrained values that `natural` maps to ours."""

    def __init__(self, y: Any, states: int, first: list[float], natural: Any, fill: Any) -> None:
        super().__init__(np.asarray(y), states, initialization="diffuse")
        self._first, self.natural, self._fill = np.array(first), natural, fill
        self["selection"] = np.eye(states)

    @property
    def start_params(self) -> np.ndarray:
        return self._first

    def update(self, params: Any, *rest: Any, **options: Any) -> None:
        self._fill(self, *self.natural(super().update(params, *rest, **options)))

    def estimates(self) -> Found:
        found = self.fit(disp=False, maxiter=500).params
        return Found(list(self.natural(found)), list(self.natural(self._first)))


def inside(value: float, lower: float = -1.0) -> float:
    """The peer's estimate can be rounded to an end of a range that is open."""
    return min(max(value, lower + 1e-12), 1 - 1e-12)


def peer_tied(y: pd.Series) -> Found:
    def fill(peer: Peer, variance: float) -> None:
        peer["obs_cov", 0, 0], peer["state_cov", 1, 1] = variance, variance / 1600

    peer = Peer(y, 2, [y.diff().std()], np.square, fill)
    peer["design"], peer["transition"] = [1, 0], [[1, 1], [0, 1]]
    return peer.estimates()


def peer_bounded(y: pd.Series) -> Found:
    def ordered(noise: float, trend: float, own: float, turn: float, damping: float) -> list[float]:
        return [trend, np.clip(2 * np.pi / turn, 6, 24), inside(damping, 0), own, noise]

    cycle = dict.fromkeys(["cycle", "stochastic_cycle", "damped_cycle"], True)
    model = UnobservedComponents(y.to_numpy(), "smooth trend", cycle_period_bounds=(6, 24), **cycle)
    fit = model.fit(start := model.start_params, disp=False, maxiter=500)
    return Found(ordered(*fit.params), ordered(*start))


def peer_correlated(y: pd.Series) -> Found:
    def natural(x: np.ndarray) -> list[float]:
        return [x[0] ** 2, x[1], *stationary(x[2:4]), x[4] ** 2, np.tanh(x[5])]

    def fill(peer: Peer, q: float, drift: float, a1: float, a2: float, v: float, r: float) -> None:
        peer["state_intercept", 0, 0], peer["transition", 1, 1:] = drift, [a1, a2]
        peer["state_cov", :2, :2] = [[q, r * (q * v) ** 0.5], [r * (q * v) ** 0.5, v]]

    sd = y.diff().std()
    peer = Peer(y, 3, [sd, y.diff().mean(), -1, 0.5, sd, 0], natural, fill)
    peer["design"], peer["transition"] = [1, 1, 0], [[1, 0, 0], [0, 0, 0], [0, 1, 0]]
    peer.ssm.initialization = start = Initialization(3)
    start.set(0, "diffuse")
    start.set((1, 3), "stationary")
    values, start = peer.estimates()
    return Found([*values[:-1], inside(values[-1])], start)


def okun(a: float, b: float, sd: float) -> nm.LinearGaussian:
    return nm.LinearGaussian(Z=b, C=-b, lags=[a], H=sd**2, T=1, Q=0.01, a1=3, P1=4)


def with_inputs(x: Any) -> nm.MatrixModel:
    return nm.MatrixModel(okun, ["a", "b", "sd"], {"a": 0.3, "b": 0.05, "sd": 0.2}, inputs=x)


def peer_inputs(x: np.ndarray, y: np.ndarray) -> Found:
    def fill(peer: Peer, a: float, b: float, sd: float) -> None:
        peer["design", 0, 0], peer["obs_cov", 0, 0] = b, sd**2
        peer["obs_intercept"] = (a * y[:-1] - b * x[1:])[None]

    peer = Peer(y[1:], 1, [0.3, 0.05, 0.2], list, fill)
    peer["transition", 0, 0], peer["state_cov", 0, 0] = 1, 0.01
    peer.ssm.initialize_known([3.0], [[4.0]])
    return peer.estimates()


def peer_factors(y: pd.DataFrame) -> Found:
    z, sd, count = (y - y.mean()) / y.std(), y.std().to_numpy(), y.shape[1]
    model = DynamicFactor(z.to_numpy(), 1, 1, error_order=2)
    found = model.fit(disp=False, maxiter=200).params
    loadings, variances, transition, ar = np.split(found, [count, 2 * count, 2 * count + 1])
    own = ar.reshape(count, 2).T.ravel()
    return Found([*loadings * sd, *transition, *own, *variances.clip(1e-6) * sd**2, *y.mean()])


def against_peer(work: str, model: Any, y: Any, peer: Callable[[Any], Found]) -> dict[str, Any]:
    def ours(start: dict[str, float] | None = None) -> Any:
        return (fit := model.fit(y, start=start)), fit.standard_errors

    def named(values: list[float]) -> dict[str, float]:
        return dict(zip(fit.params.index, map(float, values), strict=True))

    (fit, _), found = ours(), peer(y)
    calls = [ours, partial(peer, y)] + ([partial(ours, named(found.start))] if found.start else [])
    seconds, theirs, *alone = best_times(*calls)
    there = fit.model.loglik(y, params=named(found.values))
    row = {
        "work": work,
        "ours_ms": 1e3 * seconds,
        "peer_ms": 1e3 * theirs,
        "ratio": theirs / seconds,
    }
    row |= {"starts": fit.convergence.tries, "loglik_gain": fit.loglik.value - there.value}
    if found.start:
        gain = ours(named(found.start))[0].loglik.value - there.value
        row |= {"one_start_ratio": theirs / alone[0], "its_gain": gain}
    return row


def peers() -> pd.DataFrame:
    macro, yields = nm.datasets.load("us_macro"), nm.datasets.load("us_yields")
    production = nm.datasets.load("us_industrial_production").iloc[:, 1]
    outputs = {"GDP from 1959": macro["real_gdp"], "production": production}
    outputs["GDP from 1947"] = nm.datasets.load("us_gdp").iloc[:, 0]
    models = {
        "Tied": (TIED, peer_tied),
        "Bounded": (BOUNDED, peer_bounded),
        "Correlated": (CORRELATED, peer_correlated),
    }
    rows = [
        against_peer(f"{kind}, {name}", model, 100 * np.log(y), peer)
        for kind, (model, peer) in models.items()
        for name, y in outputs.items()
    ]
    x, y = 400 * np.diff(np.log(macro["real_gdp"])), np.diff(macro["unemployment"])
    rows.append(against_peer("Inputs and a lag", with_inputs(x), y, partial(peer_inputs, x)))
    vintage = nm.datasets.load("us_vintage_2016_06")[["PAYEMS", "INDPRO", "DSPIC96", "RSAFS"]]
    panels = {
        "4 indicators": np.log(vintage).diff()["1993":"2015"],
        "5 yields": yields.iloc[:, ::2].diff()[1:],
    }
    model = nm.DynamicFactor(1, idiosyncratic="ar2")
    rows += [against_peer(f"AR(2) errors, {k}", model, y, peer_factors) for k, y in panels.items()]
    return pd.DataFrame(rows)


def maxima() -> pd.DataFrame:
    """How often each side ends more than 1 below the best maximum known, on further series.

    The margin is wide because the peer's cycle has another start, which moves its estimates a bit.
    """
    models = {"Bounded": (BOUNDED, peer_bounded), "Correlated": (CORRELATED, peer_correlated)}
    rows = []
    for (kind, (model, peer)), (_, values) in product(models.items(), series(100, HELD_OUT)):
        y = pd.Series(values)
        (seconds, fit), (theirs, found) = timed(partial(model.fit, y), 3), timed(partial(peer, y))
        there = model.loglik(y, params=dict(zip(fit.params.index, found.values, strict=True))).value
        best = max(model.fit(y, tries=200).loglik.value, fit.loglik.value, there)
        row = {"model": kind, "ratio": theirs / seconds, "we_miss": fit.loglik.value < best - 1}
        rows.append(row | {"peer_misses": there < best - 1})
    table = pd.DataFrame(rows).groupby("model")
    ratios = table["ratio"].describe()[["count", "25%", "50%", "75%"]]
    return ratios.join(table[["we_miss", "peer_misses"]].sum()).reset_index()


def growth() -> pd.DataFrame:
    rng, rows = np.random.default_rng(0), []
    lagged = nm.DynamicFactor(2, idiosyncratic="ar2", loading_lags=1)
    factors = lagged.fit(panel(10)).model
    for n in (200, 2000, 20_000):
        x = rng.normal(3, 3, n)
        cases = {
            "Tied": (TIED, TIED.simulate(n, params={"noise.variance": 1.0}).y),
            "Inputs and a lag": (m := with_inputs(x), m.simulate(n, params=m.start).y),
            "Lagged factors, 10 series": (lagged, factors.simulate(n).y),
        }
        for work, (model, y) in cases.items():
            tracemalloc.start()
            fit = model.fit(y)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            row = {"work": work, "n": n, "ms": 1e3 * timed(partial(model.fit, y))[0]}
            rows.append(row | {"evaluations": fit.convergence.evaluations, "peak_mb": peak / 1e6})
    for count in (50, 200, 800):
        seconds, fit = timed(partial(lagged.fit, panel(count)))
        row = {"work": f"Lagged factors, {count} series", "n": 240, "ms": 1e3 * seconds}
        rows.append(row | {"evaluations": fit.convergence.evaluations})
    return pd.DataFrame(rows)


def measure(out: Path) -> dict[str, pd.DataFrame]:
    with warnings.catch_warnings(action="ignore"):
        return {"researcher": peers(), "researcher_maxima": maxima(), "researcher_growth": growth()}
