"""The lines whose loss the network must withstand."""

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.network.grid import Grid
from ucev_plugins.network.watching import FlowLimits

_SLACK_MW = 1e-3


@attrs.frozen(eq=False)
class Outages:
    """The lines that may be lost, one at a time."""

    grid: Grid
    lost: Array
    factors: Array
    """Lines by `lost`: the share of the lost line's flow that each takes on."""

    def limits(self, where: Array) -> FlowLimits:
        """The emergency limits of some pairs, from a mask of lines by `lost`."""
        line, outage = np.nonzero(where & (self.lost != np.arange(len(where))[:, None]))
        most_mw, factor = self.grid.limits.emergency_mw, self.factors[line, outage]
        return FlowLimits.both_ways(line, self.lost[outage], factor, -most_mw, most_mw)

    def at_risk(self, flow_mw: Array) -> FlowLimits:
        """All that these flows could reach, judged by the peak of each line."""
        peak_mw = np.abs(flow_mw).max(axis=(0, 2))
        room_mw = self.grid.limits.emergency_mw.min(axis=1) - peak_mw - _SLACK_MW
        return self.limits(np.abs(self.factors) * peak_mw[self.lost] >= room_mw[:, None])


OUTAGES: ucev.Fact[Outages | None] = ucev.Fact("ucev.line_outages", default=None)
