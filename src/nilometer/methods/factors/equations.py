"""The equations of a factor model on given data, laid out once for any values of the parameters.

Each error is e = x − λ'g, for some x and some vector g. For a monthly series these are the centred
value and the factors. For a quarterly one x is the error itself, which is unknown, and g is zero.
But an observed quarter fixes the error of its first month, given the factors and the four other
errors in its sum, so that one is solved for. Each equation says that e − ρ^gap e_before is noise,
and so is linear in the vector (g, g_before, x, x_before).
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.limits import check_memory
from nilometer.core.types import Array
from nilometer.methods.factors.envelope import Envelope
from nilometer.methods.factors.problem import AGGREGATION, last_seen, state_lags
from nilometer.methods.factors.terms import Terms

# The lag of the error that an observed quarter fixes. No other quarter has it in its sum.
SOLVED = 2
_OTHERS = np.delete(np.arange(AGGREGATION.size), SOLVED)


class Errors(NamedTuple):
    """The equations of the idiosyncratic errors.

    Each kind of equation has a series, and the gap since its previous error, which is inf if there
    is none.
    """

    terms: Terms
    series: Array
    gaps: Array
    # (kinds or 1, 2 r + 2, size of u): the map from a term's u to (g, g_before, x, x_before)
    mixing: Array


class Equations:
    """For centred data x, r factors and p lags. With `whole_state`, the envelope covers the state.

    The unknowns are numbered month by month, from `lead` months before the data. `factors` is
    (months, r) with their positions, and `errors` is (months, quarterly series), with −1 for those
    that are solved for.
    """

    def __init__(
        self, x: Array, quarterly: Array, r: int, p: int, serial: Array, whole_state: bool = False
    ) -> None:
        self.x, self.quarterly, self.r, self.p = x, np.flatnonzero(quarterly), r, p
        self.lead = state_lags(p, quarterly) - 1
        self._seen = ~np.isnan(x)
        unknown = np.ones((self.lead + len(x), r + self.quarterly.size), bool)
        t, j = np.nonzero(self._seen[:, quarterly])
        unknown[self.lead + t - SOLVED, r + j] = False
        numbers = np.where(unknown, unknown.cumsum().reshape(unknown.shape) - 1, -1)
        self.size, self.factors, self.errors = int(unknown.sum()), numbers[:, :r], numbers[:, r:]
        # Solving for an error is a change of variable to the observation, which has a Jacobian.
        self.observed = int(self._seen.sum())
        self.log_jacobian = -t.size * math.log(AGGREGATION[SOLVED])

        groups = [self._monthly(self._seen & ~quarterly, serial)]
        if quarterly.any():
            groups += [self._observed_quarters(t, j), self._other_months(t, j)]
        self.groups = [group for group in groups if group.series.size]
        self.series, self.gaps = (np.concatenate([g[k] for g in groups]) for k in (1, 2))
        self.counts = np.concatenate(
            [np.bincount(g.terms.kinds, minlength=g.series.size) for g in groups]
        )
        ends = np.cumsum([0, *(group.series.size for group in self.groups)])
        self.spans = [slice(*ends[k : k + 2]) for k in range(len(self.groups))]
        self._lay_out_factors(whole_state)

    def _lay_out_factors(self, whole_state: bool) -> None:
        """The equations of the factors, and the envelope that covers all equations."""
        p = self.p
        self.start = _without_data(self.windows(np.array([p - 1]), p))
        self.steps = _without_data(self.windows(np.arange(p, len(self.factors)), p + 1))
        cliques = [self.start.cliques, self.steps.cliques, *(g.terms.cliques for g in self.groups)]
        self.envelope = Envelope.covering(self.size, cliques + [self.states()] * whole_state)
        check_memory("a factor model", entries_of_its_precision=self.envelope.entries, copies=2)
        self.diagonal, self.identity = self.envelope.diagonal(), np.eye(self.r)

    def windows(self, months: Array, lags: int) -> Array:
        """The positions of the factors in each of the `months` and those before it."""
        return self.factors[months[:, None] - np.arange(lags)].reshape(len(months), lags * self.r)

    def states(self) -> Array:
        """The positions of the state at each time of the data."""
        return self.windows(self.lead + np.arange(len(self.x)), self.lead + 1)

    def _monthly(self, seen: Array, serial: Array) -> Errors:
        n, (t, i) = len(seen), np.nonzero(seen)
        before = np.where(serial[i] & (t > 0), last_seen(seen)[t - 1, i], -1)
        gap = np.where(before < 0, 0, t - before)
        width = int(gap.max(initial=0)) + 1
        pairs, clique = numbered(t * width + gap, n * width)
        kinds, kind = numbered(i * width + gap, seen.shape[1] * width)
        now = self.lead + pairs // width
        cliques = np.hstack([self.factors[now], self.factors[now - pairs % width]])
        cells = np.column_stack([t, t - gap]) * seen.shape[1] + i[:, None]
        gaps = np.where(kinds % width, kinds % width, np.inf)
        terms = Terms.of(cliques, clique, kind, kinds.size, self.x, cells)
        return Errors(terms, kinds // width, gaps, np.eye(2 * self.r + 2)[None])

    def _observed_quarters(self, t: Array, j: Array) -> Errors:
        """The three error equations of each observed quarter.

        Their vector u has four errors, the factors in five months, and x.
        """
        r, count, months = self.r, self.quarterly.size, self.lead + t
        errors = self.errors[months[:, None] - _OTHERS, j[:, None]]
        cliques = np.hstack([errors, self.windows(months, AGGREGATION.size)])
        shares = AGGREGATION / AGGREGATION[SOLVED]
        g = np.zeros((AGGREGATION.size, r, cliques.shape[1] + 1))
        x = np.zeros((AGGREGATION.size, 1, cliques.shape[1] + 1))
        x[_OTHERS, 0, np.arange(_OTHERS.size)] = 1.0
        x[SOLVED, 0, : _OTHERS.size], x[SOLVED, 0, -1] = -shares[_OTHERS], 1 / AGGREGATION[SOLVED]
        g[SOLVED, :, _OTHERS.size : -1] = np.kron(shares, np.eye(r))
        mixing = np.tile(np.concatenate([g[:3], g[1:4], x[:3], x[1:4]], axis=1), (count, 1, 1))
        kinds, clique = (3 * j[:, None] + np.arange(3)).ravel(), np.arange(t.size).repeat(3)
        cells = t * self.x.shape[1] + self.quarterly[j]
        terms = Terms.of(cliques, clique, kinds, 3 * count, self.x, cells[clique, None])
        return Errors(terms, self.quarterly.repeat(3), np.ones(3 * count), mixing)

    def _other_months(self, t: Array, j: Array) -> Errors:
        """The errors of quarterly series outside their observed quarters. u has two of them."""
        other, count = np.ones(self.errors.shape, bool), self.quarterly.size
        other[self.lead + t[:, None] - np.arange(3), j[:, None]] = False
        month, j = np.nonzero(other)
        cliques = np.column_stack([self.errors[month, j], self.errors[np.maximum(month - 1, 0), j]])
        terms = _without_data(cliques, 2 * j + (month > 0), 2 * count)
        mixing = np.eye(2 * self.r + 2)[None, :, -2:]
        return Errors(terms, self.quarterly.repeat(2), np.tile([np.inf, 1.0], count), mixing)


def _without_data(cliques: Array, kinds: Array | int = 0, count: int = 1) -> Terms:
    """A term for each clique."""
    each, cells = np.arange(len(cliques)), np.empty((len(cliques), 0), np.int64)
    return Terms.of(cliques, each, kinds + 0 * each, count, np.empty(0), cells)


def numbered(keys: Array, limit: int) -> tuple[Array, Array]:
    """The distinct keys and the rank of each key among them, as `np.unique` but without a sort."""
    present = np.zeros(limit, bool)
    present[keys] = True
    return np.flatnonzero(present), (present.cumsum() - 1)[keys]
