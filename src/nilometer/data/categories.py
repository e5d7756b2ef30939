"""Categorical columns as dummies, one for each category.

A dummy's label is `(column, "=", category)`, so that a plain frame of numbers remembers how to
read the categories of later rows.
"""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from nilometer.core.lazy import pd
from nilometer.data.frames import columns_of


def is_dummy(label: Any) -> bool:
    return isinstance(label, tuple) and len(label) == 3 and label[1] == "="


def source(label: Any) -> Any:
    """The name of the user's column that a label stands for."""
    return label[0] if is_dummy(label) else label


def shown(label: Any) -> str:
    return f"{label[0]}[{label[2]}]" if is_dummy(label) else str(label)


def with_dummies(values: Any, what: str) -> Any:
    """A frame or series in which each column of categories or words is replaced by its dummies."""
    if values.ndim == 1 and values.dtype.kind in "biuf":
        return values
    frame = values if values.ndim == 2 else values.to_frame(values.name or "x1")
    labels, columns = [], []
    for name, column in frame.items():
        if _is_categorical(column, f"column {name!r} of {what}"):
            used = column.astype("category").cat.remove_unused_categories().cat.categories
            own = [(name, "=", _text(category)) for category in used]
            labels += own
            columns += [pd.Series(dummy) for dummy in dummies(column, own, what).T]
        else:
            labels.append(name)
            columns.append(column.reset_index(drop=True))
    if labels == list(frame.columns):
        return values
    found = pd.concat(columns, axis=1).set_axis(frame.index)
    return found.set_axis(pd.Index(labels, tupleize_cols=False), axis=1)


def dummies(column: Any, labels: Sequence[Any], what: str) -> np.ndarray:
    """(n, k): the dummies `labels` of one column. A row is NaN where the category is missing."""
    codes, found = pd.factorize(column)
    texts, known = [_text(category) for category in found], [label[2] for label in labels]
    if unknown := [text for text in texts if text not in known]:
        raise ValueError(
            f"{what} has the category {unknown[0]!r} in column {labels[0][0]!r}, but the model "
            f"knows only {known}"
        )
    table = np.array([[text == name for name in known] for text in texts], float)
    return np.vstack([table.reshape(-1, len(known)), np.full(len(known), np.nan)])[codes]


def baselines(labels: Sequence[Any]) -> list[int]:
    """The position of the first dummy of each categorical column."""
    first: dict[Any, int] = {}
    for k, label in enumerate(labels):
        if is_dummy(label):
            first.setdefault(label[0], k)
    return list(first.values())


def dropped(values: Any, has_constant: bool) -> list[int]:
    """The positions of the dummies to drop to avoid collinearity.

    Without a constant, the first categorical column keeps all of its dummies.
    """
    first = baselines(columns_of(values))
    return first if has_constant else first[1:]


def effect_names(values: Any, has_constant: bool, first: int = 1) -> list[str]:
    """A name for the coefficient of each regressor. Unnamed ones are numbered from `first`."""
    if len(columns_of(values)):
        unused = dropped(values, has_constant)
        return [shown(label) for k, label in enumerate(values.columns) if k not in unused]
    if getattr(values, "name", None) is not None:
        return [str(values.name)]
    return [f"x{first + k}" for k in range(values[0:1].size)]


def _text(category: Any) -> str:
    whole = isinstance(category, Real) and float(category).is_integer()
    return str(int(category) if whole else category)


def _is_categorical(column: Any, what: str) -> bool:
    if column.dtype == "category" or str(column.dtype).startswith("dictionary"):
        return True
    if column.dtype.kind in "biufcmM":
        return False
    present = column.dropna()
    if not len(present) or not all(isinstance(value, str) for value in present):
        return False
    is_number = pd.to_numeric(present.astype(object), errors="coerce").notna().to_numpy()
    if is_number.all():
        return False
    if is_number.any() or present.nunique() > max(len(present) / 2, 2):
        word = present[~is_number].iloc[0]
        raise TypeError(
            f"{what} must hold real numbers or categories, but has {word!r}. "
            'If these are categories, say so with .astype("category")'
        )
    return True
