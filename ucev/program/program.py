"""An assembled program: one scenario's matrix, and the numbers in it that vary by scenario."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array, Axes, Axis, name_entry

PENALTY = "penalty"
"""The part of the cost that is for shortfalls. Older plugins declare theirs by this name alone."""
NO_STEP = -1


@attrs.frozen(eq=False)
class Block:
    """Columns or rows that a family added in one call: some `entries` of an array."""

    family: str
    name: str
    shape: tuple[int, ...]
    axes: Axes
    entries: Array
    positions: Array = attrs.Factory(lambda: np.zeros(0, dtype=int))
    """Where each entry stands in the program."""

    def place(self, number: int) -> dict[str, str]:
        """Where the block's entry of this number lies, as a label on each axis."""
        index = np.unravel_index(self.entries[number], self.shape)
        return name_entry(self.axes, [int(at) for at in index])

    def spread(self, values: Array) -> Array:
        """This block's part of `values` (any leading axes), in its own shape; 0 elsewhere."""
        whole = np.zeros((*values.shape[:-1], int(np.prod(self.shape))))
        whole[..., self.entries] = values[..., self.positions]
        return whole.reshape(values.shape[:-1] + self.shape)


@attrs.frozen(eq=False)
class Varying:
    """A vector whose entries `at` differ by scenario."""

    base: Array
    at: Array
    values: Array  # scenarios by len(at)

    @classmethod
    def certain(cls, vector: Array, scenario_count: int = 1) -> "Varying":
        """The same in every scenario."""
        return cls(vector, np.zeros(0, dtype=int), np.zeros((scenario_count, 0)))

    def mean(self, members: Array, weights: Array) -> Array:
        """The vector in the weighted mean of these scenarios."""
        vector = self.base.copy()
        if len(self.at):
            vector[self.at] = weights @ self.values[members]
        return vector

    def widest(self, pick: Callable[..., Array]) -> Array:
        """With `pick`, np.min or np.max, taken over the scenarios."""
        vector = self.base.copy()
        vector[self.at] = pick(self.values, axis=0)
        return vector

    def times(self, matrix: Any) -> Array:
        """`matrix @ vector` for a sparse matrix, with a column for each scenario."""
        certain = self.base.copy()
        certain[self.at] = 0
        return np.asarray((matrix @ certain)[:, None] + matrix[:, self.at] @ self.values.T)

    def of(self, scenario: int) -> Array:
        """The vector in one scenario."""
        return self.mean(np.array([scenario]), np.ones(1))


@attrs.frozen(eq=False)
class Affine:
    """matrix @ x + constant, where the coefficients at `uncertain_at` differ by scenario."""

    matrix: Any
    constant: Varying
    uncertain_at: tuple[Array, Array]
    uncertain: Array  # scenarios by coefficients

    @classmethod
    def certain(cls, matrix: Any, scenario_count: int) -> "Affine":
        """`matrix @ x` in every scenario."""
        zeros = Varying.certain(np.zeros(matrix.shape[0]), scenario_count)
        return cls(matrix, zeros, (zeros.at, zeros.at), zeros.values)

    def followed_by(self, other: "Affine") -> "Affine":
        """These rows, and then those of the other."""
        height = self.matrix.shape[0]
        constant = Varying(
            np.concatenate([self.constant.base, other.constant.base]),
            np.concatenate([self.constant.at, height + other.constant.at]),
            np.hstack([self.constant.values, other.constant.values]),
        )
        uncertain_at = (
            np.concatenate([self.uncertain_at[0], height + other.uncertain_at[0]]),
            np.concatenate([self.uncertain_at[1], other.uncertain_at[1]]),
        )
        matrix = sp.vstack([self.matrix, other.matrix], format="csr")
        return Affine(matrix, constant, uncertain_at, np.hstack([self.uncertain, other.uncertain]))

    @property
    def has_fixed_matrix(self) -> bool:
        """Whether no coefficient is uncertain."""
        return not self.uncertain.size

    def matrix_of(self, scenario: int) -> Any:
        """The coefficients in one scenario."""
        if self.has_fixed_matrix:
            return self.matrix
        extra = sp.csr_array((self.uncertain[scenario], self.uncertain_at), self.matrix.shape)
        return self.matrix + extra

    def mean_value(self, x: Array, members: Array, weights: Array) -> Array:
        """The values at `x` in the weighted mean of scenarios that share their coefficients."""
        matrix = self.matrix_of(int(members[0]))
        return np.asarray(matrix @ x + self.constant.mean(members, weights))

    def value(self, x: Array, scenario: int) -> Array:
        """The values at `x` in one scenario."""
        return np.asarray(self.matrix_of(scenario) @ x + self.constant.of(scenario))


@attrs.frozen(eq=False)
class Expectations:
    """Expected values, which tie the scenarios together.

    Each is a first-stage column. A row in each scenario sets a deviation column to the value less
    that mean, and the deviations must average to 0.
    """

    means: Array
    deviations: Array


@attrs.frozen(eq=False)
class Counts:
    """Sums of first-stage integers, which are worth branching on in the order of their sizes."""

    matrix: Any
    sizes: Array


@attrs.frozen(eq=False)
class Supplied:
    """Rows that a solution breaks."""

    rows: Affine
    is_equality: bool
    axis: Axis | None
    """What messages call each of them."""

    def axis_of(self, chosen: Array) -> Axis | None:
        """That of some of the rows."""
        return None if self.axis is None else self.axis[chosen]


@attrs.frozen(eq=False)
class Supplier:
    """A family's source of rows that are too many to list."""

    watched: Block
    broken: Callable[[Array], Supplied | None]
    """From cases by the watched values: rows that they break."""


@attrs.frozen(eq=False)
class Outlined:
    """A plugin's subproblem, of which the program holds only an outline."""

    totals: Block
    """The columns through which the rest of the program sees it."""
    rows: Array
    """Those that tie the totals to the outline. An exact dispatch replaces them."""
    pickled: bytes = attrs.field(repr=False)
    """The function from a scenario to its `Subproblem`."""
    variables: int
    """About how many a scenario would have, if the subproblem were written out."""
    factors: Array | float = 1.0
    money: float = 1.0
    """In a scaled program, a total and a cost times these are the true ones."""


@attrs.frozen(eq=False)
class Program:
    """Minimise the expected `objective`, with `rows` <= 0 (or == 0) in every scenario.

    First-stage columns and rows come first. But for `suppliers` and `outlined` it holds arrays
    only, so workers need no family's code.
    """

    scenario_names: tuple[str, ...]
    probabilities: Array
    first_columns: int
    first_rows: int
    """How many columns, and how many rows, belong to the first stage."""
    lower: Varying
    upper: Varying
    integer: Array
    rows: Affine
    is_equality: Array
    is_implied: Array
    """Which rows only tighten the relaxation."""
    is_left_out: Array
    """Which rows are lazy, and have not been broken yet. A search's tasks leave them out."""
    cost: Affine
    objective: Affine
    """The cost, unless a family weighs risk."""
    pairs: Array
    """Pairs of columns of which at most one may be above 0."""
    penalty_columns: Array
    """The second-stage columns of shortfalls. None can be below 0."""
    records: Affine
    """The values that a result stores."""
    watched: Affine
    """The values from which `suppliers` tell which rows are broken."""
    suppliers: tuple["Supplier", ...]
    """Workers get the program without them."""
    column_blocks: tuple[Block, ...]
    row_blocks: tuple[Block, ...]
    pair_blocks: tuple[Block, ...]
    priced_blocks: tuple[Block, ...]
    record_blocks: tuple[Block, ...]
    first_stage_records: frozenset[str]
    objective_family: str | None
    """The family that weighs risk, if one does."""
    expectations: Expectations
    outlined: tuple[Outlined, ...]
    counts: Counts
    step_count: int
    step_h: float
    column_steps: Array
    row_steps: Array
    """These two are `NO_STEP` where no axis tells the step. One may lie past the horizon's end."""

    @property
    def can_average(self) -> bool:
        """Whether a group's mean scenario is sure to understate its mean cost."""
        is_fixed = all(part.has_fixed_matrix for part in (self.rows, self.cost, self.objective))
        return is_fixed and not self.links_scenarios

    @property
    def links_scenarios(self) -> bool:
        """Whether rows hold across scenarios, so that none can be dispatched alone."""
        return len(self.expectations.means) > 0

    @property
    def linking_family(self) -> str:
        """The first family that has a row across scenarios. There must be one."""
        mean = self.expectations.means[0]
        return next(block.family for block in self.column_blocks if mean in block.positions)

    @property
    def is_seen_by_scenarios(self) -> Array:
        """For each column, whether a second-stage row or an uncertain coefficient holds it."""
        is_seen = np.zeros(len(self.integer), dtype=bool)
        is_seen[self.rows.matrix[self.first_rows :].indices] = True
        is_seen[self.watched.matrix.indices] = True
        is_seen[self.rows.uncertain_at[1]] = is_seen[self.cost.uncertain_at[1]] = True
        return is_seen

    @property
    def priced_rows(self) -> Array:
        """The positions of the rows whose duals are kept."""
        return np.concatenate([np.zeros(0, dtype=int), *(b.positions for b in self.priced_blocks)])

    @property
    def penalties(self) -> Array:
        """The cost of each of the `penalty_columns`."""
        return np.asarray(self.cost.matrix[:, self.penalty_columns].toarray()[0])

    def weights(self, members: Array) -> Array:
        """The probabilities of scenarios, given that one of them happens."""
        return np.asarray(self.probabilities[members] / self.probabilities[members].sum())

    def means(self, vector: Varying, groups: Sequence[Array], entries: Array) -> Array:
        """Groups by `entries`: a vector in the mean scenario of each group."""
        means = np.tile(vector.base[entries], (len(groups), 1))
        _, among_entries, among_varying = np.intersect1d(entries, vector.at, return_indices=True)
        values = vector.values[:, among_varying]
        for mean, members in zip(means, groups, strict=True):
            mean[among_entries] = self.weights(members) @ values[members]
        return means

    def recorded(self, records: Array) -> dict[str, Array]:
        """From scenarios by records to named arrays. First-stage ones keep one scenario."""
        named = {}
        for block in self.record_blocks:
            is_first_stage = block.name in self.first_stage_records
            # A block's records stand together, so a view spares a copy of them all.
            first = int(block.positions[0]) if len(block.positions) else 0
            own = records[: 1 if is_first_stage else None, first : first + len(block.positions)]
            named[block.name] = own.reshape(len(own), *block.shape)
        return named

    def sizes(self) -> Iterator[tuple[str, str, int]]:
        """(family, "variables" or "rows", count) for each block of one scenario."""
        for kind, blocks in (("variables", self.column_blocks), ("rows", self.row_blocks)):
            for block in blocks:
                yield block.family, kind, len(block.entries)
