"""A check against the commonest mistake in a model of outages."""

import numpy as np

from ucev.contract.problem import Problem
from ucev.preparation.assembly import assemble
from ucev.program.program import Block, Program
from ucev.testing.subject import Subject

_CLEAR_MISS = 1e-6


def units_can_be_committed(subject: Subject) -> None:
    """No row on a unit lets it be on in some scenarios and not in others.

    The commitment is one for all scenarios, so such a unit is never on. `OUTPUT_MW <= available`
    does that to every unit with a minimum output that is out in a single scenario.
    """

    def test(problem: Problem) -> None:
        program = assemble(problem)
        for block in program.row_blocks:
            is_by_unit = any(axis is not None and axis.role == "units" for axis in block.axes)
            if block.family == subject.component.name and is_by_unit:
                _require_no_barred_unit(program, block)

    subject.for_all(subject.cases(), test, share=2)


def _require_no_barred_unit(program: Program, block: Block) -> None:
    scenarios = range(len(program.probabilities))
    bars = np.array([_bars_a_unit(program, block, scenario) for scenario in scenarios])
    barred_in_some = bars.any(axis=0) & ~bars.all(axis=0)
    if barred_in_some.any():
        number = int(barred_in_some.argmax())
        place = ", ".join(f"{axis} {label}" for axis, label in block.place(number).items())
        scenario = program.scenario_names[int(bars[:, number].argmax())]
        raise AssertionError(
            f"in scenario {scenario}, the row {block.name} at {place} cannot hold while the unit "
            "is on. The commitment is the same in all scenarios, so the unit is never on. For an "
            "outage, limit the cap AVAILABILITY instead, which also lifts the unit's minimum. If "
            'you mean to keep it off, pass skip=["units_can_be_committed"].'
        )


def _bars_a_unit(program: Program, block: Block, scenario: int) -> list[bool]:
    """For each row, whether it fails once its one `on` is 1, whatever its other columns are."""
    on = [other.positions for other in program.column_blocks if other.name == "on"]
    is_on = np.isin(np.arange(len(program.integer)), np.concatenate([[], *on]))
    lower, upper = np.where(is_on, 1, program.lower.of(scenario)), program.upper.of(scenario)
    matrix = program.rows.matrix_of(scenario).tocsr()
    constants = program.rows.constant.of(scenario)
    bars = []
    for position in block.positions:
        row = matrix[[position]]
        row.eliminate_zeros()
        least = row.data @ np.where(row.data > 0, lower[row.indices], upper[row.indices])
        is_missed = least + constants[position] > _CLEAR_MISS
        bars.append(bool(is_on[row.indices].sum() == 1 and is_missed))
    return bars
