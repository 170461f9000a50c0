"""How stays unfold in a simulation. One becomes known, with its departure, when it plugs in.

All stay data here have the seven numbers. A stay that really happens gets a `NUMBER` of its own,
by which every window knows it again. Those that are only expected have 0.
"""

from collections.abc import Mapping, Sequence

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.expected_stays import pooled
from ucev_plugins.vehicles.travel.fleet import LONGEST_STAY_H, Fleet
from ucev_plugins.vehicles.travel.given import given_stays
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.replay import real_day
from ucev_plugins.vehicles.travel.source import StaySource
from ucev_plugins.vehicles.travel.stay_data import (
    ARRIVAL_H,
    ENERGY_KWH,
    LENGTH_H,
    NUMBER,
    VEHICLES,
    data_key,
    in_full,
    seed_key,
)
from ucev_plugins.vehicles.travel.steady import is_steady, steady_stays

MAX_STAYS_A_DAY, MAX_SAMPLED_STAYS_A_DAY = 2_000, 1_000_000
_NUMBERS_A_DAY = 10_000
_INSTANT_H = 1e-9
Data = Mapping[str, Array]


class StayTimeline(ucev.Timeline):
    """No stay wraps round. One that outlasts the period is cut there, and its energy with it."""

    def reach_h(self, problem: ucev.Problem) -> float:
        _refuse_too_many(problem)
        if (given := given_stays(problem)) is not None:
            return max(float(one[..., LENGTH_H].max(initial=0)) for one in given.tables.values())
        return max((_longest_h(fleet) for fleet in problem[FLEETS]), default=0.0)

    def origin(self, problem: ucev.Problem) -> str | None:
        if given_stays(problem) is None and any(fleet.is_replayed for fleet in problem[FLEETS]):
            return "a log's real days"
        return None

    def part(self, problem: ucev.Problem, data: Data, steps: range) -> Data:
        parts = {}
        for fleet, table in _tables(problem, data).items():
            table = _arriving_in(problem, table, steps)
            table[..., ARRIVAL_H] = (table[..., ARRIVAL_H] - steps.start * problem.step_h).clip(0)
            parts[data_key(fleet)] = table
        return parts

    def joined(self, problem: ucev.Problem, parts: Sequence[tuple[Data, range]]) -> Data:
        whole = {}
        for key in parts[0][0] if parts else ():
            count, tables = max(len(data[key]) for data, _ in parts), []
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
        for fleet, table in _tables(problem, drawn.data).items():
            if is_steady(fleet) and not problem.raw_rows("scenarios.stay"):
                # The case's own day is repeated for it, but its times are by this day's clock.
                table = in_full(fleet.keys, steady_stays(problem, fleet).repeat(len(table), axis=0))
            table[..., NUMBER] = 0
            future[data_key(fleet)] = _cut(problem, _arriving_in(problem, table, ahead))
        return self._after(problem, past, future)

    def actual(self, problem: ucev.Problem, drawn: Data) -> Data:
        assert problem.window is not None
        data = {}
        for fleet, table in _tables(problem, drawn).items():
            if fleet.is_replayed and not problem.raw_rows("scenarios.stay"):
                table = _cut(problem, in_full(fleet.keys, real_day(problem, fleet)))
            table = _arriving_in(problem, table, problem.window.today)
            table = table[:, np.argsort(table[0, :, ARRIVAL_H], kind="stable")]
            table[..., NUMBER] = problem.window.day * _NUMBERS_A_DAY + np.arange(table.shape[1]) + 1
            data[data_key(fleet)] = table
        return data

    def forecast(
        self, problem: ucev.Problem, past: Data, step: int, samples: ucev.Scenarios
    ) -> Data:
        assert problem.window is not None
        future = {}
        for fleet in problem[FLEETS]:
            table = samples.data[data_key(fleet)]
            arrival = _arrival_step(problem, table)
            vehicles = table[..., VEHICLES] * samples.probabilities[:, None]
            if step and fleet.log is None and not problem.raw_rows("scenarios.stay"):
                vehicles = _as_yet_to_come(problem, vehicles, arrival, step, past[data_key(fleet)])
            is_ahead = (arrival >= step) & (vehicles > 0)
            stays = table[is_ahead]
            stays[:, VEHICLES] = vehicles[is_ahead]
            future[data_key(fleet)] = (stays if len(samples) == 1 else pooled(stays))[None]
        return self._after(problem, past, future)

    def _after(self, problem: ucev.Problem, past: Data, future: Data) -> Data:
        """Both count their hours from the window's start."""
        return self.joined(problem, [(data, range(0)) for data in (past, future) if data])


def _tables(problem: ucev.Problem, data: Data) -> dict[Fleet, Array]:
    """A copy of the stays of each fleet that has data, with arrivals inside the horizon."""
    tables = {}
    count = len(next(iter(data.values()), ()))
    scenarios = ucev.Scenarios(("",) * count, np.ones(count), data)
    for fleet in problem[FLEETS]:
        if data_key(fleet) in data:
            tables[fleet] = in_full(fleet.keys, data[data_key(fleet)])
        elif seed_key(fleet) in data:
            source = StaySource.of(problem, fleet, scenarios)
            tables[fleet] = np.array([source.table(scenario) for scenario in range(count)])
    for table in tables.values():
        table[..., ARRIVAL_H] %= len(problem.steps) * problem.step_h
    return tables


def _arrival_step(problem: ucev.Problem, table: Array) -> Array:
    return np.floor((table[..., ARRIVAL_H] + _INSTANT_H) / problem.step_h)


def _arriving_in(problem: ucev.Problem, table: Array, steps: range) -> Array:
    """The others are emptied, and left out where no scenario has a stay at that position."""
    arrival = _arrival_step(problem, table)
    is_kept = (arrival >= steps.start) & (arrival < steps.stop)
    is_kept &= (table[..., VEHICLES] > 0) & (table[..., LENGTH_H] > 0)
    table[..., VEHICLES] *= is_kept
    return np.asarray(table[:, is_kept.any(axis=0)])


def _cut(problem: ucev.Problem, table: Array) -> Array:
    """Only the last windows end before a stay does, so their end is the period's."""
    assert problem.window is not None
    length_h = np.minimum(table[..., LENGTH_H], problem.window.reach_h)
    inside_h = np.minimum(length_h, len(problem.steps) * problem.step_h - table[..., ARRIVAL_H])
    table[..., ENERGY_KWH] *= np.divide(
        inside_h, length_h, out=np.ones_like(length_h), where=length_h > 0
    )
    table[..., LENGTH_H] = inside_h
    return table


def _as_yet_to_come(
    problem: ucev.Problem, vehicles: Array, arrival: Array, step: int, past: Array
) -> Array:
    """Where laws give each vehicle its stays, those that have not come today are still to come."""
    assert problem.window is not None
    today = problem.window.today
    is_today = (arrival >= today.start) & (arrival < today.stop)
    is_ahead = is_today & (arrival >= step)
    arrived = past[..., VEHICLES][_arrival_step(problem, past) >= today.start].sum()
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


def _refuse_too_many(problem: ucev.Problem) -> None:
    """A simulation has rows for every stay, and solves them in every step."""
    days = max(len(problem.steps) * problem.step_h / 24, 1)
    if given_stays(problem) is None:
        _refuse_above(sum(_stays_a_day(fleet) for fleet in problem[FLEETS]), 1, problem)
    samples = problem.samples()
    count = sum(StaySource.of(problem, fleet, samples).count for fleet in problem[FLEETS])
    _refuse_above(count / days, len(samples), problem)


def _stays_a_day(fleet: Fleet) -> float:
    if fleet.is_replayed:
        return 0  # these are counted once they are laid out
    return fleet.cohort_count * (1 if fleet.log is not None else len(fleet.keys.stays))


def _refuse_above(stays_a_day: float, samples: int, problem: ucev.Problem) -> None:
    if stays_a_day > MAX_STAYS_A_DAY:
        raise ucev.InputError(
            f"the fleets have {stays_a_day:,.0f} stays a day, past the limit of "
            f"{MAX_STAYS_A_DAY:,} for a simulation. Let them travel in cohorts, as in "
            "--set 'fleet.*.cohorts=20'."
        )
    if stays_a_day * samples > MAX_SAMPLED_STAYS_A_DAY:
        raise problem.table("scenarios").error(
            f"{samples:,} samples of {stays_a_day:,.0f} stays a day are past the limit of "
            f"{MAX_SAMPLED_STAYS_A_DAY:,} for a simulation. Set samples to "
            f"{int(MAX_SAMPLED_STAYS_A_DAY / stays_a_day)} or fewer."
        )
