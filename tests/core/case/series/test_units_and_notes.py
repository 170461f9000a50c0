"""A series' unit, from the case or from the file's notes; and stamps inside their intervals."""

import json
import re

import pandas as pd
import pytest

import ucev
from tests.support import CASES, close, exactly, optimum, small_case

FAULTS = CASES / "faults"
HOURS = pd.date_range("2021-05-03", periods=240, freq="h")


def saved(tmp_path, lines):
    (tmp_path / "series.csv").write_text("\n".join(lines))
    return tmp_path / "series.csv"


def with_sun(file, **keys):
    sun = {"name": "Sun", "max_mw": {"file": file, "date": "2021-05-04"} | keys}
    return small_case([50] * 24, renewable=[sun])


def sunny_steps(case):
    values = ucev.prepare(case).raw_rows("renewable")[0].values["max_mw"]
    return {step: mw for step, mw in enumerate(values) if mw}


def rows(stamp, value):
    return [f"{stamp(time)},{value if time.hour == 11 else 0}" for time in HOURS]


def with_json_comment(kw, zone="Europe/Madrid"):
    units = {"time": "UTC", **({"local_time": zone} if zone else {}), "electricity": "kW"}
    notes = [
        "# A made-up plant - 40.0, -3.0",
        f"# Units: {', '.join(f'{name} in {unit}' for name, unit in units.items())}",
        f"# {json.dumps({'units': units, 'params': {'date_from': '2021', 'local_time': True}})}",
    ]
    local = (lambda time: f"{time},{time + pd.Timedelta(hours=2)}") if zone else str
    return [*notes, ",".join(units), *rows(local, kw)]


def with_legend(watts):
    body = rows(lambda time: f"{time:%Y%m%d:%H}11,3.5", watts)
    legend = ["H_sun: Sun height (degree)", "P: Output (W)", "", "Made up, 2001-2024"]
    return ["Latitude (degrees):\t45.0", "", "time,H_sun,P", *body, "", *legend]


@pytest.mark.parametrize(
    ("name", "steps"), [("series-json-comment-shift", {12: 40}), ("series-ten-past", {11: 30})]
)
def test_the_sun_meets_the_load(name, steps):
    result = exactly(FAULTS / name)
    assert (result.objective, result.warnings) == (close(0), ())
    assert sunny_steps(FAULTS / name) == steps


@pytest.mark.parametrize(
    ("lines", "keys", "mw"),
    [
        (with_json_comment(40_000), {}, 40),
        (
            [
                line.replace(",electricity", ",POWER").replace("electricity", "power")
                for line in with_json_comment(40_000)
            ],
            {},
            40,
        ),
        (with_json_comment(40_000, None), {"timezone": "Europe/Madrid"}, 40),
        (with_json_comment(0.8), {"scale": 50_000}, 40),
        (with_json_comment(0.8), {"unit": "share", "scale": 50}, 40),
        (with_legend(3e7), {"column": "P", "timezone": "Europe/Rome"}, 30),
        (with_legend(3e7), {"column": "P", "timezone": "Europe/Rome", "scale": 1e-6}, 30),
    ],
)
def test_notes_give_the_unit_and_the_clock(tmp_path, lines, keys, mw):
    case = with_sun(saved(tmp_path, lines), **keys)
    assert (sunny_steps(case), ucev.check(case)["warnings"]) == ({13: mw}, [])


def test_a_plant_of_one_kw_is_warned_of(tmp_path):
    case = with_sun(saved(tmp_path, with_json_comment(0.8)), scale=50)
    assert "reaches only 40 kW" in ucev.check(case)["warnings"][0]


def test_the_weather_is_not_taken_for_a_plant_of_its_name(tmp_path):
    with pytest.raises(ucev.InputError, match="several columns could be"):
        ucev.check(with_sun(saved(tmp_path, with_legend(5))))


def test_the_day_that_is_advised_is_a_whole_one(tmp_path):
    file = saved(tmp_path, with_json_comment(40_000))
    with pytest.raises(ucev.InputError) as caught:
        ucev.check(with_sun(file, date=None))
    (date,) = re.findall(r"date = ([\d-]+)", str(caught.value))
    assert sunny_steps(with_sun(file, date=date)) == {13: 40}


def test_a_comment_is_the_header_if_no_other_follows(tmp_path):
    file = saved(tmp_path, ["# made up", "# time,power_kw", *rows(str, 800)])
    assert sunny_steps(with_sun(file)) == {11: 0.8}


@pytest.mark.parametrize(("minute", "warnings"), [(5, 0), (11, 0), (30, 1), (59, 1)])
def test_a_stamp_belongs_to_the_hour_that_it_is_in(tmp_path, minute, warnings):
    file = saved(tmp_path, ["time,mw", *rows(lambda time: f"{time:%F %H}:{minute:02}", 8)])
    assert sunny_steps(with_sun(file)) == {11: 8}
    found = ucev.check(small_case().updated({"load": {"file": file, "date": "2021-05-04"}}))
    assert (found["load_mw"][11], len(found["warnings"])) == (8, warnings)


def test_stamps_that_are_unevenly_late_are_refused(tmp_path):
    file = saved(
        tmp_path, ["time,mw", *rows(lambda time: f"{time:%F %H}:{20 if time.hour == 5 else 10}", 8)]
    )
    with pytest.raises(ucev.InputError, match="not one of the"):
        ucev.check(with_sun(file))


def test_a_scaled_load_is_stored_as_it_was_solved(tmp_path):
    result = exactly(FAULTS / "load-unit-not-in-header")
    result.save(tmp_path / "run", report=False)
    assert ucev.verify(tmp_path / "run") == []
    assert (result.objective, optimum(tmp_path / "run" / "resolved.toml")) == close((20, 20))


@pytest.mark.parametrize("is_nested", [False, True])
@pytest.mark.parametrize(
    ("keys", "mw"),
    [
        ({"unit": "kW"}, 0.5),
        ({"unit": "kWh"}, 1),
        ({"unit": "kW", "scale": 4}, 2),
        ({"unit": "%", "scale": 3}, 15),
    ],
)
def test_the_loads_unit_holds_for_its_actual_values_too(tmp_path, keys, mw, is_nested):
    file = saved(tmp_path, ["time,a,b", "00:00,500,1000", "00:30,500,1000"])
    own = {"file": file, "column": "a"} | keys
    load = ({"mw": own} if is_nested else own) | {"actual_mw": {"file": file, "column": "b"}}
    problem = ucev.prepare(small_case().updated({"load": load}))
    assert problem.load_mw.tolist() == [mw]
    assert problem.table("load").values["actual_mw"] == [2 * mw]


@pytest.mark.parametrize(
    ("header", "unit", "price"), [("x", "ct/kWh", 30), ("Price (kEUR/MWh)", "k€/MWh", 3000)]
)
def test_a_price_takes_a_unit(tmp_path, header, unit, price):
    series = {"file": saved(tmp_path, [header, "3", "3"]), "unit": unit}
    problem = ucev.prepare(small_case(mode="tariff", tariff={"price_per_mwh": series}))
    assert problem.table("tariff").values["price_per_mwh"] == [price] * 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"unit": "min"}, "cannot be converted"),
        ({"unit": "share"}, "as scale"),
        ({"scale": 2, "peak_mw": 5}, "both peak_mw and scale"),
        ({"scale": 0}, "above 0"),
        ({"file": None, "mw": [1], "unit": "kW"}, "give scale instead"),
    ],
)
def test_a_unit_that_cannot_apply_is_refused(tmp_path, keys, message):
    load = {"file": saved(tmp_path, ["load", "3", "3"])} | keys
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(small_case().updated({"load": load}))


def test_watts_with_no_unit_are_warned_of(tmp_path):
    file = saved(tmp_path, ["time,P", *rows(str, 3e7)])
    assert "far above the load" in ucev.check(with_sun(file))["warnings"][0]
    assert sunny_steps(with_sun(file, unit="W")) == {11: 30}


def test_a_plugins_own_scale_of_the_load_is_its_own(tmp_path):
    @ucev.settings("load")
    class Own:
        scale: float = 1.0

    class Theirs(ucev.Family):
        name = "theirs"
        settings = (Own,)

    case = small_case().updated({"load.scale": 3})
    problem = ucev.prepare(case, add=[Theirs()])
    assert (problem.settings(Own).scale, problem.load_mw.tolist()) == (3, [50, 80])
    exactly(case, add=[Theirs()]).save(tmp_path / "run", report=False)
    assert "scale = 3" in (tmp_path / "run" / "resolved.toml").read_text()
