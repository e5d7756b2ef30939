"""What a structural model does differently when it is of a transform of the data.

The model poses its problem, and searches for its maximum, on the transformed data. The verbs add
the Jacobian and restore the units for any model whose hook `_scale` gives a transform.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from nilometer.core.method import Method
from nilometer.data.observations import Observations
from nilometer.data.transforms import ESTIMATED, BoxCox
from nilometer.estimation.maximum import Maximum
from nilometer.models.fitting import Options
from nilometer.models.linear_state import LinearStateModel
from nilometer.results.fit import Fit
from nilometer.results.origin import log_jacobian

# A fit chooses its power from this range. Below zero a forecast has no finite mean.
_POWERS = (0.0, 2.0)


class Transforming(LinearStateModel):
    """A model with `components` and a `transform`, which is None for the data as they are."""

    components: Any
    transform: str | float | None = None

    def _with_transform(self, transform: str | float | None) -> Self:
        return replace(self, transform=transform)  # type: ignore[call-arg]

    @property
    def _box_cox(self) -> BoxCox:
        if self.transform == ESTIMATED:
            raise ValueError("the Box–Cox power has no value: give one, or estimate it with fit")
        return BoxCox(0.0 if self.transform == "log" else self.transform)  # type: ignore[arg-type]

    def _scale(self) -> BoxCox | None:
        return None if self.transform is None else self._box_cox

    def _on_own_scale(self, data: Observations) -> Observations:
        return data if self.transform is None else self._box_cox.applied(data)

    def _untransformed(self, data: Observations) -> tuple[Self, Observations]:
        """The same problem, as a model with no transform and its data."""
        return self._with_transform(None), self._on_own_scale(data)

    def _maximum(self, data: Observations, options: Options) -> Maximum:
        if self.transform is None:
            return super()._maximum(data, options)
        model, own = self._untransformed(data)
        return model._stand_in(own)._maximum(own, options)

    def _fit(self, data: Observations, options: Options) -> Fit:
        if self.transform != ESTIMATED:
            return super()._fit(data, options)
        from scipy.optimize import minimize_scalar

        # Leave out the Jacobian of the observations that the diffuse start uses up. Otherwise the
        # chosen power would depend on the units of the data.
        spent = self._diffuse_count() * float(np.nanmean(np.log(data.values)))

        def loss(power: float) -> float:
            fit = self._with_transform(power)._fit(data, options)
            return (power - 1) * spent - fit.loglik.value

        with warnings.catch_warnings(action="ignore"):  # Only the final fit gives warnings.
            best = minimize_scalar(loss, bounds=_POWERS, options={"xatol": 2e-3})
            power = round(float(best.x), 2) if best.fun < loss(0.0) else 0.0
        return self._with_transform(power)._fit(data, options)

    def _objective(
        self, data: Observations, method: Method, seed: int
    ) -> Callable[[list[float]], float]:
        if self.transform is None:
            return super()._objective(data, method, seed)
        model, own = self._untransformed(data)
        objective, jacobian = model._objective(own, method, seed), log_jacobian(self, data)
        return lambda values: objective(values) + jacobian

    def _transform_title(self) -> str:
        if self.transform is None:
            return ""
        return f", on {'a Box–Cox scale' if self.transform == ESTIMATED else self._box_cox}"
