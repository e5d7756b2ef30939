"""What every method offers, and the plain records that it answers with.

A model turns data and parameter values into a *problem*: a record of arrays, with a field `data`
for the observations. A method solves the kinds of problem that it knows.
"""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from nilometer.core.loadings import Loading
from nilometer.core.parameters import Parameter, Starts


class Estimate(NamedTuple):
    """A log-likelihood. `se` is its Monte Carlo error, or None if only replicates can tell."""

    value: float
    se: float | None = 0.0
    ess: float | None = None
    # The error that the weights of this run imply. It bounds `se` from below, since replicates may
    # miss a rare large weight that this run drew.
    least_se: float = 0.0
    method: "Method | None" = None  # the one that made it, if another method chose that


class Moments(NamedTuple):
    """The distribution of the state at each time."""

    mean: np.ndarray  # (n, m)
    cov: np.ndarray  # (n, m, m): the finite part
    loglik: Estimate
    # (n, m, k): the loadings on directions that the data leave diffuse
    unknown: np.ndarray | None = None
    # (n, m, m): the Monte Carlo covariance of the mean. If None for a random method, replicates.
    error_cov: np.ndarray | None = None
    ess: Any = None
    paths: np.ndarray | None = None  # (particles, n, m)
    quantiles: dict[float, np.ndarray] | None = None  # each (n, m)
    predicted: "Moments | None" = None
    innovations: np.ndarray | None = None  # (n, p)
    innovation_cov: np.ndarray | None = None  # (n, p, p)
    # The signal's mean and variance, each (n, p), where the states' lose them; elsewhere NaN.
    signal: tuple[np.ndarray, np.ndarray] | None = None

    def variance_of(self, loading: Loading) -> np.ndarray:
        """(n, k): the variances of some sums of the states."""
        return loading.variance(self.cov, self.unknown)

    def variances(self) -> np.ndarray:
        """(n, m): the finite part of each state's variance."""
        return self.cov.diagonal(axis1=1, axis2=2)


class Prediction(NamedTuple):
    """The moments of the future states, and (steps, p) summaries of the future observations.

    With no bounds, the observations are normal.
    """

    states: Moments
    mean: np.ndarray
    variance: np.ndarray
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None
    se: np.ndarray | None = None
    median: np.ndarray | None = None


class FilterState(Protocol):
    """All that a filter keeps of the data so far: a named tuple of arrays that are never changed.

    A method's `advance` makes one, and makes the next from it.
    """

    @property
    def estimate(self) -> Estimate:
        """The log-likelihood so far."""

    @property
    def residual(self) -> np.ndarray | None:
        """(p,): the last standardised prediction errors, or None if only simulation gives them."""

    def moments(self) -> Moments:
        """The distribution of the state now, as one time. Any states that results hide are last."""

    def draw(self, key: Any, draws: int) -> np.ndarray:
        """A row for each draw of the state now, from which a model simulates the future."""


class Conditional(Protocol):
    """The distribution of any series at any time, given the data `y` of a linear Gaussian model."""

    y: np.ndarray

    def moments(self, t: np.ndarray, i: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The means and variances of the series `i` at the times `t`, pair by pair."""

    def weights(self, t: int, i: int, wanted: np.ndarray) -> np.ndarray:
        """The derivative of one such mean by each observation that the mask `wanted` marks."""


class Method:
    """The base class of methods: frozen dataclasses with the verbs that they support."""

    random: ClassVar[bool] = False
    # Whether it hands each problem to another method, which `chosen(problem, key)` names.
    chooses: ClassVar[bool] = False
    # The noise in `objective` when its random numbers are held fixed. It sizes finite differences.
    roughness: ClassVar[float] = 0.0
    # Whether its whole-sample verbs take the very steps of `advance`, so that a fit can resume it.
    recursive: ClassVar[bool] = False
    # Whether `objective` takes a problem that is on a tape (`numerics/tape.py`).
    traceable: ClassVar[bool] = False

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Parameters that the method adds to the model's, as a quasi-likelihood does."""
        return ()

    def starts(self, starts: Starts) -> Starts:
        """The model's starts, completed for the method's own parameters."""
        return starts

    def at(self, values: list[float]) -> "Method":
        """This method with its own parameters set."""
        return self

    def pilot(self) -> "Method | None":
        """A cheaper method whose maximum is a good start for this one's."""
        return None

    def for_state(self, state: Any) -> "Method":
        """The filter that has made this state. A method that changes filters names that one."""
        return self

    def for_search(self) -> "Method":
        """The form of this method that is continuous in the parameters."""
        return self

    def loglik(self, problem: Any, key: Any) -> Estimate:
        """The log-likelihood of the problem's data. `key` seeds a random method."""
        raise self._cannot("give a likelihood")

    def objective(self, problem: Any, key: Any) -> float:
        """The log-likelihood for a search or a sampler: no warnings, and −inf where it fails."""
        return self.loglik(problem, key).value

    def contributions(self, problem: Any, key: Any) -> np.ndarray:
        """Each time step's term of the log-likelihood."""
        raise self._cannot("split the likelihood by time step")

    def residuals(self, problem: Any, key: Any) -> np.ndarray:
        """(n, p) one-step residuals that are independent standard normals under the model."""
        raise self._cannot("give one-step residuals")

    def filter(self, problem: Any, key: Any) -> Moments:
        """The distribution of the state at each time, given the data up to that time."""
        raise self._cannot("filter")

    def smooth(self, problem: Any, key: Any) -> Moments:
        """The distribution of the state at each time, given all the data."""
        raise self._cannot("smooth")

    def sample(self, problem: Any, key: Any, draws: int) -> np.ndarray:
        """(draws, n, m) paths of the state given all the data."""
        raise self._cannot("sample states")

    def sample_last(self, problem: Any, key: Any, draws: int) -> np.ndarray:
        """(draws, m) draws of the last state given all the data, from which forecasts start."""
        if not self.can("advance") or (state := self.advance(problem, key)) is None:
            raise self._cannot("forecast")
        return state.draw(key, draws)

    def advance(
        self, problem: Any, key: Any, state: Any = None, begin: int = 0
    ) -> FilterState | None:
        """The filter's state at the end of the problem, given its `state` before row `begin`.

        With no state it starts at the first row, and gives None if the data are too few to start
        from. The rows before `begin` serve only as lags.
        """
        raise self._cannot("take the data one at a time")

    def stepper(self, problem: Any) -> Callable[[Any, np.ndarray], FilterState | None] | None:
        """If all the problem's steps are alike, a quick `advance` by one time step.

        That takes a state and two rows, of which the second is new. It gives None for a row that
        needs `advance` itself.
        """
        return None

    def predict(
        self, problem: Any, key: Any, state: Any, origin: int, level: float
    ) -> Prediction | None:
        """The forecast from row `origin` on, if the method has its moments without drawing paths.

        `state` is the filter's before that row, or None to filter the earlier rows first.
        """
        return None

    def can(self, verb: str) -> bool:
        """Whether a fit should use this method for the verb."""
        own = getattr(type(self), verb) is not getattr(Method, verb)
        return own or (verb == "sample_last" and self.can("advance"))

    def _cannot(self, what: str) -> Exception:
        return ValueError(f"{type(self).__name__} cannot {what}; choose another method")

    def _expect(self, problem: Any, kind: type, what: str) -> None:
        if not isinstance(problem, kind):
            raise ValueError(f"{type(self).__name__} needs {what}; choose another method")
