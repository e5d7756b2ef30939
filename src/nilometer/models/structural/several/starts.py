"""Starting values for several series, from a quick fit of each one by itself.

Those fits give the variances, and their residuals the correlations. The loadings of a common
component come from principal components, and a VARMA's coefficients from regressions.
"""

from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.parameters import Starts
from nilometer.core.start_kinds import DIFFUSE
from nilometer.data.observations import Observations
from nilometer.estimation.multistart import search
from nilometer.families.gaussian import Gaussian
from nilometer.families.several import Families, column, naming
from nilometer.methods.linear import routes
from nilometer.methods.linear.kalman import Kalman
from nilometer.models.structural.several.covariances import Form, Values, principal_components
from nilometer.models.structural.several.terms import Copies, Term
from nilometer.models.structural.several.varma import VarmaTerm, second_moments


class _Alone(NamedTuple):
    """The fit of one series by itself."""

    values: Values
    scales: Values
    residuals: np.ndarray  # standardised
    level_free: np.ndarray  # the series less the components that start diffuse


class _Pattern(NamedTuple):
    """A variance starts at `fitted` times its own series' estimate, plus `floor` times the least
    value that matters. Its correlations are `correlated` times those of the residuals."""

    fitted: float
    floor: float
    correlated: float


_PATTERNS = _Pattern(1.0, 1.0, 0.9), _Pattern(0.3, 10.0, 0.5), _Pattern(1.0, 1.0, 0.0)
# Smaller variances for non-Gaussian data, whose crude signal is noisier than the true one.
_NON_GAUSSIAN = _Pattern(0.5, 1.0, 0.5), _Pattern(0.1, 0.3, 0.5), _Pattern(0.01, 0.1, 0.0)


def several_starts(model: Any, data: Observations) -> Starts:
    terms, noise = model._terms, model._noise
    only = terms[0]
    is_varma = len(terms) == 1 and isinstance(only, VarmaTerm) and not only.is_common
    if is_varma and noise.is_gaussian and not np.isnan(noise.form.held()).any():
        paths, form = data.values[:, only.own], only.forms["variance"]
        found = only.regressions(paths, data)
        scales = only.scales(paths, data) | form.scales(found[0][1].diagonal())
        return Starts(
            [values | form.start(Q) for values, Q in found],
            scales,
            len(found),
            rugged=len(found) > 1,
        )
    maker = _Maker(model, data)
    patterns = _PATTERNS if noise.is_gaussian else _NON_GAUSSIAN
    views = range(3 if any(term.is_common for term in terms) else 1)
    candidates = [maker.candidate(*both, 0) for both in product(patterns, views)]
    if any(p.value is None and p.name in term.shared for term in terms for p in term.parameters):
        others = range(1, min(len(maker.alone), 4))
        candidates += [maker.candidate(patterns[0], *both) for both in product(views, others)]
    shares = [
        (model._positions[name], partial(_gap_to_one, model._positions[root]))
        for term in terms
        if isinstance(term, Copies)
        for name, root in term.intercepts().items()
    ]
    tries = len(candidates) if noise.is_gaussian else 2
    return Starts(candidates, maker.scales, tries, (), shares, rugged=len(views) > 1)


def _gap_to_one(position: int, values: list[float]) -> float:
    return 1 - values[position]


class _Maker:
    def __init__(self, model: Any, data: Observations) -> None:
        self._model, self._data, noise = model, data, model._noise
        self._signals = data.values
        if isinstance(noise, Families):
            each = zip(noise.members, data.values.T, noise.known(data).T, strict=True)
            self._signals = np.column_stack([family.rough_signal(y, x) for family, y, x in each])
        self.alone = []
        for i, name in enumerate(model._series_names):
            with naming(name):
                self.alone.append(self._fit_alone(i))
        residuals = np.column_stack([fit.residuals for fit in self.alone])
        moments = second_moments(residuals, np.ones(residuals.shape[1]))
        self._correlations = moments / np.sqrt(np.outer(moments.diagonal(), moments.diagonal()))
        self.scales: Values = {}

    def _fit_alone(self, i: int) -> _Alone:
        model, noise = self._model, self._model._noise
        parts = [part for term in model._terms if i in term.own for part in term.alone(i)]
        held = float(noise.form.held()[i]) if noise.is_gaussian else np.nan
        data = column(self._data._replace(values=self._signals), i)
        y = data.values[:, 0]
        if np.isnan(y).all():
            raise ValueError("each of its values is missing")
        if not parts:
            size = float(np.nanmean(y * y))
            return _Alone({"noise.variance": size}, {"noise.variance": size / 20}, y / size**0.5, y)
        one = model._alone(parts, Gaussian(held if held == held else None), i)
        if np.nanmin(y) == np.nanmax(
            y
        ):  # a rough signal may be constant though the real one is not
            data = data._replace(values=data.values + 0.1 * np.cos(np.arange(len(y)) ** 2)[:, None])
        starts = one._starts(data, Kalman())
        if starts.unbounded:
            raise ValueError("the model fits it exactly, so the likelihood has no maximum")
        few = starts._replace(tries=min(starts.tries, 3), reserve=())
        method, derivatives, _ = one._aids(data, Kalman(marginal=False), few)
        objective, derivatives = one._objective(data, method, 0), derivatives._replace(score=None)
        values = search(objective, one._parameters, few, 0.0, derivatives).values
        system = one._problem(data, values).system
        rest = y
        if any(isinstance(term, VarmaTerm) for term in model._terms):
            diffuse = (system.start == DIFFUSE) & [" mean" not in s for s in one._names("states")]
            rest = y - (system.Z[:, 0] * routes.smoother(system, data).mean)[:, diffuse].sum(axis=1)
        named = dict(zip(one.params, values, strict=True))
        return _Alone(named, starts.scales, routes.one_step(system, data)[1][:, 0], rest)

    def candidate(self, pattern: _Pattern, view: int, leader: int) -> Values:
        """One set of starting values.

        `view` chooses the principal components, and the fit of series `leader` gives the shared
        parameters.
        """
        noise = self._model._noise
        values: Values = {}
        for term in self._model._terms:
            values |= self._term(term, pattern, view, leader)
        everyone = list(range(len(self.alone)))
        if noise.is_gaussian:
            return values | self._start(
                noise.form, self._matrix("noise.variance", everyone, pattern)
            )
        for i, (family, fit) in enumerate(zip(noise.members, self.alone, strict=True)):
            own = dict(family.guesses()[0])
            if family.is_location:
                own["variance"] = self._variance(fit, "noise.variance", _PATTERNS[0])
                self.scales[noise.name_of("variance", i)] = own["variance"]
            values |= {noise.name_of(name, i): value for name, value in own.items()}
        return values

    @staticmethod
    def _variance(fit: _Alone, name: str, pattern: _Pattern) -> float:
        least = fit.scales.get(name, 0.0)
        return pattern.fitted * fit.values[name] + pattern.floor * least or 1e-12

    def _matrix(self, name: str, series: list[int], pattern: _Pattern) -> np.ndarray:
        sd = np.sqrt([self._variance(self.alone[i], name, pattern) for i in series])
        correlations = pattern.correlated * self._correlations[np.ix_(series, series)]
        np.fill_diagonal(correlations, 1.0)
        return correlations * np.outer(sd, sd)

    def _start(self, form: Form, matrix: np.ndarray) -> Values:
        self.scales = form.scales(matrix.diagonal()) | self.scales
        return form.start(matrix)

    def _term(self, term: Term, pattern: _Pattern, view: int, leader: int) -> Values:
        values: Values = {}
        paths = np.column_stack([self.alone[i].level_free for i in term.own])
        matrices = {n: self._matrix(f"{term.label}.{n}", term.own, pattern) for n in term.forms}
        inverse = np.eye(term.size)
        if term.is_common:
            weights = self._loadings(term, view, matrices)
            names = [p.name for p in term.loading_parameters]
            sd = np.nanstd(self._signals[:, term.own], axis=0) + 1e-300
            inverse = np.linalg.pinv(weights / sd[:, None]) / sd
            sizes = np.outer(sd, np.linalg.norm(weights / sd[:, None], axis=0)).ravel().tolist()
            values |= dict(zip(names, weights.ravel().tolist(), strict=True))
            self.scales = dict(zip(names, sizes, strict=True)) | self.scales
            paths = np.where(np.isnan(paths), np.nanmean(paths, axis=0), paths) @ inverse.T
            matrices = {name: inverse @ matrix @ inverse.T for name, matrix in matrices.items()}
        if isinstance(term, VarmaTerm):
            found, Q = term.regressions(paths, self._data)[-int(pattern.correlated == 0)]
            values, matrices = values | found, {"variance": Q * (0.4 + 0.4 * pattern.fitted)}
            self.scales = term.scales(paths, self._data) | self.scales
        elif isinstance(term, Copies):
            values |= self._others(term, term.own[leader % len(term.own)], inverse)
        for name, form in term.forms.items():
            values |= self._start(form, matrices[name])
        return values

    def _others(self, term: Copies, leader: int, inverse: np.ndarray) -> Values:
        """Starts for the parameters that are not variances.

        `inverse` maps the series to the members.
        """
        fits, roots = [self.alone[i] for i in term.own], term.intercepts()
        values = {name: self.alone[leader].values[name] for name in term.shared}
        self.scales |= {k: v for k, v in self.alone[leader].scales.items() if k in term.shared}
        for name, own in term.in_units.items():
            found = np.array([fit.values[name] for fit in fits])
            if root := roots.get(own[0]):  # each series keeps its mean under the shared root
                found *= (1 - values[root]) / (1 - np.array([fit.values[root] for fit in fits]))
            sizes = abs(inverse) @ [fit.scales.get(name, 1.0) for fit in fits]
            values |= dict(zip(own, (inverse @ found).tolist(), strict=True))
            self.scales |= dict(zip(own, sizes.tolist(), strict=True))
        return values

    def _loadings(self, term: Term, view: int, matrices: dict[str, np.ndarray]) -> np.ndarray:
        """Starting loadings from principal components of the changes, centred values or levels."""
        signals, k = self._signals[:, term.own], term.size
        views = np.diff(signals, axis=0), signals - np.nanmean(signals, axis=0), signals
        moments = second_moments(views[view], np.sqrt(np.nanmean(signals**2, axis=0)) + 1e-100)
        loadings = principal_components(moments, k)
        # A first series that hardly loads would make the others' loadings huge.
        top, sd = loadings[:k].copy(), np.sqrt(moments.diagonal()[:k])
        if np.linalg.svd(top / sd[:, None])[1][-1] < 0.05:
            top += 0.2 * np.diag(sd)
        weights = loadings @ np.linalg.inv(top)
        weights[:k] = np.eye(k)
        for name, form in term.forms.items():
            if ((held := form.held()) > 0).all():
                weights = weights @ np.linalg.cholesky(matrices[name][:k, :k] / 2) / np.sqrt(held)
                break
        given = np.array([p.value for p in term.loading_parameters], float).reshape(weights.shape)
        return np.where(np.isnan(given), weights, given)
