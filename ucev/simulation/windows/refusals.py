"""Refusing, by name, the families whose state a simulation could not carry from day to day."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from ucev.common.arrays import Array
from ucev.contract.family import Family
from ucev.errors import InputError
from ucev.program.program import NO_STEP, Block
from ucev.simulation.windows.timed_program import TimedProgram

_MEMORY_H, _LEAST_MEMORY_STEPS = 24, 2
_FAR = 1e6
_HUGE = 1e9  # stands for an infinite bound in a sum


def refuse_what_cannot_carry_over(timed: TimedProgram, is_whole_period: bool) -> None:
    """Raise `InputError` unless every family can be held to its past.

    Each window begins with a day or more of the past, held as it was. So a row that looks back no
    further sees the truth, with no help from its family. Any other needs `initial_keys`.
    """
    program, families = timed.program, timed.problem.families
    if program.links_scenarios:
        raise _refusal(
            program.linking_family, "it has a row across scenarios, and one day has none"
        )
    for block, times in timed.records():
        if times is None and program.records.matrix[block.positions].nnz:
            raise _refusal(block.family, f"it records {block.name}, which is not by step")
    if is_whole_period:
        return
    silent = {family.name for family in families if is_silent(family)}
    for block in program.column_blocks:
        if (
            block.family in silent
            and (timed.program.column_steps[block.positions] == NO_STEP).any()
        ):
            raise _refusal(block.family, f"its variable {block.name} belongs to no step", True)
    for block in program.row_blocks:
        if block.family in silent:
            rows = block.positions[~program.is_implied[block.positions]]
            _refuse_long_rows(timed, block, program.rows.matrix_of(0)[rows])
    for supplier in program.suppliers:
        # Such rows show only when they are broken, which values far from any solution should do.
        for value in (_FAR, -_FAR) if supplier.watched.family in silent else ():
            if answer := supplier.broken(np.full((1, *supplier.watched.shape), value)):
                _refuse_long_rows(timed, supplier.watched, answer.rows.matrix)


def _refuse_long_rows(timed: TimedProgram, block: Block, rows: Any) -> None:
    """Raise if any of a block's `rows`, a sparse matrix, looks back further than windows do."""
    if _span(timed, rows) > max(_MEMORY_H / timed.problem.step_h, _LEAST_MEMORY_STEPS) + 1e-6:
        why = f"its rows {block.name} link steps that are over {_MEMORY_H} hours apart"
        raise _refusal(block.family, why, True)


def is_silent(family: Family) -> bool:
    """Whether a family says nothing of its state, as none that is older than simulations does."""
    kind = type(family)
    return kind.initial_keys is Family.initial_keys and kind.make_tracker is Family.make_tracker


def refuse_rules_by_position(
    one: TimedProgram, other: TimedProgram, names: Collection[str], steps: range
) -> None:
    """Raise unless these families treat some `steps` of the period alike in two windows."""
    here, there = (dict(_sums_by_step(timed, names, steps)) for timed in (one, other))
    for family, name in here.keys() & there.keys():
        if not np.allclose(here[family, name], there[family, name]):
            raise InputError(
                f"{family} cannot be simulated: {name} depends on where the horizon begins, and "
                "each day's begins elsewhere. Have it add problem.window.first_step to its steps, "
                f"or run --without {family}."
            )


def _sums_by_step(
    timed: TimedProgram, names: Collection[str], steps: range
) -> Iterator[tuple[tuple[str, str], Array]]:
    """For each block that is by step: how many entries a step has, and sums of their numbers."""
    program, window = timed.program, timed.problem.window
    assert window is not None
    of_rows = (abs(program.rows.matrix_of(0)).sum(axis=1), program.rows.constant.of(0))
    of_columns = (program.lower.of(0), program.upper.of(0))
    for kind, blocks, own_steps, numbers in (
        ("its row", program.row_blocks, timed.program.row_steps, of_rows),
        ("its variable", program.column_blocks, timed.program.column_steps, of_columns),
    ):
        for block in blocks:
            if block.family in names and timed.problem.steps in block.axes:
                at = own_steps[block.positions] + window.first_step
                weights = [None, *(one[block.positions].clip(-_HUGE, _HUGE) for one in numbers)]
                sums = [np.bincount(at, own, steps.stop)[steps] for own in weights]
                yield (block.family, f"{kind} {block.name}"), np.array(sums)


def _span(timed: TimedProgram, rows: Any) -> int:
    """The most steps between two variables of one row."""
    terms, count = rows.tocoo(), rows.shape[0]
    steps = timed.program.column_steps[terms.col]
    row, steps = terms.row[steps != NO_STEP], steps[steps != NO_STEP]
    first, last = np.full(count, len(timed.problem.steps)), np.zeros(count, dtype=int)
    np.minimum.at(first, row, steps)
    np.maximum.at(last, row, steps)
    return int((last - first).max(initial=0))


def _refusal(family: str, why: str, has_a_remedy: bool = False) -> InputError:
    remedy = (
        "Give it an initial_keys method, which carries its state over, or run"
        if has_a_remedy
        else "Run"
    )
    return InputError(f"{family} cannot be simulated: {why}. {remedy} --without {family}.")
