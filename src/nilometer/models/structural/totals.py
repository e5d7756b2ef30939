"""Series that are observed only as totals over several time steps (Harvey, 1989, §6.3).

The model describes the value x_t of each step, which is its signal plus its noise. That noise moves
into the state, which also gains what a total needs of the past. For the periods of a calendar that
is one cumulator, the sum of the earlier values of the period:

    y_t = w_t (C_t + x_t),    C_{t+1} = ψ_t (C_t + x_t),    ψ_t = 0 where a period ends.

For fixed weights it is the last values themselves, and the matrices stay constant.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.aggregation import growth_weights
from nilometer.core.lazy import pd
from nilometer.core.limits import check_count, check_memory, check_states
from nilometer.core.parts import Part
from nilometer.core.start_kinds import KNOWN
from nilometer.data.observations import Observations
from nilometer.methods.linear.system import System
from nilometer.numerics.traced_arrays import plain

_HOWS = ("sum", "mean", "last", "growth")


@lru_cache(maxsize=16)
def _is_period(name: str) -> bool:
    try:
        return bool(pd.Period("2000-01-01", name).freq.n == 1)
    except ValueError:
        return False


@dataclass(frozen=True)
class Total(Part):
    """How a series is observed, if that is only as a total over several time steps.

    Each total stands in the row of its last step, and the other rows are NaN.

    Parameters
    ----------
    over : str or int
        The periods of a calendar, such as "Q", "Y" or "Y-MAR", which may differ in length. Or a
        number of steps, which then end at any row that has a value.
    how : {"sum", "mean", "last", "growth"} or sequence of float
        What is observed of those steps. "growth" is the growth of a period's mean where the model
        describes the growth of each step (Mariano and Murasawa, 2003). Numbers are the weights of
        the last step, the one before it, and so on. These two need a number of steps.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(0.0), totals=nm.Total(2, "sum"))
    >>> model.smooth([None, 2.0, None, 14.0]).signal.mean.round(1)
    array([0., 2., 6., 8.])
    """

    over: str | int
    how: str | Sequence[float] = "sum"

    def __post_init__(self) -> None:
        if isinstance(self.over, str):
            if not _is_period(self.over):
                raise ValueError(
                    f'over must be a period such as "M", "Q" or "Y", not {self.over!r}'
                )
        else:
            self._set("over", check_count("over", self.over))
            check_states(int(self.over))
        if not isinstance(self.how, str):
            weights = np.array(self.how, float)
            if weights.shape != (self.over,) or not (np.isfinite(weights).all() and weights.any()):
                raise ValueError(
                    f"how must have a weight for each of over={self.over!r} steps, not {self.how!r}"
                )
            self._set("how", tuple(weights.tolist()))
        elif self.how not in _HOWS:
            raise ValueError(f"how must be one of {_HOWS} or weights, not {self.how!r}")
        elif self.how == "growth" and isinstance(self.over, str):
            raise ValueError('"growth" needs a number of steps, as in nm.Total(3, "growth")')


def weights_of(total: Total) -> np.ndarray | None:
    """The weight of each step, from the last one back, or None if the calendar sets them."""
    if total.how == "last":
        return np.ones(1)
    if isinstance(steps := total.over, str):
        return None
    if not isinstance(total.how, str):
        return np.array(total.how)
    if total.how == "growth":
        return growth_weights(steps) / steps
    return np.full(steps, 1.0 if total.how == "sum" else 1 / steps)


def carried_names(total: Total) -> list[str]:
    """The states that hold what a total needs of the earlier steps."""
    weights = weights_of(total)
    return ["so_far"] if weights is None else [f"lag{k}" for k in range(1, len(weights))]


class Spans(NamedTuple):
    """For each row, the span of time steps that a total in that row would cover."""

    length: np.ndarray  # the number of its steps
    ends: np.ndarray  # whether a total can stand there
    whole: np.ndarray  # whether none of its steps lies before the sample


def periods_of(times: "pd.Index", over: str) -> "pd.PeriodIndex":
    """The period in which each time lies. A shorter period lies where it ends."""
    if isinstance(times, pd.PeriodIndex):
        return times.asfreq(over, "end")
    return times.tz_localize(None).to_period(over)


def spans_of(total: Total, data: Observations) -> Spans:
    n, rows = len(data.values), np.arange(len(data.values))
    if not isinstance(total.over, str):
        size = len(weights_of(total))  # type: ignore[arg-type]
        return Spans(np.full(n, size), np.ones(n, bool), data.offset + rows >= size - 1)
    if not isinstance(data.index, pd.PeriodIndex | pd.DatetimeIndex):
        raise ValueError(
            f"totals over {total.over!r} need dated data, or dates in place of the length of a "
            "simulation; without dates, give the total a number of steps"
        )
    ends, begins = _ends(data.axis, total.over)
    first = np.maximum.accumulate(np.where(np.append(True, ends[:-1]), rows, 0))
    if total.how == "last":
        return Spans(np.ones(n, int), ends, np.ones(n, bool))
    return Spans(rows - first + 1, ends, (first > 0) | (begins or data.offset > 0))


@lru_cache(maxsize=4)
def _ends(axis: Any, over: str) -> tuple[np.ndarray, bool]:
    """Whether a period ends at each step, and whether one begins at the first.

    Each copy of a model asks again during a fit, and pandas is slow to answer.
    """
    times = _time_before(axis).append([axis.times, axis.following(1)])
    changes = np.diff(periods_of(times, over).asi8) != 0
    changes.flags.writeable = False
    return changes[1:], changes[0]


def _time_before(axis: Any) -> "pd.Index":
    """The time of the step before the first. Without a calendar it is the longest gap earlier."""
    times, calendar = axis.times, axis.calendar
    if calendar is not None and calendar.regular:
        return calendar.times(calendar.numbers(times[:1]).astype(np.int64) - 1, times)
    return times[:1] - (times[1:] - times[:-1]).max() if len(times) > 1 else times


class Accumulator:
    """Turns a system for the values of each step into one for their totals, in these data.

    `totals` is by the position of the series, and `noisy` lists the series whose noise becomes a
    state. The states are the system's own, those noises, what each total carries, and last, with
    `one`, a state that is always one.
    """

    def __init__(
        self, totals: dict[int, Total], noisy: list[int], data: Observations, one: bool
    ) -> None:
        self._totals, self._noisy, self._one = totals, noisy, one
        self.spans = {i: spans_of(total, data) for i, total in totals.items()}
        self._weights = {i: weights_of(total) for i, total in totals.items()}
        self._carried = sum(len(carried_names(total)) for total in totals.values())
        # Where a series has no value: within a period, or before its first whole one.
        self.undefined, self.cut = np.zeros((2, *data.values.shape), bool)
        for i, spans in self.spans.items():
            self.undefined[:, i], self.cut[:, i] = ~(spans.ends & spans.whole), ~spans.whole
        self._system: Any = None
        self._entries: Any = None
        self._lengths: list[int] = []

    def usable(self, data: Observations) -> Observations:
        """The data without the totals that reach back before their first row."""
        if np.isnan(data.values[self.cut]).all():
            return data
        return data._replace(values=np.where(self.cut, np.nan, data.values))

    def _empty(self, base: System) -> System:
        (_, p, m), r, s = base.Z.shape, base.Q.shape[1], len(self._noisy)
        size, times = m + s + self._carried + self._one, len(base.Z)
        if any(weights is None for weights in self._weights.values()):
            times = len(self.cut)
        check_memory("a model of totals", times=max(times, len(base.T)), entries=size**2)
        R = np.zeros((len(base.R), size, r + s), base.R.dtype)
        # Any of the matrices may be on a tape, and Z and H also enter T, Q and P₁.
        of_T, of_Q = np.result_type(base.Z, base.T), np.result_type(base.H, base.Q, base.P1)
        R[:, m : m + s, r:] = np.eye(s)
        system = System(
            np.zeros((times, p, size), base.Z.dtype),
            np.zeros_like(base.H),
            np.zeros((max(times, len(base.T)), size, size), of_T),
            R,
            np.zeros((len(base.Q), r + s, r + s), of_Q),
            base.c,
            np.zeros((len(base.d), size), base.d.dtype),
            np.zeros(size, base.a1.dtype),
            np.zeros((size, size), of_Q),
            np.full(size, KNOWN, np.int64),
        )
        system.T[:, -1, -1] = system.a1[-1] = self._one
        return system

    def __call__(self, base: System) -> System:
        """The system stays valid until the next call."""
        if not base.Q.dtype.hasobject:
            return self._written(base)
        other = copy(self)
        other._lengths = []
        return other._written(System._make([*map(plain, base[:-1]), base.start]))

    def _written(self, base: System) -> System:
        if (lengths := [*map(len, base[:7])]) != self._lengths:
            self._system, self._lengths, self._entries = self._empty(base), lengths, None
        Z, H, T, R, Q, _, d, a1, P1, start = self._system
        (m, r), noisy = base.R.shape[1:], self._noisy
        own = m + len(noisy)
        H[:], R[:, :m, :r], Q[:, :r, :r] = base.H, base.R, base.Q
        d[:, :m], a1[:m], P1[:m, :m], start[:m] = base[6:]
        if noisy:
            Q[:, r:, r:] = P1[m:own, m:own] = base.H[0][noisy][:, noisy]
            H[:, noisy], H[:, :, noisy] = 0.0, 0.0
        # Most parameters are variances, which leave the long arrays as they are.
        if (entries := (base.Z.tobytes(), base.T.tobytes())) != self._entries:
            self._entries = None  # in case the writing is interrupted
            Z[:, :, :m], T[:, :m, :m], Z[:, noisy, range(m, own)] = base.Z, base.T, 1.0
            self._carry(Z, T, own)
            self._entries = entries
        return self._system

    def _carry(self, Z: np.ndarray, T: np.ndarray, own: int) -> None:
        """Turn the loadings of each step's value, on the first `own` states, into its total's."""
        k = own
        for i, weights in self._weights.items():
            if weights is None:
                Z[:, i, k] = 1.0
                T[:, k] = np.where(self.spans[i].ends[:, None], 0.0, Z[:, i])
                if self._totals[i].how == "mean":
                    Z[:, i] /= self.spans[i].length[:, None]
                k += 1
                continue
            lags = slice(k, k := k + len(weights) - 1)
            if len(weights) > 1:
                T[:, lags, lags] = np.eye(len(weights) - 1, k=-1)
                T[:, lags.start, :own] = Z[:, i, :own]
            Z[:, i, :own] *= weights[0]
            Z[:, i, lags] = weights[1:]
