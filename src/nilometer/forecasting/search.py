"""The posterior over the prior's models, by adaptive importance sampling.

The first models are spread evenly over the prior. Each later round is spread over a normal fitted
to the weighted models so far, and all are weighted against the mixture of the rounds (Cornuet,
Marin, Mira and Robert, 2012). The points are quasi-random, so a fit needs no seed.

Where a model is costly to run, only the first scale is searched, in two rounds. The others take its
models and weight them again, since the models' variances have no units.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from nilometer.core.types import Array
from nilometer.forecasting.bank import Run, log_likelihoods, run
from nilometer.forecasting.harmonics import find_harmonics, seasons_on_clock
from nilometer.forecasting.member import Filtered, Form, Known, Member, informative
from nilometer.forecasting.prior import DIMENSIONS, VAGUE
from nilometer.forecasting.scales import Scale
from nilometer.numerics.lanes import WIDTH

_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43)
# Only this many of the last time steps choose the models.
_WINDOW = 2500
# The discount factor per cycle for an error's weight in the likelihood.
_MEMORY = 0.95
# The most models in a round, and the most that a fit keeps on each scale.
_MOST = 160
# A round has fewer models where it would take more multiplications than about this.
_WORK = 1e8
# The least effective number of models, which keeps any one from taking all the weight.
_LEAST_EFFECTIVE = 12
# A scale loses weight once its log marginal likelihood is about this far below the best. Bayes's
# rule would select a scale on far less, which forecasts worse than an average.
_DECISIVE = 20.0
# The prior odds of square roots against each other scale, since they lie between those.
_FIRST_SCALE = 4


class Normal(NamedTuple):
    """A proposal for the normal scores of the cube's coordinates, which are independent."""

    mean: Array
    sd: Array

    @classmethod
    def around(cls, scores: Array, p: Array) -> "Normal":
        """A normal fitted to weighted points, and widened if their effective number is small."""
        mean = (scores @ p)[:, None]
        variance = (scores - mean) ** 2 @ p
        return cls(mean, np.sqrt(variance + 2 * (p @ p) * (variance + 0.25))[:, None])

    @classmethod
    def standard(cls, dimensions: int) -> "Normal":
        return cls(np.zeros((dimensions, 1)), np.ones((dimensions, 1)))

    def spread(self, first: int, count: int) -> Array:
        """`count` quasi-random draws, which continue the sequence after its `first` points."""
        return self.mean + self.sd * _scores(first, count)[: len(self.mean)]

    def log_density(self, x: Array) -> Array:
        return -0.5 * (((x - self.mean) / self.sd) ** 2).sum(axis=0) - np.log(self.sd).sum()


_PRIOR = Normal.standard(DIMENSIONS)


@cache
def _scores(first: int, count: int) -> Array:
    """Normal scores of a stretch of Richtmyer's sequence, with each coordinate stratified."""
    points = np.sqrt(_PRIMES)[:, None] * np.arange(first + 1, first + count + 1) % 1
    return ndtri((points.argsort().argsort() + 0.5) / count)


def tempered(loglik: Array, log_ratio: Array | float, least: float) -> tuple[Array, float]:
    """Posterior weights, and the power to which the likelihood is tempered so that their effective
    sample size is at least `least`.
    """
    for power in 0.7 ** np.arange(40):
        logs = power * loglik + log_ratio
        weights = np.exp(logs - logs.max())
        if weights.sum() ** 2 >= least * (weights @ weights):
            break
    return weights / weights.sum(), power


def _kept(points: Array, probabilities: Array, most: int) -> tuple[Array, Array]:
    """At most `most` of the models, by systematic resampling, padded to whole lanes."""
    order = np.argsort(points[0])
    picks = order[np.searchsorted(probabilities[order].cumsum(), (np.arange(most) + 0.5) / most)]
    chosen, counts = np.unique(picks, return_counts=True)
    padding = -len(chosen) % WIDTH
    chosen, counts = np.r_[chosen, chosen[:1].repeat(padding)], np.r_[counts, np.zeros(padding)]
    return np.ascontiguousarray(points[:, chosen]), counts / most


def _affordable(steps: int, states: int, least: int, most: int) -> int:
    """The number of models, in whole lanes, that one round may run."""
    return int(np.clip(_WORK / (steps * (states**2 + 100)), least, most)) // WIDTH * WIDTH


def _rough_effects(z: Array, known: Known, period: float) -> Array:
    """The coefficients of the regressors, fitted to their changes less each season's mean change.
    A holiday that is always on a Monday would otherwise take on the effect of Mondays.
    """
    if not known.X.size:
        return np.empty(0)
    seen = ~np.isnan(z)
    changes = np.diff(np.column_stack([z, known.X])[seen], axis=0)
    seasons = seasons_on_clock(known.clock[seen][1:], period if len(changes) > 3 * period else 1)
    counts = np.bincount(seasons).clip(1)
    for column in changes.T:
        column -= (np.bincount(seasons, column) / counts)[seasons]
    changes[abs(changes) < 1e-12] = 0.0
    return np.linalg.lstsq(changes[:, 1:], changes[:, 0])[0]


def _effect_variances(z: Array, X: Array, effects: Array, lag: int) -> Array:
    """The prior variances of the coefficients, with which each could account for the range of `z`.

    The data cannot narrow that for one that never varies, such as a holiday that has not yet come.
    It is taken to be of the size of the others, or of a few one-step errors.
    """
    if not X.size:
        return np.empty(0)
    seen, rest = ~np.isnan(z), z - X @ effects
    changes = np.diff(rest[seen], prepend=rest[seen][0])
    varies, seasonal = np.ptp(X[seen], axis=0) > 0, (rest[lag:] - rest[:-lag]) ** 2
    noise = np.median(seasonal[found]) if (found := ~np.isnan(seasonal)).any() else np.inf
    wide = np.clip(4 * np.ptp(z[seen]) ** 2 / (min(changes.var(), 2 * noise) + 1e-30), 1.0, VAGUE)
    usual = effects @ effects / max(varies.sum(), 1) / (noise + 1e-30)
    return np.where(varies, wide, min(max(usual, 3.0**2), wide))


def _log_likelihoods(form: Form, found: Run, y: Array, z: Array) -> Array:
    """The log-likelihood of each model, in the units of the data, over the last `_WINDOW` steps."""
    if not (times := informative(z, found.F)).size:
        return np.zeros(found.F.shape[1])
    times = times[times > times[-1] - _WINDOW]
    # Under heavy tails the forecast of an intermittent series would be zero, not its mean.
    weights, heavy = form.recency(times, _MEMORY), not form.intermittent
    loglik = log_likelihoods(found, z, times, weights, heavy)
    return np.fmax(loglik + weights @ form.scale.log_slope(y[times]), -1e300)


class _Trial:
    """The models of one scale that have been tried, as normal scores, with their likelihoods."""

    def __init__(self, form: Form, y: Array, known: Known) -> None:
        first, last = np.flatnonzero(~np.isnan(y))[[0, -1]] + [0, 1]
        window = slice(max(last - _WINDOW, first), last)
        self.form, self._y, self._regressors = form, y[window], known.X.shape[1]
        self._z, self._Z = form.posed(self._y, known.rows(window))
        self.count = _affordable(len(self._Z), self._Z.shape[1], 32, _MOST)
        self.kept = _affordable(2 * (len(y) - first), self._Z.shape[1], WIDTH, _MOST)
        self.scores, self.loglik = np.empty((DIMENSIONS, 0)), np.empty(0)
        self._proposals: list[Normal] = []

    def add(self, proposal: Normal) -> None:
        scores = proposal.spread(len(self.loglik), self.count)
        found = run(self.form.bank(ndtr(scores), self._regressors), self._z, self._Z)
        loglik = _log_likelihoods(self.form, found, self._y, self._z)
        self._proposals.append(proposal)
        self.scores = np.hstack([self.scores, scores])
        self.loglik = np.append(self.loglik, loglik)
        densities = np.logaddexp.reduce([p.log_density(self.scores) for p in self._proposals])
        self._log_ratio = _PRIOR.log_density(self.scores) - densities
        least = min(_LEAST_EFFECTIVE, self.count / 6)
        self.probabilities, power = tempered(self.loglik, self._log_ratio, least)
        self.settled = power == 1 and 2 * least * self.probabilities @ self.probabilities < 1

    def proposal(self) -> Normal:
        return Normal.around(self.scores, self.probabilities)

    def searched(self, proposal: Normal) -> tuple[Member, float]:
        """Run importance sampling from this proposal.

        Give the member and its log marginal likelihood.
        """
        self.add(proposal)
        for _ in range(2 if self.count == _MOST else 0):
            if not self.settled:
                self.add(self.proposal())
        evidence = np.logaddexp.reduce(self.loglik + self._log_ratio) - np.log(self.count)
        kept = _kept(ndtr(self.scores), self.probabilities, self.kept)
        return Member(self.form, *kept, 1.0), float(evidence)


def _reweighted(first: Filtered, form: Form, y: Array, known: Known) -> tuple[Filtered, float]:
    """The models of `first` on another scale, and what they gain there in log likelihood."""
    found, p = Filtered.of(first.member._replace(form=form), y, known), first.member.probabilities
    old, new = (_log_likelihoods(f.member.form, f.run, y, f.z)[p > 0] for f in (first, found))
    probabilities = np.zeros(len(p))
    probabilities[p > 0] = tempered(new - old, np.log(p[p > 0]), 0.5 / (p @ p))[0]
    gain = float(np.logaddexp.reduce(new) - np.logaddexp.reduce(old))
    return found._replace(member=found.member._replace(probabilities=probabilities)), gain


def find_members(
    y: Array, known: Known, scales: list[Scale], periods: tuple[float, ...], intermittent: bool
) -> list[Filtered]:
    """A member for each scale, run over the data."""
    forms = []
    for scale in scales:
        z = scale.forward(y)
        effects = _rough_effects(z, known, min(periods, default=1))
        waves = find_harmonics(z - known.X @ effects, known.clock, periods, intermittent)
        variances = _effect_variances(z, known.X, effects, round(min(periods, default=1)))
        forms.append(Form(scale, waves, periods, intermittent, variances))
    (trial := _Trial(forms[0], y, known)).add(_PRIOR)
    member, usual = trial.searched(trial.proposal())
    members, gains = [Filtered.of(member, y, known)], np.zeros(len(forms))
    for k, form in enumerate(forms[1:], 1):
        if trial.count == _MOST:
            member, evidence = _Trial(form, y, known).searched(trial.proposal())
            found, gains[k] = Filtered.of(member, y, known), evidence - usual
        else:
            found, gains[k] = _reweighted(members[0], form, y, known)
        members.append(found)
    weights = np.exp(-np.minimum(((gains.max() - gains) / _DECISIVE) ** 2, 50))
    weights[0] *= _FIRST_SCALE
    return [f.weighing(w) for f, w in zip(members, (weights / weights.sum()).tolist(), strict=True)]
