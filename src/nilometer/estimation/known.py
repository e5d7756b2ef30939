"""The maxima that a fit has found, in the form that a compiled search reads."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np


class KnownMaxima:
    """The `distinct` points of a list of maxima, and the `highest` of their log-likelihoods.

    A row of `table` has such a point, with its variances on their natural scale, and its value.
    """

    def __init__(self, size: int, variances: Collection[int]) -> None:
        self._empty, self._variances = np.empty((0, size + 1)), variances
        self._forget(())

    def _forget(self, maxima: Sequence[Any]) -> None:
        self._maxima, self._read, self.highest, self.table = maxima, 0, -math.inf, self._empty
        self._values: set[float] = set()
        self.distinct: list[Any] = []

    def update(self, maxima: Sequence[Any]) -> None:
        """Take in the maxima. If they are the list of the last call, it may only have grown."""
        if maxima is not self._maxima:
            self._forget(maxima)
        rows = []
        for point in maxima[self._read :]:
            if point.loglik not in self._values:
                self._values.add(point.loglik)
                self.distinct.append(point)
                rows.append(row := [*point.x, point.loglik])
                for k in self._variances:
                    row[k] = math.sinh(min(abs(row[k]), 100.0)) ** 2
        self._read = len(maxima)
        if rows:
            self.table, self.highest = np.concatenate([self.table, rows]), max(self._values)
