"""Limits on flows, with a line lost or with none, and which of them to write as rows."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.network.flows import Flows
from ucev_plugins.network.grid import Grid

NO_OUTAGE = -1
_NEAR = 0.1  # a limit that is broken in one step gets rows where the flow is within this share
_ABSOLUTE_MW, _RELATIVE = 5e-6, 5e-7  # half of what a check lets pass


@attrs.frozen(eq=False)
class FlowLimits:
    """Each says: `sign` times (the flow on `line` + `factor` times that on `lost`) <= `most_mw`."""

    line: Array
    lost: Array
    factor: Array
    sign: Array
    most_mw: Array
    """By limit and step."""

    @classmethod
    def both_ways(
        cls, line: Array, lost: Array, factor: Array, lowest_mw: Array, highest_mw: Array
    ) -> "FlowLimits":
        """The lowest and the highest flows are for all lines."""
        most_mw = np.vstack([highest_mw[line], -lowest_mw[line]])
        sign = np.repeat([1.0, -1.0], len(line))
        return cls(np.tile(line, 2), np.tile(lost, 2), np.tile(factor, 2), sign, most_mw)

    @classmethod
    def with_no_outage(cls, grid: Grid) -> "FlowLimits":
        """Those of every line."""
        line, limits = np.arange(len(grid.lines)), grid.limits
        lost, factor = np.full(len(line), NO_OUTAGE), np.zeros(len(line))
        return cls.both_ways(line, lost, factor, limits.lowest_mw, limits.highest_mw)

    def followed_by(self, other: "FlowLimits") -> "FlowLimits":
        """These, and then the other's."""
        parts = (attrs.astuple(one, recurse=False) for one in (self, other))
        return FlowLimits(*map(np.concatenate, zip(*parts, strict=True)))

    def excess_mw(self, flow_mw: Array, overload_mw: Array) -> Array:
        """By limit and step, from one solution's values by line and step."""
        after_mw = flow_mw[self.line] + self.factor[:, None] * flow_mw[self.lost]
        return np.asarray(self.sign[:, None] * after_mw - overload_mw[self.line] - self.most_mw)

    def terms(self, chosen: Array) -> tuple[Array, Array]:
        """For each chosen limit, its two lines and their weights."""
        lines = np.stack([self.line[chosen], self.lost[chosen].clip(0)], axis=1)
        weights = np.stack([np.ones(len(chosen)), self.factor[chosen]], axis=1)
        return lines, weights * self.sign[chosen, None]

    def rows_mw(self, flows: Flows, chosen: Array, steps: Array) -> Expr:
        """What must be 0 or less, for some limits, each in one step."""
        allowed_mw = flows.overload_mw[self.line[chosen], steps] + self.most_mw[chosen, steps]
        return flows.weighted_mw(*self.terms(chosen), steps) - allowed_mw

    def axis(self, grid: Grid, chosen: Array, steps: Array) -> ucev.Axis:
        """What messages call those rows, such as "south without north, step 3"."""
        names, labels = grid.lines.labels, []
        for line, lost, step in zip(self.line[chosen], self.lost[chosen], steps, strict=True):
            outage = "" if lost == NO_OUTAGE else f" without {names[lost]}"
            labels.append(f"{names[line]}{outage}, step {step}")
        return ucev.Axis("line", labels)


def supply_limits(
    model: ucev.Model, name: str, flows: Flows, at_risk: Callable[[Array], FlowLimits]
) -> None:
    """Write limits as they are broken. `at_risk` gives all that some flows could break."""

    def broken(watched: Array) -> Any:
        flow_mw, overload_mw = flows.values_mw(watched)
        limits = at_risk(flow_mw)
        excess_mw = np.full(limits.most_mw.shape, -np.inf)
        for solution in zip(flow_mw, overload_mw, strict=True):
            excess_mw = np.maximum(excess_mw, limits.excess_mw(*solution))
        chosen, steps = _worth_writing(limits, excess_mw, flows.most_lines_a_step)
        if not len(chosen):
            return None
        excess = limits.rows_mw(flows, chosen, steps)
        return excess.over(limits.axis(flows.grid, chosen, steps)) <= 0

    model.supply(name, flows.watched, broken)


def _worth_writing(limits: FlowLimits, excess_mw: Array, most_lines: int) -> tuple[Array, Array]:
    """In each step, the worst breach of each of the worst lines (Xavier et al. 2019).

    Those limits are also written for the steps in which they are nearly reached, to save rounds.
    """
    size_mw = np.abs(limits.most_mw)
    is_broken = excess_mw > _ABSOLUTE_MW + _RELATIVE * size_mw
    is_chosen = np.zeros(len(limits.line), dtype=bool)
    for step in np.flatnonzero(is_broken.any(axis=0)):
        worst = np.flatnonzero(is_broken[:, step])
        worst = worst[np.argsort(-excess_mw[worst, step], kind="stable")]
        firsts = np.sort(np.unique(limits.line[worst], return_index=True)[1])
        is_chosen[worst[firsts[:most_lines]]] = True
    chosen, steps = np.nonzero(is_chosen[:, None] & (excess_mw > -_NEAR * size_mw))
    return chosen, steps
