"""Draws from the posterior of a model's parameters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nilometer.bayes.diagnostics import import_arviz, summarize
from nilometer.limits import check_count, check_memory
from nilometer.method import Method
from nilometer.numerics.random import generator, key_from
from nilometer.numerics.threads import thread_map
from nilometer.observations import Observations


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """The result of `model.sample_posterior`, without the burn-in.

    `method` gave the likelihood, and has the number of particles that was chosen.
    `loglik_variance` is the variance of its estimate at the mode; zero if it is exact.
    """

    names: tuple[str, ...]
    method: Method
    seed: int
    loglik_variance: float
    _model: Any
    _data: Observations
    _draws: np.ndarray  # (chains, draws, parameters)
    _loglik: np.ndarray  # (chains, draws)
    _acceptance: np.ndarray

    def __repr__(self) -> str:
        pairs = zip(self.names, self._draws.mean(axis=(0, 1)), strict=True)
        means = ", ".join(f"{name}={value:.4g}" for name, value in pairs)
        return "Posterior({} chains of {} draws; means {})".format(*self._loglik.shape, means)

    def _frame(self, values: np.ndarray, columns: Any) -> Any:
        import pandas as pd

        index = pd.MultiIndex.from_product(map(range, self._loglik.shape), names=["chain", "draw"])
        return pd.DataFrame(values.reshape(len(index), -1), index, list(columns), copy=True)

    @property
    def draws(self) -> Any:
        """A column for each parameter, indexed by chain and draw."""
        return self._frame(self._draws, self.names)

    @property
    def loglik(self) -> Any:
        """The log-likelihood at each draw, or the estimate of it that the chain held."""
        return self._frame(self._loglik, ["loglik"])["loglik"]

    @property
    def mean(self) -> Any:
        return self.draws.mean().rename("mean")

    @property
    def sd(self) -> Any:
        return self.draws.std().rename("sd")

    @property
    def cov(self) -> Any:
        return self.draws.cov()

    @property
    def corr(self) -> Any:
        return self.draws.corr()

    @property
    def acceptance(self) -> Any:
        """The share of iterations in which each parameter moved."""
        import pandas as pd

        return pd.Series(self._acceptance, list(self.names), name="acceptance", copy=True)

    @cached_property
    def _mixing(self) -> Any:
        return summarize(self._draws, self.names)

    @property
    def mcse(self) -> Any:
        """The Monte Carlo error of each mean."""
        return self._mixing["mcse"].copy()

    @property
    def ess(self) -> Any:
        """How many independent draws would estimate each mean as well."""
        return self._mixing["ess"].copy()

    @property
    def inefficiency(self) -> Any:
        """The number of draws over the effective number."""
        return self._mixing["inefficiency"].copy()

    @property
    def rhat(self) -> Any:
        """Rank-normalised split R-hat, which should be below 1.01."""
        return self._mixing["rhat"].copy()

    def summary(self, level: float = 0.95) -> Any:
        """A row for each parameter: moments, a central interval, and how well it mixed."""
        return summarize(self._draws, self.names, level).assign(acceptance=self.acceptance)

    @property
    def model(self) -> Any:
        """The model with its free parameters fixed at their posterior means."""
        return self._model._fixed_at(self.mean.to_dict())

    def sample_states(
        self, draws: int = 1, *, method: Method | None = None, seed: int = 0
    ) -> np.ndarray:
        """(draws, n, m) paths of the state, each under its own draw of the parameters."""
        draws, pool = check_count("draws", draws), self._draws.reshape(-1, len(self.names))
        if method is None and self.method.can("sample"):
            method = self.method
        method = self._model._choose(method, "sample")
        known = {p.name for p in self._model._parameters + method.parameters}
        rows = generator(key_from(seed), "rows").choice(len(pool), draws, replace=draws > len(pool))

        def path(number: int) -> np.ndarray:
            pairs = zip(self.names, pool[rows[number]].tolist(), strict=True)
            params = {name: value for name, value in pairs if name in known}
            own = int(key_from(seed, "path", number))
            return self._model.sample_states(self._data, method=method, seed=own, params=params)[0]

        first = path(0)
        check_memory("sampling states", draws=draws, times=len(first), states=first.shape[1])
        return np.array([first, *thread_map(path, range(1, draws))])

    def to_arviz(self) -> Any:
        """An `InferenceData` with the draws, their log-likelihoods and the observations."""
        draws = {name: self._draws[:, :, k].copy() for k, name in enumerate(self.names)}
        y = np.array(self._data.like(self._data.values))
        statistics = {"loglik": self._loglik.copy()}
        return import_arviz().from_dict(draws, sample_stats=statistics, observed_data={"y": y})

    def plot(self) -> Any:
        """A matplotlib figure with the trace and the histogram of each parameter."""
        from nilometer.plots.traces import plot_traces

        return plot_traces(self.draws.assign(**{"log-likelihood": self.loglik}))
