"""DC power flow through the voltage angles, and the factors that follow from it."""

import numpy as np
import scipy.sparse as sp

from ucev import Array


class Angles:
    """The first bus of each island has the angle 0, and takes up any imbalance.

    Args:
        ends: Lines by (from, to).
        susceptance: Of each line. It is 0 for one that is out of service.
        island: For each bus, the first bus of its island.
    """

    def __init__(self, ends: Array, susceptance: Array, island: Array) -> None:
        lines = np.repeat(np.arange(len(ends)), 2)
        signs = np.tile([1.0, -1.0], len(ends))
        self.leaving = sp.csr_array((signs, (ends.ravel(), lines)), (len(island), len(ends)))
        """Times the flows, this gives what each bus exports."""
        self._ends, self._susceptance, self._island = ends, susceptance, island
        self._free = np.flatnonzero(island != np.arange(len(island)))
        self._flow_per_angle = sp.csr_array((self.leaving[self._free] * susceptance).T)
        self._factorised = None

    def __reduce__(self) -> tuple[type, tuple[Array, ...]]:  # a factorisation cannot be pickled
        return Angles, (self._ends, self._susceptance, self._island)

    def without(self, line: int) -> "Angles":
        """The same network with a line out of service. That must split no island."""
        susceptance = self._susceptance.copy()
        susceptance[line] = 0
        return Angles(self._ends, susceptance, self._island)

    def exports_mw(self, flow_mw: Array) -> Array:
        """From scenarios by lines by steps, to scenarios by buses by steps."""
        return _by_scenario(self.leaving @ _side_by_side(flow_mw), len(flow_mw))

    def flows_mw(self, export_mw: Array, shift: Array) -> Array:
        """The reverse. `shift` is by line and step, in the unit of reactance times MW."""
        pushed_mw = np.tile(shift * self._susceptance[:, None], len(export_mw))
        net_mw = _side_by_side(export_mw) + self.leaving @ pushed_mw
        flow_mw = self._flow_per_angle @ self._solved(net_mw[self._free]) - pushed_mw
        return _by_scenario(flow_mw, len(export_mw))

    def shift_factors(self, lines: Array) -> Array:
        """These lines by buses: the flow for each MW that a bus exports."""
        factors = np.zeros((len(lines), len(self._island)))
        factors[:, self._free] = self._solved(self._flow_per_angle[lines].toarray().T).T
        return factors

    def weighted_shift_factors(self, lines: Array, weights: Array) -> Array:
        """Likewise for sums of flows. Each has a row of `lines`, and a row of their `weights`."""
        distinct, at = np.unique(lines, return_inverse=True)
        by_line = self.shift_factors(distinct)[at.reshape(lines.shape)]
        return np.asarray((by_line * weights[..., None]).sum(axis=1))

    def outage_factors(self, lost: Array) -> Array:
        """Lines by the `lost` ones: the share of a lost line's flow that each other takes on."""
        moved = self._flow_per_angle @ self._solved(self.leaving[self._free][:, lost].toarray())
        own = (lost, np.arange(len(lost)))
        moved /= 1 - moved[own]
        moved[own] = -1
        return np.asarray(moved)

    def _solved(self, export_mw: Array) -> Array:
        from scipy.sparse.linalg import splu

        if not export_mw.size:
            return export_mw
        factorised = self._factorised or splu(
            sp.csc_array(self.leaving[self._free] @ self._flow_per_angle),
            permc_spec="MMD_AT_PLUS_A",
        )
        self._factorised = factorised
        return np.asarray(factorised.solve(export_mw))


def _side_by_side(values: Array) -> Array:
    scenarios, count, steps = values.shape
    return values.transpose(1, 0, 2).reshape(count, scenarios * steps)


def _by_scenario(values: Array, scenarios: int) -> Array:
    return values.reshape(len(values), scenarios, values.shape[1] // scenarios).transpose(1, 0, 2)
