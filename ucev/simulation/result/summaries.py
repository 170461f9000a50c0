"""The parts of a simulation's summary that only some have: totals, chosen weeks and seams."""

from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING

from ucev.report.page import Grid, Section
from ucev.report.words import cell, counted, heading, money, percent
from ucev.simulation.result.seams import COST_OF_THE_DAY
from ucev.simulation.result.simulation import Simulation

if TYPE_CHECKING:
    import pandas as pd

_TOTALS = {
    "co2_t": "CO2 (t)",
    "renewable_mwh": "renewable output (MWh)",
    "curtailed_mwh": "curtailed (MWh)",
    "peak_load_mw": "peak load (MW)",
    "unserved_h": "hours with unserved load",
}
_OF_VEHICLES = {
    "peak_with_vehicles_mw": "peak with vehicles (MW)",
    "charged_mwh": "vehicles charged (MWh)",
    "discharged_mwh": "vehicles fed back (MWh)",
}
_BY_FUEL = ("generation_mwh", "curtailed_mwh", "cost", "co2_t")


def of_totals(simulation: Simulation) -> Section:
    """What a planner asks after the cost."""
    import pandas as pd

    fields = simulation.fields
    titles = _TOTALS | (_OF_VEHICLES if fields.get("charged_mwh") else {})
    totals = {title: fields.get(name) for name, title in titles.items()}
    if isinstance(by_place := fields.get("charged_mwh_by_place"), Mapping) and len(by_place) > 1:
        totals |= {f"charged at {place} (MWh)": mwh for place, mwh in by_place.items()}
    rows = [(title, cell("", one)) for title, one in totals.items() if isinstance(one, Real)]
    grids = [Grid("Totals", ("figure", "value"), rows, (False, True))] if rows else []
    if isinstance(by_fuel := fields.get("by_fuel"), Mapping) and by_fuel:
        table = pd.DataFrame.from_dict(dict(by_fuel), orient="index").filter(_BY_FUEL)
        grids.append(Grid.of("By fuel", table.rename_axis("fuel").reset_index()))
    return Section("Totals", grids=grids)


def of_weeks(simulation: Simulation) -> Section:
    """How well they stand for the period."""
    if simulation.run.get("weeks") is None:
        return Section("Weeks")
    table = _own_table(simulation, "match")
    table = table.assign(figure=table["figure"].map(heading))
    table = table.rename(columns={"off_by_share": "error"})
    sentence = "Totals weigh each week as the table by week shows. Peaks are those of these weeks."
    return Section("Weeks", [sentence], [Grid.of("How the weeks' forecasts match", table)])


def of_seams(simulation: Simulation) -> Section:
    """How far the stretches differ where they meet."""
    if simulation.run.get("parts", 1) == 1 or (table := _own_table(simulation, "seams")).empty:
        return Section("Seams")
    is_cost = table["state"] == COST_OF_THE_DAY
    off_by = float(table["mismatch"][is_cost].sum())
    sentence = (
        f"The period has {counted(int(is_cost.sum()), 'seam')}. The day before a seam is run by "
        f"both stretches, and their costs for it differ by {money(off_by)} in all"
    )
    if simulation.realised_cost:
        sentence += f", which is {percent(off_by / abs(simulation.realised_cost))} of the total"
    states = table[~is_cost].assign(state=table["state"][~is_cost].map(heading))
    grids = [Grid.of("The state at each seam", states)] if len(states) else []
    return Section("Seams", [f"{sentence}."], grids)


def _own_table(simulation: Simulation, name: str) -> "pd.DataFrame":
    """It has a longer name if a plugin's table has taken this one."""
    import pandas as pd

    return simulation.tables.get(f"ucev_{name}", simulation.tables.get(name, pd.DataFrame()))
