"""SimBEV's output: a file of events for each vehicle, in which driving and parking take turns."""

from pathlib import Path

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.trips.trip_keys import TripKeys
from ucev_plugins.vehicles.travel.trips.trip_times import weekdays_of_days
from ucev_plugins.vehicles.travel.trips.trips import Trips

_HEADERS = ("timestamp", "event_start", "event_time", "location", "energy")
_USUAL_STEP_H = 0.25


def knows(header: ucev.Header) -> bool:
    """Whether a file of events has this header."""
    return "_".join(header.words) in _HEADERS


def has_events(table: ucev.Table) -> bool:
    """Whether a table is one vehicle's events."""
    return sum(map(knows, table.headers)) == len(_HEADERS)


def files_in(folder: Path) -> list[Path]:
    """Those of all regions."""
    files = sorted(folder.rglob("*_events.csv*"))
    if not files:
        raise ucev.InputError(
            f"{folder}: there is no file like *_events.csv in this folder. Name SimBEV's output "
            "folder, or one table of trips."
        )
    return files


def read_simbev(problem: ucev.Problem, keys: TripKeys, files: list[Path]) -> tuple[Trips, Array]:
    """The trips, with the days at rest last; and the vehicle of each that is really driven."""
    parts, resting_days, unreadable = [], [], 0
    for vehicle, file in enumerate(files):
        ucev.checkpoint()
        start_h, length_h, energy_kwh, location = _events(problem, keys, file)
        is_trip = location == "driving"
        is_usable = is_trip & np.isfinite(start_h + length_h + energy_kwh)
        unreadable += int((is_trip & ~is_usable).sum())
        day = start_h // 24
        columns = (np.full(len(day), vehicle), day, start_h % 24, length_h, np.abs(energy_kwh))
        parts.append([one[is_usable] for one in (*columns, np.append(location[1:], ""))])
        whole_days = np.arange(np.nanmin(day), np.nanmax(start_h + length_h) // 24)
        resting_days.append(np.setdiff1d(whole_days, day[is_trip]))
    vehicles, day, start_h, length_h, energy_kwh, destination = map(
        np.concatenate, zip(*parts, strict=True)
    )
    if not len(day):
        raise ucev.InputError(f"{keys.file}: no vehicle in it drives. Name another run of SimBEV.")
    dropped = {"a time or the energy is unreadable": unreadable} if unreadable else {}
    trips = Trips(
        path=keys.file,
        day=np.unique(np.column_stack([vehicles, day]), axis=0, return_inverse=True)[1].ravel(),
        start_h=start_h,
        length_h=length_h,
        amount=energy_kwh,
        measure="energy",
        destination=destination,
        weight=np.ones(len(day)),
        weekday=weekdays_of_days(day).astype(int),
        summary={"rows_read": len(day) + unreadable, "rows_dropped": dropped},
    )
    resting = weekdays_of_days(np.concatenate(resting_days)).astype(int)
    return trips.with_days_at_rest(np.ones(len(resting)), resting), vehicles


def _events(problem: ucev.Problem, keys: TripKeys, file: Path) -> tuple[Array, Array, Array, Array]:
    """Each event's start in hours from 1970, its length, its energy and its location."""
    table = ucev.read_table(file, knows, keys)
    if not has_events(table):
        raise ucev.InputError(
            f"{file}: it lacks one of the columns {', '.join(_HEADERS)}. Name the output of "
            "SimBEV 0.1.3 or later."
        )
    stamp, first_step, steps, location, energy = (table.named(one, "SimBEV") for one in _HEADERS)
    table.load([stamp, first_step, steps, location, energy], lenient=True)
    start_h = table.stamps([stamp])[0].clock_s / 3600
    if np.isnan(start_h).all():
        raise table.error(0, "timestamp is unreadable. Write it as 2021-09-17 06:30:00.")
    with np.errstate(invalid="ignore", divide="ignore"):
        steps_h = np.diff(start_h) / np.diff(table.numbers(first_step))
    steps_h = steps_h[np.isfinite(steps_h)]
    step_h = np.median(steps_h).round(6) if len(steps_h) else _USUAL_STEP_H
    problem.understood(table, f"read as SimBEV's events, in steps of {60 * step_h:g} minutes")
    places = np.array([text.casefold() for text in table.texts(location)], dtype=object)
    return start_h, table.numbers(steps) * step_h, table.numbers(energy), places
