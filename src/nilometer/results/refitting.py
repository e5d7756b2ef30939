"""A fit's model estimated again, as profiles and tests need it."""

import warnings
from collections.abc import Collection
from typing import Any

from nilometer.core.method import Method
from nilometer.core.types import Params
from nilometer.data.observations import Observations


def unfitted(fit: Any) -> Any:
    """The model as it was before the fit."""
    if fit._fitted_steps is not None:
        raise ValueError("the fit was updated, so it is not the maximum on its data; fit it again")
    if type(fit.model).__name__ == "Auto":
        raise ValueError("Auto averages many models and maximises no likelihood; name a model")
    names = fit.model.params
    return fit.model.with_params({name: None for name in fit._estimates if name in names})


def method_for_refit(method: Method) -> Method | None:
    """A method unfit for a search was chosen automatically, so the refit chooses again."""
    return method if method.for_search() == method else None


def refitted(fit: Any, model: Any, data: Observations, start: Params = None) -> Any:
    """A fit of this model and these data, by the same method. It gives no warning."""
    method = fit.method
    if method.parameters:
        method = method.at(
            [None if p.name in fit._estimates else p.value for p in method.parameters]
        )
    with warnings.catch_warnings(action="ignore"):
        return model.fit(data, method=method_for_refit(method), seed=fit.seed, start=start)


def with_coefficients(fit: Any, names: Collection[str]) -> Any:
    """The fit in which these coefficients are parameters too, and no longer diffuse states."""
    model = unfitted(fit)
    if (wider := model._with_coefficients([*model.params, *names])).params == model.params:
        return fit
    near = fit._estimates | {k: v for k, (v, _) in fit._coefficients.items() if k in names}
    near = {k: float(v) for k, v in near.items() if k in fit._estimates or k not in model.params}
    found = [refitted(fit, wider, fit._data, start) for start in (None, near)]
    return max(found, key=lambda one: height(one, is_marginal(wider, fit.method)))


def is_marginal(model: Any, method: Any) -> bool:
    """Whether a fit of the model may maximise the marginal likelihood and not the diffuse one."""
    may_move = getattr(model, "_may_move_diffuse_states", None)
    return bool(getattr(method, "marginal", True) and may_move and may_move())


def height(fit: Any, marginal: bool) -> float:
    """The log-likelihood that was maximised."""
    if not marginal:
        return float(fit.loglik.value)
    return float(fit.model.marginal_loglik(fit._data, method=fit.method, seed=fit.seed).value)
