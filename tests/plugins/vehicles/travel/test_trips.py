"""Vehicles draw whole days from a table of trips."""

import random

import numpy as np
import pytest

import ucev
from tests.plugins.vehicles.test_carried_charge import (
    CARRIED,
    FAST,
    ROUTES,
    require_the_same_by_rows_and_by_prices,
)
from tests.plugins.vehicles.test_places import TOWN_AND_OFFICES
from tests.support import SHARED, close, exactly, needs_shared, optimum, small_case
from ucev_plugins import stays_of

HEADER = "vehicle,start,end,distance_km,destination"
TO_WORK_AND_BACK = [HEADER, "a,08:00,09:00,25,work", "a,17:00,18:00,25,home"]


@pytest.fixture
def with_trips(tmp_path):
    def case(lines, base=CARRIED, cars=None, **keys):
        (tmp_path / "trips.csv").write_text("\n".join(lines) + "\n")
        own = {
            key: one
            for key, one in CARRIED.data["fleet"][0].items()
            if key not in ("stays", "distance_km")
        }
        own |= {"trips": {"file": tmp_path / "trips.csv", **keys}} | (cars or {})
        changes = [(key, value) for key, value in base.changes if not key.startswith("fleet.")]
        return ucev.Case(base.data | {"fleet": [own]}).updated(dict(changes))

    return case


def report(case):
    return ucev.check(case)["fleets"]["cars"]


def day_of(case):
    """The first vehicle's stays: the place, the arrival on the clock, the length and the energy."""
    problem = ucev.prepare(case)
    stays = stays_of(problem)
    numbers = np.column_stack([stays.arrival_h[0] % 24, stays.length_h[0], stays.energy_kwh[0]])
    places = [stays.fleets[0].places[at] for at in stays.place[0]]
    return [
        (place, *own)
        for place, own in zip(places, numbers.round(6).tolist(), strict=True)
        if own[1]
    ]


@ROUTES
def test_a_diary_of_one_day_gives_the_answers_of_home_and_work(with_trips, route):
    case = with_trips(TO_WORK_AND_BACK, cars={"places": {"work": {}}}).updated(route)
    costs = [optimum(case, mode=mode) for mode in ("uncontrolled", "coordinated", "v2g")]
    assert costs == pytest.approx([175_555.56, 170_000, 169_100], abs=0.01)
    assert optimum(with_trips(TO_WORK_AND_BACK), mode="coordinated") == close(170_000 + 1e4 / 0.9)


@pytest.mark.parametrize(
    ("lines", "keys"),
    [
        (TO_WORK_AND_BACK, {}),
        ([HEADER, *TO_WORK_AND_BACK[:0:-1]], {}),
        ([HEADER, "1,8,9,25,Work", "1,17,18,25,HOME"], {}),
        ([HEADER, "1,800,900,25,work", "1,1700,1800,25,home"], {}),
        ([HEADER, "1,480,540,25,work", "1,1020,1080,25,home"], {}),
        ([HEADER, "1,28800,32400,25,work", "1,61200,64800,25,home"], {}),
        ([HEADER, "1,8:00 AM,9:00 AM,25,work", "1,5:00 PM,6:00 PM,25,home"], {}),
        ([HEADER, "1,8,9,25,1.0", "1,17,18,25,08"], {"purposes": {"1": "work", "8": "home"}}),
        (
            [
                "Car ID;Departure;Arrival;Energy (Wh);Purpose",
                "x;15.01.2024 08:00;15.01.2024 09:00;5000;work",
                "x;15.01.2024 17:00;15.01.2024 18:00;5000;home",
            ],
            {},
        ),
        (
            [
                "person,date,start time,end time,distance (m),to",
                "p,2024-01-15,08:00,09:00,25000,work",
                "p,2024-01-15,17:00,18:00,25000,home",
            ],
            {},
        ),
        (
            [
                "hh,nr,t0,t1,len,why,how",
                "1,1,32,36,250,w,car",
                "1,1,50,51,9,w,foot",
                "1,1,68,72,250,h,van",
            ],
            {
                "columns": {
                    "vehicle": ["hh", "nr"],
                    "start": {"column": "t0", "unit": "min", "scale": 15},
                    "end": {"column": "t1", "unit": "min", "scale": 15},
                    "distance": {"column": "len", "scale": 0.1},
                    "destination": "why",
                },
                "where": {"how": ["car", "van"]},
                "purposes": {"w": "work", "h": "home"},
            },
        ),
        (
            [
                "HOUSEID,VEHID,DRVR_FLG,STRTTIME,ENDTIME,TRPMILES,WHYFROM,WHYTO,TRAVDAY",
                "7,01,01,0800,0900,15.53427981,01,03,02",
                "7,01,01,1700,1800,15.53427981,03,01,02",
                "7,01,02,0800,0900,15.5,01,03,02",
                "7,97,01,1000,1100,3,03,11,02",
                "8,-1,01,1000,1100,3,03,11,02",
            ],
            {},
        ),
    ],
)
def test_the_same_day_is_read_from_any_form(with_trips, lines, keys):
    case = with_trips(lines, cars={"type": "commuter"}, **keys)
    assert day_of(case) == [("work", 9, 8, 5), ("home", 18, 14, 5)]


@pytest.mark.parametrize(
    ("rows", "day"),
    [
        (
            ["a,06:00,06:30,10,home", "a,21:30,22:00,20,work"],
            [("work", 22, 8, 4), ("home", 6.5, 15, 2)],
        ),
        (["a,08:00,09:00,10,shop", "a,23:30,00:30,20,home"], [("home", 0.5, 7.5, 6)]),
        (
            ["a,07:00,08:00,5,home", "a,20:00,21:00,10,work", "a,22:00,23:00,15,home"],
            [("home", 8, 12, 1), ("work", 21, 1, 2), ("home", 23, 8, 3)],
        ),
    ],
    ids=["night shift", "past midnight", "home twice"],
)
def test_a_day_ends_with_its_night_at_home(with_trips, rows, day):
    assert day_of(with_trips([HEADER, *rows], cars={"type": "commuter"})) == day


@pytest.mark.parametrize("code", ["-9", "999", "9994", "70703", "", "n/a", "98"])
def test_a_code_for_a_missing_value_is_never_a_distance(with_trips, code):
    lines = [
        *TO_WORK_AND_BACK,
        f"a,19:00,23:30,{code},home",
        "b,?,10:00,3,home",
        TO_WORK_AND_BACK[1],
    ]
    found = report(with_trips(lines, columns={"distance": {"missing": [98]}}))
    assert (found["trips"], found["vehicles_used"], found["km"]) == (2, 1, 50)
    assert found["rows_dropped"] == {
        "a time is missing or unreadable": 1,
        "the distance is missing, or a code for that": 1,
        "it repeats a trip of the same vehicle": 1,
    }


def mean_kwh_by_day(case):
    stays = stays_of(ucev.prepare(case.updated({"scenarios.samples": 200})))
    return stays.energy_kwh.mean(axis=0).tolist()


def test_days_are_drawn_by_weight_and_weekday(with_trips):
    lines = [
        "vehicle,start,end,energy_kwh,weight,weekday",
        "a,8,9,10,3,Fri",
        "b,8,9,30,1,Fri",
        "c,8,9,2,4,Sat",
    ]
    three_days = {"load.mw": [100] * 72, "renewable.Sun.max_mw": 0}
    assert mean_kwh_by_day(with_trips(lines)) == close([8.5])
    assert mean_kwh_by_day(with_trips(lines, weekdays=["sat"])) == close([2])
    from_friday = with_trips(lines).updated(three_days | {"time.first_weekday": "fri"})
    assert mean_kwh_by_day(from_friday) == close([15, 2, 2])
    assert "it has no Sunday" in ucev.check(from_friday)["warnings"][0]


def test_the_weekday_follows_the_loads_date_also_in_a_stored_result(with_trips, tmp_path):
    (tmp_path / "load.csv").write_text(
        "time,load_mw\n" + "".join(f"2024-01-06 {hour:02}:00,100\n" for hour in range(24))
    )
    lines = ["vehicle,start,end,energy_kwh,weekday", "a,8,9,10,5", "c,8,9,2,6"]
    case = with_trips(lines, cars={"vehicles": 500, "cohorts": "each"}, monday=1)
    result = exactly(
        case.updated({"load": {"file": tmp_path / "load.csv"}, "scenarios.samples": 1}),
        mode="uncontrolled",
    )
    assert result.fields["charged_mwh"] == close(1 / 0.9)
    result.save(tmp_path / "run", report=False)
    (tmp_path / "trips.csv").unlink()
    assert ucev.verify(tmp_path / "run") == []
    assert optimum(tmp_path / "run" / "resolved.toml") == close(result.objective)


def test_a_day_without_a_trip_is_a_day_at_home(with_trips):
    lines = [
        "vehicle,start,end,energy_kwh",
        *(f"a,2024-01-{day} 08:00,2024-01-{day} 09:00,12" for day in (15, 18)),
    ]
    assert mean_kwh_by_day(with_trips(lines)) == close([6])


def random_diary(seed):
    draw, lines = random.Random(seed), []
    for vehicle in range(12):
        hours = sorted(draw.sample(range(5, 24), draw.randint(1, 9)))
        places = [*draw.choices(["work", "home", "shop"], k=len(hours) - 1), "home"]
        for hour, place in zip(hours, places, strict=True):
            lines.append(
                f"{vehicle},{hour}:{draw.randint(10, 29)},{hour}:45,{draw.randint(1, 40)},{place}"
            )
    return lines


@pytest.mark.parametrize("seed", range(3))
def test_diaries_on_a_network_by_rows_and_by_prices_in_any_order(with_trips, seed):
    cars = {"bus": "town", "cohorts": 3, "places": {"work": {"bus": "offices", "access": 0.5}}}
    keys = {"scenarios.samples": 3, "mode": ("v2g", "coordinated", "tariff")[seed]}
    lines = random_diary(seed)
    case = with_trips([HEADER, *lines], TOWN_AND_OFFICES, cars).updated(keys)
    in_rows, _ = require_the_same_by_rows_and_by_prices(case)
    backwards = with_trips([HEADER, *lines[::-1]], TOWN_AND_OFFICES, cars).updated(keys | FAST)
    assert optimum(backwards) == close(in_rows.objective)


def test_simbevs_folder_is_read_and_stored(with_trips, tmp_path):
    (tmp_path / "simbev" / "region").mkdir(parents=True)
    (tmp_path / "simbev" / "region" / "bev_00000_events.csv").write_text(
        ",timestamp,event_start,event_time,location,energy\n"
        "0,2021-09-17 00:00:00,0,16,home,3\n1,2021-09-17 08:00:00,16,2,driving,-5\n"
        "2,2021-09-17 09:00:00,18,16,work,0\n3,2021-09-17 17:00:00,34,2,driving,-5\n"
        "4,2021-09-17 18:00:00,36,12,home,10\n"
    )
    case = with_trips([HEADER], cars={"places": {"work": {}}}, file=tmp_path / "simbev")
    assert day_of(case) == [("work", 9, 8, 5), ("home", 18, 14, 5)]
    exactly(case).save(tmp_path / "run", report=False)
    assert ucev.verify(tmp_path / "run") == []


@pytest.mark.parametrize(
    ("lines", "keys", "message"),
    [
        ([HEADER, "a,8,9,25,3", "a,17,18,25,1"], {}, "no trip is known to go home.*purposes"),
        (["start,end,km", "8,9,25"], {}, "the vehicle.*columns.vehicle"),
        (["vehicle,start,end", "a,8,9"], {}, "distance or energy"),
        (["vehicle,start,end,distance", "a,8,9,25000"], {}, 'unit = "m"'),
        (["vehicle,start,end,km", "a,500,530,25"], {}, "may count minutes, or be written as HHMM"),
        (["vehicle,start,end,km", "a,8,9,-1"], {}, "no row is usable"),
        (TO_WORK_AND_BACK, {"columns": {"distanse": "km"}}, "columns.distanse.*distance"),
        (TO_WORK_AND_BACK, {"columns": {"distance": {"unit": "feet"}}}, "'feet'"),
        (TO_WORK_AND_BACK, {"weekdays": "mon"}, "no trip is known to be on the chosen weekdays"),
        (TO_WORK_AND_BACK, {"cars": {"places": {"office": {}}}}, "'office', which no trip goes to"),
        (TO_WORK_AND_BACK, {"cars": {"distance_km": 5}}, "also from distance_km"),
        (TO_WORK_AND_BACK, {"cars": {"carries_charge": False}}, "trips needs carries_charge"),
    ],
)
def test_what_cannot_be_read_is_named(with_trips, lines, keys, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.prepare(with_trips(lines, **keys))


@needs_shared
@pytest.mark.parametrize(
    ("file", "figures"),
    [
        ("simbev", {"trips": 103, "vehicles_used": 3, "kwh": 321.644, "days": 42}),
        ("spice_ev_rotations.csv", {"trips": 6, "vehicles_used": 2, "full_batteries": 2.9}),
        ("mid17_sample.csv", {"rows_read": 2124, "trips": 1126, "km": 14_637.09}),
        ("nhts_2017_sample.csv", {"trips": 15, "vehicles_used": 5, "km": 240.731 * 1.609344}),
    ],
)
def test_real_files_need_nothing_but_their_name(file, figures):
    cars = {"name": "cars", "type": "commuter", "vehicles": 300, "cohorts": "each"}
    cars["trips"] = {"file": SHARED / "real" / "trips" / file}
    case = small_case([50] * 24, fleet=[cars], mode="v2g", scenarios={"samples": 1})
    assert {key: report(case)[key] for key in figures} == close(figures)
    assert ucev.solve(case, workers=1).verified
