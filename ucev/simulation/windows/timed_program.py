"""A window's program, with the step of each column, row and cost."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.contract.family import Family
from ucev.contract.problem import Problem
from ucev.preparation.assembly import built, finish
from ucev.preparation.timing import Times, Timing, layout_of
from ucev.program.algebra import Expr
from ucev.program.finishing import in_columns_of
from ucev.program.program import NO_STEP, Affine, Block, Program, Varying
from ucev.simulation.windows.ledger import VARIABLE, Ledger


@attrs.frozen(eq=False)
class Variable:
    """A variable whose entries belong to steps."""

    block: Block
    times: Times
    fixed: Array
    """All its entries, with the values of those that have no column."""

    @property
    def name(self) -> str:
        """In the ledger."""
        return f"{VARIABLE}{self.block.family}/{self.block.name}"


@attrs.frozen(eq=False)
class Costs:
    """The cost of each part in each step."""

    parts: tuple[str, ...]
    by_step: Affine
    """Part after part, each with a row for every step."""
    is_exact: bool
    """If not, a fixed sum that belongs to no step has been spread over them."""


@attrs.frozen(eq=False)
class TimedProgram:
    """A program, and what it takes to find its values in other windows."""

    problem: Problem
    program: Program
    timing: Timing
    variables: tuple[Variable, ...]
    last_row_steps: Array
    """For each column: its step, or failing that the latest among its rows."""
    costs: Costs

    @classmethod
    def of(
        cls, problem: Problem, families: Sequence[Family], steering: Family | None = None
    ) -> "TimedProgram":
        """The program of these families. What `steering` adds decides, but costs nothing."""
        quantities, builder = built(problem, [*families, *filter(None, [steering])])
        timing = Timing(problem)
        program = finish(problem, quantities, builder, timing)
        variables = tuple(
            Variable(block, times, columns.fixed)
            for block, columns in zip(program.column_blocks, builder.columns, strict=True)
            if (times := timing.of(block.axes, block.shape)) is not None
        )
        column_steps, row_steps = program.column_steps, program.row_steps
        terms, last_row_steps = program.rows.matrix.tocoo(), column_steps.copy()
        is_untimed = column_steps[terms.col] == NO_STEP
        np.maximum.at(last_row_steps, terms.col[is_untimed], row_steps[terms.row[is_untimed]])
        counted = [(name, money) for by, name, money in builder.cost_terms if by is not steering]
        money = in_columns_of(program, builder.symbols, [one.reshape(-1) for _, one in counted])
        costs = _costs(money, timing, counted, last_row_steps, len(problem.steps))
        return cls(problem, program, timing, variables, last_row_steps, costs)

    def values_in(self, ledger: Ledger) -> Array:
        """For each column, its value in a ledger, or NaN."""
        values = np.full(len(self.program.integer), np.nan)
        for variable in self.variables:
            keys = variable.times.keys[variable.block.entries]
            values[variable.block.positions] = ledger.read(variable.name, keys)
        return values

    def write_variables(self, ledger: Ledger, x: Array, steps: range) -> None:
        """Keep the values of these steps. `x` may hold the first stage's columns alone."""
        for variable in self.variables:
            block, values = variable.block, variable.fixed.flatten()
            if (block.positions < len(x)).all():
                values[block.entries] = x[block.positions]
                layout = layout_of(block.axes, block.shape)
                ledger.write(variable.name, layout, variable.times, values, steps)

    def records(self) -> Iterator[tuple[Block, Times | None]]:
        """Each recorded array, with its times if it has whole axes in time."""
        for block in self.program.record_blocks:
            yield block, self.timing.of_layout(layout_of(block.axes, block.shape))


def _costs(
    money: Affine,
    timing: Timing,
    terms: Sequence[tuple[str, Expr]],
    column_steps: Array,
    count: int,
) -> Costs:
    """A cost that was given by step counts there. In a sum, each variable counts in its step."""
    parts = tuple(dict.fromkeys(name for name, _ in terms))
    sizes = [one.size for _, one in terms]
    first_row = np.repeat([parts.index(name) * count for name, _ in terms], sizes).astype(int)
    times = [timing.of(one.axes, one.shape) for _, one in terms]
    steps = np.concatenate(
        [np.zeros(0, dtype=int)]
        + [
            np.full(size, NO_STEP) if own is None else own.steps
            for own, size in zip(times, sizes, strict=True)
        ]
    ).clip(max=count - 1)

    def rows_of(entries: Array, columns: Array) -> Array:
        own = np.where(steps[entries] == NO_STEP, column_steps[columns], steps[entries])
        return np.asarray(first_row[entries] + own.clip(0, count - 1))

    height, plain = len(parts) * count, money.matrix.tocoo()
    cells = (rows_of(plain.row, plain.col), plain.col)
    matrix = sp.csr_array((plain.data, cells), (height, plain.shape[1]))
    uncertain_at = (rows_of(*money.uncertain_at), money.uncertain_at[1])

    constants = np.tile(money.constant.base, (len(money.constant.values), 1))
    constants[:, money.constant.at] = money.constant.values
    is_timed, by_row = steps != NO_STEP, np.zeros((height, len(constants)))
    np.add.at(by_row, (first_row + steps)[is_timed], constants.T[is_timed])
    for entry in np.flatnonzero(~is_timed & constants.any(axis=0)):
        by_row[first_row[entry] : first_row[entry] + count] += constants[:, entry] / count
    constant = Varying(by_row[:, 0], np.arange(height), by_row.T)
    is_exact = not constants[:, ~is_timed].any()
    return Costs(parts, Affine(matrix, constant, uncertain_at, money.uncertain), is_exact)
