"""Drive several chains to their end, in short rounds between which progress is shown and saved."""

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

from nilometer.bayes.chain import Chain, Snapshot
from nilometer.numerics.threads import thread_map

ROUND_SECONDS = 0.5
SAVE_SECONDS = 20.0
# Work quicker than this, in seconds, is mostly Python and gains nothing from threads.
WORTH_A_THREAD = 5e-4


def progress_bar(shown: bool | None, title: str, total: int, done: int, unit: str = "it") -> Any:
    """By default it shows in a terminal or a notebook."""
    from tqdm import tqdm

    if shown is None:
        shown = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    return tqdm(desc=title, total=total, initial=done, unit=unit, disable=not shown)


def run(
    chains: Sequence[Chain], progress: bool | None, save: Callable[[list[Snapshot]], None] | None
) -> None:
    """However the run ends, the last whole round is saved."""
    done, left = sum(c.done for c in chains), sum(c.remaining for c in chains)
    if not left:
        return
    snapshots, saved_at, threaded = [], -float("inf"), None
    bar = progress_bar(progress, "Sampling", done + left, done)
    try:
        while busy := [chain for chain in chains if chain.remaining]:
            if save is not None:
                snapshots = [chain.snapshot() for chain in chains]
                if time.monotonic() - saved_at > SAVE_SECONDS:
                    save(snapshots)
                    saved_at = time.monotonic()
            if threaded is None:
                threaded = _seconds_an_iteration(busy[0]) > WORTH_A_THREAD
            elif threaded:
                thread_map(lambda chain: chain.advance(ROUND_SECONDS), busy)
            else:
                for chain in busy:
                    chain.advance(ROUND_SECONDS / len(busy))
            bar.update((now := sum(chain.done for chain in chains)) - done)
            done = now
        snapshots = [chain.snapshot() for chain in chains]
    finally:
        bar.close()
        if save is not None and snapshots:
            save(snapshots)


def _seconds_an_iteration(chain: Chain) -> float:
    done, began = chain.done, time.thread_time()
    chain.advance(ROUND_SECONDS / 10)
    return (time.thread_time() - began) / (chain.done - done)
