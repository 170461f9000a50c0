"""Sampled travel against the laws that it was drawn from (the paper's Figures 2 and 3)."""

from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures import series
from ucev_plugins.vehicles.travel.daily import DAILY_EFFECTS
from ucev_plugins.vehicles.travel.fleet import Fleet, FleetKeys, StayPattern
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.source import StaySource

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

_LABELS = {
    "distance_km": "Distance before a stay (km)",
    "arrival_h": "Arrival (h)",
    "departure_h": "Departure (h)",
}
_ENOUGH_STAYS = 200_000
_GRID = (np.arange(20_000) + 0.5) / 20_000
# Steps of the golden ratio, which pair each point of the grid with one from all over the range.
_SHUFFLED_GRID = (np.arange(1, len(_GRID) + 1) * 0.6180339887498949) % 1


def against_laws(problem: ucev.Problem) -> "pd.DataFrame":
    """For each fleet and quantity, the share of samples and of the law in each bin."""
    import pandas as pd

    samples, parts = problem.samples(), []
    horizon_h = len(problem.steps) * problem.step_h
    for fleet in problem[FLEETS]:
        by_law = _by_law(fleet)
        as_sampled = _as_sampled(fleet, _some_stays(problem, fleet, samples), horizon_h)
        for quantity in _LABELS:
            bins = _histograms(quantity, as_sampled[quantity], by_law[quantity])
            parts.append(pd.DataFrame({"fleet": fleet.name, "quantity": quantity, **bins}))
    return pd.concat(parts, ignore_index=True)


def _some_stays(problem: ucev.Problem, fleet: Fleet, samples: ucev.Scenarios) -> Array:
    """Those of all samples. Where each vehicle travels alone, those of a few samples are enough."""
    source = StaySource.of(problem, fleet, samples)
    if source.habits is None:
        return source.data
    return source.habits.stays_from_seeds(source.data[: 1 + _ENOUGH_STAYS // source.count])


def _as_sampled(fleet: Fleet, stay_data: Array, horizon_h: float) -> dict[str, Array]:
    stays = stay_data[..., :4].reshape(-1, 4)
    _, arrival_h, length_h, energy_kwh = stays[(stays[:, 2] > 0) | (not fleet.places)].T
    return {
        "distance_km": _distance_km(fleet.keys, energy_kwh),
        "arrival_h": arrival_h % horizon_h,
        "departure_h": (arrival_h + length_h) % horizon_h,
    }


def _by_law(fleet: Fleet) -> dict[str, Array]:
    """Evenly spaced quantiles of each law, the fleet's stays pooled. No sampler is involved."""
    keys, log = fleet.keys, fleet.log
    if log is not None:
        return {
            "distance_km": _distance_km(keys, log.metered_kwh * keys.charge_efficiency),
            "arrival_h": log.clock_h,
            "departure_h": log.clock_h + log.length_h,
        }
    if fleet.routine is not None and (diary := fleet.routine.diary) is not None:
        days = diary.drawn(_GRID[:, None], first_day=0)[:, 0]
        is_real = diary.departure_h[days] > diary.arrival_h[days]
        return {
            "distance_km": _distance_km(keys, diary.energy_kwh[days][is_real]),
            "arrival_h": diary.arrival_h[days][is_real],
            "departure_h": diary.departure_h[days][is_real],
        }
    daily_km = np.maximum(keys.distance_km.quantile(_GRID), 0)
    return {
        "distance_km": np.concatenate([stay.share * daily_km for stay in keys.stays]),
        "arrival_h": np.concatenate([stay.arrival_h.quantile(_GRID) for stay in keys.stays]),
        "departure_h": np.concatenate([_departures_h(stay) for stay in keys.stays]),
    }


def _distance_km(keys: FleetKeys, energy_kwh: Array) -> Array:
    """NaN for vehicles that use no energy."""
    return np.asarray(energy_kwh * 100 / (keys.kwh_per_100km or np.nan))


def _departures_h(stay: StayPattern) -> Array:
    if stay.departure_h is not None:
        return stay.departure_h.quantile(_GRID)
    assert stay.duration_h is not None
    length_h = np.maximum(stay.duration_h.quantile(_SHUFFLED_GRID), 0)
    return np.asarray(stay.arrival_h.quantile(_GRID) + length_h)


def _histograms(quantity: str, sampled: Array, law: Array) -> dict[str, Array]:
    """The bins, and the share of each set of values in them. Times go by the half hour of a day."""
    if quantity == "distance_km":
        longest_km = 1.05 * np.quantile(np.nan_to_num(law), 0.995)
        edges = np.linspace(0, longest_km or 1, 41)
    else:
        edges = np.linspace(0, 24, 49)
        sampled, law = sampled.round(9) % 24, law.round(9) % 24
    return {
        "low": edges[:-1],
        "high": edges[1:],
        "sampled_share": np.histogram(sampled, edges)[0] / len(sampled),
        "law_share": np.histogram(law, edges)[0] / len(law),
    }


def largest_misfit(table: "pd.DataFrame") -> float:
    """The largest distance between a sampled distribution function and its law's."""
    difference = table["sampled_share"] - table["law_share"]
    return float(difference.groupby([table["fleet"], table["quantity"]]).cumsum().abs().max())


def causes_of_misfit(problem: ucev.Problem) -> list[str]:
    """What shapes the samples besides the fleets' own laws."""
    causes = []
    if problem[DAILY_EFFECTS]:
        causes.append("the daily effects")
    sampler_name = problem.table("scenarios").values.get("sampler")
    if any(s.correlates and s.name == sampler_name for s in problem.components(ucev.Sampler)):
        causes.append("what the sampler's correlation does to departures")
    return causes


def draw(table: "pd.DataFrame", canvas: "Canvas") -> None:
    """Draw the table of `against_laws`, with a row of panels for each of the first six fleets."""
    fleets = table["fleet"].unique()[:6]
    canvas.set_figheight(0.6 + 1.4 * len(fleets))
    panels = canvas.subplots(len(fleets), 3, squeeze=False)
    for fleet, row in zip(fleets, panels, strict=True):
        for axes, (quantity, label) in zip(row, _LABELS.items(), strict=True):
            bins = table[(table["fleet"] == fleet) & (table["quantity"] == quantity)]
            edges = np.append(bins["low"], bins["high"].iloc[-1])
            axes.stairs(100 * bins["sampled_share"], edges, fill=True, color="C4", label="Samples")
            middles = (edges[1:] + edges[:-1]) / 2
            axes.plot(middles, 100 * bins["law_share"], color="C0", linewidth=1, label="Law")
            axes.set(xlim=edges[[0, -1]], xlabel=label if fleet == fleets[-1] else "")
            if quantity != "distance_km":
                axes.set_xticks(range(0, 25, 6))
        row[0].set(title=series.short(fleet), ylabel="Stays (%)")
    series.legend(canvas, panels[0, 0])
