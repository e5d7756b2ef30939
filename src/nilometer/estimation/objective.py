"""The log-likelihood as a function of unconstrained coordinates, with numerical derivatives."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple, TypeVar

import numpy as np

from nilometer.estimation.known import KnownMaxima
from nilometer.estimation.space import Space
from nilometer.numerics.batches import NO_ERRORS, Batch, Compiled, copy_errors, standardised
from nilometer.numerics.lanes import aligned
from nilometer.numerics.tape import Tape

Result = TypeVar("Result")
# From the values of all parameters, the derivatives by the free ones, or None if it has none.
Gradient = Callable[[list[float]], np.ndarray | None]
# From this many parameters on, the Hessian costs more than the rest of a fit.
MANY_PARAMETERS = 60
# Until its last Newton steps, a search tolerates this many times the usual rounding error.
_LENIENCY = 1000.0
# A local search takes about this many evaluations for each parameter.
_A_SEARCH = 15
# A likelihood that has fallen by this much near a variance of zero does not recover at zero.
_HOPELESS = 1000.0


class Derivatives(NamedTuple):
    """What a linear Gaussian likelihood offers beyond its values, to shorten a search."""

    score: Gradient | None = None
    # Returns Σ v²/F at the last evaluation, and its prediction errors if it left any.
    errors: Callable[[], Sequence[Any]] | None = None
    # Whether the log-likelihood should be tried on a tape, for which it gives a `Taped`.
    traceable: bool = False
    # If the model has compiled the likelihood already, this gives it as a function of the
    # coordinates of a space, for about so many evaluations.
    compiled: Callable[[Space, int], Compiled | None] | None = None


NO_DERIVATIVES = Derivatives()


class Point(NamedTuple):
    """The coordinates `x` and the log-likelihood there. Points compare by their log-likelihood."""

    loglik: float
    x: list[float]


class Objective:
    """The function to maximise. It counts its evaluations and remembers their values.

    `noise` is the size of the rounding or simulation error in a value, and sets the finite
    differences. Those are used wherever there is no `score`. About so many `searches` will use it.
    """

    def __init__(
        self,
        loglik: Callable[[list[float]], float],
        space: Space,
        roughness: float,
        derivatives: Derivatives = NO_DERIVATIVES,
        searches: int = 1,
    ) -> None:
        self.space, self._searches = space, searches
        self.evaluations = 0
        self._loglik, self._score, self._score_checked = loglik, derivatives.score, False
        self._errors, self._traceable = derivatives.errors, derivatives.traceable
        self.variances = space.variances
        self.known = KnownMaxima(len(space.free), space.variances)
        self._compiled: Compiled | None = None
        self._batch: Batch | None = None
        self.slopes = NO_ERRORS  # beside the batch, room for the derivatives of its errors
        self._shape: tuple[int, ...] = ()  # of the data whose errors the batch holds
        self._widths: list[float] | None = None
        # For each maximum that scoring has reached, by its value: roughly minus the Hessian there.
        self.curvatures: dict[float, np.ndarray] = {}
        self._seen: dict[tuple[float, ...], float] = {}
        self.noise = max(roughness, 1e-13)
        self._step = max(1e-3, self.noise**0.25 / 2)
        count, offered = _A_SEARCH * len(space.free) * searches, derivatives.compiled
        if count and offered and (compiled := offered(space, count)):
            self._use(compiled)

    @property
    def is_large(self) -> bool:
        """Whether there are so many parameters that only the exact score is affordable."""
        return self._score is not None and len(self.space.free) >= MANY_PARAMETERS

    def __call__(self, x: Sequence[float]) -> float:
        self.evaluations += 1
        if self._compiled is not None and (loglik := self._by_kernel(x)) == loglik:
            return loglik
        loglik = self._in_python(x)
        if self._traceable and loglik > -math.inf:
            self._traceable = False
            self._compile(x, loglik)
            if self._compiled is not None and not self._holds_beside(x):
                self._compiled = None
        return loglik

    def _by_kernel(self, x: Sequence[float]) -> float:
        """The compiled likelihood, which is NaN where it declines."""
        _, point, value, _ = self._one
        point[0] = x
        self._compiled.function(*self._one)  # type: ignore[union-attr]
        return value.item(0)

    def _holds_beside(self, x: Sequence[float]) -> bool:
        """Whether the compiled likelihood agrees with Python's at a point near x.

        A function that treats traced numbers differently may agree at x itself by chance.
        """
        near = [u + 0.02 * math.cos(k) for k, u in enumerate(x)]
        loglik = self._in_python(near)
        return math.isclose(self(near), loglik, rel_tol=1e-6, abs_tol=1e-6)

    def _in_python(self, x: Sequence[float]) -> float:
        values = self.space.values(x)
        loglik = self._loglik(values) if self.space.admits(values) else -math.inf
        return loglik if loglik < math.inf else -math.inf

    def _compile(self, x: Sequence[float], loglik: float) -> None:
        """Record the way from the coordinates to the matrices, if it can be recorded."""
        tape = Tape(x)
        try:
            with tape:
                self.space.admits(
                    values := self.space.rescaled(self.space.scales).values(tape.inputs)
                )
                found: Any = self._loglik(values)
            compiled = found.compiled(tape, _A_SEARCH * len(x) * self._searches)
        except Exception:  # Code that needs real floats, such as a user's, can fail in any way.
            return
        if compiled is not None:
            self._use(compiled)
            if abs(self(x) - loglik) > 1e-6 * (1 + abs(loglik)):
                self._compiled = None

    def _use(self, compiled: Compiled) -> None:
        point = np.empty((1, len(self.space.free)))
        self._traceable = False
        self._compiled, self._one = compiled, (compiled.table, point, np.empty((1, 2)), NO_ERRORS)

    def many(self, points: Any) -> list[float]:
        """The value at each row."""
        if self._compiled is None or not len(points):
            return [self(list(x)) for x in points]
        (table, _, _, errors), values = self._one, np.empty((len(points), 2))
        self._compiled.function(table, np.ascontiguousarray(points), values, errors)
        self.evaluations += len(points)
        if not math.isnan(sum(found := values[:, 0].tolist())):
            return found
        return [v if v == v else self._in_python(list(points[k])) for k, v in enumerate(found)]

    def with_squares(self, points: np.ndarray) -> list[list[float]] | None:
        """The value and Σ v²/F at each row, or None unless the compiled likelihood has them all."""
        if self._compiled is None:
            return None
        values = np.empty((len(points), 2))
        self.leniently(self._compiled.function, self._one[0], points, values, NO_ERRORS)
        self.evaluations += len(points)
        found = values.tolist()
        return found if all(math.isfinite(value) for value, _ in found) else None

    def batch(self, x: list[float]) -> Batch | None:
        """The work arrays for the method of scoring, or None without prediction errors at x."""
        if self._batch is None:
            if (compiled := self._compiled) is not None:
                if not compiled.shape[0]:
                    return None
                table, shape = self._one[0], compiled.shape
                address, lanes = compiled.address, compiled.lanes
            elif (
                self._errors is not None
                and self._in_python(x) > -math.inf
                and (errors := self._errors()[1]) is not None
            ):
                table, shape, address, lanes = np.empty((0, 4), np.int64), errors.shape[::2], 0, 1
            else:
                return None
            rows, self._shape = len(x) + 2, shape
            arrays = np.empty((rows, len(x))), np.empty((rows, 2))
            room = aligned(2 * rows + 2, 2 * math.prod(shape))
            self._batch, self.slopes = (
                Batch(table, *arrays, room[:rows], address, lanes),
                room[rows:],
            )
        return self._batch

    def leniently(self, work: Callable[..., Result], *arguments: Any) -> Result:
        """Do a part of a search that Newton steps will finish, and so tolerate more rounding."""
        leniency = np.empty(0) if self._compiled is None else self._compiled.leniency
        leniency.fill(_LENIENCY)
        try:
            return work(*arguments)
        finally:
            leniency.fill(1.0)

    def residuals(self, x: list[float]) -> np.ndarray | None:
        """The standardised prediction errors of the first series, with zero where it has none."""
        if (batch := self.batch(x)) is None:
            return None
        batch.points[0] = x
        self.fill_row(0)
        return standardised(batch.errors[0], self._shape)

    def fill_row(self, row: int) -> None:
        """Evaluate one point of the batch in Python."""
        if row < 0:
            return
        points, values, errors = self._batch[1:4]  # type: ignore[index]
        loglik = self._in_python(points[row].tolist())
        squares, found = (0.0, None) if self._errors is None else self._errors()
        values[row] = loglik, math.nan if found is None else squares
        if found is not None:
            copy_errors(found, errors[row])

    def at(self, x: list[float]) -> Point:
        key = tuple(x)
        if (loglik := self._seen.get(key)) is None:
            loglik = self._seen[key] = self(x)
        return Point(loglik, x)

    def at_each(self, xs: Sequence[list[float]]) -> list[Point]:
        """As `at`, but in one batch once the likelihood is compiled."""
        return [*map(Point, self._values_at([*map(tuple, xs)]), xs)]

    def _values_at(self, xs: list[tuple[float, ...]]) -> list[float]:
        new = [x for x in dict.fromkeys(xs) if x not in self._seen]
        while new and self._compiled is None:
            self.at([*new.pop(0)])
        if new:
            self._seen |= zip(new, self.many(new), strict=True)
        return [self._seen[x] for x in xs]

    def screened(self, xs: Sequence[list[float]]) -> list[Point]:
        """Those of some possible starts that have a finite value, the best first."""
        if self._compiled is None:
            points = self.at_each(xs)
        else:
            points = [*map(Point, self.leniently(self.many, xs), xs)]
        return sorted((point for point in points if point.loglik > -math.inf), reverse=True)

    def with_coordinate(self, point: Point, k: int, to: float) -> Point:
        x = point.x.copy()
        x[k] = to
        return self.at(x)

    def without_variance(self, point: Point, k: int) -> Point:
        """The point with variance k at zero, or with −inf if that is sure to be far lower.

        Zero often makes the data impossible, which only the slowest route can show.
        """
        x = [*point.x[:k], 0.0, *point.x[k + 1 :]]
        if self._compiled is None or tuple(x) in self._seen:
            return self.at(x)
        self.evaluations += 1
        # With no variance left the kernel mostly declines, so it is asked only if there is hope.
        is_last = not any(x[j] for j in self.variances)
        if math.isnan(loglik := math.nan if is_last else self._by_kernel(x)):
            near = [*x[:k], math.asinh(math.sinh(point.x[k]) / 100), *x[k + 1 :]]
            if self._by_kernel(near) < point.loglik - _HOPELESS:
                return Point(-math.inf, x)
            loglik = self(x) if is_last else self._in_python(x)
        self._seen[tuple(x)] = loglik
        return Point(loglik, x)

    def exact_gradient(self, x: list[float]) -> np.ndarray | None:
        """The gradient from the score, or None if there is none that holds."""
        if self._score is None or not self.space.admits(values := self.space.values(x)):
            return None
        if (by_values := self._score(values)) is None:
            return None
        self.evaluations += 1
        gradient = self.space.chain(x, by_values)
        if not self._score_checked:
            # A model may add terms of its own to the filter's likelihood, which the score lacks.
            self._score_checked, way = True, 1e-5 * np.cos(np.arange(len(x)))
            change = (self((x + way).tolist()) - self((x - way).tolist())) / 2
            if not abs(change - gradient @ way) < 1e-4 * (abs(gradient) @ abs(way)) + 3e-8:
                self._score = None
                return None
        return gradient

    def _exact_derivatives(
        self, point: Point, which: list[int]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """As `derivatives`, from forward differences of the exact gradient."""
        if (gradient := self.exact_gradient(point.x)) is None:
            return None
        curvature = np.empty((len(which), len(which)))
        for a, k in enumerate(which):
            x = point.x.copy()
            x[k] += 1e-6
            if (moved := self.exact_gradient(x)) is None:
                return None
            curvature[a] = (gradient - moved)[which] / 1e-6
        return gradient[which], (curvature + curvature.T) / 2

    def axis_derivatives(
        self, point: Point, which: Sequence[int], steps: Sequence[float]
    ) -> list[tuple[float, float]]:
        """The first derivative and minus the second in each coordinate, by central differences."""
        x, moved = list(point.x), []
        for k, h in zip(which, steps, strict=True):
            for step in (h, -h):
                x[k] = point.x[k] + step
                moved.append(tuple(x))
            x[k] = point.x[k]
        ends = self._values_at(moved)
        pairs, twice = zip(ends[::2], ends[1::2], steps, strict=True), 2 * point.loglik
        return [((up - down) / (2 * h), (twice - up - down) / h**2) for up, down, h in pairs]

    def gradient_and_widths(
        self, point: Point, which: Sequence[int] | None = None
    ) -> tuple[list[float], ...]:
        """The gradient, and for each coordinate the step that lowers the value by about ½."""
        if which is None and self.is_large and (exact := self.exact_gradient(point.x)) is not None:
            if self._widths is None:  # The widths at the first start are reused for later starts.
                self._widths = [self._width(point, k, slope) for k, slope in enumerate(exact)]
            return exact.tolist(), self._widths
        step, slopes, widths = self._step, [], []
        which = range(len(point.x)) if which is None else which
        found = self.axis_derivatives(point, which, [step] * len(which))
        for k, (slope, curvature) in zip(which, found, strict=True):
            if abs(curvature) < math.inf:
                widths.append(1 / math.sqrt(max(abs(curvature), 1.0)))
            else:
                slope = self._forward_difference(point, k, step / 100) * 100 / step
                widths.append(step)
            slopes.append(slope)
        return slopes, widths

    def _width(self, point: Point, k: int, slope: float) -> float:
        """The width in coordinate k, from its exact slope and one more value."""
        x, step = point.x.copy(), self._step
        x[k] += step
        curvature = 2 * (point.loglik + slope * step - self(x)) / step**2
        return 1 / math.sqrt(max(abs(curvature), 1.0)) if curvature < math.inf else step

    def _forward_difference(self, point: Point, k: int, step: float) -> float:
        if point.x[k] == 0 and k in self.space.variances:
            return 0.0
        change = self.with_coordinate(point, k, point.x[k] + step).loglik - point.loglik
        if change == -math.inf:
            change = point.loglik - self.with_coordinate(point, k, point.x[k] - step).loglik
        return change if change < math.inf else 0.0

    def forward_differences(self, point: Point, steps: list[float]) -> list[float]:
        """The change from a step in each coordinate, taken backwards where forwards gives −inf."""
        if (gradient := self.exact_gradient(point.x)) is not None:
            return list(gradient * steps)
        return [self._forward_difference(point, k, step) for k, step in enumerate(steps)]

    def derivatives(self, point: Point, which: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and minus the Hessian in the coordinates `which`, by central differences."""
        if (exact := self._exact_derivatives(point, which)) is not None:
            return exact
        fraction = min(0.5, max(0.01, 4 * self.noise**0.25))
        steps = [fraction * width for width in self.gradient_and_widths(point, which)[1]]
        # Where the step is close to that of the gradient, reuse its evaluations.
        steps = [self._step if 0.3 < self._step / step < 1.5 else step for step in steps]
        gradient, curvature = np.empty(len(which)), np.empty((len(which), len(which)))
        for a, found in enumerate(self.axis_derivatives(point, which, steps)):
            gradient[a], curvature[a, a] = found
        pairs, points = [(a, b) for a in range(len(which)) for b in range(a)], []
        for (a, b), sign in product(pairs, (1, -1)):
            points.append(x := point.x.copy())
            x[which[a]] += sign * steps[a]
            x[which[b]] += sign * steps[b]
        values, alone = self.many(points), curvature.diagonal().tolist()
        for (a, b), up, down in zip(pairs, values[::2], values[1::2], strict=True):
            h, g = steps[a], steps[b]
            cross = 2 * point.loglik - up - down - alone[a] * h * h - alone[b] * g * g
            curvature[a, b] = curvature[b, a] = cross / (2 * h * g)
        return gradient, curvature


def guarded(objective: Callable[[Any], float]) -> Callable[[Any], float]:
    """The same function, with a log-likelihood of −inf where the user's code raises ValueError."""
    worked = False

    def with_guard(values: Any) -> float:
        nonlocal worked
        try:
            loglik = objective(values)
        except ValueError:
            # A failure at the very first point is more likely a mistake than a constraint, so it is
            # raised.
            if not worked:
                raise
            return -math.inf
        worked = True
        return loglik

    return with_guard
