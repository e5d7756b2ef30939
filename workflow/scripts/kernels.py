"""Compile the library's kernels into their cache, once, before the jobs fan out."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from frame.job import Job

import nilometer


def main(job: Job) -> None:
    root = Path(nilometer.__file__).parent
    packages = sorted({path.parent.name for path in root.glob("*/warmup.py")} - {"model"})
    with ProcessPoolExecutor(max(1, min(job.threads, len(packages)))) as pool:
        used = set().union(*pool.map(warm, packages))
    for module in sorted(used):
        import_module(module)  # so that an edit to any of them runs this job again
    job.outputs[0].touch()


def warm(package: str) -> set[str]:
    """Compile a package's kernels, and return the library's modules that this took."""
    began = time.perf_counter()
    import_module(f"nilometer.{package}.warmup").warm()
    print(f"{package}: {time.perf_counter() - began:.1f} s", flush=True)
    return {name for name in sys.modules if name.startswith("nilometer.")}
