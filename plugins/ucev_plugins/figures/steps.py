"""A simulation's tables as arrays over its steps, and the axis of time to draw them on."""

from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DAYS_A_WEEK = 7


class Steps:
    """Those that count in a simulation, one after another."""

    def __init__(self, simulation: ucev.Simulation) -> None:
        self._tables, self.step_h = simulation.tables, float(simulation.run["step_h"])
        by_step, self._by_day = self._tables["by_step"], self._tables["by_day"]
        self._numbers, self._clock_h = by_step["step"].to_numpy(), by_step["clock_h"].to_numpy()
        self.day = np.searchsorted(self._by_day["day"], by_step["day"])
        """Each one's position among the days."""
        self.of_its_day = (self._clock_h / self.step_h + 1e-9).astype(int)
        """Each one's position by the clock."""
        self._are_weeks = simulation.run.get("weeks") is not None
        self.weights: Array = np.ones(len(self.day))
        """For how many steps of the period each one stands."""
        if self._are_weeks:
            self.weights = self._by_day["weight"].to_numpy()[self.day]
        self._has_dates = "date" in self._by_day and not self._are_weeks

    def total(self, table: str, column: str) -> Array:
        """A table's column, summed over its items. It is 0 if there is no such column."""
        if table not in self._tables or column not in (frame := self._tables[table]):
            return np.zeros(len(self.day))
        at = np.searchsorted(self._numbers, frame["step"])
        return np.bincount(at, frame[column].to_numpy(float), len(self.day)).astype(float)

    def by_item(self, table: str, item: str, column: str) -> dict[str, Array]:
        """The same for each name in the column `item`."""
        frame = self._tables[table]
        codes, names = frame[item].astype(object).fillna("").factorize()
        totals = np.zeros((len(names), len(self.day)))
        np.add.at(totals, (codes, np.searchsorted(self._numbers, frame["step"])), frame[column])
        return dict(zip(map(str, names), totals, strict=True))

    @property
    def vehicles_mw(self) -> Array:
        """What all fleets draw, less what they feed."""
        charge_mw, discharge_mw = (
            self.total("charging", one) for one in ("charge_mw", "discharge_mw")
        )
        return charge_mw - discharge_mw

    @property
    def chosen_weeks(self) -> dict[int, float]:
        """Each representative week's weight, by its number. None are in a period that ran whole."""
        if not self._are_weeks:
            return {}
        first_days = self._by_day.iloc[::DAYS_A_WEEK]
        weeks = (first_days["day"] - 1) // DAYS_A_WEEK + 1
        return dict(zip(weeks.tolist(), first_days["weight"].tolist(), strict=True))

    @property
    def day_edges(self) -> Array:
        """Where the days begin on the axis of time, and the last one ends."""
        from matplotlib.dates import date2num

        first = date2num(np.datetime64(self._by_day["date"].iloc[0])) if self._has_dates else 0  # type: ignore[no-untyped-call]
        return first + np.arange(len(self._by_day) + 1.0)

    @property
    def edges(self) -> Array:
        """The same for the steps. An hour that the clock repeats takes no room."""
        starts = np.maximum.accumulate(self.day_edges[self.day] + self._clock_h / 24)
        return np.append(starts, starts[-1] + self.step_h / 24)

    def over_time(self, axes: "Axes", label: str) -> None:
        """Make the x axis that of time, and give the y axis its `label`."""
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        axes.set(xlim=self.edges[[0, -1]], xlabel="Days from the start", ylabel=label)
        axes.yaxis.set_major_formatter("{x:,.10g}")
        if self._has_dates:
            axes.xaxis.set_major_locator(locator := AutoDateLocator(maxticks=13))  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
            axes.set_xlabel("Date")
        elif self._are_weeks:
            axes.set_xlabel(f"Days of the weeks {', '.join(map(str, self.chosen_weeks))}"[:90])
            for day in range(DAYS_A_WEEK, len(self._by_day), DAYS_A_WEEK):
                axes.axvline(day, color="0.5", linewidth=0.8)
