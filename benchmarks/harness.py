"""A piece of work done by nilometer and by a peer, and how the two are timed."""

import gc
import time
from collections.abc import Callable
from typing import Any, NamedTuple

# Each side is timed in this many turns, one side after the other, and its best turn counts.
TURNS = 21
TURN_SECONDS = 0.04


class Case(NamedTuple):
    """`agree` takes the two results. `target` is the ratio of times that we aim for."""

    work: str
    peer: str
    target: float
    ours: Callable[[], Any]
    theirs: Callable[[], Any]
    agree: Callable[[Any, Any], bool]


def turn(call: Callable[[], Any]) -> float:
    """The median seconds of as many calls as fit into a turn."""
    times: list[float] = []
    gc.collect()
    while sum(times) < TURN_SECONDS:
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return sorted(times)[len(times) // 2]


def best_times(*calls: Callable[[], Any], turns: int = TURNS) -> list[float]:
    """For calls that are warm already. Slow ones get fewer turns."""
    rounds: list[list[float]] = []
    while len(rounds) < turns and (len(rounds) < 2 or sum(map(sum, rounds)) < 10):
        rounds.append([turn(call) for call in calls])
    return [min(times) for times in zip(*rounds, strict=True)]


def compare(case: Case) -> dict[str, Any]:
    if not case.agree(case.ours(), case.theirs()):
        raise SystemExit(f"{case.work}: our answer differs from that of {case.peer}")
    ours, theirs = best_times(case.ours, case.theirs)
    return {
        "work": case.work,
        "peer": case.peer,
        "ours_ms": 1e3 * ours,
        "peer_ms": 1e3 * theirs,
        "ratio": theirs / ours,
        "target": case.target,
        "met": theirs / ours >= case.target,
    }
