"""The stays of all fleets in all kept scenarios, as arrays."""

import functools
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from ucev import Array, Axis
from ucev_plugins.vehicles.stays.groups import Group
from ucev_plugins.vehicles.travel.fleet import Fleet


@attrs.frozen(eq=False)
class Run:
    """The stays of one of a fleet's groups."""

    stays: slice
    fleet: Fleet
    group: Group
    stays_per_battery: int
    """So many in a row share their energy."""
    section: int
    """That of its first place."""
    is_shown: bool
    """False where a family of other modes sees these stays, which are then empty."""

    def by_battery(self, by_stay: Array) -> Array:
        """From scenarios by all stays by 1, to scenarios by its batteries by their stays."""
        own = by_stay[:, self.stays, 0]
        return own.reshape(len(own), -1, self.stays_per_battery)


@attrs.frozen(eq=False)
class Stays:
    """The stays of all fleets in a problem's scenarios, as `stays_of` gives them.

    A stay is one spell that a group of like vehicles spends plugged in. Every scenario has the same
    number of stays: one with fewer is padded with empty ones. Every stay has the same number of
    pieces, one a step, and the pieces outside its hours are empty.

    Hours count from the start of the horizon, and may run past its end. There they wrap round, so
    that a night's stay ends in the first steps.

    Attributes:
        fleets: The problem's fleets.
        fleet: For each stay, the position of its fleet in `fleets`.
        vehicles: Scenarios by stays: how many vehicles plug in.
        arrival_h: Scenarios by stays: when they plug in.
        length_h: Scenarios by stays: how long they stay; 0 for an empty stay.
        energy_kwh: Scenarios by stays: what each vehicle has used from its battery before it.
        first_step: For each stay, the step of its piece 0: that of its earliest arrival in any
            scenario. It is not wrapped round.
        step: Stays by pieces: the step of the horizon that each piece falls in.
        axes: The axes of stays and of pieces, for a variable or a check.
        in_v2g: With one row for each stay: False for vehicles that `v2g_share` keeps out of V2G.
        number: Scenarios by stays: a stay's position among its fleet's, as drawn or listed.
        own_keys: The keys in which stays differ from their fleet, as scenarios by stays by 1.
        wraps: False in a simulation. What lies past the horizon's end then counts in no step.
        place: Scenarios by stays: the position of a stay's place among its fleet's `places`.
        has_target: Scenarios by stays: whether it must end with `key("soc_target")`. That is so for
            all, but for some of a vehicle that carries its charge.
        runs: For ucev's own use.
    """

    fleets: tuple[Fleet, ...]
    fleet: Array
    vehicles: Array
    arrival_h: Array
    length_h: Array
    energy_kwh: Array
    first_step: Array
    step: Array
    axes: tuple[Axis, Axis]
    in_v2g: Array
    number: Array = attrs.field(factory=lambda: np.zeros((0, 0), dtype=int), kw_only=True)
    own_keys: dict[str, Array] = attrs.field(factory=dict, kw_only=True)
    wraps: bool = attrs.field(default=True, kw_only=True)
    place: Array = attrs.field(factory=lambda: np.zeros((1, 1), dtype=int), kw_only=True)
    has_target: Array = attrs.field(factory=lambda: np.ones((1, 1), dtype=bool), kw_only=True)
    runs: tuple[Run, ...] = attrs.field(default=(), kw_only=True)

    @property
    def fleet_axis(self) -> Axis:
        """The fleets' names, as an axis."""
        return Axis("fleet", [fleet.name for fleet in self.fleets])

    @property
    def controllable(self) -> Array:
        """With one row for each stay: whether its type of vehicle can be scheduled."""
        return self.spread([fleet.kind.controllable for fleet in self.fleets]) > 0

    @property
    def scheduled(self) -> Array:
        """With one row for each stay: whether its charging is a decision, in its own mode."""
        return self.of_runs([run.group.is_scheduled for run in self.runs]) > 0

    @property
    def follows(self) -> Array:
        """For each stay: whether it goes on with the battery of the stay before it."""
        turns = [
            np.arange(run.stays.stop - run.stays.start) % run.stays_per_battery for run in self.runs
        ]
        return np.concatenate([np.zeros(0), *turns]) > 0

    @property
    def unwrapped_step(self) -> Array:
        """Stays by pieces: like `step`, but counting on past the horizon's end."""
        return np.asarray(self.first_step[:, None] + np.arange(len(self.axes[1])))

    def key(self, name: str) -> Array:
        """Look up one of the fleets' built-in keys for each stay.

        Args:
            name: A key of `[[fleet]]` that is a number, such as `"battery_kwh"`.

        Returns:
            An array of stays by 1, which broadcasts over scenarios and pieces. If the vehicles of a
            fleet differ in that key, it is of scenarios by stays by 1: in `build`, pass what you
            compute from it through `model.uncertain`.
        """
        if name in self.own_keys:
            return self.own_keys[name]
        return self.spread([getattr(fleet.keys, name) for fleet in self.fleets])

    def spread(self, by_fleet: list[float]) -> Array:
        """Give each stay its fleet's number, such as the value of a key of your own.

        Args:
            by_fleet: One number for each of `fleets`.

        Returns:
            An array of stays by 1, which broadcasts over scenarios and pieces.
        """
        return np.array(by_fleet, dtype=float)[self.fleet, None]

    def by_fleet(self, by_piece: Array, steps: int) -> Array:
        """For `check` and for tables: add up each fleet's pieces in each step.

        Args:
            by_piece: An array of scenarios by stays by pieces, such as `solution[CHARGE_MW]`.
            steps: The number of steps, `len(problem.steps)`.

        Returns:
            An array of scenarios by fleets by steps.
        """
        return self._summed(by_piece, self._of_fleets, len(self.fleets), steps)

    def of_runs(self, by_run: list[Any]) -> Array:
        """For ucev's own use: like `spread`, with one number for each of `runs`."""
        lengths = [run.stays.stop - run.stays.start for run in self.runs]
        return np.repeat(np.array(by_run, dtype=int), lengths)[:, None]

    def by_section(self, by_piece: Array, count: int, steps: int) -> Array:
        """For ucev's own use: like `by_fleet`, for `count` sections."""
        if len(self.place) == 1 or (self.place == self.place[0]).all():
            return self._summed(by_piece, self._of_sections, count, steps)
        first_sections = _Adding.of(self._first_section, self.first_step)
        total = np.zeros((len(self.place), count, steps))
        for place in np.unique(self.place).tolist():
            own = by_piece * (self.place == place)[..., None]
            total[:, place:] += self._summed(own, first_sections, count, steps)[:, : count - place]
        return total

    def _summed(self, by_piece: Array, adding: "_Adding", count: int, steps: int) -> Array:
        unwrapped = self.first_step[adding.examples, None] + np.arange(len(self.axes[1]))
        counts = (unwrapped < steps) | self.wraps
        cell = (adding.owner[:, None] * steps + self.step[adding.examples]).ravel()
        rows = [
            np.bincount(cell, (adding.matrix @ values * counts).ravel(), minlength=count * steps)
            for values in by_piece
        ]
        return np.array(rows, dtype=float).reshape(len(by_piece), count, steps)

    @property
    def _first_section(self) -> Array:
        return self.of_runs([run.section for run in self.runs])[:, 0]

    @functools.cached_property
    def _of_fleets(self) -> "_Adding":
        return _Adding.of(self.fleet, self.first_step)

    @functools.cached_property
    def _of_sections(self) -> "_Adding":
        return _Adding.of(self._first_section + self.place[0], self.first_step)


@attrs.frozen(eq=False)
class _Adding:
    """What adds up the stays that have the same owner and the same first step."""

    matrix: Any
    owner: Array
    examples: Array
    """For each row of the matrix, one of its stays."""

    @classmethod
    def of(cls, owner: Array, first_step: Array) -> "_Adding":
        kind = owner * (first_step.max(initial=0) + 1) + first_step
        order = np.argsort(kind, kind="stable")
        firsts = np.flatnonzero(np.diff(kind[order], prepend=-1))
        ones = (np.ones(len(order)), order, np.append(firsts, len(order)))
        return cls(
            sp.csr_array(ones, (len(firsts), len(order))), owner[order[firsts]], order[firsts]
        )
