"""Quasi-maximum likelihood for stochastic volatility: Harvey, Ruiz and Shephard (1994)."""

import math
import warnings
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np

from nilometer.core.errors import NilometerWarning
from nilometer.core.method import Estimate, Method, Moments
from nilometer.core.parameters import VARIANCE, Parameter, Starts, check_parameters, check_value
from nilometer.data.observations import Observations
from nilometer.families.student import DEGREES, student_constant
from nilometer.families.volatility import LOG_SQUARE_MEAN, LOG_SQUARE_VARIANCE, StochasticVolatility
from nilometer.methods.linear import routes
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.linear.likelihoods.taped import Taped
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.system import System
from nilometer.numerics.elementary import LOG_2PI


@dataclass(frozen=True)
class QML(Method):
    """Quasi-maximum likelihood for stochastic volatility: the Kalman filter on log y².

    It takes the noise in log y² = constant + signal + noise to be Gaussian, so its likelihood is
    one of log y², not of y. A zero return has no logarithm, and counts as missing, with a warning.

    Parameters
    ----------
    tails : str
        "gaussian", or "student" to put a standardised t density on the prediction errors.
    constant : float
        The mean of log ε².
    variance : float, optional
        The noise's variance, `qml.variance`. It is π²/2 under the model, and estimated if left out.
    nu : float, optional
        The degrees of freedom of the t, `qml.nu`.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Model(nm.AR1(0.0, 0.9, 0.1), family=nm.StochasticVolatility())
    >>> round(model.loglik([0.5, -1.2, 0.3], method=nm.QML(variance=4.93)).value, 2)
    -5.69
    """

    tails: str = "gaussian"
    constant: float = LOG_SQUARE_MEAN
    variance: float | None = None
    nu: float | None = None

    def __post_init__(self) -> None:
        if self.tails not in ("gaussian", "student"):
            raise ValueError(f"tails must be 'gaussian' or 'student', not {self.tails!r}")
        if self.tails == "gaussian" and self.nu is not None:
            raise ValueError("nu needs tails='student'")
        check_value(Parameter("constant"), self.constant)
        check_parameters(self.parameters)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        noise = Parameter("qml.variance", self.variance, VARIANCE)
        return (
            (noise,) if self.tails == "gaussian" else (noise, Parameter("qml.nu", self.nu, DEGREES))
        )

    @property
    def traceable(self) -> bool:  # type: ignore[override]
        return self.tails == "gaussian"

    def starts(self, starts: Starts) -> Starts:
        own = {"qml.variance": LOG_SQUARE_VARIANCE, "qml.nu": 8.0}
        return starts._replace(candidates=[own | start for start in starts.candidates or [{}]])

    def at(self, values: list[float]) -> "QML":
        method = object.__new__(QML)
        vars(method).update(vars(self), variance=values[0], nu=values[1] if values[1:] else None)
        return method

    def _linear(self, problem: Problem) -> Problem:
        self._expect(problem, Problem, "a Model with family=nm.StochasticVolatility()")
        family = problem.family
        if not isinstance(family, StochasticVolatility) or family.tails != "gaussian":
            raise ValueError(
                "QML needs family=nm.StochasticVolatility() with its default tails; for heavy "
                "tails use nm.QML(tails='student'), or a method such as nm.NAIS()"
            )
        Z, _, T, R, Q, _, d, a1, P1, start = problem.system
        H, c = np.array([[[self.variance]]]), np.array([[self.constant]], float)
        return Problem(System(Z, H, T, R, Q, c, d, a1, P1, start), _log_squares(problem.data))

    def objective(self, problem: Problem, key: Any) -> Any:
        system, data = self._linear(problem)[:2]
        if any(array.dtype.hasobject for array in system):
            # With one state, BFGS on the scalar filter is quicker than scoring.
            return Taped(system, data.values, has_errors=system.a1.size > 1)
        value = routes.loglik(system, data.values)
        if not value > -math.inf:
            return -math.inf
        return value if self.nu is None else float(self.contributions(problem, key).sum())

    def loglik(self, problem: Problem, key: Any) -> Estimate:
        self._linear(problem)
        if (zeros := np.flatnonzero(problem.data.values == 0)).size:
            warnings.warn(
                f"QML takes {zeros.size} zero returns as missing, the first at "
                f"{problem.data.place(zeros[0])}; nm.NAIS() uses them as they are",
                NilometerWarning,
                stacklevel=4,
            )
        return Estimate(self.objective(problem, key))

    def contributions(self, problem: Problem, key: Any) -> np.ndarray:
        terms, errors = routes.one_step(*self._linear(problem)[:2])
        if self.nu is not None:
            squares = errors * errors
            heavy = student_constant(self.nu) - (self.nu + 1) / 2 * np.log1p(
                squares / (self.nu - 2)
            )
            terms = terms + np.nan_to_num(heavy + (LOG_2PI + squares) / 2)
        return terms[:, 0]

    def filter(self, problem: Problem, key: Any) -> Moments:
        return _KALMAN.filter(self._linear(problem), key)._replace(loglik=self.loglik(problem, key))

    def smooth(self, problem: Problem, key: Any) -> Moments:
        return _KALMAN.smooth(self._linear(problem), key)._replace(loglik=self.loglik(problem, key))

    def residuals(self, problem: Problem, key: Any) -> np.ndarray:
        return _KALMAN.residuals(self._linear(problem), key)

    def sample(self, problem: Problem, key: Any, draws: int) -> np.ndarray:
        return _KALMAN.sample(self._linear(problem), key, draws)

    def sample_last(self, problem: Problem, key: Any, draws: int) -> np.ndarray:
        return _KALMAN.sample_last(self._linear(problem), key, draws)


_KALMAN = Kalman()
# A cache of the transformed data, which a search reuses. An entry lives as long as its data.
_TRANSFORMED: dict[int, Observations] = {}


def _log_squares(data: Observations) -> Observations:
    y = data.values
    if (found := _TRANSFORMED.get(id(y))) is None:
        found = _TRANSFORMED[id(y)] = data._replace(
            values=2 * np.log(np.where(y == 0, np.nan, abs(y)))
        )
        weakref.finalize(y, _TRANSFORMED.pop, id(y), None)
    return found
