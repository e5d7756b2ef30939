"""Linear restrictions, solved for the parameters that they leave free.

Gauss–Jordan elimination makes one parameter of each equation a function of the others: it is
*tied*. An inequality in which one free parameter is left narrows that parameter's range. One with
several is a *wall*. The range of a tied parameter gives further inequalities.
"""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nilometer.core.parameters import REAL, Interval, Parameter, joint_groups
from nilometer.core.relations import ONE, Form, Relation, added, names_in

# Values meet a restriction if they miss it by less than this share of the size of its terms.
_ROUNDING = 1e-9


class Affine(NamedTuple):
    """A constant plus a weighted sum of the values at some positions."""

    constant: float
    terms: list[tuple[int, float]]

    def at(self, values: Sequence[float]) -> float:
        total = 0.0
        for i, weight in self.terms:
            total += weight * values[i]
        return self.constant + total


class Wall(NamedTuple):
    """An inequality in several free parameters: `slack` ≥ 0 if `closed`, and otherwise > 0."""

    slack: Affine
    closed: bool
    relation: Relation


class _Bound(NamedTuple):
    value: float
    closed: bool
    texts: tuple[str, ...] = ()


class Ties:
    """`relations` among `parameters`. Where there is a choice, those in `preferred` are tied.

    Attributes
    ----------
    tied : the name that each independent equation was solved for.
    determined : the value of each parameter that has none, but that the equations settle.
    follow : for the position of each other tied parameter, its function of the free ones.
    free : the positions of the parameters that are left to estimate.
    ranges : the range of each of those by itself.
    edges : for each range that restrictions have narrowed, the new ends that belong to it.
    bounds : those ends, as walls.
    """

    def __init__(
        self,
        parameters: Sequence[Parameter],
        relations: Sequence[Relation],
        preferred: Sequence[str] = (),
    ) -> None:
        self.parameters, self.relations = parameters, relations
        self.position = {p.name: i for i, p in enumerate(parameters)}
        self._given = {p.name: p.value for p in parameters if p.value is not None}
        self._domains = marginal_ranges(parameters)
        for relation in relations:
            check_names(relation, self.position)
        self._solved = self._eliminate(preferred)
        self.tied = tuple(self._solved)
        self.determined: dict[str, float] = {}
        self.follow: dict[int, Affine] = {}
        for name, row in self._solved.items():
            if name in self._given:
                self._check_holds(row)
            elif (value := self._affine(self._reduced({name: Fraction(1)})[0])).terms:
                self.follow[self.position[name]] = value
            else:
                self.determined[name] = value.constant + 0.0
        self.free = [
            i for i, p in enumerate(parameters) if p.value is None and p.name not in self._solved
        ]
        self._narrow()
        touched = {*self.follow, *self.edges, *(i for w in self.walls for i, _ in w.slack.terms)}
        # A joint constraint with a restricted member cannot be mapped, and is only checked.
        self.groups = [group for group in joint_groups(parameters) if touched & set(group[1])]

    def _eliminate(self, preferred: Sequence[str]) -> dict[str, Relation]:
        self._solved = solved = dict[str, Relation]()
        for relation in (r for r in self.relations if r.is_equation):
            form, texts = self._reduced(relation.form, relation.texts)
            if not (names := names_in(form)):
                if form:
                    raise ValueError(f"{quoted(texts)} contradict each other")
                continue
            name = min(names, key=lambda n: (n in self._given, n not in preferred))
            row = Relation(added({}, form, 1 / form[name]), True, texts)
            for other, (old, _, more) in solved.items():
                if name in old:
                    solved[other] = Relation(added(old, row.form, -old[name]), True, more + texts)
            solved[name] = row
        return solved

    def _reduced(self, form: Form, texts: tuple[str, ...] = ()) -> tuple[Form, tuple[str, ...]]:
        """The form without the tied parameters, and the restrictions that led to it."""
        for name in [name for name in form if name in self._solved]:
            row = self._solved[name]
            form, texts = added(form, row.form, -form[name]), row.texts + texts
        return form, texts

    def _affine(self, form: Form) -> Affine:
        known = self._given | {ONE: 1.0}
        constant = sum(weight * Fraction(known[n]) for n, weight in form.items() if n in known)
        terms = [(self.position[n], float(weight)) for n, weight in form.items() if n not in known]
        return Affine(float(constant), terms)

    def _check_holds(self, relation: Relation) -> None:
        """Raise if a relation among parameters that all have values does not hold."""
        known = self._given | self.determined | {ONE: 1.0}
        terms = [float(weight) * known[name] for name, weight in relation.form.items()]
        miss = abs(sum(terms)) if relation.is_equation else -sum(terms)
        if miss > _ROUNDING * sum(map(abs, terms)):
            raise self._refusal(self._reduced(relation.form, relation.texts)[1])

    def _refusal(self, texts: Iterable[str], names: Iterable[str] = ()) -> ValueError:
        """The error for restrictions that cannot hold, with the values and ranges in their way."""
        texts = tuple(dict.fromkeys(texts))
        used = {n: 0 for r in self.relations if r.texts[0] in texts for n in names_in(r.form)}
        causes = [f"{name} is {self._given[name]:.10g}" for name in used if name in self._given]
        ranges = {name: self._domains[self.position[name]] for name in names}
        causes += [f"{name} lies in {found}" for name, found in ranges.items() if found != REAL]
        if len(texts) > 1:
            text = f"{quoted(texts)} contradict each other"
        else:
            text = f"{quoted(texts)} cannot hold"
        return ValueError(text + f", given that {' and '.join(causes)}" * bool(causes))

    def _inequalities(self) -> Iterable[tuple[Relation, bool]]:
        """Yield each inequality, with those of tied ranges, and whether it allows equality."""
        yield from ((r, True) for r in self.relations if not r.is_equation)
        for i in self.follow:
            name, domain = self.parameters[i].name, self._domains[i]
            for sign, end, closed in ((1, domain.lower, domain.closed), (-1, domain.upper, False)):
                if math.isfinite(end):
                    form = added({name: Fraction(sign)}, {ONE: Fraction(end)}, -sign)
                    yield Relation(form, False, ()), closed

    def _narrow(self) -> None:
        lower = {i: _Bound(self._domains[i].lower, self._domains[i].closed) for i in self.free}
        upper = {i: _Bound(self._domains[i].upper, False) for i in self.free}
        walls, bounds = [], {}
        for relation, closed in self._inequalities():
            form, texts = self._reduced(relation.form, relation.texts)
            slack = self._affine(form)
            if len(slack.terms) > 1:
                walls.append(Wall(slack, closed, Relation(form, False, texts)))
            elif not slack.terms:
                if set(names_in(relation.form)) <= {*self._given, *self.determined}:
                    self._check_holds(relation)
                elif slack.constant < 0:
                    raise self._refusal(texts)
            else:
                ((i, weight),) = slack.terms
                ends, end = lower if weight > 0 else upper, -slack.constant / weight + 0.0
                if weight * (end - ends[i].value) > 0:
                    ends[i] = _Bound(end, closed, texts)
                    bounds[i, weight > 0] = Wall(slack, closed, Relation(form, False, texts))
        self.bounds = [bound for bound in bounds.values() if bound.closed]
        self.ranges = {i: self._domains[i] for i in self.free}
        self.edges: dict[int, list[float]] = {}
        for i in (i for i in self.free if lower[i].texts or upper[i].texts):
            low, high, name = lower[i], upper[i], self.parameters[i].name
            if low.value == high.value and low.closed and high.closed:
                raise ValueError(
                    f"{quoted(low.texts + high.texts)} would leave {name} the one value "
                    f"{low.value:g}; write that as an equation"
                )
            if low.value >= high.value:
                tied = [
                    self.parameters[k].name for k in self.follow if i in dict(self.follow[k][1])
                ]
                raise self._refusal(low.texts + high.texts, [name, *tied])
            self.ranges[i] = Interval(low.value, high.value, low.closed)
            self.edges[i] = [end.value for end in (low, high) if end.texts and end.closed]
        self.walls = [wall for wall in walls if self._least(wall.slack) < 0]

    def _least(self, slack: Affine) -> float:
        """The least value that a function takes within the ranges."""
        ends = (
            (w, self.ranges[i].lower if w > 0 else self.ranges[i].upper) for i, w in slack.terms
        )
        return slack.constant + sum(weight * end for weight, end in ends)

    def check_room(self) -> None:
        """Raise unless some values lie strictly within all the walls."""
        if not self.walls:
            return
        size = max(abs(wall.slack.constant) for wall in self.walls) or 1.0
        if self.within_walls([0.0] * len(self.parameters), dict.fromkeys(self.free, size)) is None:
            names = (self.parameters[i].name for w in self.walls for i, _ in w.slack.terms)
            texts = [text for wall in self.walls for text in wall.relation.texts]
            walled = {self.parameters[i].name for w in self.walls for i, _ in w.slack.terms}
            texts += [r.texts[0] for r in self.relations if set(names_in(r.form)) <= walled]
            raise self._refusal(texts, names)

    def within_walls(self, values: list[float], sizes: Mapping[int, float]) -> list[float] | None:
        """The nearest values that keep clear of each wall, by linear programming.

        `sizes` has a typical change in each free parameter.
        """
        from scipy.optimize import linprog

        slacks, sizes = [wall.slack for wall in self.walls], self._fitting(sizes)
        moved = sorted({i for slack in slacks for i, _ in slack.terms})
        for i in moved:
            ends = Affine(-self.ranges[i].lower, [(i, 1)]), Affine(self.ranges[i].upper, [(i, -1)])
            slacks += [end for end in ends if math.isfinite(end.constant)]
        A = np.array([[dict(s.terms).get(i, 0.0) * sizes[i] for i in moved] for s in slacks])
        norms = abs(A).sum(axis=1)
        A, room = A / norms[:, None], np.array([slack.at(values) for slack in slacks]) / norms
        for margin in (0.03, 1e-3, 1e-6):
            found = linprog(np.ones(2 * len(moved)), np.hstack([-A, A]), room - margin)
            if found.success:
                changes = dict(zip(moved, np.subtract(*found.x.reshape(2, -1)), strict=True))
                return [
                    v + float(changes[i]) * sizes[i] if i in changes else v
                    for i, v in enumerate(values)
                ]
        return None

    def _fitting(self, sizes: Mapping[int, float]) -> dict[int, float]:
        """The sizes, with none far above the room that a wall leaves to a positive parameter.

        Weights may differ by many powers of ten, as they do between variances in other units.
        """
        found = dict(sizes)
        # A size that one wall cuts can narrow the room at another, so each wall adds a pass.
        for constant, terms in [wall.slack for wall in self.walls] * len(self.walls):
            held = {i: -w for i, w in terms if w < 0 and self.ranges[i].lower >= 0}
            room = abs(constant) + sum(abs(w) * found[i] for i, w in terms if i not in held)
            found |= {i: min(found[i], 10 * room / w) for i, w in held.items() if room}
        return found

    def filled(self, values: Sequence[float]) -> list[float]:
        """The values, with those of the tied parameters worked out from the others."""
        whole = list(values)
        for i, function in self.follow.items():
            whole[i] = function.at(values)
        for name, value in self.determined.items():
            whole[self.position[name]] = value
        return whole

    def admits(self, whole: Sequence[float]) -> bool:
        """Whether the values satisfy the walls, the tied ranges and the joint constraints."""
        return (
            all(wall.slack.at(whole) >= 0 for wall in self.walls)
            and all(self._domains[i].contains(whole[i]) for i in self.follow)
            and all(joint.contains([whole[i] for i in at]) for joint, at in self.groups)
        )

    def reduced(self) -> tuple[Parameter, ...]:
        """The parameters for a search. A tied one has a stand-in value, which `filled` replaces."""
        apart = {*self.edges, *(i for _, at in self.groups for i in at)}
        return tuple(
            Parameter(p.name, self.determined.get(p.name, 0.0))
            if p.value is None and i not in self.ranges
            else p._replace(domain=self.ranges.get(i, REAL))
            if i in apart
            else p
            for i, p in enumerate(self.parameters)
        )

    def slopes(self, positions: Sequence[int]) -> np.ndarray:
        """The derivatives of the parameters at these positions (rows) by the free ones."""
        rows = [dict(self.follow[i].terms) if i in self.follow else {i: 1.0} for i in positions]
        table = [[row.get(k, 0.0) for k in self.free] for row in rows]
        return np.array(table).reshape(len(rows), len(self.free))

    def covariance(self, positions: Sequence[int], cov: np.ndarray) -> np.ndarray:
        """The covariance of the parameters at these positions, given `cov` of the free ones."""
        slopes, is_flat = self.slopes(positions), ~np.isfinite(cov.diagonal())
        found = slopes @ np.nan_to_num(cov, posinf=0.0) @ slopes.T
        lost = np.flatnonzero(slopes[:, is_flat].any(axis=1))
        found[lost, lost] = np.inf
        return found


def marginal_ranges(parameters: Sequence[Parameter]) -> dict[int, Interval]:
    """The range of each parameter by itself, by its position."""
    found = {i: p.domain for i, p in enumerate(parameters) if isinstance(p.domain, Interval)}
    for joint, positions in joint_groups(parameters):
        found |= {i: joint.marginal(member) for member, i in enumerate(positions)}
    return found


def quoted(texts: Iterable[str]) -> str:
    *others, last = map(repr, dict.fromkeys(texts))
    return (
        f"the restrictions {', '.join(others)} and {last}" if others else f"the restriction {last}"
    )


def check_names(relation: Relation, names: Iterable[str]) -> None:
    for name in (name for name in names_in(relation.form) if name not in names):
        listed = list(names)
        near = listed if len(listed) <= 12 else difflib.get_close_matches(name, listed, 5, 0.0)
        raise ValueError(
            f"{quoted(relation.texts)} names {name!r}, which is no parameter of the model; "
            f"{'there are' if near is listed else 'the nearest are'}: {', '.join(near) or 'none'}"
        )
