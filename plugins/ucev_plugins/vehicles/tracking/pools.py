"""A tracked group in the model: one pool for each place and each hour in which vehicles leave.

The rows are the same in every step. All that is known or expected of the vehicles is in the bounds
of the variables, which the tracker sets. In the present step, those are exactly what the vehicles
can do. In later ones, a pool can do a little more than its vehicles.
"""

from collections.abc import Sequence

import attrs
import numpy as np

import ucev
from ucev import Array, Axis, Expr
from ucev_plugins.vehicles.stays.quantities import CALL_STEPS
from ucev_plugins.vehicles.tracking.blocks import steps_in_a_band
from ucev_plugins.vehicles.travel.fleet import Fleet

OLD, NEW = range(2)
"""Whether vehicles were there before the present step. Only those hold reserve in it."""
HERE, TO_COME = range(2)
"""Whether vehicles are plugged in already. Filling those up does not serve the others."""


@attrs.frozen(eq=False)
class Pools:
    """Those of one group, in one window. Arrays are by place, band and step of the window."""

    prefix: str
    fleet: Fleet
    may_discharge: bool
    call_steps: tuple[int, int]
    step_h: float
    first_band: int
    first_leaving: Array
    """By band: the window's step in which it begins. The last has all that outlast the window."""
    is_there: Array
    is_last: Array
    """By band and step: whether the pool exists, and whether its vehicles then leave it."""
    is_today: Array

    @classmethod
    def of(
        cls, problem: ucev.Problem, fleet: Fleet, position: int, group: int, may_discharge: bool
    ) -> "Pools":
        """`position` is the fleet's, and `group` the group's among its groups."""
        window, width = problem.window, steps_in_a_band(problem.step_h)
        assert window is not None
        first_band = (window.first_step + window.today.start) // width
        bands = np.arange(first_band, (window.first_step + window.end_step) // width + 1)
        first_leaving, steps = bands * width - window.first_step, np.arange(len(problem.steps))
        is_open = (steps >= window.today.start) & (steps < window.end_step)
        last_step = first_leaving[:, None] + width - 1
        return cls(
            prefix=f"ucev_pool_{position}_{group}",
            fleet=fleet,
            may_discharge=may_discharge and any(fleet.discharge_kw_by_place),
            call_steps=problem[CALL_STEPS].get(fleet.name, (0, 0)),
            step_h=problem.step_h,
            first_band=first_band,
            first_leaving=first_leaving,
            is_there=is_open & (steps <= last_step),
            is_last=is_open & (steps == last_step),
            is_today=is_open & (steps < window.today.stop),
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        """Places, bands and steps."""
        return (max(len(self.fleet.places), 1), len(self.is_there), self.is_there.shape[1])

    def name(self, what: str) -> str:
        """That of a variable."""
        return f"{self.prefix}_{what}"

    def position(self, band: int) -> int:
        """That of a band of the period."""
        return min(band - self.first_band, len(self.first_leaving) - 1)

    def is_firm(self, way: int) -> Array:
        """By band and step: whether its vehicles stay throughout a call."""
        steps = np.arange(self.is_there.shape[1])
        return self.is_there & (steps <= self.first_leaving[:, None] - self.call_steps[way])

    def build(self, model: ucev.Model) -> tuple[Expr, Expr, list[Expr]]:
        """The charge and the discharge by place and step, and the reserve up and down by step."""
        keys, steps, (places, bands, _) = self.fleet.keys, model.problem.steps, self.shape
        over = (Axis("place", range(places)), Axis("band", range(bands)), steps)
        by_age = np.array([self.is_there, self.is_there & self.is_today])[:, None]
        aged = (Axis("age", ["old", "new"]), *over)

        # Filling brings vehicles closer to their targets, and topping up goes beyond those.
        filling_mw = self._variable(model, "filling", aged, by_age)
        expected_mw = self._variable(model, "expected_filling", over, self.is_there)
        charge_mw = filling_mw + self._variable(model, "topping", aged, by_age)
        charge_mw += expected_mw[None] * _only(OLD)
        discharge_mw = self._variable(model, "discharge", aged, by_age & self.may_discharge)
        arriving_mwh = self._variable(model, "arriving", over, self.is_there)
        held_mwh = self._variable(model, "held", over, self.is_there)
        gain_mw = keys.charge_efficiency * charge_mw - discharge_mw / keys.discharge_efficiency
        after_mwh = held_mwh.shift(1) + arriving_mwh + gain_mw.sum(axis=0) * self.step_h
        model.require(self.name("level"), held_mwh == after_mwh, where=self.is_there)

        self._count_what_is_useful(model, over, filling_mw, expected_mw, arriving_mwh, held_mwh)

        is_open = np.asarray(self.is_there.any(axis=0))
        if self.fleet.carries_charge:
            # Spare energy goes from the pools that end, by way of the road, to those that begin.
            road_mwh = self._variable(model, "road", [steps], is_open)
            moved_mwh = (held_mwh * self.is_last - arriving_mwh).sum(axis=(0, 1))
            moved_mwh += self._variable(model, "driven", [steps], is_open, is_signed=True)
            model.require(self.name("road"), road_mwh <= road_mwh.shift(1) + moved_mwh, is_open)

        reserve_mw = []
        for way, sign in enumerate((1, -1)):
            is_held, is_firm = is_open & (self.call_steps[way] > 0), self.is_firm(way)
            reserve_mw.append(held_mw := self._variable(model, f"reserve_{way}", [steps], is_held))
            if is_held.any():
                drawn_mw = ((charge_mw - discharge_mw)[OLD] * is_firm).sum(axis=(0, 1))
                limit_mw, limit_mwh = (
                    self._variable(model, f"{what}_{way}", [steps], is_held, is_signed=True)
                    for what in ("power_limit", "energy_limit")
                )
                model.require(
                    self.name(f"power_{way}"), held_mw <= sign * (drawn_mw - limit_mw), is_held
                )
                room_mwh = sign * ((held_mwh * is_firm).sum(axis=(0, 1)) - limit_mwh)
                call_h = self.call_steps[way] * self.step_h / keys.discharge_efficiency
                model.require(self.name(f"energy_{way}"), held_mw * call_h <= room_mwh, is_held)
        return charge_mw.sum(axis=(0, 2)), discharge_mw.sum(axis=(0, 2)), reserve_mw

    def _count_what_is_useful(
        self,
        model: ucev.Model,
        over: tuple[Axis, ...],
        filling_mw: Expr,
        expected_mw: Expr,
        arriving_mwh: Expr,
        held_mwh: Expr,
    ) -> None:
        """What one vehicle gains beyond its need does not help another to reach its target."""
        both = (Axis("vehicles", ["here", "to come"]), *over)
        gain_h = self.fleet.keys.charge_efficiency * self.step_h
        useful_mwh = self._variable(model, "useful", both, self.is_there)
        added_mwh = self._variable(model, "brought", both, self.is_there, is_signed=True)
        added_mwh += (gain_h * filling_mw.sum(axis=0))[None] * _only(HERE)
        added_mwh += (gain_h * expected_mw + arriving_mwh)[None] * _only(TO_COME)
        is_added = useful_mwh <= useful_mwh.shift(1) + added_mwh
        model.require(self.name("useful"), is_added, self.is_there)
        if self.may_discharge:
            model.require(self.name("held"), useful_mwh.sum(axis=0) <= held_mwh, self.is_there)
        else:
            later_mwh = self._variable(model, "later", over, self.is_there)
            is_added = later_mwh <= later_mwh.shift(1) + gain_h * filling_mw[OLD]
            model.require(self.name("later"), is_added, self.is_there)

    def _variable(
        self,
        model: ucev.Model,
        what: str,
        over: Sequence[Axis],
        where: Array,
        is_signed: bool = False,
    ) -> Expr:
        upper = np.broadcast_to(np.where(where, np.inf, 0), tuple(map(len, over)))
        lower = -upper if is_signed else 0.0
        return model.variable(self.name(what), over, lower=lower, upper=upper, auxiliary=True)


def _only(position: int) -> Array:
    """A factor that keeps one of two entries of an axis before the place."""
    return np.asarray(np.arange(2) == position)[:, None, None, None]
