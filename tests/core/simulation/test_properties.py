"""What must hold for any simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucev
from tests.core.simulation.support import certain_case, simulated, six_hour_case, uncertain_case
from tests.support import close, fleet, no_more, optimum
from ucev_plugins.vehicles.travel.stay_data import ARRIVAL_H, ENERGY_KWH
from ucev_plugins.vehicles.travel.timeline import StayTimeline

pytestmark = pytest.mark.slow

SEEDS = st.integers(0, 10**6)
POLICIES = st.sampled_from(["look-ahead", "least-laxity"])
FEW = settings(max_examples=max(settings().max_examples // 2, 1))


def assert_same_until(step, one, other):
    for name in one.tables.keys() - {"by_day", "by_week"}:
        if "step" in one.tables[name] and "stay" not in one.tables[name]:
            early = [run.tables[name].query(f"step < {step}") for run in (one, other)]
            # No decision: it is worked out afterwards, and a postponed stop frees it a step before.
            early = [table.drop(columns="up_held_mw", errors="ignore") for table in early]
            pd.testing.assert_frame_equal(*(table.reset_index(drop=True) for table in early))


@FEW
@given(SEEDS, POLICIES, st.booleans(), st.integers(1, 3))
def test_loads_that_agree_up_to_a_step_get_the_same_decisions(seed, policy, quick_start, back):
    data = uncertain_case(seed)
    actual = np.array(data["load"]["mw"] * 2) * 0.9
    step = max(len(actual) - back, 1)
    data["load"]["mw"] *= 2
    for row in data["scenarios"]["series"]:
        row["mw"] *= 2
    later = np.where(np.arange(len(actual)) < step, actual, 1.4 * actual)
    one, other = (
        simulated(
            ucev.Case(data).updated({"load.actual_mw": mw.tolist()}),
            policy=policy,
            quick_start=quick_start,
        )
        for mw in (actual, later)
    )
    assert_same_until(step, one, other)
    assert not one.tables["balance"].equals(other.tables["balance"])


@pytest.mark.parametrize("step", [3, 4, 6])
def test_so_do_stays(step, monkeypatch):
    cars = fleet(vehicles=2000, cohorts=6)
    case = six_hour_case(fleet=[cars], scenarios={"samples": 20, "keep": 3}, mode="v2g")
    one, actual = simulated(case, days=3), StayTimeline.actual

    def with_other_late_stays(self, problem, drawn):
        data = actual(self, problem, drawn)
        for table in data.values():
            is_late = table[..., ARRIVAL_H] >= 6 * (step - problem.window.first_step)
            table[..., ENERGY_KWH] += 9 * is_late
        return data

    monkeypatch.setattr(StayTimeline, "actual", with_other_late_stays)
    other = simulated(case, days=3)
    assert_same_until(step, one, other)
    assert other.realised_cost > one.realised_cost


@FEW
@given(SEEDS)
def test_with_nothing_uncertain_and_a_window_over_all_it_costs_one_solve(seed):
    case = ucev.Case(certain_case(seed))
    assert simulated(case, window_h=1000).realised_cost == close(optimum(case))


@FEW
@given(SEEDS, POLICIES, st.booleans(), st.sampled_from(["scenarios", "mean"]))
def test_no_policy_beats_the_bound_with_foresight(seed, policy, quick_start, commit_on):
    case = ucev.Case(uncertain_case(seed))
    ideal = simulated(case, days=2, policy="perfect-foresight")
    real = simulated(case, days=2, policy=policy, quick_start=quick_start, commit_on=commit_on)
    assert no_more(ideal.bound, real.realised_cost) and real.bound is None
    assert ideal.realised_cost == close(ideal.bound)  # its window covers both days


@FEW
@given(SEEDS, st.sampled_from([1, 30, 60]))
def test_any_window_gives_a_period_that_passes_every_check(seed, window_h):
    data = certain_case(seed)
    found = simulated(ucev.Case(data), days=6, window_h=window_h)
    assert found.tables["by_step"]["realised_cost"].sum() == close(found.realised_cost)
