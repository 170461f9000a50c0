"""A made-up charging log of any length, with a case that reads it."""

from pathlib import Path

import numpy as np
import pandas as pd

CASE = """format = 1
load.mw = {load}
thermal.unit = [{{ name = "A", min_mw = 0, max_mw = 900, initial_h = 1 }}]
fleet = [{{ name = "f", type = "private", log = {{ file = "log.csv", timezone = "Europe/Oslo" }} }}]
"""


def write_log(folder: Path, rows: int) -> None:
    random = np.random.default_rng(0)
    start = np.datetime64("2021-01-01T00:00:00") + random.integers(0, 3 * 365 * 86_400, rows)
    columns = {
        "session": np.arange(rows),
        "station": np.char.add("Station ", random.integers(0, 500, rows).astype(str)),
        "user": random.integers(0, 10**6, rows),
        "start": np.datetime_as_string(start, timezone="UTC"),
        "end": np.datetime_as_string(start + random.integers(600, 60_000, rows), timezone="UTC"),
        "energy_kwh": random.lognormal(2, 0.6, rows).round(3),
        "fee": random.uniform(0, 20, rows).round(2),
        "connector": "Type 2",
    }
    pd.DataFrame(columns).to_csv(folder / "log.csv", index=False)
    (folder / "case.toml").write_text(CASE.format(load=[100] * 24))
