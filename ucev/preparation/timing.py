"""When each entry of an array applies, and how it is known again in another window."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np

from ucev.common.arrays import Array, Axis
from ucev.contract.problem import Problem
from ucev.errors import PluginError, blaming
from ucev.program.program import NO_STEP, Block

_IDENTITIES = 2**44  # in one step
Layout: TypeAlias = tuple[tuple[str | None, int], ...]
"""The name and the length of each axis of an array."""


@attrs.frozen(eq=False)
class Times:
    """One number for each entry of a flattened array."""

    steps: Array
    """In the window."""
    keys: Array
    """The same in every window. They rise with the step."""


class Timing:
    """For the arrays of one problem, on its scenarios."""

    def __init__(self, problem: Problem) -> None:
        window, self._steps = problem.window, problem.steps
        self._first_step = 0 if window is None else window.first_step
        self._by_axes: dict[tuple[str | None, ...], tuple[Array, Array]] = {}
        for family in problem.families:
            try:
                with blaming(f"family {family.name!r}, in times_of_entries"):
                    self._by_axes |= family.times_of_entries(problem).items()
            except PluginError:
                if window is not None:  # an older plugin may count on the window
                    raise
        self._by_axes[self._steps.name,] = (np.zeros(1, dtype=int), np.arange(len(self._steps)))
        self._known: dict[Layout, Times | None] = {}

    def of(self, axes: Sequence[Axis | None], shape: tuple[int, ...]) -> Times | None:
        """None if the entries belong to no step. An axis may hold just some of the steps."""
        layout = layout_of(axes, shape)
        for position, axis in enumerate(axes):
            if axis is None or axis == self._steps:
                continue
            if axis.role == "steps":
                return self._times(shape, position, np.zeros(1, int), np.array(axis.labels, int))
            if axis.name == self._steps.name:
                return None
        return self.of_layout(layout)

    def steps_of(self, block: Block) -> Array:
        """The step of each of a block's entries, or `NO_STEP`."""
        times = self.of(block.axes, block.shape) if len(block.entries) else None
        return np.full(len(block.entries), NO_STEP) if times is None else times.steps[block.entries]

    def of_layout(self, layout: Layout) -> Times | None:
        """Likewise, if its axes in time are whole."""
        if layout not in self._known:
            self._known[layout] = None
            shape = tuple(length for _, length in layout)
            if found := self._axes_in_time(layout):
                position, identities, steps = found
                if shape[position : position + steps.ndim] == steps.shape:
                    self._known[layout] = self._times(shape, position, identities, steps)
        return self._known[layout]

    def layout_here(self, layout: Layout) -> Layout:
        """That of the same array in another window, with the lengths that it has in this one."""
        found = self._axes_in_time(layout)
        if found is None:
            return layout
        position, _, steps = found
        lengths = dict(enumerate(steps.shape, position))
        return tuple((name, lengths.get(at, length)) for at, (name, length) in enumerate(layout))

    def _axes_in_time(self, layout: Layout) -> tuple[int, Array, Array] | None:
        names = tuple(name for name, _ in layout)
        for wanted, (identities, steps) in self._by_axes.items():
            for position in range(len(names)):
                if names[position : position + len(wanted)] == wanted:
                    return position, identities, steps
        return None

    def _times(self, shape: tuple[int, ...], at: int, identities: Array, steps: Array) -> Times:
        """`identities` and `steps` are by the axes in time, which begin at the position `at`."""
        before, after = math.prod(shape[:at]), math.prod(shape[at + steps.ndim :])
        others = np.arange(before * after).reshape(before, 1, after)
        own = (
            np.broadcast_to(identities, steps.shape).reshape(1, steps.size, 1) * others.size
            + others
        )
        steps = np.broadcast_to(steps.reshape(1, steps.size, 1), own.shape).ravel()
        return Times(steps, (self._first_step + steps) * _IDENTITIES + own.ravel())


def layout_of(axes: Sequence[Axis | None], shape: tuple[int, ...]) -> Layout:
    """An axis without labels has no name."""
    return tuple(
        (axis.name if axis is not None else None, length)
        for axis, length in zip(axes, shape, strict=True)
    )
