"""Variants share every random number that they can."""

import numpy as np
import pytest

import ucev
from tests.core.simulation.support import simulated
from tests.support import CASES, close, fleet

UNPAIRED = ucev.load_case(CASES / "faults" / "fleets-study-unpaired")
WIND = {"name": "Wind", "max_mw": 20, "error": 0.2}
CASE = UNPAIRED.updated({"renewable": [WIND]})
CHANGES = {
    "more cohorts": {"fleet.buses.cohorts": 3},
    "single vehicles": {"fleet.buses.cohorts": "each"},
    "another type": {"fleet.buses.type": "taxi"},
    "another fleet": {"fleet": [CASE.data["fleet"][0], fleet("aaa", vehicles=5)]},
    "another wind farm": {"renewable": [WIND, WIND | {"name": "Breeze"}]},
}
OTHERS = ("stays/cars", "renewable/Wind", "unit-outages/Coal", "unit-outages/Oil")


def assert_shared(one, other):
    for key in OTHERS:
        assert np.array_equal(one.data[key], other.data[key]), key


@pytest.mark.parametrize("sampler", ["latin-hypercube", "monte-carlo", "sobol"])
@pytest.mark.parametrize("changes", CHANGES.values(), ids=CHANGES)
def test_changing_one_source_leaves_the_draws_of_the_others(sampler, changes):
    case = CASE.updated({"scenarios.sampler": sampler})
    assert_shared(ucev.prepare(case).samples(), ucev.prepare(case.updated(changes)).samples())


@pytest.mark.parametrize("sampler", ["latin-hypercube", "monte-carlo", "sobol"])
def test_two_streams_are_independent(sampler):
    farms = {"renewable": [WIND, WIND | {"name": "Breeze"}], "scenarios.samples": 1024}
    data = ucev.prepare(CASE.updated({"scenarios.sampler": sampler, **farms})).samples().data
    one, other = (data[f"renewable/{name}"][:, 0] for name in ("Wind", "Breeze"))
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.1


def test_a_studys_variants_keep_the_same_samples_and_meet_the_same_fresh_ones():
    seen = []

    def note(scenarios):
        seen.append(scenarios)
        return scenarios

    def two(lab):
        problems = {"base": lab.base, "variant": lab.prepare({"fleet.buses.cohorts": 200})}
        assert_shared(*(one.scenarios for one in problems.values()))
        results = {name: lab.solve(name, one) for name, one in problems.items()}
        lab.with_fresh(results, adjust=dict.fromkeys(results, note))
        return ucev.Findings([])

    ucev.study("two", CASE, add=[ucev.Study("two", two)], fresh=100, gap=0.05)
    assert len(seen) == 6  # two batches, and the extremes
    for one, other in zip(seen[::2], seen[1::2], strict=True):
        assert_shared(one, other)


def test_a_variant_has_as_many_samples_as_the_base():
    def sizes(lab):
        problems = (lab.base, lab.prepare({"fleet.*.cohorts": 100}))
        return ucev.Findings([len(one.scenarios) for one in problems])

    assert ucev.study("sizes", "starter", add=[ucev.Study("sizes", sizes)]).sentences == [500, 500]


def test_a_simulation_meets_the_same_outages_with_another_fleet():
    case = CASE.updated({"thermal.unit.*.forced_outage_rate": 0.3, "scenarios.samples": 10})
    one, other = (
        simulated(case.updated(changes), days=2, gap=0.05, mode="uncontrolled").tables
        for changes in ({}, CHANGES["more cohorts"])
    )
    assert len(one["outages"]) and one["outages"].equals(other["outages"])
    assert one["balance"]["load_mw"].tolist() == close(other["balance"]["load_mw"].tolist())


@pytest.mark.parametrize("seed", range(3))
def test_nearly_equal_fleets_cost_nearly_the_same(seed):
    case = UNPAIRED.updated({"scenarios.seed": seed})
    found = ucev.study("fleets", case, remove=["official", "taxi"], fresh=200)
    costs = found["costs"].set_index("case")["objective"]
    assert costs["all-private"] == pytest.approx(costs["mix"], rel=0.02)
    assert found.sentences[0].startswith("On 200 fresh scenarios, all-private costs")
    saving = found["fresh_savings"].iloc[0]
    assert abs(saving["saving"]) < 0.05 * costs["mix"] or saving["is_misplanned"]
    assert all("10 solved scenarios" in one for one in found.sentences if "proven" in one)


def test_variants_on_different_draws_prove_nothing():
    found = ucev.study("fleets", UNPAIRED, remove=["official"])
    (sentence,) = (one for one in found.sentences if "all-taxi costs" in one)
    assert "different draws" in sentence and "proven" not in sentence
