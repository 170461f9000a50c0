"""What the rows let one variable be. These search all decisions, and not just the optimal ones."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.contract.problem import Problem
from ucev.errors import PluginError, suggest
from ucev.preparation.assembly import assemble
from ucev.program.linear_program import LinearProgram
from ucev.program.program import Block
from ucev.testing.optimum import solve_with_scipy
from ucev.testing.probes import ExtensiveForm
from ucev.testing.subject import Subject, with_first_scenario_split

_ENTRIES_TRIED = 4
_CLEAR_DIFFERENCE = 0.01


def is_the_same_in_all_scenarios(subject: Subject, name: str) -> None:
    """No decisions that the rows allow give an entry different values in two scenarios."""

    def test(form: ExtensiveForm, position: int, place: str) -> None:
        one, one_constant = form.record(position, 0)
        other, other_constant = form.record(position, form.scenario_count - 1)
        for sign in (1, -1):
            least = _CLEAR_DIFFERENCE - sign * (one_constant - other_constant)
            x = solve_with_scipy(_with_row(form.linear, sign * (one - other), least, np.inf))
            assert x is None, (
                f"{place} can be {one @ x + one_constant:g} in one scenario and "
                f"{other @ x + other_constant:g} in another. Give the variable first_stage=True."
            )

    _for_some_entries(subject, name, test)


def is_whole(subject: Subject, name: str) -> None:
    """No decisions that the rows allow put an entry between two whole numbers."""

    def test(form: ExtensiveForm, position: int, place: str) -> None:
        value, constant = form.record(position, 0)
        fraction = np.append(value, -1)  # the value less a new integer
        least, most = _CLEAR_DIFFERENCE - constant, 1 - _CLEAR_DIFFERENCE - constant
        x = solve_with_scipy(_with_row(_with_an_integer(form.linear), fraction, least, most))
        assert x is None, (
            f"{place} can be {value @ x[:-1] + constant:g}. Give the variable integer=True."
        )

    _for_some_entries(subject, name, test)


def _for_some_entries(
    subject: Subject, name: str, test: Callable[[ExtensiveForm, int, str], None]
) -> None:
    """Run `test` with the position and the place of a few entries, in each random case."""
    known_names: set[str] = set()
    tried: list[str] = []

    def test_case(problem: Problem) -> None:
        if len(problem.scenarios) == 1:
            problem = with_first_scenario_split(problem)
        form = ExtensiveForm(assemble(problem))
        known_names.update(block.name for block in form.program.record_blocks)
        for block in form.program.record_blocks:
            if block.name == name:
                for number in _some_entries(form, block):
                    at = ", ".join(f"{axis} {x}" for axis, x in block.place(number).items())
                    tried.append(f"{name} at {at}" if at else name)
                    test(form, int(block.positions[number]), tried[-1])

    subject.for_all(subject.cases(), test_case, share=0.6)
    if name not in known_names:
        raise PluginError(f"no case stores a variable {name!r}. {suggest(name, known_names)}")
    assert tried, f"{name} was a fixed number in every case. Pass `settings` that set it free."


def _some_entries(form: ExtensiveForm, block: Block) -> list[int]:
    """Random entries among those that hold a variable, or differ by scenario."""
    last = form.scenario_count - 1
    is_open: list[Any] = [
        form.record(at, 0)[0].any() or form.record(at, 0)[1] != form.record(at, last)[1]
        for at in block.positions
    ]
    picked = np.random.default_rng(0).permutation(np.flatnonzero(is_open))[:_ENTRIES_TRIED]
    return [int(number) for number in picked]


def _with_row(linear: LinearProgram, row: Array, least: float, most: float) -> LinearProgram:
    """The program with one more row, and no cost: any decisions will do."""
    return attrs.evolve(
        linear,
        matrix=sp.vstack([linear.matrix, sp.csr_array(row[None])], format="csr"),
        row_lower=np.append(linear.row_lower, least),
        row_upper=np.append(linear.row_upper, most),
        cost=np.zeros(len(row)),
    )


def _with_an_integer(linear: LinearProgram) -> LinearProgram:
    return attrs.evolve(
        linear,
        matrix=sp.hstack([linear.matrix, sp.csr_array((len(linear.row_lower), 1))], format="csr"),
        lower=np.append(linear.lower, -np.inf),
        upper=np.append(linear.upper, np.inf),
        cost=np.append(linear.cost, 0),
        integer=np.append(linear.integer, True),
    )
