"""A series with dates and no times of day, such as a fuel's price. A value holds all day."""

import numpy as np

from ucev.case.series.clock import Timing
from ucev.case.series.request import Profile, Request
from ucev.case.series.span import chosen_span
from ucev.case.series.values import read_values, values_in_kind
from ucev.common.arrays import Array
from ucev.errors import InputError
from ucev.tables.headers import Header
from ucev.tables.table import Table
from ucev.tables.times import DAY_S, written_date

_MOST_DAYS_A_PRICE_HOLDS = 31


def is_daily(timing: Timing, request: Request) -> bool:
    """Whether no date stands twice, and none has a time. A load must have its hours."""
    if request.load is None or request.may_be_a_load or not timing.has_dates:
        return False
    clock_s = timing.stamps.clock_s[np.isfinite(timing.stamps.clock_s)]
    is_each_once = 0 < len(np.unique(clock_s)) == len(clock_s)
    return timing.periods is None and is_each_once and not (clock_s % DAY_S).any()


def profile_of_days(table: Table, column: int, timing: Timing, request: Request) -> Profile:
    """Markets close at weekends, and some quote by the month, so a price holds until the next."""
    assert request.load is not None
    numbers, is_energy = read_values(table, column, request)
    rows = np.flatnonzero(np.isfinite(numbers) & np.isfinite(timing.stamps.clock_s))
    if not len(rows):
        raise InputError(f"{table.path}: {request.label} has no numbers. Fill them in.")
    rows = rows[np.argsort(timing.stamps.clock_s[rows])]
    listed = timing.stamps.clock_s[rows] // DAY_S
    wanted = _days_of_steps(table, timing, request, listed)
    at = np.searchsorted(listed, wanted, "right") - 1
    age_days = np.where(at < 0, np.inf, wanted - listed[at])
    lasts_days = (
        _days_a_price_holds(listed, at) if Header.of(request.key).has("price", "cost") else 1
    )
    if (is_missing := age_days >= lasts_days).any():
        first, last, missing = (
            written_date(day * DAY_S) for day in (listed[0], listed[-1], wanted[is_missing][0])
        )
        raise InputError(
            f"{table.path}: there is no value of {request.label} for {missing}. The file runs "
            f"from {first} to {last}. Fill it in, or choose another date."
        )
    taken = rows[at]
    if request.at_least is not None and numbers[taken].min() < request.at_least:
        row = taken[numbers[taken].argmin()]
        raise table.error(
            row, f"{request.label} is {numbers[row]:g}. Make it at least {request.at_least:g}."
        )
    table.remarks.append(f"one value a day, from {written_date(wanted[0] * DAY_S)}")
    if age_days.any():
        table.remarks.append("a day with no price has the last one before it")
    values = values_in_kind(numbers[taken], is_energy, 24, request)
    return Profile(values * (request.step_h / 24 if request.is_energy else 1), request.load)


def _days_a_price_holds(listed: Array, at: Array) -> Array:
    """The last one holds for as long as any other did."""
    longest = min(np.diff(listed).max(initial=1), _MOST_DAYS_A_PRICE_HOLDS)
    return np.where(at == len(listed) - 1, longest, _MOST_DAYS_A_PRICE_HOLDS)


def _days_of_steps(table: Table, timing: Timing, request: Request, listed: Array) -> Array:
    """Counted from 1970."""
    load = request.load
    assert load is not None
    elapsed_h = (np.arange(round(load.hours / request.step_h)) + 0.5) * request.step_h
    clock_h = elapsed_h + (load.begin_s or 0) % DAY_S / 3600
    for at_h, jump_h in load.clock_changes:
        clock_h += jump_h * (elapsed_h >= at_h)
    days = np.maximum.accumulate(np.maximum(clock_h, 0) // 24)
    if chosen := chosen_span(table, timing, request, None):
        return np.asarray(chosen[0] // DAY_S + days)
    if listed[-1] - listed[0] > days[-1]:
        first, last = (written_date(day * DAY_S) for day in listed[[0, -1]])
        raise InputError(
            f"{table.path}: it runs from {first} to {last}, and the load has no date. Choose the "
            f"first day, as in date = {first}."
        )
    return np.asarray(listed[0] + days)
