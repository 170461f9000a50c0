"""A place has its own chargers, access and buses, and drivers do not always plug in."""

import numpy as np
import pytest

import ucev
from tests.plugins.vehicles.test_carried_charge import CARRIED, FAST, ROUTES, cut_mwh
from tests.support import close, exactly, optimum, small_case, unit
from ucev_plugins import stays_of

NAMED = CARRIED.updated({"fleet.cars.stays.0.place": "home", "fleet.cars.stays.1.place": "work"})
# The sun is at the offices, and the line to the town is full of its power.
TOWN_AND_OFFICES = NAMED.updated(
    {
        "network.line": [{"from": "town", "to": "offices", "reactance": 1, "limit_mw": 50}],
        "network.load_share": {"town": 1},
        "thermal.unit.Gas.bus": "town",
        "renewable.Sun.bus": "offices",
    }
)
WITHOUT_CARS = 170_000 + 7 * 50 * 100


def single_cars(days=1, **keys):
    cars = {"name": "cars", "type": "commuter", "vehicles": 4000, "cohorts": "each"} | keys
    case = small_case([50] * 24 * days, [unit(max_mw=200)], fleet=[cars], mode="uncontrolled")
    return case.updated({"scenarios.samples": 1})


@ROUTES
@pytest.mark.parametrize(
    ("keys", "from_gas_mwh"),
    [
        ({"bus": "town"}, 100),
        ({"bus": "town", "places": {"work": {"bus": "offices"}}}, 0),
        ({"places": {"home": {"bus": "*"}, "work": {"bus": "offices"}}}, 0),
        ({"bus": "town", "places": {"work": {"bus_share": {"offices": 0.6, "town": 0.4}}}}, 40),
    ],
)
def test_a_place_draws_at_its_own_buses(keys, from_gas_mwh, route):
    case = TOWN_AND_OFFICES.updated({f"fleet.cars.{key}": one for key, one in keys.items()} | route)
    assert optimum(case, mode="coordinated") == close(WITHOUT_CARS + 100 * from_gas_mwh / 0.9)


def test_a_place_without_a_bus_needs_its_fleets():
    case = TOWN_AND_OFFICES.updated({"fleet.cars.places.work.bus": "offices"})
    with pytest.raises(ucev.InputError, match="bus is missing"):
        ucev.prepare(case)
    with pytest.raises(ucev.InputError, match=r"places.work: unknown bus 'office'"):
        ucev.prepare(
            case.updated({"fleet.cars.bus": "town", "fleet.cars.places.work.bus": "office"})
        )


@ROUTES
def test_results_go_by_place(route, tmp_path):
    result = exactly(
        NAMED.updated({"fleet.cars.places.work.access": 0.3} | route), mode="uncontrolled"
    )
    assert result.fields["charged_mwh_by_place"] == close({"home": 85 / 0.9, "work": 15 / 0.9})
    by_place = result.tables["charging_by_place"].set_index(["place", "step"])
    assert by_place.loc[[("work", 12), ("home", 12), ("home", 0)], "plugged_in"].tolist() == close(
        [3000, 0, 10_000]
    )
    per_car = result.tables["per_car"].iloc[0]
    assert (per_car["cars"], per_car["charged_kwh"]) == close((10_000, 10 / 0.9))
    result.save(tmp_path)
    assert "by place" in (tmp_path / "report.html").read_text() and ucev.verify(tmp_path) == []


def test_single_vehicles_have_access_in_the_share_that_is_asked_and_keep_it():
    def with_access(share):
        stays = stays_of(ucev.prepare(single_cars(places={"work": {"access": share}})))
        return {*stays.number[(stays.place == 1) & (stays.length_h > 0)].tolist()}

    some, more = with_access(0.3), with_access(0.5)
    assert some < more and (len(some), len(more)) == pytest.approx((1200, 2000), abs=3)


def test_drivers_plug_in_by_chance_and_the_energy_is_accounted_for():
    always, sometimes = (exactly(single_cars(plug_chance=chance)) for chance in (1, 0.6))
    plugged_in = sometimes.tables["charging"].set_index("step")["plugged_in"]
    assert plugged_in[[2, 12]].tolist() == pytest.approx([2400, 2400], abs=120)
    supplied = [0.9 * one.fields["charged_mwh"] + cut_mwh(one) for one in (always, sometimes)]
    assert supplied[1] == close(supplied[0])
    assert "reported as off-grid" in " ".join(sometimes.warnings)


def test_a_driver_who_waits_for_a_low_battery_plugs_in_every_few_days():
    habit = {"plug_chance": [[0.5, 1], [0.51, 0]], "places": {"work": {"access": 0}}}
    every_day = [{"place": "work", "arrival_h": 9, "departure_h": 17, "share": 0.5}]
    every_day.append({"place": "home", "arrival_h": 18, "departure_h": 8, "share": 0.5})
    case = single_cars(6, distance_km=50, vehicles=3, stays=every_day, **habit)  # 0.15 of a battery
    stays = stays_of(ucev.prepare(case))
    assert (stays.length_h[stays.place == 0] > 0).tolist() == [False, False, True] * 6
    result = exactly(case.updated(FAST))
    assert cut_mwh(result) == close(0) and result.fields["charged_mwh"] == close(3 * 6 * 9 / 900)


def test_commuters_overlap_so_little_that_nothing_is_said_or_cut():
    result = exactly(single_cars())
    assert not result.warnings and cut_mwh(result) < 1e-3 * result.fields["charged_mwh"]
    assert ucev.check(single_cars())["fleets"]["cars"]["places"] == ["home", "work"]


def test_scenarios_of_a_fleet_with_places_do_not_fit_one_without():
    plain = ucev.prepare(CARRIED.updated({"fleet.cars.carries_charge": False}))
    with pytest.raises(ucev.InputError, match="other places"):
        plain.with_scenarios(ucev.prepare(CARRIED).scenarios)
    separate = ucev.prepare(CARRIED).with_scenarios(plain.scenarios)
    assert not np.any(stays_of(separate).follows)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"places.wrok.charge_kw": 3}, "places has 'wrok'.*'work'"),
        ({"places.work.acess": 0.3}, "unknown key places.work.acess"),
        ({"places.work.access": 30}, "at most 1"),
        ({"places.work.access": 0.3, "carries_charge": False}, "access needs carries_charge"),
        ({"plug_chance": 60}, "is no chance"),
        ({"plug_chance": [[0.2, 0.1], [0.9, 1]]}, "rises with the state of charge"),
        ({"places.work.bus_share": {"a": 0.5}}, "sums to 0.5"),
        ({"stays.1.soc_target": 0.1}, "between soc_min"),
        ({"cars": 7}, "write vehicles = 7"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.prepare(NAMED.updated({f"fleet.cars.{key}": value for key, value in keys.items()}))


def test_a_fleet_from_a_log_states_its_cars(tmp_path):
    (tmp_path / "log.csv").write_text("Start,End,kWh\n2024-01-01 18:00,2024-01-02 07:00,20\n")
    logged = {
        "name": "cars",
        "type": "private",
        "vehicles": 300,
        "log": {"file": tmp_path / "log.csv"},
    }
    assert "per_car" not in exactly(small_case([50] * 24, fleet=[logged])).tables
    case = small_case([50] * 24, fleet=[logged | {"cars": 1000}])
    assert ucev.check(case)["fleets"]["cars"]["cars"] == 1000
    assert exactly(case).tables["per_car"]["charged_kwh"].tolist() == close([6])


def test_a_plugin_that_has_these_keys_keeps_them():
    @ucev.rows("fleet")
    class Theirs:
        places: int = 0
        mode: str = ""
        trips: int = 0

    class Seats(ucev.Family):
        name, settings = "seats", (Theirs,)

    keys = {"fleet.cars.places": 5, "fleet.cars.mode": "road", "fleet.cars.trips": 2}
    assert optimum(CARRIED.updated(keys), mode="v2g", add=[Seats()]) == close(169_100)
