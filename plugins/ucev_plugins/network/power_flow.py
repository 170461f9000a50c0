"""DC power flow between the buses. The check finds the voltage angles."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures.network import FIGURES
from ucev_plugins.network.flows import EXPORT, FLOW, FLOWS, OVERLOAD, Flows, OnLoops, OnShiftFactors
from ucev_plugins.network.grid import GRID, read_grid
from ucev_plugins.network.keys import (
    BUS_ROWS,
    AtBus,
    Bus,
    Line,
    LineOptions,
    NetworkOptions,
    NetworkSettings,
)
from ucev_plugins.network.quantities import BUSES, FLOW_MW, IMPORT_MW, INJECTION_MW
from ucev_plugins.network.solved import WHOLE, Binding, binding_limits, overloads_mw
from ucev_plugins.network.watching import FlowLimits, supply_limits

if TYPE_CHECKING:
    import pandas as pd

_DEVICES = ("thermal.unit", "fleet", "renewable", "storage")
# The `bus` key belongs to the rows of every kind of device, and each kind needs its own class.
_BUS_KEYS: tuple[type, ...] = tuple(
    ucev.rows(path)(type("AtBus", (AtBus,), {})) for path in _DEVICES
)
_LINES_NAMED, _LIMITS_NAMED = 6, 3
_MOST_BUSES_ON_LOOPS = 50
_NOTICEABLE_MW = 1e-6


class Network(ucev.Family):
    """Power flows between buses by Kirchhoff's laws, within the lines' limits."""

    name = "network"
    settings = (NetworkSettings, NetworkOptions, Line, LineOptions, Bus, *_BUS_KEYS)
    selected_by = (NetworkSettings, Line)
    provides = (BUSES, GRID, FLOWS, FLOW_MW)
    contributes = (INJECTION_MW, IMPORT_MW)

    def prepare(self, problem: ucev.Problem) -> None:
        if problem.rows(Bus):
            problem.names(BUS_ROWS, "bus")  # which refuses a repeated name
        grid = read_grid(problem)
        for path in _DEVICES:
            if path != "fleet":  # its places may have buses instead, so it validates its own
                grid.buses.validate(problem.raw_rows(path))
        problem.provide(GRID, grid)
        problem.provide(BUSES, grid.buses)

    def describe(self, problem: ucev.Problem) -> Mapping[str, Any]:
        return {"buses": len(problem[BUSES].axis), "lines": len(problem[GRID].lines)}

    def scenario_size(self, problem: ucev.Problem) -> float:
        return len(problem[GRID].lines) * len(problem.steps)

    def build(self, model: ucev.Model) -> None:
        grid = model[GRID]
        flows: Flows
        if _uses_shift_factors(model.problem):
            flows, limits = OnShiftFactors(model), FlowLimits.with_no_outage(grid)
            if np.isfinite(limits.most_mw).any():
                supply_limits(model, "limit_mw", flows, lambda _: limits)
            model.provide(FLOW_MW, model.constant(np.nan))  # no selected family reads it
        else:
            flows = OnLoops(model)
            model.provide(FLOW_MW, flows.flow_mw)
        model.provide(FLOWS, flows)
        model.add(INJECTION_MW, -flows.export_mw)
        model.add(IMPORT_MW, -flows.export_mw)
        if grid.limits.is_soft.any():
            model.record(OVERLOAD, flows.overload_mw)

    def check(self, solution: ucev.Solution) -> None:
        grid = solution[GRID]
        over, limits = (grid.lines, solution.problem.steps), grid.limits
        flow, overload = solution.value(FLOW), overloads_mw(solution, grid)
        solution.at_most("limit_mw", flow, limits.highest_mw + overload, over)
        solution.at_least("limit_mw", flow, limits.lowest_mw - overload, over)
        if limits.is_soft.any():
            solution.shortfall(OVERLOAD, over, limits.overload_cost_per_mwh)
        exported = grid.angles.exports_mw(flow)
        by_angles = grid.angles.flows_mw(exported, limits.shift)
        solution.equal("flows follow the voltage angles", flow, by_angles, over)
        solution.add(INJECTION_MW, -exported)
        solution.add(IMPORT_MW, -exported)
        solution.provide(FLOWS, flow)
        solution.provide(FLOW_MW, flow)

    def derived_value(self, solution: ucev.Solution, name: str) -> Array | None:
        """Shift factors store the buses' exports in place of the flows."""
        if name != FLOW:
            return None
        grid = solution[GRID]
        return grid.angles.flows_mw(solution.value(EXPORT), grid.limits.shift)

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        import pandas as pd

        problem, grid, flow_mw = solution.problem, solution[GRID], solution[FLOWS]
        names = np.array(grid.buses.axis.labels, dtype=object)
        columns: dict[str, Array] = {
            "flow_mw": flow_mw,
            "limit_mw": problem.series(Line, "limit_mw"),
        }
        columns |= {"from": names[grid.ends[:, :1]], "to": names[grid.ends[:, 1:]]}
        if grid.limits.is_soft.any():
            columns["overload_mw"] = overloads_mw(solution, grid)
        tables = {
            "flows": solution.frame((problem.scenarios.axis, grid.lines, problem.steps), **columns),
            "congestion": pd.DataFrame(
                binding_limits(solution, grid, flow_mw), columns=Binding._fields
            ),
        }
        if placed := [
            bus for bus in problem.rows(Bus) if None not in (bus.longitude, bus.latitude)
        ]:
            tables["bus_places"] = solution.frame(
                [ucev.Axis("bus", [bus.name for bus in placed])],
                longitude=np.array([bus.longitude for bus in placed]),
                latitude=np.array([bus.latitude for bus in placed]),
            )
        return tables

    def tables_over_steps(
        self, solution: ucev.Solution, weights: Array, costs: Mapping[str, float]
    ) -> Mapping[str, Any]:
        import pandas as pd

        found = binding_limits(solution, solution[GRID], solution[FLOWS], weights)
        table = pd.DataFrame(found, columns=Binding._fields)
        return {"congestion": table.set_index(["line", "outage"]).astype(float)}

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        flows = solution.expected(solution[FLOWS]).round(9)
        return {"flows": dict(zip(solution[GRID].lines.labels, flows, strict=True))}

    def shortfalls(self, solution: ucev.Solution) -> Mapping[str, Array]:
        if not solution[GRID].limits.is_soft.any():
            return {}
        return {"line_overload": solution.value(OVERLOAD).sum(axis=1)}

    def remarks(self, solution: ucev.Solution) -> list[str]:
        return [*_full_lines(solution), *_overloads(solution), *_dearest_limits(solution)]


def _uses_shift_factors(problem: ucev.Problem) -> bool:
    """Loops suit all but large networks. Only they have the flows that a family may require."""
    wanted = problem.settings(NetworkOptions).formulation
    readers = [family.name for family in problem.families if FLOW_MW in family.requires]
    if wanted == "auto":
        is_large = len(problem[BUSES].axis) > _MOST_BUSES_ON_LOOPS
        return is_large and not readers and problem.allows_subproblems
    if wanted == "shift-factors" and readers:
        raise problem.table("network").error(
            f'{readers[0]} reads the flows, which needs formulation = "loops". Write that.'
        )
    return wanted == "shift-factors"


def _full_lines(solution: ucev.Solution) -> list[str]:
    grid, limit_mw = solution[GRID], solution.problem.series(Line, "limit_mw")
    is_full = (np.abs(solution[FLOWS]) >= limit_mw - _NOTICEABLE_MW).any(axis=(0, 2))
    if not is_full.any():
        return []
    listed = _listed(grid.lines[np.flatnonzero(is_full)].labels)
    return [f"At their limit at some time: {is_full.sum()} of {len(grid.lines)} lines ({listed})."]


def _overloads(solution: ucev.Solution) -> list[str]:
    grid = solution[GRID]
    by_line_mwh = (
        solution.expected(overloads_mw(solution, grid)).sum(axis=1) * solution.problem.step_h
    )
    names = grid.lines[np.flatnonzero(by_line_mwh > _NOTICEABLE_MW)].labels
    return [f"Overloaded: {by_line_mwh.sum():,.1f} MWh on {_listed(names)}."] if names else []


def _dearest_limits(solution: ucev.Solution) -> list[str]:
    limits = binding_limits(solution, solution[GRID], solution[FLOWS])
    if not limits:
        return []
    named = [
        f"{one.line}{'' if one.outage == WHOLE else f' without {one.outage}'} ({one.rent:,.0f})"
        for one in limits[:_LIMITS_NAMED]
    ]
    rent = sum(one.rent for one in limits)
    return [f"Congestion rent: {rent:,.0f}. The dearest: line {', line '.join(named)}."]


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(names[:_LINES_NAMED]) + (", ..." if names[_LINES_NAMED:] else "")


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Network()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    return FIGURES
