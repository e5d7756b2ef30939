"""The search for spikes, level shifts and temporary changes.

It follows Chen and Liu (1993). The likeliest event joins the regression, the noise is estimated
again, and so on, so that one event does not hide another. Those whose likelihood ratio then falls
short of the threshold are dropped, the weakest first.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nilometer.core.types import Array
from nilometer.estimation.whitening import COLLINEAR, LeastSquares

SPIKE, SHIFT, TEMPORARY = KINDS = ("outlier", "break", "temporary change")
# The share of a temporary change that is left a step later, or in quarterly data a month later.
DECAY = 0.7
# The chance that Bonferroni's bound allows for a false event in a series.
_FALSE_ALARM = 0.028
# An event is tried from this far below the threshold, since the fit without it understates it.
_TRIAL = 0.8
# If no event passes the threshold, several that each miss it by less than this are all kept.
_TOGETHER = 0.2
# An event whose t statistic is this multiple of the threshold needs no likelihood ratio test.
_PLAIN = 2.5
# In a series up to this length, every time is a candidate for an event.
_ALL_TIMES = 80
# In a longer series, the candidates are about this many times with the largest errors.
_CANDIDATES = 40
_LEAST_FREEDOM, _MOST_EVENTS = 10, 20


class Event(NamedTuple):
    step: int
    kind: str
    t: float = 0.0  # its estimate over its standard error


def threshold_for(n: int, freedom: int) -> float:
    """The t statistic that counts among n observations: about 4.1 for 144, and 4.5 for 1,000."""
    from scipy.special import stdtrit

    # Reduce the degrees of freedom to allow for the estimated noise model.
    return -float(stdtrit(max(freedom - 8, freedom / 1.5), _FALSE_ALARM / (2 * len(KINDS) * n)))


def shapes(steps: Array, kind: str, n: int, decay: float) -> Array:
    """(n, steps): the effect of an event of size one at each of these steps."""
    rate = {SPIKE: 0.0, SHIFT: 1.0, TEMPORARY: decay}[kind]
    return _courses(rate, n)[n - steps].T


@lru_cache(6)
def _courses(rate: float, n: int) -> Array:
    """Row n − t is the effect of an event at step t. The rows share their memory."""
    course = np.r_[np.zeros(n), rate ** np.arange(n)]
    return sliding_window_view(np.where(course < 1e-12, 0.0, course), n)


def regressors(events: Sequence[Event], n: int, decay: float) -> Array:
    columns = [shapes(np.array([event.step]), event.kind, n, decay) for event in events]
    return np.hstack([np.empty((n, 0)), *columns])


def find_events(
    fit: LeastSquares, decay: float = DECAY, least: float = 0.0
) -> tuple[list[Event], LeastSquares]:
    """The events in order of time, and the fit with them. The threshold is at `least` this."""
    X, n, events = fit.X, len(fit.z), list[Event]()
    if (count := fit.freedom) < _LEAST_FREEDOM:
        return events, fit

    def including(events: list[Event]) -> LeastSquares:
        return fit.on(np.hstack([X, regressors(events, n, decay)])).refitted()

    threshold = max(threshold_for(count, count - 1), least)
    while len(events) < min(_MOST_EVENTS, max(count // 10, 2)):
        best = _likeliest(fit, decay, events)
        if abs(best.t) < threshold - _TRIAL:
            break
        fit = including(events := [*events, best])

    def pruned(
        events: list[Event], fit: LeastSquares, margin: float
    ) -> tuple[list[Event], LeastSquares]:
        t, needed = fit.t[X.shape[1] :], max(threshold_for(count, fit.freedom) - margin, least)
        for k in np.argsort(abs(t)):
            if abs(t[k]) < _PLAIN * needed:
                without = including(others := events[:k] + events[k + 1 :])
                if abs(t[k]) < needed or _equivalent_t(fit, without) < needed:
                    return pruned(others, without, margin)
        return [e._replace(t=value) for e, value in zip(events, t.tolist(), strict=True)], fit

    near = pruned(events, fit, _TOGETHER)
    events, fit = pruned(*near, 0.0)
    if not events and len(near[0]) > 1:
        events, fit = near
    return sorted(events), fit


def _equivalent_t(fit: LeastSquares, without: LeastSquares) -> float:
    """The likelihood ratio of an event, as a t statistic.

    The usual t statistic overstates a level shift, since it treats as known the smaller noise that
    is estimated with the shift.
    """
    gain = without.noise.loss(without.rest) - fit.noise.loss(fit.rest)
    return float(np.sqrt(fit.freedom * np.expm1(np.clip(2 * gain / fit.noise.freedom, 0, 50))))


def _gains(fit: LeastSquares, white: Array) -> Array:
    """For each whitened column, the signed root of the sum of squares that it would explain."""
    before, explained = (np.einsum("ij,ij->j", a, a) for a in (white, fit.basis.T @ white))
    is_new = before - explained > np.maximum(COLLINEAR * before, 1e-14 * before.max())
    return fit.errors @ white / np.sqrt(np.where(is_new, before - explained, np.inf))


def _likeliest(fit: LeastSquares, decay: float, taken: list[Event]) -> Event:
    n, times = len(fit.z), np.flatnonzero(~np.isnan(fit.z))
    ends = times[[0, -1]]
    if len(times) > _ALL_TIMES:
        # A shift that the noise absorbs slowly shows as a run of errors of one sign.
        runs = np.convolve(fit.errors, np.full(8, 8**-0.5))[7:]
        size = np.maximum(abs(fit.errors), abs(runs))[times]
        # The diffuse start uses up the first observations, so they have no prediction errors.
        spent = times[: len(times) - fit.noise.freedom][:_CANDIDATES]
        times = np.union1d(times[np.argsort(-size)[: _CANDIDATES + len(times) // 40]], spent)
    columns = np.empty((n, len(KINDS), len(times)))
    for k, name in enumerate(KINDS):
        columns[:, k] = shapes(times, name, n, decay)
    gains = _gains(fit, fit.noise.whitened(columns.reshape(n, -1))).reshape(len(KINDS), -1)
    # At the last time the three kinds of event coincide. A level shift at the second time is
    # equivalent to a spike at the first.
    gains[1:, times == ends[1]] = 0.0
    gains[1, times <= np.flatnonzero(~np.isnan(fit.z))[1]] = 0.0
    gains[:, np.isin(times, [event.step for event in taken])] = 0.0
    kind, at = np.unravel_index(abs(gains).argmax(), gains.shape)
    left = np.sqrt(max(fit.sd**2 * fit.freedom - gains[kind, at] ** 2, 0) / (fit.freedom - 1))
    sd = max(min(fit.robust_sd, left), fit.sd / 100)
    return Event(int(times[at]), KINDS[kind], float(gains[kind, at] / sd))
