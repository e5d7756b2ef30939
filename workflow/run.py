"""Run one job of the workflow: the command behind RUN and DRAW in rules/_setup.smk."""

import argparse
import contextlib
import errno
import gc
import json
import os
import sys
import time
import traceback
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

from frame import tracking, usage
from frame.job import Job


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--job", type=json.loads, required=True)
    parser.add_argument("--rule", required=True)
    parser.add_argument("--state", type=Path, required=True)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--input", type=Path, nargs="*", default=[])
    parser.add_argument("--output", type=Path, nargs="*", default=[])
    parser.add_argument("--dpi", type=int)
    return parser.parse_args()


def remove_leftovers(folder: Path, before: float) -> None:
    """Delete the temporary files of killed jobs. Recent ones may be another job's, so they stay."""
    for path in folder.glob(".partial-*"):
        with contextlib.suppress(OSError):
            if path.stat().st_mtime < before:
                path.unlink()


def announce_warnings(console: int, rule: str) -> None:
    """Show the library's first warning of each kind on the screen, as well as in the log."""
    show, seen = warnings.showwarning, set()

    def announce(message: Warning | str, category: type[Warning], *place: Any) -> None:
        show(message, category, *place)
        if category.__module__.startswith("nilometer.") and category not in seen:
            seen.add(category)
            os.write(console, f"{rule} warns: {message}\n".encode(errors="replace"))

    warnings.showwarning = announce  # type: ignore[assignment]


def run(arguments: argparse.Namespace) -> None:
    started = time.time()
    with arguments.log.open("w") as log:
        os.dup2(log.fileno(), sys.stdout.fileno())
        os.dup2(log.fileno(), sys.stderr.fileno())
    os.environ["NILOMETER_THREADS"] = str(arguments.threads)
    # BLAS sums in an order that depends on its thread count.
    for library in ("OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"

    spec = arguments.job
    job = Job(
        name=tracking.job_name(arguments.rule, spec["wildcards"]),
        config=spec["config"],
        root_seed=spec["seed"],
        wildcards=spec["wildcards"],
        inputs=tuple(p for p in arguments.input if arguments.state not in p.parents),
        outputs=tuple(arguments.output),
        threads=arguments.threads,
        dpi=arguments.dpi,
    )
    for folder in {path.parent for path in job.outputs}:
        remove_leftovers(folder, before=started - 3600)
    tracking.forget(arguments.state, job.name)
    module, _, function = spec["script"].partition(":")
    step = getattr(import_module(f"scripts.{module}"), function or "main")
    if job.dpi is None:
        step(job)
    else:
        from nilometer import plots

        with plots.style():
            step(job)
    if missing := [str(path) for path in job.outputs if not path.exists()]:
        raise ValueError(f"the script did not write {', '.join(missing)}")
    used = usage.measure(job.name, job.threads, started)
    tracking.record(arguments.state, job.name, [*job.inputs, *job.outputs], started, used)
    print("{job} took {seconds} s, {cpu_seconds} s of CPU and {peak_mb} MB".format(**used))
    sys.stdout.flush()


def main() -> int:
    arguments = parse_arguments()
    console = os.dup(sys.stderr.fileno())
    announce_warnings(console, arguments.rule)
    gc.set_threshold(100_000)  # collecting during the big imports costs a fifth of their time
    try:
        run(arguments)
    except Exception as error:
        message = f"{type(error).__name__}: {error}"
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            message = usage.DISK_FULL
        os.write(console, f"\n{arguments.rule} failed. {message}\n\n".encode(errors="replace"))
        traceback.print_exc()
        return 1
    gc.freeze()  # spares the last collection, at exit
    return 0


if __name__ == "__main__":
    sys.exit(main())
