import threading

import numpy as np
import pytest

from nilometer.numerics.threads import thread_map


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("NILOMETER_THREADS", "2")


def test_two_items_run_at_once_in_the_callers_error_state():
    meeting = threading.Barrier(2, timeout=30)

    def work(item):
        meeting.wait()
        inner = thread_map(lambda _: threading.get_ident(), range(3))
        return item, set(inner) == {threading.get_ident()}, np.geterr()["over"]

    for _ in range(2):
        with np.errstate(over="raise"):
            assert thread_map(work, "ab") == [("a", True, "raise"), ("b", True, "raise")]


def test_the_first_item_to_fail_in_order_is_reported_and_the_rest_are_dropped():
    second_failed, begun = threading.Event(), []

    def work(item):
        begun.append(item)
        if item == 0:
            second_failed.wait(30)
        second_failed.set()
        raise ValueError(f"item {item}")

    before = threading.active_count()
    with pytest.raises(ValueError, match="item 0"):
        thread_map(work, range(100))
    assert sorted(begun) == [0, 1]
    assert threading.active_count() == before
