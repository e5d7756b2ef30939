"""The values that a user gives a regime model, checked and put into nested tuples."""

import math
from typing import Any

import numpy as np

from nilometer.data import categories

_SWITCHABLE = ("mean", "intercept", "variance", "ar", "coefficients")
# Probabilities typed to six decimals may miss one by this much.
_ROUNDING = 1e-5


def switching_names(switching: Any, order: int, regressors: bool) -> tuple[str, ...]:
    given = (switching,) if isinstance(switching, str) else tuple(switching)
    if not given or not set(given) <= set(_SWITCHABLE):
        raise ValueError(f"switching must name some of {_SWITCHABLE}, but is {switching!r}")
    if "ar" in given and not order:
        raise ValueError("the autoregression cannot switch, since order is 0")
    if "coefficients" in given and not regressors:
        raise ValueError("the coefficients cannot switch, since there are no regressors")
    return tuple(name for name in _SWITCHABLE if name in given)


def form_of(form: Any, switching: tuple[str, ...], mean: Any, intercept: Any) -> str:
    """ "mean" or "intercept", as the arguments ask or imply."""
    if form not in (None, "mean", "intercept"):
        raise ValueError(f"form must be 'mean' or 'intercept', not {form!r}")
    given = {"mean": mean, "intercept": intercept}
    forms = [k for k, value in given.items() if value is not None or k in (form, *switching)]
    if len(forms) > 1:
        raise ValueError(
            "a model has a mean or an intercept, not both; for an intercept, name what switches, "
            'as in switching=("intercept", "variance")'
        )
    return forms[0] if forms else "mean"


def column_names(values: Any, what: str) -> list[str]:
    """A name for each column of the regressors or the covariates, if there are any."""
    if values is None:
        return []
    if isinstance(values, float):
        raise ValueError(f"{what} must have a row for each time, but is the number {values}")
    return categories.effect_names(values, has_constant=True, first=0)


def allowed_moves(transition: np.ndarray) -> np.ndarray:
    """With covariates, the given transition matrix can only rule moves out."""
    moves = transition[~np.eye(len(transition), dtype=bool)]
    if any(value not in (None, 0) for value in moves):
        raise ValueError(
            "with covariates, transition can only rule a move out by a 0; fix others by log_odds"
        )
    return (transition != 0) | np.eye(len(transition), dtype=bool)


def cells(value: Any, name: str, shape: tuple[int, ...], wanted: str) -> np.ndarray:
    """An array of objects in this shape, with None for each value that is left out."""
    if value is None:
        return np.full(shape, None)
    array = np.array(value, object)
    if shape[-1:] == (1,) and array.shape == shape[:-1]:
        array = array[..., None]
    if array.shape != shape:
        raise ValueError(f"{name} must be {wanted}, but is {value!r}")
    return array


def nested(array: np.ndarray) -> Any:
    """The array as tuples of floats and None; None itself if it holds no value."""

    def convert(item: Any) -> Any:
        if isinstance(item, list):
            return tuple(map(convert, item))
        return None if item is None else float(item)

    return None if all(item is None for item in array.flat) else convert(array.tolist())


def _check_probabilities(row: np.ndarray, what: str) -> float:
    """Check that the given entries are probabilities, and return their sum."""
    given = [value for value in row if value is not None]
    if not all(isinstance(value, int | float | np.number) and 0 <= value <= 1 for value in given):
        raise ValueError(f"{what} must hold probabilities, but is {row.tolist()}")
    whole = math.fsum(given)
    if whole > 1 + _ROUNDING or (len(given) == len(row) and whole < 1 - _ROUNDING):
        raise ValueError(f"{what} must sum to 1, but sums to {whole:g}")
    return whole


def transition_cells(value: Any, count: int) -> np.ndarray:
    """The matrix, with a diagonal entry wherever the rest of its row is given, and only there."""
    matrix = cells(value, "transition", (count, count), f"a {count} × {count} matrix")
    for i, row in enumerate(matrix):
        whole = _check_probabilities(row, f"row {i} of transition")
        free = [j for j in range(count) if row[j] is None]
        if len(free) == 1:
            row[free[0]] = max(1 - whole, 0.0)
        elif free and i not in free:
            raise ValueError(
                f"row {i} of transition fixes the probability of staying, which is what the moves "
                "leave over: give all but one entry of the row, or leave the diagonal None"
            )
        if len(free) <= 1 and (whole := math.fsum(row)) > 1 + 1e-12:
            row /= whole
    return matrix


def log_odds_cells(value: Any, count: int, width: int) -> np.ndarray:
    """(count, count, width). None may stand for all the coefficients of a move."""
    if value is not None and width == 1:
        raise ValueError("log_odds are for a model with covariates; without them, give transition")
    if isinstance(value, list | tuple) and all(isinstance(row, list | tuple) for row in value):
        value = [[[None] * width if move is None else move for move in row] for row in value]
    wanted = f"{count} × {count} lists, each of a constant and {width - 1} coefficients"
    found = cells(value, "log_odds", (count, count, width), wanted)
    if any(item not in (None, 0) for item in found.diagonal().flat):
        raise ValueError("the diagonal of log_odds must be None, since staying is the reference")
    return found


def check_independent(x: np.ndarray | None, names: list[str], what: str) -> None:
    """Raise if a column is constant, or follows from the others and the model's own constant."""
    if x is None:
        return
    x = np.insert(x[~np.isnan(x).any(axis=1)], 0, 1.0, axis=1)
    left = abs(np.linalg.qr(x).R.diagonal())
    if (lost := left <= 1e-10 * np.linalg.norm(x, axis=0)[: left.size]).any():
        raise ValueError(
            f"the {what} {names[lost.argmax() - 1]!r} is constant or follows from those before it; "
            "drop it, since the model has a constant of its own"
        )


def initial_values(value: Any, count: int) -> tuple[float, ...] | None:
    if value is None:
        return None
    row = cells(value, "initial", (count,), f"{count} probabilities")
    if any(item is None for item in row):
        raise ValueError("initial is not estimated: give every probability, or None for stationary")
    whole = _check_probabilities(row, "initial")
    return tuple(float(item) for item in (row if abs(whole - 1) < 1e-12 else row / whole))
