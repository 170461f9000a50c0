import copy
import gzip
import json
import random

import pytest

import ucev
from tests.plugins.formats import ucjl_rows
from tests.support import CASES, IS_THOROUGH, SHARED, close, exactly, needs_shared, optimum

REAL = SHARED / "real" / "ucjl"


def generator(bus, mw, money):
    curve = {"Production cost curve (MW)": mw, "Production cost curve ($)": money}
    return {"Bus": bus, "Initial status (h)": 5, "Initial power (MW)": 50} | curve


FILE = {
    "Parameters": {"Version": "0.4", "Time horizon (min)": 60, "Time step (min)": 30},
    "Buses": {"a": {"Load (MW)": 0}, "b": {"Load (MW)": [80, 100]}},
    "Generators": {
        "cheap": generator("a", [0, [100, 50]], [0, [1000, 500]]),
        "dear": generator("b", [0, 100], [0, 3000]),
        "wind": {"Bus": "b", "Type": "Profiled", "Cost ($/MW)": 1, "Maximum power (MW)": 10},
    },
    "Transmission lines": {
        "l": {
            "Source bus": "a",
            "Target bus": "b",
            "Susceptance (S)": 5,
            "Normal flow limit (MW)": 60,
        }
    },
}
OPTIMUM = (10 + 600 + 300) + (10 + 500 + 1200)  # costs are per step, whatever its length


def written(folder, name="s1.json", **sections):
    (folder / name).write_text(json.dumps(FILE | sections))
    return folder / name


def test_plain_and_gzipped(tmp_path):
    (tmp_path / "s.json.gz").write_bytes(gzip.compress(json.dumps(FILE).encode()))
    assert optimum(written(tmp_path)) == optimum(tmp_path / "s.json.gz") == close(OPTIMUM)


def test_only_eligible_units_hold_reserve(tmp_path):
    reserves = {"r": {"Type": "spinning", "Amount (MW)": 70, "Shortfall penalty ($/MW)": 2}}
    generators = copy.deepcopy(FILE["Generators"])
    generators["dear"]["Reserve eligibility"] = ["r"]
    file = written(tmp_path, Reserves=reserves, Generators=generators)
    assert optimum(file) == close(OPTIMUM + 10 * 2)


def test_a_file_for_each_scenario_may_move_the_load(tmp_path):
    other = {"a": {"Load (MW)": 40}, "b": {"Load (MW)": 20}}
    weighted = FILE["Parameters"] | {"Scenario weight": 3}
    first, second = (
        written(tmp_path),
        written(tmp_path, "s2.json", Buses=other, Parameters=weighted),
    )
    expected = (OPTIMUM + 3 * optimum(second)) / 4
    assert optimum(tmp_path) == close(expected)
    listed = ucev.load_case(first).updated({"system.scenario_files": [str(second)]})
    exactly(listed).save(tmp_path / "out")
    assert ucev.verify(tmp_path / "out") == []


def test_what_is_not_modelled_is_refused_by_name(tmp_path):
    generators = copy.deepcopy(FILE["Generators"])
    generators["dear"] |= {"Maximum daily starts": 2, "Investment cost ($)": 0}
    case = ucev.load_case(written(tmp_path, Generators=generators, Interfaces={"i": {}}))
    with pytest.raises(
        ucev.InputError, match=r"Interfaces \(a section\)\s+Maximum daily starts \(dear\)"
    ):
        ucev.check(case)
    assert optimum(case.updated({"system.ignore": ["Interfaces", "Max*"]})) == close(OPTIMUM)


def test_a_fault_is_named(tmp_path):
    with pytest.raises(ucev.InputError, match="Buses, b: 'Load .MW.'.*each of 2 steps"):
        ucev.check(written(tmp_path, Buses=FILE["Buses"] | {"b": {"Load (MW)": [1]}}))


@needs_shared
def test_its_own_prices_and_bound():
    prices = exactly(REAL / "lmp_simple_test_3.json.gz").prices
    assert prices == {"A": close([50]), "B": close([70]), "C": close([100])}
    result = ucev.solve(REAL / "case118-2017-02-01.json.gz", gap=0.001, workers=1)
    assert result.objective == pytest.approx(5_766_284, rel=0.002) and result.bound <= 5_766_284


@pytest.mark.slow
def test_ramps_and_limits_at_starts_and_stops_follow_its_rules(tmp_path):
    for seed in range(100 if IS_THOROUGH else 25):
        file = ucjl_rows.random_file(random.Random(seed))
        (tmp_path / "random.json").write_text(json.dumps(file))
        ours = ucev.solve(tmp_path / "random.json", gap=0, workers=1).objective
        assert ours == pytest.approx(ucjl_rows.optimum_of(file)), seed


def test_from_version_5_the_shutdown_limit_bounds_reserve_too(tmp_path):
    text = (CASES / "faults" / "ucjl-shutdown-limit-reserve" / "system.json").read_text()
    (tmp_path / "s.json").write_text(text.replace('"0.4"', '"0.5"'))
    assert optimum(tmp_path / "s.json") == close(1_000 + 30 * 200)


def test_on_a_network_too_only_the_fixed_load_is_shed(tmp_path):
    sensitive = {"d": {"Bus": "a", "Revenue ($/MW)": 3000, "Demand (MW)": 900}}
    result = exactly(written(tmp_path, **{"Price-sensitive loads": sensitive}))
    # None is shed at a. At b, enough is shed to fill the line from there.
    assert result.tables["balance"]["unserved_mw"].tolist() == close([0, 0, 30, 50])


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (generator("b", [0, 50, 100], [0, 2000, 3000]), "cost curves (dear) are made convex"),
        ({"Startup delays (h)": [1, 2], "Startup costs ($)": [9, 5]}, "(dear) are made to rise"),
        ({"Startup delays (h)": [3, 5], "Startup costs ($)": [5, 9]}, "(dear) may start again"),
    ],
)
def test_the_solve_warns_of_repairs_and_differences(tmp_path, keys, warning):
    generators = FILE["Generators"] | {"dear": FILE["Generators"]["dear"] | keys}
    assert warning in exactly(written(tmp_path, Generators=generators)).warnings[0]


def test_several_reserves_are_products_with_their_own_units(tmp_path):
    reserves = {
        name: {"Type": "spinning", "Amount (MW)": mw, "Shortfall penalty ($/MW)": penalty}
        for name, mw, penalty in (("r1", 45, 3), ("r2", 80, 7))
    }
    generators = copy.deepcopy(FILE["Generators"])
    generators["cheap"]["Reserve eligibility"] = ["r1"]
    generators["dear"]["Reserve eligibility"] = ["r1", "r2"]
    result = exactly(written(tmp_path, Reserves=reserves, Generators=generators))
    assert result.table("reserve_products")["shortfall_mw"].tolist() == close([0, 45, 0, 20])
    assert result.objective == close(OPTIMUM + 3 * 45 + 7 * 20)
