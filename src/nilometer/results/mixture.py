"""Forecasts and states that allow for estimation error: a mixture over plausible parameters.

The values are drawn from the likelihood by sampling and importance resampling (Rubin, 1988), which
amounts to a flat prior on each coefficient and on the square root of each variance. The proposal
is a Student's t around the estimates, with their covariance.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.limits import check_memory
from nilometer.core.method import Method
from nilometer.core.parameters import variances
from nilometer.core.types import Inputs
from nilometer.numerics.random import generator, key_from
from nilometer.results.forecast import Forecast, Sampler, labelled_forecast, summarise
from nilometer.results.origin import Origin, restored
from nilometer.results.predictive import MixingStates
from nilometer.results.protocol import FitProtocol, ModelProtocol
from nilometer.results.states import States

_PROPOSALS, _KEPT, _DRAWS, _DF = 500, 100, 20_000, 5
# The weights are tempered until the effective sample size is this share of the proposals.
_LEAST_SHARE = 0.1


class Mixture(NamedTuple):
    """A sampler that draws each path from one of several others, by their probabilities."""

    samplers: list[Sampler]
    probabilities: np.ndarray

    def __call__(self, draws: int, seed: int) -> np.ndarray:
        rng = generator(key_from(seed), "mixture")
        counts = enumerate(rng.multinomial(draws, self.probabilities))
        paths = [self.samplers[k](int(n), int(key_from(seed, "part", k))) for k, n in counts if n]
        return np.concatenate(paths, axis=2)[:, :, rng.permutation(draws)]


def with_estimation_error(
    fit: FitProtocol, plain: Forecast, X: Inputs, method: Method | None, seed: int
) -> Forecast:
    """The forecast `plain`, which is at the estimates, mixed over other values."""
    check_memory(
        "a forecast with estimation error", draws=_DRAWS, values=np.size(plain.mean), copies=2
    )
    models, shares = plausible_models(fit, seed)
    if not models or plain.states is None or plain._is_diffuse():
        return plain
    steps = plain.states._data.index if fit._data.continuous else len(plain.mean)
    samplers = [Origin(model, fit._data, method, seed).sampler(steps, X) for model in models]
    sampler = Mixture(samplers, shares)
    found = summarise(sampler(_DRAWS, seed), plain.level)
    return labelled_forecast(found, plain.level, plain.states, plain._history, sampler)


def smoothed_over_values(
    fit: FitProtocol, plain: States, method: Method | None, seed: int
) -> States:
    """The smoothed states `plain`, which are at the estimates, mixed over other values."""
    models, shares = plausible_models(fit, seed)
    if not models:
        return plain
    mixing = MixingStates()
    for model, share in zip(models, shares, strict=True):
        states = model.smooth(fit._data, method=method, seed=seed)
        for _ in range(round(share * _KEPT)):
            mixing.add(states._moments, states._layout)
    return restored(fit.model, mixing.result(fit.model, plain.loglik, fit._data))


def plausible_models(fit: FitProtocol, seed: int) -> tuple[list[ModelProtocol], np.ndarray]:
    """Models with values drawn from the likelihood, and the share of each."""
    rng, errors = generator(key_from(seed), "estimation error"), np.sqrt(fit._covariance.diagonal())
    free = np.flatnonzero(np.isfinite(errors) & (errors > 0))
    names = [name for k, name in enumerate(fit._estimates) if k in free]
    if not names or not set(names) & set(fit.model.params):
        return [], np.empty(0)
    centre, errors = np.array([fit._estimates[name] for name in names]), errors[free]
    correlation = np.nan_to_num(fit._covariance[np.ix_(free, free)] / np.outer(errors, errors))
    rooted = np.isin(names, list(variances(fit.model._parameters + fit.method.parameters)))
    errors[rooted] = np.sqrt(centre[rooted] + errors[rooted]) - np.sqrt(centre[rooted])
    centre[rooted] = np.sqrt(centre[rooted])

    t = rng.standard_normal((_PROPOSALS, len(names)))
    t /= np.sqrt(rng.chisquare(_DF, (_PROPOSALS, 1)) / _DF)
    roots, vectors = np.linalg.eigh(correlation)
    points = centre + errors * ((t * np.sqrt(roots.clip(0))) @ vectors.T)
    inside = (points[:, rooted] > 0).all(axis=1)
    points[:, rooted] **= 2
    values = [dict(zip(names, point, strict=True)) for point in points[inside].tolist()]
    logs = np.array([_loglik(fit, params) for params in values])
    logs += (_DF + len(names)) / 2 * np.log1p((t[inside] ** 2).sum(axis=1) / _DF)
    if not np.isfinite(logs).any():
        raise ValueError(
            "no values near the estimates are admissible, so their error cannot be drawn; use "
            "sample_posterior and forecast from that"
        )
    positions = (rng.random() + np.arange(_KEPT)) / _KEPT
    counts = Counter(np.searchsorted(_tempered(logs).cumsum(), positions).tolist())
    models = [fit.model._fixed_at(dict.fromkeys(fit.model._tied) | values[k]) for k in counts]
    return models, np.array(list(counts.values())) / _KEPT


def _loglik(fit: FitProtocol, params: dict[str, Any]) -> float:
    try:
        value = fit.model._run("objective", fit._data, fit.method, fit.seed, params)
    except ValueError:  # the values lie outside the parameters' ranges
        return -np.inf
    return value if np.isfinite(value) else -np.inf


def _tempered(logs: np.ndarray) -> np.ndarray:
    weights = np.exp(logs - logs.max())
    while weights.sum() ** 2 < _LEAST_SHARE * np.count_nonzero(weights) * (weights @ weights):
        weights **= 0.8
    return weights / weights.sum()
