"""The time that a study has left, by a clock that the test sets."""

from ucev.solver.search.progress import Progress
from ucev.studies.batch import Batch


def left_s_midway_through_each(lengths_s):
    now_s, left_s = [0.0], []
    batch = Batch(len(lengths_s), 1, now_s=lambda: now_s[0])
    for length_s in lengths_s:
        with batch.running_one():
            now_s[0] += length_s / 2
            left_s.append(batch.shown_in(Progress("solving", now_s[0])).left_s)
            now_s[0] += length_s / 2
    return left_s


def test_the_time_left_is_that_of_all_items():
    assert left_s_midway_through_each([10, 10, 10]) == [None, 15, 5]


def test_a_slow_or_a_resumed_start_is_soon_forgotten():
    assert left_s_midway_through_each([100, 10, 10, 10])[2:] == [15, 5]
    assert left_s_midway_through_each([0, 0, 10, 10, 10])[3:] == [15, 5]
