"""The Monte Carlo error of a method that cannot tell its own, from independent runs.

The runs are made only when an error is first asked for.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nilometer.core.method import Estimate, Method, Moments
from nilometer.core.types import Params
from nilometer.data.observations import Observations
from nilometer.methods.importance.windows import FixedLag
from nilometer.numerics.random import key_from
from nilometer.numerics.threads import thread_map
from nilometer.results.origin import log_jacobian
from nilometer.results.protocol import ModelProtocol
from nilometer.results.records import LogLikelihood

REPLICATES = 20


def loglik_of(
    model: ModelProtocol,
    estimate: Estimate,
    data: Observations,
    method: Method,
    seed: int,
    params: Params,
) -> LogLikelihood:
    """A method's estimate as a result, with the Jacobian of any transform."""
    se: Any = estimate.se
    if se is None:
        call = (data, estimate.method or method, seed, None if params is None else dict(params))
        se = partial(loglik_error, model, estimate.least_se, *call)
    return LogLikelihood(
        estimate.value + log_jacobian(model, data), se, estimate.ess, estimate.method
    )


def _replicates(
    model: ModelProtocol, verb: str, data: Observations, method: Method, seed: int, params: Params
) -> np.ndarray:
    def run(number: int) -> Any:
        found = model._run(verb, data, method, int(key_from(seed, "replicate", number)), params)
        return found.mean if isinstance(found, Moments) else found

    return np.array(thread_map(run, range(REPLICATES)))


def loglik_error(model: ModelProtocol, least: float, *call: Any) -> float:
    """The standard deviation of the log-likelihood over runs, or `least` if that is larger."""
    values = _replicates(model, "objective", *call)
    return max(float(values.std(ddof=1)), least) if np.isfinite(values).all() else np.inf


def error_cov_of_means(model: ModelProtocol, *call: Any) -> np.ndarray:
    """(n, m, m): the covariance of the states' means over runs."""
    verb, data, method, seed, params = call
    if isinstance(method, FixedLag):  # Its cost lies in its windows, so more draws are cheap.
        larger = replace(method, draws=REPLICATES * method.draws)
        found = model._run(verb, data, larger, int(key_from(seed, "larger")), params)
        if found.error_cov is not None:
            return REPLICATES * found.error_cov
    means = _replicates(model, *call)
    means -= means.mean(axis=0)
    return np.einsum("kti,ktj->tij", means, means) / (REPLICATES - 1)
