"""Stochastic volatility on the S&P 500 by particles and by NAIS, against `particles`."""

import json
import math
import subprocess
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from benchmarks.harness import Case

import nilometer as nm

PARTICLES, DRAWS = 2000, 200
OMEGA, PHI, VARIANCE = -0.0051, 0.9873, 0.0282
PARAMS = {"ar1.intercept": OMEGA, "ar1.phi": PHI, "ar1.variance": VARIANCE}
TEXTBOOK = {"mu": OMEGA / (1 - PHI), "rho": PHI, "sigma": math.sqrt(VARIANCE)}
MODEL = nm.Model(nm.AR1(), family=nm.StochasticVolatility())
# `particles` needs numpy 1, so `make bench` installs it here.
PEER_PYTHON = Path(__file__).parents[2] / ".venv-particles" / "bin" / "python"


def returns() -> np.ndarray:
    closes = nm.datasets.load("sp500").iloc[:, 0]["2005-03-21":"2015-03-19"]
    y = 100 * np.diff(np.log(closes.to_numpy()))
    return y - y.mean()


def start_peer(y: np.ndarray) -> Callable[[], float]:
    if not PEER_PYTHON.exists():
        sys.exit(f"{PEER_PYTHON} is missing; run `make bench`")
    command = [PEER_PYTHON, "-P", Path(__file__).parents[1] / "particles_peer.py"]
    peer = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    print(json.dumps(y.tolist()), file=peer.stdin)

    def run() -> float:
        print(json.dumps([PARTICLES, 1, TEXTBOOK]), file=peer.stdin, flush=True)
        return float(peer.stdout.readline())

    return run


def first(z: float, mu: float, rho: float, sigma: float) -> float:
    return mu + sigma / math.sqrt(1 - rho * rho) * z


def move(x: float, z: float, mu: float, rho: float, sigma: float) -> float:
    return mu + rho * (x - mu) + sigma * z


def log_density(y: float, x: float) -> float:
    return -0.5 * (math.log(2 * math.pi) + x + y * y * math.exp(-x))


def cases() -> list[Case]:
    warnings.simplefilter("ignore", nm.DegeneracyWarning)
    y, bootstrap, nais = returns(), nm.Bootstrap(PARTICLES), nm.NAIS(DRAWS)
    peer, exact = start_peer(y), MODEL.loglik(y, method=nm.Grid(), params=PARAMS).value
    own = nm.ParticleModel(first, move, log_density, parameters=list(TEXTBOOK))

    def loglik(method: object, seed: int = 1) -> float:
        return MODEL.loglik(y, method=method, seed=seed, params=PARAMS).value

    filtered, weighted = (np.array([loglik(m, s) for s in range(100)]) for m in (bootstrap, nais))
    noise, sd = filtered.std(ddof=1), weighted.std(ddof=1)
    # Importance weights are skewed, so NAIS is judged by its mean over the seeds.
    unbiased = abs(np.exp(weighted - exact).mean() - 1) < 4 * sd / math.sqrt(weighted.size)

    def near(value: float) -> bool:
        return abs(value + noise**2 / 2 - exact) < 4 * noise

    def both_near(ours: float, theirs: float) -> bool:
        return near(ours) and near(theirs)

    return [
        Case(
            "Bootstrap filter, SV, n 2516, 2,000 particles",
            "particles",
            15,
            lambda: loglik(bootstrap),
            peer,
            both_near,
        ),
        Case(
            "The same, for a model written by the user",
            "particles",
            8,
            lambda: own.loglik(y, method=bootstrap, seed=1, params=TEXTBOOK).value,
            peer,
            both_near,
        ),
        Case(
            f"SV likelihood by NAIS, 200 draws (sd {sd:.3f}; the filter's is {noise:.2f})",
            "particles",
            50,
            lambda: loglik(nais),
            peer,
            lambda ours, theirs: sd <= 0.12 and unbiased and near(theirs),
        ),
    ]
