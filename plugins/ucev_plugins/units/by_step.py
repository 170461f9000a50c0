"""Limits and costs of units that vary from step to step."""

import math

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.key_types import Series
from ucev_plugins.units.quantities import (
    COMMITTED_BUT_OUT,
    FOOTROOM_MW,
    HEADROOM_MW,
    ON,
    OUTPUT_MW,
    START,
    STOP,
    UNITS,
    by_unit,
)
from ucev_plugins.units.unit import UNIT_ROWS


@ucev.rows(UNIT_ROWS)
class ByStep:
    """Keys of a unit's row. The limits narrow `min_mw` and `max_mw`, and the costs are on top."""

    floor_mw: Series = ucev.key(default=0.0, at_least=0, refuses_misspellings=False)
    ceiling_mw: Series = ucev.key(default=math.inf, at_least=0, refuses_misspellings=False)
    start_floor_mw: float = ucev.key(default=0.0, at_least=0, refuses_misspellings=False)
    stop_floor_mw: float = ucev.key(default=0.0, at_least=0, refuses_misspellings=False)
    """The least output in the first step of a run, and in its last."""
    extra_cost_per_mwh: Series = ucev.key(default=0.0, refuses_misspellings=False)
    extra_cost_per_h: Series = ucev.key(default=0.0, refuses_misspellings=False)
    holds_reserve: bool = ucev.key(default=True, refuses_misspellings=False)


@ucev.rows(UNIT_ROWS)
class EventCeilings:
    """Like `startup_mw` and `shutdown_mw`, which they narrow, but by step."""

    start_ceiling_mw: Series = ucev.key(default=math.inf, at_least=0, refuses_misspellings=False)
    stop_ceiling_mw: Series = ucev.key(default=math.inf, at_least=0, refuses_misspellings=False)


class UnitsByStep(ucev.Family):
    """A unit's limits and costs differ by step, or it holds no reserve."""

    name = "units-by-step"
    settings = (ByStep, EventCeilings)
    contributes = (HEADROOM_MW, FOOTROOM_MW)
    requires = (UNITS, ON, START, STOP, OUTPUT_MW, COMMITTED_BUT_OUT)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        for key in ("floor_mw", "ceiling_mw", "extra_cost_per_mwh", "extra_cost_per_h"):
            problem.series(ByStep, key)  # which refuses a list of the wrong length
        for key in ("start_ceiling_mw", "stop_ceiling_mw"):
            problem.series(EventCeilings, key)

    def build(self, model: ucev.Model) -> None:
        problem, units, output_mw = model.problem, model[UNITS], model[OUTPUT_MW]
        out = model[COMMITTED_BUT_OUT]
        running = model[ON] - out
        floor_mw, ceiling_mw = (problem.series(ByStep, key) for key in ("floor_mw", "ceiling_mw"))
        room_mw = running * np.minimum(ceiling_mw, units.max_mw) - output_mw
        model.limit(HEADROOM_MW, "ceiling_mw", room_mw, where=ceiling_mw < units.max_mw)
        room_mw = output_mw - running * floor_mw
        model.limit(FOOTROOM_MW, "floor_mw", room_mw, where=floor_mw > units.min_mw)
        for key, is_then in (("start", model[START]), ("stop", model[STOP].shift(-1))):
            least_mw = problem.column(ByStep, f"{key}_floor_mw")
            is_high_enough = output_mw >= (is_then - out) * least_mw
            model.require(f"{key}_floor_mw", is_high_enough, where=least_mw > units.min_mw)
            lost_mw = (units.max_mw - problem.series(EventCeilings, f"{key}_ceiling_mw")).clip(0)
            if lost_mw.any():
                room_mw = model[ON] * units.max_mw - is_then * lost_mw - output_mw
                model.limit(HEADROOM_MW, f"{key}_ceiling_mw", room_mw, where=lost_mw > 0)
        for cap in (HEADROOM_MW, FOOTROOM_MW):
            model.limit(
                cap, f"no_{cap.name}", np.zeros(output_mw.shape), where=_holds_no_reserve(problem)
            )
        model.cost_per_hour("fuel", output_mw * problem.series(ByStep, "extra_cost_per_mwh"))
        model.cost_per_hour("fuel", running * problem.series(ByStep, "extra_cost_per_h"))

    def check(self, solution: ucev.Solution) -> None:
        problem, output = solution.problem, solution[OUTPUT_MW]
        runs = solution[ON] - solution[COMMITTED_BUT_OUT] > 0.5
        ceiling, floor = problem.series(ByStep, "ceiling_mw"), problem.series(ByStep, "floor_mw")
        solution.limit(HEADROOM_MW, "ceiling_mw", np.where(runs, ceiling - output, np.inf))
        solution.limit(FOOTROOM_MW, "floor_mw", output - floor * runs)
        stops_next = np.pad(solution[STOP][..., 1:], ((0, 0), (0, 0), (0, 1)))
        for key, is_then in (("start", solution[START]), ("stop", stops_next)):
            least = problem.column(ByStep, f"{key}_floor_mw") * is_then * runs
            solution.at_least(f"{key}_floor_mw", output, least, by_unit(problem))
            most = problem.series(EventCeilings, f"{key}_ceiling_mw")
            room = np.where(is_then > 0.5, most - output, np.inf)
            solution.limit(HEADROOM_MW, f"{key}_ceiling_mw", room)
        no_room = np.broadcast_to(np.where(_holds_no_reserve(problem), 0, np.inf), output[:1].shape)
        for cap in (HEADROOM_MW, FOOTROOM_MW):
            solution.limit(cap, "holds_reserve", no_room)
        solution.cost_per_hour("fuel", checked_extra_cost_per_hour(problem, runs, output))


def checked_extra_cost_per_hour(problem: ucev.Problem, runs: Array, output_mw: Array) -> Array:
    """For `check`, by scenario, unit and step."""
    of_output = output_mw * problem.series(ByStep, "extra_cost_per_mwh")
    return np.asarray(of_output + runs * problem.series(ByStep, "extra_cost_per_h"))


def _holds_no_reserve(problem: ucev.Problem) -> Array:
    return np.asarray(problem.column(ByStep, "holds_reserve") == 0)


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [UnitsByStep()]
