"""Unconstrained coordinates for the parameters that are to be estimated."""

import math
from collections.abc import Hashable, Mapping, Sequence
from copy import copy

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.parameters import (
    Covariance,
    Interval,
    Joint,
    Parameter,
    Polynomial,
    Shares,
    joint_groups,
)


class Space:
    """Maps an unconstrained coordinate for each free parameter to all parameters' values."""

    def __init__(
        self, parameters: Sequence[Parameter], scales: Mapping[str, float], shares: Shares = ()
    ) -> None:
        self.parameters = parameters
        self.free = [i for i, parameter in enumerate(parameters) if parameter.value is None]
        self.names = [parameters[i].name for i in self.free]
        self.scales = [float(scales.get(parameter.name, 1.0)) for parameter in parameters]
        self._fixed = [float(parameter.value or 0.0) for parameter in parameters]
        coordinate = {position: k for k, position in enumerate(self.free)}
        ranges = {i: p.domain for i, p in enumerate(parameters) if isinstance(p.domain, Interval)}
        self._joint: list[tuple[Joint, list[int], list[int]]] = []
        # A group that is only partly free cannot be mapped as a whole; it is checked instead.
        self._checked: list[tuple[Joint, list[int]]] = []
        for domain, positions in joint_groups(parameters) if len(ranges) < len(parameters) else ():
            if all(i in coordinate for i in positions):
                self._joint.append((domain, positions, [coordinate[i] for i in positions]))
            elif any(i in coordinate for i in positions):
                ranges |= {i: domain.marginal(member) for member, i in enumerate(positions)}
                self._checked.append((domain, positions))
        # For each coordinate, its own range and its parameter's position, or else its group.
        self._single = {k: (ranges[i], i) for i, k in coordinate.items() if i in ranges}
        self._group_of = {k: group for group in self._joint for k in group[2]}
        self._shares = [(i, share) for i, share in shares if i in coordinate]
        # The coordinates at whose zero a variance is zero, with their scales.
        self.variances = {
            k: self.scales[i]
            for k, (d, i) in self._single.items()
            if d.closed and d.upper == np.inf
        }
        self._last = [math.nan] * len(self.free), self._fixed

    def values(self, x: Sequence[float]) -> list[float]:
        """Only what differs from the last call is mapped, which in a difference is very little."""
        (before, values), group, scales = self._last, None, self.scales
        values = values.copy()
        for k, u in enumerate(x):
            # NaN marks a first call. It is not compared with u, which a tape would record.
            if before[k] == before[k] == u:
                continue
            if k in self._single:
                interval, i = self._single[k]
                values[i] = interval.to_natural(u, scales[i])
            elif group is not self._group_of[k]:
                domain, positions, where = group = self._group_of[k]
                found = domain.to_natural([x[j] for j in where], [scales[i] for i in positions])
                for i, value in zip(positions, found, strict=True):
                    values[i] = value
        self._last = list(x), values.copy()
        for i, share in self._shares:
            values[i] *= share(values)
        return values

    def named(self, x: Sequence[float]) -> dict[str, float]:
        """The values of all parameters, by name."""
        return {p.name: value for p, value in zip(self.parameters, self.values(x), strict=True)}

    def rescaled(self, scales: list[float]) -> "Space":
        """A copy with a scale for each parameter. It remembers no call, so it maps everything."""
        other = copy(self)
        other.scales, other._last = scales, ([math.nan] * len(self.free), self._fixed)
        return other

    def form(self, declared: Sequence[Parameter]) -> Hashable:
        """A key for the values and domains in which this space departs from the `declared` ones.

        Spaces of one model with equal keys differ only in their scales.
        """
        pairs = zip(self.parameters, declared, strict=True)
        changes = [p is q or (p.value, p.domain is q.domain or p.domain) for p, q in pairs]
        return (*changes, len(self._shares))

    def drawn(
        self, centre: Sequence[float], first: Sequence[float], rng: np.random.Generator
    ) -> list[float]:
        """A random start. In one of three, half the coordinates are kept at `centre`.

        `first` is a start that was drawn from the data, which gives the size of each variance.
        """
        z, x = rng.standard_normal(len(centre)).tolist(), list(centre)
        kept = len(x) // 2 if rng.random() < 1 / 3 else 0
        for k in rng.permutation(len(x))[kept:].tolist():
            if k in self.variances:
                size = max(math.sinh(abs(centre[k])), math.sinh(abs(first[k])), 1.0)
                x[k] = math.asinh(size * math.exp(z[k] - 0.5))
            elif k in self._spreads:
                x[k] = self._spreads[k] * z[k]
            else:
                x[k] = (centre[k] if rng.random() < 0.5 else first[k]) + z[k]
        return x

    @cached_property
    def _spreads(self) -> dict[int, float]:
        """For each coordinate of a bounded range, the spread of values that cover that range."""
        found = {k: 2.0 for k, (d, _) in self._single.items() if d.upper - d.lower < math.inf}
        for domain, _, where in self._joint:
            found |= dict.fromkeys(where, 1.3) if isinstance(domain, Polynomial) else {}
        return found

    def groups(self) -> list[tuple[Joint, list[int]]]:
        """Each joint constraint that is mapped as a whole, with its coordinates."""
        return [(domain, where) for domain, _, where in self._joint]

    def of_lower_rank(self, x: Sequence[float]) -> list[list[float]]:
        """For each covariance matrix, the point x with that matrix's rank reduced by one."""
        points = []
        for domain, _, where in self._joint:
            if isinstance(domain, Covariance):
                lower = domain.of_lower_rank([x[k] for k in where])
                moved = dict(zip(where, lower, strict=False))
                points += [[moved.get(k, u) for k, u in enumerate(x)]] * bool(lower)
        return points

    def vanished(self, x: Sequence[float]) -> list[int]:
        """The coordinates of the variances whose share has gone to zero."""
        values = self.values(x)
        return [self.free.index(i) for i, share in self._shares if share(values) < 1e-5]

    def canonical(self, x: Sequence[float]) -> list[float]:
        """The equivalent coordinates in which none of a variance is negative."""
        return [abs(u) if k in self.variances else u for k, u in enumerate(x)]

    def admits(self, values: Sequence[float]) -> bool:
        """Whether `values`, as made by `self.values`, meet the constraints that are not mapped."""
        for domain, positions in self._checked:
            if not domain.contains([values[i] for i in positions]):
                return False
        return True

    def coordinates(self, given: Mapping[str, float]) -> list[float]:
        """The coordinates of values by name. A parameter that is left out takes a default value."""
        x, values, scales = [0.0] * len(self.free), self._fixed.copy(), self.scales
        for i, name in zip(self.free, self.names, strict=True):
            values[i] = given[name] if name in given else self.origin[i]
        for k, (interval, i) in self._single.items():
            if not interval.contains(values[i]):
                raise ValueError(f"the start for {self.names[k]} must lie in {interval}")
        for domain, positions, where in self._joint:
            members = [values[i] for i in positions]
            if not domain.contains(members):
                names = ", ".join(self.names[k] for k in where)
                raise ValueError(f"the start for {names} must lie in {domain}")
            found = domain.to_free(members, [scales[i] for i in positions])
            for k, free in zip(where, found, strict=True):
                x[k] = free
        for i, share in self._shares:
            values[i] /= share(values)
        for k, (interval, i) in self._single.items():
            x[k] = interval.to_free(values[i], scales[i])
        return x

    @cached_property
    def origin(self) -> list[float]:
        """The default values of all parameters."""
        return self.values([float(k in self.variances) for k in range(len(self.free))])

    def chain(self, x: Sequence[float], by_values: np.ndarray) -> np.ndarray:
        """From the derivatives of a function by the free parameters, those by the coordinates."""
        if self._shares:
            return by_values @ self.jacobian(x)
        gradient = np.empty(len(x))
        for k in self._single:
            gradient[k] = by_values[k] * self._slope(k, x[k], 1e-6)
        for domain, positions, where in self._joint:
            scales = [self.scales[i] for i in positions]
            gradient[where] = domain.chain([x[k] for k in where], scales, by_values[where])
        return gradient

    def _slope(self, k: int, u: float, step: float) -> float:
        """The derivative of the map of a coordinate that has a range of its own."""
        interval, i = self._single[k]
        up = interval.to_natural(u + step, self.scales[i])
        return (up - interval.to_natural(u - step, self.scales[i])) / (2 * step)

    def jacobian(self, x: Sequence[float]) -> np.ndarray:
        """The derivatives of the free parameters (rows) by the coordinates (columns)."""
        step, found = 1e-5, np.zeros((len(x), len(x)))
        for k, u in enumerate(x):
            if k in self._single and not self._shares:
                found[k, k] = self._slope(k, u, step)
                continue
            high, low = (self.values([*x[:k], u + move, *x[k + 1 :]]) for move in (step, -step))
            found[:, k] = [(high[i] - low[i]) / (2 * step) for i in self.free]
        return found
