"""Compile every kernel into the disk cache: `python -m nilometer.warmup`.

Each function in `GROUPS` makes a few small calls that reach the kernels of one kind of method.
"""

import argparse
import contextlib
import hashlib
import json
import shutil
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np

import nilometer as nm
from nilometer.forecasting.airline import Airline
from nilometer.methods.linear.likelihoods import rotations
from nilometer.methods.linear.smoothers.score import score
from nilometer.numerics import prebuilt
from nilometer.numerics.cache import cache_folder
from nilometer.numerics.compile import compile_branches
from nilometer.numerics.threads import thread_count


def linear() -> None:
    y = np.array([[0.0, 1.0], [2.0, 1.0], [1.0, 3.0]])
    scalar = nm.LinearGaussian(Z=1, H=1, T=0.5, Q=1)
    general = nm.LinearGaussian(Z=1 + np.eye(2), H=1 + np.eye(2), T=np.eye(2), Q=1, diffuse=True)
    one_factor = nm.LinearGaussian(Z=[[1], [2]], H=1, T=0.5, Q=1)
    nm.LinearGaussian(Z=np.eye(2), H=1, T=0.5 * np.eye(2), Q=1)  # compiles the check of T
    for system, data in ((scalar, y[:, 0]), (general, y), (one_factor, y)):
        for verb in (system.loglik, system.filter, system.smooth, system.sample_states):
            verb(data)
        system.simulate(3)
        system.online().update(data).update(data).update(data[0]).forecast(1)
    trend = nm.Model(nm.Trend(1.0, 1.0), family=nm.Gaussian(1.0))
    trend.smooth(y[:, 0]).to_frame()
    trend.forecast(y[:1, 0], 1)  # from a state that is still diffuse
    nm.Model(nm.Trend(1.0, 1.0), family=nm.Gaussian(1.0), continuous=True).loglik(y[:, 0])
    scalar.sample_states(np.zeros(200), draws=8)
    general.smooth(y, method=nm.RTS())
    rotations.sums(general._system, y)
    score(general._system, y, frozenset())


def information() -> None:
    """That smoother is compiled for each number of heads, with short rows and with long ones."""
    y, level, cycle = np.sin(np.arange(40.0) ** 2), nm.Level(1.0), nm.Cycle(5, 0.5, 1.0)
    for seasonal in (nm.Seasonal(3, 1.0), nm.Seasonal(16, 1.0)):
        for others in ([], [level], [cycle], [level, cycle]):
            nm.Model(seasonal, *others, family=nm.Gaussian(1.0)).smooth(y).to_frame()
    nm.Model(level, nm.Seasonal(7.5, 0.0, harmonics=3), family=nm.Gaussian(1.0)).smooth(y)


def search() -> None:
    nm.Model(nm.Level()).fit([1.0, 3.0, 2.0, 5.0, 4.0])
    nm.Model(nm.AR1()).fit(np.sin(np.arange(30.0) ** 2), tries=20)  # enough to filter in lanes
    nm.Model(nm.VARMA(1), family=nm.Gaussian(0)).fit([1.0, 3.0, 2.0, 5.0, 4.0])
    nm.MatrixModel(_on_a_tape, ["q"], {"q": 1.0}, continuous=True).fit([1.0, 3.0, 2.0, 5.0, 4.0])


def _on_a_tape(q: float) -> Any:
    """A system that takes each of a tape's operations on arrays."""
    return nm.LinearSDE(Z=[1, 0], H=1, drift=-np.eye(2), diffusion=q, lags=[0.1 * q])


def defaults() -> None:
    """The commonest first calls, down whichever routes they take."""
    y = np.random.default_rng(0).normal(size=144)
    seasonal = y.cumsum() + 3 * np.sin(np.arange(144) * np.pi / 6) + y[::-1]
    volatile = nm.Model(nm.AR1(), family=nm.StochasticVolatility())
    for model, data in (
        (nm.Model(nm.Level()), seasonal),
        (nm.Model(nm.Trend(), nm.Seasonal(12)), seasonal),
        (nm.Model(nm.Level(), family=nm.Poisson()), np.round(abs(seasonal))),
        (volatile, y * np.exp(np.sin(np.arange(144) / 9))),
    ):
        fit = model.fit(data)
        fit.summary(), fit.smooth(), fit.forecast(2)


def automatic() -> None:
    Airline.of(4, np.ones(12, bool))
    nm.Auto(period=13).fit(np.arange(200.0) % 5)
    nm.Auto(period=1).fit(np.r_[0.0, np.nan, np.arange(20.0) % 5])


def regimes() -> None:
    model = nm.Regimes(2, mean=(0, 1), variance=(1, 2), transition=((0.9, 0.1), (0.2, 0.8)))
    for verb in (model.smooth, model.viterbi, model.sample_regimes):
        verb(model.simulate(3).y)
    odds = ((None, (0, 1)), ((0, 1), None))
    nm.Regimes(mean=(0, 1), variance=(1, 2), covariates=[0, 1], log_odds=odds).smooth([0.0, 1.0])
    nm.Regimes(2, order=1).fit(np.sin(np.arange(40.0) ** 2))
    nm.LocalScale(0.9).loglik(np.ones(3))
    level = nm.Model(nm.Level(1.0), continuous=True)
    nm.Switching(level, {"noise.variance": [1, 2]}, 2, model.transition).loglik([0.0, 1.0])


def switching() -> None:
    level = nm.Model(nm.Level(), family=nm.Gaussian(1.0))
    model = nm.Switching(level, {"level.variance": [0, 9]}, transition=[[0.9, 0.1]] * 2)
    for method in (nm.Kim(), nm.RaoBlackwell()):
        model.smooth([1.0, 2.0, 6.0], method=method)


def factors() -> None:
    y = np.sin(np.arange(30.0) ** 2).reshape(10, 3)
    for errors in ("ar1", "ar2"):
        nm.DynamicFactor(1, idiosyncratic=errors).fit(y, method=nm.FactorEM(iterations=1))


def nonlinear() -> None:
    model = nm.Nonlinear(lambda x: x, lambda x: x, a1=0, P1=[[1.0]])
    model.smooth(y := model.simulate(3).y)
    model.loglik(y, method=nm.Auxiliary(4))


def particle_models() -> None:
    leverage = nm.Leverage(0.0, 0.0, 0.1, 0.9, -0.5)
    for model in (leverage, nm.StockWatson(0.2, 0.2, 0.0, 0.0)):
        model.loglik(model.simulate(2).y, method=nm.Bootstrap(100))
    leverage.loglik([1.0, 1.0], method=nm.Adapted(100))
    densities: dict[str, Any] = {"transition_density": lambda x: x, "look_ahead": lambda x: x}
    own = nm.ParticleModel(lambda z: z, lambda z: z, lambda x: x, **densities)
    own.loglik([1.0, 1.0], method=nm.Auxiliary(100))


def importance() -> None:
    counts = nm.Bernoulli(), nm.Poisson(), nm.NegativeBinomial(2.0)
    volatility = nm.StochasticVolatility(), nm.StochasticVolatility("student", 5.0)
    for family in (*counts, nm.Gamma(2.0), nm.StudentT(1.0, 5.0), *volatility):
        nm.Model(nm.AR1(0.0, 0.5, 0.1), family=family).smooth([1.0, 1.0], method=nm.NAIS(16))
    nm.Model(nm.Trend(0.1, 0.1), family=nm.Poisson()).loglik([1.0, 2.0, 1.0], method=nm.NAIS(16))


def volatility() -> None:
    family = nm.StochasticVolatility(leverage=True, rho=-0.5)
    model = nm.Model(nm.AR1(0.0, 0.5, 0.1), family=family)
    for method in (nm.Grid(), nm.Twisted(), nm.Bootstrap(100)):
        model.loglik([1.0, 1.0], method=method)
    model.smooth([1.0, 1.0], method=nm.Grid())
    heavy = nm.StochasticVolatility("student", 5.0, leverage=True, rho=-0.5)
    nm.Model(nm.AR1(0.0, 0.5, 0.1), family=heavy).loglik([1.0, 1.0], method=nm.Bootstrap(100))


def particle() -> None:
    model = nm.Model(nm.AR1(0.0, 0.5, 0.1), family=nm.StochasticVolatility())
    for method in (nm.Bootstrap(100), nm.Guided(100, proposal="nais")):
        model.smooth([1.0, 1.0], method=method)
    nm.resample([1.0, 2.0])
    model.filter([1.0, 1.0], method=nm.Bootstrap(100, continuous=True))
    model.loglik([1.0, 1.0], method=nm.Bootstrap(100, qmc=True))
    free = model.with_params({"ar1.phi": None})
    free.sample_posterior([1.0, 1.0], sampler="particle-gibbs", draws=1, burn_in=0, chains=1)


# The first three share no kernels, so two processes that start with them repeat no work.
GROUPS = [
    linear,
    regimes,
    nonlinear,
    search,
    information,
    particle_models,
    volatility,
    importance,
    particle,
    defaults,
    automatic,
    switching,
    factors,
]
# More processes would mostly compile the same kernels side by side.
_PROCESSES = 4


def _compile(number: int) -> tuple[set[str], set[Path]]:
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=nm.NilometerWarning):
        GROUPS[number]()
    files = compile_branches()
    print(f"{GROUPS[number].__name__}: {time.perf_counter() - began:.1f} s", flush=True)
    return {name for name in sys.modules if name.startswith("nilometer.")}, files


def warm_all(processes: int | None = None, copies: str | None = None) -> set[str]:
    """Compile all groups, and return the names of the library's modules that they imported.

    The folder `copies` gets the entries of the cache that they used, as a wheel needs them.
    """
    record = _record()
    with ProcessPoolExecutor(min(processes or thread_count(), _PROCESSES)) as pool:
        done = list(pool.map(_compile, range(len(GROUPS))))
    modules = {name for names, _ in done for name in names}
    files = {str(file) for _, used in done for file in used}
    if copies:
        Path(copies).mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copy(file, copies)
    with contextlib.suppress(OSError):
        record.write_text(json.dumps([sorted(modules), sorted(files)]))
    return modules


def _record() -> Path:
    """Where `warm_all` lists the modules and kernels that it used, for this code and processor."""
    config, host = numba.config, llvmlite.binding.get_host_cpu_name()
    target = config.CPU_NAME or host, config.CPU_FEATURES, prebuilt.usable_processor()
    versions = numba.__version__, llvmlite.__version__, sys.version, config.BOUNDSCHECK
    digest = hashlib.sha256(repr((target, versions)).encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return cache_folder() / f"warmup-{digest.hexdigest()[:24]}"


def warm_unless_done(processes: int | None = None) -> set[str]:
    """As `warm_all`, but at once if that has run on this code and its kernels are still there."""
    with contextlib.suppress(OSError, ValueError):
        modules, files = json.loads(_record().read_bytes())
        if all(Path(file).exists() for file in files):
            return set(modules)
    return warm_all(processes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        "python -m nilometer.warmup", description="Compile every kernel."
    )
    parser.add_argument("--copy-to", metavar="FOLDER", help="also copy the compiled kernels there")
    warm_all(copies=parser.parse_args().copy_to)
