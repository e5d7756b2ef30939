"""Compile every kernel into the disk cache: `python -m nilometer.model.warmup`.

Each package with kernels has a module `warmup`, whose `warm` makes a few small calls.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

# These call no other package's kernels. Taking them first keeps processes from doing the same work.
_FIRST = ("linear", "regimes", "nonlinear")


def _warm(package: str) -> set[str]:
    began = time.perf_counter()
    import_module(f"nilometer.{package}.warmup").warm()
    print(f"{package}: {time.perf_counter() - began:.1f} s", flush=True)
    return {name for name in sys.modules if name.startswith("nilometer.")}


def warm_all(processes: int) -> set[str]:
    """Gives the names of the library's modules that this took."""
    found = {path.parent.name for path in Path(__file__).parents[1].glob("*/warmup.py")}
    packages = [name for name in _FIRST if name in found] + sorted(found - {"model", *_FIRST})
    with ProcessPoolExecutor(max(min(processes, len(packages)), 1)) as pool:
        return set().union(*pool.map(_warm, packages))


if __name__ == "__main__":
    from nilometer.numerics.threads import thread_count

    warm_all(thread_count())
