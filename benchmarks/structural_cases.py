"""Seeded structural models with simulated data, each stated for nilometer and for statsmodels."""

import math
from typing import Any, NamedTuple

import numpy as np

import nilometer as nm

TRENDS = {
    "local level": nm.Level(),
    "local linear trend": nm.Trend(),
    "smooth trend": nm.SmoothTrend(),
    "local linear deterministic trend": nm.Trend(slope_variance=0),
}
# Our name for each parameter of statsmodels'.
_NAMES = {
    "sigma2.irregular": "noise.variance",
    "sigma2.seasonal": "seasonal.variance",
    "sigma2.freq_seasonal": "seasonal.variance",
    "sigma2.cycle": "cycle.variance",
    "frequency.cycle": "cycle.period",
    "damping.cycle": "cycle.damping",
    "sigma2.ar": "arma.variance",
    "ar.L1": "arma.ar1",
    "ar.L2": "arma.ar2",
}


class Problem(NamedTuple):
    model: Any
    y: np.ndarray
    options: dict[str, Any]  # for statsmodels' UnobservedComponents


def draw_problem(seed: int) -> Problem:
    """A trend, and by chance a seasonal, a cycle or autoregression, regressors and gaps.

    The units range over six powers of ten, and a fifth of the true variances are zero.
    """
    rng = np.random.default_rng(seed)
    n = int(rng.choice([60, 100, 200, 300]))
    trend = str(rng.choice(list(TRENDS)))
    components, options = [TRENDS[trend]], {"level": trend}
    seasonal = rng.choice(["none", "dummy", "trigonometric"], p=[0.35, 0.4, 0.25])
    if seasonal == "dummy":
        options["seasonal"] = int(rng.choice([4, 7, 12]))
        components.append(nm.Seasonal(options["seasonal"]))
    elif seasonal == "trigonometric":
        wave = {"period": int(rng.choice([7, 12])), "harmonics": int(rng.integers(1, 4))}
        options["freq_seasonal"] = [wave]
        components.append(nm.Seasonal(**wave))
    extra = rng.choice(["none", "cycle", "autoregression"], p=[0.5, 0.25, 0.25])
    if extra == "cycle":
        options |= {"cycle": True, "stochastic_cycle": True, "damped_cycle": True}
        components.append(nm.Cycle())
    elif extra == "autoregression":
        options["autoregressive"] = int(rng.integers(1, 3))
        components.append(nm.ARMA(options["autoregressive"], 0))
    if rng.random() < 0.25:
        options |= {"exog": rng.standard_normal((n, 2)), "mle_regression": False}
        components.append(nm.Regression(options["exog"]))
    model, unit = nm.Model(*components), 10 ** rng.uniform(-3, 3)
    truth = draw_values(model, rng, unit**2)
    for name in truth:
        if "variance" in name and name != "noise.variance" and rng.random() < 0.2:
            truth[name] = 0.0
    states = len(model.system(np.zeros(n), params=truth).names)
    y = model.simulate(n, start=unit * rng.standard_normal(states), seed=seed, params=truth).y
    y = y + unit * rng.uniform(-100, 100)
    if rng.random() < 0.25:
        y[rng.random(n) < 0.1] = np.nan
    return Problem(model, y, options)


def draw_values(model: Any, rng: np.random.Generator, size: float) -> dict[str, float]:
    """Random values for the free parameters, with variances up to about `size`."""
    first, second = rng.uniform(-0.9, 0.95), rng.uniform(-0.8, 0.5)
    shapes = {
        "cycle.period": math.exp(rng.uniform(math.log(3), math.log(50))),
        "cycle.damping": rng.uniform(0.6, 0.98),
        "arma.ar1": first * (1 - second) if "arma.ar2" in model.params else first,
        "arma.ar2": second,
    }
    values = {}
    for name in (name for name, value in model.params.items() if value is None):
        is_slope = name in ("trend.slope_variance", "trend.variance")
        powers = (-1.5, 0) if name == "noise.variance" else (-5, -1) if is_slope else (-3, 0.5)
        values[name] = shapes[name] if name in shapes else size * 10 ** rng.uniform(*powers)
    return values


def peer_model(problem: Problem) -> Any:
    """statsmodels' form of the model, with a stationary start for the cycle, as ours has."""
    from statsmodels.tsa.statespace.initialization import Initialization
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    peer = UnobservedComponents(problem.y, use_exact_diffuse=True, **problem.options)
    start = Initialization(peer.k_states)
    settled = [i for i, name in enumerate(peer.state_names) if name.startswith(("cycle", "ar."))]
    for i in set(range(peer.k_states)) - set(settled):
        start.set(i, "diffuse")
    if settled:
        start.set((settled[0], settled[-1] + 1), "stationary")
    peer.ssm.initialization = start
    return peer


def our_values(problem: Problem, peer: Any, theirs: np.ndarray) -> dict[str, float]:
    """statsmodels' parameters under our names."""
    trend = [name for name in problem.model.params if name.startswith(("level", "trend"))]
    names = _NAMES | {"sigma2.level": trend[0], "sigma2.trend": trend[-1]}
    values = {}
    for name, value in zip(peer.param_names, theirs.tolist(), strict=True):
        ours = next(ours for prefix, ours in names.items() if name.startswith(prefix))
        values[ours] = value
    if "cycle.period" in values:  # statsmodels can round to a limit that ours only nears
        values["cycle.period"] = max(2 * math.pi / max(values["cycle.period"], 1e-9), 2 + 1e-9)
        values["cycle.damping"] = min(max(values["cycle.damping"], 1e-12), 1 - 1e-12)
    return values
