"""Scenarios that replay a log: each of its days, with the stays that really began on it."""

import functools

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.calendar import Calendar
from ucev_plugins.vehicles.travel.drawing import with_own_columns
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.logs.days import date_of
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.stay_data import arranged, data_key, padded

_FAR = 1.25  # times the size that is asked for, or that much less


def replayed_days(problem: ucev.Problem) -> ucev.Scenarios | None:
    """Equally likely scenarios, named by their first dates. None if no log is replayed."""
    fleets = [fleet for fleet in problem[FLEETS] if fleet.is_replayed]
    if not fleets:
        return None
    calendar = Calendar.of(problem)
    days = functools.reduce(np.intersect1d, (_first_days(fleet, calendar) for fleet in fleets))
    if not len(days):
        wanted = "day" if calendar.days == 1 else f"run of {calendar.days} days"
        shared = " in common" if len(fleets) > 1 else ""
        raise fleets[-1].row.error(
            f"the replayed logs have no chosen {wanted}{shared}. Choose other days, or draw from "
            "a log without replay."
        )
    keys = problem.table("scenarios").values
    if "keep" in keys and "reducer" not in keys:
        problem.warn(
            f"All {len(days):,} replayed days are solved, whatever keep says. To keep fewer, also "
            'set reducer = "backward" under [scenarios].'
        )
    if not problem.is_simulated:
        for fleet in fleets:
            _warn_if_far_from_its_size(problem, fleet, days, "Choose days that all the logs share.")
    data = {data_key(fleet): _stays(fleet, calendar, days) for fleet in fleets}
    return ucev.Scenarios(tuple(map(date_of, days)), np.full(len(days), 1 / len(days)), data)


def real_day(problem: ucev.Problem, fleet: Fleet) -> Array:
    """For a simulation: one scenario with today's stays, in the hours of the window.

    The period's days are the chosen days that all replayed logs have, in their order. They
    begin on a log's `start`, or else on the case's own date, if that is one of them.
    """
    window, log = problem.window, fleet.log
    assert window is not None and log is not None
    replayed = [one for one in problem[FLEETS] if one.is_replayed]
    chosen = [one.log.chosen_days for one in replayed if one.log]
    shared = functools.reduce(np.intersect1d, (np.asarray(own) for own in chosen))
    days = shared[_first_position(replayed, shared, window.first_date) :]
    if len(days) < window.days:
        raise fleet.row.error(
            f"the replayed logs have {len(days):,} chosen days to go, and {window.days:,} are to "
            "be simulated. Simulate fewer, choose more, or draw from the log without replay."
        )
    if not window.day:
        remedy = _better_start(fleet, shared, window.days)
        _warn_if_far_from_its_size(problem, fleet, days[: window.days], remedy)
    rows, step_h = np.flatnonzero(log.day == days[window.day]), problem.step_h
    today = Calendar(len(window.today) * step_h, 1, problem.clock_change_h % 24)
    columns = (
        np.full(len(rows), fleet.scale * fleet.keys.vehicles / log.stays_a_day),
        window.today.start * step_h + today.elapsed_h(log.clock_h[rows]),
        log.length_h[rows],
        log.metered_kwh[rows] * fleet.keys.charge_efficiency,
    )
    own = {key: values[None, rows] for key, values in log.own.items()}
    return with_own_columns(fleet, np.column_stack(columns)[None], own)


def _first_position(fleets: list[Fleet], days: Array, first_date: str | None) -> int:
    """Among the days that the fleets' logs share."""
    dates = list(map(date_of, days))
    starts = {str(one.keys.log.start): one for one in fleets if one.keys.log and one.keys.log.start}
    for start, fleet in starts.items():
        if len(starts) > 1:
            raise fleet.row.error("replayed logs go day by day together. Give only one a start.")
        if start not in dates:
            raise fleet.row.error(
                f"log.start is {start}, which is none of the chosen days that the replayed logs "
                f"share. Give one of those, from {dates[0]} to {dates[-1]}."
            )
        return dates.index(start)
    return dates.index(first_date) if first_date in dates else 0


def _sizes(fleet: Fleet, days: Array) -> Array:
    """For each of these days, its stays as a multiple of those on the mean chosen day."""
    log = fleet.log
    assert log is not None and log.day is not None
    starts, ends = np.searchsorted(np.sort(log.day), [days, days + 1])
    return np.asarray((ends - starts) / log.stays_a_day)


def _is_far(size: float) -> bool:
    return not 1 / _FAR <= size <= _FAR


def _warn_if_far_from_its_size(
    problem: ucev.Problem, fleet: Fleet, days: Array, remedy: str
) -> None:
    """A log is scaled by its mean over all chosen days, which a few of them may be far from."""
    assert fleet.log is not None
    asked, size = fleet.scale * fleet.keys.vehicles, float(_sizes(fleet, days).mean())
    if asked and _is_far(size):
        problem.warn(
            f"{fleet.row.place}: the replayed days, {date_of(days[0])} to {date_of(days[-1])}, "
            f"give {round(size * asked, 1):,.10g} plug-ins a day where {round(asked, 1):,.10g} "
            f"are meant, as they have {100 * size:.0f} % of the stays of the log's mean day. "
            f"{remedy}"
        )


def _better_start(fleet: Fleet, days: Array, count: int) -> str:
    """Advice that names the run of `count` days which is most like the mean day throughout."""
    sizes, window = _sizes(fleet, days), np.ones(count) / count
    means = np.convolve(sizes, window, "valid")
    best = int((abs(means - 1) + 0.1 * np.convolve(abs(sizes - 1), window, "valid")).argmin())
    if _is_far(means[best]):
        return (
            f"The closest start is {date_of(days[best])}, with {100 * means[best]:.0f} %. Simulate "
            "more days, or draw from the log without replay."
        )
    return f"For days of the size that is meant, give its log start = {date_of(days[best])}."


def _first_days(fleet: Fleet, calendar: Calendar) -> Array:
    """The chosen days after which the log goes on for a whole horizon."""
    log = fleet.log
    assert log is not None and log.day is not None and log.chosen_days is not None
    return np.asarray(log.chosen_days[log.chosen_days + calendar.days - 1 <= log.day.max()])


def _stays(fleet: Fleet, calendar: Calendar, first_days: Array) -> Array:
    log = fleet.log
    assert log is not None and log.day is not None
    by_day = np.argsort(log.day, kind="stable")
    starts, ends = np.searchsorted(log.day[by_day], [first_days, first_days + calendar.days])
    rows = [by_day[start:end] for start, end in zip(starts, ends, strict=True)]
    is_real = padded(np.ones(len(by_day)), rows)
    clock_h = padded(log.clock_h + 24 * log.day, rows) - 24 * first_days[:, None] * is_real
    columns = (
        is_real * (fleet.scale * fleet.keys.vehicles / log.stays_a_day),
        calendar.elapsed_h(clock_h.round(9)) % calendar.horizon_h,
        padded(np.minimum(log.length_h, calendar.horizon_h), rows),
        padded(log.metered_kwh * fleet.keys.charge_efficiency, rows),
    )
    own = {key: padded(values, rows, np.nan) for key, values in log.own.items()}
    return arranged(with_own_columns(fleet, np.dstack(columns), own), calendar.horizon_h)
