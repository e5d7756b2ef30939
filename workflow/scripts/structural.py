"""What the studies of structural models share."""

from typing import Any

import pandas as pd


def banded(name: str, band: Any, level: float) -> dict[str, Any]:
    """The columns `name`, `name_lower` and `name_upper`."""
    lower, upper = band.interval(level)
    return {name: band.mean, f"{name}_lower": lower, f"{name}_upper": upper}


def estimates(fit: Any) -> pd.DataFrame:
    """The parameters and coefficients of a fit. One on the boundary has no standard error."""
    errors = fit.standard_errors.drop(list(fit.convergence.boundary))
    own = pd.DataFrame({"estimate": fit.params, "se": errors}, fit.params.index)
    table = pd.concat([own, fit.coefficients]).rename_axis("Parameter")
    return table.set_axis(["Estimate", "Standard error"], axis=1)
