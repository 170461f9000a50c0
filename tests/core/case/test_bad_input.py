"""Each mistake gets one message that names the file, the place and the remedy."""

import pytest
import tomli_w

from tests.support import fleet, small_case, stay, unit

NAN = float("nan")


def with_unit(**keys):
    return small_case(units=[unit(), unit("B", **keys)])


MISTAKES = {
    "min above max": (
        with_unit(min_mw=200),
        "row 2 (B): min_mw (200) is above max_mw (100). Lower",
    ),
    "start limit": (with_unit(min_mw=20, startup_mw=5), "(B): startup_mw (5) is below min_mw"),
    "NaN": (with_unit(cost_linear=NAN), "(B): cost_linear is nan. Write a finite number"),
    "NaN in the load": (small_case([1, NAN]), "[load]: mw[1] is nan"),
    "NaN among floats": (small_case([1.0, NAN, 2.0]), "[load]: mw[1] is nan"),
    "too large among floats": (small_case([1.0, 1e13, 2.0]), "[load]: mw[1] is 1e+13, too large"),
    "too small among floats": (small_case([1.0, -1.0, -2.0]), "[load]: mw[1] is -1. Make it at"),
    "text": (with_unit(max_mw="big"), "max_mw is 'big'. Write a number"),
    "true as a number": (with_unit(max_mw=True), "max_mw is True. Write a number"),
    "same name": (small_case(units=[unit(), unit()]), "the name 'A' is already used"),
    "concave": (with_unit(cost_quadratic=-1), "not convex. Make it 0 or more"),
    "concave curve": (
        with_unit(cost_linear=0, cost_curve=[[0, 0], [50, 900], [100, 1000]]),
        "its slope falls at 50 MW",
    ),
    "cheap cold start": (with_unit(hot_start_cost=5, cold_start_cost=1), "below hot_start_cost"),
    "never on nor off": (with_unit(initial_h=0), "initial_h is 0. Give the hours"),
    "output when off": (with_unit(initial_h=-1, initial_mw=5), "initial_h says off"),
    "misspelt key": (
        with_unit(min_uptime_h=1),
        "unknown key 'min_uptime_h'. Did you mean 'min_up_h'",
    ),
    "misspelt table": (small_case(reserves={"up": 1}), "Did you mean 'reserve'"),
    "value for a table": (small_case(reserve=0.1), "Put its keys under [reserve]"),
    "plugin": (small_case(plugins={"add": ["rampin"]}), "plugin 'rampin'. Did you mean 'ramping'"),
    "plugin by path": (small_case(plugins={"add": ["rule.py"]}), "unknown plugin 'rule.py'"),
    "mode": (small_case(mode="v2h"), "unknown mode 'v2h'. Did you mean 'v2g'"),
    "format": (small_case(format=2), "format is 2"),
    "no load": (small_case([]), "there is no load"),
    "no units": (small_case(thermal={}), "there are no units"),
    "probabilities": (small_case(stays=[stay("a", 0.5), stay("b", 0.4)]), "sums to 0.9"),
    "two probabilities": (small_case(stays=[stay("a", 0.5), stay("a", 1)]), "on an earlier row"),
    "fleet": (small_case(stays=[stay(fleet="car")]), "unknown fleet 'car'. Did you mean 'cars'"),
    "late stay": (small_case(stays=[stay(departure_h=3)]), "past the horizon of 2 h"),
    "type": (small_case(fleet=[fleet(type="buss")]), "Did you mean 'bus'"),
    "soc": (small_case(fleet=[fleet(soc_max=0.5)]), "Keep soc_min <= soc_target <= soc_max"),
    "law": (small_case(fleet=[fleet(distance_km={"gauss": [1, 2]})]), "unknown law 'gauss'"),
    "part of a day": (small_case(fleet=[fleet()]), "sampled fleets need whole days"),
    "too many samples": (
        small_case([50] * 24, fleet=[fleet()], scenarios={"samples": 10**12}),
        "past the limit of 1,000,000",
    ),
}


@pytest.mark.parametrize(("case", "message"), MISTAKES.values(), ids=MISTAKES)
@pytest.mark.parametrize("command", ["solve", "check"])
def test_a_mistake_is_named(cli, tmp_path, command, case, message):
    (tmp_path / "my.toml").write_text(tomli_w.dumps({"format": 1} | case.data))
    run = cli(command, "my.toml")
    assert run.exit_code == 2
    assert run.stderr.startswith("error: my.toml") and run.stderr.count("\n") == 1
    assert message in run.stderr


def test_a_mistake_in_a_table_file_names_its_line(cli, tmp_path):
    cli("init", ".")
    units = tmp_path / "units.csv"
    units.write_text(units.read_text().replace("Turbine 1,15,", "Turbine 1,150,"))
    assert "units.csv, line 4 (Turbine 1): min_mw (150) is above" in cli("check", ".").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["papr"], "Did you mean 'paper'"),
        (["starter", "--gap", "5"], "0.005 is 0.5 %"),
        (["starter", "--gap", "nan"], "gap is nan"),
        (["starter", "--time-limit", "0"], "above 0"),
        (["starter", "--method", "benders"], "unknown method 'benders'"),
        (["starter", "--solver", "gurobi"], "unknown solver"),
        (["starter", "--set", "reserve.up"], "write KEY=VALUE"),
        (["starter", "--set", "fleet.commuter.vehicles=1"], "Did you mean 'commuters'"),
        (["starter", "--with", "absent.py"], "no such plugin file"),
        (["starter", "--mode", "v2g", "--without", "coordinated"], "v2g needs coordinated"),
    ],
)
def test_a_wrong_argument_is_named(cli, arguments, message):
    run = cli("solve", *arguments)
    assert run.exit_code == 2
    assert message in run.stderr
