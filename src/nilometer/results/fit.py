"""A model with its estimates and its data."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from nilometer.estimation.diagnostics import residual_tests
from nilometer.estimation.maximum import Convergence
from nilometer.estimation.sandwich import sandwich
from nilometer.method import Method
from nilometer.observations import Observations, appended
from nilometer.results import evaluation, summary
from nilometer.results.forecast import Forecast
from nilometer.results.records import LogLikelihood
from nilometer.results.states import States


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `model.fit`. `model` has the estimates filled in; `method` and `seed` are
    those of the fit, and are the defaults for whatever is computed from it."""

    model: Any
    method: Method
    seed: int
    loglik: LogLikelihood
    convergence: Convergence
    _data: Observations
    _estimates: dict[str, float]
    _cov: np.ndarray

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name}={value:.6g}" for name, value in self._estimates.items())
        return f"Fit({estimates}; log-likelihood {self.loglik.value:.4f})"

    def _series(self, values: Any, name: str) -> Any:
        import pandas as pd

        return pd.Series(values, list(self._estimates), dtype=float, name=name)

    @property
    def data(self) -> Any:
        return self._data.like(self._data.values.copy())

    @property
    def params(self) -> Any:
        """The estimates. `fit.model.params` has the fixed values too."""
        return self._series(list(self._estimates.values()), "estimate")

    @property
    def standard_errors(self) -> Any:
        """From the Hessian, on the natural scale.

        An estimate on the boundary has no normal limit. Its entry is how far it can move in
        before the log-likelihood falls by a half. One that is not identified has infinity.
        """
        return self._series(np.sqrt(self._cov.diagonal()), "se")

    @property
    def cov(self) -> Any:
        import pandas as pd

        return pd.DataFrame(self._cov.copy(), list(self._estimates), list(self._estimates))

    def sandwich_errors(self) -> Any:
        """Standard errors that allow for a wrong distribution of the disturbances."""
        method = self._options("contributions", None, None)["method"]

        def terms(params: dict[str, float]) -> np.ndarray:
            return self.model._run("contributions", self._data, method, self.seed, params)

        held = self.convergence.boundary + self.convergence.unidentified
        return self._series(
            np.sqrt(sandwich(terms, self._estimates, self._cov, held).diagonal()), "se"
        )

    @property
    def observations(self) -> int:
        """The number of values that are not missing."""
        return int(np.isfinite(self._data.values).sum())

    @property
    def _size(self) -> int:
        return len(self._estimates) + int(self.model._diffuse_count())

    @property
    def aic(self) -> float:
        """Diffuse states count as parameters (Durbin and Koopman, 2012, §7.4)."""
        return 2 * self._size - 2 * self.loglik.value

    @property
    def bic(self) -> float:
        return math.log(self.observations) * self._size - 2 * self.loglik.value

    def _options(self, verb: str, method: Method | None, seed: int | None) -> dict[str, Any]:
        if method is None and self.method.can(verb):
            method = self.method
        return {"method": method, "seed": self.seed if seed is None else seed}

    def filter(self, *, method: Method | None = None, seed: int | None = None) -> States:
        return self.model.filter(self._data, **self._options("filter", method, seed))

    def smooth(self, *, method: Method | None = None, seed: int | None = None) -> States:
        return self.model.smooth(self._data, **self._options("smooth", method, seed))

    def forecast(
        self,
        steps: int,
        *,
        level: float = 0.95,
        X: Any = None,
        method: Method | None = None,
        seed: int | None = None,
    ) -> Forecast:
        """`X` holds the future values of whatever the model takes as known, such as regressors."""
        options = self._options("sample_last", method, seed)
        return self.model.forecast(self._data, steps, level=level, X=X, **options)

    def update(self, new: Any, *, X: Any = None) -> "Fit":
        """The same estimates, on the data followed by `new`. `X` is as in `forecast`."""
        data = appended(self._data, new)
        model = self.model._continued(self._data, data, X)
        loglik = model.loglik(data, method=self.method, seed=self.seed)
        return replace(self, model=model, _data=data, loglik=loglik)

    @cached_property
    def _coefficients(self) -> dict[str, tuple[float, float]]:
        positions = self.model._coefficient_states()
        if not positions:
            return {}
        states = self.smooth()
        mean, sd = np.asarray(states.mean)[-1], np.asarray(states.sd)[-1]
        return {states.names[i]: (mean[i], sd[i]) for i in positions}

    @property
    def coefficients(self) -> Any:
        """Regression and intervention effects; for one that drifts, its value at the end."""
        import pandas as pd

        return pd.DataFrame.from_dict(self._coefficients, "index", float, ["estimate", "se"])

    @cached_property
    def _residuals(self) -> np.ndarray:
        method = self._options("residuals", None, None)["method"]
        return self.model._run("residuals", self._data, method, self.seed, None)

    def residuals(self) -> Any:
        """Standardised one-step errors; NaN where an observation is missing or diffuse."""
        return self._data.like(self._residuals.copy())

    def diagnostics(self, lags: int | None = None) -> Any:
        """Tests of normality, heteroskedasticity and serial correlation of the residuals."""
        import pandas as pd

        frames = {}
        for name, residuals in zip(self._data.names(), self._residuals.T, strict=True):
            tests = residual_tests(residuals, len(self._estimates), lags)
            frames[name] = pd.DataFrame(list(tests.values()), list(tests))
        return frames.popitem()[1] if len(frames) == 1 else pd.concat(frames)

    def plot_diagnostics(self, series: int = 0) -> Any:
        """The residuals of one series over time, with histogram, QQ plot and correlogram."""
        import pandas as pd

        from nilometer.plots import plot_diagnostics

        return plot_diagnostics(pd.Series(self._residuals[:, series], self._data.index))

    def auxiliary_residuals(self) -> Any:
        """Standardised smoothed disturbances, a column each, for a linear Gaussian model."""
        return evaluation.auxiliary_residuals(self.model, self._data)

    def outliers(self, threshold: float = 3.0) -> Any:
        """Outliers and breaks: the auxiliary residuals that peak beyond `threshold`."""
        return evaluation.outliers(self.model, self._data, threshold)

    def evaluate_forecasts(
        self, steps: int = 1, *, first: int | None = None, level: float = 0.95, refit: bool = False
    ) -> evaluation.Evaluation:
        """Forecast from each origin on, `first` observations in (by default, two thirds).

        The estimates are those from the whole sample unless `refit` is set.
        """
        return evaluation.rolling_origin(self, steps, first, level, refit)

    def summary(self) -> str:
        return summary.describe(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to a file that `nilometer.load_fit` reads."""
        from nilometer.results.storage import save_fit

        save_fit(self, path)
