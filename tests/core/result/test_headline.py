"""A search that is cut short says what ended it, and advises only what can help."""

import attrs
import pytest

from tests.support import exactly, small_case
from ucev.result.summary import headline


@pytest.fixture(scope="module")
def solved():
    return exactly(small_case([50]))


@pytest.mark.parametrize(("interrupted", "cause"), [(True, "Ctrl-C"), (False, "the time limit")])
def test_a_schedule_that_misses_its_gap_names_the_cause(solved, interrupted, cause):
    run = solved.run | {"out_of_time": True, "interrupted": interrupted}
    stopped = attrs.evolve(solved, status="feasible", gap=0.02, run=run)
    assert f"was not proven before {cause}." in headline(stopped)


@pytest.mark.parametrize("scenarios", [1, 2])
def test_fewer_scenarios_are_advised_only_if_there_are_several(solved, scenarios):
    run = solved.run | {"out_of_time": True}
    empty = attrs.evolve(solved, status="no-schedule", scenarios=scenarios, run=run)
    assert ("keep fewer scenarios" in headline(empty)) == (scenarios > 1)
