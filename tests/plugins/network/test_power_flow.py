import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucev
from tests.support import close, exactly, optimum, small_case, unit
from ucev.testing import cases

LINES = [{"from": a, "to": b, "reactance": 0.1} for a, b in ("AB", "BC", "AC")]
TRIANGLE = small_case(
    [150],
    [unit("cheap", bus="A", max_mw=200), unit("dear", bus="B", max_mw=200, cost_linear=50)],
    network={"load_share": {"C": 1}, "line": [*LINES[:2], LINES[2] | {"limit_mw": 80}]},
    penalty={},
)


@pytest.mark.parametrize("method", ["partition", "extensive"])
def test_a_congested_triangle(method):
    result = exactly(TRIANGLE, method=method)
    assert result.objective == close(3900)
    assert result.tables["dispatch"]["output_mw"].tolist() == close([90, 60])
    assert result.prices == {"A": close([10]), "B": close([50]), "C": close([90])}
    assert result.tables["flows"]["flow_mw"].tolist() == close([10, 70, 80])


def test_a_bus_key_alone_selects_nothing():
    assert "network" not in ucev.check(small_case(units=[unit(bus="A")]))["plugins"]
    assert optimum(TRIANGLE, remove=["network"]) == close(1500)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"thermal.unit.dear.bus": "D"}, r"\(dear\).*unknown bus 'D'"),
        ({"thermal.unit.dear.bus": None}, "bus is missing"),
        ({"network.load_share": {"c": 1}}, "unknown bus 'c'.*Did you mean 'C'"),
        ({"network.load_share": {"C": 0.5}}, "sums to 0.5"),
        ({"network.line.0.reactance": 0}, "Make it above 0"),
    ],
)
def test_a_wrong_network_is_named(changes, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(TRIANGLE.updated(changes))


@st.composite
def networked(draw, limits):
    case, buses = draw(cases(max_steps=3)), "wxyz"
    pairs = [
        "wx",
        "xy",
        "zy",
        *draw(st.lists(st.sampled_from(["wy", "zw", "xz", "xw"]), max_size=3)),
    ]
    numbers = st.fixed_dictionaries(
        {"reactance": st.sampled_from([0.1, 0.02, 3]), "limit_mw": limits}
    )
    lines = [{"from": a, "to": b} | draw(numbers) for a, b in pairs]
    changes = {"network": {"load_share": {"x": 0.25, "z": 0.75}, "line": lines}}
    for path, rows in (
        ("thermal.unit", case.data["thermal"]["unit"]),
        ("fleet", case.data.get("fleet", [])),
    ):
        changes |= {f"{path}.{row['name']}.bus": draw(st.sampled_from(buses)) for row in rows}
    return case, case.updated(changes), lines


@given(networked(st.just(float("inf"))))
def test_unlimited_lines_cost_what_no_network_does(drawn):
    assert optimum(drawn[1]) == close(optimum(drawn[0]))


@given(networked(st.sampled_from([10, 40, 500])))
def test_flows_obey_kirchhoffs_laws(drawn):
    _, case, lines = drawn
    problem, tables = ucev.prepare(case), exactly(case).tables
    at = {
        row.values["name"]: row.values["bus"]
        for p in ("thermal.unit", "fleet")
        for row in problem.raw_rows(p)
    }
    first = {
        name: table.query("scenario == 's1' and step == 0")
        for name, table in tables.items()
        if {"scenario", "step"} <= {*table}
    }
    net = {
        row.bus: row.unserved_mw - row.surplus_mw - row.load_mw
        for row in first["balance"].itertuples()
    }
    for row in first["dispatch"].itertuples():
        net[at[row.unit]] += row.output_mw
    for row in first["charging"].itertuples():
        net[at[row.fleet]] += row.discharge_mw - row.charge_mw
    incidence = np.array([[(x["from"] == bus) - (x["to"] == bus) for bus in net] for x in lines])
    flow = first["flows"]["flow_mw"].to_numpy()
    assert incidence.T @ flow == close(list(net.values()))
    drops = flow * [line["reactance"] for line in lines]
    assert incidence @ np.linalg.lstsq(incidence, drops)[0] == close(drops)
