import pytest
from hypothesis import given

from tests.support import close, exactly, fleet, no_more, optimum, small_case, stay
from ucev.testing import cases


def peak(load=(120, 50), stays=None, **keys):
    return small_case(load, stays=stays or [stay()], fleet=[fleet(**keys)], mode="v2g")


def flows(result, column):
    return result.tables["charging"][column].tolist()


@pytest.mark.parametrize(("rate", "cost"), [(30, 300), (95, 0)])
def test_wear_is_paid_or_avoided(rate, cost):
    assert exactly(peak(wear_cost_per_mwh=rate)).cost["battery_wear"] == close(cost)


def test_a_share_scales_the_power():
    result = exactly(peak(v2g_share=0.5, charge_kw=11, discharge_kw=11))
    assert flows(result, "discharge_mw") == close([5.5, 0])


def test_a_share_scales_the_energy_too():
    result = exactly(peak(v2g_share=0.5, battery_kwh=5, soc_min=0))
    assert flows(result, "discharge_mw") == close([2.5, 0])


def test_a_site_limits_both_ways():
    assert flows(exactly(peak(site_limit_mw=4)), "discharge_mw") == close([4, 0])
    late = peak((50, 100), [stay(energy_kwh=7)], site_limit_mw=4)
    assert flows(exactly(late), "charge_mw") == close([4, 3])


def test_a_site_that_is_too_small_shows_its_shortfall():
    result = exactly(peak((50, 50), [stay(energy_kwh=10)], site_limit_mw=4), mode="uncontrolled")
    assert (result.fields["site_shortfall_mwh"], result.cost["penalty"]) == close((6, 60_000))


@pytest.mark.parametrize(
    ("mode", "keys", "short_mwh"),
    [
        ("v2g", {}, 10),  # the charger backs 10 of the 20 MW
        ("v2g", {"battery_kwh": 5}, 16),  # the battery backs 4
        ("v2g", {"max_depth_per_h": 0.1}, 15),
        ("v2g", {"site_limit_mw": 3}, 17),
        ("v2g", {"type": "taxi"}, 20),
        ("coordinated", {}, 20),
    ],
)
def test_reserve_is_what_charger_and_battery_back(mode, keys, short_mwh):
    case = peak([100], **keys).updated({"reserve.up": 0.2, "penalty.unserved": 1e4})
    assert exactly(case, mode=mode, add=["ev-reserve"]).fields["up_shortfall_mwh"] == close(
        short_mwh
    )


@given(cases(with_fleets=True))
def test_vehicle_reserve_never_raises_the_cost(case):
    case = case.updated({"reserve.up": 0.3})
    assert no_more(optimum(case, add=["ev-reserve"]), optimum(case))


def test_owners_take_the_cheapest_hours_earliest_first_whatever_the_grid_needs():
    case = peak((100, 50, 50, 100), [stay(arrival_h=1.5, departure_h=1, energy_kwh=15)])
    result = exactly(case.updated({"tariff.price_per_mwh": [1, 5, 5, 1]}), mode="tariff")
    assert flows(result, "charge_mw") == close([5, 0, 0, 10])
    assert (result.fields["unserved_mwh"], result.fields["owners_bill"]) == close((15, 15))


def test_an_hourly_tariff_fits_any_step():
    case = peak([50] * 48, [stay(energy_kwh=5)]).updated({"time.step_minutes": 30})
    result = exactly(
        case.updated({"tariff.price_per_mwh": [9] * 3 + [1] + [9] * 20}), mode="tariff"
    )
    assert flows(result, "charge_mw")[5:8] == close([0, 10, 0])


def test_a_fleet_case_scales_the_sites_with_the_vehicles():
    fleets = [fleet(site_limit_mw=4), fleet("vans", type="bus")]
    stays = [stay(energy_kwh=8), stay(fleet="vans", energy_kwh=8)]
    result = exactly(small_case(stays=stays, fleet=fleets), add=["all-private"])
    assert (flows(result, "charge_mw"), result.cost["penalty"]) == (close([8, 8]), 0)
