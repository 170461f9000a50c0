"""Vehicles of one case follow different modes, which may be a third party's."""

import numpy as np
import pytest

import ucev
from tests.plugins.vehicles.rules.test_third_party_rules import Floor
from tests.plugins.vehicles.test_carried_charge import CARRIED, ROUTES
from tests.support import close, exactly, fleet, optimum, small_case, stay, unit
from ucev_plugins import CHARGE_MW, PIECES, SCHEDULED_CHARGE_MW, STORED_MWH

# On arrival the cars' 10 MWh cost 50 each, and an hour later 10.
DEAR_THEN_CHEAP = small_case(
    [100, 20, 20, 100], [unit("base"), unit("peaker", cost_linear=50)], [stay(energy_kwh=10)]
)
WITHOUT_CARS = 2400


class AtTheLastMoment(ucev.Family):
    """It is written as for a case in which all vehicles follow it."""

    name, selected = "last-moment", "on-request"
    provides, contributes, requires = ("charging",), (CHARGE_MW,), (PIECES,)
    conflicts = ("coordinated", "uncontrolled")

    def charge_mw(self, pieces):
        later_mw = np.flip(np.flip(pieces.max_charge_mw, 2).cumsum(2), 2) - pieces.max_charge_mw
        return np.clip(pieces.needed_mwh - later_mw, 0, pieces.max_charge_mw)

    def build(self, model):
        model.add(CHARGE_MW, model.uncertain(self.charge_mw(model[PIECES])))

    def check(self, solution):
        solution.add(CHARGE_MW, self.charge_mw(solution[PIECES]))


class Plugin:
    def __init__(self, *components):
        self.components = components

    @ucev.hookimpl
    def ucev_families(self):
        return [one for one in self.components if isinstance(one, ucev.Family)]

    @ucev.hookimpl
    def ucev_modes(self):
        return [one for one in self.components if isinstance(one, ucev.Mode)]


def installed(*components):
    from ucev.selection.registry import Available

    return [Available(Plugin(*components))]


def with_keys(**keys):
    return DEAR_THEN_CHEAP.updated({f"fleet.cars.{key}": value for key, value in keys.items()})


@ROUTES
@pytest.mark.parametrize(
    ("mode", "keys", "cost"),
    [
        ("coordinated", {"enrolled": 0.4}, 340),
        ("coordinated", {"enrolled": 0}, 500),
        ("coordinated", {"mode": "uncontrolled"}, 500),
        ("uncontrolled", {"mode": "coordinated"}, 100),
        ("uncontrolled", {"mode": "coordinated", "enrolled": 0.25}, 400),
        ("uncontrolled", {"enrolled": 0.25, "unenrolled_mode": "coordinated"}, 200),
    ],
)
def test_each_share_pays_what_its_mode_does(mode, keys, cost, route):
    assert optimum(with_keys(**keys).updated(route), mode=mode) == close(WITHOUT_CARS + cost)


def test_enrolment_is_the_same_as_two_fleets_with_their_own_modes():
    cars = CARRIED.data["fleet"][0] | {"carries_charge": True, "soc_target": 0.5}
    two = [cars | {"vehicles": 3000}, cars | {"name": "b", "vehicles": 7000, "mode": "coordinated"}]
    one = [cars | {"enrolled": 0.3, "unenrolled_mode": "coordinated"}]
    costs = [optimum(ucev.Case(CARRIED.data | {"fleet": own}), mode="v2g") for own in (one, two)]
    assert costs == close([170_000 - 0.3 * 22_500] * 2)


def test_a_third_partys_mode_decides_only_its_own_vehicles():
    add = installed(AtTheLastMoment(), ucev.Mode("late", ("last-moment",)))
    result = exactly(with_keys(enrolled=0.4, unenrolled_mode="late"), add=add)
    by_mode = result.tables["charging_by_mode"].groupby("mode")["charge_mw"]
    assert by_mode.sum().to_dict() == close({"coordinated": 4, "late": 6})
    assert by_mode.last().to_dict() == close({"coordinated": 0, "late": 6})


@pytest.mark.parametrize("has_check", [True, False])
def test_a_rule_of_one_mode_does_not_bind_the_others(has_check):
    def at_most_2_mw(model):
        model.require("slow", model[CHARGE_MW] <= 2)
        model.require("full", model[STORED_MWH] >= 0.7 * model.uncertain(model[PIECES].battery_mwh))

    def check(solution):
        solution.at_most("slow", solution[CHARGE_MW], 2)

    needs = [CHARGE_MW, STORED_MWH, PIECES]
    slow = ucev.rule(at_most_2_mw, requires=needs, name="slow", check=check if has_check else None)
    add = installed(slow, ucev.Mode("gentle", ("coordinated", "slow")))
    cost = optimum(with_keys(enrolled=0.5), mode="gentle", add=add)
    assert cost == close(WITHOUT_CARS + 5 * 50 + 4 * 10 + 1 * 50)


@ROUTES
def test_a_narrowing_of_one_mode_leaves_the_others_alone(route):
    floor = Floor()
    floor.selected = "on-request"
    add = installed(floor, ucev.Mode("careful", ("coordinated", "v2g", "floor")))
    case = small_case(
        [20, 20, 120, 120, 20, 20],
        [unit("base"), unit("peaker", cost_linear=50)],
        [stay()],
        fleet=[fleet(enrolled=0.5, unenrolled_mode="v2g")],
    )
    cost = optimum(case.updated(route), mode="careful", add=add)
    assert cost == close(10 * 280 + 50 * 40 - 40 * (5 + 20) / 2)


def test_an_added_rule_applies_in_the_modes_that_it_fits():
    @ucev.rule(requires=[SCHEDULED_CHARGE_MW])
    def one_mw(model):
        model.require("one_mw", model[SCHEDULED_CHARGE_MW] <= 1)

    assert optimum(with_keys(enrolled=0.4), add=[one_mw]) == close(WITHOUT_CARS + 8 * 50 + 2 * 10)
    with pytest.raises(ucev.PluginError, match="one-mw needs scheduled_charge_mw"):
        ucev.prepare(with_keys(mode="tariff"), mode="uncontrolled", add=[one_mw])


def test_two_modes_that_provide_one_quantity_are_not_mixed():
    class Rival(ucev.Family):
        name, selected, provides = "rival", "on-request", ("charging", SCHEDULED_CHARGE_MW)

    add = installed(Rival(), ucev.Mode("rival", ("rival",)))
    with pytest.raises(ucev.PluginError, match="cannot be mixed.*scheduled_charge_mw"):
        ucev.prepare(with_keys(mode="rival"), add=add)


@pytest.mark.parametrize("keys", [{"mode": "v3g"}, {"unenrolled_mode": "v3g"}])
def test_an_unknown_mode_is_named_with_its_place(keys):
    with pytest.raises(ucev.InputError, match=r"\(cars\).*'v3g'.*v2g"):
        ucev.prepare(with_keys(**keys))


@ROUTES
def test_a_stored_result_verifies_and_has_each_vehicles_mode(route, tmp_path):
    keys = {"fleet.cars.enrolled": 0.4, "fleet.cars.unenrolled_mode": "tariff"}
    exactly(CARRIED.updated(keys | route), mode="v2g").save(tmp_path)
    result = ucev.load_result(tmp_path)
    assert ucev.verify(tmp_path) == [] and "by mode" in (tmp_path / "report.html").read_text()
    assert result.fields["owners_bill"] == close(0.6 * 50 * 100 / 0.9)
    vehicles = result.vehicle_schedules().groupby("mode", observed=True)["vehicles"].max()
    assert vehicles.to_dict() == {"tariff": 6000, "v2g": 4000}
    assert optimum(tmp_path / "resolved.toml") == close(result.objective)


@pytest.mark.parametrize("policy", ["look-ahead", "least-laxity"])
def test_a_simulation_mixes_modes_too(policy):
    cars = fleet(
        vehicles=1000,
        kwh_per_100km=20,
        distance_km=50,
        stays=[{"arrival_h": 18, "departure_h": 23}],
    )
    case = small_case(
        [20] * 18 + [100] + [20] * 5, [unit("base"), unit("peaker", cost_linear=50)], fleet=[cars]
    )
    simulation = ucev.simulate(
        case.updated({"fleet.cars.enrolled": 0.4}), days=2, policy=policy, workers=1
    )
    assert simulation.verified and simulation.realised_cost == close(2 * (5600 + 340))
