"""A variant's solve or simulation, scaled to a year."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures import series
from ucev_plugins.figures.steps import DAYS_A_WEEK, Steps
from ucev_plugins.studies import batches, comparing, fresh

if TYPE_CHECKING:
    import pandas as pd

_DAYS_A_YEAR = 365
_NOTICEABLE_MW = 1e-4
_MONEY = ["energy", "reserve", "scarcity", "uplift", "own_cost", "net_cost"]


@attrs.frozen(eq=False)
class Sample:
    """The scenarios or the days from which a year is estimated."""

    weights: Array
    """How many days of the year each stands for."""
    batches: Array | None
    """Each one's batch, as batches are taken to be independent. None if nothing was sampled."""
    is_whole_year: bool = False


@attrs.frozen(eq=False, kw_only=True)
class Year:
    """What one variant comes to."""

    sample: Sample
    by_draw: Mapping[str, Array]
    """The `cost`, the `penalties` and other figures that add up, for each entry of the sample."""
    gap_cost: float
    """By how much better commitments could lower the cost."""
    further: Mapping[str, float]
    """Its other outcomes."""
    settlement: "pd.DataFrame | None"
    charging_mw: Array
    """What vehicles draw less what they feed, in each step of the mean day."""
    step_h: float
    run: Mapping[str, Any]
    warnings: tuple[str, ...]
    fresh: ucev.Assessment | None = None
    peak_off_by_share: float = 0.0
    """How far the peak load of representative weeks is from that of their period."""

    def total(self, name: str) -> float:
        """One of `by_draw`, over the year."""
        return float(self.sample.weights @ self.by_draw[name])

    @property
    def outcomes(self) -> dict[str, float]:
        """The cells of its row."""
        figures = {name: self.total(name) for name in self.by_draw} | dict(self.further)
        figures["throughput_mwh"] = figures["charged_mwh"] + figures["discharged_mwh"]
        order = ["cost", "fresh_cost", "penalties", "co2_t", "curtailed_mwh", *self.further]
        return {name: figures.pop(name) for name in order if name in figures} | figures


def of_a_solve(result: ucev.Result) -> Year:
    """Its horizon is taken to repeat all year."""
    step_h, chances = result.step_h, series.probabilities(result)

    def mw(table: str, column: str) -> Array:
        if table not in result.tables or result.tables[table].empty:
            return np.zeros(series.total(result, "balance", "load_mw").shape)
        return series.total(result, table, column)

    unserved_mw, costs = mw("balance", "unserved_mw"), result.tables["scenario_costs"]
    charge_mw, discharge_mw = mw("charging", "charge_mw"), mw("charging", "discharge_mw")
    curtailed_mw = mw("renewable_output", "available_mw") - mw("renewable_output", "output_mw")
    has_co2 = result.fields.get("co2_t") is not None and "by_fuel" in result.tables
    by_draw = {
        "cost": costs["cost"].to_numpy(),
        "penalties": np.asarray(costs.get("penalty_cost", 0 * chances)),
        "co2_t": mw("by_fuel", "co2_t").sum(axis=1) if has_co2 else np.nan * chances,
        "curtailed_mwh": curtailed_mw.sum(axis=1) * step_h,
        "unserved_mwh": unserved_mw.sum(axis=1) * step_h,
        "unserved_h": (unserved_mw > _NOTICEABLE_MW).sum(axis=1) * step_h,
        "charged_mwh": charge_mw.sum(axis=1) * step_h,
        "discharged_mwh": discharge_mw.sum(axis=1) * step_h,
    }
    horizon_h = unserved_mw.shape[1] * step_h
    times = _DAYS_A_YEAR * (1 if horizon_h >= 23 else 24 / horizon_h)
    further = {
        "peak_mw": chances @ (mw("balance", "load_mw") + charge_mw - discharge_mw).max(axis=1),
        "thermal_peak_mw": chances @ mw("dispatch", "output_mw").max(axis=1),
        "starts": times * result.tables["commitment"]["start"].sum(),
        **{name: times * cost for name, cost in fresh.column(result).items()},
    }
    bound, cost = comparing.interval(result)
    return Year(
        sample=Sample(times * chances, np.arange(len(chances)) if result.run["sampler"] else None),
        by_draw=by_draw,
        gap_cost=times * (cost - bound),
        further=further,
        settlement=_settlement(result.tables, times),
        charging_mw=chances @ (charge_mw - discharge_mw),
        step_h=step_h,
        run=result.run,
        warnings=tuple(result.warnings),
        fresh=result.fresh,
    )


def with_fresh_like(year: Year, other: Year) -> Year:
    """A variant with nothing uncertain gets no fresh scenarios, as it would cost the same on all.

    Giving it those costs lets it be compared with the others on their basis.
    """
    costs = year.by_draw["cost"]
    is_certain = year.fresh is None and np.allclose(costs, costs[0])
    if not is_certain or other.fresh is None or other.fresh.infeasible_chance:
        return year
    extremes = other.fresh.extreme_costs
    same_on_all = attrs.evolve(
        other.fresh,
        costs=np.full(len(other.fresh.costs), costs[0]),
        extreme_costs=None if extremes is None else np.full(len(extremes), costs[0]),
    )
    further = {**year.further, "fresh_cost": year.total("cost")}
    return attrs.evolve(year, fresh=same_on_all, further=further)


def of_a_simulation(simulation: ucev.Simulation) -> Year:
    """A period that is no year is scaled to 365 days."""
    steps, by_day, days = Steps(simulation), simulation.tables["by_day"], simulation.run["days"]
    are_weeks = simulation.run["weeks"] is not None
    times = 1.0 if days in (_DAYS_A_YEAR, _DAYS_A_YEAR + 1) else _DAYS_A_YEAR / days
    weights = times * np.asarray(by_day["weight"] if are_weeks else np.ones(len(by_day)))

    def daily(column: str, otherwise: float = 0.0) -> Array:
        return np.asarray(by_day.get(column, np.full(len(by_day), otherwise)), dtype=float)

    by_draw = {"cost": daily("realised_cost"), "penalties": daily("penalty_cost")}
    by_draw["co2_t"] = daily("co2_t", math.nan)
    for name in ("curtailed_mwh", "unserved_mwh", "unserved_h", "charged_mwh", "discharged_mwh"):
        by_draw[name] = daily(name)
    net_mw, of_day = steps.vehicles_mw, steps.of_its_day
    is_whole_year = not are_weeks and days >= _DAYS_A_YEAR
    by_week = is_whole_year or (are_weeks and len(by_day) > DAYS_A_WEEK)
    in_batches = (
        np.arange(len(by_day)) // DAYS_A_WEEK if by_week else batches.runs_of_days(len(by_day))
    )
    if is_whole_year:  # the last day or two are no week
        in_batches = in_batches.clip(max=days // DAYS_A_WEEK - 1)
    further = {
        "peak_mw": (steps.total("balance", "load_mw") + net_mw).max(),
        "thermal_peak_mw": steps.total("dispatch", "output_mw").max(),
        "starts": times * steps.weights @ steps.total("commitment", "start"),
    }
    return Year(
        sample=Sample(weights, in_batches, is_whole_year),
        by_draw=by_draw,
        gap_cost=float(weights @ (daily("commitment_gap") * abs(daily("planned_cost")))),
        further=further,
        settlement=_settlement(simulation.tables, times),
        charging_mw=np.bincount(of_day, steps.weights * net_mw)
        / np.bincount(of_day, steps.weights),
        step_h=steps.step_h,
        run={**simulation.run, "chosen": steps.chosen_weeks},
        peak_off_by_share=_peak_off_by_share(simulation) if are_weeks else 0.0,
        warnings=simulation.warnings,
    )


def _peak_off_by_share(simulation: ucev.Simulation) -> float:
    match = simulation.tables["match"]
    if list(match) != ["figure", "period", "weeks", "off_by_share"]:  # it is another plugin's
        return 0.0
    return float(match["off_by_share"][match["figure"] == "peak_load_mw"].iloc[0])


def _settlement(tables: Mapping[str, "pd.DataFrame"], times: float) -> "pd.DataFrame | None":
    """The table may have been removed, or be another plugin's."""
    if (table := tables.get("settlement")) is None or list(table) != ["party", "fuel", *_MONEY]:
        return None
    return table.assign(**{name: times * table[name] for name in _MONEY})
