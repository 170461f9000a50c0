import numpy as np
import pytest
from hypothesis import given

import ucev
from tests.support import close, exactly, fleet, no_more, optimum, small_case, stay, unit
from ucev.testing import cases

STORE = {
    "name": "S",
    "power_mw": 30,
    "energy_mwh": 40,
    "charge_efficiency": 0.8,
    "discharge_efficiency": 0.5,
}


def test_storage_pays_both_losses():
    result = exactly(small_case([50, 110], storage=[STORE]))
    assert result.objective == close(10 * (50 + 25 + 100))
    assert result.tables["storage_use"]["held_mwh"].tolist() == close([20, 0])


def test_storage_never_burns_surplus():
    full = STORE | {"initial_mwh": 40}
    case = small_case(
        [50], [unit(min_mw=60, must_run=True)], storage=[full], penalty={"surplus": 100}
    )
    assert optimum(case) == close(1600)


@given(cases())
def test_storage_never_raises_the_cost(case):
    assert no_more(optimum(case.updated({"storage": [STORE | {"initial_mwh": 10}]})), optimum(case))


def test_wind_is_curtailed_and_may_be_given_by_scenario():
    series = [
        {"scenario": "calm", "probability": 0.25, "renewable": "W", "mw": [0, 10]},
        *(
            {"scenario": "gale", "probability": 0.75, "renewable": "W", "step": n, "mw": 70}
            for n in (1, 0)
        ),
    ]
    stays = [stay("gale", 0.75, energy_kwh=5), stay("calm", 0.25)]
    case = small_case(renewable=[{"name": "W", "max_mw": 30}], stays=stays)
    result = exactly(case.updated({"scenarios.series": series}))
    assert (result.objective, result.fields["curtailed_mwh"]) == close(
        (0.25 * 1200 + 0.75 * 100, 0.75 * 15)
    )
    with pytest.raises(ucev.InputError, match="no value for step 0 of scenario 'gale'"):
        ucev.check(case.updated({"scenarios.series": series[:2]}))


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_errors_have_their_size_and_correlation(step_minutes):
    wind = {"max_mw": 100, "capacity_mw": 500, "error": 0.1, "error_correlation": 0.7}
    plants = [wind | {"name": name, "weather": weather} for name, weather in ("ax", "bx", "cy")]
    case = small_case([50] * 8, renewable=plants, time={"step_minutes": step_minutes})
    data = (
        ucev.prepare(case.updated({"load.error": 0.04, "scenarios.samples": 5000})).samples().data
    )
    a, b, c, load = (data[key] for key in ("renewable/a", "renewable/b", "renewable/c", "load/"))
    assert (a.mean(), a[:, -1].std(), load[:, -1].std()) == pytest.approx((100, 10, 2), rel=0.04)
    assert np.corrcoef(a[:, 0], a[:, 60 // step_minutes])[0, 1] == pytest.approx(0.7, abs=0.03)
    assert np.array_equal(a, b) and abs(np.corrcoef(a[:, 0], c[:, 0])[0, 1]) < 0.05


def test_weather_and_vehicles_are_reduced_together_and_stored(tmp_path):
    case = small_case([50] * 24, fleet=[fleet(vehicles=100)], scenarios={"samples": 50, "keep": 4})
    result = exactly(case.updated({"load.error": 0.1}))
    assert result.tables["balance"].groupby("step")["load_mw"].nunique().min() == 4
    result.save(tmp_path, report=False)
    assert ucev.verify(tmp_path) == []
    assert ucev.evaluate(tmp_path, samples=50).std > 100


@pytest.mark.parametrize("mode", ["v2g", "tariff"])
def test_the_shipped_example(mode, tmp_path, caplog):
    result = ucev.solve("three-towns", mode=mode, gap=0.02)
    assert result.status == "optimal"
    result.save(tmp_path)
    assert ucev.verify(tmp_path) == [] and not caplog.text
    figures = {file.stem.removeprefix("figure-") for file in tmp_path.glob("*.svg")}
    assert figures >= {
        "renewables",
        "storage",
        "flows",
        "risk",
        "battery-wear",
        "ev-reserve",
        "sites",
        "v2g-share",
    }
