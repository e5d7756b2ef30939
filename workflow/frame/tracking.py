"""Rerun a job when code that it used has changed, or when a file of its own is damaged.

Snakemake sees neither. So each job ends by recording checksums of its inputs, its outputs and the
modules that it imported. Each job also has a marker file as an input. While the graph is built, a
record that no longer holds has its marker rewritten, and Snakemake does the rest.
"""

import contextlib
import fcntl
import hashlib
import json
import os
import shutil
import sys
import time
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

FORMAT = 1
PACKAGES = ("matplotlib", "numba", "numpy", "pandas", "pyarrow", "scipy")


def job_name(rule: str, wildcards: Any) -> str:
    return " ".join([rule, *(f"{name}={value}" for name, value in sorted(wildcards.items()))])


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def _roots() -> dict[str, Path]:
    """Where the code is. Records name it relative to these, so an install may move."""
    spec = find_spec("nilometer")
    if spec is None or spec.origin is None:
        raise ImportError(f"nilometer is not installed for {sys.executable}")
    return {"workflow": Path(__file__).parents[1], "library": Path(spec.origin).parent}


def _file(state: Path, name: str, kind: str) -> Path:
    """A folder per job: Snakemake lists a folder once, and would miss a marker added after."""
    safe = quote(name.replace(" ", ","), safe=",=")
    if len(safe) > 120:
        safe = hashlib.sha256(name.encode()).hexdigest()
    return state / safe / kind


def _code_in_use() -> dict[str, Path]:
    """The imported modules of ours, and the style and template files beside them."""
    files = {Path(__file__).parents[1] / "run.py"}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in ("nilometer", "frame", "scripts") and (
            source := getattr(module, "__file__", None)
        ):
            files.add(Path(source))
            if name.startswith("nilometer.") and hasattr(module, "__path__"):
                folder = Path(source).parent
                files.update(folder.glob("*.mplstyle"), folder.glob("templates/*.*"))
    named = {}
    for path in files:
        for root, folder in _roots().items():
            if folder in path.parents:
                named[f"{root}:{path.relative_to(folder)}"] = path
                break
    return named


@cache
def _version(package: str) -> str:
    from importlib.metadata import version

    return version(package)


def forget(state: Path, name: str) -> None:
    """Called as a job starts: until it has finished, nothing that it wrote counts."""
    _file(state, name, "record.json").unlink(missing_ok=True)


def record(
    state: Path, name: str, files: list[Path], started: float, usage: dict[str, Any]
) -> None:
    """Called as a job ends. A record cut short does not parse, and so counts as none."""
    ended = time.time()
    inside = [path for folder in files if folder.is_dir() for path in sorted(folder.rglob("*"))]
    content = {
        "format": FORMAT,
        "marker": _read(_file(state, name, "marker")),
        "code": {
            key: "edited during the job"
            if started < path.stat().st_mtime < ended
            else checksum(path)
            for key, path in _code_in_use().items()
        },
        "packages": {p: sys.modules[p].__version__ for p in PACKAGES if p in sys.modules},
        "files": {str(path): checksum(path) for path in files if path.is_file()},
        "contents": {str(path): checksum(path) for path in inside if path.is_file()},
        "usage": usage,
    }
    _file(state, name, "record.json").write_text(json.dumps(content))


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except FileNotFoundError:
        return ""


@cache
def _present_checksum(path: Path) -> str | None:
    return checksum(path) if path.is_file() else None


def _changes(content: dict[str, Any]) -> list[str]:
    changes = [p for p, version in content["packages"].items() if _version(p) != version]
    for key, recorded in content["code"].items():
        root, _, relative = key.partition(":")
        if _present_checksum(_roots()[root] / relative) != recorded:
            changes.append(key)
    # Snakemake sees for itself that a file is missing, but does not look inside a folder.
    inside = content.get("contents", {})
    changes += [path for path in inside if _present_checksum(Path(path)) != inside[path]]
    return changes + [
        path
        for path, recorded in content["files"].items()
        if _present_checksum(Path(path)) not in (None, recorded)
    ]


def _marker_text(record_file: Path) -> str:
    """What the marker said when the job ran if its record holds, and else something new."""
    try:
        content = json.loads(_read(record_file))
        changes = _changes(content) if content["format"] == FORMAT else ["the record's format"]
    except (ValueError, KeyError, TypeError):
        return f"{time.time_ns()}: no finished run is on record\n"
    return f"{time.time_ns()}: changed: {', '.join(changes)}\n" if changes else content["marker"]


def marker(state: Path, rule: str, *, refresh: bool) -> Callable[[Any], str]:
    """The input function that gives a job of `rule` its marker.

    Only the main process may `refresh` markers; a job on a cluster just names its own.
    """

    @cache
    def refreshed(name: str) -> str:
        path = _file(state, name, "marker")
        if refresh and (text := _marker_text(_file(state, name, "record.json"))) != _read(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return str(path)

    return lambda wildcards: refreshed(job_name(rule, wildcards))


def release_stale_locks() -> None:
    """Remove the locks that a killed Snakemake left, if no other is running in this folder.

    Each run holds a shared lock of the operating system's, which ends with its process. Where the
    file system has no such locks, Snakemake's own message about `--unlock` remains.
    """
    folder = Path(".snakemake")
    with contextlib.suppress(OSError):
        folder.mkdir(exist_ok=True)
        handle = os.open(folder / "running", os.O_CREAT | os.O_RDWR, 0o666)  # open until exit
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(folder / "locks", ignore_errors=True)
        fcntl.flock(handle, fcntl.LOCK_SH)
