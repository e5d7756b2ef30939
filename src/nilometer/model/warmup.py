"""Compile every kernel into the disk cache: `python -m nilometer.model.warmup`.

Each package with kernels has a module `warmup`, whose `warm` makes a few small calls.
"""

import time
from importlib import import_module
from pathlib import Path

import nilometer


def warm_all() -> None:
    root = Path(nilometer.__file__).parent
    for package in sorted(path.parent.name for path in root.glob("*/warmup.py")):
        if package != "model":
            began = time.perf_counter()
            import_module(f"nilometer.{package}.warmup").warm()
            print(f"{package}: {time.perf_counter() - began:.1f} s", flush=True)


if __name__ == "__main__":
    warm_all()
