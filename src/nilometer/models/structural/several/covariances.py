"""The forms of a covariance matrix, each as named parameters and a map from their values."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from nilometer.core.across import Across
from nilometer.core.parameters import REAL, VARIANCE, Covariance, Joint, Parameter

Values = dict[str, float]


def known(value: Any) -> float | None:
    return None if value is None or value != value else float(value)


def with_values(parameters: Sequence[Parameter], values: Mapping[str, Any]) -> list[Parameter]:
    return [p._replace(value=values.get(p.name, p.value)) for p in parameters]


class Form:
    """A covariance matrix of `members`, whose parameters are named after the variance `name`."""

    parameters: list[Parameter]

    def __init__(self, name: str, members: Sequence[Any]) -> None:
        self.name, self.members, self.size = name, list(members), len(members)

    def _renamed(self, word: str) -> str:
        before, found, after = self.name.rpartition("variance")
        return before + word + after if found else f"{self.name}_{word}"

    def matrix(self, values: Sequence[float]) -> np.ndarray:
        raise NotImplementedError

    def _nearest(self, matrix: np.ndarray) -> Sequence[float]:
        raise NotImplementedError

    def start(self, matrix: np.ndarray) -> Values:
        """Values of the parameters that come near a positive definite matrix."""
        values = zip(self.parameters, self._nearest(matrix), strict=True)
        return {parameter.name: float(value) for parameter, value in values}

    def scales(self, variances: np.ndarray) -> Values:
        """A typical change in each parameter, from one in each variance."""
        return self.start(np.sqrt(np.outer(variances, variances)))

    def given(self) -> np.ndarray:
        """The matrix, with NaN for the entries that are to be estimated."""
        return self.matrix([np.nan if p.value is None else p.value for p in self.parameters])

    def held(self) -> np.ndarray:
        """The variance of each member if it is fixed, and otherwise NaN."""
        return self.given().diagonal()


class Equal(Form):
    def __init__(self, name: str, members: Sequence[Any], value: float | None) -> None:
        super().__init__(name, members)
        self.parameters = [Parameter(name, value, VARIANCE)]

    def matrix(self, values: Sequence[float]) -> np.ndarray:
        return np.diag([values[0]] * self.size)

    def _nearest(self, matrix: np.ndarray) -> Sequence[float]:
        return [matrix.diagonal().mean()]


class Diagonal(Form):
    def __init__(self, name: str, members: Sequence[Any], values: Any) -> None:
        super().__init__(name, members)
        self.parameters = [
            Parameter(f"{name}.{member}", known(value), VARIANCE)
            for member, value in zip(members, values, strict=True)
        ]

    def matrix(self, values: Sequence[float]) -> np.ndarray:
        return np.diag(values)

    def _nearest(self, matrix: np.ndarray) -> Sequence[float]:
        return matrix.diagonal().tolist()


class Full(Form):
    def __init__(self, name: str, members: Sequence[Any], values: np.ndarray) -> None:
        super().__init__(name, members)
        self._lower, domain = np.tri(self.size, dtype=bool).nonzero(), Covariance(self.size)
        pair, (words, _) = self._renamed("covariance"), _joinable(members, members)
        self.parameters = [
            Parameter(
                f"{name}.{members[i]}" if i == j else f"{pair}.{words[j]}.{words[i]}",
                known(values[i, j]),
                domain,
            )
            for i, j in np.transpose(self._lower).tolist()
        ]
        self._place = domain.matrix(range(len(self.parameters))).astype(int)

    def matrix(self, values: Sequence[float]) -> np.ndarray:
        return np.array(values)[self._place]

    def _nearest(self, matrix: np.ndarray) -> Sequence[float]:
        return matrix[self._lower].tolist()

    def start(self, matrix: np.ndarray) -> Values:
        if any(p.value is not None for p in self.parameters):
            # Only a matrix with no other covariances, and ample variances, suits any fixed entries.
            fixed = self.matrix([p.value or 0.0 for p in self.parameters])
            sizes = np.where(self.held() > 0, self.held(), matrix.diagonal())
            least = self.size * (fixed**2 / sizes).sum(axis=1)
            matrix = np.diag(np.maximum(matrix.diagonal(), least))
        return super().start(matrix)

    def scales(self, variances: np.ndarray) -> Values:
        return Form.start(self, np.sqrt(np.outer(variances, variances)))


class _Signed(Joint):
    """The loadings on one shock. Its sign is arbitrary, so the first is made positive."""

    def contains(self, values: Sequence[float]) -> bool:
        return True

    def to_natural(self, free: Sequence[float], scales: Sequence[float]) -> list[float]:
        sign = -1.0 if free[0] < 0 else 1.0
        return [sign * u * scale for u, scale in zip(free, scales, strict=True)]

    def to_free(self, values: Sequence[float], scales: Sequence[float]) -> list[float]:
        return [value / scale for value, scale in zip(values, scales, strict=True)]

    def chain(self, free: list[float], scales: Sequence[float], by_values: Any) -> np.ndarray:
        return by_values * scales * (-1.0 if free[0] < 0 else 1.0)


class Reduced(Form):
    """L L′, where L has a column for each of `rank` shocks, and zeros above its diagonal."""

    def __init__(self, name: str, members: Sequence[Any], rank: int) -> None:
        super().__init__(name, members)
        self.rank, self._entries = rank, np.triu_indices(rank, m=self.size)[::-1]
        domains, word = [_Signed() for _ in range(rank)], self._renamed("loading")
        self.parameters = [
            Parameter(f"{word}.{members[i]}" + f".shock{j + 1}" * (rank > 1), None, domains[j])
            for i, j in np.transpose(self._entries).tolist()
        ]

    def matrix(self, values: Sequence[float]) -> np.ndarray:
        factor = np.zeros((self.size, self.rank), np.result_type(np.asarray(values), float))
        factor[self._entries] = values
        return factor @ factor.T

    def _nearest(self, matrix: np.ndarray) -> Sequence[float]:
        return triangular(principal_components(matrix, self.rank))[self._entries].tolist()

    def scales(self, variances: np.ndarray) -> Values:
        sizes = np.sqrt(variances)[self._entries[0]].tolist()
        return {p.name: size for p, size in zip(self.parameters, sizes, strict=True)}


def principal_components(matrix: np.ndarray, count: int) -> np.ndarray:
    """Loadings on the first components of the correlations, in the units of the covariances."""
    sd = np.sqrt(matrix.diagonal())
    roots, axes = np.linalg.eigh(matrix / np.outer(sd, sd))
    return sd[:, None] * (axes * np.sqrt(np.maximum(roots, 1e-6)))[:, : -count - 1 : -1]


def triangular(loadings: np.ndarray) -> np.ndarray:
    """The rotation of the loadings that has zeros above a positive diagonal."""
    lower = np.linalg.qr(loadings.T)[1].T
    return lower * np.where(lower.diagonal() < 0, -1.0, 1.0)


def form_of(given: Any, name: str, members: Sequence[Any]) -> Form:
    """The form that a variance's field asks for. By default it is full."""
    size = len(members)
    if given is None:
        given = Across("full")
    if not isinstance(given, Across):
        return Equal(name, members, given)
    if given.form is None:
        values = given.array(members, name)
    elif given.form.startswith("rank"):
        if (rank := int(given.form.split()[1])) > size:
            raise ValueError(f"{name} has rank {rank}, but is for {size} series: {list(members)}")
        if rank < size:
            return Reduced(name, members, rank)
        values = np.full((size, size), np.nan)
    else:
        values = np.full((size,) * ["equal", "diagonal", "full"].index(given.form), np.nan)
    if values.size == 1:
        return Equal(name, members, known(values.item()))
    return (Diagonal if values.ndim == 1 else Full)(name, members, values)


def _joinable(*axes: Sequence[Any]) -> list[list[str]]:
    """The labels as text, with brackets round those whose dots would make two names alike."""
    words = [list(map(str, axis)) for axis in axes]
    if not any("." in word for axis in words for word in axis):
        return words
    joined = list(map(".".join, product(*words)))
    if len(set(joined)) == len(joined):
        return words
    return [[f"[{word}]" if "." in word else word for word in axis] for axis in words]


def entries(name: str, values: np.ndarray, *axes: Sequence[Any]) -> list[Parameter]:
    """A real parameter for each entry of an array, named by its place on the axes that vary."""
    words = _joinable(*axes)
    return [
        Parameter(
            ".".join([name, *(a[i] for a, i in zip(words, at, strict=True) if a[i])]),
            known(values[at]),
            REAL,
        )
        for at in np.ndindex(values.shape)
    ]
