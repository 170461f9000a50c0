"""A third party's rule for vehicles is solved as a built-in is: by rows, by prices or pooled."""

import numpy as np
import pytest

import ucev
from tests.support import close, exactly, optimum, small_case, stay, unit
from ucev.preparation.assembly import assemble
from ucev.testing import check_plugin
from ucev_plugins import (
    CHARGE_MW,
    DISCHARGE_ROOM_MW,
    FLEET_DISCHARGE_MW,
    PIECES,
    STORED_MWH,
    VehicleRule,
)

FAST = {"fast_path.from_stays": 0}
# A thousand cars could take 10 MW in each cheap step, and feed it in each dear one.
CHEAP_THEN_DEAR = small_case(
    [20, 20, 120, 120, 20, 20],
    [unit("base"), unit("peaker", cost_linear=50)],
    [stay()],
    mode="v2g",
)
WITHOUT_CARS = 10 * 280 + 50 * 40


class MyDepth(VehicleRule):
    name, contributes, requires = "my-depth", (DISCHARGE_ROOM_MW,), (PIECES,)

    def narrowing(self, problem, fleet):
        def narrow(limits):
            most_kwh = 0.05 * limits.battery_kwh * limits.hours * limits.discharge_efficiency
            return limits.narrowed(max_discharge_kw=most_kwh / limits.step_h)

        return narrow

    def check(self, solution):
        pieces = solution[PIECES]
        most_mwh = 0.05 * pieces.battery_mwh * pieces.stays.key("discharge_efficiency")
        solution.limit(
            DISCHARGE_ROOM_MW, "depth", most_mwh * pieces.hours / solution.problem.step_h
        )


@ucev.rule(requires=[FLEET_DISCHARGE_MW])
def my_wear(model):
    model.cost_per_hour("wear", 15 * model[FLEET_DISCHARGE_MW])


class Curfew(VehicleRule):
    name, requires = "curfew", (PIECES, CHARGE_MW)

    def narrowing(self, problem, fleet):
        return lambda limits: limits.narrowed(max_charge_kw=np.where(limits.step == 4, 0, np.inf))

    def check(self, solution):
        solution.at_most("curfew", solution[CHARGE_MW] * (solution[PIECES].stays.step == 4), 0)


class Floor(VehicleRule):
    name, requires = "floor", (PIECES, STORED_MWH)

    def narrowing(self, problem, fleet):
        return lambda limits: limits.narrowed(min_kwh=np.where(limits.step == 3, 45, 0))

    def check(self, solution):
        stays = solution[PIECES].stays
        least_mwh = 0.045 * stays.vehicles[..., None] * (stays.step == 3)
        solution.at_least("floor", solution[STORED_MWH], least_mwh)


@pytest.mark.parametrize("keys", [{}, FAST], ids=["rows", "prices"])
@pytest.mark.parametrize(
    ("rule", "saving"),
    [(MyDepth(), 5 * 40), (my_wear, 20 * 25), (Curfew(), 10 * 40), (Floor(), 5 * 40)],
    ids=["depth", "wear", "curfew", "floor"],
)
def test_it_has_its_known_effect(rule, saving, keys):
    problem = ucev.prepare(CHEAP_THEN_DEAR.updated(keys), add=[rule])
    assert bool(assemble(problem).outlined) == bool(keys)
    assert optimum(problem) == close(WITHOUT_CARS - saving)


def test_it_narrows_a_pool_too():
    pooled = optimum(CHEAP_THEN_DEAR, add=[MyDepth(), "pooled-battery"])
    assert pooled == close(WITHOUT_CARS - 5 * 40)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, FAST], ids=["rows", "prices"])
def test_it_passes_the_kit(keys):
    check_plugin(MyDepth(), {"mode": "v2g"} | keys, examples=4, skip=["rows_can_bind"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("theirs", "ours", "keys"),
    [
        (MyDepth(), "dod", {"fleet.*.max_depth_per_h": 0.05}),
        (my_wear, "battery-wear", {"fleet.*.wear_cost_per_mwh": 15}),
    ],
    ids=["depth", "wear"],
)
def test_it_agrees_with_the_built_in_on_every_vehicle_of_the_paper(theirs, ours, keys):
    case = ucev.load_case("paper").updated({"fleet.*.cohorts": "each", "scenarios.samples": 2})
    assert sum(fleet["vehicles"] for fleet in case.data["fleet"]) == 44_650
    one = ucev.solve(case, mode="v2g", add=[theirs], remove=["dod"])
    other = ucev.solve(case.updated(keys), mode="v2g", add=[ours])
    assert one.verified and one.status == "optimal" and one.run["allows_subproblems"]
    assert one.objective == pytest.approx(other.objective, rel=1e-4)


def test_a_narrowing_needs_a_check():
    with pytest.raises(ucev.PluginError, match="narrowing but no check"):
        type("Unchecked", (VehicleRule,), {"narrowing": Floor.narrowing})


def test_a_broken_narrowing_is_named():
    class Forgets(Floor):
        name = "forgets"

        def narrowing(self, problem, fleet):
            return lambda limits: None

    with pytest.raises(ucev.PluginError, match="narrowing of forgets"):
        exactly(CHEAP_THEN_DEAR, add=[Forgets()])
