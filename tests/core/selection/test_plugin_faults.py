"""A plugin's mistake is named, with its family and the remedy, and is never mis-solved."""

import json

import numpy as np
import pytest

import ucev
from tests.support import ROOT, close, exactly, optimum, small_case, stay, unit
from ucev_plugins import INJECTION_MW, ON, OUTPUT_MW

EXAMPLE = ROOT / "plugins" / "example" / "src" / "ucev_example" / "emission_cap.py"
TWO_DAYS = small_case(
    [50], [unit(), unit("B", cost_linear=30, cost_fixed=1)], [stay("a", 0.5), stay("b", 0.5)]
)


def family(build=None, check=None, name="mine", **declared):
    members = {"name": name, "requires": (ON, OUTPUT_MW)} | declared
    members["build"] = lambda _, model: build and build(model)
    members["check"] = lambda _, solution: check and check(solution)
    return type("Mine", (ucev.Family,), members)()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda m: 1 / 0, "raised ZeroDivisionError"),
        (lambda m: m[OUTPUT_MW] * m[ON], "product of two variables"),
        (lambda m: m[OUTPUT_MW] ** 2, "not linear"),
        (lambda m: m[OUTPUT_MW] + np.ones((3, 3)), r"\(2, 1\) and \(3, 3\) do not broadcast"),
        (lambda m: np.maximum(m[OUTPUT_MW], 0), "ufunc"),
        (lambda m: m.require("x", 0 <= m[OUTPUT_MW] <= 1), "cannot be chained"),
        (lambda m: m.require("x", True), "not a constraint"),
        (lambda m: m.require("x", m[OUTPUT_MW] <= np.nan), "NaN"),
        (lambda m: m.variable("on"), "thermal already has a recorded value named 'on'"),
        (lambda m: m.add(INJECTION_MW, 1), "List that in its contributes"),
        (lambda m: m.uncertain([1, 2, 3]), "start with the 2 scenarios"),
        (
            lambda m: m.variable("x", upper=m.uncertain([1, 2]), first_stage=True),
            "cannot be uncertain",
        ),
        (lambda m: m.record("x", m[OUTPUT_MW], first_stage=True), "differs by scenario"),
    ],
)
def test_a_mistake_in_build(build, message):
    with pytest.raises(ucev.PluginError, match=f"family 'mine', in build.*{message}"):
        ucev.solve(TWO_DAYS, add=[family(build)])


X, Y = ucev.Quantity("x"), ucev.Quantity("y")


@pytest.mark.parametrize(
    ("plugins", "message"),
    [
        ([family(requires=(X,))], "mine needs x. Install a plugin"),
        ([family(provides=(ucev.Quantity("start"),))], "two different quantities named 'start'"),
        ([family(provides=("balance",))], "replaced by mine, which must then provide it"),
        ([family(requires=ON)], "Make it a tuple"),
        ([family(name="ramping")], "both offer a family named 'ramping'"),
        ([family(conflicts=("reserve",))], "mine conflicts with reserve"),
        ([family(provides=(X,))], "never provided x"),
        (
            [type("NoCheck", (ucev.Family,), {"name": "a", "build": print})()],
            "a build but no check",
        ),
        (
            [
                family(name="a", requires=(X,), provides=(Y,)),
                family(name="b", requires=(Y,), provides=(X,)),
            ],
            "cycle: .*a needs x from b",
        ),
        (
            [
                family(
                    lambda m: m.add(INJECTION_MW, m[OUTPUT_MW]),
                    requires=(OUTPUT_MW,),
                    contributes=(INJECTION_MW,),
                )
            ],
            "injection_mw, which is bus by step",
        ),
    ],
)
def test_a_mistake_in_declarations(plugins, message):
    with pytest.raises(ucev.PluginError, match=message):
        ucev.solve(TWO_DAYS, add=plugins)


def test_a_first_stage_row_with_uncertain_data_holds_in_every_scenario():
    rule = family(lambda m: m.require("spare", m[ON][1] >= m.uncertain([0, 1])))
    for method in ("partition", "extensive"):
        assert exactly(TWO_DAYS, add=[rule], method=method).commitment["B"] == [1]


def test_uncertain_coefficients_go_to_the_extensive_form():
    fee = np.array([0, 100])
    rule = family(
        lambda m: m.cost("fee", m.uncertain(fee) * m[OUTPUT_MW][0]),
        lambda s: s.cost("fee", fee * s[OUTPUT_MW][:, 0, 0]),
    )
    assert optimum(TWO_DAYS, add=[rule]) == close(0.5 * 500 + 0.5 * 1500 + 1)
    with pytest.raises(ucev.PluginError, match="proves no bound"):
        ucev.solve(TWO_DAYS, add=[rule], method="partition")


@pytest.mark.parametrize("method", ["partition", "extensive"])
def test_second_stage_integers_are_honoured(method):
    def build(model):
        blocks = model.variable("blocks", integer=True, upper=9)
        model.require("in_blocks", model[OUTPUT_MW][0, 0] == 20 * blocks)

    assert optimum(TWO_DAYS, add=[family(build)], method=method) == close(400 + 300 + 1)


def test_a_bound_that_a_schedule_disproves_is_withdrawn():
    wrong = family(lambda m: m.tighten("wrong", m[OUTPUT_MW][0] <= 10))
    result = ucev.solve(TWO_DAYS, add=[wrong])
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert "claims a bound" in result.warnings[0]


def test_an_unbounded_cost_is_an_error():
    with pytest.raises(ucev.SolverError, match="without end"):
        ucev.solve(TWO_DAYS, add=[family(lambda m: m.cost("gift", -m.variable("x")))])


def test_a_built_in_is_replaced_by_what_provides_the_same():
    case = small_case(units=[unit(initial_mw=0, ramp_up_mw_per_h=1)])
    result = exactly(case, add=[family(provides=("ramping",))])
    assert result.objective == close(1300)
    assert "ramping" not in result.plugins and result.warnings == ("mine replaces ramping.",)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import absent_module", "No module named 'absent_module'"),
        ("raise SystemExit(3)", "SystemExit"),
        ("import ucev\n@ucev.hookimpl\ndef ucev_familes(): pass", "Did you mean 'ucev_families'"),
        ("def ucev_families(): pass", "put @ucev.hookimpl above"),
        ("import ucev\n@ucev.hookimpl\ndef ucev_modes(): return [3]", "Return ucev.Mode objects"),
    ],
)
def test_a_broken_plugin_stops_only_the_runs_that_use_it(cli, install, tmp_path, source, message):
    (tmp_path / "rule.py").write_text(source)
    by_path = cli("check", "starter", "--with", "rule.py")
    assert by_path.exit_code == 2 and "rule.py" in by_path.stderr and message in by_path.stderr
    install(source)
    assert cli("check", "starter").exit_code == 0
    assert message in cli("check", "starter", "--with", "mine").stderr.partition("error:")[2]
    assert message in cli("plugins").stdout


@pytest.mark.slow
def test_a_stored_result_needs_its_plugin_file_named_again(cli):
    options = ("--set", "emissions.price_per_t=5", "--set", "thermal.unit.*.co2_t_per_mwh=1")
    assert (
        cli(
            "solve",
            "starter",
            "--gap",
            0.1,
            "--fresh",
            0,
            "--with",
            EXAMPLE,
            *options,
            "--out",
            "r",
        ).exit_code
        == 0
    )
    assert "'emission-cap', which is not installed" in cli("verify", "r").stderr
    assert cli("verify", "r", "--with", EXAMPLE).exit_code == 0


def test_plugins_says_what_is_selected_and_why(cli):
    run = cli("plugins", "starter", "--without", "ramping", "--json")
    families = {e["name"]: e for e in json.loads(run.stdout)["plugins"] if e["kind"] == "family"}
    assert (families["balance"]["variables"], families["balance"]["rows"]) == (48, 24)
    assert families["coordinated"]["why"] == "part of the mode coordinated"
    assert (families["ramping"]["selected"], families["v2g"]["selected"]) == (False, False)
    assert "penalty.unserved" in families["balance"]["settings"]


def test_a_new_plugin_changes_a_solve_with_no_edit(cli, install, tmp_path):
    assert cli("new-plugin", "my-rule").exit_code == 0
    install((tmp_path / "my-rule" / "src" / "ucev_my_rule" / "__init__.py").read_text())
    assert exactly(tmp_path / "my-rule").cost["levy"] == close(1100)
    for name in ("my-rule", "ramping", "load", "2x", "a b"):
        assert cli("new-plugin", name).exit_code == 2
