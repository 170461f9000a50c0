"""Cuts and finer groups raise a master's bound, and never above the true optimum."""

import numpy as np
import pytest

import ucev
from tests.random_cases import random_case, with_outages
from tests.support import CASES, close, no_more, small_case, stay, unit
from ucev.preparation.assembly import assemble
from ucev.program.masters import Grouping, master_of
from ucev.program.stack import each_alone, extensive_form, stack
from ucev.program.steps import NO_STEP, data_link_steps, steps_of
from ucev.testing.optimum import least_cost


def relaxed_optimum(problem):
    program = assemble(problem)
    return least_cost(stack(program, each_alone(program), {}).without_integers())


def bounds_while_sharpening(case, rounds=4, with_cuts=True, **options):
    """The bound of each relaxation of a single group."""
    bounds = []

    def method(search):
        everyone = [np.arange(len(search.probabilities))]
        for _ in range(rounds):
            plan = search.relax(everyone, with_cuts=with_cuts)
            bounds.append(search.bound)
            search.sharpen(plan, 1e-6)

    options = {"gap": 1e-7, "workers": 1, "method": "mine"} | options
    ucev.solve(case, add=[ucev.Method("mine", method)], **options)
    return bounds


def peaks(*days, probabilities=None):
    """A unit's capacity costs 5 a MW, and unserved load 100."""
    probabilities = probabilities or [1 / len(days)] * len(days)
    series = [
        {"scenario": f"s{number}", "probability": probability, "mw": mw}
        for number, (mw, probability) in enumerate(zip(days, probabilities, strict=True))
    ]
    return small_case(days[0], [unit(cost_fixed=500)], scenarios={"series": series})


@pytest.mark.parametrize("seed", range(30))
def test_the_bound_stays_below_the_relaxation_of_all_scenarios(seed):
    data = random_case(seed)
    data.pop("cvar", None)
    case = ucev.Case(with_outages(data, seed) if seed % 5 == 0 else data)
    limit = relaxed_optimum(ucev.prepare(case))
    assert all(no_more(bound, limit) for bound in bounds_while_sharpening(case))


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_cuts_make_the_mean_pay_for_a_peak(solver):
    case = peaks([20], [80])
    assert bounds_while_sharpening(case, 1, with_cuts=False) == [close(50 * 15)]
    assert bounds_while_sharpening(case, 1, solver=solver) == [close(80 * 5 + 50 * 10)]


def test_cuts_reach_every_scenario_where_most_fall_short():
    """Each of 48 scenarios has its peak in another step, so no cut serves two of them."""
    case = peaks(*(20 + 60 * np.eye(48)).tolist())
    first, second = bounds_while_sharpening(case, 2, with_cuts=False)
    assert first < second == close(relaxed_optimum(ucev.prepare(case)))


@pytest.mark.parametrize(("gap", "splits"), [(0.01, 1), (0.9, 0)])
def test_groups_are_split_only_for_a_plan_that_stands_in_the_way_of_the_proof(gap, splits):
    units = [unit("Cheap", max_mw=50), unit("Dear", cost_linear=30)]
    series = [{"scenario": f"s{mw}", "probability": 0.5, "mw": [mw]} for mw in (20, 80)]
    case = small_case([50], units, scenarios={"series": series})
    # With no relaxation there is no bound, so the search cannot end early.
    result = ucev.solve(case, remove=["simplex", "branch-and-cut"], gap=gap, workers=1)
    assert (result.table("search")["name"] == "group-splitting").sum() == splits


def test_a_plan_whose_sample_has_brought_cuts_splits_no_groups_when_it_is_run_in_full():
    """It was chosen before those cuts, so it says nothing of how exact the masters are now."""
    seen, cut, split = [], [], []

    class CutsOnce(ucev.Separator):
        name = "cuts-once"

        def run(self, search, plan, allowed):
            search.split_steps(plan, np.inf)  # which only runs it on a sample
            seen.append(plan)
            if plan not in cut and len(cut) < 20:
                cut.append(plan)
                search.add_cut({"on": -1}, at_most=0)

    class LastResort(ucev.Separator):
        name, timing = "last-resort", "last-resort"

        def run(self, search, plan, allowed):
            split.append(plan)

    units = [unit("Cheap", max_mw=50, cost_fixed=1), unit("Dear", cost_linear=30, must_run=True)]
    series = [{"scenario": f"s{mw}", "probability": 0.05, "mw": [mw]} for mw in range(0, 100, 5)]
    case = small_case([50], units, scenarios={"series": series}, search={"few_scenarios": 10})
    remove = ["shortfall-cuts", "finer-groups"]
    ucev.solve(case, add=[CutsOnce(), LastResort()], remove=remove, gap=1e-4, workers=1)
    assert any(seen.count(plan) > 1 for plan in cut) and split and not {*cut} & {*split}


def test_cuts_see_the_energy_that_cars_must_take_over_several_steps():
    stays = [
        stay("short trip", 0.5, departure_h=3, energy_kwh=0),
        stay("long trip", 0.5, departure_h=3, energy_kwh=24),
    ]
    case = small_case((50, 50, 50, 50), [unit(cost_fixed=500)], stays, mode="coordinated")
    capacity_mwh, energy_mwh = 200 + 24, 200 + 12
    assert bounds_while_sharpening(case)[-1] == close(5 * capacity_mwh + 10 * energy_mwh)


def test_finer_groups_show_where_the_fuel_cost_bends():
    units = [unit("Cheap", max_mw=50), unit("Dear", cost_linear=30)]
    series = [
        {"scenario": "low", "probability": 0.5, "mw": [20, 40]},
        {"scenario": "high", "probability": 0.5, "mw": [80, 40]},
    ]
    bounds = bounds_while_sharpening(small_case((50, 40), units, scenarios={"series": series}), 2)
    assert bounds == [close(900), close(400 + (200 + 500 + 900) / 2)]


def test_a_sample_speaks_for_scenarios_that_were_never_solved():
    loads = np.random.default_rng(0).uniform(20, 90, (600, 2)).round(1).tolist()
    case = peaks(*loads)
    limit, bound = relaxed_optimum(ucev.prepare(case)), bounds_while_sharpening(case)[-1]
    assert no_more(bound, limit) and bound > limit * (1 - 1e-3)


def test_totals_tell_apart_scenarios_that_share_a_shortfall_but_not_its_cause():
    """Cars must charge in different, overlapping hours. That is not a mean's worst case."""
    draws, count = np.random.default_rng(0), 450
    stays = [
        stay(f"s{at}", 1 / count, arrival_h=first, departure_h=first + 2, energy_kwh=kwh)
        for at, (first, kwh) in enumerate(
            zip(
                draws.integers(0, 4, count).tolist(),
                draws.uniform(0, 18, count).tolist(),
                strict=True,
            )
        )
    ]
    case = small_case([97] * 5, [unit(cost_fixed=500)], stays, mode="coordinated")
    limit, bound = relaxed_optimum(ucev.prepare(case)), bounds_while_sharpening(case)[-1]
    assert no_more(bound, limit) and bound > limit * (1 - 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_many_scenarios_that_fall_short_end_at_the_optimum(seed):
    draws = np.random.default_rng(seed)
    units = [
        unit(f"U{at}", min_mw=10, max_mw=most, cost_fixed=fixed, cost_linear=10 + at)
        for at, (most, fixed) in enumerate(draws.uniform([20, 50], [60, 400], (4, 2)).tolist())
    ]
    loads = draws.lognormal(4, 0.25, (520, 3)).round(1).tolist()
    series = [
        {"scenario": f"s{at}", "probability": 1 / 520, "mw": mw} for at, mw in enumerate(loads)
    ]
    case = small_case(loads[0], units, scenarios={"series": series})
    least = least_cost(extensive_form(assemble(ucev.prepare(case))))
    result = ucev.solve(case, gap=1e-3, workers=1)
    assert result.status == "optimal" and no_more(result.objective, least * 1.001)
    assert all(no_more(state.bound or -np.inf, least) for state in result.history)


def test_one_group_comes_close_to_five_scenarios_of_the_paper():
    limit = relaxed_optimum(ucev.prepare(CASES / "paper-5"))
    bound = bounds_while_sharpening(CASES / "paper-5", 1, gap=1e-3)[0]
    assert no_more(bound, limit) and bound > limit * (1 - 2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_groups_of_parts_lie_between_the_mean_and_all_scenarios(seed):
    problem = ucev.prepare(ucev.Case(random_case(seed)))
    program = assemble(problem)
    everyone, alone = [np.arange(len(program.probabilities))], each_alone(program)
    whole = range(len(problem.steps))

    def cost(groups, by_part):
        linear = master_of(program, Grouping(groups, by_part), {}).linear
        return least_cost(linear.without_integers())

    by_step = {whole[step : step + 1]: alone for step in whole}
    assert no_more(cost(everyone, {}), cost(everyone, by_step))
    assert no_more(cost(everyone, by_step), cost(alone, {}))
    assert cost(alone, by_step) == close(cost(alone, {}))
    if program.objective_family is None:
        assert cost(everyone, {whole: alone}) == close(cost(alone, {}))


def test_a_battery_links_the_steps_and_a_load_does_not():
    for mode, links in (("uncontrolled", False), ("coordinated", True)):
        program = assemble(ucev.prepare(CASES / "paper-5", mode=mode))
        steps = steps_of(program)
        assert steps.count == 24 and data_link_steps(program, steps) == links
        assert (steps.rows[program.first_rows :] != NO_STEP).mean() > 0.99


def test_a_begun_master_changes_nothing_until_it_is_waited_for():
    seen = []

    def method(search):
        everyone = [np.arange(len(search.probabilities))]
        wait = search.begin_relax(everyone)
        search.begin_decide(everyone, 0.0)  # never waited for
        seen.append(search.bound)
        seen.extend([wait() is wait(), search.bound == wait().estimate])

    result = ucev.solve(
        CASES / "paper-5", add=[ucev.Method("mine", method)], method="mine", workers=2
    )
    assert seen == [-np.inf, True, True] and result.status == "no-schedule"


def test_free_steps_are_the_only_ones_that_change():
    def method(search):
        better = search.decide([np.arange(1)], 0.0, agreeing=[search.best], free_steps=[1, 2])
        search.evaluate(better)

    case = small_case((50, 0, 50, 0, 50), [unit(cost_fixed=500)])
    always_on = ucev.solve(case, commitment={"A": [1] * 5}, workers=1)
    mine = {"add": [ucev.Method("mine", method)], "method": "mine"}
    assert ucev.solve(case, start=always_on, workers=1, **mine).commitment == {"A": [1, 0, 1, 1, 1]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"free_steps": [99]}, "free_steps has 99"),
        ({"free_steps": np.arange(2) > 0}, "Give steps from 0 to 1"),
        ({"agreeing": [None]}, "not a Plan"),
    ],
)
def test_a_method_is_told_of_a_wrong_argument(arguments, message):
    method = ucev.Method("mine", lambda search: search.decide([np.arange(1)], 0, **arguments))
    with pytest.raises(ucev.PluginError, match=message):
        ucev.solve(small_case(), add=[method], method="mine", workers=1)
