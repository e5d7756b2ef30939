"""The unknowns of a factor model given the data: the likelihood, the E step and the exact score.

The score is the expected score of the complete data (Fisher's identity; Koopman and Shephard,
1992), so it takes the same sums as the E step.
"""

from typing import Any

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.types import Array
from nilometer.methods.factors import envelope
from nilometer.methods.factors.equations import Equations
from nilometer.methods.factors.problem import Factors, Values, ar_variance, lyapunov
from nilometer.methods.factors.small import factored
from nilometer.numerics.elementary import LOG_2PI

# With a smaller share of a series in its error, the precision matrix keeps too few digits.
_LEAST_SHARE = 1e-9
_NUMBERS_AT_ONCE = 4_000_000


class Posterior:
    """The Gaussian posterior of the factors and the unknown errors.

    It raises `LinAlgError` if the values are not stationary, or the precision matrix is numerically
    singular.
    """

    def __init__(self, equations: Equations, values: Values) -> None:
        self.equations, self.values = equations, values
        self._factor = np.zeros(equations.envelope.entries)
        linear = np.zeros(equations.size)
        deviance = self._add_factors(linear) + self._add_errors(linear)
        if not envelope.factorise(*equations.envelope, self._factor):
            raise np.linalg.LinAlgError("the precision of the factors is singular")
        self._whitened = self.whiten(linear[None])
        deviance += 2 * np.log(self._factor.take(equations.diagonal)).sum()
        deviance += equations.observed * LOG_2PI - np.vdot(self._whitened, self._whitened)
        self.loglik = float(equations.log_jacobian - deviance / 2)

    @classmethod
    def of(cls, problem: Factors, whole_state: bool = False) -> "Posterior":
        """The posterior of a problem.

        Raises a ValueError that names the cause if its values are invalid.
        """
        values = problem.values
        by_lag = values.loadings.reshape(len(values.loadings), -1, len(values.shocks))
        common = (by_lag @ values.shocks * by_lag).sum(axis=(1, 2))
        if (tiny := values.variance < _LEAST_SHARE * common).any():
            raise ValueError(
                f"the error variance of {problem.data.names()[tiny.argmax()]!r} must be at least "
                f"{_LEAST_SHARE:g} of the variance that the factors' shocks give it"
            )
        try:
            return cls(cls._equations_of(problem, whole_state), values)
        except np.linalg.LinAlgError:
            raise ValueError(
                "the factors must be stationary, and the covariance of their shocks not singular"
            ) from None

    @staticmethod
    def _equations_of(problem: Factors, whole_state: bool) -> Equations:
        values = problem.values
        shape = len(values.shocks), values.order, values.ar != 0
        return Equations(problem.centred, problem.quarterly, *shape, whole_state)

    def _add_factors(self, linear: Array) -> float:
        """Add the equations of the factors, and return their part of the deviance."""
        equations, values = self.equations, self.values
        self._T, W = values.companion(equations.p)
        self._P = lyapunov(self._T, W)
        start, shocks = factored(self._P[None]), factored(values.shocks[None])
        self._P_inverse, self._Q_inverse = start.inverse[0], shocks.inverse[0]
        self._polynomial = np.concatenate([equations.identity, -values.transition], axis=1)
        step = self._polynomial.T.dot(self._Q_inverse).dot(self._polynomial)
        for terms, weights in ((equations.start, self._P_inverse), (equations.steps, step)):
            terms.add_to(equations.envelope, weights[None], self._factor, linear)
        later = shocks.log_determinant.item() * len(equations.steps.cliques)
        return start.log_determinant.item() + later

    def _add_errors(self, linear: Array) -> float:
        equations, values = self.equations, self.values
        series, r = equations.series, equations.r
        self._ar, self._loadings = values.ar[series], values.loadings[series]
        self._decay = self._ar**equations.gaps
        self._noise = values.variance[series] * ar_variance(self._ar, equations.gaps)
        self._c = c = np.empty((series.size, 2 * r + 2))
        c[:, :r], c[:, r:-2] = -self._loadings, self._decay[:, None] * self._loadings
        c[:, -2], c[:, -1] = 1.0, -self._decay
        scaled = (c / np.sqrt(self._noise)[:, None])[:, None]
        deviance = float(equations.counts @ np.log(self._noise))
        pairs = zip(equations.groups, equations.spans, strict=True)
        self._rows = [scaled[span] @ group.mixing for group, span in pairs]
        for group, row in zip(equations.groups, self._rows, strict=True):
            deviance += group.terms.add_to(equations.envelope, row.mT * row, self._factor, linear)
        return deviance

    def whiten(self, rows: Array) -> Array:
        """L⁻¹ times each row, for the Cholesky factor L of the precision. It works in place."""
        envelope.substitute(*self.equations.envelope, self._factor, rows, False)
        return rows

    def colour(self, rows: Array) -> Array:
        """L'⁻¹ times each row, in place. It turns standard normals into centred posterior draws."""
        envelope.substitute(*self.equations.envelope, self._factor, rows, True)
        return rows

    @cached_property
    def mean(self) -> Array:
        return self.colour(self._whitened.copy())[0]

    @cached_property
    def cov(self) -> Array:
        """The covariances within the envelope."""
        cov = np.zeros_like(self._factor)
        envelope.invert(*self.equations.envelope, self._factor, cov)
        return cov

    def batches(self, count: int) -> list[slice]:
        """Slices that cut `count` vectors of the unknowns into batches of bounded memory."""
        length = max(_NUMBERS_AT_ONCE // self.equations.size, 1)
        return [slice(first, min(first + length, count)) for first in range(0, count, length)]

    def variances(self, combinations: Any) -> Array:
        """The variance of each row of a sparse matrix times the unknowns."""
        found = np.empty(combinations.shape[0])
        for rows in self.batches(found.size):
            whitened = self.whiten(combinations[rows].toarray())
            found[rows] = np.einsum("ij,ij->i", whitened, whitened)
        return found

    def whitened_errors(self) -> tuple[Any, Any]:
        """The sparse maps from the unknowns and from the data to the errors' standardised noise."""
        from scipy.sparse import vstack

        equations, parts = self.equations, []
        for (terms, *_), rows in zip(equations.groups, self._rows, strict=True):
            unknowns = terms.cliques.repeat(np.diff(terms.starts), axis=0)
            columns = np.hstack([unknowns, equations.size + terms.cells])
            parts.append(by_rows(rows[terms.kinds, 0], columns, equations.size + equations.x.size))
        whole = vstack(parts, "csr")
        whole.sum_duplicates()
        return whole[:, : equations.size], whole[:, equations.size :]

    def data_weights(self, combination: Array) -> Array:
        """(n, N): the derivative by each observation of the mean of `combination` · unknowns."""
        equations = self.equations
        solved = self.colour(self.whiten(combination[None].copy()))[0]
        weights = np.zeros(equations.x.size)
        for (terms, *_), rows in zip(equations.groups, self._rows, strict=True):
            unknowns = solved[terms.cliques].repeat(np.diff(terms.starts), axis=0)
            inner, outer = np.hsplit(rows[terms.kinds, 0], [unknowns.shape[1]])
            shares = -(inner * unknowns).sum(axis=1, keepdims=True) * outer
            weights += np.bincount(terms.cells.ravel(), shares.ravel(), equations.x.size)
        return weights.reshape(equations.x.shape)

    def _error_moments(self, cov: Array) -> Array:
        equations, mean = self.equations, self.mean
        return np.concatenate(
            [
                g.mixing @ g.terms.moments(equations.envelope, mean, cov) @ g.mixing.mT
                for g in equations.groups
            ]
        )

    @cached_property
    def error_moments(self) -> Array:
        """For each kind of equation, the expected sum of products of (g, g_before, x, x_before)."""
        return self._error_moments(self.cov)

    @cached_property
    def factor_moments(self) -> Array:
        """The expected sum of products of the factors and their p lags."""
        return self.equations.steps.moments(self.equations.envelope, self.mean, self.cov)[0]

    def by_series(self, terms: Array) -> Array:
        """Sum over the kinds of equation that belong to each series."""
        sums = np.zeros((len(self.values.ar), *terms.shape[1:]))
        np.add.at(sums, self.equations.series, terms)
        return sums

    def loading_information(self) -> Array:
        """(N, r, r): the information on each series' loadings, were the unknowns observed."""
        S, r, decay = self.error_moments, self.equations.r, self._decay[:, None, None]
        rows = S[:, :r] - decay * S[:, r:-2]
        return self.by_series(
            (rows[..., :r] - decay * rows[..., r:-2]) / self._noise[:, None, None]
        )

    def residual_shares(self) -> Array:
        """One less each series' mean leverage. It nears zero as the series fixes a factor."""
        spread = self.error_moments - self._error_moments(np.zeros_like(self.cov))
        leverage = (self._c[:, None] @ spread @ self._c[..., None])[:, 0, 0] / self._noise
        return 1 - self.by_series(leverage) / self.by_series(self.equations.counts)

    @cached_property
    def score(self) -> Values:
        """The derivatives of the log-likelihood. Those in `shocks` take its entries as distinct."""
        loadings, ar, variance = self._error_score()
        return Values(loadings, *self._factor_score(), ar, variance)

    def _error_score(self) -> tuple[Array, Array, Array]:
        equations, r, ar, noise = self.equations, self.equations.r, self._ar, self._noise
        pull = (self.error_moments @ self._c[..., None])[..., 0] / noise[:, None]
        by_log_noise = ((pull * self._c).sum(axis=1) - equations.counts) / 2
        by_decay = pull[:, -1] - (pull[:, r:-2] * self._loadings).sum(axis=1)
        steps = np.where(np.isinf(equations.gaps), 0.0, equations.gaps)
        slope = steps * ar ** np.maximum(steps - 1, 0)
        log_noise_slope = 2 * ar / (1 - ar**2) - 2 * self._decay * slope / (1 - self._decay**2)
        loadings = self.by_series(pull[:, :r] - self._decay[:, None] * pull[:, r:-2])
        by_ar = self.by_series(by_decay * slope + by_log_noise * log_noise_slope)
        return loadings, by_ar, self.by_series(by_log_noise) / self.values.variance

    def _factor_score(self) -> tuple[Array, Array]:
        equations, r, T = self.equations, self.equations.r, self._T
        whitening, steps = self._Q_inverse @ self._polynomial, len(equations.steps.cliques)
        pull = whitening @ self.factor_moments
        # The stationary start depends on both matrices, through the adjoint Lyapunov equation.
        first = equations.start.moments(equations.envelope, self.mean, self.cov)[0]
        adjoint = lyapunov(T.T, self._P_inverse @ first @ self._P_inverse)
        adjoint -= lyapunov(T.T, self._P_inverse)
        shocks = (pull @ whitening.T - steps * self._Q_inverse + adjoint[:r, :r]) / 2
        return pull[:, r:] + adjoint[:r] @ T @ self._P, shocks


def by_rows(entries: Array, columns: Array, width: int) -> Any:
    """The sparse matrix with a row of `entries` in each row's `columns`. Repeats add up."""
    from scipy.sparse import csr_array

    starts = np.arange(len(entries) + 1) * entries.shape[1]
    return csr_array((entries.ravel(), columns.ravel(), starts), (len(entries), width))
