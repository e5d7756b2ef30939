"""The one place that chooses how a linear Gaussian problem is computed.

Every route gives the results of the plain recursions in `textbook.py`, and the tests hold it to
them. A task tries its routes in the order of `ROUTES`, and takes the first that does not decline.

=============  ====================================  ============================================
Route          Serves                                Why
=============  ====================================  ============================================
scalar         One state and one series              The state stays in registers, which is dozens
                                                     of times faster.
differenced    The likelihood of one series with     Differencing leaves an ARMA series, whose
               few gaps, constant matrices but for   Toeplitz covariance is factored in O(m)
               regressors, and one autoregression    operations a step.
information    The smoother and the forecasts of     A backward information filter needs no diffuse
               one series whose states are mostly    phase and no covariance matrix for each time.
               lags or fixed, if its noise is not
               nearly zero
collapsed      More series than states, constant Z   The work of a step depends on the states, not
               and H, no partly missing rows         on the series (Jungbacker and Koopman, 2015).
univariate     Any system that keeps its digits      One observation at a time, with sparse Z and
                                                     T (Durbin and Koopman, 2012, §6.4).
square root    Any system                            It subtracts no variances, so it is right when
                                                     observations almost determine each other. But
                                                     for the likelihood it takes 50 µs a step.
=============  ====================================  ============================================

The univariate filter has two shortcuts of its own, for stretches with constant matrices and no
gaps. It reuses the gain once P has converged. For the likelihood of one series it takes
Chandrasekhar steps while the change in P has rank one.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

from nilometer.core.errors import NilometerWarning
from nilometer.core.interrupts import interruptibly
from nilometer.core.method import Moments
from nilometer.core.types import Array
from nilometer.data.observations import Observations, has_infinity
from nilometer.methods.linear.filters import filtering, scalar, squareroot, state
from nilometer.methods.linear.filters.collapse import Sums, collapse
from nilometer.methods.linear.likelihoods import differenced, rotations
from nilometer.methods.linear.smoothers import conditional, disturbances
from nilometer.methods.linear.smoothers.information import route as information
from nilometer.methods.linear.status import CANCELLED, Failure
from nilometer.methods.linear.system import System, filter_operations

# A route declines by returning None, or by raising `Failure(CANCELLED)` when it loses its digits.
Route = Callable[..., Any]


def _collapsed(univariate: Callable[[System, Array, Sums], Any]) -> Route:
    return lambda system, y: (fewer := collapse(system, y)) and univariate(*fewer)


ROUTES: dict[str, dict[str, Route]] = {
    "sums": {
        "scalar": scalar.sums,
        "differenced": differenced.sums,
        "collapsed": _collapsed(filtering.univariate_sums),
        "univariate": filtering.univariate_sums,
        "square root": rotations.sums,
    },
    "sums and errors": {
        "scalar": scalar.sums_and_errors,
        "differenced": differenced.sums_and_errors,
        "univariate": filtering.univariate_sums_and_errors,
        "square root": lambda system, y: (rotations.sums(system, y), None),
    },
    "prediction errors": {
        "univariate": filtering.univariate_errors,
        "square root": filtering.square_root_errors,
    },
    "filter": {
        "collapsed": _collapsed(filtering.univariate_filter),
        "univariate": filtering.univariate_filter,
        "square root": filtering.square_root_filter,
    },
    "state": {"univariate": state.univariate, "square root": state.square_root},
    "smoother": {
        "scalar": conditional.scalar_smoother,
        "information": information.smoother,
        "collapsed": _collapsed(conditional.UnivariateSmoother),
        "univariate": conditional.UnivariateSmoother,
        "square root": conditional.SquareRootSmoother,
    },
    "disturbances": {
        "univariate": disturbances.univariate_smoother,
        "square root": disturbances.square_root_smoother,
    },
    "disturbance sampler": {
        "univariate": disturbances.univariate_sampler,
        "square root": disturbances.square_root_sampler,
    },
}


def _first_result(task: str, system: System, y: Array, *more: Any) -> Any:
    operations = filter_operations(y, system.a1.size)
    for name, route in ROUTES[task].items():
        if name == "square root" and not more and squareroot.loses_diffuse_start(system, y):
            warnings.warn(
                "some observations all but determine others, and the first few barely identify "
                "the diffuse states, so the results may have few correct digits; give the "
                "observations some noise, or the states a finite P1",
                NilometerWarning,
                stacklevel=2,
            )
        try:
            if (result := interruptibly(operations, route, system, y, *more)) is not None:
                return result
        except Failure as failure:
            if failure.status != CANCELLED:
                raise


def solve(task: str, system: System, data: Observations, route: str | None = None) -> Any:
    """Do a task of `ROUTES`, by the first route that serves or by the one that is named."""
    try:
        y = data.values
        return ROUTES[task][route](system, y) if route else _first_result(task, system, y)
    except Failure as failure:
        raise failure.explained(data) from None


def needs_augmented_form(system: System, data: Observations) -> bool:
    """Whether the square-root route would lose its digits on the diffuse start."""
    try:
        return squareroot.loses_diffuse_start(system, data.values)
    except Failure as failure:
        raise failure.explained(data) from None


def sums(system: System, y: Array) -> Sums:
    """Σ log F, Σ v²/F and their number of terms.

    The first is infinite for data that are impossible, and NaN if the system is at fault.
    """
    try:
        return _first_result("sums", system, y)
    except Failure as failure:
        return math.inf if failure.status >= 0 else math.nan, 0.0, 0


def loglik(system: System, y: Array) -> float:
    return filtering.gaussian_loglik(*sums(system, y))


def loglik_and_errors(system: System, y: Array) -> tuple[float, float, Array | None]:
    """For a search: the likelihood or −inf, Σ v²/F, and the errors v and F if they cost little."""
    try:
        found, errors = _first_result("sums and errors", system, y)
    except Failure:
        return -math.inf, 0.0, None
    return filtering.gaussian_loglik(*found), found[1], errors


def loglik_unchecked(system: System, y: Array) -> float:
    """The likelihood of a vector that nobody has checked. It is not finite if anything is amiss."""
    # The scalar filter notices an infinite value by itself, which saves a pass over the data.
    if found := scalar.sums(system, y[:, None]):
        return filtering.gaussian_loglik(*found)
    return math.nan if has_infinity(y) else loglik(system, y[:, None])


def one_step(system: System, data: Observations) -> tuple[Array, Array]:
    """Each value's term of the log-likelihood, and its standardised prediction error."""
    return filtering.terms_and_residuals(solve("prediction errors", system, data))


def filtered(system: System, data: Observations) -> Moments:
    return solve("filter", system, data)


def smoother(
    system: System, data: Observations, like: conditional.Smoother | None = None
) -> conditional.Smoother:
    """The smoother. That in `like` is for a system that differs from this one only in H."""
    y = data.values
    found = like and interruptibly(filter_operations(y, system.a1.size), like.with_noise, system, y)
    return found or solve("smoother", system, data)


def advanced(system: System, data: Observations, before: Any, begin: int) -> state.KalmanState:
    """The filter's state after the data, given its state `before` row `begin`, or None."""
    if before is None:
        return solve("state", system, data)
    try:
        rows = slice(begin - 1, None)
        return _first_result("state", system.rows(rows), data.values[rows], before)
    except Failure as failure:
        raise Failure(failure.status + (begin - 1) * (failure.status >= 0)).explained(
            data
        ) from None
