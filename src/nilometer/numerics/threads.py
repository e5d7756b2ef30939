"""Independent pieces of work on threads. Kernels release the interpreter lock."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_PREFIX = "nilometer"


def thread_count() -> int:
    """`$NILOMETER_THREADS`, or else the number of cores that this process may use."""
    chosen = os.environ.get("NILOMETER_THREADS")
    if not chosen:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    if not chosen.isdigit() or int(chosen) < 1:
        raise ValueError(f"NILOMETER_THREADS must be a positive whole number, not {chosen!r}")
    return int(chosen)


def thread_map(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`[work(item) for item in items]`, in that order. Nested calls start no more threads."""
    items = list(items)
    nested = threading.current_thread().name.startswith(_PREFIX)
    count = 1 if nested else min(thread_count(), len(items))
    if count <= 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(count, thread_name_prefix=_PREFIX)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)
