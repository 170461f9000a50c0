"""Make up the year of load, sun and wind of the shipped case `region`. It prints year.csv."""

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy.signal import lfilter

Array = npt.NDArray[np.float64]
HOURS = pd.date_range("2025-01-01", "2025-12-31 23:00", freq="h")
LATITUDE = np.radians(45)
UNTIL_NOON = [62, 58, 56, 56, 58, 64, 76, 87, 92, 93, 93, 93]
WORKING_DAY = [*UNTIL_NOON, 92, 91, 90, 90, 92, 97, 100, 98, 93, 85, 76, 68]


def weather(random: np.random.Generator, memory_h: float) -> Array:
    """A standard normal number for each hour, which forgets its past in about so many hours."""
    kept = np.exp(-1 / memory_h)
    shocks = np.sqrt(1 - kept**2) * random.standard_normal(len(HOURS))
    return np.asarray(lfilter([1], [1, -kept], shocks))


def year() -> pd.DataFrame:
    """The load in MW, and sun and wind as shares of their capacity."""
    random, hour = np.random.default_rng(0), HOURS.hour.to_numpy()
    winter = np.cos(2 * np.pi * (HOURS.day_of_year.to_numpy() + 10) / 365)
    load_mw = 8.5 * np.array(WORKING_DAY)[hour] * np.where(HOURS.day_of_week < 5, 1, 0.88)
    load_mw *= 1 + 0.1 * winter + 0.025 * weather(random, 100)

    tilt, angle = np.radians(-23.4 * winter), np.radians(15 * (hour + 0.5 - 12.5))
    height = np.sin(LATITUDE) * np.sin(tilt) + np.cos(LATITUDE) * np.cos(tilt) * np.cos(angle)
    clear = (0.8 + 0.2 * weather(random, 30)).clip(0.2, 1)
    speed = 7 + 0.9 * winter + 2.3 * weather(random, 20)  # in m/s
    return pd.DataFrame(
        {
            "time": HOURS.strftime("%Y-%m-%d %H:%M"),
            "load_mw": load_mw.round().astype(int),
            "sun": (0.9 * height.clip(0) ** 0.8 * clear).round(2),
            "wind": (0.95 * ((speed - 3) / 9).clip(0, 1) ** 1.6).round(2),
        }
    )


if __name__ == "__main__":
    print(year().to_csv(index=False, float_format="%g"), end="")
