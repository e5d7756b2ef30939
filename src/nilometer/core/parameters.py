"""Named parameters, the sets that they live in, and maps from those sets to the whole real line."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.scalars import exp, sinh, tanh, within

# Free coordinates stop here, which keeps a value strictly inside an open interval.
_FARTHEST = 25.0


@dataclass(frozen=True)
class Interval:
    """The range of a parameter: the numbers between two bounds.

    Parameters
    ----------
    lower, upper : float
        The bounds, which may be infinite.
    closed : bool
        Whether the lower bound belongs to the range, as zero does for a variance.

    Examples
    --------
    >>> import nilometer as nm
    >>> nm.Interval(0, closed=True).contains(0)
    True
    """

    lower: float = -math.inf
    upper: float = math.inf
    closed: bool = False

    def __str__(self) -> str:
        return f"{'[' if self.closed else '('}{self.lower:g}, {self.upper:g})"

    @property
    def is_variance(self) -> bool:
        """Whether this is the range of a variance: from zero, which it includes, to infinity."""
        return self.closed and self.lower == 0 and self.upper == math.inf

    def contains(self, value: float) -> bool:
        """Whether the value lies in the range."""
        return self.lower < value < self.upper or (self.closed and value == self.lower)

    def to_natural(self, free: float, scale: float = 1.0) -> float:
        """The value at an unconstrained coordinate. `scale` is a typical change in the value."""
        lower, upper = self.lower, self.upper
        if upper == math.inf:
            if lower == -math.inf:
                return scale * free
            if self.closed:
                # sinh² is a square near the bound, which can therefore be reached, and exponential
                # far from it.
                return lower + scale * sinh(within(free, 100.0)) ** 2
            return lower + scale * exp(within(free, 2 * _FARTHEST))
        free = within(free, _FARTHEST)
        if lower == -math.inf:
            return upper - scale * exp(free)
        return lower + (upper - lower) / (1 + exp(-free))

    def to_free(self, value: float, scale: float = 1.0) -> float:
        """The unconstrained coordinate of a value: the inverse of `to_natural`."""
        lower, upper = self.lower, self.upper
        if upper == math.inf:
            if lower == -math.inf:
                return value / scale
            if self.closed:
                return math.asinh(math.sqrt((value - lower) / scale))
            return math.log((value - lower) / scale)
        if lower == -math.inf:
            return math.log((upper - value) / scale)
        return math.log((value - lower) / (upper - value)) if value > lower else -_FARTHEST


class _PositiveVariance(Interval):
    """The range of a variance that must not be zero."""

    is_variance = True


REAL = Interval()
POSITIVE = Interval(0.0)
VARIANCE = Interval(0.0, closed=True)
POSITIVE_VARIANCE = _PositiveVariance(0.0)
UNIT = Interval(0.0, 1.0)
CORRELATION = Interval(-1.0, 1.0)


class Joint:
    """A constraint on several parameters at once: on all that carry the same object."""

    def marginal(self, position: int) -> Interval:
        """The range of one member, in which it is searched when others are fixed."""
        return REAL

    def contains(self, values: Sequence[float]) -> bool:
        raise NotImplementedError

    def to_natural(self, free: Sequence[float], scales: Sequence[float]) -> list[float]:
        raise NotImplementedError

    def to_free(self, values: Sequence[float], scales: Sequence[float]) -> list[float]:
        raise NotImplementedError

    def chain(
        self, free: list[float], scales: Sequence[float], by_values: np.ndarray
    ) -> np.ndarray:
        """From the derivatives of a function by the values, those by the free coordinates."""
        moves = 1e-6 * np.eye(len(free))
        up, down = (
            [self.to_natural(x, scales) for x in (free + m).tolist()] for m in (moves, -moves)
        )
        return np.subtract(up, down) @ by_values / 2e-6


class MeanReverting(Joint):
    """The intercept and coefficient of a stationary AR(1), searched through its mean."""

    def __str__(self) -> str:
        return "the stationary region, where the coefficient is in (-1, 1)"

    def marginal(self, position: int) -> Interval:
        return (REAL, CORRELATION)[position]

    def contains(self, values: Sequence[float]) -> bool:
        return abs(values[1]) < 1

    def to_natural(self, free: Sequence[float], scales: Sequence[float]) -> list[float]:
        phi = CORRELATION.to_natural(free[1])
        return [scales[0] * free[0] * (1 - phi), phi]

    def to_free(self, values: Sequence[float], scales: Sequence[float]) -> list[float]:
        return [values[0] / (1 - values[1]) / scales[0], CORRELATION.to_free(values[1])]


class Polynomial(Joint):
    """Coefficients of 1 − sign·(c₁L + c₂L² + …) with all roots outside the unit circle.

    The free coordinates are those of the partial autocorrelations (Monahan, 1984).
    """

    def __init__(self, sign: float = 1.0) -> None:
        self.sign = sign

    def __str__(self) -> str:
        return "the stationary region" if self.sign > 0 else "the invertible region"

    def _partial(self, values: Sequence[float]) -> list[float] | None:
        c = [self.sign * value for value in values]
        for k in range(len(c) - 1, -1, -1):
            last, longer = c[k], c[:k]
            if not abs(last) < 1:
                return None
            for i in range(k):
                c[i] = (longer[i] + last * longer[k - 1 - i]) / (1 - last**2)
        return c

    def unexplained(self, values: Sequence[float]) -> float:
        """The share of an autoregression's variance that its past does not explain."""
        share = 1.0
        for c in (self._partial(values) if values else None) or ():
            share *= (1 - c) * (1 + c)
        return share

    def contains(self, values: Sequence[float]) -> bool:
        return self._partial(values) is not None

    def to_natural(self, free: Sequence[float], scales: Sequence[float]) -> list[float]:
        c: list[float] = []
        for u in free:
            last = tanh(within(u, 10.0))
            for i, mirrored in enumerate(c[::-1]):
                c[i] -= last * mirrored
            c.append(last)
        return c if self.sign == 1 else [self.sign * value for value in c]

    def to_free(self, values: Sequence[float], scales: Sequence[float]) -> list[float]:
        return [math.atanh(value) for value in self._partial(values) or []]


class Simplex(Joint):
    """Probabilities whose sum is below one; the remainder is left implicit."""

    def __str__(self) -> str:
        return "the probabilities that sum to at most 1"

    def marginal(self, position: int) -> Interval:
        return Interval(0.0, 1.0 + 1e-12, closed=True)

    def contains(self, values: Sequence[float]) -> bool:
        return min(values) >= 0 and sum(values) <= 1 + 1e-12

    def to_natural(self, free: Sequence[float], scales: Sequence[float]) -> list[float]:
        odds = [exp(within(u, _FARTHEST)) for u in free]
        whole = 1 + sum(odds)
        return [value / whole for value in odds]

    def to_free(self, values: Sequence[float], scales: Sequence[float]) -> list[float]:
        rest = max(1 - sum(values), 1e-10)
        return [math.log(max(value, 1e-10) / rest) for value in values]


class Covariance(Joint):
    """The lower triangle of a covariance matrix, row by row, through its Cholesky factor."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._lower = np.tri(size, dtype=bool).nonzero()
        self._diagonal = np.flatnonzero(self._lower[0] == self._lower[1])

    def __str__(self) -> str:
        return "the positive semi-definite matrices"

    def marginal(self, position: int) -> Interval:
        return VARIANCE if position in self._diagonal else REAL

    def matrix(self, values: Sequence[float]) -> np.ndarray:
        full = np.empty((self.size, self.size))
        full[self._lower] = full.T[self._lower] = values
        return full

    def contains(self, values: Sequence[float]) -> bool:
        roots = np.linalg.eigvalsh(self.matrix(values))
        return bool(roots[0] >= -1e-12 * abs(roots[-1]))

    def to_natural(self, free: Sequence[float], scales: Sequence[float]) -> list[float]:
        entries = np.asarray(free) + 0.0  # Numbers that are on a tape make an array of objects.
        factor = np.zeros((self.size, self.size), entries.dtype)
        factor[self._lower] = entries
        factor *= np.sqrt(np.take(scales, self._diagonal))[:, None]
        return list((factor @ factor.T)[self._lower].tolist())

    def to_free(self, values: Sequence[float], scales: Sequence[float]) -> list[float]:
        sd = np.sqrt(np.take(scales, self._diagonal))
        scaled = self.matrix(values) / np.outer(sd, sd) + 1e-12 * np.eye(self.size)
        return list(np.linalg.cholesky(scaled)[self._lower].tolist())

    def of_lower_rank(self, free: Sequence[float]) -> list[float]:
        """The coordinates of this matrix with its rank reduced by one; empty at rank one."""
        factor = np.zeros((self.size, self.size))
        factor[self._lower] = free
        axes, roots, _ = np.linalg.svd(factor)
        if (rank := np.count_nonzero(roots > 1e-3 * roots[0])) < 2:
            return []
        kept = axes * np.where(np.arange(self.size) < rank - 1, roots, 1e-4 * roots[0])
        return list(np.linalg.cholesky(kept @ kept.T)[self._lower].tolist())

    def chain(
        self, free: list[float], scales: Sequence[float], by_values: np.ndarray
    ) -> np.ndarray:
        factor, by_entry = np.zeros((2, self.size, self.size))
        factor[self._lower], by_entry[self._lower] = free, by_values
        sd = np.sqrt(np.take(scales, self._diagonal))
        return ((by_entry + by_entry.T) * np.outer(sd, sd) @ factor)[self._lower]


class Stable(Joint):
    """The entries, row by row, of a square matrix whose roots lie inside the unit circle.

    They are their own coordinates. The likelihood of a stationary start keeps a search inside.
    """

    def __init__(self, size: int) -> None:
        self.size = size

    def __str__(self) -> str:
        return "the stationary region"

    def contains(self, values: Sequence[float]) -> bool:
        return bool(abs(np.linalg.eigvals(np.reshape(values, (self.size, -1)))).max() < 1)

    def to_natural(self, free: Sequence[float], scales: Sequence[float]) -> list[float]:
        return list(free)

    def to_free(self, values: Sequence[float], scales: Sequence[float]) -> list[float]:
        return list(values)

    def chain(
        self, free: list[float], scales: Sequence[float], by_values: np.ndarray
    ) -> np.ndarray:
        return by_values


class Parameter(NamedTuple):
    """A parameter of a model that is given by functions.

    Parameters
    ----------
    name : str
        The name by which the functions take it.
    value : float, optional
        A fixed value, or None to estimate it.
    domain : Interval
        Its range. By default all real numbers.

    Examples
    --------
    >>> import nilometer as nm
    >>> phi = nm.Parameter("phi", None, nm.Interval(-1, 1))
    """

    name: str
    value: float | None = None
    domain: Interval | Joint = REAL


# Positions of variances, each with a positive function of the values of all parameters.
Shares = Sequence[tuple[int, Callable[[list[float]], float]]]


# A difference in log-likelihood above this is decisive.
DECISIVE = 15.0


class Distant(dict[str, float]):
    """A start that is known to lie more than `DECISIVE` below another. A changed copy is a dict."""


class Starts(NamedTuple):
    """Where a search may begin.

    Each candidate gives values by name, and a local search starts from the `tries` best. `scales`
    gives a typical change in each parameter; for a variance, the smallest value that affects the
    likelihood. The `reserve` candidates are searched too, unless the first maximum is well
    determined. A variance in `shares` is searched as that share of a stationary variance, which is
    less correlated with the other parameters. `unbounded` says that the first candidate fits the
    data exactly once its variances are zero, and `unscaled` that some parameter has units that the
    model cannot tell. `rugged` says that there may be maxima to which no candidate leads, so that
    starts are also drawn at random. `tries_asked` is the user's least number of searches, and
    `most_drawn` the number of random starts that the search can afford without being asked.
    `recorded` is the likelihood that scored the candidates, if the search can use it too.
    `piloted` says that the candidates come from a whole search of a cheaper likelihood, so that no
    more need be drawn.
    """

    candidates: Sequence[dict[str, float]]
    scales: dict[str, float]
    tries: int = 1
    reserve: Sequence[dict[str, float]] = ()
    shares: Shares = ()
    unbounded: bool = False
    unscaled: bool = False
    rugged: bool = False
    tries_asked: int = 0
    most_drawn: int = 0
    recorded: Any = None
    piloted: bool = False


def joint_groups(parameters: Sequence[Parameter]) -> list[tuple[Joint, list[int]]]:
    """Each joint constraint with the positions of its parameters."""
    groups: dict[Joint, list[int]] = {}
    for position, parameter in enumerate(parameters):
        if isinstance(parameter.domain, Joint):
            groups.setdefault(parameter.domain, []).append(position)
    return list(groups.items())


def variances(parameters: Sequence[Parameter]) -> set[str]:
    """The names of the parameters that their ranges declare to be variances."""
    ranges = {p.name: p.domain for p in parameters if isinstance(p.domain, Interval)}
    for domain, positions in joint_groups(parameters):
        ranges |= {parameters[i].name: domain.marginal(k) for k, i in enumerate(positions)}
    return {name for name, interval in ranges.items() if interval.is_variance}


def check_value(parameter: Parameter, value: float) -> float:
    """`value` as a float, if the parameter can take it."""
    if type(value) is not float:
        if not isinstance(value, Real) or isinstance(value, bool):
            raise TypeError(f"{parameter.name} must be a number, not {value!r}")
        value = float(value)
    domain = parameter.domain if isinstance(parameter.domain, Interval) else REAL
    if not domain.contains(value):
        raise ValueError(f"{parameter.name} must lie in {domain}, but is {value}")
    return value


def check_parameters(parameters: Sequence[Parameter]) -> None:
    """Check each value that is given, and each joint constraint whose values are all given."""
    for parameter in parameters:
        if parameter.value is not None:
            check_value(parameter, parameter.value)
    for domain, positions in joint_groups(parameters):
        for member, i in enumerate(positions):
            if (value := parameters[i].value) is not None:
                check_value(parameters[i]._replace(domain=domain.marginal(member)), value)
        values = [value for i in positions if (value := parameters[i].value) is not None]
        if len(values) == len(positions) and not domain.contains(values):
            names = ", ".join(parameters[i].name for i in positions)
            raise ValueError(f"{names} must lie in {domain}, but are {values}")
