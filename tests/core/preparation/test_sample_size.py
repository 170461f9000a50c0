"""How many scenarios a case gets, and what is said where they are reduced."""

import numpy as np
import pytest

import ucev
from tests.support import FIXTURES, exactly, fleet, small_case, unit

STARTER = ucev.load_case("starter")


def counts(case, **options):
    found = ucev.check(case, **options)
    return found["scenarios"]["samples"], found["scenarios"]["kept"], len(found["warnings"])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, (500, 500, 0)),
        ({"samples": 7}, (7, 7, 0)),
        ({"samples": 1000}, (1000, 1000, 0)),
        ({"samples": 10_000}, (10_000, 20, 1)),
        ({"keep": 3}, (1000, 3, 0)),
        ({"reducer": "forward"}, (1000, 20, 0)),
        ({"reducer": "none", "samples": 10_000}, (10_000, 10_000, 0)),
    ],
)
def test_samples_are_reduced_only_if_asked_or_too_many(keys, expected):
    assert counts(STARTER.updated({"scenarios": keys})) == expected


@pytest.mark.parametrize(
    "changes",
    [
        {"fleet.*.cohorts": 100},
        {"fleet.*.cohorts": "each"},
        {"thermal.unit": [unit(f"U{n}") for n in range(300)]},
        {"load.mw": [300] * 24 * 30},
    ],
)
def test_a_large_case_gets_as_many_as_a_reducer_would_keep(changes):
    for mode in ("uncontrolled", "v2g"):
        assert counts(STARTER.updated(changes), mode=mode) == (20, 20, 0)


def test_a_stored_result_keeps_its_own_scenarios():
    assert ucev.verify(FIXTURES / "format-1-default-reduction") == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", [11, 12])
def test_the_default_gives_the_savings_of_many_samples(seed):
    def figures(keys, **options):
        case = STARTER.updated({"scenarios": {"seed": seed, **keys}})
        one, two, three = (
            ucev.solve(case, mode=mode, **options)
            for mode in ("uncontrolled", "coordinated", "v2g")
        )
        savings = [one.objective - two.objective, two.objective - three.objective]
        return savings, two.fields["charged_mwh"]

    (savings, mwh), (true_savings, true_mwh) = figures({}), figures({"samples": 1000}, gap=0.001)
    assert savings == pytest.approx(true_savings, rel=0.15)
    assert mwh == pytest.approx(true_mwh, rel=0.02)


def keeping(position):
    """A reducer that keeps the sample at a position, in the order of the footprints' sums."""
    return ucev.Reducer("one", lambda points, *_: np.argsort(points.sum(axis=1))[[position]])


@pytest.mark.parametrize(
    ("changes", "what"),
    [
        ({"load.error": 0.1}, "the load is"),
        ({"renewable": [{"name": "Wind", "max_mw": 20, "error": 0.3}]}, "the output of Wind is"),
        ({"thermal.unit.A.forced_outage_rate": 0.1}, "the capacity that is out is 100.0 % lower"),
        ({"fleet": [fleet(vehicles=100)]}, "the energy of the fleet cars is"),
    ],
)
def test_kept_scenarios_that_are_unlike_the_samples_are_warned_of(changes, what, caplog):
    case = small_case([50] * 24, scenarios={"samples": 41, "keep": 1, "reducer": "one"})
    (warning,) = exactly(case.updated(changes), add=[keeping(0)]).warnings
    assert what in warning and caplog.messages == [warning]


def test_kept_scenarios_that_are_like_the_samples_are_not():
    case = small_case([50], scenarios={"samples": 41, "keep": 1, "reducer": "one"})
    assert exactly(case.updated({"load.error": 0.1}), add=[keeping(20)]).warnings == ()


def test_the_few_vehicles_that_a_reducer_sees_of_a_large_fleet_raise_no_warning(caplog):
    case = STARTER.updated({"fleet.*.cohorts": "each", "scenarios.keep": 2})
    assert len(ucev.prepare(case).scenarios) == 2 and caplog.messages == []
