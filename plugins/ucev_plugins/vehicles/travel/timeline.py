"""How stays unfold in a simulation. One becomes known, with its departure, when it plugs in.

All stay data here have the seven numbers. A stay that really happens gets a `NUMBER` of its own,
by which every window knows it again. Those that are only expected have 0.

A fleet that is tracked keeps its seeds, if it has any. If it lists stays that share a battery,
those stay together, and belong to the day of the first.
"""

import math
from collections.abc import Sequence

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.calendar import Calendar
from ucev_plugins.vehicles.travel.drawing import Habits
from ucev_plugins.vehicles.travel.expected_stays import pooled, thinned
from ucev_plugins.vehicles.travel.fleet import LONGEST_STAY_H, Fleet
from ucev_plugins.vehicles.travel.given import given_stays
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.replay import real_day
from ucev_plugins.vehicles.travel.simulated_sizes import refuse_too_many
from ucev_plugins.vehicles.travel.single_days import (
    TYPICAL,
    days_in,
    seed_for,
    with_days,
)
from ucev_plugins.vehicles.travel.stay_data import (
    ARRIVAL_H,
    LENGTH_H,
    NUMBER,
    VEHICLES,
    data_key,
    has_places,
    in_full,
    seed_key,
)
from ucev_plugins.vehicles.travel.steady import is_steady, steady_stays
from ucev_plugins.vehicles.travel.window_stays import (
    Data,
    arrival_step,
    arriving_in,
    cut_at_the_end,
    is_tracked,
    tables_of,
    under_way,
)

_PAST_A_TRACKED_DAY_H = 12.0  # which makes every window reach to the end of tomorrow
_MOST_EXPECTED = 1_000  # stays of a tracked fleet
_NUMBERS_A_DAY = 10_000


class StayTimeline(ucev.Timeline):
    """No stay wraps round. One that outlasts the period is cut there, and its energy with it."""

    def reach_h(self, problem: ucev.Problem) -> float:
        refuse_too_many(problem)
        given, reaches_h = given_stays(problem), [0.0]
        for fleet in problem[FLEETS]:
            longest_h = _longest_h(fleet)
            if given is not None:
                longest_h = float(given.tables[fleet.name][..., LENGTH_H].max(initial=0))
                longest_h += len(problem.steps) * problem.step_h * fleet.carries_charge
            is_short = is_tracked(problem, fleet) and longest_h <= 24
            reaches_h.append(_PAST_A_TRACKED_DAY_H if is_short else longest_h)
        return max(reaches_h)

    def origin(self, problem: ucev.Problem) -> str | None:
        if given_stays(problem) is None and any(fleet.is_replayed for fleet in problem[FLEETS]):
            return "a log's real days"
        return None

    def part(self, problem: ucev.Problem, data: Data, steps: range) -> Data:
        parts = {}
        for fleet, table in tables_of(problem, data).items():
            table = arriving_in(problem, table, steps)
            table[..., ARRIVAL_H] = (table[..., ARRIVAL_H] - steps.start * problem.step_h).clip(0)
            parts[data_key(fleet)] = table
        for key, seeds in _seeds(problem, data).items():
            first, end = (_days_begun(problem, step) for step in (steps.start, steps.stop))
            parts[key] = with_days(seeds, days_in(seeds)[..., first:end])
        return parts

    def joined(self, problem: ucev.Problem, parts: Sequence[tuple[Data, range]]) -> Data:
        whole = {}
        for key in parts[0][0] if parts else ():
            count, tables = max(len(data[key]) for data, _ in parts), []
            if parts[0][0][key].ndim == 2:
                each = [days_in(data[key]).repeat(count // len(data[key]), 0) for data, _ in parts]
                whole[key] = with_days(parts[-1][0][key], np.concatenate(each, axis=-1))
                continue
            for data, steps in parts:
                table = np.array(np.broadcast_to(data[key], (count, *data[key].shape[1:])))
                table[..., ARRIVAL_H] += steps.start * problem.step_h
                tables.append(table)
            whole[key] = np.concatenate(tables, axis=1)
        return whole

    def continued(
        self,
        problem: ucev.Problem,
        past: Data,
        step: int,
        drawn: ucev.Scenarios,
        generator: np.random.Generator,
    ) -> Data:
        assert problem.window is not None
        ahead, future = range(step, problem.window.end_step), {}
        for fleet, table in tables_of(problem, drawn.data).items():
            if is_steady(fleet) and not problem.raw_rows("scenarios.stay"):
                # The case's own day is repeated for it, but its times are by this day's clock.
                table = in_full(fleet.keys, steady_stays(problem, fleet).repeat(len(table), axis=0))
            if has_places(table):
                future[data_key(fleet)] = table
                continue
            if not step:  # those that would wrap round are the ones that are there at the start
                table = np.hstack(
                    [under_way(fleet, table, len(problem.steps) * problem.step_h), table]
                )
            table[..., NUMBER] = 0
            future[data_key(fleet)] = cut_at_the_end(problem, arriving_in(problem, table, ahead))
        seeds = {
            key: _knowing(one, past.get(key)) for key, one in drawn.data.items() if one.ndim == 2
        }
        return {**self._after(problem, past, future), **seeds}

    def actual(self, problem: ucev.Problem, drawn: Data) -> Data:
        assert problem.window is not None
        data = _seeds(problem, drawn)
        for fleet, table in tables_of(problem, drawn).items():
            if has_places(table):
                data[data_key(fleet)] = _todays_tours(problem, table)
                continue
            if seed_key(fleet) in drawn:  # as a tracker would draw them
                today = _drawn_today(problem, fleet, drawn[seed_key(fleet)])
                table = cut_at_the_end(problem, today)
            elif fleet.is_replayed and not problem.raw_rows("scenarios.stay"):
                there = table[:, (table[0, :, ARRIVAL_H] == 0) & (problem.window.today.start == 0)]
                today = cut_at_the_end(problem, in_full(fleet.keys, real_day(problem, fleet)))
                table = np.hstack([there, today])
            table = arriving_in(problem, table, problem.window.today)
            table = table[:, np.argsort(table[0, :, ARRIVAL_H], kind="stable")]
            table[..., NUMBER] = problem.window.day * _NUMBERS_A_DAY + np.arange(table.shape[1]) + 1
            data[data_key(fleet)] = table
        return data

    def forecast(
        self, problem: ucev.Problem, past: Data, step: int, samples: ucev.Scenarios
    ) -> Data:
        assert problem.window is not None
        future, expected = {}, {}
        for key, seeds in _seeds(problem, samples.data).items():
            mean = with_days(np.array([[TYPICAL]]), days_in(samples.probabilities[None] @ seeds))
            expected[key] = _knowing(mean, past.get(key))
        for fleet in (one for one in problem[FLEETS] if data_key(one) in samples.data):
            table = samples.data[data_key(fleet)]
            if has_places(table):
                table = table.copy()
                table[..., VEHICLES] *= samples.probabilities[:, None]
                future[data_key(fleet)] = table.reshape(1, -1, table.shape[-1])
                continue
            arrival = arrival_step(problem, table)
            vehicles = table[..., VEHICLES] * samples.probabilities[:, None]
            if step and fleet.log is None and not problem.raw_rows("scenarios.stay"):
                vehicles = _as_yet_to_come(problem, vehicles, arrival, step, past[data_key(fleet)])
            is_ahead = (arrival >= step) & (vehicles > 0)
            stays = table[is_ahead]
            stays[:, VEHICLES] = vehicles[is_ahead]
            if len(samples) > 1:
                stays = (
                    thinned(stays, _MOST_EXPECTED) if is_tracked(problem, fleet) else pooled(stays)
                )
            future[data_key(fleet)] = stays[None]
        return {**self._after(problem, past, future), **expected}

    def _after(self, problem: ucev.Problem, past: Data, future: Data) -> Data:
        """Both count their hours from the window's start."""
        single = {key: past[key] for key, table in future.items() if past and not has_places(table)}
        return {**future, **self.joined(problem, [(single, range(0)), (future, range(0))])}


def _seeds(problem: ucev.Problem, data: Data) -> dict[str, Array]:
    """Those of the fleets that are tracked."""
    keys = [seed_key(fleet) for fleet in problem[FLEETS] if is_tracked(problem, fleet)]
    return {key: data[key] for key in keys if key in data}


def _days_begun(problem: ucev.Problem, step: int) -> int:
    """Before a step. A day may be an hour short or long."""
    return math.ceil((step * problem.step_h - 1.01) / 24)


def _knowing(seeds: Array, past: Array | None) -> Array:
    """With what the days that are known have done to the travel."""
    days = days_in(seeds).copy()
    if past is not None:
        days[..., : days_in(past).shape[-1]] = days_in(past)
    return with_days(seeds, days)


def _todays_tours(problem: ucev.Problem, table: Array) -> Array:
    """A window has the listed batteries once for each of its days. This has them once."""
    assert problem.window is not None
    count = int(
        np.append(np.flatnonzero(table[0, :, NUMBER] == table[0, 0, NUMBER]), table.shape[1])[1]
    )
    copies = arriving_in(problem, table, problem.window.today).reshape(-1, count, table.shape[-1])
    return np.asarray(copies[copies[..., VEHICLES].argmax(axis=0), np.arange(count)][None])


def _drawn_today(problem: ucev.Problem, fleet: Fleet, seeds: Array) -> Array:
    """With yesterday's that are still there, if the run begins today."""
    window = problem.window
    assert window is not None
    seeds = with_days(seeds, days_in(seeds)[..., [window.day - window.first_day]])

    def drawn(days_later: int) -> Array:
        own = np.hstack([[[seed_for(seeds[0, 0], days_later)]], seeds[:, 1:]])
        habits = Habits.over(Calendar.from_day(problem, window.day + days_later), fleet)
        return in_full(fleet.keys, habits.stays_from_seeds(own))

    today = drawn(0)
    today[..., ARRIVAL_H] += window.today.start * problem.step_h
    return today if window.today.start else np.hstack([under_way(fleet, drawn(-1), 24), today])


def _as_yet_to_come(
    problem: ucev.Problem, vehicles: Array, arrival: Array, step: int, past: Array
) -> Array:
    """Where laws give each vehicle its stays, those that have not come today are still to come."""
    assert problem.window is not None
    today = problem.window.today
    is_today = (arrival >= today.start) & (arrival < today.stop)
    is_ahead = is_today & (arrival >= step)
    arrived = past[..., VEHICLES][arrival_step(problem, past) >= today.start].sum()
    left, expected = vehicles[is_today].sum() - arrived, vehicles[is_ahead].sum()
    factor = left / expected if min(left, expected) > 1e-6 else 0.0
    return np.where(is_ahead, vehicles * factor, vehicles)


def _longest_h(fleet: Fleet) -> float:
    lengths_h = [24.0]
    if fleet.log is not None:
        lengths_h.append(float(fleet.log.length_h.max()))
    else:
        laws = [stay.duration_h for stay in fleet.keys.stays if stay.duration_h is not None]
        lengths_h += [float(law.quantile(np.array(0.999))) for law in laws]
    return min(max(lengths_h), LONGEST_STAY_H)
