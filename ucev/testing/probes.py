"""Finding decisions that are just inside and just outside of what a family's rows allow."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.program.program import Block, Program
from ucev.program.stack import extensive_form
from ucev.testing.optimum import solve_with_scipy

_BOX = 2000.0  # keeps random objectives bounded
_CORNERS = 4
_MISSES = (0.02, 1.0, 0.02, 8.0)  # by how much a row or a bound is missed, round by round
_BOTH_SIDES = 0.02  # of an exclusive pair that is broken
_OWN_MISSES, _LEAST_ROUNDS = 6, 2
_OTHER_BLOCKS_MISSED = 2
_SLACK_COST = 10.0
_FRACTION = 0.4


class ExtensiveForm:
    """All scenarios of a program in one linear program, and where each scenario's parts are."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.scenario_count = len(program.probabilities)
        self.linear = extensive_form(program)
        scenarios = range(self.scenario_count)
        # The recorded values of all scenarios are `records @ x + record_constants`.
        self.records = sp.vstack([self._records_of(s) for s in scenarios], format="csr")
        self.record_constants = np.concatenate([program.records.constant.of(s) for s in scenarios])

    def columns(self, positions: Array, scenario: int) -> Array:
        """The columns that hold the program's columns `positions` in a scenario."""
        return _stacked(positions, scenario, self.program.first_columns, len(self.program.integer))

    def rows(self, positions: Array | int, scenario: int) -> Array:
        """The rows that hold the program's rows `positions` in a scenario."""
        return _stacked(positions, scenario, self.program.first_rows, len(self.program.is_equality))

    def record(self, position: int, scenario: int) -> tuple[Array, float]:
        """One recorded value in one scenario: its coefficient on each column, and its constant."""
        row = scenario * self.program.records.matrix.shape[0] + position
        return self.records[[row]].toarray()[0], float(self.record_constants[row])

    def _records_of(self, scenario: int) -> sp.csr_array:
        matrix = self.program.records.matrix_of(scenario)
        columns = self.columns(np.arange(len(self.program.integer)), scenario)[matrix.indices]
        shape = (matrix.shape[0], len(self.linear.cost))
        return sp.csr_array((matrix.data, columns, matrix.indptr), shape)


def _stacked(positions: Array | int, scenario: int, first_stage: int, both_stages: int) -> Array:
    """The first stage comes once, and is followed by each scenario's second stage."""
    shift = scenario * (both_stages - first_stage)
    return np.where(positions < first_stage, positions, positions + shift)


class Probe(NamedTuple):
    """Values for the extensive form's columns, if any were found, and how they were sought."""

    x: Array | None
    origin: str


class _Entry(NamedTuple):
    """One row, column or pair of a block, in one scenario."""

    position: int
    scenario: int
    place: str


class Probes:
    """Random decisions near the limits of one family. They are the same in every run."""

    def __init__(self, form: ExtensiveForm, family: str) -> None:
        self._form, self._program, self._family = form, form.program, family
        self._random = np.random.default_rng(0)
        linear = form.linear
        # A faint pull towards cheap decisions, which are the easier to read.
        self._faint_cost = linear.cost * 1e-5
        self._boxed = attrs.evolve(
            linear,
            lower=np.maximum(linear.lower, np.minimum(linear.upper, 0) - _BOX),
            upper=np.minimum(linear.upper, np.maximum(linear.lower, 0) + _BOX),
            cost=self._faint_cost,
        )

    def corners(self) -> Iterator[Probe]:
        """Decisions that the rows allow: random corners, and some at the family's own limits."""
        for number in range(_CORNERS):
            cost = self._random_cost(leans=number % 2 == 1)
            yield Probe(solve_with_scipy(attrs.evolve(self._boxed, cost=cost)), "a corner")
        for block in self._own(self._program.row_blocks):
            entry = self._pick(block)
            row = int(self._form.rows(entry.position, entry.scenario))
            cost = self._faint_cost - self._coefficients(row)
            x = solve_with_scipy(attrs.evolve(self._boxed, cost=cost))
            yield Probe(x, f"the edge of {block.name}")

    def near_misses(self) -> Iterator[Probe]:
        """Decisions that break one row, one bound or one exclusive pair."""
        yield from self._misses(self._program.row_blocks, self._miss_row)
        yield from self._misses(self._program.column_blocks, self._miss_bound)
        yield from self._misses(self._program.pair_blocks, self._miss_pair)

    def fractions(self) -> Iterator[Probe]:
        """Decisions in which one of the family's continuous variables is no whole number."""
        linear = self._form.linear
        for block in self._own(self._program.column_blocks):
            entry = self._pick(block)
            column = self._form.columns(np.array([entry.position]), entry.scenario)
            value = np.maximum(linear.lower[column], 0) + _FRACTION
            if not linear.integer[column] and value < linear.upper[column]:
                x = solve_with_scipy(self._boxed.with_fixed(column, value))
                yield Probe(x, f"{block.name} set to a fraction at {entry.place}")

    def _random_cost(self, *, leans: bool) -> Array:
        """A cost on the recorded values. If whole arrays lean one way, sums reach their limits."""
        sizes = [len(block.entries) for block in self._program.record_blocks]
        directions = np.repeat(self._random.choice([-1.0, 1.0], len(sizes)), sizes)
        weights = 0.7 * self._random.normal(size=len(self._form.record_constants))
        if leans:
            weights += np.resize(directions, len(weights))
        return np.asarray(weights @ self._form.records)

    def _misses(
        self, blocks: tuple[Block, ...], miss: Callable[[_Entry, float], Array | None]
    ) -> Iterator[Probe]:
        """Miss each of the family's blocks in several rounds, and then a few of other families."""
        own = self._own(blocks)
        # A family may shape the rows of others, through a cap or a sum.
        others = [block for block in blocks if len(block.entries) and block not in own]
        picked = self._random.permutation(len(others))[:_OTHER_BLOCKS_MISSED]
        round_length = max(len(own), 1)
        rounds = max(_LEAST_ROUNDS, _OWN_MISSES // round_length)
        for number, block in enumerate(own * rounds + [others[at] for at in picked]):
            entry = self._pick(block)
            by = _MISSES[(number // round_length) % len(_MISSES)]
            yield Probe(miss(entry, by), f"{block.family}.{block.name} missed at {entry.place}")

    def _miss_row(self, entry: _Entry, by: float) -> Array | None:
        """Miss this row, and as little as can be the family's others and the tightening ones."""
        row = int(self._form.rows(entry.position, entry.scenario))
        lower, upper = self._boxed.row_lower.copy(), self._boxed.row_upper.copy()
        if np.isinf(upper[row]):
            return None
        # The cost keeps the row as near to its old limit as the new limits allow.
        if np.isfinite(lower[row]) and self._random.random() < 0.5:
            lower[row], upper[row] = lower[row] - by - 1, lower[row] - by
            cost = self._faint_cost - self._coefficients(row)
        else:
            lower[row], upper[row] = upper[row] + by, np.inf
            cost = self._faint_cost + self._coefficients(row)
        missing = attrs.evolve(self._boxed, row_lower=lower, row_upper=upper, cost=cost, offset=0.0)
        soft_rows = self._rows_that_may_give_way(entry.position)
        return solve_with_scipy(_with_slacks(missing, soft_rows[soft_rows != row]))

    def _rows_that_may_give_way(self, position: int) -> Array:
        """In every scenario: the family's rows, the tightening ones, and the one at `position`."""
        own = [block.positions for block in self._own(self._program.row_blocks)]
        positions = np.concatenate([*own, np.flatnonzero(self._program.is_implied), [position]])
        return np.unique([self._form.rows(positions, s) for s in range(self._form.scenario_count)])

    def _miss_bound(self, entry: _Entry, by: float) -> Array | None:
        linear = self._form.linear
        column = self._form.columns(np.array([entry.position]), entry.scenario)
        by = 1.0 if linear.integer[column] else by
        beyond = np.concatenate([linear.lower[column] - by, linear.upper[column] + by])
        if not np.isfinite(beyond).any():
            return None
        return self._solve_with_fixed(column, self._random.choice(beyond[np.isfinite(beyond)], 1))

    def _miss_pair(self, entry: _Entry, _by: float) -> Array | None:
        columns = self._form.columns(self._program.pairs[entry.position], entry.scenario)
        return self._solve_with_fixed(columns, _BOTH_SIDES)

    def _solve_with_fixed(self, columns: Array, values: Array | float) -> Array | None:
        """A switch's rows repeat the bounds of its pair and would stop the miss, so they go."""
        linear = self._boxed.with_fixed(columns, values)
        upper = linear.row_upper.copy()
        first_switch_row = len(upper) - 2 * len(self._program.pairs) * self._form.scenario_count
        rows = np.flatnonzero(abs(linear.matrix[:, columns]).sum(axis=1))
        upper[rows[rows >= first_switch_row]] = np.inf
        return solve_with_scipy(attrs.evolve(linear, row_upper=upper))

    def _coefficients(self, row: int) -> Array:
        return np.asarray(self._boxed.matrix[[row]].toarray()[0])

    def _own(self, blocks: tuple[Block, ...]) -> list[Block]:
        return [block for block in blocks if block.family == self._family and len(block.entries)]

    def _pick(self, block: Block) -> _Entry:
        number = int(self._random.integers(len(block.entries)))
        scenario = int(self._random.integers(self._form.scenario_count))
        place = ", ".join(f"{axis} {label}" for axis, label in block.place(number).items())
        return _Entry(int(block.positions[number]), scenario, place or "its one entry")


def _with_slacks(linear: LinearProgram, rows: Array) -> LinearProgram:
    """Add columns that let these rows be missed either way, at a cost."""
    slack = sp.eye_array(len(linear.row_lower), format="csc")[:, rows]
    count = 2 * len(rows)
    return attrs.evolve(
        linear,
        matrix=sp.hstack([linear.matrix, slack, -slack], format="csr"),
        lower=np.append(linear.lower, np.zeros(count)),
        upper=np.append(linear.upper, np.full(count, np.inf)),
        cost=np.append(linear.cost, np.full(count, _SLACK_COST)),
        integer=np.append(linear.integer, np.zeros(count, dtype=bool)),
    )
