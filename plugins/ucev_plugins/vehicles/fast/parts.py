"""A large fleet as small problems with ordinary stays, on which the families' own code can run."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.fast.batches import FastFleet
from ucev_plugins.vehicles.fast.subproblem import FleetSubproblem
from ucev_plugins.vehicles.stays.quantities import PART_KEY
from ucev_plugins.vehicles.stays.stays import stays_of
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.stay_data import data_key, seed_key

_PIECES_IN_A_PART = 150_000


@attrs.frozen(eq=False)
class Part:
    """Some of one fleet's stays in one scenario."""

    problem: ucev.Problem
    """It has that scenario and those stays alone."""
    vehicles: FleetSubproblem
    rows: list[slice]

    def schedules(self, mixes: list[ucev.Mix]) -> dict[str, Array]:
        """The variables of `coordinated` and `v2g`. With no mixes, nothing is scheduled."""
        stays, first_row = stays_of(self.problem), self.rows[0].start
        count, pieces = self.rows[-1].stop - first_row, np.arange(len(stays.axes[1]))
        change_mwh = np.zeros((len(stays.fleet), len(pieces)))
        for batch in self.vehicles.batches(self.rows) if mixes else ():
            change_kwh = self.vehicles.schedule_kwh(batch, mixes).T
            own = np.arange(batch.rows.start, batch.rows.stop) - first_row + batch.share * count
            steps = stays.first_step[own, None] - batch.first_step + pieces
            is_inside = (steps >= 0) & (steps < len(batch.steps))
            by_piece = np.take_along_axis(change_kwh, steps * is_inside, axis=1) * is_inside
            change_mwh[own] = by_piece * batch.thousands[:, None]
        charge_mw, discharge_mw = self.vehicles.fleet.power_kw(change_mwh[None])
        return {"charge_mw": charge_mw, "discharge_mw": discharge_mw}


def parts_of(
    problem: ucev.Problem, fleet: Fleet, scenario: int, mixes: Sequence[ucev.Mix] = ()
) -> Iterator[Part]:
    """All of a fleet's stays in a scenario, in the layout of the subproblem's `mixes`, if any."""
    has_one_direction = any(mix.prices.shape[1] == 1 for mix in mixes)
    fast = FastFleet.of(problem, fleet, may_feed=not has_one_direction)
    vehicles = FleetSubproblem(fast, scenario, mixes[0].weights.shape[1] if mixes else None)
    scenarios, data = problem.scenarios, {PART_KEY: np.array([vehicles.fleet.source.count])}
    of_fleets = {key(one) for one in problem[FLEETS] for key in (data_key, seed_key)}
    data |= {key: own[[scenario]] for key, own in scenarios.data.items() if key not in of_fleets}
    data |= {data_key(one): np.zeros((1, 0, 4)) for one in problem[FLEETS]}
    size = max(int(_PIECES_IN_A_PART * problem.step_h / 24), 1)
    by_part: dict[int, list[slice]] = {}
    for rows in vehicles.rows:
        by_part.setdefault(rows.start // size, []).append(rows)
    for own_rows in by_part.values():
        ucev.checkpoint(
            f"{fleet.name}, scenario {scenario + 1:,} of {len(scenarios):,}, "
            f"{own_rows[0].start:,} of {len(vehicles.table):,} stays"
        )
        own = data | {data_key(fleet): vehicles.table[None, own_rows[0].start : own_rows[-1].stop]}
        alone = ucev.Scenarios(
            (scenarios.names[scenario],), np.ones(1), own, drawn_keys=frozenset(own)
        )
        yield Part(problem.with_scenarios(alone).written_out(), vehicles, own_rows)
