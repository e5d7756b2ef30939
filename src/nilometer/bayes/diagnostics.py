"""How well chains have mixed, by ArviZ's estimators (Vehtari and others, 2021)."""

import os
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from nilometer.core.lazy import pd
from nilometer.core.limits import check_level


def import_arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next major version.
        try:
            return import_module("arviz")
        except OSError:  # ArviZ 0.23 writes to the user's cache folder, which may be read-only.
            with tempfile.TemporaryDirectory() as folder, _cache_in(folder):
                return import_module("arviz")


@contextmanager
def _cache_in(folder: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in ("XDG_CACHE_HOME", "HOME")}
    os.environ.update(dict.fromkeys(before, folder))
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def to_arviz(**groups: dict[str, np.ndarray]) -> Any:
    """ArviZ's container for these groups: an InferenceData, or from its version 1 a DataTree."""
    arviz = import_arviz()
    is_old = arviz.__version__.startswith("0.")
    return arviz.from_dict(**groups) if is_old else arviz.from_dict(groups)


def summarize(
    draws: np.ndarray, names: Sequence[str], level: float = 0.95, families: np.ndarray | None = None
) -> Any:
    """A row for each parameter of (chains, draws, parameters).

    Draws that are particles come with the numbers of their `families`, which vary independently.
    """
    tail, rows = (1 - check_level(level)) / 2, []
    for x in draws.transpose(2, 0, 1):
        sd, (lower, upper) = x.std(ddof=min(1, x.size - 1)), np.quantile(x, [tail, 1 - tail])
        ess = rhat = np.nan
        if families is not None and np.ptp(x) > 0:
            sums = np.bincount(families, (x.ravel() - x.mean()) / sd)
            ess = x.size**2 / max(float(sums @ sums), x.size)
        elif x.shape[1] >= 8 and np.ptp(x) > 0:
            arviz = import_arviz()
            standard, half = (x - x.mean()) / sd, x.shape[1] // 2
            halves = np.array([x[0, :half], x[0, -half:]])
            with np.errstate(all="ignore"):
                ess = float(arviz.ess(standard, method="mean"))
                rhat = float(arviz.rhat(x if len(x) > 1 else halves))
        rows.append([x.mean(), sd, lower, upper, sd / np.sqrt(ess), ess, x.size / ess, rhat])
    columns = ["mean", "sd", "lower", "upper", "mcse", "ess", "inefficiency", "rhat"]
    return pd.DataFrame(rows, list(names), columns)


def unmixed(draws: np.ndarray, names: Sequence[str]) -> list[str]:
    """The parameters whose half-chains plainly disagree: a quick screen that spares the import."""
    half = draws.shape[1] // 2
    if half < 10:
        return []
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    above = halves > np.median(halves, axis=(0, 1))
    between, within = above.mean(axis=1).var(axis=0, ddof=1), above.var(axis=1).mean(axis=0)
    # A ratio of 0.21 is an R-hat of 1.1.
    return [name for name, bad in zip(names, between >= 0.21 * within, strict=True) if bad]
