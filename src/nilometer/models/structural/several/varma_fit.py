"""The fit of series that are VARMA and nothing else.

With few parameters a compiled likelihood serves the search, and with many the exact score does.
"""

from collections.abc import Iterator
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from nilometer.core.parameters import Parameter, Starts
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.estimation.maximum import Convergence, Maximum, with_tally
from nilometer.estimation.multistart import local_search
from nilometer.estimation.objective import MANY_PARAMETERS, Derivatives, Objective, Point
from nilometer.estimation.policy import Tally, explore
from nilometer.estimation.ridge import Found, finished
from nilometer.estimation.space import Space
from nilometer.methods.linear.filters.decorrelate import has_ragged_rows
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.linear.likelihoods.varma import Varma
from nilometer.models.structural.several import varma_large
from nilometer.models.structural.several.covariances import Reduced, Values
from nilometer.models.structural.several.varma import VarmaTerm, column_means

# A series is nearly determined if the others leave less than this share of its standard deviation.
_NEARLY_DETERMINED = 3e-3
# The kinds of random start: the largest root, whether the moving average has rank one, and the
# number of draws of which the best is taken.
_KINDS = (0.9, False, 8), (0.98, True, 4), (0.98, False, 1)
# The least number of random starts for a model with a moving average.
_LEAST_DRAWN = 24

# A regular maximum, or else the best values found, if there are any, with their tally.
Outcome = Maximum | tuple[Values | None, Tally | None]


def is_plain_varma(model: Any) -> bool:
    """Whether the series are a stationary VARMA with something to estimate, and have no noise."""
    term, *others = model._terms
    return (
        isinstance(term, VarmaTerm)
        and not (others or model.totals or term.is_common or term.component.conditional)
        and len(term.own) == len(term.names)
        and not isinstance(term.forms["variance"], Reduced)
        and model._noise.is_gaussian
        and all(p.value == 0 for p in model._noise.declare())
        and any(p.value is None for p in term.parameters)
    )


class _Likelihood:
    """The values of the term's parameters, and then 0, 1 and −1, are `origin + basis @ x`."""

    def __init__(self, term: VarmaTerm, data: Observations, scales: Values) -> None:
        self.term = term
        y, X = data.values[:, term.own], term.regressors(data)
        T, R, Q, B, inverse = term.places()
        given = np.array([*(p.value for p in term.parameters), 0.0, 1.0, -1.0], float)
        self.free = np.flatnonzero(np.isnan(given))
        self.origin = np.nan_to_num(given)
        sizes = np.array([*(scales[p.name] for p in term.parameters), 1.0, 1.0, 1.0])
        # An intercept makes up for what a coefficient adds to the mean of its equation.
        basis, k = np.eye(given.size), term.size
        means = np.concatenate([column_means(y), X.mean(axis=0)])
        for i in np.flatnonzero(np.isnan(given[B[:, 0]])):
            basis[B[i, 0], T[i::k, :k]], basis[B[i, 0], B[i, 1:]] = -means[:k], -means[k:]
        self.basis = basis[:, self.free] * sizes[self.free]
        design = np.column_stack([np.ones(len(y)), X])
        inverse = inverse[:0] if term.can_reflect() else inverse
        model = Varma(y, design, sizes[Q.diagonal()], T, R, Q, B, inverse, self.origin, self.basis)
        space = Space([Parameter(term.parameters[i].name, None) for i in self.free], {})
        compiled = Derivatives(compiled=lambda *_: model.compiled())
        self.objective = Objective(lambda _: -np.inf, space, 1e-12, compiled)
        self._sizes, self._lags = sizes, (T[:, :k], R[k:])

    def values(self, x: Any) -> Values:
        names = (p.name for p in self.term.parameters)
        return dict(zip(names, (self.origin + self.basis @ x).tolist(), strict=False))

    def at(self, values: Values) -> Point:
        free = [values[self.term.parameters[i].name] for i in self.free]
        return self.objective.at(np.linalg.solve(self.basis[self.free], free).tolist())

    def drawn(self, base: Point) -> Iterator[Point]:
        """Yield random starts: `base` with AR and MA factors that nearly cancel."""
        rng, (ar, ma), k = np.random.default_rng(0), self._lags, self.term.size
        scaled, is_free = self.origin / self._sizes, np.isin(range(len(self.origin)), self.free)
        scaled[self.free], misses = base.x, 0
        for root, is_thin, screened in cycle(_KINDS):
            root, z = root * 0.8**misses, rng.standard_normal((8, *ma.shape))
            if is_thin and len(ma):
                u, w = rng.standard_normal((2, 8, k, 1))
                v = u + 0.7 * w * np.linalg.norm(u, axis=1, keepdims=True)
                z[:, :k], z[:, k:] = np.sign(z[:, :1, :1]) * u @ v.mT, 0.0
            x, z = np.tile(scaled, (8, 1)), _with_root(z * is_free[ma], k, root)
            x[:, ma], lags = x[:, ma] - z, x[:, ar]
            lags[:, : len(ma)] += (0.9 if is_thin else 1.0) * z * is_free[ar[: len(ma)]]
            if not len(ma):
                lags += 0.8 * rng.standard_normal(lags.shape) * is_free[ar]
            x[:, ar] = _with_root(lags, k, root, 1.0)
            points = map(Point, self.objective.many(x := x[:, self.free]), x.tolist())
            if found := [point for point in points if point.loglik > -np.inf][:screened]:
                yield max(found)
            elif (misses := misses + 1) > 20:
                return


def _with_root(lags: Array, k: int, root: float, most: float = 1e3) -> Array:
    """Each of a stack of autoregressions (order · k, k), with its largest root moved to `root`.

    The roots are multiplied by no more than `most`.
    """
    companions = np.tile(np.eye(lags.shape[1], k=k), (len(lags), 1, 1))
    companions[..., :k] = lags[..., : lags.shape[1]]
    factors = root / abs(np.linalg.eigvals(companions)).max(axis=1, initial=root / most)
    return lags * factors[:, None, None] ** (1 + np.arange(lags.shape[1]) // k)[:, None]


def varma_maximum(model: Any, data: Observations, starts: Starts) -> Outcome:
    (term,) = model._terms
    if term.is_unrestricted and (L := _mixing(data.values)) is not None:
        return _by_uncorrelated_series(model, data, starts, L)
    if sum(p.value is None for p in term.parameters) >= MANY_PARAMETERS:
        return _by_score(model, data, starts)
    likelihood = _Likelihood(term, data, starts.scales)
    objective, maxima = likelihood.objective, list[Point]()
    points = [point for point in map(likelihood.at, starts.candidates) if point.loglik > -np.inf]
    if not points:
        return None, None
    for point in points:
        maxima.append(local_search(objective, point, maxima))
    drawn = likelihood.drawn(points[-1])

    def further() -> Point | None:
        start = next(drawn, None)
        return start and local_search(objective, start, maxima)

    most, asked = starts.most_drawn, starts.tries_asked
    least = _LEAST_DRAWN * starts.rugged
    tally = explore(maxima, further, most=most, asked=asked, rugged=starts.rugged, least=least)
    point = max(maxima)
    if changes := term.reflected(values := likelihood.values(point.x)):
        point = likelihood.at(values | changes)
    with np.errstate(all="ignore"):
        best = finished(objective, point)
    values = likelihood.values(best.x)
    # A root on the unit circle may have crossed it by a rounding error.
    values |= term.reflected(values)
    if best.remaining == np.inf:
        return values, tally
    return with_tally(_maximum(model, likelihood, best, values), tally)


def _by_score(model: Any, data: Observations, starts: Starts) -> Outcome:
    (term,) = model._terms
    maxima = [varma_large.local_maximum(term, data, starts, start) for start in starts.candidates]
    highest = partial(max, maxima, key=lambda found: found.loglik)
    if highest().loglik == -np.inf:
        return None, None

    def further() -> Iterator[varma_large.Found]:
        likelihood = _Likelihood(term, data, starts.scales)
        for start in likelihood.drawn(likelihood.at(highest().values)):
            yield varma_large.local_maximum(term, data, starts, likelihood.values(start.x))

    # Each search is costly, so random starts are drawn only on request.
    tally = explore(maxima, partial(next, further(), None), most=0, asked=starts.tries_asked)
    best = highest()
    if best.remaining == np.inf:
        return best.values, tally
    values = [best.values.get(p.name, p.value) for p in model._parameters]
    names = [p.name for p in term.parameters if p.value is None]
    report = Convergence(True, "converged", (), (), best.remaining, best.evaluations)
    return with_tally(Maximum(values, names, None, report), tally)


def _mixing(y: Array) -> Array | None:
    """If the series nearly determine each other, L such that those of L⁻¹ y are uncorrelated."""
    if has_ragged_rows(y) or len(whole := y[~np.isnan(y[:, 0])]) <= y.shape[1]:
        return None
    L = np.asarray(np.linalg.qr(whole - whole.mean(axis=0), "r")).T / np.sqrt(len(whole))
    shares = abs(L.diagonal()) / np.linalg.norm(L, axis=1)
    return L if 1e-12 < shares.min() < _NEARLY_DETERMINED else None


def _by_uncorrelated_series(model: Any, data: Observations, starts: Starts, L: Array) -> Outcome:
    """Fit the uncorrelated series L⁻¹ y, for numerical stability, and transform back."""
    (term,), plain = model._terms, data._replace(values=data.values @ np.linalg.inv(L).T)
    own = model._starts(plain, Kalman())
    own = own._replace(tries_asked=starts.tries_asked, most_drawn=starts.most_drawn)
    found, names = varma_maximum(model, plain, own), [p.name for p in term.parameters]
    if not isinstance(found, Maximum):
        values = found[0] and term.mixed(np.array([found[0][name] for name in names]), L).tolist()
        return values and dict(zip(names, values, strict=True)), found[1]
    values, cov = term.mixed(np.array(found.values[: len(names)]), L).tolist(), found.cov
    if cov is not None:
        jacobian = np.array([term.mixed(unit, L) for unit in np.eye(len(names))]).T
        cov = jacobian @ cov @ jacobian.T
    return found._replace(values=values + found.values[len(names) :], cov=cov)


def _maximum(model: Any, likelihood: _Likelihood, best: Found, values: Values) -> Maximum:
    basis, names = likelihood.basis[likelihood.free], list(values)
    return Maximum(
        [values.get(p.name, p.value) for p in model._parameters],
        [names[i] for i in likelihood.free],
        basis @ best.inverse @ basis.T,
        Convergence(True, "converged", (), (), best.remaining, likelihood.objective.evaluations),
    )
