"""The diffuse start of a component whose series begin with empty rows.

Each empty row adds −log |det T| to a diffuse likelihood. That is zero for levels, trends and
seasonals. For a damped state or a conditional VARMA it is not, and it rewards a singular T. Such
states are therefore held still until their series begin, so that they are diffuse there.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from nilometer.components.regression import Regression
from nilometer.components.seasonal import Seasonal
from nilometer.components.trends import Level, SmoothTrend, Trend
from nilometer.core.errors import NilometerWarning
from nilometer.core.limits import check_memory
from nilometer.core.start_kinds import DIFFUSE
from nilometer.data.observations import Observations
from nilometer.methods.linear.problem import Problem
from nilometer.numerics.traced_arrays import plain

# These components have |det T| = 1 at any values, so the likelihood needs no determinant.
_UNDAMPED = (Level, SmoothTrend, Trend, Seasonal, Regression)


def _is_conditional(term: Any) -> bool:
    """Whether the term is a VARMA of the series themselves, conditional on their first values."""
    return getattr(getattr(term, "component", None), "conditional", False) and not term.is_common


def _beginning(data: Observations, term: Any) -> int:
    """The first row with a value of the term's series; for a conditional VARMA, of all of them."""
    seen = ~np.isnan(data.values[:, getattr(term, "own", slice(None))])
    rows = seen.all(axis=1) if _is_conditional(term) else seen.any(axis=1)
    if not rows.any() and not data.ongoing:  # The series are never observed together.
        rows = np.logical_or.accumulate(seen).all(axis=1)
    return int(rows.argmax()) if rows.any() else len(rows)


def has_not_begun(data: Observations, terms: Sequence[Any]) -> bool:
    """Whether an online filter must keep all its rows, since a term still waits for its series."""
    waiting = (term for term in terms if _is_conditional(term))
    return any(_beginning(data, term) >= len(data.values) - 1 > 0 for term in waiting)


def from_first_value(problem: Problem, spans: Sequence[tuple[Any, slice]]) -> Problem:
    """The problem with each diffuse start moved to where it changes no likelihood."""
    system, data = problem[:2]
    T, y, m = system.T, data.values, system.a1.size
    for term, own in spans:
        if isinstance(getattr(term, "component", term), _UNDAMPED):
            continue
        states = own.start + np.flatnonzero(system.start[own] == DIFFUSE)
        is_conditional = _is_conditional(term)
        if not is_conditional and _keeps_volume(plain(system.T[0][np.ix_(states, states)])):
            continue
        if not (first := _beginning(data, term)):
            continue
        if len(T) < len(y):
            check_memory("a start after empty rows", times=len(y), rows=m, columns=m)
        T = T.repeat(len(y) // len(T), axis=0)
        T[:first, states] = np.eye(m)[states]
        if is_conditional:
            y = y.copy()
            y[:first, term.own] = np.nan
    if T is system.T:
        return problem
    return problem._replace(system=system._replace(T=T), data=data._replace(values=y))


def _keeps_volume(T: np.ndarray) -> bool:
    return not T.size or not abs(abs(np.linalg.det(T)) - 1) > 1e-9


def warn_of_unused(data: Observations, terms: Sequence[Any]) -> None:
    for term in filter(_is_conditional, terms):
        first = _beginning(data, term)
        if count := np.isfinite(data.values[:first, term.own]).sum():
            warnings.warn(
                f"{term.label} is conditional on {data.place(first)}, where all its series have "
                f"begun, so the {count:,} values before that are not used. A stationary VARMA, "
                "with conditional=False, uses them",
                NilometerWarning,
                stacklevel=5,
            )
