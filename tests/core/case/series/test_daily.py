"""Series with one value a day."""

import pandas as pd
import pytest

import ucev
from tests.support import small_case

WEEKDAYS = "Date,Price\n2024-03-28,2\n2024-03-29,3\n2024-04-01,4\n2024-04-02,5\n"


def load_from(start, hours):
    return pd.Series(50.0, pd.date_range(start, periods=hours, freq="h", tz="Europe/Berlin"))


def read(tmp_path, text, load, **keys):
    (tmp_path / "days.csv").write_text(text)
    changes = {"load.mw": load, "tariff.price_per_mwh": {"file": tmp_path / "days.csv", **keys}}
    problem = ucev.prepare(small_case(mode="tariff").updated(changes))
    return problem.table("tariff").values["price_per_mwh"]


def test_a_price_holds_over_a_weekend_and_a_clock_change(tmp_path):
    assert read(tmp_path, WEEKDAYS, load_from("2024-03-30 12:00", 40)) == [3] * 35 + [4] * 5


def test_monthly_prices(tmp_path):
    text = "month,price\n2024-02-01,7\n2024-01-01,6\n"
    assert read(tmp_path, text, load_from("2024-01-31", 48)) == [6] * 24 + [7] * 24
    assert read(tmp_path, text, load_from("2024-02-29", 2)) == [7, 7]


def test_a_load_with_no_date_needs_one_to_choose_by(tmp_path):
    with pytest.raises(ucev.InputError, match="as in date = 2024-03-28"):
        read(tmp_path, WEEKDAYS, [50] * 24)
    assert read(tmp_path, WEEKDAYS, [50] * 24, date="2024-04-02") == [5] * 24


@pytest.mark.parametrize("day", ["2024-03-27", "2024-04-09"])
def test_days_outside_the_file_are_refused(tmp_path, day):
    with pytest.raises(ucev.InputError, match=f"no value of tariff.price_per_mwh for {day}"):
        read(tmp_path, WEEKDAYS, load_from(day, 24))


def test_no_gap_is_filled_in_any_other_series():
    wind = pd.Series([5, 7, 9], pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-04"]))
    case = small_case(renewable=[{"name": "W", "max_mw": wind}])
    problem = ucev.prepare(case.updated({"load.mw": load_from("2024-01-01", 48)}))
    assert problem.raw_rows("renewable")[0].values["max_mw"] == [5] * 24 + [7] * 24
    with pytest.raises(ucev.InputError, match="for 2024-01-03"):
        ucev.prepare(case.updated({"load.mw": load_from("2024-01-02", 48)}))
