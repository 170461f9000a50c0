"""Fleets with a mode of their own, and fleets of which only some drivers enrol in it."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

import ucev
from ucev_plugins.vehicles.quantities import PIECES, by_piece
from ucev_plugins.vehicles.stays.quantities import MODE_SHARES, PART_KEY, SHOWN_KEY
from ucev_plugins.vehicles.stays.stays import stays_in_rows
from ucev_plugins.vehicles.travel.fleet import FLEET_ROWS
from ucev_plugins.vehicles.travel.quantities import FLEETS


@ucev.rows(FLEET_ROWS)
class Enrolled:
    """The keys of a fleet's row that say which modes its vehicles follow."""

    mode: str | None = None
    """By default, the case's."""
    enrolled: float = ucev.key(default=1.0, at_least=0, at_most=1)
    """The share of the vehicles that follow it."""
    unenrolled_mode: str = "uncontrolled"


class Enrolment(ucev.ModeMixer):
    """A share of a fleet's vehicles follows its mode or the case's, and the rest another."""

    name = "enrolment"
    settings = (Enrolled,)
    provides = (MODE_SHARES,)
    requires = (FLEETS,)
    gives_way = True

    def further_modes(self, rows: Callable[[str], list[ucev.Row]]) -> Mapping[str, str]:
        modes = {}
        for row in rows(FLEET_ROWS):
            keys = row.read(Enrolled)
            if keys.mode is not None and keys.enrolled > 0:
                modes[keys.mode] = f"{row.place}, mode"
            if keys.enrolled < 1:
                modes[keys.unenrolled_mode] = f"{row.place}, unenrolled_mode"
        return modes

    def prepare(self, problem: ucev.Problem) -> None:
        by_fleet = {}
        for fleet in problem[FLEETS]:
            keys = problem.read(Enrolled, fleet.row)
            mode = keys.mode or problem.mode
            shares = {mode: keys.enrolled}
            shares[keys.unenrolled_mode] = shares.get(keys.unenrolled_mode, 0) + 1 - keys.enrolled
            for name in shares:
                problem.component(ucev.Mode, name, fleet.row.place)
            by_fleet[fleet.name] = {name: share for name, share in shares.items() if share > 0}
            if not by_fleet[fleet.name].keys() <= {*problem.modes}:
                raise fleet.row.error(
                    "its type gives it a mode. Write that in its own row instead."
                )
        problem.provide(MODE_SHARES, by_fleet)

    def confined(self, problem: ucev.Problem, modes: tuple[str, ...]) -> ucev.Problem:
        if PART_KEY in problem.scenarios.data:  # it is of one mode, and only those rules see it
            return problem
        known = problem.derived(_confined_by_modes)
        if modes not in known:
            scenarios = problem.scenarios
            flags = np.tile([mode in modes for mode in problem.modes], (len(scenarios), 1))
            data, keys = {**scenarios.data, SHOWN_KEY: flags}, {*scenarios.data, SHOWN_KEY}
            shown = attrs.evolve(scenarios, data=data, drawn_keys=frozenset(keys))
            known[modes] = problem.with_scenarios(shown)
        return known[modes]

    def own_part(self, confined: ucev.Problem, need: Any, value: Any) -> Any:
        if need is not PIECES and getattr(need, "over", None) is not by_piece:
            return value
        stays = stays_in_rows(confined)
        is_shown = stays.of_runs([run.is_shown for run in stays.runs])
        if need is not PIECES:
            return value * is_shown
        arrays = attrs.asdict(value, recurse=False, filter=attrs.filters.exclude("stays"))
        return attrs.evolve(
            value, stays=stays, **{key: one * is_shown for key, one in arrays.items()}
        )


def _confined_by_modes(problem: ucev.Problem) -> dict[tuple[str, ...], ucev.Problem]:
    """`derived` keeps this for each problem, and `confined` fills it."""
    return {}
