"""The system matrices of a sum of components, laid out once and refilled for each set of values."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from nilometer.components.base import Component, Matrices
from nilometer.families.base import Family
from nilometer.linear.problem import Problem
from nilometer.linear.system import System
from nilometer.observations import Observations
from nilometer.start_kinds import DIFFUSE, KNOWN


def spans(sizes: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def start_kinds(components: Sequence[Component]) -> np.ndarray:
    return np.concatenate([np.full(len(c.states()), c.start(), np.int64) for c in components])


class Assembly:
    """Scratch matrices for one thread. A problem that it poses lasts until the next one."""

    def __init__(
        self, components: Sequence[Component], family: Family, data: Observations, prior: Any
    ) -> None:
        states = spans([len(component.states()) for component in components])
        shocks = spans([len(component.disturbances()) for component in components])
        values = spans([len(part.declare()) for part in (*components, family)])
        loadings = [component.loadings(data) for component in components]
        m, r, times = states[-1].stop, shocks[-1].stop, max(map(len, loadings))
        shapes = [
            (times, 1, m),
            (1, 1, 1),
            (1, m, m),
            (1, m, r),
            (1, r, r),
            (1, 1),
            (1, m),
            m,
            (m, m),
        ]
        system = System(*map(np.zeros, shapes), start_kinds(components))  # type: ignore[call-arg]
        Z, _, T, R, Q, _, d, a1, P1, start = system
        self._fills = []
        for component, z, s, k, own in zip(
            components, loadings, states, shocks, values, strict=False
        ):
            Z[:, 0, s] = z
            block = Matrices(T[0, s, s], R[0, s, k], Q[0, k, k], d[0, s], a1[s], P1[s, s])
            component.build(block)
            self._fills.append((component.fill, block, own))
        if prior is not None:
            diffuse = start == DIFFUSE
            a1[diffuse], P1[np.ix_(diffuse, diffuse)] = prior
            start[diffuse] = KNOWN
        self._system, self._family, self._own = system, family, values[-1]
        self._inputs = family.known(data)
        # Constant loadings serve any data of this length; otherwise the labels matter too.
        self._tied = times > 1 or family.input_field is not None or len(data.values) == 1
        self._index = data.index

    def serves(self, data: Observations) -> bool:
        return len(data.values) == len(self._inputs) and (
            not self._tied or data.index is self._index
        )

    def pose(self, data: Observations, values: list[float]) -> Problem:
        for fill, block, own in self._fills:
            fill(block, *values[own])
        own_values = values[self._own]
        if self._family.is_gaussian:
            self._system.H[0, 0, 0] = own_values[0]
        return Problem(self._system, data, self._family, own_values, self._inputs)
