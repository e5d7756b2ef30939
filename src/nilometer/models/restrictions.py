"""The restrictions that a model carries, and how they settle the values of its parameters."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from nilometer.core.lazy import cached_property
from nilometer.core.parameters import Parameter, check_value
from nilometer.core.relations import Relation, added, in_full, names_in, relations_in
from nilometer.core.ties import Ties, check_names, quoted

Changes = Mapping[str, float | None]


@dataclass(frozen=True, eq=False, repr=False)
class Restrictable:
    """The part of every model that holds its restrictions.

    They are a field, so that each copy of a model and each saved file has them. It is empty, or
    holds their texts and the names of the tied parameters, which follow when others change.
    """

    _restrictions: tuple[Any, ...] = field(default=(), kw_only=True, repr=False)

    @property
    def restrictions(self) -> tuple[str, ...]:
        """The restrictions that `restrict` has put on the model."""
        return tuple(self._restrictions[0]) if self._restrictions else ()

    def restrict(self, *restrictions: str) -> Self:
        """A copy of the model whose parameters obey linear equations and inequalities.

        They hold in fits and in posteriors. Each equation ties one parameter to the others: the
        first in it that has no value. Estimates, standard errors and criteria count only the
        rest, and `fit.model.params` has the tied values too.

        Parameters
        ----------
        *restrictions : str
            Such as "a = b / 1600", "a + b <= 1" or "6 <= cycle.period <= 32", with the names of
            `params` or of regression coefficients, which then become parameters. A bound always
            includes its end. The text is parsed, and never run as code.

        Returns
        -------
        model
            A model of the same class, with these restrictions added to any that it had.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.SmoothTrend()).restrict("trend.variance = noise.variance / 1600")
        >>> model.with_params({"noise.variance": 8.0}).params
        {'trend.variance': 0.005, 'noise.variance': 8.0}
        """
        model: Any = self
        texts = tuple(dict.fromkeys((*self.restrictions, *map(_as_text, restrictions))))
        if not texts:
            return self
        if not (model._parameters or hasattr(model, "series")):
            raise ValueError(f"{type(self).__name__} has no parameters to restrict")
        return with_changes(_carrying(self, (texts, self._tied)), {})

    @property
    def _tied(self) -> tuple[str, ...]:
        return tuple(self._restrictions[1]) if self._restrictions else ()

    def _ties(self, changes: Changes | None = None) -> Ties:
        return ties_of(self, changes)

    @cached_property
    def _applied(self) -> Self:
        return with_changes(self, {}, waiting=False)

    @cached_property
    def _apart(self) -> tuple[Ties, Self]:
        """The restrictions solved, and the model without them."""
        return ties_of(self), unrestricted(self)


def _as_text(text: str) -> str:
    if not isinstance(text, str):
        raise TypeError(f'each restriction must be text, such as "a = 2 * b", not {text!r}')
    return text


def unrestricted(model: Any) -> Any:
    return _carrying(model, ()) if model._restrictions else model


def _carrying(model: Any, restrictions: tuple[Any, ...]) -> Any:
    """A copy with these restrictions.

    `_fixed_at` makes it, since a model may hold more than fields.
    """
    copy = model._fixed_at({})
    vars(copy)["_restrictions"] = restrictions
    return copy


def relations_of(model: Any, waiting: bool = False) -> list[Relation]:
    """Parse the model's restrictions.

    With `waiting`, skip those that name series which the model will know only once it has data.
    """
    names, effects = {parameter.name for parameter in model._parameters}, model._coefficient_names
    known = {*names, *effects, *(name.partition(".")[2] or name for name in effects)}
    found = [relation for text in model.restrictions for relation in relations_in(text, known)]
    if effects:
        found = [_with_full_names(relation, names, effects) for relation in found]
    if not waiting or getattr(model, "series", ()) is not None:
        return found
    # The name of a series comes after that of the component and of the parameter.
    dots = 2 if names else 0
    return [r for r in found if all(n in known or n.count(".") < dots for n in names_in(r.form))]


def _with_full_names(relation: Relation, names: set[str], effects: Collection[str]) -> Relation:
    """A regressor's own name stands for its coefficient, unless a parameter has that name."""
    form: Any = {}
    for name, weight in relation.form.items():
        form = added(form, {name if name in names else in_full(name, effects): weight})
    return relation._replace(form=form)


def restricted_names(model: Any) -> set[str]:
    """The parameters and the constant coefficients that the restrictions name."""
    if not model._restrictions:
        return set()
    effects, found = model._coefficient_names, set()
    own = {n: 0 for n in model.params if n not in (getattr(model, "_coefficients", None) or ())}
    for relation in relations_of(model, waiting=True):
        check_names(relation, own | effects)
        found |= (names := {*names_in(relation.form)})
        if drifting := [name for name in names if not effects.get(name, True)]:
            raise ValueError(
                f"{quoted(relation.texts)} names {drifting[0]}, which drifts and so has no one "
                "value; give that regressor a Regression of its own, with no variance"
            )
    return found


def without_absent(model: Any, absent: Collection[str]) -> Any:
    """The model without the restrictions on these coefficients, which it no longer has."""
    if not model._restrictions:
        return model._with_coefficients(model.params)
    known = {*model.params, *absent}
    kept = tuple(
        text
        for text in model.restrictions
        if not any(n in absent for r in relations_in(text, known) for n in names_in(r.form))
    )
    tied = tuple(name for name in model._tied if name not in absent)
    return _carrying(model, (kept, tied) if kept else ())._with_coefficients(())


def ties_of(model: Any, changes: Changes | None = None, waiting: bool = False) -> Ties:
    """The restrictions solved. With `changes`, tied values follow the changed ones."""
    tied = model._tied
    values = {} if changes is None else dict.fromkeys(tied) | dict(changes)
    parameters = [p._replace(value=values.get(p.name, p.value)) for p in model._parameters]
    return Ties(parameters, relations_of(model, waiting), tied)


def settled(model: Any, changes: Changes) -> dict[str, Any]:
    """The changes, with the values that the restrictions then determine."""
    return _settled(model, changes, False)[0]


def _settled(model: Any, changes: Changes, waiting: bool) -> tuple[dict[str, Any], Ties]:
    given = {n: None if v is None else check_value(Parameter(n), v) for n, v in changes.items()}
    ties = ties_of(model, given, waiting)
    tied = {name: ties.parameters[ties.position[name]].value for name in ties.tied}
    return tied | given | ties.determined, ties


def with_changes(model: Any, changes: Changes, waiting: bool = True) -> Any:
    """The model with these values, and with those that its restrictions then determine."""
    if not model._restrictions:
        return model._fixed_at(changes)
    if model._coefficient_names:
        model = model._with_coefficients(model.params)
    values, ties = _settled(model, changes, waiting)
    ties.check_room()
    try:
        changed = model._fixed_at(values)
    except ValueError as error:
        model._fixed_at(changes)  # raises if the fault lies in the values that were given
        texts = [r.texts[0] for r in ties.relations if r.is_equation]
        raise ValueError(f"{quoted(texts)} cannot hold: {error}") from None
    vars(changed)["_restrictions"] = model.restrictions, ties.tied
    return changed


def checked(model: Any) -> Any:
    """The model, now that it knows its series, with every restriction applied."""
    return model._applied if model._restrictions else model
