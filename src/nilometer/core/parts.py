"""Frozen dataclasses whose fields are parameters: components, families and simple models."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from inspect import signature
from typing import Any, ClassVar, Self, TypeVar

from nilometer.core.across import Across
from nilometer.core.parameters import REAL, VARIANCE, Interval, Joint, Parameter, check_parameters
from nilometer.core.types import Variance

Made = TypeVar("Made")


def parameter(domain: Interval | Callable[[], Joint] = REAL, default: Any = None) -> Any:
    """Declare a field of a component or a family as a parameter, which is estimated if it is None.

    Parameters
    ----------
    domain : Interval or callable
        The parameter's range. Fields that name the same class of joint constraint are constrained
        together.
    default : float, optional
        Its value when the user gives none.

    Notes
    -----
    A field that holds a tuple stands for the parameters `name1`, `name2` and so on.

    Returns
    -------
    field
        A dataclass field.

    Examples
    --------
    >>> import nilometer as nm
    >>> variance = nm.parameter(nm.Interval(0, closed=True))
    """
    return dataclasses.field(default=default, metadata={"domain": domain})


@lru_cache(maxsize=256)
def _parameter_fields(kind: Any) -> tuple[dataclasses.Field, ...]:
    return tuple(field for field in dataclasses.fields(kind) if "domain" in field.metadata)


@lru_cache(maxsize=256)
def _arguments(kind: Any) -> tuple[str, ...]:
    """The names that the class is made from: its fields, and those that are `InitVar`."""
    return tuple(n for n in signature(kind).parameters if n in kind.__dataclass_fields__)


def _for_one_series(value: Any) -> Any:
    """A field's value as a parameter. A covariance of several series counts as free."""
    return None if type(value) is Across else value


def replaced(old: Made, changes: dict[str, Any]) -> Made:
    """A copy with these changes. It is several times as fast as `dataclasses.replace`."""
    names = _arguments(type(old))  # type: ignore[arg-type]
    return type(old)(**dict(zip(names, map(old.__getattribute__, names), strict=True)) | changes)


def copied(old: Made, changes: dict[str, Any]) -> Made:
    """As `replaced`, for changes that the constructor would neither alter nor refuse."""
    own = vars(new := object.__new__(type(old)))
    for name in _arguments(type(old)):  # type: ignore[arg-type]
        own[name] = getattr(old, name)
    own.update(changes)
    return new


class Part:
    """Something with parameters. Its values are checked when it is made."""

    # Whether a variance may be given as a covariance matrix of several series, or as its form.
    _takes_matrices: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self._is_plainly_valid():
            return
        owner = f"{type(self).__name__}'s "
        for field in self._fields() if self._takes_matrices else ():
            value, what = getattr(self, field.name), owner + field.name
            if value is None or type(value) is float or field.metadata["domain"] != VARIANCE:
                continue
            if isinstance(value, tuple) and field.type not in (Variance, float | None):
                self._set(field.name, tuple(Across.of(item, what) for item in value))
            else:
                self._set(field.name, Across.of(value, what))
        check_parameters(self.declare(owner))

    def _is_plainly_valid(self) -> bool:
        """Whether each parameter is free, or a float in the range of its field, as most are."""
        for field in _parameter_fields(kind := type(self)):  # type: ignore[arg-type]
            value, domain = getattr(self, field.name), field.metadata["domain"]
            if value is not None and (
                type(value) is not float or callable(domain) or not domain.contains(value)
            ):
                return False
        return kind.declare is Part.declare

    def _given(self) -> dict[str, Any]:
        """What each parameter's field holds, by the name of the parameter."""
        given: dict[str, Any] = {}
        for field in self._fields():
            if isinstance(value := getattr(self, field.name), tuple):
                given |= {f"{field.name}{number}": item for number, item in enumerate(value, 1)}
            else:
                given[field.name] = value
        return given

    def _needs_series(self) -> bool:
        """Whether the part has a meaning only in a model that knows its series."""
        return Across in map(type, self._given().values())

    def _fields(self) -> tuple[dataclasses.Field, ...]:
        return _parameter_fields(type(self))  # type: ignore[arg-type]

    def declare(self, prefix: str = "") -> list[Parameter]:
        """The parameters, in the order of the fields."""
        declared = []
        made: dict[Any, Joint] = {}
        for field in self._fields():
            value, domain = getattr(self, field.name), field.metadata["domain"]
            if callable(domain):
                domain = made.setdefault(domain, domain())
            if isinstance(value, tuple):
                for number, item in enumerate(value, 1):
                    name = f"{prefix}{field.name}{number}"
                    declared.append(Parameter(name, _for_one_series(item), domain))
            else:
                declared.append(Parameter(prefix + field.name, _for_one_series(value), domain))
        return declared

    def fixed_at(self, values: Mapping[str, float | None], prefix: str = "") -> Self:
        """This part with those of its parameters that are in `values` set."""
        changes: dict[str, Any] = {}
        for field in self._fields():
            old, name = getattr(self, field.name), prefix + field.name
            if isinstance(old, tuple) and old:
                changes[field.name] = tuple(
                    values.get(f"{name}{number}", item) for number, item in enumerate(old, 1)
                )
            elif name in values and not isinstance(old, tuple):
                changes[field.name] = values[name]
        if not changes:
            return self
        # A library component's constructor does no more with a valid number than keep it.
        is_ours = self._takes_matrices and type(self).__module__.startswith("nilometer.")
        if is_ours and (new := copied(self, changes))._is_plainly_valid():
            return new
        return replaced(self, changes)

    def _set(self, name: str, value: Any) -> None:
        """Put a field into its standard form, while the part is being made."""
        object.__setattr__(self, name, value)

    def _as_tuple(self, name: str, size: int) -> None:
        """Make a field a tuple of `size` parameters, from one value for all or one for each."""
        value = getattr(self, name)
        is_one = self._takes_matrices and (isinstance(value, str) or getattr(value, "ndim", 0) == 2)
        items = tuple(value) if isinstance(value, Iterable) and not is_one else (value,) * size
        if len(items) != size:
            raise ValueError(f"{name} must have {size} entries, but has {len(items)}")
        self._set(name, items)
