"""The method that serves a non-Gaussian model when none is named."""

from typing import Any

from nilometer.importance.methods import NAIS
from nilometer.method import Method


def non_gaussian_method(verb: str, family: Any, states: int) -> Method:
    one_step = verb in ("filter", "residuals", "contributions")
    if states == 1 and (one_step or verb == "posterior"):
        from nilometer.grid.method import Grid

        return Grid()
    return NAIS(draws=200 if one_step or verb in ("fit", "posterior") else 1000)
