"""What a plugin declares has the effect that a built-in's declaration has."""

import math

import pytest

import ucev
from tests.support import close, exactly, optimum, small_case, unit
from ucev.preparation.assembly import assemble
from ucev.program.owners import owners_in
from ucev.program.stack import extensive_form
from ucev_plugins import FLOW_MW, OUTPUT_MW


class SoftFloor(ucev.Family):
    name, requires = "soft-floor", (OUTPUT_MW,)

    def __init__(self, cost_per_mwh):
        self.cost_per_mwh = cost_per_mwh

    def build(self, model):
        short_mw = model.shortfall("short_mw", [model.problem.steps], self.cost_per_mwh)
        model.require("floor", model[OUTPUT_MW][1] + short_mw >= 30)

    def check(self, solution):
        short_mw = solution.shortfall("short_mw", [solution.problem.steps], self.cost_per_mwh)
        solution.at_least("floor", solution[OUTPUT_MW][:, 1] + short_mw, 30)


@pytest.mark.parametrize(("cost", "penalty", "extra"), [(4, 240, 240), (math.inf, 0, 600)])
def test_a_shortfall_is_a_penalty_and_an_endless_cost_makes_it_hard(cost, penalty, extra):
    case = small_case(units=[unit(), unit("B", cost_linear=20)])
    result = exactly(case, add=[SoftFloor(cost)])
    assert (result.cost["penalty"], result.objective) == close((penalty, 1300 + extra))
    plain, soft = (assemble(ucev.prepare(case, add=add)) for add in ([], [SoftFloor(4)]))
    assert len(soft.penalty_columns) == len(plain.penalty_columns) + 2


@pytest.mark.parametrize("has_a_check", [True, False])
def test_a_shortfall_is_named_in_the_summary_and_tallied_on_fresh_scenarios(has_a_check):
    @ucev.rule(requires=[OUTPUT_MW], name="soft-floor")
    def as_a_rule(model):
        short_mw = model.shortfall("short_mw", [model.problem.steps], 4, most_mw=50)
        model.require("floor", model[OUTPUT_MW][1] + short_mw >= 30)

    case = small_case(units=[unit(), unit("B", cost_linear=20)]).updated({"load.error": 0.01})
    rule = SoftFloor(4) if has_a_check else as_a_rule
    result = exactly(case.updated({"scenarios.samples": 2}), add=[rule], fresh=2)
    assert "soft-floor is missed by 60 MWh expected (short_mw)." in result.remarks
    assert result.fresh.shortfalls["short_mw"]["chance"] == 1


@pytest.mark.parametrize(
    ("axis", "owners"),
    [
        (ucev.Axis("pump", "ab", role="units"), 3),
        (ucev.Axis("pump", "ab"), 1),
        (ucev.Axis("unit", "ab"), 3),  # as plugins spelt it before there were roles
    ],
)
def test_an_axis_says_that_it_is_of_units(axis, owners):
    @ucev.rule()
    def pumps(model):
        model.variable("pumping", [axis], upper=1, integer=True, first_stage=True)

    program = assemble(ucev.prepare(small_case(), add=[pumps]))
    assert owners_in(program, extensive_form(program))[1].max() + 1 == owners


def test_only_a_rule_that_reads_flows_takes_a_large_grid_off_shift_factors():
    buses = [f"b{number}" for number in range(600)]
    lines = [
        {"from": one, "to": other, "reactance": 0.1, "limit_mw": 500}
        for one, other in zip(buses, [*buses[1:], buses[0]], strict=True)
    ]
    network = {"load_share": {"b300": 1}, "line": lines}
    case = small_case([50] * 24, [unit(bus="b0")], network=network)

    @ucev.rule(requires=[OUTPUT_MW])
    def reads_output(model):
        pass

    @ucev.rule(requires=[FLOW_MW])
    def reads_flows(model):
        pass

    def columns(*add):
        return {block.name for block in assemble(ucev.prepare(case, add=add)).column_blocks}

    assert columns(reads_output) == columns() != columns(reads_flows)


@pytest.mark.parametrize(
    "name",
    ["quick-units", "network-keys", "storage-keys", "renewable-costs", "fast-path-size"],
)
def test_the_name_of_some_keys_is_accepted_as_a_familys_is(name):
    assert optimum(small_case(plugins={"add": [name]})) == close(1300)
    assert "only names some keys" in exactly(small_case(), remove=[name]).warnings[0]


def test_newer_keys_give_way_to_a_plugin_that_has_one_of_them():
    @ucev.settings("fast_path")
    class Theirs:
        from_stays: str = ""

    class Older(ucev.Family):
        name, settings = "older", (Theirs,)

    problem = ucev.prepare(small_case(fast_path={"from_stays": "here"}), add=[Older()])
    assert problem.settings(Theirs).from_stays == "here" and optimum(problem) == close(1300)
