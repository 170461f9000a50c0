"""Under a tariff, not all chargers start at the same moment."""

import pytest

from tests.plugins.vehicles.support import flows
from tests.plugins.vehicles.test_carried_charge import CARRIED, ROUTES
from tests.support import close, exactly, fleet, small_case, unit


def on_a_night_rate(cars=None, departure_h=7, **tariff):
    """A thousand cars need 10 MW for an hour. The cheap hours begin at 23:00."""
    stays = [{"arrival_h": 18, "departure_h": departure_h}]
    own = fleet(vehicles=1000, kwh_per_100km=20, distance_km=50, stays=stays) | (cars or {})
    case = small_case([50] * 24, [unit()], fleet=[own], mode="tariff", tariff=tariff)
    charge_mw = flows(exactly(case), "charge_mw")
    return [charge_mw[hour] for hour in (18, 23, 0, 1)]


@pytest.mark.parametrize(("cars", "tolerance"), [({}, 1e-6), ({"cohorts": "each"}, 0.05)])
@pytest.mark.parametrize(
    ("tariff", "charge_mw"),
    [
        ({"random_delay_minutes": 30}, [0, 7.5, 2.5, 0]),
        ({"random_delay_minutes": 120}, [0, 2.5, 5, 2.5]),
        ({"responding_share": 0.7}, [3, 7, 0, 0]),
        ({"responding_share": 0.6, "random_delay_minutes": 60}, [4, 3, 3, 0]),
    ],
)
def test_the_start_is_spread(tariff, charge_mw, cars, tolerance):
    assert on_a_night_rate(cars, **tariff) == pytest.approx(charge_mw, abs=tolerance)


def test_no_delay_leaves_a_car_short():
    assert on_a_night_rate(departure_h=0, random_delay_minutes=120) == close([0, 10, 0, 0])


@ROUTES
@pytest.mark.parametrize(("soc_target", "at_work_mwh"), [(0.5, 100), (0.95, 80), (1, 50)])
def test_an_owner_charges_at_the_cheaper_stay_as_far_as_the_battery_allows(
    soc_target, at_work_mwh, route
):
    cheap_by_day = [3] * 9 + [1] * 8 + [3] * 7
    keys = {"tariff.price_per_mwh": cheap_by_day, "fleet.cars.soc_target": soc_target}
    by_place = exactly(CARRIED.updated(keys | route), mode="tariff").fields["charged_mwh_by_place"]
    assert by_place == close({"other": at_work_mwh / 0.9, "home": (100 - at_work_mwh) / 0.9})
