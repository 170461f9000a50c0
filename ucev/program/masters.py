"""A master's linear program, in which parts of the second stage may have groups of their own.

A part is a range of steps. Its rows are written once for the mean of each of its
groups, on copies of the columns that they hold. The copies of a column must average to the same
value wherever it appears. Every schedule satisfies this, so the master still proves a bound.
"""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram, with_only_rows
from ucev.program.program import Program
from ucev.program.stack import stack
from ucev.program.steps import rows_of_part, steps_of


@attrs.frozen(eq=False)
class Grouping:
    """How a master groups the scenarios. Each list of groups holds every scenario once."""

    groups: Sequence[Array]
    """Each gets a whole second stage."""
    by_part: Mapping[range, Sequence[Array]] = attrs.Factory(dict)
    """Further groups for ranges of steps."""

    @property
    def averages(self) -> bool:
        """Whether any group has several scenarios."""
        return any(len(members) > 1 for members in self.groups)

    def is_same_as(self, other: "Grouping") -> bool:
        """Whether both give the same master."""
        return self._as_lists() == other._as_lists()

    def _as_lists(self) -> object:
        lists = [self.groups, *self.by_part.values()]
        return list(self.by_part), [[members.tolist() for members in own] for own in lists]


@attrs.frozen(eq=False)
class MasterProgram:
    """A linear program whose first columns are the first stage."""

    linear: LinearProgram
    to_groups: sp.csr_array
    """Times a solution, this gives the first stage and then each group's second stage."""
    to_mean: sp.csr_array
    """Times a solution, this gives the mean of each second-stage column of the program."""
    row_keys: Array
    """For each row, a number that it keeps as the program takes in lazy rows."""


def master_of(program: Program, grouping: Grouping, switched: Mapping[int, Array]) -> MasterProgram:
    """The master, without the lazy rows that are left out. `switched` is as in `stack`."""
    groups = grouping.groups
    stacked = stack(program, groups, switched)
    is_dropped, copies, width = program.is_left_out.copy(), [], len(stacked.cost)
    copied: list[Array] = []
    steps = steps_of(program) if grouping.by_part else None
    for part, own_groups in grouping.by_part.items():
        assert steps is not None
        rows = rows_of_part(program, steps, part)
        copies.append(_Copies.of(program, rows, own_groups, width))
        copied += [rows] * len(own_groups)
        width += len(copies[-1].lower)
        if len(groups) == 1:  # the mean of the copies satisfies these rows already
            is_dropped[rows] = True
    kept = np.flatnonzero(~_by_stacked_row(program, stacked, len(groups), is_dropped))
    first = program.first_rows
    second_stage_rows = first + np.flatnonzero(~is_dropped[first:])
    row_runs = [np.flatnonzero(~is_dropped[:first]), *[second_stage_rows] * len(groups), *copied]
    if is_dropped.any():
        stacked = with_only_rows(stacked, kept)
    if copies:
        linear, to_groups, to_mean = _joined(program, groups, stacked, copies, width)
        return MasterProgram(linear, to_groups, to_mean, _row_keys(row_runs, linear))
    second_stage = np.arange(program.first_columns, len(program.integer))
    to_mean = _mean_of_groups(program, groups, second_stage, width)
    unchanged = sp.eye_array(width, format="csr")
    return MasterProgram(stacked, unchanged, to_mean, _row_keys(row_runs, stacked))


def _row_keys(runs: Sequence[Array], linear: LinearProgram) -> Array:
    """A master's rows are runs of the program's, and then some of its own, which tie those."""
    own = np.arange(len(linear.row_upper) - sum(map(len, runs)))
    return np.concatenate([(number << 32) + rows for number, rows in enumerate([*runs, own])])


def _by_stacked_row(program: Program, stacked: LinearProgram, count: int, flags: Array) -> Array:
    """A flag for each row of the program, repeated for `count` groups."""
    first = program.first_rows
    flags = np.concatenate([flags[:first], np.tile(flags[first:], count)])
    return np.pad(flags, (0, len(stacked.row_upper) - len(flags)))


@attrs.frozen(eq=False)
class _Copies:
    """One part's rows and second-stage columns, group after group."""

    columns: Array
    """The program's columns that are copied."""
    positions: Array
    """Groups by those columns: where each copy stands in the master."""
    probabilities: Array
    terms: sp.coo_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, program: Program, rows: Array, groups: Sequence[Array], first: int) -> "_Copies":
        """`first` is the position of the first copy in the master."""
        terms = program.rows.matrix[rows].tocoo()
        is_copied = terms.col >= program.first_columns
        columns = np.unique(terms.col[is_copied])
        number = np.arange(len(groups))[:, None]
        positions = first + number * len(columns) + np.arange(len(columns))
        column = np.tile(terms.col, (len(groups), 1))
        column[:, is_copied] = positions[:, np.searchsorted(columns, terms.col[is_copied])]
        row = terms.row + number * len(rows)
        limit = -program.means(program.rows.constant, groups, rows).ravel()
        return cls(
            columns=columns,
            positions=positions,
            probabilities=_probabilities(program, groups),
            terms=sp.coo_array(
                (np.tile(terms.data, len(groups)), (row.ravel(), column.ravel())),
                shape=(len(limit), first + positions.size),
            ),
            row_lower=np.where(np.tile(program.is_equality[rows], len(groups)), limit, -np.inf),
            row_upper=limit,
            lower=program.means(program.lower, groups, columns).ravel(),
            upper=program.means(program.upper, groups, columns).ravel(),
        )


def _joined(
    program: Program,
    groups: Sequence[Array],
    stacked: LinearProgram,
    copies: list[_Copies],
    width: int,
) -> tuple[LinearProgram, sp.csr_array, sp.csr_array]:
    """Tie the copies to the rest. A column that has no rows left gives way to its copies."""
    count = len(program.integer)
    gives_way = np.zeros(count, dtype=bool)
    if len(groups) == 1:
        gives_way[np.concatenate([part.columns for part in copies])] = True
        gives_way[stacked.matrix.indices] = False
    to_mean, ties = _means_and_ties(program, groups, copies, gives_way, width)

    stays = ~np.pad(gives_way, (0, width - count))
    replacements = _only_rows(to_mean, gives_way)
    replacements.resize(width, width)
    to_groups = sp.csr_array(sp.diags_array(stays * 1.0) + replacements)[: len(stacked.cost)]
    matrices = [stacked.matrix.copy(), *(part.terms.tocsr() for part in copies)]
    for matrix in matrices:
        matrix.resize(matrix.shape[0], width)
    parts: list[LinearProgram | _Copies] = [stacked, *copies]
    zeros = np.zeros(ties.shape[0])
    linear = LinearProgram(
        matrix=sp.vstack([*matrices, ties], format="csr"),
        row_lower=np.concatenate([*(part.row_lower for part in parts), zeros]),
        row_upper=np.concatenate([*(part.row_upper for part in parts), zeros]),
        lower=np.where(stays, np.concatenate([part.lower for part in parts]), 0),
        upper=np.where(stays, np.concatenate([part.upper for part in parts]), 0),
        cost=stacked.cost @ to_groups,
        offset=stacked.offset,
        integer=np.pad(stacked.integer, (0, width - len(stacked.cost))),
    )
    return linear, to_groups, to_mean


def _means_and_ties(
    program: Program, groups: Sequence[Array], copies: list[_Copies], gives_way: Array, width: int
) -> tuple[sp.csr_array, sp.csr_array]:
    """Each column's mean where it first appears, and rows that are 0 if later copies agree."""
    first, shape = program.first_columns, (len(program.integer), width)
    means = [_mean_of_groups(program, groups, first + np.flatnonzero(~gives_way[first:]), width)]
    has_appeared, later_means, later_columns = ~gives_way, [], []
    for part in copies:
        own = _mean_matrix(part.columns, part.positions, part.probabilities, shape)
        later_columns.append(part.columns[has_appeared[part.columns]])
        later_means.append(own[later_columns[-1]])
        means.append(_only_rows(own, ~has_appeared))
        has_appeared[part.columns] = True
    to_mean = sp.csr_array(sum(means[1:], means[0]))
    return to_mean, sp.vstack(later_means) - to_mean[np.concatenate(later_columns)]


def _mean_of_groups(
    program: Program, groups: Sequence[Array], columns: Array, width: int
) -> sp.csr_array:
    count = len(program.integer)
    positions = columns + np.arange(len(groups))[:, None] * (count - program.first_columns)
    return _mean_matrix(columns, positions, _probabilities(program, groups), (count, width))


def _mean_matrix(
    columns: Array, positions: Array, probabilities: Array, shape: tuple[int, int]
) -> sp.csr_array:
    """Times a master's solution, this gives the mean of each of the program's `columns`."""
    weights = np.repeat(probabilities, len(columns))
    return sp.csr_array((weights, (np.tile(columns, len(positions)), positions.ravel())), shape)


def _probabilities(program: Program, groups: Sequence[Array]) -> Array:
    return np.array([program.probabilities[members].sum() for members in groups])


def _only_rows(matrix: sp.csr_array, is_kept: Array) -> sp.csr_array:
    """The matrix with zeros in all other rows."""
    return sp.csr_array(sp.diags_array(is_kept * 1.0) @ matrix)
