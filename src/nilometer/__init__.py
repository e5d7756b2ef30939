"""State space time series analysis: a model says what, and a method says how.

>>> import nilometer as nm
>>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
>>> print(f"{fit.params['noise.variance']:.1f}")
15098.5

Each public name is imported on first use, which keeps `import nilometer` quick.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_SUBMODULES = ("datasets", "priors")
_EXPORTS = {
    "errors": "NilometerWarning ConvergenceWarning DegeneracyWarning",
    "parameters": "Parameter Interval",
    "parts": "parameter",
    "model.structural": "Model",
    "model.matrices": "LinearGaussian MatrixModel",
    "model.yields": "NelsonSiegel",
    "model.hodrick_prescott": "hodrick_prescott",
    "model.regimes": "Regimes",
    "model.local_scale": "LocalScale",
    "model.particle_model": "ParticleModel",
    "model.stock_watson": "StockWatson",
    "model.leverage": "Leverage",
    "model.nonlinear": "Nonlinear",
    "components.trends": "Level Trend SmoothTrend RandomWalk GeneralizedRandomWalk",
    "components.seasonal": "Seasonal HarmonicRegression",
    "components.cycle": "Cycle deterministic_cycle asymmetric_cycle",
    "components.arma": "AR1 ARMA ARIMA",
    "components.long_memory": "LongMemory",
    "components.regression": "Regression Intervention",
    "components.block": "Block",
    "components.base": "Component",
    "families.base": "Family",
    "families.gaussian": "Gaussian",
    "families.binomial": "Bernoulli Binomial",
    "families.counts": "Poisson NegativeBinomial",
    "families.gamma": "Gamma",
    "families.student": "StudentT",
    "families.volatility": "StochasticVolatility",
    "linear.kalman": "Kalman RTS",
    "importance.methods": "Laplace SPDK NAIS",
    "importance.quasi": "QML",
    "grid.method": "Grid",
    "particle.methods": "Bootstrap SIS Auxiliary Adapted Guided",
    "particle.resampling": "resample",
    "regimes.methods": "Hamilton BaumWelch",
    "regimes.local_scale": "GammaBeta",
    "nonlinear.methods": "EKF UKF",
    "results.fit": "Fit",
    "results.states": "States",
    "results.forecast": "Forecast",
    "results.posterior": "Posterior",
    "results.storage": "load_fit",
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = [*_HOME, *_SUBMODULES]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOME:
        raise AttributeError(f"module 'nilometer' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
