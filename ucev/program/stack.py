"""One linear program over several groups of scenarios, each group replaced by its mean."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common import limits
from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram, with_switches
from ucev.program.program import Program


def each_alone(program: Program) -> list[Array]:
    """A group for each scenario."""
    return list(np.arange(len(program.probabilities))[:, None])


def extensive_form(program: Program) -> LinearProgram:
    """Every scenario in full, with a switch for every exclusive pair."""
    every_pair = np.arange(len(program.pairs))
    switched = dict.fromkeys(range(len(program.probabilities)), every_pair)
    return stack(program, each_alone(program), switched)


def stack(
    program: Program, groups: Sequence[Array], switched: Mapping[int, Array]
) -> LinearProgram:
    """The first stage, then one second stage for each group, then the rows across them.

    A scenario that is alone keeps its integers, and gets switches for its `switched` pairs.
    A group's mean has neither: only a convex cost is sure to be understated by a mean.
    """
    first = program.first_columns
    group_width = len(program.integer) - first
    limits.refuse_above(
        limits.MAX_VARIABLES,
        len(groups) * group_width,
        "variables in the model of all scenarios",
        "Keep fewer scenarios, or solve by --method partition.",
    )
    width = first + group_width * len(groups)
    parts = [_first_stage(program, width)]
    pairs = [np.zeros((0, 2), dtype=int)]
    for number, members in enumerate(groups):
        shift = number * group_width
        part, first_stage_cost = _second_stage(program, members, shift, width)
        parts.append(part)
        parts[0].cost[:] += first_stage_cost
        if len(members) == 1 and members[0] in switched:
            pairs.append(program.pairs[switched[int(members[0])]] + shift)
    parts.append(_rows_across_scenarios(program, groups, width))
    return with_switches(_joined(parts), np.vstack(pairs))


def by_scenario(program: Program, stacked: Array) -> Array:
    """From the columns of a stack of each scenario alone, to scenarios by the program's columns."""
    return by_group(program, stacked, len(program.probabilities))


def by_group(program: Program, stacked: Array, count: int) -> Array:
    """From the columns of a stack of `count` groups, to groups by the program's columns."""
    first = program.first_columns
    width = len(program.integer) - first
    second_stages = stacked[first : first + count * width].reshape(count, width)
    return np.hstack([np.tile(stacked[:first], (count, 1)), second_stages])


def stacked_pairs(program: Program) -> Array:
    """The exclusive pairs of such a stack, scenario after scenario."""
    width = len(program.integer) - program.first_columns
    return np.vstack([program.pairs + width * s for s in range(len(program.probabilities))])


def implied_rows(program: Program) -> Array:
    """Where the tightenings stand in such a stack. Left in, they take the priced rows' duals."""
    return stacked_rows(program, program.is_implied)


def stacked_rows(program: Program, is_chosen: Array) -> Array:
    """Where some of the program's rows stand in such a stack."""
    first, count = program.first_rows, len(program.probabilities)
    return np.flatnonzero(np.concatenate([is_chosen[:first], np.tile(is_chosen[first:], count)]))


def priced_duals(program: Program, stacked: Array) -> Array:
    """From the duals of such a stack, to scenarios by priced rows.

    A scenario's duals are those if it happens, so they are not weighted by its probability.
    """
    count, first = len(program.probabilities), program.first_rows
    height = len(program.is_equality) - first
    weighted = stacked[first : first + count * height].reshape(count, height)
    duals = [np.tile(stacked[:first], (count, 1)), weighted / program.probabilities[:, None]]
    return np.asarray(np.hstack(duals)[:, program.priced_rows])


def _rows_across_scenarios(program: Program, groups: Sequence[Array], width: int) -> LinearProgram:
    """For each expected value: its deviations, weighted by probability, sum to 0."""
    deviations = program.expectations.deviations
    count, group_width = len(deviations), len(program.integer) - program.first_columns
    rows = np.tile(np.arange(count), len(groups))
    columns = (np.arange(len(groups))[:, None] * group_width + deviations).ravel()
    weights = np.repeat([program.probabilities[members].sum() for members in groups], count)
    zeros, no_columns = np.zeros(count), np.zeros(0)
    return LinearProgram(
        matrix=sp.csr_array((weights, (rows, columns)), (count, width)),
        row_lower=zeros,
        row_upper=zeros,
        lower=no_columns,
        upper=no_columns,
        cost=no_columns,
        offset=0.0,
        integer=np.zeros(0, dtype=bool),
    )


def _first_stage(program: Program, width: int) -> LinearProgram:
    """Its rows over all `width` columns, and its own columns, at no cost yet."""
    columns, rows = program.first_columns, program.first_rows
    matrix = program.rows.matrix[:rows, :columns]
    matrix.resize(rows, width)
    limit = -program.rows.constant.base[:rows]
    return LinearProgram(
        matrix=matrix,
        row_lower=np.where(program.is_equality[:rows], limit, -np.inf),
        row_upper=limit,
        lower=program.lower.base[:columns],
        upper=program.upper.base[:columns],
        cost=np.zeros(columns),
        offset=0.0,
        integer=program.integer[:columns],
    )


def _second_stage(
    program: Program, members: Array, shift: int, width: int
) -> tuple[LinearProgram, Array]:
    """A group's rows and columns, moved right by `shift`; and its share of the first's cost."""
    assert len(members) == 1 or program.can_average
    first_columns, first_rows = program.first_columns, program.first_rows
    weights, probability = program.weights(members), program.probabilities[members].sum()
    rows = program.rows.matrix_of(int(members[0]))[first_rows:]
    columns = np.where(rows.indices < first_columns, rows.indices, rows.indices + shift)
    limit = -program.rows.constant.mean(members, weights)[first_rows:]
    cost = probability * program.objective.matrix_of(int(members[0])).toarray()[0]
    part = LinearProgram(
        matrix=sp.csr_array((rows.data, columns, rows.indptr), (rows.shape[0], width)),
        row_lower=np.where(program.is_equality[first_rows:], limit, -np.inf),
        row_upper=limit,
        lower=program.lower.mean(members, weights)[first_columns:],
        upper=program.upper.mean(members, weights)[first_columns:],
        cost=cost[first_columns:],
        offset=probability * program.objective.constant.mean(members, weights)[0],
        integer=program.integer[first_columns:] & (len(members) == 1),
    )
    return part, cost[:first_columns]


def _joined(parts: list[LinearProgram]) -> LinearProgram:
    return LinearProgram(
        matrix=sp.vstack([part.matrix for part in parts], format="csr"),
        row_lower=np.concatenate([part.row_lower for part in parts]),
        row_upper=np.concatenate([part.row_upper for part in parts]),
        lower=np.concatenate([part.lower for part in parts]),
        upper=np.concatenate([part.upper for part in parts]),
        cost=np.concatenate([part.cost for part in parts]),
        offset=float(sum(part.offset for part in parts)),
        integer=np.concatenate([part.integer for part in parts]),
    )


def first_stage_alone(program: Program) -> LinearProgram:
    """The first stage's rows and costs, with no scenario."""
    cost = program.cost.matrix.toarray()[0, : program.first_columns]
    return attrs.evolve(_first_stage(program, program.first_columns), cost=cost)
