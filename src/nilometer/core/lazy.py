"""What is left until its first use: attributes, and the imports of pandas and matplotlib.

Those two take longer to load than most fits to run.
"""

import functools
from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["Figure", "Panels", "cached_property", "pd"]


class _Cached(functools.cached_property):
    """`cached_property` without the lock that Python 3.11 has all instances of a class share."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        if self.attrname not in (known := instance.__dict__):  # It may be, if `super()` asks.
            known[self.attrname] = self.func(instance)
        return known[self.attrname]


class _Pandas:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # what doctest and pickle probe for
            raise AttributeError(name)
        return vars(self).setdefault(name, getattr(import_module("pandas"), name))


if TYPE_CHECKING:
    from collections.abc import Sequence
    from functools import cached_property

    import numpy as np
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    # What a `plot` method takes as `ax`.
    Panels = Axes | Sequence[Axes] | np.ndarray | None
else:
    cached_property = _Cached
    pd, Figure = _Pandas(), "matplotlib.figure.Figure"
    Panels = "matplotlib.axes.Axes | Sequence[matplotlib.axes.Axes] | None"
