"""A VARMA as a term: its matrices, and its starting values by Hannan and Rissanen's regressions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nilometer.components.arma import AR1
from nilometer.components.base import Component, Matrices
from nilometer.components.trends import Level
from nilometer.components.varma import VARMA
from nilometer.components.white_noise import WhiteNoise
from nilometer.core.across import Across
from nilometer.core.parameters import REAL, Parameter
from nilometer.data import inputs
from nilometer.data.categories import effect_names
from nilometer.data.observations import Observations
from nilometer.models.structural.several.covariances import Full, Values, entries, form_of
from nilometer.models.structural.several.polynomials import Lags, invertible, largest_root, shrunk
from nilometer.models.structural.several.terms import Fill, Term
from nilometer.numerics.matrices import stationary_moments


class VarmaTerm(Term):
    """Its parameters are the AR entries, the intercepts, B, the MA entries and the covariance."""

    component: VARMA
    # Whether the moving average may leave the invertible region, as it may during a search.
    may_leave = False

    def __init__(
        self, component: VARMA, names: Sequence[Any], levelled: set[int], values: Mapping[str, Any]
    ) -> None:
        super().__init__(component, names)
        k, self.is_driven = self.size, component.X is not None
        self._regressors = [] if component.X is None else effect_names(component.X, True)
        given = component.intercept
        if isinstance(given, Across):
            constants = given.array(self.members, f"{self.label}.intercept")
        else:
            constants = np.full(k, np.nan if given is None else given)
        if given is None and not self.is_common:
            constants[[i in levelled for i in self.own]] = 0.0
        intercepts = entries(f"{self.label}.intercept", constants, self.suffixes)
        ar, self._ar_at = self._entries("ar", component.ar, component.p or 0)
        ma, self._ma_at = self._entries("ma", component.ma, component.q or 0)
        by_mean = all(values.get(p.name, p.value) is None for p in ar + intercepts)
        self._ar = Lags((component.p or 0, k, k), self._ar_at, 1.0, by_mean)
        self._ma = Lags((component.q or 0, k, k), self._ma_at, -1.0, False)
        domain = self._ar if ar and not component.conditional else REAL
        own = [p._replace(domain=domain) for p in ar]
        own += [p._replace(domain=domain if by_mean else REAL) for p in intercepts]
        unknown = np.full((k, len(self._regressors)), np.nan)
        own += entries(f"{self.label}.coefficient", unknown, self.suffixes, self._regressors)
        self._ends = len(ar), len(ar) + k, len(own), len(own) + len(ma)
        self.forms = {
            "variance": form_of(component.variance, f"{self.label}.variance", self.members)
        }
        self._declare(own + [p._replace(domain=self._ma) for p in ma], values)
        self._form = self.forms["variance"]

    def _entries(self, name: str, given: Any, order: int) -> tuple[list[Parameter], Any]:
        lags = np.full((order, self.size, self.size), np.nan)
        for lag, matrix in enumerate(given if isinstance(given, tuple) else ()):
            lags[lag] = matrix.array(self.members, f"{self.label}.{name}{lag + 1}")
        kept = np.broadcast_to(np.eye(self.size) if given == "diagonal" else 1, lags.shape)
        every = [
            p
            for lag, matrix in enumerate(lags, 1)
            for p in entries(f"{self.label}.{name}{lag}", matrix, self.suffixes, self.suffixes)
        ]
        return [every[i] for i in np.flatnonzero(kept)], np.nonzero(kept)

    def member_loadings(self, data: Observations) -> np.ndarray:
        return np.tile(np.eye(1, len(self.component.states())), (1, self.size, 1))

    def regressors(self, data: Observations) -> np.ndarray:
        if self.component.X is None:
            return np.empty((len(data.values), 0))
        return inputs.design(self.component.X, data, f"X of {self.label}")

    def filler(self, block: Matrices, d: np.ndarray, data: Observations) -> Fill:
        k, m, (a, b, c, e) = self.size, len(self.component.states()), self._ends
        T, R, Q, last = block.T, block.R, block.Q, self._first_loading
        T[:], R[::m] = np.kron(np.eye(k), np.eye(m, k=1)), np.eye(k)
        (lag, row, column), X = self._ar_at, self.regressors(data)
        ar_at = row * m + lag, column * m
        ma_at = self._ma_at[1] * m + self._ma_at[0] + 1, self._ma_at[2]
        # The step from t to t + 1 takes the regressors of t + 1.
        later, constant = np.vstack([X[1:], X[-1:]]), np.zeros(k * m)

        def write(values: list[float]) -> None:
            T[ar_at], R[ma_at], d[:, ::m] = values[:a], values[c:e], values[a:b]
            Q[:], exists = self._form.matrix(values[e:last]), True
            if self.is_driven:
                B = np.reshape(values[b:c], (k, -1))
                d[:, ::m] += later @ B.T
                if not self.component.conditional:
                    constant[::m] = values[a:b] + B @ X[0]
                    a1, P1 = np.zeros(k * m), np.zeros((k * m, k * m))
                    exists = stationary_moments(T.copy(), constant, R @ Q @ R.T, a1, P1)
                    block.a1[:], block.P1[:] = a1, P1
            if not (exists and (self.may_leave or self.is_invertible(values))):
                Q[:] = math.nan

        return write

    def free_in_equation(self, member: int) -> list[str]:
        own = (p for p, row in zip(self.parameters, self._rows(), strict=False) if row == member)
        return [p.name for p in own if p.value is None] + super().free_in_equation(member)

    def _rows(self) -> np.ndarray:
        """The equation that each coefficient belongs to."""
        each = np.arange(self.size)
        return np.r_[self._ar_at[1], each, each.repeat(len(self._regressors)), self._ma_at[1]]

    def places(self) -> tuple[np.ndarray, ...]:
        """T, R, Q, (intercept, B) and the moving average's companion matrix, with its sign changed.

        The states are in the order of their lags. Each entry is the position of its value among
        the parameters, followed by 0, 1 and −1.
        """
        k, m, (a, b, c, e) = self.size, self.size * len(self.component.states()), self._ends
        zero = len(self.parameters)
        T, R = zero + np.eye(m, k=k, dtype=np.int64), zero + np.eye(m, k, dtype=np.int64)
        T[self._ar_at[0] * k + self._ar_at[1], self._ar_at[2]] = np.arange(a)
        R[(self._ma_at[0] + 1) * k + self._ma_at[1], self._ma_at[2]] = np.arange(c, e)
        Q = self._form.matrix(range(e, zero)).astype(np.int64)
        B = np.column_stack([np.arange(a, b), np.arange(b, c).reshape(k, -1)])
        companion = zero + 2 * np.eye(m - k, k=k, dtype=np.int64)
        companion[:, :k] = R[k:, : m - k]
        return T, R, np.where((Q > 0) | np.eye(k, dtype=bool), Q, zero), B, companion

    def is_invertible(self, values: Any) -> bool:
        c, e = self._ends[2:]
        return c == e or self._ma.contains(values[c:e])

    def has_unit_root(self, values: Values) -> bool:
        """Whether the moving average is at the edge of the invertible region."""
        own = [values[p.name] for p in self.parameters[slice(*self._ends[2:])]]
        return largest_root(-self._ma.matrices(own)) > 1 - 1e-4

    def can_reflect(self) -> bool:
        """Whether any moving average has an invertible equivalent within this term's form."""
        c, e = self._ends[2:]
        whole = self.size == 1 or (isinstance(self._form, Full) and self.component.ma is None)
        return (
            c < e
            and whole
            and all(p.value is None for p in self.parameters[c : self._first_loading])
        )

    def reflected(self, values: Values) -> Values:
        """The values that make the moving average invertible; none if it is so already."""
        c, e = self._ends[2:]
        own = [values[p.name] for p in self.parameters[: self._first_loading]]
        if self.is_invertible(own):
            return {}
        ma, covariance = invertible(self._ma.matrices(own[c:e]), self._form.matrix(own[e:]))
        names = (p.name for p in self.parameters[c:e])
        return dict(zip(names, ma[self._ma_at].tolist(), strict=True)) | self._form.start(
            covariance
        )

    @property
    def is_unrestricted(self) -> bool:
        """Whether any linear combinations of its members follow a model of the same form."""
        is_full = self.component.ar is None and self.component.ma is None
        return (
            is_full
            and isinstance(self._form, Full)
            and all(p.value is None for p in self.parameters)
        )

    def mixed(self, values: np.ndarray, L: np.ndarray) -> np.ndarray:
        """The values of an unrestricted term for the series L y, from those for y."""
        (a, b, c, e), inverse, k = self._ends, np.linalg.inv(L), self.size
        ar, ma = ((L @ v.reshape(-1, k, k) @ inverse).ravel() for v in (values[:a], values[c:e]))
        Q, B = L @ self._form.matrix(values[e:].tolist()) @ L.T, L @ values[b:c].reshape(k, -1)
        return np.concatenate([ar, L @ values[a:b], B.ravel(), ma, Q[np.tril_indices(k)]])

    def alone(self, series: int) -> list[Component]:
        variance = None if self.is_common or self._form.held()[self.own.index(series)] else 0.0
        if self.component.p or self.component.q:
            return [AR1(variance=variance, name=self.label)]
        return [WhiteNoise(variance, name=self.label), Level(0.0, name=f"{self.label} mean")]

    def scales(self, paths: np.ndarray, data: Observations) -> Values:
        """A typical change in each parameter but the covariance's."""
        sd, X = _sizes(paths - column_means(paths)), _sizes(self.regressors(data))
        ar, ma = (sd[at[1]] / sd[at[2]] for at in (self._ar_at, self._ma_at))
        sizes = np.concatenate([ar, sd, np.outer(sd, 1 / X).ravel(), ma]).tolist()
        return {p.name: size for p, size in zip(self.parameters, sizes, strict=False)}

    def regressions(self, paths: np.ndarray, data: Observations) -> list[tuple[Values, np.ndarray]]:
        """Values and the covariance of the shocks, for members that follow these paths.

        The first takes its shocks from a long autoregression. A second has no moving average.
        """
        p, q, X = self.component.p or 0, self.component.q or 0, self.regressors(data)
        n, k = paths.shape
        if not q:
            return [self._regression(paths, X, paths)]
        order = max(min(p + q + round(math.log(n)), n // (4 * k)), 1)
        long = np.hstack([_lagged(paths, order), np.ones((n, 1)), X])
        shocks = np.column_stack([_least_squares(y, long)[1] for y in paths.T])
        return [self._regression(paths, X, e) for e in (np.nan_to_num(shocks), np.zeros((n, k)))]

    def design(
        self, paths: np.ndarray, X: np.ndarray, shocks: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """The regressors of the equations, and each coefficient's equation and regressor."""
        p, q = self.component.p or 0, self.component.q or 0
        (n, k), width = paths.shape, X.shape[1]
        design = np.hstack([_lagged(paths, p), np.ones((n, 1)), X, _lagged(shocks, q)])
        columns = np.r_[
            self._ar_at[0] * k + self._ar_at[2],
            [p * k] * k,
            np.tile(p * k + 1 + np.arange(width), k),
            p * k + 1 + width + self._ma_at[0] * k + self._ma_at[2],
        ]
        return design, self._rows(), columns

    def _regression(
        self, paths: np.ndarray, X: np.ndarray, shocks: np.ndarray
    ) -> tuple[Values, np.ndarray]:
        (a, b, c, e), (n, k) = self._ends, paths.shape
        design, rows, columns = self.design(paths, X, shocks)
        values = np.array([parameter.value for parameter in self.parameters[:e]], float)
        is_free, errors = np.isnan(values), np.empty((n, k))
        for i in range(k):
            free, held = (rows == i) & is_free, (rows == i) & ~is_free
            rest = paths[:, i] - design[:, columns[held]] @ values[held]
            values[free], errors[:, i] = _least_squares(rest, design[:, columns[free]])
        if not self.component.conditional:
            fitted = self._ar.matrices(values)
            stable = np.where(is_free[:a], shrunk(fitted, 0.995)[self._ar_at], values[:a])
            lost = (fitted - self._ar.matrices(stable)).sum(axis=0) @ column_means(paths)
            values[:a], values[a:b] = stable, values[a:b] + lost
        values[c:e] = -shrunk(-self._ma.matrices(values[c:e]), 0.9)[self._ma_at]
        named = {p.name: value for p, value in zip(self.parameters, values.tolist(), strict=False)}
        return named, second_moments(errors, _sizes(paths))


def column_means(values: np.ndarray) -> np.ndarray:
    """The mean of each column, ignoring NaN. Without gaps it avoids the slower `np.nanmean`."""
    means = values.sum(axis=0) / len(values)
    return means if math.isfinite(means.sum()) else np.nanmean(values, axis=0)


def _sizes(values: np.ndarray) -> np.ndarray:
    sizes = np.sqrt(column_means(values**2))
    return np.where(sizes > 0, sizes, 1.0)


def _lagged(values: np.ndarray, order: int) -> np.ndarray:
    """Lags 1 to `order` side by side, with the mean in the gaps and NaN before the start."""
    n, k = values.shape
    filled = np.where(np.isnan(values), column_means(values), values)
    lags = np.full((n, order * k), np.nan)
    for lag in range(1, min(order, n) + 1):
        lags[lag:, (lag - 1) * k : lag * k] = filled[: n - lag]
    return lags


def _least_squares(y: np.ndarray, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients from the complete rows, and the residuals."""
    rows = np.isfinite(y + X.sum(axis=1))
    if not (rows.any() and X.size):
        return np.zeros(X.shape[1]), y
    sizes = _sizes(X[rows])
    coefficients = np.linalg.lstsq(X[rows] / sizes, y[rows], rcond=1e-10)[0] / sizes
    return coefficients, y - X @ coefficients


def second_moments(values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A positive definite matrix of mean products, from columns with gaps and of these sizes."""
    seen, filled = np.maximum(np.isfinite(values).sum(axis=0), 1), np.nan_to_num(values)
    moments = filled.T @ filled / np.sqrt(np.outer(seen, seen))
    return moments + np.diag(1e-8 * moments.diagonal() + 1e-20 * sizes**2)
