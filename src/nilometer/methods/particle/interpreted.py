"""Run a model's functions in plain Python: once as a check, and always if they cannot compile."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from nilometer.methods.particle.roles import ROLES, Sizes, arguments_of

_LOCK = threading.RLock()


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Lend numpy's global generator to a function, and hand it back as it was."""
    with _LOCK, np.errstate(all="ignore"):
        state = np.random.get_state()
        np.random.seed(seed)
        try:
            yield
        finally:
            np.random.set_state(state)


def _packed(items: Any) -> Any:
    return items[0] if len(items) == 1 else tuple(items)


def try_out(
    functions: Mapping[str, Any], sizes: Sizes, values: Mapping[str, float], known: dict[str, Any]
) -> None:
    """Call each function once, where a wrong index or result is an error with a traceback.

    `known` has y, inputs and t for a time at which y is observed.
    """
    given: dict[str, Any] = {name: np.float64(value) for name, value in values.items()}
    given |= {"t": known["t"], "inputs": _packed(known["inputs"]), "y": _packed(known["y"])}
    given["y_last"] = given["y"]
    for role, function in functions.items():
        given["z"] = _packed(np.full(sizes.of("z", role), 0.1))
        arguments = [given[name] for name in arguments_of(function, role, list(values))]
        drawn, results = ROLES[role].draws, []
        for seed in (0, 0 if drawn else 1):
            with _seeded(seed):
                results.append(_numbers(function(*arguments), role, getattr(sizes, drawn, 0)))
        if not np.array_equal(results[0], results[1], equal_nan=True):
            advice = (
                "draw with z or with np.random's functions" if drawn else "a density must not draw"
            )
            raise ValueError(f"{role} gives results that no seed can reproduce; {advice}")
        if role == "first":
            given["x"] = given["new"] = _packed(results[0])


def _numbers(result: Any, role: str, size: int) -> np.ndarray:
    try:
        found = np.asarray(result)
    except ValueError:
        found = np.asarray(None)
    if found.dtype.kind not in "fiub" or found.shape not in [
        (size,) if size else (),
        (size,) * (size > 1),
    ]:
        wanted = "one number" if size <= 1 else f"a tuple of {size} numbers"
        raise ValueError(f"{role} must return {wanted}, but returned {result!r}")
    return found.astype(float).reshape(-1)


class Interpreted:
    """What a compiled loop would do. A function that takes whole arrays, as scipy's do, gets them
    wherever that agrees with calling it on single particles."""

    def __init__(
        self,
        function: Callable[..., Any],
        role: str,
        sizes: Sizes,
        parameters: tuple[str, ...],
        simulating: bool,
    ) -> None:
        self._function, self._role, self._sizes = function, role, sizes
        self._parameters, self._simulating = parameters, simulating
        self._names = arguments_of(function, role, parameters)

    def __call__(self, t: int, old: Any, new: Any, noise: Any, out: Any, *context: Any) -> None:
        (y, p, table, offset), (m, _, _, k) = context, self._sizes
        known = dict(zip(self._parameters, p, strict=True)) | {"t": offset + t, "y": _packed(y[t])}
        if table.size:
            known |= {"inputs": _packed(table[t, :k]), "y_last": _packed(table[t, k:])}
        own: dict[str, Any] = {"x": old[:m], "new": new[:m], "z": noise}
        if self._simulating:
            own["y_last"] = old[m:]

        def at(j: Any) -> np.ndarray:
            arguments = (
                _packed(own[a][:, j].copy()) if a in own else known[a] for a in self._names
            )
            return np.array(self._function(*arguments), dtype=float)

        _, drawn, sign = ROLES[self._role]
        shape = getattr(self._sizes, drawn, 1), out.size
        with _seeded(int(noise[0, :1].view(np.int64)[0]) & 0xFFFFFFFF if drawn else 0):
            found = _at_once(at, shape)
            if found is None:
                found = np.array([at(j) for j in range(out.size)]).T.reshape(shape)
        if drawn:
            new[: shape[0]] = found
        else:
            out += sign * found[0]


def _position() -> Any:
    state: Any = np.random.get_state()
    return int(state[1][0]), *state[2:]


def _at_once(at: Callable[[Any], np.ndarray], shape: tuple[int, int]) -> np.ndarray | None:
    before = _position()
    try:
        found = at(slice(None)).reshape(shape)
    except Exception:  # A real error will recur in the later calls.
        return None
    if _position() != before:  # all particles may have shared one draw
        return None
    checked = [0, shape[1] // 2, -1]
    alone = np.array([at(j) for j in checked]).T.reshape(shape[0], -1)
    return found if np.allclose(found[:, checked], alone, 1e-12, 0, equal_nan=True) else None
