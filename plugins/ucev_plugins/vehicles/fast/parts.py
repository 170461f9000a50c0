"""A large fleet as small problems with ordinary stays, on which the families' own code can run."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.fast.batches import FastFleet
from ucev_plugins.vehicles.fast.subproblem import FleetSubproblem
from ucev_plugins.vehicles.stays.groups import mode_shares
from ucev_plugins.vehicles.stays.quantities import PART_KEY, SHOWN_KEY
from ucev_plugins.vehicles.stays.sections import connections_of
from ucev_plugins.vehicles.stays.stays import stays_of
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.stay_data import data_key, seed_key

_PIECES_IN_A_PART = 150_000
ALL = slice(None)


@attrs.frozen(eq=False)
class Part:
    """Some of one fleet's vehicles that follow one mode, in one scenario."""

    problem: ucev.Problem
    """It has that scenario and those stays alone."""
    vehicles: FleetSubproblem
    rows: list[slice]
    mode: str

    def schedules(self, mixes: list[ucev.Mix]) -> dict[str, Array]:
        """The variables of `coordinated` and `v2g`. With no mixes, nothing is scheduled."""
        stays, fleet = stays_of(self.problem), self.vehicles.fleet
        first_stays = {run.group: run.stays.start for run in stays.runs}
        change_mwh, pieces = np.zeros(stays.step.shape), np.arange(stays.step.shape[1])
        for batch in fleet.batches(self.vehicles.table, self.rows, self.mode) if mixes else ():
            by_slot = self.vehicles.schedule_kwh(batch, mixes) * batch.thousands
            rows = np.arange(batch.rows.start, batch.rows.stop) - self.rows[0].start
            first_stay = first_stays[fleet.shares[batch.share].group] + rows * len(batch.legs)
            for turn, (leg, slots) in enumerate(zip(batch.legs, batch.room.legs, strict=True)):
                by_step = by_slot[slots].reshape(-1, leg.width, len(rows)).sum(axis=0).T
                steps = stays.first_step[first_stay + turn, None] - leg.first_step + pieces
                is_inside = (steps >= 0) & (steps < leg.width)
                by_piece = np.take_along_axis(by_step, steps * is_inside, axis=1)
                change_mwh[first_stay + turn] = by_piece * is_inside
        charge_mw, discharge_mw = fleet.power_kw(change_mwh[None])
        return {"charge_mw": charge_mw, "discharge_mw": discharge_mw}


def parts_of(
    problem: ucev.Problem,
    fleet: Fleet,
    scenario: int,
    mixes: Sequence[ucev.Mix] = (),
    which: slice = ALL,
    modes: Sequence[str] | None = None,
) -> Iterator[Part]:
    """A fleet's stays in a scenario, in the layout of the subproblem's `mixes`, if any."""
    connections = len(connections_of(problem, fleet))
    has_one_direction = any(mix.prices.shape[1] == connections for mix in mixes)
    fast = FastFleet.of(problem, fleet, may_feed=not has_one_direction)
    vehicles = FleetSubproblem(fast, scenario, mixes[0].weights.shape[1] if mixes else None)
    scenarios, data = problem.scenarios, {PART_KEY: np.array([vehicles.fleet.source.count])}
    of_fleets = {key(one) for one in problem[FLEETS] for key in (data_key, seed_key)}
    data |= {key: own[[scenario]] for key, own in scenarios.data.items() if key not in of_fleets}
    data |= {data_key(one): np.zeros((1, 0, 4)) for one in problem[FLEETS]}
    table = vehicles.table
    size = max(int(_PIECES_IN_A_PART * problem.step_h / 24 / table.shape[1]), 1)
    by_part: dict[int, list[slice]] = {}
    for rows in vehicles.rows:
        by_part.setdefault(rows.start // size, []).append(rows)
    for own_rows in list(by_part.values())[which]:
        ucev.checkpoint(
            f"{fleet.name}, scenario {scenario + 1:,} of {len(scenarios):,}, "
            f"{own_rows[0].start * table.shape[1]:,} of {len(table) * table.shape[1]:,} stays"
        )
        stays = table[own_rows[0].start : own_rows[-1].stop].reshape(1, -1, table.shape[2])
        for mode in mode_shares(problem, fleet):
            if modes is None or mode in modes:
                shown = np.array([[one == mode for one in problem.modes]])
                own = data | {data_key(fleet): stays, SHOWN_KEY: shown}
                alone = ucev.Scenarios(
                    (scenarios.names[scenario],), np.ones(1), own, drawn_keys=frozenset(own)
                )
                yield Part(problem.with_scenarios(alone).written_out(), vehicles, own_rows, mode)
