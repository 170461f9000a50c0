"""The family `unit-outages`: its listed and sampled scenarios, and what it adds to a result."""

import attrs
import numpy as np
import pytest

import ucev
from tests.support import close, exactly, optimum, small_case, stay, unit

FINE = {"scenario": "fine", "probability": 0.9}
FAILS = {"scenario": "fails", "probability": 0.1, "unit": "A"}


def two_units(scenarios, **keys_of_a):
    units = [unit(min_mw=10, **keys_of_a), unit("B", min_mw=10, max_mw=50, cost_linear=50)]
    units[1]["cost_fixed"] = 100
    return small_case([60, 120, 70], units, penalty={"unserved": 1000}, scenarios=scenarios)


def listed(*rows):
    return two_units({"outage": list(rows)})


def samples_out(case, name="A"):
    return ucev.prepare(case).samples().data[f"unit-outages/{name}"]


@pytest.mark.parametrize("solver", ["cbc", "highs"])
@pytest.mark.parametrize("method", ["partition", "extensive"])
def test_known_answer(method, solver):
    sampled = two_units({"samples": 200, "keep": 2}, forced_outage_rate=0.1)
    for case in (listed(FINE, FAILS), sampled):  # a Latin hypercube gives the share exactly
        assert optimum(case, method=method, solver=solver) == close(14_740)


def test_a_stored_result_verifies_and_tells_of_its_outages(tmp_path):
    exactly(listed(FINE, FAILS | {"from_h": 1})).save(tmp_path / "run")
    result = ucev.load_result(tmp_path / "run")
    assert ucev.verify(result) == []
    rows = result.tables["outages"].to_numpy().tolist()
    assert rows == [["fails", "A", 1, 100, 1], ["fails", "A", 2, 100, 1]]
    assert any("out in 1 of 2 scenarios, with probability 0.1" in line for line in result.remarks)


def test_a_result_without_any_outage_is_stored(tmp_path):
    exactly(listed(FINE | {"probability": 1})).save(tmp_path / "run")
    assert ucev.load_result(tmp_path / "run").tables["outages"].empty


def test_evaluate_draws_fresh_outages():
    result = exactly(two_units({"samples": 20, "keep": 2}, forced_outage_rate=0.1))
    found = ucev.evaluate(result, samples=400, workers=1)
    assert set(found.costs.round()) == {4400, 107_800}
    assert found.shortfalls["unserved"]["chance"] == pytest.approx(0.1, abs=0.045)


@pytest.mark.parametrize("minutes", [15, 60, 240])
def test_the_chain_has_the_same_law_at_any_step_length(minutes):
    steps = 24 * 60 // minutes
    keys = {"time": {"step_minutes": minutes}, "scenarios": {"samples": 6000}}
    out = samples_out(small_case([50] * steps, [unit(forced_outage_rate=0.2, repair_h=5)], **keys))
    assert out.mean(axis=0) == pytest.approx([0.2] * steps, abs=0.025)
    lag = 4 * 60 // minutes
    still_out = (out[:, lag:] * out[:, :-lag]).sum() / out[:, :-lag].sum()
    repairs_per_h, failures_per_h = 1 / 5, 1 / 20
    expected = 0.2 + 0.8 * np.exp(-4 * (repairs_per_h + failures_per_h))
    assert still_out == pytest.approx(expected, abs=0.02)


def test_the_mean_repair_time_is_repair_h():
    keys = {"time": {"step_minutes": 15}, "scenarios": {"samples": 4000}}
    out = samples_out(small_case([50] * 96, [unit(forced_outage_rate=0.2, repair_h=8)], **keys))
    repairs = (np.diff(out) < 0).sum()
    assert out[:, :-1].sum() * 0.25 / repairs == pytest.approx(8, rel=0.08)


@pytest.mark.parametrize("repair", [{}, {"repair_h": 0}, {"repair_h": 3}])
def test_a_rate_of_one_is_always_out(repair):
    assert samples_out(small_case(units=[unit(forced_outage_rate=1, **repair)])).all()


def test_draws_go_by_name_and_are_labelled():
    units = [unit("B", forced_outage_rate=0.3, repair_h=2), unit(forced_outage_rate=0.5), unit("C")]
    one, other = small_case(units=units), small_case(units=units[::-1])
    assert (samples_out(one, "B") == samples_out(other, "B")).all()
    problem = ucev.prepare(one)
    (family,) = [family for family in problem.families if family.name == "unit-outages"]
    labels = family.uncertainty.dimension_labels(problem)
    assert [(label.name, label.step) for label in labels] == [("A", 0), ("B", 0), ("B", 1)]


def test_a_rate_of_zero_changes_no_other_draw():
    case = small_case().updated({"load.error": 0.1})
    with_key = case.updated({"thermal.unit.A.forced_outage_rate": 0})
    assert optimum(with_key) == close(optimum(case))


@pytest.mark.parametrize(
    ("hours", "out"),
    [
        ({"to_h": 1}, [1, 0, 0]),
        ({"from_h": 0.9, "to_h": 1.1}, [1, 1, 0]),
        ({"from_h": 2, "to_h": 50}, [0, 0, 1]),
    ],
)
def test_a_step_that_is_out_in_part_is_out(hours, out):
    assert samples_out(listed(FINE, FAILS | hours)).tolist() == [[0, 0, 0], out]


def test_keys_and_rows_come_from_files(tmp_path):
    outages, units = tmp_path / "outages.csv", tmp_path / "units.csv"
    outages.write_text("scenario,probability,unit,from_h,to_h\nfine,0.9,,,\nfails,0.1,A,,\n")
    assert optimum(two_units({"outage": {"file": outages}})) == close(14_740)
    units.write_text(
        "name,min_mw,max_mw,initial_h,Forced outage rate,Repair (h)\nA,0,9,1,0.25,\nB,0,9,1,,4\n"
    )
    assert samples_out(small_case(thermal={"file": units})).mean() == close(0.25)


def test_listed_outages_join_listed_stays_by_name():
    stays = [stay("fails", 0.1), stay("fine", 0.9)]
    case = small_case(stays=stays).updated({"scenarios.outage": [FINE, FAILS]})
    assert samples_out(case).tolist() == [[1, 1], [0, 0]]
    with pytest.raises(ucev.InputError, match="List the same scenarios"):
        ucev.prepare(case.updated({"scenarios.outage": [FAILS | {"probability": 1}]}))


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (listed(FINE, FAILS | {"unit": "a"}), "row 2.*unknown unit 'a'"),
        (listed(FINE | {"to_h": 2}, FAILS), "row 1.*hours but no unit"),
        (listed(FINE, FAILS | {"from_h": 3}), "horizon ends at 3 h"),
        (listed(FINE, FAILS | {"from_h": 2, "to_h": 1}), "not after from_h"),
        (listed(FAILS), "sums to 0.1"),
        (two_units({"outage": [FINE, FAILS]}, forced_outage_rate=0.1), "Keep one of the two"),
        (two_units({}, forced_outage_rate=2), "forced_outage_rate"),
    ],
)
def test_bad_input_is_refused(case, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.prepare(case)


def test_scenarios_from_python_may_derate_and_are_checked():
    problem = ucev.prepare(small_case([80, 80]), add=["unit-outages"])
    half = ucev.Scenarios(("half",), np.ones(1), {"unit-outages/A": np.array([[0, 0.5]])})
    assert optimum(problem.with_scenarios(half)) == close(130 * 10 + 30 * 100)
    for data, message in (([[0, 50]], "share of the unit"), ([[0, 0, 0]], "scenarios by steps")):
        with pytest.raises(ucev.InputError, match=message):
            problem.with_scenarios(attrs.evolve(half, data={"unit-outages/A": np.array(data)}))


def third_party(name, path, key):
    """A family that charges the sum of its key, and has a table called `outages`."""
    keys = ucev.rows(path)(type("Keys", (), {"__annotations__": {key: float}, key: 0.0}))

    class Theirs(ucev.Family):
        settings = (keys,)

        def build(self, model):
            model.cost("theirs", model.problem.column(keys, key))

        def check(self, solution):
            solution.cost("theirs", solution.problem.column(keys, key)[None])

        def tables(self, solution):
            return {"outages": solution.frame([solution.problem.steps], theirs=1)}

    Theirs.name = name
    return Theirs()


@pytest.mark.parametrize("name", ["outages", "chance", "unit-outages"])
@pytest.mark.parametrize("key", ["outage_rate", "forced_outage_rate", "repair_h", "unit"])
def test_a_third_partys_names_and_keys_win(name, key):
    if key == "unit":
        path, case = "scenarios.outage", small_case(scenarios={"outage": [{key: 7}]})
    else:
        path, case = "thermal.unit", small_case(units=[unit(**{key: 7})])
    result = exactly(case, add=[third_party(name, path, key)])
    assert result.objective == close(1307)
    assert ("unit-outages" in result.plugins) == (name == "unit-outages")
    assert "theirs" in result.tables["outages"]


def test_rates_work_beside_a_third_partys_rows_and_repair_time():
    case = small_case(
        units=[unit(forced_outage_rate=0.5, repair_h=7)],
        scenarios={"outage": [{"unit": 1}], "samples": 10},
    )
    theirs = [
        third_party("outages", "scenarios.outage", "unit"),
        third_party("repairs", "thermal.unit", "repair_h"),
    ]
    out = ucev.prepare(case, add=theirs).samples().data["unit-outages/A"]
    assert sorted(out.tolist()) == [[0, 0]] * 5 + [[1, 1]] * 5


def test_the_study_of_cohorts_draws_the_same_outages_for_each():
    cars = {"name": "cars", "type": "private", "vehicles": 100}
    keys = {"fleet": [cars], "scenarios": {"samples": 4}}
    case = small_case([50] * 24, [unit(forced_outage_rate=0.25, repair_h=3)], **keys)
    costs = ucev.study("randomness", case, workers=1, fresh=0)["costs"].objective
    assert len(costs) > 2 and costs.max() < 1.01 * costs.min()


def test_a_file_with_a_header_near_the_new_keys_still_opens(tmp_path):
    units = tmp_path / "units.csv"
    units.write_text("name,min_mw,max_mw,initial_h,forced_outage_rates\nA,0,100,1,0.25\n")
    checked = ucev.check(small_case(thermal={"file": units}))
    assert "unit-outages" not in checked["plugins"]
    assert "forced_outage_rates" in checked["warnings"][0]


def test_a_key_that_gave_way_gets_a_warning():
    case = small_case(units=[unit(forced_outage_rate=0.5, repair_h=7)])
    checked = ucev.check(case, add=[third_party("repairs", "thermal.unit", "repair_h")])
    assert "unit-outages takes the defaults for repair_h" in checked["warnings"][0]
