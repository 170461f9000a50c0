"""Two ways to write the flows. Both keep a balance at each bus, whose dual is its price.

With *loops*, each flow is a variable, and rows hold Kirchhoff's voltage law on a basis of loops
(Hörsch et al. 2018). With *shift factors*, each bus's export is a variable, and a flow is written
only once it breaks a limit.
"""

import abc
import functools

import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.network.grid import GRID, Grid
from ucev_plugins.network.keys import Line
from ucev_plugins.network.quantities import by_bus

FLOW, EXPORT, OVERLOAD = "flow_mw", "ucev_export_mw", "ucev_overload_mw"
"""The names of stored values."""
_NEGLIGIBLE_FACTOR = 1e-11


class Flows(abc.ABC):
    """What rows on the flows need, whichever way those are written."""

    grid: Grid
    export_mw: Expr
    """By bus and step."""
    overload_mw: Expr
    """By line and step: by how much its limits may be passed, at a cost."""
    most_lines_a_step: int
    """How many lines should get new rows at a time."""
    _state_mw: Expr

    @functools.cached_property
    def watched(self) -> Expr:
        """All that is needed to tell the flows and the overloads."""
        if not self.grid.limits.is_soft.any():
            return self._state_mw
        (height, steps), lines = self._state_mw.shape, np.arange(len(self.grid.lines))
        over = (
            ucev.Axis("value", range(height + len(lines))),
            ucev.Axis("step", range(steps), role="steps"),
        )
        state = self._state_mw.scatter((np.arange(height)[:, None], np.arange(steps)), over)
        return state + self.overload_mw.scatter((height + lines[:, None], np.arange(steps)), over)

    def values_mw(self, watched: Array) -> tuple[Array, Array]:
        """The flows and the overloads in some solutions, by solution, line and step."""
        state_mw, overload_mw = np.split(watched, [self._state_mw.shape[0]], axis=1)
        flow_mw = self._flows_mw(state_mw)
        return flow_mw, overload_mw if overload_mw.size else np.zeros(flow_mw.shape)

    @abc.abstractmethod
    def weighted_mw(self, lines: Array, weights: Array, steps: Array) -> Expr:
        """For each of `steps`, the sum of the flows on a row of `lines`, times their weights."""

    @abc.abstractmethod
    def _flows_mw(self, state_mw: Array) -> Array: ...


FLOWS: ucev.Quantity[Flows, Array] = ucev.Quantity("ucev.flows")
"""In `check`, the flows by scenario, line and step."""


class OnLoops(Flows):
    """Limits are bounds here, so they need no rows."""

    def __init__(self, model: ucev.Model) -> None:
        self.grid = grid = model[GRID]
        over, limits = (grid.lines, model.problem.steps), grid.limits
        self.flow_mw = model.variable(
            FLOW, over, lower=limits.lowest_mw, upper=limits.highest_mw, auxiliary=True
        )
        self.overload_mw = model.constant(0).over(*over)
        if limits.is_soft.any():
            forward_mw, backward_mw = (
                _excess(model, f"{way}_mw") for way in ("forward", "backward")
            )
            self.flow_mw += forward_mw - backward_mw
            self.overload_mw = forward_mw + backward_mw
        model.record(FLOW, self.flow_mw)
        self._state_mw, self.most_lines_a_step = self.flow_mw, len(grid.lines)
        self.export_mw = _current_law(model, self.flow_mw)
        _voltage_law(model, self.flow_mw)

    def weighted_mw(self, lines: Array, weights: Array, steps: Array) -> Expr:
        terms_mw: Expr = self.flow_mw[lines, steps[:, None]] * weights
        return terms_mw.sum(axis=1)

    def _flows_mw(self, state_mw: Array) -> Array:
        return state_mw


class OnShiftFactors(Flows):
    """Each row has a term for every bus, so few should be written."""

    most_lines_a_step = 12

    def __init__(self, model: ucev.Model) -> None:
        self.grid, problem = model[GRID], model.problem
        self.export_mw = self._state_mw = model.variable(EXPORT, by_bus(problem), lower=-np.inf)
        self.overload_mw = _excess(model, "overload_mw")
        firsts, island = np.unique(self.grid.topology.island, return_inverse=True)
        over, steps = (self.grid.buses.axis[firsts], problem.steps), np.arange(len(problem.steps))
        model.require("island", self.export_mw.scatter((island[:, None], steps), over) == 0)
        self._from_shifts_mw = self._flows_mw(np.zeros((1, *self.export_mw.shape)))[0]

    def weighted_mw(self, lines: Array, weights: Array, steps: Array) -> Expr:
        factors = self.grid.angles.weighted_shift_factors(lines, weights)
        row, bus = np.nonzero(np.abs(factors) > _NEGLIGIBLE_FACTOR)
        terms: Expr = self.export_mw[bus, steps[row]] * factors[row, bus]
        from_shifts_mw: Array = (self._from_shifts_mw[lines, steps[:, None]] * weights).sum(axis=1)
        return terms.scatter(row, [ucev.Axis("row", range(len(steps)))]) + from_shifts_mw

    def _flows_mw(self, state_mw: Array) -> Array:
        return self.grid.angles.flows_mw(state_mw, self.grid.limits.shift)


def _excess(model: ucev.Model, name: str) -> Expr:
    grid = model[GRID]
    over = (grid.lines, model.problem.steps)
    return model.shortfall(name, over, grid.limits.overload_cost_per_mwh, auxiliary=True)


def _current_law(model: ucev.Model, flow_mw: Expr) -> Expr:
    """What each bus exports: a flow leaves its `from` bus, and enters its `to` bus."""
    ends, over = model[GRID].ends, by_bus(model.problem)
    steps = np.arange(len(model.problem.steps))
    leaving_mw = flow_mw.scatter((ends[:, 0, None], steps), over)
    return leaving_mw - flow_mw.scatter((ends[:, 1, None], steps), over)


def _voltage_law(model: ucev.Model, flow_mw: Expr) -> None:
    """Round each loop, the angles across the lines sum to 0."""
    problem, grid = model.problem, model[GRID]
    loop, line, direction = grid.topology.loop_terms.T
    reactance = problem.column(Line, "reactance")
    largest = np.zeros(len(grid.topology.closing_lines))
    np.maximum.at(largest, loop, np.abs(reactance[line, 0]))
    weights = (direction / largest[loop])[:, None]  # so that no coefficient is above 1
    angles = (flow_mw[line] * reactance[line] + grid.limits.shift[line]) * weights
    over = (grid.lines[grid.topology.closing_lines], problem.steps)
    model.require("loop", angles.scatter((loop[:, None], np.arange(len(problem.steps))), over) == 0)
