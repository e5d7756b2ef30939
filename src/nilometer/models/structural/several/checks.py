"""What makes a fit of several series hopeless, and what to say of a singular estimate."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from nilometer.core.errors import NilometerWarning
from nilometer.core.start_kinds import DIFFUSE
from nilometer.data.observations import Observations
from nilometer.families.several import Families
from nilometer.methods.linear.system import System
from nilometer.models.structural.several.covariances import Full, Reduced

# An eigenvalue of a correlation matrix below these counts as zero, in data and in an estimate.
_DEPENDENT, _SINGULAR = 1e-12, 1e-6


def check_estimable(model: Any, data: Observations) -> None:
    """Raise, with the names of the series, if the data cannot determine the free parameters."""
    free = [p.name for p in model._parameters if p.value is None]
    if not free:
        return
    names, y, noise = model._series_names, data.values, model._noise
    counts = np.isfinite(y).sum(axis=0)
    held = noise.form.held() if noise.is_gaussian else np.zeros(len(names))
    for i, name in enumerate(names):
        if not counts[i]:
            raise ValueError(f"the series {name!r} is empty: each of its values is missing")
        continuous = not isinstance(noise, Families) or noise.members[i].is_location
        if continuous and not held[i] > 0 and counts[i] > 1 and _is_constant(y[:, i]):
            raise ValueError(
                f"the series {name!r} is constant, so the likelihood has no maximum; leave it out"
            )
        diffuse, own = _needs(model, i)
        if counts[i] < diffuse + own:
            raise ValueError(
                f"the series {name!r} has {counts[i]} observed values, too few for its {diffuse} "
                f"diffuse states and {own} parameters; give more data, or a smaller model"
            )
    if counts.sum() < (diffuse := model._diffuse_count()) + len(free):
        each = ", ".join(f"{count} of {name!r}" for name, count in zip(names, counts, strict=True))
        raise ValueError(
            f"y has {counts.sum()} observed values ({each}), too few for {diffuse} diffuse states "
            f'and {len(free)} parameters; give more data, or variance="diagonal"'
        )
    if noise.is_gaussian and not (held > 0).all():
        _check_independent(model, y)
    _check_overlap(model, y)


def _is_constant(values: np.ndarray) -> bool:
    return bool(np.nanmax(values) - np.nanmin(values) <= 1e-14 * np.nanmax(abs(values)))


def _needs(model: Any, i: int) -> tuple[int, int]:
    """The diffuse states and the free parameters that only series i can determine."""
    terms = [term for term in model._terms if i in term.own and not term.is_common]
    diffuse = sum(int((term.start() == DIFFUSE).sum()) // term.size for term in terms)
    own = sum(len(term.free_in_equation(term.own.index(i))) for term in terms)
    if model._noise.is_gaussian:
        own += int(np.isnan(model._noise.form.held()[i]))
    return diffuse * (model.P1 is None), own


def _check_overlap(model: Any, y: np.ndarray) -> None:
    seen, names = np.isfinite(y).astype(float), model._series_names
    for i, j in np.argwhere(np.triu(seen.T @ seen == 0)).tolist():
        for form in model._forms.values():
            if isinstance(form, Full) and {names[i], names[j]} <= set(form.members):
                at = form.members.index(names[i]), form.members.index(names[j])
                if np.isnan(form.given()[at]):
                    warnings.warn(
                        f"the series {listed([names[i], names[j]])} are never observed at the same "
                        f"time, so the data say little of their covariance in {form.name}",
                        NilometerWarning,
                        stacklevel=7,
                    )
                    return


def _check_independent(model: Any, y: np.ndarray) -> None:
    """A series that the others determine exactly, such as their total, has no noise of its own."""
    complete = y[np.isfinite(y).all(axis=1)]
    if len(complete) <= y.shape[1] + 1 or not (sd := complete.std(axis=0)).all():
        return
    centred = (complete - complete.mean(axis=0)) / sd
    if not (tied := dependent(centred.T @ centred, model._series_names, _DEPENDENT)):
        return
    fault = (
        f"the series {listed(tied)} have a singular covariance matrix: one is an exact linear "
        "function of the rest, as a copy or a total is"
    )
    forms = model._forms.values()
    if any(isinstance(form, Full | Reduced) and np.isnan(form.held()).any() for form in forms):
        raise ValueError(f"{fault}, so the likelihood has no maximum; leave one of them out")
    warnings.warn(f"{fault}, and its information counts twice", NilometerWarning, stacklevel=7)


def without_noise(system: System, names: Sequence[Any]) -> str | None:
    """The fault of a system in which no disturbance ever reaches some combination of the series."""
    total, W = system.H[0], system.R[0] @ system.Q[0] @ system.R[0].T
    Z, T = system.Z[:: max(len(system.Z) - 1, 1)], system.T[0]
    for _ in range(len(T)):
        total = total + (Z @ W @ Z.mT).sum(axis=0)
        if not (np.isfinite(total).all() and (tied := dependent(total, names, _DEPENDENT))):
            return None
        W = T @ W @ T.T
    return (
        f"the series {listed(tied)} {'have' if tied[1:] else 'has'} a singular covariance matrix "
        "in this model: neither the noise nor a disturbance reaches "
        f"{'some combination of them' if tied[1:] else 'it'}, so most data are impossible"
    )


def dependent(matrix: np.ndarray, names: Sequence[Any], tolerance: float) -> list[Any]:
    """The names of the variables that take part in an exact linear relation."""
    sd = np.sqrt(np.maximum(matrix.diagonal(), 1e-300))
    roots, axes = np.linalg.eigh(matrix / np.outer(sd, sd))
    relations = zip(names, abs(axes[:, roots < tolerance]), strict=True)
    return [name for name, weights in relations if (weights > 1e-4).any()]


def listed(names: Sequence[Any]) -> str:
    *others, last = map(repr, names)
    return f"{', '.join(others)} and {last}" if others else last


def singular_estimates(model: Any, values: dict[str, float], scales: dict[str, float]) -> list[str]:
    """A remark on each estimated covariance matrix that lies on the boundary of its range."""
    remarks = []
    for form in model._forms.values():
        if isinstance(form, Full) and np.isnan(form.held()).any():
            matrix = form.matrix([values[p.name] for p in form.parameters])
            sizes = form.matrix([scales.get(p.name, 0.0) for p in form.parameters]).diagonal()
            there = matrix.diagonal() > _SINGULAR * sizes
            members = np.array(form.members, object)
            if not there.all():
                remarks.append(f"{form.name} is zero for {listed(members[~there].tolist())}")
            if tied := dependent(matrix[there][:, there], members[there].tolist(), _SINGULAR):
                remarks.append(f"{form.name} is singular in {listed(tied)}")
    return remarks


def as_pairs(correlated: Any) -> dict[tuple[str, str], float | None] | None:
    """A model's `correlated`, as a value or None for each pair of names."""
    if correlated is None:
        return None
    pairs = list(correlated)
    if not all(isinstance(p, tuple | list) and [*map(type, p)] == [str, str] for p in pairs):
        raise TypeError(
            f'correlated must list pairs of names, as in [("level", "arma")], not {correlated!r}'
        )
    values = correlated.values() if hasattr(correlated, "values") else [None] * len(pairs)
    return dict(zip(map(tuple, pairs), values, strict=True)) or None
