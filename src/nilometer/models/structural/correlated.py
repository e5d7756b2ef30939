"""A structural model in which the disturbances of different components are correlated.

Each correlation is a parameter, after all others, and fills a pair of entries in Q. Stationary
components that are so joined start from their joint stationary distribution.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from nilometer.components.white_noise import WhiteNoise
from nilometer.core.lazy import cached_property
from nilometer.core.method import Method
from nilometer.core.parameters import CORRELATION, Interval, Parameter, Starts
from nilometer.core.parts import copied
from nilometer.core.scalars import sqrt
from nilometer.core.start_kinds import KNOWN, STATIONARY
from nilometer.data.observations import Observations
from nilometer.estimation.objective import guarded
from nilometer.methods.linear.kalman import Kalman
from nilometer.models.fitting import options
from nilometer.models.restricted_fit import quiet_maximum
from nilometer.models.structural.several.series import SeveralSeries
from nilometer.numerics.traced_arrays import require_covariance

# An estimate stays inside (−1, 1), but a value that is given may be either end.
_GIVEN = Interval(-1.0, 1.0 + 1e-15, closed=True)
# The correlations from which a search starts, besides zero.
_STARTS = -0.9, 0.7


class _Pair(NamedTuple):
    """The parameter's position among the correlations, and the two disturbances' in Q."""

    parameter: int
    row: int
    column: int


class Correlated(SeveralSeries):
    """The layer of `Model` that gives a meaning to the field `correlated`."""

    @cached_property
    def _uncorrelated(self) -> Self:
        return replace(self, correlated=None, _restrictions=())

    @cached_property
    def _correlations(self) -> list[Parameter]:
        return [
            Parameter(f"correlation.{one}.{other}", value, CORRELATION if value is None else _GIVEN)
            for (one, other), value in (self.correlated or {}).items()
        ]

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        if not self.correlated:
            return super()._parameters
        return (*self._uncorrelated._parameters, *self._correlations) if self._pairs else ()

    def _disturbances_called(self, name: str) -> list[int]:
        """The positions in Q of a disturbance, with one for each series that has it."""
        known, names = {}, self._names("disturbances")
        first = 0
        for component, term in zip(self.components, self._terms, strict=True):
            own, end = component.disturbances(), first + len(term.disturbances())
            for k, suffix in enumerate(own):
                places = list(range(first + k, end, len(own)))
                known[f"{component.label}.{suffix}".rstrip(".")] = places
                if len(own) == 1:
                    known[component.label] = places
            first = end
        known = {label: [k] for k, label in enumerate(names)} | known
        if name not in known:
            hint = "; to correlate the noise, write it as nm.WhiteNoise()" * (name == "noise")
            raise ValueError(
                f"correlated names {name!r}, but the disturbances are: {', '.join(names)}{hint}"
            )
        return known[name]

    @cached_property
    def _pairs(self) -> list[_Pair]:
        found: dict[frozenset[int], _Pair] = {}
        owners = [k for k, term in enumerate(self._terms) for _ in term.disturbances()]
        for k, (one, other) in enumerate(self.correlated or ()):
            rows, columns = map(self._disturbances_called, (one, other))
            members = [getattr(self._terms[owners[at[0]]], "members", ()) for at in (rows, columns)]
            if len(rows) != len(columns) or (len(rows) > 1 and members[0] != members[1]):
                raise ValueError(
                    f"{one} and {other} belong to different series, so name one disturbance of "
                    f"each, from: {', '.join(self._names('disturbances'))}"
                )
            for pair in map(_Pair, [k] * len(rows), rows, columns):
                if (
                    pair.row == pair.column
                    or found.setdefault(frozenset(pair[1:]), pair) is not pair
                ):
                    raise ValueError(f"correlated must name distinct pairs, but has {(one, other)}")
                kinds = {type(self.components[owners[at]]) for at in pair[1:]}
                if self.continuous and {WhiteNoise} < kinds and self._correlations[k].value != 0:
                    raise ValueError(
                        f"in continuous time, white noise is correlated with no component, so "
                        f"{one} and {other} cannot be"
                    )
                if owners[pair.row] == owners[pair.column] and not self._is_own_pair(pair, owners):
                    raise ValueError(
                        f"{one} and {other} belong to one component, whose variance already says "
                        "how they are correlated"
                    )
        return list(found.values())

    def _is_own_pair(self, pair: _Pair, owners: list[int]) -> bool:
        """Whether two disturbances of one component differ in kind, as a level and its slope do."""
        return bool(
            (pair.row - pair.column) % len(self.components[owners[pair.row]].disturbances())
        )

    @cached_property
    def _joined_states(self) -> list[int]:
        """The states of correlated components that write their own stationary start."""
        shocks, first, found = {k for pair in self._pairs for k in pair[1:]}, 0, list[int]()
        for component, (term, own) in zip(self.components, self._spans(), strict=True):
            end = first + len(term.disturbances())
            is_stationary = component.innovation_share or isinstance(component, WhiteNoise)
            if (
                is_stationary
                and np.all(component.start() == KNOWN)
                and shocks & {*range(first, end)}
            ):
                found += range(own.start, own.stop)
            first = end
        return found

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        model = super()._fixed_at(values)
        if not self.correlated:
            return model
        new = [values.get(p.name, p.value) for p in self._correlations]
        pairs = dict(zip(self.correlated, new, strict=True))
        # Values for correlations that were free leave nothing new for the constructor to check.
        is_estimate = all(type(value) is float and abs(value) < 1 for value in new)
        if is_estimate and {*self.correlated.values()} == {None}:
            return copied(model, {"correlated": pairs})
        return replace(model, correlated=pairs)

    def _is_plain(self) -> bool:
        return not self.correlated and super()._is_plain()

    def _problem(self, data: Observations, values: list[float]) -> Any:
        if not self.correlated:
            return super()._problem(data, values)
        count = len(values) - len(self._correlations)
        problem: Any = super()._problem(data, values[:count])
        Q, start = problem.system.Q.copy(), problem.system.start.copy()
        for k, i, j in self._pairs:
            sds = [sqrt(q[i, i]) * sqrt(q[j, j]) for q in Q]
            Q[:, i, j] = Q[:, j, i] = [values[count + k] * sd for sd in sds]
        may_clash = len(self._pairs) > 1 or self.values is not None
        if may_clash and Q.dtype.hasobject:
            require_covariance(Q)
        elif may_clash:
            sd = np.sqrt(Q.diagonal(axis1=1, axis2=2))
            sd = np.where(sd > 0, sd, 1.0)
            if np.linalg.eigvalsh(Q / (sd[:, None] * sd[:, :, None])).min() < -1e-10:
                listed = ", ".join(
                    f"{p.name} = {v:g}"
                    for p, v in zip(self._correlations, values[count:], strict=True)
                )
                raise ValueError(
                    f"no disturbances can have all these correlations at once: {listed}"
                )
        start[self._joined_states] = STATIONARY
        return problem._replace(system=problem.system._replace(Q=Q, start=start))

    def _objective(
        self, data: Observations, method: Method, seed: int
    ) -> Callable[[list[float]], float]:
        objective = super()._objective(data, method, seed)
        return guarded(objective) if self.correlated else objective

    def _starts(self, data: Observations, method: Method) -> Starts:
        if not self.correlated:
            return super()._starts(data, method)
        free = [p.name for p in self._correlations if p.value is None]
        if self._correlated_pair:
            starts = super()._starts(data, method)
            return starts._replace(candidates=[{free[0]: 0.0} | own for own in starts.candidates])
        starts = self._uncorrelated._stand_in(data)._starts(data, method)
        plain = [guess | dict.fromkeys(free, 0.0) for guess in starts.candidates or [{}]]
        if self.values is not None and type(method) is Kalman:
            # Near singular covariances almost any correlation is impossible, and a search that
            # begins elsewhere can end below the maximum without correlations.
            nested = quiet_maximum(self._uncorrelated, data, options(method, 0, None, None))
            if nested is not None:
                plain.insert(0, plain[0] | dict(zip(self.params, nested.values, strict=False)))
                starts = starts._replace(tries=starts.tries + 1)
        turned = [
            guess | {name: value} for guess in plain[:2] for name in free for value in _STARTS
        ]
        return starts._replace(
            candidates=plain + turned,
            rugged=starts.rugged or bool(free),
            tries=min(starts.tries, len(plain)) + len(turned),
            reserve=[guess | dict.fromkeys(free, 0.0) for guess in starts.reserve],
        )

    @cached_property
    def _correlated_pair(self) -> tuple[str, tuple[str, str]] | None:
        """For one Gaussian series with two correlated components, each of one free variance: the
        name of the correlation, if that is free too, and the components', with a level first."""
        if not self.correlated or self.values is not None or not self.family.is_gaussian:
            return None
        parts = [c for c in self.components if c.label in next(iter(self.correlated))]
        labels = [part.label for part in sorted(parts, key=lambda c: not c.has_level())]
        name, free = self._correlations[0].name, {k for k, v in self.params.items() if v is None}
        if not (len(labels) == 2 and len(self._pairs) == 1):
            return None
        is_free = {name, *(f"{label}.variance" for label in labels)} <= free
        return (name, (labels[0], labels[1])) if is_free else None

    def _title(self) -> str:
        return super()._title() + ", correlated disturbances" * bool(self.correlated)
