"""What a vehicle may do, described once, and the rules that narrow it.

Ordinary rows, the fast path and pooled batteries are three ways to solve this description.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

import ucev
from ucev import Array
from ucev_plugins.vehicles.stays.carried import Carried
from ucev_plugins.vehicles.travel.fleet import Fleet

INSTANT_H = 1e-9
"""Rounding can leave this much of a stay in the step beside it."""


@attrs.frozen(eq=False)
class VehicleLimits:
    """The limits of one vehicle in each of some stays.

    The arrays broadcast against each other. Their last axis is the piece, or has length 1 for what
    is of the whole stay. Power is at the meter, as a mean over the piece's whole step. Energy is
    what the battery holds.

    Attributes:
        step_h: The length of a step.
        step: The step of the horizon that each piece falls in.
        hours: How long the vehicle is plugged in during the piece; 0 outside the stay.
        battery_kwh: The battery's capacity.
        charge_efficiency: The share of what is drawn that reaches the battery.
        discharge_efficiency: The share of what leaves the battery that is fed.
        max_charge_kw: The most that it can draw.
        max_discharge_kw: The most that it can feed.
        min_kwh: The least that it may hold at the end of a piece.
        max_kwh: The most that it may hold. Of the whole stay.
        target_kwh: The least that it may leave with.
        used_kwh: What it has used from its battery since it last held its target.
        carried: For ucev's own use. A rule sees each stay alone, and ucev then links the stays of a
            vehicle that carries its charge.
    """

    step_h: float
    step: Array
    hours: Array
    battery_kwh: Array
    charge_efficiency: Array
    discharge_efficiency: Array
    max_charge_kw: Array
    max_discharge_kw: Array
    min_kwh: Array
    max_kwh: Array
    target_kwh: Array
    used_kwh: Array
    carried: Carried | None = attrs.field(default=None, kw_only=True)

    def narrowed(
        self,
        *,
        max_charge_kw: ArrayLike | None = None,
        max_discharge_kw: ArrayLike | None = None,
        min_kwh: ArrayLike | None = None,
        max_kwh: ArrayLike | None = None,
    ) -> "VehicleLimits":
        """These limits, tightened wherever the arguments are tighter. A schedule always remains.

        Args:
            max_charge_kw: By piece. What the vehicle then cannot refill counts as unreachable.
            max_discharge_kw: By piece.
            min_kwh: By piece. A scheduled vehicle that is below it charges at full power.
            max_kwh: For the whole stay. It never lies below the target. A vehicle that carries its
                charge keeps to the lowest of all its stays.
        """
        changes = {}
        for name, most in (
            ("max_charge_kw", max_charge_kw),
            ("max_discharge_kw", max_discharge_kw),
        ):
            if most is not None:
                changes[name] = np.fmin(getattr(self, name), np.maximum(most, 0))
        if min_kwh is not None:
            changes["min_kwh"] = np.fmax(self.min_kwh, np.where(self.hours > 0, min_kwh, 0))
        if max_kwh is not None:
            if np.shape(max_kwh)[-1:] not in ((), (1,)):
                raise ucev.PluginError("max_kwh is for the whole stay. Give it a last axis of 1.")
            changes["max_kwh"] = np.fmin(self.max_kwh, np.maximum(max_kwh, self.target_kwh))
        return attrs.evolve(self, **changes)

    @functools.cached_property
    def gain_kwh(self) -> Array:
        """The most that the battery can gain in each piece."""
        return self.max_charge_kw * (self.charge_efficiency * self.step_h)

    @functools.cached_property
    def loss_kwh(self) -> Array:
        """The most that it can lose in each piece."""
        return self.max_discharge_kw * (self.step_h / self.discharge_efficiency)

    @functools.cached_property
    def needed_kwh(self) -> Array:
        """What it must gain: what it has used, or all that the stay can refill."""
        if self.carried:
            return self.carried.needed_kwh
        return np.asarray(np.minimum(self.used_kwh, self.gain_kwh.sum(axis=-1, keepdims=True)))

    @property
    def arrival_kwh(self) -> Array:
        """What it arrives with. Energy that cannot be refilled is taken as never used."""
        return self.carried.arrival_kwh if self.carried else self.target_kwh - self.needed_kwh

    @property
    def least_final_gain_kwh(self) -> Array:
        """The least that it must hold on leaving, beyond `arrival_kwh`."""
        return self.carried.leaving_kwh - self.arrival_kwh if self.carried else self.needed_kwh

    def gained_kwh(self) -> tuple[Array, Array]:
        """The least and the most that it may have gained since its arrival, but for its target."""
        least_kwh, most_kwh = self.min_kwh - self.arrival_kwh, self.max_kwh - self.arrival_kwh
        if least_kwh.shape[-1] > 1:  # a rule has raised it, perhaps out of reach
            least_kwh = np.minimum(least_kwh, np.minimum(self._could_have_gained_kwh(), most_kwh))
        return least_kwh, most_kwh

    def tight_gained_kwh(self) -> tuple[Array, Array]:
        """The same with the target, and as tight as the charger allows.

        Sums and means of such limits, over vehicles or scenarios, allow little more than those do.
        """
        least_kwh, most_kwh = self.gained_kwh()
        could_have_gained_kwh = self._could_have_gained_kwh()
        could_still_gain_kwh = could_have_gained_kwh[..., -1:] - could_have_gained_kwh
        least_kwh = np.maximum(least_kwh, self.least_final_gain_kwh - could_still_gain_kwh)
        most_kwh = np.minimum(most_kwh, could_have_gained_kwh)
        could_have_lost_kwh = self.loss_kwh.cumsum(axis=-1)
        if self.carried:
            could_have_lost_kwh = could_have_lost_kwh + (self.arrival_kwh - self.carried.lowest_kwh)
        return np.clip(least_kwh, -could_have_lost_kwh, most_kwh), most_kwh

    def _could_have_gained_kwh(self) -> Array:
        brought_kwh = self.carried.highest_kwh - self.arrival_kwh if self.carried else 0
        return np.asarray(self.gain_kwh.cumsum(axis=-1) + brought_kwh)


def plain_limits(
    key: Callable[[str], Array], stay: Array, steps: Array, step_h: float, step_count: int
) -> VehicleLimits:
    """The limits that the keys of the fleets set.

    Args:
        key: Gives a key of `[[fleet]]` by its name, with a last axis of length 1.
        stay: The arrival, the length and the energy used, each with such an axis.
        steps: The step of each piece, counting on past the horizon's end.
        step_h: The length of a step.
        step_count: How many steps the horizon has.
    """
    arrival_h, length_h, used_kwh = stay
    hours = np.minimum((steps + 1) * step_h, arrival_h + length_h)
    hours -= np.maximum(steps * step_h, arrival_h)  # in place, as there may be tens of millions
    hours[hours <= INSTANT_H] = 0
    battery_kwh = key("battery_kwh")
    min_kwh, target_kwh = key("soc_min") * battery_kwh, key("soc_target") * battery_kwh
    return VehicleLimits(
        step_h=step_h,
        step=steps % step_count,
        hours=hours,
        battery_kwh=battery_kwh,
        charge_efficiency=key("charge_efficiency"),
        discharge_efficiency=key("discharge_efficiency"),
        max_charge_kw=hours * (key("charge_kw") / step_h),
        max_discharge_kw=hours * (key("discharge_kw") / step_h),
        min_kwh=min_kwh,
        max_kwh=key("soc_max") * battery_kwh,
        target_kwh=target_kwh,
        used_kwh=np.minimum(used_kwh, target_kwh - min_kwh),
    )


Narrowing: TypeAlias = Callable[[VehicleLimits], VehicleLimits]


class VehicleRule(ucev.Family):
    """A family on single vehicles that lets large fleets keep the fast path.

    It says all that it does to a vehicle in the two methods below. Its `build` sees only the stays
    that have rows, and its `check` is run on those and on the others, some vehicles at a time. So
    keep costs and rules on totals in a family of their own.
    """

    needs_rows = False
    """True for a subclass of a rule that has a `build` of its own, which may add to the rule."""

    def __init_subclass__(cls) -> None:
        if "narrowing" in vars(cls) and cls.check is ucev.Family.check:
            raise ucev.PluginError(
                f"{cls.__name__} has a narrowing but no check, so its results could not be "
                "verified. Add check(self, solution)."
            )
        if "build" in vars(cls) and VehicleRule not in cls.__bases__:
            cls.needs_rows = vars(cls).get("needs_rows", True)

    def why_rows(self, problem: ucev.Problem) -> str | None:
        """None if a case may keep the fast path. Else "", or words to follow "needs rows"."""
        return "" if self.needs_rows else None

    def narrowing(self, problem: ucev.Problem, fleet: Fleet) -> Narrowing | None:
        """A function that returns a fleet's `VehicleLimits`, `narrowed`; or None for no change.

        It is sent to the workers, so it must not refer to the problem.
        """
        return None

    def fixed_charge_mw(self, problem: ucev.Problem, pieces: Any) -> Array | float:
        """For a mode: what it charges with no decision, by scenario, stay and piece.

        Its `build` adds the same to `CHARGE_MW`.
        """
        return 0.0


def vehicle_rules(problem: ucev.Problem, mode: str) -> list[VehicleRule]:
    """Those of the selected families that apply in a mode, in their order."""
    rules = [family for family in problem.families if isinstance(family, VehicleRule)]
    return [rule for rule in rules if mode in problem.modes_of(rule)]


def narrowing_of(problem: ucev.Problem, fleet: Fleet, mode: str) -> Narrowing | None:
    """What all rules together do to the limits of a fleet's vehicles that follow a mode."""
    named = {rule.name: rule.narrowing(problem, fleet) for rule in vehicle_rules(problem, mode)}
    named = {name: narrow for name, narrow in named.items() if narrow is not None}
    return functools.partial(_narrowed_by_all, named) if named else None


def _narrowed_by_all(by_rule: dict[str, Any], limits: VehicleLimits) -> VehicleLimits:
    for name, narrow in by_rule.items():
        try:
            limits = narrow(limits)
        except Exception as error:
            raise ucev.PluginError(f"the narrowing of {name} failed: {error!r}") from error
        if not isinstance(limits, VehicleLimits):
            raise ucev.PluginError(f"the narrowing of {name} must return limits.narrowed(...).")
    return limits
