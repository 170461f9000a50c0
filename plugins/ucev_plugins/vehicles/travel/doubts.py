"""Warnings about a fleet's travel: where it is implausible, and where energy is cut."""

from collections.abc import Iterator

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.network.quantities import BUSES
from ucev_plugins.vehicles.travel.calendar import Calendar
from ucev_plugins.vehicles.travel.daily import Days
from ucev_plugins.vehicles.travel.drawing import Habits
from ucev_plugins.vehicles.travel.fleet import LONGEST_STAY_H, OWN_KEYS, Fleet, FleetKeys
from ucev_plugins.vehicles.travel.logs.log import Log
from ucev_plugins.vehicles.travel.stay_data import ARRIVAL_H, LENGTH_H

_MANY_STAYS = 0.1  # as a share of a log
_MANY_HOURS, _MANY_HOURS_CUT = 0.01, 0.05  # as a share of those plugged in
_VEHICLES_TRIED, _DAYS_TRIED = 500, 4
_NOTICEABLE_KWH = 1e-6
_MOST_PLAUSIBLE_KW = 2000


def warn_of_doubts(problem: ucev.Problem, fleet: Fleet) -> None:
    """Say what is implausible in a fleet's laws or log, and what of it is cut."""
    longest_h = len(problem.steps) * problem.step_h
    cut = f"cut to the horizon of {longest_h:g} h in a solve"
    if problem.is_simulated:
        longest_h, cut = LONGEST_STAY_H, f"cut to the {LONGEST_STAY_H:g} h that a simulation allows"
    if (routine := fleet.routine) is not None:
        doubts = [*_skipped_nights(problem, fleet)] if routine.stays_a_day else []
        doubts += _odd_places(problem, fleet)
        if routine.stops:
            doubts += [*_odd_laws(fleet.keys, longest_h, cut), *_shortened_stays(fleet)]
    elif fleet.log is None:
        doubts = [*_odd_laws(fleet.keys, longest_h, cut), *_overlaps(fleet, longest_h)]
    else:
        doubts = [*_cut_stays(fleet, fleet.log, longest_h, cut), *_cut_energy(fleet, fleet.log)]
    for doubt in doubts:
        problem.warn(f"{fleet.row.place}: {doubt}")


def _odd_laws(keys: FleetKeys, longest_h: float, cut: str) -> Iterator[str]:
    shares = sum(stay.share for stay in keys.stays)
    if shares > 1.001:
        yield (
            f"the shares of its stays sum to {shares:g}, so a day's distance is charged more "
            "than once. Give each stay its share."
        )
    if 0 < keys.kwh_per_100km < 0.5:
        yield (
            f"kwh_per_100km is {keys.kwh_per_100km:g}, which is implausible. If that is for one "
            f"km, write {100 * keys.kwh_per_100km:g}."
        )
    for stay in keys.stays:
        typical_h = stay.duration_h.quantile(np.array(0.5)) if stay.duration_h else 0
        if typical_h > max(longest_h, 24):
            yield (
                f"duration_h is typically {typical_h:g}, so most stays are {cut}. Check that it "
                "is in hours."
            )


def _odd_places(problem: ucev.Problem, fleet: Fleet) -> Iterator[str]:
    assert fleet.routine is not None
    for place in fleet.routine.places:
        if (kw := max(place.charge_kw or 0, place.discharge_kw)) > _MOST_PLAUSIBLE_KW:
            yield f"a charger at {place.name} has {kw:,g} kW. If that is in W, divide it by 1,000."
        if place.buses and len(problem[BUSES].axis) == 1:
            yield f"the bus of {place.name} has no effect, as there is no network."


def _skipped_nights(problem: ucev.Problem, fleet: Fleet) -> Iterator[str]:
    assert fleet.routine is not None
    if not fleet.routine.places[0].plug_chance.is_sure and not problem.is_simulated:
        yield (
            "a driver who skips the horizon's last stay at home does not plug in again, so what "
            "the battery then lacks is reported as off-grid. On a horizon of more days, that is a "
            "smaller share."
        )


def _shortened_stays(fleet: Fleet) -> Iterator[str]:
    """A vehicle with places is never in two of them, so stays that overlap are cut."""
    plain = attrs.evolve(fleet, routine=None)
    share = _share_counted_twice(plain, 24) if len(fleet.keys.stays) > 1 else 0
    if share > _MANY_HOURS_CUT:
        yield (
            f"its stays overlap, so {100 * share:.0f} % of their hours are cut, and those at home "
            "are kept. Give times that keep the stays apart."
        )


def _overlaps(fleet: Fleet, longest_h: float) -> Iterator[str]:
    """Each stay is drawn on its own, so one may begin before the vehicle's last has ended."""
    keys = fleet.keys
    if len(keys.stays) == 1 and (keys.stays[0].duration_h is None or longest_h <= 24):
        return
    share = _share_counted_twice(fleet, longest_h)
    if share > _MANY_HOURS:
        yield (
            f"its stays overlap: in {100 * share:.0f} % of their hours, the vehicle is plugged in "
            "for another stay too. Its charger and battery then count twice, which overstates "
            "what it can do. Give times that keep the stays apart, or set carries_charge = true."
        )


def _share_counted_twice(fleet: Fleet, longest_h: float) -> float:
    """Of the hours that vehicles are plugged in, on the last of a few days in a row."""
    habits = Habits.over(Calendar(24 * _DAYS_TRIED, _DAYS_TRIED, 0), attrs.evolve(fleet, laws={}))
    uniform = np.random.default_rng(0).random((_VEHICLES_TRIED, 1, len(habits.draws)))
    stays = habits.stays(
        uniform, Days(*np.multiply.outer([1, 1, 0], np.ones((_VEHICLES_TRIED, _DAYS_TRIED))))
    )
    stays = np.take_along_axis(stays, stays[..., [ARRIVAL_H]].argsort(axis=1), axis=1)
    arrival_h, length_h = stays[..., ARRIVAL_H], np.minimum(stays[..., LENGTH_H], longest_h)
    earlier_end_h = np.maximum.accumulate(arrival_h + length_h, axis=1)[:, :-1]
    twice_h = np.clip(earlier_end_h - arrival_h[:, 1:], 0, length_h[:, 1:])
    last_day = np.s_[:, -len(fleet.keys.stays) :]
    return float(twice_h[last_day].sum() / max(length_h[last_day].sum(), 1e-9))


def _gained_kwh(fleet: Fleet, log: Log) -> Array:
    return np.asarray(log.metered_kwh * fleet.keys.charge_efficiency * log.is_on_a_chosen_day)


def _of_each_stay(fleet: Fleet, log: Log, key: str) -> Array:
    """One of the `OWN_KEYS`: the log's, or else the fleet's."""
    return np.asarray(np.nan_to_num(log.own.get(key, np.nan), nan=getattr(fleet.keys, key)))


def _cut_stays(fleet: Fleet, log: Log, longest_h: float, cut: str) -> Iterator[str]:
    is_long, gained_kwh = log.length_h > longest_h, _gained_kwh(fleet, log)
    gain_kw = _of_each_stay(fleet, log, "charge_kw") * fleet.keys.charge_efficiency
    lost_kwh = (np.minimum(gained_kwh, gain_kw * log.length_h) - gain_kw * longest_h).clip(0).sum()
    are_many = is_long.mean() > _MANY_STAYS
    if not are_many and lost_kwh <= _NOTICEABLE_KWH:
        return
    doubt = (
        f"{is_long.sum():,} of the {len(is_long):,} stays in {log.path.name} are {cut}, from "
        f"typically {np.median(log.length_h[is_long]):,.0f} h."
    )
    if lost_kwh > _NOTICEABLE_KWH:
        lost_percent = 100 * lost_kwh / gained_kwh.sum()
        doubt += f" That leaves no time for {lost_percent:.3g} % of the log's energy."
    yield (
        f"{doubt} If they are not that long, check the departure, the unit of a duration, and "
        "whether day and month are swapped."
    )


def _cut_energy(fleet: Fleet, log: Log) -> Iterator[str]:
    """Where the log's stays take more than the fleet's battery or charger allows."""
    keys, gained_kwh = fleet.keys, _gained_kwh(fleet, log)
    limits = ("battery holds", "charger delivers")
    kwh_for_one = (np.array(keys.soc_target - keys.soc_min), keys.charge_efficiency * log.length_h)
    for key, limit, for_one in zip(OWN_KEYS, limits, kwh_for_one, strict=True):
        lost_kwh = np.maximum(gained_kwh - for_one * _of_each_stay(fleet, log, key), 0)
        is_cut = lost_kwh > _NOTICEABLE_KWH
        if not is_cut.any():
            continue
        takes_the_fleets = is_cut & np.isnan(log.own.get(key, np.nan))
        remedy = f"Check its column for {key}."
        if not for_one.all():
            remedy = "Raise soc_target above soc_min."
        elif takes_the_fleets.any():
            enough = np.ceil((gained_kwh / for_one)[takes_the_fleets].max().round(6))
            remedy = f"Raise {key} from {getattr(keys, key):g} to {enough:.0f}, which is enough."
        whose = "their own" if key in log.own else "the fleet's"
        yield (
            f"{is_cut.sum():,} of the {np.count_nonzero(gained_kwh):,} stays in {log.path.name} "
            f"take more than {whose} {limit}, so {100 * lost_kwh.sum() / gained_kwh.sum():.3g} % "
            f"of the log's energy is cut. {remedy}"
        )
