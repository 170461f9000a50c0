import json
import re
import shutil

import numpy as np
import pytest

import ucev
from tests.support import CASES, fleet, small_case
from ucev_plugins import stays_of

FORMS = {
    "plain": "start,end,kwh\n"
    "2024-01-15 18:00,2024-01-16 07:00,10\n2024-01-16 09:30,2024-01-16 11:30,4.5",
    "utc and Wh": "Plug-in,Unplug,Charge end,Energy (Wh),Energy capacity (Wh)\n"
    "2024-01-15T17:00Z,2024-01-16T06:00Z,2024-01-15T19:00Z,10000,60000\n"
    "2024-01-16T08:30Z,2024-01-16T10:30Z,2024-01-16T09:00Z,4500,60000",
    "two columns": "Start Date;Start Time;End Date;End Time;El_kWh\n"
    "16.01.2024;09:30;16.01.2024;11:30;4,5\n15.01.2024;18:00;16.01.2024;07:00;10",
    "one date": "Date,Arrival,Departure,Energy\n"
    "1/15/2024,6:00 PM,7:00 AM,10\n1/16/2024,9:30 AM,11:30 AM,4.5",
    "duration": "start,Duration (min),kWh\n2024-01-15 18:00,780,10\n2024-01-16 09:30,120,4.5",
    "zones and ids": "Start Date,Start Time Zone,End Date,End Time Zone,Plug In Event Id,kWh\n"
    "2024-01-15 17:00,UTC,2024-01-16 07:00,CET,1705338111,10\n"
    "2024-01-16 09:30,CET,2024-01-16 10:30,UTC,1705338222,4.5",
    "midnight dates": "Start Date,Start Time,End Date,End Time,kWh\n"
    "2024-01-15T00:00:00,18:00,2024-01-16T00:00:00,07:00,10\n"
    "2024-01-16T00:00:00,09:30,2024-01-16T00:00:00,11:30,4.5",
    "stay, not charge": "UTCTransactionStart,Charge end,Connected time (min),kWh\n"
    "2024-01-15 17:00,2024-01-15 19:00,780,10\n2024-01-16 08:30,2024-01-16 09:00,120,4.5",
    "meter readings": "start,stop,meterStart (Wh),meterStop (Wh)\n"
    "2024-01-15 18:00,2024-01-16 07:00,1700000000,1700010000\n"
    "2024-01-16 09:30,2024-01-16 11:30,1700010000,1700014500",
    "unix": "arrival,departure,energy_kwh\n1705338000,1705384800,10\n1705393800,1705401000,4.5",
    "json": json.dumps(
        {
            "_meta": {"site": "made up"},
            "_items": [
                {"connectionTime": a, "disconnectTime": b, "kWhDelivered": kwh}
                for a, b, kwh in [
                    ("Mon, 15 Jan 2024 17:00:00 GMT", "Tue, 16 Jan 2024 06:00:00 GMT", 10),
                    ("Tue, 16 Jan 2024 08:30:00 GMT", "Tue, 16 Jan 2024 10:30:00 GMT", 4.5),
                ]
            ],
        }
    ),
}
PLAIN = FORMS["plain"]


def case_with(tmp_path, text, figures=None, **keys):
    (tmp_path / "log.csv").write_text(text)
    log = {"file": tmp_path / "log.csv", "timezone": "Europe/Oslo"} | keys
    fleets = [fleet(log=log, vehicles=100, charge_efficiency=0.8, **figures or {})]
    return small_case([50] * 24, fleet=fleets, scenarios={"samples": 10, "reducer": "none"})


def drawn(case):
    stays = stays_of(ucev.prepare(case))
    return np.unique(
        np.hstack([stays.arrival_h % 24, stays.length_h, stays.energy_kwh]), axis=0
    ).tolist()


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_stays_keep_arrival_length_and_battery_energy_together(tmp_path, text):
    assert drawn(case_with(tmp_path, text)) == [[9.5, 2, 3.6], [18, 13, 8]]


def test_columns_can_be_named(tmp_path):
    text = "a,b,c,d\n2024-01-15,18:00,2024-01-18 07:00,10000"
    case = case_with(
        tmp_path, text, arrival=["a", "b"], departure="c", energy="d", energy_unit="Wh"
    )
    assert drawn(case) == [[18, 24, 8]]
    assert ucev.check(case)["fleets"]["cars"]["stays_cut_to_horizon"] == 1


def test_unusable_rows_are_counted_by_reason(tmp_path):
    bad = [
        "2024-01-15 18:00,,3",
        "2024-01-15 18:00,2024-01-15 18:00,3",
        "2024-01-15 18:00,2024-01-15 19:00,0",
    ]
    found = ucev.check(case_with(tmp_path, "\n".join([PLAIN, *bad, bad[0]])))["fleets"]["cars"]
    assert (found["rows_read"], found["rows_used"], found["kwh"]) == (6, 2, 14.5)
    assert list(found["rows_dropped"].values()) == [2, 1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace(",10", ",10000").replace("4.5", "4500"), 'implausible.*energy_unit = "Wh"'),
        (PLAIN.replace("kwh", "Wh"), 'implausible.*energy_unit = "kWh"'),
        ("start,end,AC kWh,DC kWh\n2024-01-15 18:00,2024-01-16 07:00,10,9", "Set energy ="),
        ("start,end,kwh\n03/04/2024 18:00,03/04/2024 19:00,5", "day_first"),
        ("start,end,kwh\n2024-01-15,2024-01-16,5", "arrival"),
    ],
)
def test_doubts_name_the_key_that_settles_them(tmp_path, text, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(case_with(tmp_path, text))


def test_what_the_fleet_cannot_hold_is_a_warning_with_the_remedy(tmp_path):
    warnings = ucev.check(case_with(tmp_path, PLAIN, {"battery_kwh": 5, "charge_kw": 1}))[
        "warnings"
    ]
    assert "Raise battery_kwh from 5 to 10," in warnings[0]
    assert "Raise charge_kw from 1 to 3," in warnings[1]


def test_utc_with_no_zone_is_a_warning(tmp_path):
    assert (
        "Set timezone"
        in ucev.check(case_with(tmp_path, FORMS["unix"], timezone=None))["warnings"][0]
    )


def test_a_result_stands_without_the_files_it_came_from(tmp_path):
    result = ucev.solve(ucev.init(tmp_path / "case", "from-files"), gap=0.05)
    result.save(tmp_path / "run", report=False)
    shutil.rmtree(tmp_path / "case")
    assert ucev.verify(tmp_path / "run") == []
    assert drawn(tmp_path / "run" / "resolved.toml") == drawn("from-files")


def test_columns_stands_for_the_keys_that_name_columns(tmp_path):
    text = "a,b,c\n2024-01-15 18:00,780,10000"
    columns = {
        "arrival": "a",
        "duration": {"column": "b", "unit": "min"},
        "energy": {"column": "c", "unit": "Wh"},
    }
    assert drawn(case_with(tmp_path, text, columns=columns)) == [[18, 13, 8]]
    with pytest.raises(ucev.InputError, match="A log takes a column for each of"):
        drawn(case_with(tmp_path, text, columns={"kwh": "c"}))


def test_a_swapped_day_and_month_are_swapped_back():
    found = ucev.check(CASES / "faults" / "log-day-month-swapped")
    log = found["fleets"]["f"]
    assert (log["rows_used"], log["kwh"], log["stays_cut_to_horizon"]) == (28, 336, 0)
    assert log["median_stay_h"] == 10 and "swapped back" in found["warnings"][0]


def test_truly_long_stays_are_left_alone_and_warned_of(tmp_path):
    nights = [f"2024-03-0{day} 20:00,2024-03-0{day + 1} 06:00,5" for day in (1, 2, 3)]
    months = [f"2024-0{month}-03 20:00,2024-0{month + 1}-03 06:00,5" for month in (3, 4)]
    case = case_with(tmp_path, "\n".join(["start,end,kwh", *nights, *months]))
    (warning,) = ucev.check(case)["warnings"]
    assert "2 of the 5 stays in log.csv are cut to the horizon" in warning


def test_durations_in_quarter_hours():
    case = ucev.load_case(CASES / "faults" / "log-duration-in-steps")
    log = ucev.check(case)["fleets"]["cars"]
    assert (log["rows_used"], log["median_stay_h"]) == (3, 3)
    warnings = ucev.check(case.updated({"fleet.cars.log.duration_unit": None}))["warnings"]
    assert "Say what it counts" in "".join(warnings)


@pytest.mark.parametrize(
    ("cells", "duration", "energy"),
    [
        ("52,10000", {"unit": "15 min"}, {"scale": 0.001}),
        ("26,100", {"scale": 0.5}, {"unit": "Wh", "scale": 100}),
        ("13:00,10", {"unit": "15 min"}, {}),
        (f"13,{10 / 13}", {"unit": "h"}, {"unit": "kW"}),
    ],
)
def test_each_number_takes_a_unit_and_a_scale(tmp_path, cells, duration, energy):
    columns = {
        "duration": {"column": "a", **duration},
        "energy": {"column": "b", **energy},
        "charge_kw": {"column": "c", "unit": "W"},
        "battery_kwh": {"column": "d", "scale": 0.001},
    }
    case = case_with(tmp_path, f"start,a,b,c,d\n2024-01-15 18:00,{cells},7400,6e4", columns=columns)
    stays = stays_of(ucev.prepare(case))
    assert (drawn(case), ucev.check(case)["warnings"]) == ([[18, 13, 8]], [])
    assert (stays.key("charge_kw").max(), stays.key("battery_kwh").max()) == (7.4, 60)


@pytest.mark.parametrize(
    "keys",
    [
        {"duration_unit": "kW"},
        {"energy_unit": ""},
        {"columns": {"charge_kw": {"unit": "h"}}},
        {"columns": {"arrival": {"scale": 2}}},
        {"energy_unit": "Wh", "columns": {"energy": {"unit": "Wh"}}},
    ],
)
def test_a_unit_that_cannot_apply_is_refused(tmp_path, keys):
    with pytest.raises(ucev.InputError, match="unit"):
        ucev.check(case_with(tmp_path, PLAIN, **keys))


def test_a_length_of_time_is_offered_as_duration_and_doubted_as_departure():
    case = ucev.load_case(CASES / "faults" / "log-duration-as-departure")
    assert 'duration = "charging_time_hh_mm_ss"' in ucev.check(case)["warnings"][0]
    case = case.updated({"fleet.cars.log.departure": None})
    with pytest.raises(ucev.InputError, match=r"\. Set duration = .* 'charging_time_hh_mm_ss'\.$"):
        ucev.check(case)
    found = ucev.check(case.updated({"fleet.cars.log.duration": "charging_time_hh_mm_ss"}))
    assert (found["fleets"]["cars"]["median_stay_h"], found["warnings"]) == (1.5, [])


@pytest.mark.parametrize(
    ("header", "cell", "keys", "message"),
    [
        ("x", "01:30", {"departure": "x"}, "seems to be a length"),
        ("End time", "21:30", {"duration": "End time"}, "name it as departure"),
        ("x", "0.0625", {"duration": "x"}, "Say what it counts"),
        ("P (kW),end", "7,21:00", {"energy": "P"}, "is a power"),
    ],
)
def test_a_column_that_seems_to_be_something_else(tmp_path, header, cell, keys, message):
    case = case_with(tmp_path, f"start,{header},kwh\n2024-01-15 18:00,{cell},9", **keys)
    assert message in "".join(ucev.check(case)["warnings"])


def test_the_advised_unit_of_energy_is_the_plausible_one(tmp_path):
    text = PLAIN.replace("kwh", "MWh").replace(",10", ",10000").replace("4.5", "4500")
    with pytest.raises(ucev.InputError, match='energy_unit = "Wh"'):
        ucev.check(case_with(tmp_path, text))


def test_the_advised_battery_and_charger_are_enough(tmp_path):
    stays = [f"2024-01-15 18:00,2024-01-15 20:00,{1 + number / 2}" for number in range(300)]
    text = "\n".join(["start,end,kwh", *stays])
    warnings = "".join(ucev.check(case_with(tmp_path, text))["warnings"])
    advised = {key: int(n) for key, n in re.findall(r"Raise (\w+) from \d+ to (\d+)", warnings)}
    assert advised == {"battery_kwh": 151, "charge_kw": 76}
    assert ucev.check(case_with(tmp_path, text, advised))["warnings"] == []
