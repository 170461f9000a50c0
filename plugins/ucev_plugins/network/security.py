"""N-1 security: the loss of one line overloads no other, with the dispatch unchanged."""

import fnmatch
from collections.abc import Mapping
from typing import Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.network.flows import FLOWS
from ucev_plugins.network.grid import GRID, Grid
from ucev_plugins.network.outages import OUTAGES, Outages
from ucev_plugins.network.solved import overloads_mw
from ucev_plugins.network.watching import supply_limits

MAX_LINES_TIMES_OUTAGES, MAX_ROWS_WRITTEN_OUT = 200_000_000, 5_000_000
_MOST_NAMED = 3


@ucev.settings("n-1")
class Security:
    """The `[n-1]` table."""

    outages: tuple[str, ...] | None = None
    """The names or patterns of the lines that may be lost. By default, all that split no island."""
    lazy: bool = True
    """If not, every row is written out, as `export` needs."""


class NMinusOne(ucev.Family):
    """After the loss of any one line, the others stay within their emergency limits."""

    name = "n-1"
    settings = (Security,)
    provides = (OUTAGES,)
    requires = (GRID, FLOWS)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        grid, table = problem[GRID], problem.table("n-1")
        lost = _lost_lines(problem, grid)
        pairs = len(grid.lines) * len(lost)
        if pairs > MAX_LINES_TIMES_OUTAGES:
            raise table.error(
                f"lines times outages is {pairs:,}, past the limit of {MAX_LINES_TIMES_OUTAGES:,}. "
                "List fewer outages."
            )
        rows = 2 * pairs * len(problem.steps)
        if not problem.settings(Security).lazy and rows > MAX_ROWS_WRITTEN_OUT:
            raise table.error(
                f"with lazy = false there are {rows:,} rows, past the limit of "
                f"{MAX_ROWS_WRITTEN_OUT:,}. List fewer outages, or leave that key out."
            )
        problem.provide(OUTAGES, Outages(grid, lost, grid.angles.outage_factors(lost)))

    def describe(self, problem: ucev.Problem) -> Mapping[str, Any]:
        return {"line_outages": len(_outages(problem).lost)}

    def build(self, model: ucev.Model) -> None:
        outages, flows = _outages(model.problem), model[FLOWS]
        if not len(outages.lost) or np.isinf(outages.grid.limits.emergency_mw).all():
            return
        if model.problem.settings(Security).lazy:
            supply_limits(model, "emergency_mw", flows, outages.at_risk)
            return
        limits = outages.limits(np.ones(outages.factors.shape, dtype=bool))
        chosen, steps = np.nonzero(np.isfinite(limits.most_mw))
        model.require("emergency_mw", limits.rows_mw(flows, chosen, steps) <= 0)

    def check(self, solution: ucev.Solution) -> None:
        """It solves the power flow again without each line, and uses no outage factors."""
        grid, problem = solution[GRID], solution.problem
        if np.isinf(grid.limits.emergency_mw).all():
            return
        export_mw = grid.angles.exports_mw(solution[FLOWS])
        allowed_mw = grid.limits.emergency_mw + overloads_mw(solution, grid)
        lost = _outages(problem).lost
        for number, line in enumerate(lost, start=1):
            ucev.checkpoint(f"line outage {number:,} of {len(lost):,}")
            flow_mw = grid.angles.without(line).flows_mw(export_mw, grid.limits.shift)
            rule = f"emergency_mw without the line {grid.lines.labels[line]}"
            solution.at_most(rule, np.abs(flow_mw), allowed_mw, (grid.lines, problem.steps))


def _outages(problem: ucev.Problem) -> Outages:
    outages = problem[OUTAGES]
    assert outages is not None
    return outages


def _lost_lines(problem: ucev.Problem, grid: Grid) -> Array:
    names, table = problem.settings(Security).outages, problem.table("n-1")
    if names is None:
        _warn_of_bridges(problem, grid, np.ones(len(grid.lines), dtype=bool))
        return np.flatnonzero(~grid.topology.is_bridge)
    position = {name: at for at, name in enumerate(grid.lines.labels)}
    is_lost = np.zeros(len(position), dtype=bool)
    for name in names:
        if name not in position:
            fits = np.array([fnmatch.fnmatchcase(line, name) for line in position], dtype=bool)
            if not fits.any():
                raise table.error(
                    f"outages has an unknown line {name!r}. {ucev.suggest(name, position)}"
                )
            is_lost |= fits
        elif grid.topology.is_bridge[position[name]]:
            raise table.error(
                f"the loss of the line {name!r} would split the network, which no dispatch can "
                "withstand. Take it out of outages."
            )
        else:
            is_lost[position[name]] = True
    _warn_of_bridges(problem, grid, is_lost)
    return np.flatnonzero(is_lost & ~grid.topology.is_bridge)


def _warn_of_bridges(problem: ucev.Problem, grid: Grid, is_chosen: Array) -> None:
    """Their outages are not checked, though one line often stands for a double circuit."""
    names = grid.lines[np.flatnonzero(is_chosen & grid.topology.is_bridge)].labels
    if not names:
        return
    listed = ", ".join(names[:_MOST_NAMED]) + (", ..." if names[_MOST_NAMED:] else "")
    are_all = len(names) == is_chosen.sum()
    skipped = "at all" if are_all else f"of {len(names):,} of the {is_chosen.sum():,} lines"
    problem.warn(
        f"n-1 checks no outage {skipped}, as each would split the network: {listed}. If such a "
        "line has several circuits, give each as a line, with its own reactance and limit."
    )


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [NMinusOne()]
