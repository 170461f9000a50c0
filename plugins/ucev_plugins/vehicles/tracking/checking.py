"""Verifying a tracked fleet: its stored orders are carried out again, and every stay is checked."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.quantities import STORED_MWH
from ucev_plugins.vehicles.stays.groups import groups_of
from ucev_plugins.vehicles.stays.limits import vehicle_rules
from ucev_plugins.vehicles.stays.quantities import CALL_STEPS
from ucev_plugins.vehicles.stays.sections import sections_of
from ucev_plugins.vehicles.stays.stays import stays_of
from ucev_plugins.vehicles.totals import FleetTotals, totals_in_rows
from ucev_plugins.vehicles.tracking.blocks import Arrivals, Block
from ucev_plugins.vehicles.tracking.followed import Followed
from ucev_plugins.vehicles.tracking.itinerary import Leg
from ucev_plugins.vehicles.tracking.operating import (
    Days,
    Happened,
    Orders,
    first_sections,
    pools_of,
)
from ucev_plugins.vehicles.tracking.parts import part_of, parts_of
from ucev_plugins.vehicles.tracking.settling import MUST_KWH, TRIP_KWH
from ucev_plugins.vehicles.tracking.sharing import Order, changes_kwh
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.stay_data import (
    ARRIVAL_H,
    BATTERY_KWH,
    CHARGE_KW,
    ENERGY_KWH,
    LENGTH_H,
    PLACE,
    TURN,
    VEHICLES,
)

CheckPart = Callable[[ucev.Problem, Mapping[str, Array], Sequence[ucev.Family]], ucev.Solution]
FIGURES = [field.name for field in attrs.fields(FleetTotals)]
_CUTS, _POWER = ("off_grid", "unreachable"), ("charge_mw", "discharge_mw")
_PIECES_IN_A_PART = 150_000


class _Journey(ucev.Family):
    """What no stay's own check can see. Its values are by stay, in kWh of one battery."""

    name = "tracked-fleets"
    requires = (STORED_MWH,)

    def check(self, solution: ucev.Solution) -> None:
        over = stays_of(solution.problem).axes[:1]
        solution.at_most(
            "a battery's energy from stay to stay", abs(solution.value("lost_kwh")), 0, over
        )
        solution.at_most("soc_target", solution.value("short_kwh"), 0, over)
        solution.at_most("what a call on reserve leaves", solution.value("call_kwh"), 0, over)


class Checked:
    """One share of the fleet at this position. Its totals are by the step of the run."""

    def __init__(self, problem: ucev.Problem, position: int, share: int, shares: int) -> None:
        assert problem.window is not None
        self._position, self._days = position, Days(position, share, shares)
        self._fleet, self._first_step = problem[FLEETS][position], problem.window.first_step
        self._groups = {
            at: Followed(self._fleet.carries_charge, keeps_changes=True)
            for at in pools_of(problem, position)
        }
        self._sections = first_sections(problem, position)
        self._call_steps = problem[CALL_STEPS].get(self._fleet.name, (0, 0))
        self._ended: dict[int, list[tuple[Block, Array]]] = defaultdict(list)
        self._left_with_kwh = {at: np.zeros(0) for at in self._groups}
        self.totals = np.zeros((len(FIGURES), len(sections_of(problem)), 0))
        self.deliverable_mw: list[Array] = []

    def repeat_day(
        self, problem: ucev.Problem, happened: Happened, orders: Orders, check: CheckPart
    ) -> None:
        """Check the stays that end today, and today's that nobody schedules."""
        assert problem.window is not None
        scheduled = {at: Arrivals(problem) for at in self._groups}
        for leg in self._days.legs(problem, happened):
            self._add_cuts(problem, leg)
            if leg.group in self._groups:
                scheduled[leg.group].add(leg)
                continue
            for part in parts_of(problem, self._fleet, leg):
                scheduled_mw = dict.fromkeys(_POWER, np.zeros((1, *stays_of(part).step.shape)))
                self._add(problem, check(part, scheduled_mw, self._rules(problem, leg.group)))
        for at, arrivals in scheduled.items():
            self._groups[at].expect(arrivals.waiting())
        for step in problem.window.today:
            self.deliverable_mw.append(np.zeros(2))
            self._repeat_step(problem.window.first_step + step, orders)
        self._check_ended(check)

    def finish(self, check: CheckPart) -> None:
        """The stays that are under way go on with the least that they need, so as to be checked."""
        step = self._first_step + len(self.deliverable_mw)
        for at, group in self._groups.items():
            for block in group.blocks:
                for later in range(step, block.end_step):
                    block.open(later)
                    block.changes_kwh.append(block.forced_kwh)
                    block.level_kwh += block.forced_kwh
                self._end(at, block)
        self._check_ended(check)
        self.totals = self._grown(len(self.deliverable_mw))[..., : len(self.deliverable_mw)]

    def _repeat_step(self, step: int, orders: Orders) -> None:
        for at, group in self._groups.items():
            group.begin_step(step)
            own = orders.get((step, at), {})
            for pool, blocks in group.pools(step).items() if any(self._call_steps) else ():
                for block in blocks:
                    self._call(block, step, own.get(pool, Order()))
            for block in group.carry_out(step, own):
                self._end(at, block)

    def _call(self, block: Block, step: int, order: Order) -> None:
        """Count a block's reserve, and note by how much calling it would break a limit."""
        ways = [way for way, count in enumerate(self._call_steps) if block.is_firm(step, count)]
        drawn_kw = block.power_kw(changes_kwh(block, order)) if ways else 0
        for way in ways:
            called_kw = (np.maximum if way else np.minimum)(
                drawn_kw, block.called_kw(step, self._call_steps[way], way)
            )
            self.deliverable_mw[-1][way] += abs(called_kw - drawn_kw) @ block.thousands
            excess_kwh = _excess_of_a_call_kwh(block, step, self._call_steps[way], called_kw)
            block.worst_call_kwh = np.maximum(
                block.worst_call_kwh, excess_kwh * (called_kw != drawn_kw)
            )

    def _end(self, at: int, block: Block) -> None:
        """Follow each battery by its schedule alone, to see that no energy appears or is lost."""
        arrival_kwh = block.leaving_kwh - block.stays[ENERGY_KWH]
        left_with_kwh = arrival_kwh + np.sum(block.changes_kwh, axis=0)
        lost_kwh = np.zeros(len(arrival_kwh))
        if self._fleet.carries_charge:
            missing = max(block.battery.max() + 1 - len(self._left_with_kwh[at]), 0)
            known_kwh = self._left_with_kwh[at] = (
                np.append(self._left_with_kwh[at], np.full(missing, np.nan))
                if missing
                else self._left_with_kwh[at]
            )
            lost_kwh = np.nan_to_num(known_kwh[block.battery] - block.stays[TRIP_KWH] - arrival_kwh)
            known_kwh[block.battery] = left_with_kwh
        figures = np.broadcast_arrays(
            lost_kwh, block.stays[MUST_KWH] - left_with_kwh, block.worst_call_kwh
        )
        block.free_limits()
        self._ended[at].append((block, np.array(figures)))

    def _check_ended(self, check: CheckPart) -> None:
        for at in list(self._ended):
            ended = sorted(
                self._ended.pop(at),
                key=lambda one: (_day_of(one[0]), -len(one[0].changes_kwh)),
                reverse=True,
            )
            while ended:
                part = [ended.pop()]
                width, count = len(part[0][0].changes_kwh), len(part[0][0].thousands)
                while ended and ended[-1][0].problem is part[0][0].problem:
                    count += len(ended[-1][0].thousands)
                    if count * width > _PIECES_IN_A_PART:
                        break
                    part.append(ended.pop())
                self._check_part(at, part, check)

    def _check_part(self, at: int, ended: list[tuple[Block, Array]], check: CheckPart) -> None:
        blocks, problem = [block for block, _ in ended], ended[0][0].problem
        assert problem.window is not None
        table = np.hstack([block.stays[: TURN + 1] for block in blocks]).T
        table[:, TURN] = 0
        table[:, VEHICLES] /= groups_of(problem, self._fleet)[at].share
        part = part_of(problem, self._fleet, at, table)
        stays, first = stays_of(part), 0
        drawn_mw: Array = np.zeros(stays.step.shape)
        for block in blocks:
            own = slice(first, first := first + len(block.thousands))
            by_piece = (block.power_kw(np.array(block.changes_kwh)) * block.thousands).T[
                :, : drawn_mw.shape[1]
            ]
            drawn_mw[own, : by_piece.shape[1]] = by_piece
            # Rounding may put a stay's first piece a step earlier here.
            for stay in own.start + np.flatnonzero(
                problem.window.first_step + stays.first_step[own] < block.kind.first_step
            ):
                drawn_mw[stay] = np.roll(drawn_mw[stay], 1)
        values = dict(zip(_POWER, (drawn_mw.clip(0)[None], (-drawn_mw).clip(0)[None]), strict=True))
        figures = np.hstack([own for _, own in ended])[:, None]
        values |= zip(("lost_kwh", "short_kwh", "call_kwh"), figures, strict=True)
        self._add(problem, check(part, values, [*self._rules(problem, at), _Journey()]))

    def _rules(self, problem: ucev.Problem, at: int) -> list[ucev.Family]:
        """But for the one on reserve, whose calls are checked here."""
        rules = vehicle_rules(problem, groups_of(problem, self._fleet)[at].mode)
        return [rule for rule in rules if CALL_STEPS not in rule.provides]

    def _add(self, problem: ucev.Problem, part: ucev.Solution) -> None:
        assert problem.window is not None
        start, own = problem.window.first_step - self._first_step, totals_in_rows(part)
        totals = self._grown(start + len(problem.steps))[..., start:][..., : len(problem.steps)]
        for total, name in zip(totals, FIGURES, strict=True):
            if not name.startswith(_CUTS):
                total += getattr(own, name)[0]

    def _add_cuts(self, problem: ucev.Problem, leg: Leg) -> None:
        assert problem.window is not None
        stays, share = leg.settled.stays, groups_of(problem, self._fleet)[leg.group].share
        for cut in _CUTS:
            kwh = getattr(leg.settled.carried, f"{cut}_kwh")
            own = stays[:, kwh > 1e-9]
            steps = (own[ARRIVAL_H] // problem.step_h).astype(int).clip(0)
            steps += problem.window.first_step - self._first_step
            total = self._grown(steps.max(initial=0) + 1)[FIGURES.index(f"{cut}_mwh")]
            cell = (self._sections[leg.group] + own[PLACE].astype(int), steps)
            np.add.at(total, cell, kwh[kwh > 1e-9] * own[VEHICLES] * share / 1000)

    def _grown(self, steps: int) -> Array:
        if (missing := steps - self.totals.shape[-1]) > 0:
            self.totals = np.pad(self.totals, [(0, 0), (0, 0), (0, missing)])
        return self.totals


def _day_of(block: Block) -> int:
    assert block.problem.window is not None
    return block.problem.window.day


def _excess_of_a_call_kwh(block: Block, step: int, call_steps: int, called_kw: Array) -> Array:
    """From the fleet's keys alone: the most by which a call at this power breaks any limit."""
    keys, stays, window = block.rules.fleet.keys, block.stays, block.problem.window
    assert window is not None
    call_h = call_steps * block.rules.step_h
    gained_kw = np.minimum(
        called_kw * keys.charge_efficiency, called_kw / keys.discharge_efficiency
    )
    level_kwh = block.level_kwh + gained_kw * call_h
    left_h = (
        stays[ARRIVAL_H]
        + stays[LENGTH_H]
        - (step - window.first_step) * block.rules.step_h
        - call_h
    )
    excesses = (
        keys.soc_min * stays[BATTERY_KWH] - level_kwh,
        level_kwh - keys.soc_max * stays[BATTERY_KWH],
        block.leaving_kwh - level_kwh - left_h * stays[CHARGE_KW] * keys.charge_efficiency,
        called_kw - stays[CHARGE_KW],
        -called_kw - block.rules.fleet.discharge_kw_by_place[block.kind.place],
        -left_h,
    )
    return np.asarray(np.max(excesses, axis=0))
