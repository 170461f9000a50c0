"""The kit catches plugins that are broken on purpose."""

import tomllib

import numpy as np
import pytest
from hypothesis import strategies as st

import ucev
from tests.support import IS_THOROUGH
from ucev.testing import check_plugin, plugin_checks, subject
from ucev_plugins import ON, OUTPUT_MW, START, UNITS

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def little_shrinking(monkeypatch):
    """These tests need a failing case, and not the smallest."""
    monkeypatch.setattr(subject, "_SHRINKING_S", 1)


@ucev.settings("budget")
class Budget:
    mwh: float = 1e9


SETTINGS = {"budget.mwh": st.sampled_from([40, 100])}


class Energy(ucev.Family):
    name = "energy"
    settings = (Budget,)
    requires = (OUTPUT_MW, UNITS)

    def row(self, used_mwh, limit_mwh, step_h):
        return used_mwh <= limit_mwh

    def build(self, model):
        step_h, limit_mwh = model.problem.step_h, model.problem.settings(Budget).mwh
        model.require("budget", self.row(model[OUTPUT_MW].sum() * step_h, limit_mwh, step_h))

    def check(self, solution):
        used_mwh = solution[OUTPUT_MW].sum(axis=(1, 2)) * solution.problem.step_h
        solution.at_most("budget", used_mwh, solution.problem.settings(Budget).mwh)


class FlippedSign(Energy):
    def row(self, used_mwh, limit_mwh, step_h):
        return used_mwh >= limit_mwh


class ForgottenStepLength(Energy):
    def row(self, used_mwh, limit_mwh, step_h):
        return used_mwh / step_h <= limit_mwh


class OverTight(Energy):
    def row(self, used_mwh, limit_mwh, step_h):
        return used_mwh <= 0.99 * limit_mwh


class OverLoose(Energy):
    def row(self, used_mwh, limit_mwh, step_h):
        return used_mwh <= 1.01 * limit_mwh


class AlwaysPasses(Energy):
    def check(self, solution):
        pass


class InvalidTightening(Energy):
    def build(self, model):
        super().build(model)
        model.tighten("half", model[OUTPUT_MW] <= 0.9 * model[UNITS].max_mw)


class CostWithoutStepLength(Energy):
    def build(self, model):
        super().build(model)
        model.cost("fee", 3 * model[OUTPUT_MW])

    def check(self, solution):
        super().check(solution)
        solution.cost_per_hour("fee", 3 * solution[OUTPUT_MW])


class ThreeSteps(ucev.Family):
    """Once started, on for three steps."""

    name = "three-steps"
    requires = (ON, START)

    def __init__(self, window):
        self.window = window

    def build(self, model):
        model.require("run", model[START].trailing_sum(self.window) <= model[ON])

    def check(self, solution):
        for lag in (1, 2):
            solution.at_most("run", solution[START][..., :-lag], solution[ON][..., lag:])


class FirstUnitPays(ucev.Family):
    name = "first-unit-pays"
    requires = (OUTPUT_MW,)

    def build(self, model):
        model.cost("fee", 5 * model[OUTPUT_MW][0])

    def check(self, solution):
        solution.cost("fee", 5 * solution[OUTPUT_MW][:, 0])


class FeeForEachScenario(ucev.Family):
    name = "fee"

    def build(self, model):
        model.cost("fee", len(model.problem.scenarios))

    def check(self, solution):
        solution.cost("fee", len(solution.problem.scenarios))


def assert_its_case_can_be_run(failure, plugin):
    printed = tomllib.loads(str(failure.value).split("as a case file:")[1])
    assert ucev.check(ucev.Case(printed), add=[plugin])["units"] >= 1


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (FlippedSign(), "fails verification"),
        (ForgottenStepLength(), "fails verification|rows cut off"),
        (OverTight(), "rows cut off"),
        (OverLoose(), "fails verification|rows allow"),
        (AlwaysPasses(), "rows cut off"),
        (InvalidTightening(), "rows cut off|claims a bound"),
        (CostWithoutStepLength(), "checks' total"),
        (ThreeSteps(2), "fails verification|rows allow"),
        (ThreeSteps(4), "rows cut off"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_broken_family_is_caught_and_its_case_printed(plugin, message):
    with pytest.raises(AssertionError, match=message) as failure:
        check_plugin(plugin, SETTINGS if isinstance(plugin, Energy) else None)
    assert_its_case_can_be_run(failure, plugin)


@pytest.mark.parametrize(
    ("plugin", "name"),
    [(FirstUnitPays(), "renaming_and_reordering"), (FeeForEachScenario(), "splitting_a_scenario")],
)
def test_a_family_that_depends_on_how_a_case_is_written_is_caught(plugin, name):
    (check,) = (check for check in plugin_checks(plugin) if check.name.endswith(name))
    with pytest.raises(AssertionError, match=f"(?s){name}: .* moves the optimum") as failure:
        check()
    assert_its_case_can_be_run(failure, plugin)


def test_the_sound_versions_pass():
    examples = 20 if IS_THOROUGH else 5
    check_plugin(Energy(), SETTINGS, examples=examples)
    check_plugin(ThreeSteps(3), examples=examples)


def test_settings_that_never_bind_are_pointed_out():
    with pytest.raises(AssertionError, match="could bind in no case"):
        plugin_checks(Energy(), examples=3)[1]()


def test_settings_that_are_always_refused_are_pointed_out():
    with pytest.raises(AssertionError, match="Did you mean 'mwh'"):
        check_plugin(Energy(), {"budget.mw": 1}, examples=3)


def scaled(points, probabilities, keep):
    probabilities *= 2
    return np.arange(keep)


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (ucev.Sampler("s", lambda n, d, _: np.random.default_rng().random((n, d))), "seeding"),
        (ucev.Sampler("s", lambda n, d, rng: rng.random((d, n))), "shape"),
        (ucev.Sampler("s", lambda n, d, rng: rng.random((n, d)) ** 1.3), "not uniform"),
        (ucev.Sampler("s", lambda n, d, rng: np.tile(rng.random((n, 1)), d)), "not independent"),
        (ucev.Reducer("r", lambda points, _, keep: points[:keep]), "distinct indices"),
        (ucev.Reducer("r", lambda points, _, keep: np.arange(len(points))), "it keeps"),
        (ucev.Reducer("r", lambda points, _, keep: np.arange(max(keep - 1, 1))), "keep all"),
        (ucev.Reducer("r", scaled), "probabilities"),
        (ucev.VehicleType("cart", {"vehicles": 5}), "battery_kwh is missing"),
    ],
)
def test_other_broken_components_are_caught(plugin, message):
    with pytest.raises(AssertionError, match=message):
        check_plugin(plugin)
