"""Other people's files, as they saved them."""

import pytest

import ucev
from tests.support import SHARED, needs_shared, small_case

pytestmark = [needs_shared, pytest.mark.slow]
REAL = SHARED / "real"


def load_mw(file, **keys):
    return ucev.check(small_case().updated({"load": {"file": REAL / "load" / file, **keys}}))[
        "load_mw"
    ]


@pytest.mark.parametrize(
    ("file", "keys", "read", "used", "kwh", "median_h", "arrival_h"),
    [
        ("norway_residential.csv", {}, 6878, 6827, 87_107.3, 10.07, 16),
        ("epfl_level3.xlsx", {}, 1878, 1878, 60_441.9, 0.48, 18),
        ("boulder.csv", {"timezone": "America/Denver"}, 1000, 929, 6897.6, 1.68, None),
    ],
)
def test_charging_logs(file, keys, read, used, kwh, median_h, arrival_h):
    fleet = {"name": "f", "type": "private", "log": {"file": REAL / "charging" / file, **keys}}
    found = ucev.check(small_case([1] * 24, fleet=[fleet]))["fleets"]["f"]
    assert (found["rows_read"], found["rows_used"]) == (read, used)
    assert (round(found["kwh"], 1), round(found["median_stay_h"], 2)) == (kwh, median_h)
    assert found["commonest_arrival_h"] in ([arrival_h] if arrival_h else range(7, 19))


@pytest.mark.parametrize("keys", [{}, {"timezone": "Europe/Zurich", "column": "Actual Total Load"}])
def test_entsoe(keys):
    day = load_mw("entsoe_ch_2019.csv", date="2019-01-15", **keys)
    assert (day[:3], max(day), len(day)) == ([7516, 7351, 7666], 9578, 24)
    assert len(load_mw("entsoe_ch_2019.csv", date="2019-03-31", **keys)) == 23
    autumn = load_mw("entsoe_ch_2019.csv", date="2019-10-27", **keys)
    assert (len(autumn), autumn[1:5]) == (25, [6067, 5911, 6017, 6026])


@pytest.mark.parametrize("keys", [{}, {"timezone": "Europe/London"}])
def test_neso(keys):
    day = load_mw("neso_demanddata_2022.csv", date="2022-01-15", column="ND", **keys)
    assert (day[:3], max(day)) == ([28228, 27542.5, 26433], 41070)
    assert (
        len(load_mw("neso_demanddata_2022.csv", date="2022-03-26", days=3, column="nd", **keys))
        == 71
    )
    with pytest.raises(ucev.InputError, match="several columns could be the load. Set column"):
        load_mw("neso_demanddata_2022.csv", date="2022-01-15")


def test_the_rts_day_of_pglib():
    result = ucev.solve(REAL / "pglib-uc" / "rts_gmlc-2020-07-06.json")
    assert result.status == "optimal"
    assert result.bound <= 3_729_195 and result.objective >= 3_728_547


def test_the_610_units_of_pglib_are_read():
    assert ucev.check(REAL / "pglib-uc" / "ca-2014-09-01_reserves_3.json")["units"] == 610


def test_a_swiss_day_with_norwegian_cars_in_every_mode():
    log = {"file": REAL / "charging" / "norway_residential.csv"}
    load = {"file": REAL / "load" / "entsoe_ch_2019.csv", "date": "2019-01-15", "peak_mw": 1400}
    cars = {"name": "cars", "type": "private", "vehicles": 10_000, "cohorts": 3, "log": log}
    changes = {"load": load, "fleet": [cars], "scenarios.samples": 200, "scenarios.keep": 5}
    case, result = ucev.load_case("paper").updated(changes), None
    for mode in ("uncontrolled", "coordinated", "v2g"):
        result, before = ucev.solve(case, mode=mode, gap=0.01, start=result), result
        assert result.status == "optimal" and result.verified
        assert before is None or result.objective <= before.objective


def test_rts_gmlc_is_read_for_a_chosen_day():
    case = ucev.load_case(REAL / "rts-gmlc")
    found = ucev.check(case.updated({"system.date": "2020-01-05"}))
    assert [found[key] for key in ("buses", "lines", "units", "capacity_mw")] == [73, 120, 73, 8076]
    assert (found["load_mw"][0], max(found["load_mw"])) == pytest.approx(
        (3255.312, 4112.404), abs=1e-3
    )
    assert "CSP" in str(found["files"])
    with pytest.raises(ucev.InputError, match="Choose from 2020-01-01 to 2020-01-31"):
        ucev.check(case.updated({"system.date": "2020-02-01"}))


def test_prescients_week():
    case = ucev.load_case(REAL / "prescient-week").updated({"system.date": "2020-07-10"})
    week = ucev.check(case.updated({"system.days": 7}))
    assert [week[key] for key in ("steps", "buses", "lines", "units")] == [168, 24, 38, 24]
    first = ucev.prepare(case).raw_rows("thermal.unit")[2].values
    assert (first["name"], first["initial_h"], first["initial_mw"]) == ("101_STEAM_3", 168, 30)
    result = ucev.solve(case, gap=0.01)
    assert result.status == "optimal" and result.verified
