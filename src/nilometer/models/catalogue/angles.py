"""The `angles` of a `Nonlinear` model, and the signs that some were left undeclared."""

import math
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np

from nilometer.core.errors import NilometerWarning
from nilometer.core.parameters import POSITIVE, Parameter, check_value
from nilometer.methods.nonlinear.methods import EKF
from nilometer.methods.nonlinear.problem import Equations

_KINDS = ("observations", "states")
_TURNS = {2 * math.pi: "2 * np.pi", 360.0: "360"}
Angles = dict[str, dict[Any, float]]


def declared(angles: Any) -> Angles:
    """For each of `_KINDS`, the periods by position or name."""
    if not isinstance(angles, Mapping) or not set(angles) <= set(_KINDS):
        raise ValueError(
            'angles must be a dict with "observations", "states" or both, such as '
            f'{{"observations": [1]}} or {{"states": {{"heading": 360}}}}, not {angles!r}'
        )
    found = {}
    for kind, given in angles.items():
        if not isinstance(given, Mapping):
            listed = given if np.iterable(given) and not isinstance(given, str) else [given]
            given = dict.fromkeys(listed, 2 * math.pi)
        found[kind] = {
            which: check_value(Parameter(f"the period of angle {which!r}", None, POSITIVE), period)
            for which, period in given.items()
        }
    return found


def periods(angles: Angles | None, kind: str, names: Sequence[Any]) -> np.ndarray:
    """An entry for each of the names, which is zero unless it is an angle."""
    found, names = np.zeros(len(names)), list(names)
    for which, period in (angles or {}).get(kind, {}).items():
        if isinstance(which, Integral) and 0 <= int(which) < len(names):
            found[int(which)] = period
        elif which in names:
            found[names.index(which)] = period
        else:
            raise ValueError(
                f"angles has {which!r} among the {kind}, which are {', '.join(map(str, names))}; "
                f"give one of those names, or a position from 0 to {len(names) - 1}"
            )
    return found


def warn_of_turns(problem: Equations, thorough: bool) -> None:
    """Warn if a series that could be an angle has a prediction error of about a whole turn.

    That takes a run of the extended filter, whose single point cannot straddle the cut. Unless
    `thorough`, it is run only if the series itself jumps by most of a turn.
    """
    suspects, data = [], problem.data
    for i in np.flatnonzero(problem.observation.periods == 0):
        reach = np.fmax.reduce(abs(y := data.values[:, i]), initial=0.0)
        for turn in _TURNS:
            if 0.4 * turn < reach < 1.1 * turn and np.ptp(y := y[y == y]) < 1.2 * turn:
                jump = abs(np.diff(y)).max(initial=0.0)
                suspects += [(i, turn)] * bool(thorough or jump > 0.75 * turn)
    if not suspects:
        return
    found: Any = None
    with suppress(ValueError):  # the method that was asked for reports its own failure
        found = EKF().filter(problem, None)
    for i, turn in suspects if found and len(data.values) > 1 else ():
        errors, sd = abs(found.innovations[:, i]), np.sqrt(found.innovation_cov[:, i, i])
        slack, jumps = (
            np.minimum(4 * sd, 0.15 * turn),
            abs(np.diff(data.values[:, i], prepend=np.nan)),
        )
        # Where the EKF wraps round with the data, other filters' points straddle the cut.
        followed = (
            (abs(jumps - turn) < 0.1 * turn)
            & (errors < slack)
            & (np.mean(jumps > 0.1 * turn) < 0.3)
        )
        if (near := ((abs(errors - turn) < slack) | followed) & (sd < 0.15 * turn)).any():
            warnings.warn(
                f"{data.names()[i]} or its prediction jumps by about a whole turn at "
                f"{data.place(int(near.argmax()))}. If it is an angle, the results from there on "
                f'are wrong: declare it by angles={{"observations": {{{i}: {_TURNS[turn]}}}}}',
                NilometerWarning,
                stacklevel=5,
            )
