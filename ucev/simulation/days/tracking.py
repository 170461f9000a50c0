"""All the families' trackers together, and their part in a window's program."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.contract.problem import Problem
from ucev.contract.tracker import CheckPart, Tracker
from ucev.errors import PluginError, blaming, suggest
from ucev.program.program import Block, Program, Varying
from ucev.simulation.period.sources import ByFamily
from ucev.simulation.windows.timed_program import TimedProgram

T = TypeVar("T")
_TOLERANCE = 5e-6  # half of what a check allows


class Trackers:
    """The methods are those of `Tracker`. It is false if no family has one."""

    def __init__(self, problem: Problem, share: int = 0, shares: int = 1) -> None:
        self._by_family: dict[str, Tracker] = {}
        for family in problem.families:
            with blaming(f"family {family.name!r}, in make_tracker"):
                if (tracker := family.make_tracker(problem, share, shares)) is not None:
                    self._by_family[family.name] = tracker

    def __bool__(self) -> bool:
        return bool(self._by_family)

    @property
    def shares_to_verify(self) -> int:
        return max((one.shares_to_verify for one in self._by_family.values()), default=1)

    def begin_day(self, problem: Problem, actual: Callable[[int], ByFamily]) -> None:
        def happened(day: int) -> Mapping[str, Array]:
            return {key: values for own in actual(day).values() for key, values in own.items()}

        self._each(lambda _, one: one.begin_day(problem, happened))

    def begin_step(self, step: int) -> None:
        self._each(lambda _, one: one.begin_step(step))

    def bounded(self, timed: TimedProgram, step: int) -> TimedProgram:
        """With the trackers' bounds. The past of those variables is not held, nor stored."""
        program, names = timed.program, set()
        sides = [program.lower, program.upper]
        for family, bounds in self._each(lambda _, one: one.bounds(timed.problem, step)).items():
            with blaming(f"the tracker of family {family!r}"):
                blocks = [*_blocks(timed, family, bounds)]
                names |= {(family, block.name) for block in blocks}
                for side in range(2):
                    given = [(block, bounds[block.name][side]) for block in blocks]
                    sides[side] = _with_blocks(sides[side], given, len(program.probabilities))
        others = [one for one in timed.variables if (one.block.family, one.block.name) not in names]
        program = attrs.evolve(program, lower=sides[0], upper=sides[1])
        return attrs.evolve(timed, program=program, variables=tuple(others))

    def carry_out(self, timed: TimedProgram, step: int, x: Array) -> Array:
        """From the values of all columns, to those as corrected."""
        corrected = x.copy()

        def carry_out(family: str, tracker: Tracker) -> None:
            values = tracker.carry_out(
                step, lambda name: next(_blocks(timed, family, [name])).spread(x)
            )
            for block in _blocks(timed, family, values):
                corrected[block.positions] = values[block.name].ravel()[block.entries]

        self._each(carry_out)
        return corrected

    def to_dispatch_again(self, program: Program, x: Array) -> Program | None:
        """If corrected values break a row of another family: the program with theirs held."""
        excess = program.rows.value(x, 0)
        is_ours = self._is_ours(program.row_blocks, len(excess))
        is_broken = np.where(program.is_equality, abs(excess), excess) > _TOLERANCE
        if not (is_broken & ~is_ours).any():
            return None
        is_held = self._is_ours(program.column_blocks, len(x))
        is_held[: program.first_columns] = True
        # Our own rows are moved to where they hold.
        constant = (
            program.rows.constant.of(0)
            - np.where(program.is_equality, excess, excess.clip(0)) * is_ours
        )
        return attrs.evolve(
            program,
            lower=Varying.certain(np.where(is_held, x, program.lower.of(0))),
            upper=Varying.certain(np.where(is_held, x, program.upper.of(0))),
            integer=program.integer & ~is_held,
            rows=attrs.evolve(program.rows, constant=Varying.certain(constant)),
        )

    def end_day(self) -> ByFamily:
        return self._each(lambda _, one: one.end_day())

    def repeat_day(self, stored: ByFamily, check: CheckPart | None) -> None:
        self._each(lambda name, one: one.repeat_day(stored[name], check))

    def end_check(self, check: CheckPart) -> dict[str, Array]:
        found = self._each(lambda _, one: one.end_check(check))
        return {name: values for own in found.values() for name, values in own.items()}

    def _is_ours(self, blocks: Iterable[Block], count: int) -> Array:
        is_ours = np.zeros(count, dtype=bool)
        for block in blocks:
            is_ours[block.positions] = block.family in self._by_family
        return is_ours

    def _each(self, call: Callable[[str, Tracker], T]) -> dict[str, T]:
        found = {}
        for name, tracker in self._by_family.items():
            with blaming(f"the tracker of family {name!r}"):
                found[name] = call(name, tracker)
        return found


def _blocks(timed: TimedProgram, family: str, names: Iterable[str]) -> Iterator[Block]:
    own = {block.name: block for block in timed.program.column_blocks if block.family == family}
    for name in names:
        if name not in own:
            raise PluginError(f"its family has no variable {name!r}. {suggest(name, own)}")
        yield own[name]


def _with_blocks(bounds: Varying, given: list[tuple[Block, Array]], count: int) -> Varying:
    """Each array is by scenario, of which there are `count`, and then in its block's shape."""
    if not given:
        return bounds
    positions = np.concatenate([block.positions for block, _ in given])
    values = np.hstack(
        [
            np.broadcast_to(one, (count, *block.shape)).reshape(count, -1)[:, block.entries]
            for block, one in given
        ]
    )
    base, stays = bounds.base.copy(), ~np.isin(bounds.at, positions)
    base[positions], varies = values[0], (values != values[0]).any(axis=0)
    at = np.concatenate([bounds.at[stays], positions[varies]])
    values, order = np.hstack([bounds.values[:, stays], values[:, varies]]), np.argsort(at)
    return Varying(base, at[order], values[:, order])
