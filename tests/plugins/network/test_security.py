"""N-1 security, and the two ways to write the flows."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucev
from tests.support import close, exactly, optimum, small_case, unit
from ucev.contract.solution import Solution, checked
from ucev.result.reopening import values_of
from ucev_plugins import FLOW_MW

PAIR = small_case(
    [150],
    [unit("cheap", bus="A", max_mw=200), unit("dear", bus="B", max_mw=200, cost_linear=50)],
    network={
        "load_share": {"B": 1},
        "line": [
            {"name": "north", "from": "A", "to": "B", "reactance": 1, "limit_mw": 100},
            {"name": "south", "from": "A", "to": "B", "reactance": 1, "limit_mw": 80},
            {"name": "spur", "from": "B", "to": "C", "reactance": 1},
        ],
        "bus": [
            {"name": name, "longitude": x, "latitude": 50 + x % 2} for x, name in enumerate("ABC")
        ],
    },
    penalty={},
)
BOTH = pytest.mark.parametrize("formulation", ["loops", "shift-factors"])


@BOTH
def test_prices_include_security_and_the_outage_is_named(formulation):
    case = PAIR.updated({"network.formulation": formulation})
    assert optimum(case) == close(1500)
    result = exactly(case, add=["n-1"])
    assert result.objective == close(80 * 10 + 70 * 50)
    assert result.prices == {"A": close([10]), "B": close([50]), "C": close([50])}
    assert result.tables["congestion"].values.tolist() == [["south", "north", 1, 40, 3200]]
    assert "south without north (3,200)" in result.remarks[-1]


def test_the_report_has_a_map_and_the_result_verifies(tmp_path):
    exactly(PAIR.updated({"n-1": {}, "network.formulation": "shift-factors"})).save(tmp_path)
    assert {"map", "congestion"} <= set(ucev.load_result(tmp_path).figures)
    assert ucev.verify(tmp_path) == []


def test_emergency_limits_listed_outages_and_soft_limits():
    secure = PAIR.updated({"n-1": {}})
    assert optimum(secure.updated({"network.line.south.emergency_mw": 90})) == close(3900)
    assert optimum(secure.updated({"n-1.outages": ["south"]})) == close(3500)
    soft = exactly(secure.updated({"network.line.south.overload_cost_per_mwh": 5}))
    assert soft.objective == close(3500 + 20 * 5) and soft.cost["penalty"] == close(100)


def test_the_check_finds_an_insecure_schedule_with_no_outage_factors():
    problem = ucev.prepare(PAIR, add=["n-1"])
    solution = Solution(problem, values_of(exactly(PAIR)), {})
    found = {(one.rule, one.where["line"]): one.amount for one in checked(solution).violations}
    assert found == {
        ("emergency_mw without the line north", "south"): close(70),
        ("emergency_mw without the line south", "north"): close(50),
    }


@pytest.mark.parametrize(
    ("outages", "message"), [(["spur"], "would split"), (["nort"], "Did you mean 'north'")]
)
def test_a_wrong_outage_is_named(outages, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(PAIR.updated({"n-1.outages": outages}))


def test_a_pattern_lists_the_outages_that_split_nothing():
    assert optimum(PAIR.updated({"n-1.outages": ["s*"]})) == close(3500)  # south, and not spur


@BOTH
def test_a_case_with_no_secure_schedule_names_the_line_and_the_outage(formulation):
    changes = {"thermal.unit.dear.max_mw": 60, "penalty.unserved": np.inf}
    case = PAIR.updated(changes | {"network.formulation": formulation})
    result = ucev.solve(case, add=["n-1"], workers=1)
    assert result.status == "infeasible"
    (violation,) = result.violations
    assert (violation.family, violation.amount) == ("n-1", close(10))
    assert violation.where["line"] == "south without north, step 0"


def test_a_plugin_reads_the_flows():
    @ucev.rule(requires=[FLOW_MW])
    def corridor(model):
        model.require("corridor", model[FLOW_MW][:2].sum(axis=0) <= 100)

    assert optimum(PAIR, add=[corridor]) == close(3500)
    with pytest.raises(ucev.InputError, match="corridor reads the flows"):
        optimum(PAIR.updated({"network.formulation": "shift-factors"}), add=[corridor])


def random_grid(seed):
    """Five buses, some in an island, with phase shifters, soft limits and an uncertain load."""
    draw, buses = random.Random(seed), "abcde"
    pairs = ["ab", "bc", "de", *(draw.sample(buses, 2) for _ in range(draw.randint(1, 4)))]
    lines = [
        {"from": start, "to": end, "reactance": draw.choice([0.1, 0.3, 0.7])}
        | {"limit_mw": [draw.choice([25, 60, np.inf]) for _ in range(2)]}
        | draw.choice([{}, {"emergency_mw": 40}, {"overload_cost_per_mwh": 15}])
        | draw.choice([{}, {}, {"phase_shift_deg": 2}, {"max_angle_deg": 5}])
        for start, end in pairs
    ]
    units = [
        unit(f"G{n}", bus=draw.choice(buses), min_mw=draw.choice([0, 20]), cost_linear=10 + 9 * n)
        for n in range(3)
    ]
    shares = dict(zip(draw.sample(buses, 2), (0.3, 0.7), strict=True))
    network = {"load_share": shares, "line": lines, "bus": [{"name": bus} for bus in buses]}
    case = small_case([90, 140], units, network=network, scenarios={"samples": 3})
    return case.updated({"load.error": draw.choice([0, 0.2]), "n-1": {}})


@given(st.integers(0, 10**6))
def test_lazy_rows_equal_all_rows_written_out(seed):
    case = random_grid(seed)
    written_out = exactly(case.updated({"n-1.lazy": False}), method="extensive")
    for formulation in ("loops", "shift-factors"):
        assert optimum(case.updated({"network.formulation": formulation})) == close(
            written_out.objective
        )
