"""Rank models of one series by how well they predict the same observations.

A diffuse likelihood spends observations on the unknown start: one for a level, thirteen for a trend
and a monthly seasonal. The terms for those carry no units, while all others shift with the units of
the data, so plain AIC would rank such models differently in metres and in kilometres. Here each
model is scored only on the observations that no model spends.
"""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import nilometer as nm
from nilometer.analysis.outcome import Outcome


class Comparison(NamedTuple):
    """A row per model, best first if `ranked`. `basis` says what the scores mean."""

    table: pd.DataFrame
    ranked: bool
    basis: str


def compare(outcomes: Sequence[Outcome]) -> Comparison:
    fits = [outcome.fit for outcome in outcomes]
    spent = np.any([_spent(fit) for fit in fits], axis=0)
    count = int((fits[0].data.notna() & ~spent).sum())
    ranked = len({_is_discrete(fit) for fit in fits}) == 1
    try:
        logliks = [_loglik_without(fit, spent) for fit in fits]
        sizes = [len(fit.params) for fit in fits]
        basis = f"Each model is scored on its one-step predictions of the same {count:,} values"
        if left_out := fits[0].observations - count:
            basis += (
                f". That leaves out the {left_out} from which some model learns a starting value "
                "or an effect, so the scores differ from those of the whole sample"
            )
        basis += "."
    except (ValueError, nm.ConvergenceWarning):
        logliks, count = [fit.loglik.value for fit in fits], fits[0].observations
        sizes = [len(fit.params) + fit.model._diffuse_count() for fit in fits]
        basis = (
            "The scores use the whole likelihood, with unknown starting values counted as "
            "parameters. Where models differ in those, the ranking depends on the data's units."
        )
    if not ranked:
        basis = (
            "Some of these models give probabilities to whole numbers and others give densities, "
            "so their scores cannot be ranked against each other."
        )
    index = pd.Index([outcome.spec.text for outcome in outcomes], name="model")
    errors = [fit.loglik.se for fit in fits]
    table = pd.DataFrame({"parameters": sizes, "loglik": logliks, "loglik_se": errors}, index)
    table["aic"] = 2 * table["parameters"] - 2 * table["loglik"]
    table["bic"] = math.log(count) * table["parameters"] - 2 * table["loglik"]
    table["aic_above_best"] = table["aic"] - table["aic"].min() if ranked else np.nan
    return Comparison(table.sort_values("aic", kind="stable") if ranked else table, ranked, basis)


def _is_discrete(fit: Any) -> bool:
    family = getattr(fit.model, "family", None)
    return isinstance(family, nm.Poisson | nm.NegativeBinomial | nm.Bernoulli)


def _spent(fit: Any) -> np.ndarray:
    """Which observations the model takes as given, and does not predict."""
    y, model = fit.data, fit.model
    if not isinstance(model, nm.Model):
        return np.asarray(y.notna() & fit.residuals().isna())
    gaussian = nm.Model(*model.components, family=nm.Gaussian(variance=1.0))
    return np.asarray(y.notna() & gaussian.residuals(y).isna())


def _loglik_without(fit: Any, spent: np.ndarray) -> float:
    """The log-likelihood less the terms of these observations, which come in a few runs."""
    edges = np.flatnonzero(np.diff(np.r_[False, spent, False]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nm.DegeneracyWarning)
        warnings.simplefilter("error", nm.ConvergenceWarning)
        terms = sum(_up_to(fit, stop) - _up_to(fit, first) for first, stop in edges.reshape(-1, 2))
    if spent[fit.data.notna()].all() or not math.isfinite(terms):
        raise ValueError("the models have no predictions in common")
    return float(fit.loglik.value - terms)


def _up_to(fit: Any, stop: int) -> float:
    """The log-likelihood of the first `stop` observations."""
    model, y = fit.model, fit.data
    if stop <= getattr(model, "order", 0):
        return 0.0
    # Masked, not cut: an intervention must still find its date.
    y = y.where(np.arange(len(y)) < stop) if isinstance(model, nm.Model) else y.iloc[:stop]
    return float(model.loglik(y, method=fit.method, seed=fit.seed).value)
