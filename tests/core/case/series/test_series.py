"""Any series from a file or from pandas, lined up with the load."""

import attrs
import numpy as np
import pandas as pd
import pytest

import ucev
from tests.support import exactly, fleet, small_case, unit

HOURS = pd.date_range("2024-01-14", periods=72, freq="h")
HALF_HOURS = pd.date_range("2024-01-14", periods=144, freq="30min")
DAY = list(range(24, 48))


@pytest.fixture
def case(tmp_path):
    """A dated load on the middle one of three days, and a file with other series."""
    pd.DataFrame({"time": HOURS, "load": 80}).to_csv(tmp_path / "load.csv", index=False)
    hour = np.arange(144) // 2
    columns = {"time": HALF_HOURS, "Farm A": hour, "Farm B (kW)": hour, "share": hour / 100}
    columns |= {"rest": 1 - hour / 100, "Price (EUR/MWh)": hour - 30}
    pd.DataFrame(columns).to_csv(tmp_path / "series.csv", index=False)
    data = {**small_case().data, "load": {"file": "load.csv", "date": "2024-01-15"}}
    return ucev.Case(data, folder=tmp_path)


def column(name="Farm A", **keys):
    return {"file": "series.csv", "column": name} | keys


def up_mw(case, value):
    return ucev.prepare(case.updated({"reserve.up_mw": value})).table("reserve").values["up_mw"]


def written(case, text, **keys):
    (case.folder / "other.csv").write_text(text)
    return {"file": "other.csv"} | keys


def test_a_series_follows_the_loads_day_and_takes_its_keys(case):
    assert up_mw(case, column()) == DAY
    assert up_mw(case, column(date="2024-01-14")) == list(range(24))
    assert up_mw(case, column("Farm B")) == [mw / 1000 for mw in DAY]
    assert up_mw(case, column("share", scale=100)) == DAY
    assert up_mw(case, column("share", peak_mw=47)) == DAY
    assert up_mw(case.updated({"load.days": 2}), column()) == list(range(24, 72))
    assert up_mw(case.updated({"time.step_minutes": 15}), column()) == np.repeat(DAY, 4).tolist()
    assert up_mw(case, written(case, "\n".join(map(str, DAY)))) == DAY
    assert up_mw(case.updated({"load": {"mw": [80] * 24}}), column(date="2024-01-15")) == DAY


def test_a_series_lines_up_with_a_load_that_starts_at_noon_or_in_another_zone(case):
    noon = case.updated({"load": {"mw": pd.Series(80, HOURS[36:42])}})
    assert up_mw(noon, column()) == list(range(36, 42))
    utc = written(case, "\n".join(f"{time:%Y-%m-%dT%H:%M}Z,{n}" for n, time in enumerate(HOURS)))
    earlier = list(range(23, 47))
    berlin = case.updated({"load.timezone": "Europe/Berlin"})
    assert up_mw(berlin, utc) == up_mw(berlin, column(timezone="UTC")) == earlier
    offsets = pd.Series(80, HOURS[24:48].tz_localize("+01:00"))
    assert up_mw(case.updated({"load": {"mw": offsets}}), utc) == earlier


def test_a_date_that_may_be_either_way_round_chooses_no_day(case):
    clocks = ",".join(f"{hour}:00" for hour in range(24))
    values = ",".join(map(str, DAY))
    file = written(case, f"01/02/2024,{clocks}\nDemand,{values}\nWind,{values}")
    case = case.updated({"load": file})
    assert up_mw(case, file | {"column": "Wind"}) == DAY
    with pytest.raises(ucev.InputError, match="covers 72 h"):
        up_mw(case, column())


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (column(days=2), "reserve.up_mw covers 48 h.* the horizon has 24 h"),
        (column(date="2023-01-01"), "reserve.up_mw: .* nothing on 2023-01-01"),
        (column("Price"), "line 50: reserve.up_mw is -6. Make it at least 0"),
        (column(columns={"mw": "A"}), "Did you mean 'column'"),
        (pd.Series(1, HOURS[:24]), "Give it the load's dates"),
        (column(scale=2, peak_mw=2), "both peak_mw and scale"),
        ({"column": "A"}, "reserve.up_mw: file is missing"),
        ({"file": "series.csv"}, "several columns could be reserve.up_mw"),
        ("1\n2\n3", "covers 3 h"),
        ("\n".join(f"{hour}:00,1" for hour in range(2, 24)), "starts at 02:00, but the load at"),
        ("\n".join(f"{time},1" for time in HOURS[:20]), "nothing on 2024-01-15, the load's"),
        ("\n".join(f"{time},1" for time in HOURS[25:]), "no value of reserve.up_mw for .* 00:00"),
        (pd.Series(1, HOURS[25:49]), "no value of reserve.up_mw for 2024-01-15 00:00"),
    ],
    ids=lambda value: "" if not isinstance(value, str) else value[:20],
)
def test_faults_name_the_key(case, value, message):
    with pytest.raises(ucev.InputError, match=message):
        up_mw(case, written(case, value) if isinstance(value, str) else value)


@pytest.mark.parametrize(
    ("header", "price"),
    [("EUR/MWh", -2), ("Price [$/kWh]", -2000), ("price_eur_kwh", -2000), ("Preis (ct/kWh)", -20)],
)
def test_prices_are_converted_to_the_mwh(case, header, price):
    prices = written(case, f"hour,{header}\n" + "\n".join(f"{hour},-2" for hour in range(24)))
    case = case.updated({"mode": "tariff", "tariff.price_per_mwh": prices})
    assert ucev.prepare(case).table("tariff").values["price_per_mwh"] == [price] * 24
    assert ucev.check(case)["warnings"] == []


def test_a_price_with_no_unit_that_looks_per_kwh_is_doubted(case):
    changes = {"mode": "tariff", "tariff.price_per_mwh": written(case, "0.31\n" * 24)}
    assert 'such as "$/kWh"' in ucev.check(case.updated(changes))["warnings"][0]


def test_a_result_stands_without_the_files(case, tmp_path_factory):
    series = [
        {"scenario": name, "probability": 0.5, "renewable": "Farm A", "mw": column(scale=scale)}
        for name, scale in (("calm", 0.5), ("windy", 1))
    ]
    farm = {"name": "Farm A", "bus": "N", "max_mw": {"file": "series.csv"}, "min_mw": column("B")}
    changes = {
        "mode": "tariff",
        "thermal.unit": [unit(bus="S")],
        "renewable": [farm],
        "renewable.Farm A.min_mw.column": "Farm B",
        "reserve.down_mw": column("Farm B"),
        "tariff.price_per_mwh": {"file": "series.csv"},
        "network.line": [{"from": "N", "to": "S", "reactance": 1}],
        "network.load_share": {"N": column("share"), "S": column("rest")},
        "scenarios.series": series,
    }
    case, out = case.updated(changes), tmp_path_factory.mktemp("result")
    remarks = ucev.check(case)["files"][str(case.folder / "series.csv")]
    assert "renewable.Farm A.max_mw is 24 to 47" in remarks
    result = exactly(case)
    assert result.objective == pytest.approx(10 * (80 * 24 - 0.75 * sum(DAY)))
    result.save(out)
    for file in case.folder.glob("*.csv"):
        file.unlink()
    assert ".csv" not in (out / "resolved.toml").read_text()
    assert ucev.verify(out) == []


def test_a_series_that_is_not_in_use_may_be_wrong(case):
    case = case.updated({"fleet": [fleet()], "tariff.price_per_mwh": {"file": "none.csv"}})
    assert ucev.check(case)["steps"] == 24
    with pytest.raises(ucev.InputError, match="tariff.price_per_mwh: .* no such file"):
        ucev.check(case, mode="tariff")


@attrs.frozen
class Source:
    file: str


@attrs.frozen
class Inner:
    cap_kw: tuple[float, ...]


@ucev.settings("theirs")
class Theirs:
    limit_mw: float | tuple[float, ...] = 0.0
    inflow_mwh: tuple[float, ...] = ()
    inner: Inner | None = None
    own: Source | tuple[float, ...] | None = None


class TheirFamily(ucev.Family):
    name = "theirs"
    settings = (Theirs,)


def test_a_plugins_series_need_no_code_and_its_tables_stay_its_own(case):
    keys = {"limit_mw": column(), "inflow_mwh": column(), "inner": {"cap_kw": column("Farm B")}}
    case = case.updated({"theirs": keys | {"own": {"file": "x"}}})
    read = ucev.prepare(case, add=[TheirFamily()]).settings(Theirs)
    assert read.limit_mw == read.inner.cap_kw == tuple(DAY)
    assert read.inflow_mwh == tuple(2 * mwh for mwh in DAY)
    assert read.own == Source("x")


FOUR = HALF_HOURS[:4]
INDEXES = {
    "stamps": FOUR,
    "with a zone": FOUR.tz_localize("Asia/Tokyo"),
    "UTC": FOUR.tz_localize("UTC"),
    "seconds": FOUR.as_unit("s"),
    "periods": FOUR.to_period("30min"),
    "spans": FOUR - FOUR[0],
    "text": FOUR.astype(str),
    "times": pd.Index(FOUR.time),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_pandas_is_read_by_its_index(index):
    series = pd.Series([40, 60, 70, 90], index)
    for given in (series, series.iloc[[2, 0, 3, 1]], series.to_frame()):
        problem = ucev.prepare(small_case().updated({"load.mw": given, "reserve.up_mw": given}))
        assert problem.load_mw.tolist() == problem.table("reserve").values["up_mw"] == [50, 80]


def test_pandas_with_no_times_is_a_value_a_step_and_long_ones_are_whole():
    for series in (pd.Series([3, 1, 2], [7, 5, 6]), pd.DataFrame({"load": [3, 1, 2]})):
        assert ucev.check(small_case().updated({"load.mw": series}))["load_mw"] == [3, 1, 2]
    for steps in (1, 23, 400):
        series = pd.Series(5, pd.date_range("2024-01-01", periods=steps, freq="h"))
        assert ucev.check(small_case().updated({"load.mw": series}))["steps"] == steps


@pytest.mark.parametrize(("date", "hours"), [("2024-03-10", 23), ("2024-11-03", 25)])
def test_pandas_through_a_clock_change(date, hours):
    times = pd.date_range(date, periods=40, freq="h", tz="America/Chicago")
    series = pd.Series(range(40), times)
    for keys in ({"mw": series.iloc[:hours]}, {"mw": series, "date": date}):
        problem = ucev.prepare(small_case().updated({"load": keys}))
        assert (problem.load_mw.tolist(), problem.clock_change_h) == (list(range(hours)), 2)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (pd.Series(1, HOURS[[0, 1, 3, 4]]), "a gap, with no load for 2024-01-14 02:00"),
        (pd.Series(1, HOURS[[0, 1, 1]]), "2024-01-14 01:00:00 twice"),
        (pd.Series([1, None, 1], HOURS[:3]), "entry 1 holds 'nan': a gap"),
        (pd.Series(1, HALF_HOURS[:3]), "1.5 h, which is no whole number"),
        (pd.Series([1, -1], HOURS[:2]), "the load is -1"),
        (pd.DataFrame({"a": [1], "b": [1]}), "a frame of 2 columns"),
    ],
)
def test_faults_in_pandas_are_named(series, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.prepare(small_case().updated({"load.mw": series}))


def test_a_result_from_pandas_verifies(tmp_path):
    series = pd.Series([40, 60, 70, 90], FOUR)
    case = small_case(renewable=[{"name": "wind", "max_mw": series / 10}])
    result = exactly(case.updated({"load.mw": series}))
    assert result.objective == pytest.approx(1170)
    result.save(tmp_path)
    assert ucev.verify(tmp_path) == []
