"""Factor models with AR(p) errors or loadings on lagged factors, in the form of a precision matrix.

An AR(p) error is not determined by its one observed predecessor, so the errors in the gaps of a
series join the factors as unknowns. Those before its first value and after its last are left out.
Each window of p + 1 errors e then adds e' M e to the deviance. M is φφ'/σ² for the polynomial φ,
except in a series' first window, where it is the inverse of the stationary covariance.

Windows are grouped by their *pattern*, which says how each error is known. Within a group, the
errors are the same linear function of the unknowns and the data, but for the loadings.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.types import Array
from nilometer.methods.factors.equations import SOLVED, Equations, numbered
from nilometer.methods.factors.posterior import Posterior, by_rows
from nilometer.methods.factors.problem import AGGREGATION, Factors, Values, ar_precision, state_lags
from nilometer.methods.factors.small import factored
from nilometer.methods.factors.terms import Terms
from nilometer.methods.factors.windows import add_moments, ar_score, fill_forms

# How an error is known: from its own value, not at all, or from the quarter that it is solved for.
_OBSERVED, _UNKNOWN, _FROM_QUARTER = range(3)


class Windows(NamedTuple):
    """The windows of one pattern. Each kind of term is one series."""

    terms: Terms
    series: Array
    is_first: bool
    # (p + 1, loadings + 1, size of u): each error is its last row less the loadings times the rest.
    mixing: Array


class LaggedEquations(Equations):
    """For centred data x, and values whose shapes give the numbers of factors and of lags."""

    groups: Any

    def __init__(
        self, x: Array, quarterly: Array, values: Values, whole_state: bool = False
    ) -> None:
        self.x, self.r, self.p = x, len(values.shocks), values.order
        self._own, self._loaded = values.ar.shape[1], values.loading_lags + 1
        self._lags = state_lags(self.p, quarterly, values.loading_lags)
        self.lead = max(self._lags, self._own + AGGREGATION.size * quarterly.any() + 1) - 1
        status, used = self._errors(seen := ~np.isnan(x), quarterly)
        unknown = np.hstack([np.ones((len(status), self.r), bool), used & (status == _UNKNOWN)])
        numbers = unknown.cumsum().reshape(unknown.shape) - 1
        self.size, self.factors = int(unknown.sum()), numbers[:, : self.r]
        self.errors, self.observed = numbers[:, self.r :], int(seen.sum())
        self.log_jacobian = -int(seen[:, quarterly].sum()) * math.log(AGGREGATION[SOLVED])

        # A window ends at each error that has all its lags.
        depth = used.cumsum(axis=0) * used
        t, i = np.nonzero(depth > self._own)
        window = status[t[:, None] - np.arange(self._own + 1), i[:, None]]
        keys = np.column_stack([window, depth[t, i] == self._own + 1]).astype(np.uint8)
        as_bytes = keys.view(f"V{keys.shape[1]}").ravel()
        usual = ~keys.any(axis=1)  # all observed, and not the first: most need no sorting
        chosen = [usual] * bool(usual.any()) + [as_bytes == k for k in np.unique(as_bytes[~usual])]
        self.groups = [self._windows(keys[own.argmax()], t[own], i[own]) for own in chosen]
        self.series, self.counts = np.arange(x.shape[1]), used.sum(axis=0)
        self._lay_out_factors(whole_state)

    def _errors(self, seen: Array, quarterly: Array) -> tuple[Array, Array]:
        """By month and series: how the error is known, and whether the likelihood needs it."""
        seen = np.pad(seen, ((self.lead, 0), (0, 0)))
        status = np.where(seen & ~quarterly, _OBSERVED, _UNKNOWN)
        status[:-SOLVED][(seen & quarterly)[SOLVED:]] = _FROM_QUARTER
        last = len(seen) - 1 - seen[::-1].argmax(axis=0)
        first = np.minimum(
            seen.argmax(axis=0) - (AGGREGATION.size - 1) * quarterly, last - self._own
        )
        months = np.arange(len(seen))[:, None]
        used = (months >= first) & (months <= last) & seen.any(axis=0)
        return status, used if self._own else used & (seen | quarterly)

    def _windows(self, key: Array, t: Array, i: Array) -> Windows:
        """The terms of the windows that end at the months t of the series i."""
        r, loaded, shares = self.r, self._loaded, AGGREGATION / AGGREGATION[SOLVED]
        # The weight of a month's factors, error or value in each error, by their lags from t.
        on_factors, on_errors, on_values = [], [], []
        for lag, status in enumerate(key[:-1].tolist()):
            if status == _OBSERVED:
                on_factors += [(lag, lag, 1.0)]
                on_values += [(lag, lag, 1.0)]
            elif status == _UNKNOWN:
                on_errors += [(lag, lag, 1.0)]
            else:
                months = [(lag, lag - SOLVED + k, share) for k, share in enumerate(shares)]
                on_factors += months
                on_errors += [(lag, at, -share) for _, at, share in months if at != lag]
                on_values += [(lag, lag - SOLVED, 1 / AGGREGATION[SOLVED])]
        factors = sorted({at + k for _, at, _ in on_factors for k in range(loaded)})
        errors, values = (sorted({at for _, at, _ in on}) for on in (on_errors, on_values))
        first_error = r * len(factors)
        first_value = first_error + len(errors)
        mixing = np.zeros((len(key) - 1, r * loaded + 1, first_value + len(values)))
        for lag, at, weight in on_factors:
            column = r * factors.index(at)
            mixing[lag, :-1, column : column + r * loaded] += weight * np.eye(r * loaded)
        for on, lags, first in ((on_errors, errors, first_error), (on_values, values, first_value)):
            for lag, at, weight in on:
                mixing[lag, -1, first + lags.index(at)] += weight

        # Windows with no unknown error share their unknowns with those of other series.
        ends, clique = (t, np.arange(t.size)) if errors else numbered(t, len(self.factors))
        cliques = self.factors[ends[:, None] - np.array(factors, int)].reshape(len(ends), -1)
        if errors:
            cliques = np.hstack([cliques, self.errors[t[:, None] - errors, i[:, None]]])
        count = self.x.shape[1]
        cells = (t[:, None] - self.lead - np.array(values, int)) * count + i[:, None]
        series, kinds = numbered(i, count)
        terms = Terms.of(cliques, clique, kinds, series.size, self.x, cells)
        return Windows(terms, series, bool(key[-1]), mixing)

    def states(self) -> Array:
        return self.windows(self.lead + np.arange(len(self.x)), self._lags)


class LaggedPosterior(Posterior):
    """The posterior of the unknowns in `LaggedEquations`."""

    equations: Any

    @staticmethod
    def _equations_of(problem: Factors, whole_state: bool) -> Equations:
        return LaggedEquations(problem.centred, problem.quarterly, problem.values, whole_state)

    def _add_errors(self, linear: Array) -> float:
        equations, values = self.equations, self.values
        self._first, self._A, self._B = ar_precision(values.ar)
        root, self._first_cov, log_determinants = factored(self._first)
        # For later windows and for first ones, the matrix that turns errors into standard normals.
        sd = np.sqrt(values.variance)[:, None, None]
        self._whitening = [np.divide(W, sd, order="C") for W in (self._A[:, None, :, 0], root.mT)]
        counts = equations.counts
        deviance = counts.dot(np.log(values.variance)) - log_determinants.dot(counts > 0)
        loadings, self._errors, self._rows = np.ascontiguousarray(values.loadings), [], []
        for terms, series, is_first, mixing in equations.groups:
            W, width = self._whitening[is_first], mixing.shape[2]
            errors = np.empty((series.size, len(mixing), width))
            rows = np.empty((series.size, W.shape[1], width))
            forms = np.empty((series.size, width, width))
            fill_forms(series, mixing, loadings, W, errors, rows, forms)
            deviance += terms.add_to(equations.envelope, forms, self._factor, linear)
            self._errors.append(errors)
            self._rows.append(rows)
        return float(deviance)

    def whitened_errors(self) -> tuple[Any, Any]:
        from scipy.sparse import vstack

        equations, parts = self.equations, []
        for (terms, *_), rows in zip(equations.groups, self._rows, strict=True):
            unknowns = terms.cliques.repeat(np.diff(terms.starts), axis=0)
            columns, width = (
                np.hstack([unknowns, equations.size + terms.cells]),
                equations.size + equations.x.size,
            )
            parts += [by_rows(row[terms.kinds], columns, width) for row in rows.transpose(1, 0, 2)]
        whole = vstack(parts, "csr")
        whole.sum_duplicates()
        return whole[:, : equations.size], whole[:, equations.size :]

    def _moments(self, cov: Array) -> list[Array]:
        envelope = self.equations.envelope
        return [group.terms.moments(envelope, self.mean, cov) for group in self.equations.groups]

    @cached_property
    def _window_moments(self) -> list[Array]:
        """For each group and series, the expected sum of products of u."""
        return self._moments(self.cov)

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """Σ E[e e'] of the errors in later windows and in first ones, as (2, N, p + 1, p + 1); and
        the score in the loadings."""
        lags, score = np.zeros((2, *self._first.shape)), np.zeros(self.values.loadings.shape)
        for (_, series, is_first, mixing), errors, S in zip(
            self.equations.groups, self._errors, self._window_moments, strict=True
        ):
            W = self._whitening[is_first]
            add_moments(series, mixing, W, errors, S, lags[int(is_first)], score)
        return lags, score

    def lag_information(self) -> Array:
        """(N, p, p): the information on each error's coefficients, were the errors observed."""
        return self._sums[0][0, :, 1:, 1:] / self.values.variance[:, None, None]

    def loading_information(self) -> Array:
        count, size = self.values.loadings.shape
        found = np.zeros((count, size, size))
        for (_, series, is_first, mixing), S in zip(
            self.equations.groups, self._window_moments, strict=True
        ):
            rows = self._whitening[is_first][series] @ mixing[:, :-1].reshape(len(mixing), -1)
            rows = rows.reshape(*rows.shape[:2], size, -1)
            found[series] += (rows @ S[:, None] @ rows.mT).sum(axis=1)
        return found

    def residual_shares(self) -> Array:
        """One less each series' mean leverage, over the errors that its values determine."""
        equations, leverage = self.equations, np.zeros(len(self.values.ar))
        means = self._moments(np.zeros_like(self.cov))
        for group, rows, S, of_means in zip(
            equations.groups, self._rows, self._window_moments, means, strict=True
        ):
            leverage[group.series] += (rows @ (S - of_means) * rows).sum(axis=(1, 2))
        return 1 - leverage / np.maximum(equations.counts, 1)

    def _error_score(self) -> tuple[Array, Array, Array]:
        equations, values, A, B = self.equations, self.values, self._A, self._B
        lags, loadings = self._sums
        later, first = lags / values.variance[:, None, None]
        ar, squares = np.empty(values.ar.shape), np.empty(len(A))
        ar_score(later, first, self._first, self._first_cov, A, B, equations.counts, ar, squares)
        return loadings, ar, (squares - equations.counts) / (2 * values.variance)


def equations_for(x: Array, quarterly: Array, values: Values, serial: Array) -> Equations:
    """For values of this shape. `serial` marks the AR(1) errors that may have a memory."""
    if values.is_lagged:
        return LaggedEquations(x, quarterly, values)
    return Equations(x, quarterly, len(values.shocks), values.order, serial)


def solved(equations: Equations, values: Values) -> Posterior:
    return (LaggedPosterior if values.is_lagged else Posterior)(equations, values)


def posterior_of(problem: Factors, whole_state: bool = False) -> Posterior:
    return (LaggedPosterior if problem.values.is_lagged else Posterior).of(problem, whole_state)
