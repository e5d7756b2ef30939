"""Totals, continuous time and switching: fits beside statsmodels, and the cost as the data grow.

statsmodels has none of these models, so each is written there by its matrices. It makes one search,
from values that are chosen for these data. It has no filter for regimes in a state.
"""

import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from benchmarks.harness import best_times
from statsmodels.tsa.statespace.mlemodel import MLEModel

import nilometer as nm


class Peer(MLEModel):
    """`fill` writes the matrices from parameters that range over the whole line."""

    def __init__(self, y: Any, states: int, fill: Callable[..., None], diffuse: int) -> None:
        super().__init__(np.asarray(y), states, initialization="diffuse")
        self["selection"], self._fill, self._diffuse = np.eye(states), fill, diffuse

    def update(self, params: Any, **options: Any) -> None:
        self._fill(self, *super().update(params, **options))

    def start_at(self, mean: Any, cov: Any) -> None:
        """The states after the diffuse ones have these moments."""
        from statsmodels.tsa.statespace.initialization import Initialization

        start = Initialization(self.k_states)
        if self._diffuse:
            start.set((0, self._diffuse), "diffuse")
        own = self._diffuse, self.k_states
        start.set(own, "known", constant=np.array(mean), stationary_cov=np.array(cov))
        self.ssm.initialize(start)

    def best(self, start: list[float]) -> Any:
        return self.fit(start, disp=False, maxiter=500)


def spline(y: pd.Series, start: list[float]) -> float:
    gap = np.append(np.diff(y.index), 1.0)
    shape = np.array([[gap**3 / 3, gap**2 / 2], [gap**2 / 2, gap]])

    def fill(model: Peer, q: float, h: float) -> None:
        model["state_cov"], model["obs_cov", 0, 0] = np.exp(q) * shape, np.exp(h)

    model = Peer(y, 2, fill, 2)
    model["design"], model["transition"] = [[1, 0]], np.array([[gap**0, gap], [0 * gap, gap**0]])
    return model.best(list(np.log(start))).llf


def reverting(y: pd.Series, start: list[float]) -> float:
    gap = np.append(np.diff(y.index), 1.0)[None, None]

    def fill(model: Peer, mean: float, odds: float, log_variance: float) -> None:
        step, variance = (1 + np.exp(-odds)) ** -gap, np.exp(log_variance)
        model["transition"], model["state_cov"] = step, variance * (1 - step**2)
        model["obs_intercept", 0, 0] = mean * y.std()
        model.start_at([0.0], [[variance]])

    model = Peer(y, 1, fill, 0)
    model["design"] = [[1.0]]
    return model.best([y.mean() / y.std(), start[0], np.log(y.var())]).llf


def summed_pair(y: pd.DataFrame, start: list[float]) -> float:
    """Two correlated levels with correlated noise, of which the second is seen by quarters."""
    size = y.diff(3).std().to_numpy()[:, None] / 3

    def fill(model: Peer, *x: float) -> None:
        level, noise = (size * np.array([[a, 0], [b, c]]) for a, b, c in (x[:3], x[3:]))
        model["state_cov", :2, :2], model["state_cov", 2:4, 2:4] = level @ level.T, noise @ noise.T
        model.start_at(np.zeros(3), np.pad(noise @ noise.T, (0, 1)))

    model, T = Peer(y, 5, fill, 2), np.zeros((5, 5, len(y)))
    T[0, 0] = T[1, 1] = 1
    T[4, 1] = T[4, 3] = T[4, 4] = y.index.month % 3 > 0
    model["design"], model["transition"] = [[1, 0, 1, 0, 0], [0, 1, 0, 1, 1]], T
    return model.best(start).llf


def chow_lin(yearly: pd.Series, x: pd.Series) -> float:
    """The first quarter."""
    ends = x.index.quarter == 4
    X = np.column_stack([np.ones(len(x)), x / x.mean()]) * yearly.mean()
    means = pd.DataFrame(X).rolling(4, min_periods=1).mean().to_numpy()
    y = np.where(ends, yearly.reindex(x.index.asfreq("Y")), np.nan)

    def fill(model: Peer, a: float, b: float, odds: float, log_variance: float) -> None:
        rho, variance = 1 / (1 + np.exp(-odds)), np.exp(log_variance)
        model["transition", 0, 0], model["state_cov", 0, 0] = rho, variance
        model["obs_intercept"] = (means @ [a, b])[None]
        model.start_at([0.0, 0.0], np.diag([variance / (1 - rho**2), 0]))

    model = Peer(y, 2, fill, 0)
    model["design"], model["transition"] = (
        [[0.25, 0.25]],
        np.array([[0 * ends] * 2, [~ends] * 2], float),
    )
    beta = np.linalg.lstsq(means[ends], y[ends])[0]
    fit = model.best([*beta, 3.0, np.log(np.diff(y[ends]).var())])
    return X[0] @ fit.params[:2] + fit.smoothed_state[0, 0]


def _fitted(model: Any, y: Any) -> float:
    return model.fit(y).loglik.value


def fits() -> pd.DataFrame:
    load, t = nm.datasets.load, np.arange(1, 101)
    crash, flow = load("mcycle")["acceleration"], load("nile")["flow"][(t % 3 > 0) & (t % 7 > 0)]
    flow, prices = flow.set_axis(flow.index.year), 100 * np.log(load("gbp_usd").iloc[:, 0])
    prices = prices.set_axis((prices.index - prices.index[0]).days)
    roads, us = load("seatbelts")[["front", "rear"]].astype(float), load("us_macro")[:200]
    roads["rear"] = roads["rear"].rolling(3).sum().where(roads.index.month % 3 == 0)
    yearly = us["real_gdp"].groupby(us.index.asfreq("Y")).mean()
    smooth = nm.Model(nm.SmoothTrend(), continuous=True)
    process = nm.Model(nm.AR1(), family=nm.Gaussian(0), continuous=True)
    levels = nm.Model(nm.Level(), totals={"rear": nm.Total("Q")})
    cases = {
        "Spline, mcycle": (partial(_fitted, smooth, crash), partial(spline, crash, [30, 800])),
        "Spline, pound by calendar days": (
            partial(_fitted, smooth, prices),
            partial(spline, prices, [0.03, 0.1]),
        ),
        "Ornstein–Uhlenbeck, thinned Nile": (
            partial(_fitted, process, flow),
            partial(reverting, flow, [0.0]),
        ),
        "Monthly and quarterly levels, road casualties": (
            partial(_fitted, levels, roads),
            partial(summed_pair, roads, [1.0, 0.3, 0.3, 1.0, 0.3, 0.3]),
        ),
        "Chow–Lin, GDP": (
            lambda: nm.disaggregate(yearly, us["cpi"], how="mean").mean.iloc[0],
            partial(chow_lin, yearly, us["cpi"]),
        ),
    }
    rows = []
    for name, (ours, theirs) in cases.items():
        excess, times = ours() - theirs(), best_times(ours, theirs)
        rows.append([name, 1e3 * times[0], 1e3 * times[1], times[1] / times[0], excess])
    return pd.DataFrame(
        rows, columns=["fit", "ours, ms", "statsmodels, ms", "ratio", "ours less theirs"]
    )


def growth() -> pd.DataFrame:
    """Smoothing: the time and the peak memory for each row."""
    rng, rows, noise = np.random.default_rng(0), [], nm.Gaussian(1.0)
    trend = nm.Model(nm.Trend(0.1, 0.01), family=noise)
    for n in (2000, 8000, 32_000):
        y, days = rng.normal(size=n).cumsum(), pd.date_range("1900-01-01", periods=n)
        daily, uneven = pd.Series(y, days), pd.Series(y, rng.exponential(size=n).cumsum())
        totals = daily.where(days.is_month_end)
        switching = nm.Switching(trend, {"noise.variance": [1, 9]}, transition=[[0.9, 0.1]] * 2)
        parts = *trend.components, nm.Cycle(20, 0.9, 1.0)
        calls = {
            "Continuous trend and cycle": partial(
                nm.Model(*parts, family=noise, continuous=True).smooth, uneven
            ),
            "Monthly totals of a daily trend": partial(
                nm.Model(*trend.components, family=noise, totals=nm.Total("M")).smooth, totals
            ),
            "Chow–Lin, months to days": partial(nm.disaggregate, totals.dropna(), daily**2),
            "Kim's likelihood": partial(switching.loglik, y),
            "Kim's smoother": partial(switching.smooth, y[: n // 20]),
        }
        for name, call in calls.items():
            spent, size = best_times(call, turns=2)[0], n // 20 if name == "Kim's smoother" else n
            tracemalloc.start()
            call()
            rows.append([name, size, 1e6 * spent / size, tracemalloc.get_traced_memory()[1] / size])
            tracemalloc.stop()
    return pd.DataFrame(rows, columns=["work", "n", "µs a row", "bytes a row"]).sort_values(
        ["work", "n"]
    )


def measure(out: Path) -> dict[str, pd.DataFrame]:
    with warnings.catch_warnings(action="ignore"):
        return {"timing": fits(), "timing_growth": growth()}
