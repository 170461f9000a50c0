"""The worker task that runs scenarios under a fixed first stage."""

import enum
import math
from collections.abc import Sequence

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.lazy_rows import Breaches, breaches_of
from ucev.program.program import Program
from ucev.program.uncertain_data import slopes_from
from ucev.solver.calling.job import Job
from ucev.solver.dispatch.column_generation import Delivery, dispatch_with_subproblems
from ucev.solver.dispatch.second_stage import KeyedBasis, SecondStage

# With fewer, the scenarios differ too much, and bringing rows in costs more than it saves.
_MANY_GROUPS = 100
GAP_SHARE_OF_A_SCENARIO = 1 / 20
"""How much of a solve's gap a scenario's own integers may use."""


class Depth(enum.Enum):
    """How far a dispatch goes."""

    RELAXED = enum.auto()
    """The cost of each group's mean, without integers or exclusive pairs."""
    EXACT = enum.auto()
    """A schedule for each scenario that keeps every rule."""
    PRICED = enum.auto()
    """The same, with duals that are true slopes of the cost also where exclusive pairs bind."""


@attrs.frozen(eq=False)
class Dispatch:
    """What a first stage leads to. The arrays have one row for each group that was run."""

    costs: Array
    """With the first stage's; inf where there is no way to run it."""
    relaxed_costs: Array
    """Without integers and exclusive pairs, which makes them bounds; -inf if unknown."""
    penalties: Array
    """The part of the costs that is for shortfalls."""
    slopes: Array
    """How the relaxed cost changes with each entry of the uncertain data, if that was asked for."""
    duals: Array
    """Of the priced rows."""
    records: Array
    """The recorded values. A relaxed dispatch has none."""
    switched: dict[int, Array]
    """For a scenario whose relaxation broke exclusive pairs at a profit: which ones."""
    unpriced: list[int]
    """Scenarios in which pairs were closed, so that their duals may not be their prices."""
    deliveries: dict[int, Delivery] = attrs.Factory(dict)
    """By scenario, if the dispatch is exact and the program has subproblems."""
    end: KeyedBasis | None = None
    """That of the last relaxation, if the dispatch was given a start."""

    @classmethod
    def impossible(cls, program: Program, count: int, *, with_records: bool = False) -> "Dispatch":
        """For `count` groups, in none of which the first stage can run."""
        return cls(
            costs=np.full(count, math.inf),
            relaxed_costs=np.full(count, math.inf),
            penalties=np.zeros(count),
            slopes=np.zeros((count, 0)),
            duals=np.zeros((count, len(program.priced_rows))),
            records=np.zeros((count, program.records.matrix.shape[0] if with_records else 0)),
            switched={},
            unpriced=[],
        )

    @classmethod
    def joined(cls, parts: Sequence["Dispatch"], order: Array) -> "Dispatch":
        """The dispatches of several batches as one. `order` says where each of their rows goes."""
        places = np.split(order, np.cumsum([len(part.costs) for part in parts])[:-1])

        def gathered(arrays: list[Array]) -> Array:
            whole = np.empty((len(order), *arrays[0].shape[1:]))
            for own_places, array in zip(places, arrays, strict=True):
                whole[own_places] = array
            return whole

        return cls(
            costs=gathered([part.costs for part in parts]),
            relaxed_costs=gathered([part.relaxed_costs for part in parts]),
            penalties=gathered([part.penalties for part in parts]),
            slopes=gathered([part.slopes for part in parts]),
            duals=gathered([part.duals for part in parts]),
            records=gathered([part.records for part in parts]),
            switched={s: pairs for part in parts for s, pairs in part.switched.items()},
            unpriced=[scenario for part in parts for scenario in part.unpriced],
            deliveries={s: one for part in parts for s, one in part.deliveries.items()},
            end=parts[-1].end,
        )


def dispatch(
    job: Job,
    plan: Array,
    groups: Sequence[Array],
    depth: Depth,
    gap: float,
    with_slopes: bool,
    start: KeyedBasis | None = None,
) -> tuple[Dispatch, Breaches]:
    """Run the first stage `plan` in each group's mean. Unless relaxed, groups are scenarios."""
    program, is_exact, count = job.program, depth is not Depth.RELAXED, len(groups)
    stage = SecondStage(job, plan, gap, start)
    priced_rows, shortfalls = program.priced_rows, program.penalty_columns
    penalties = program.penalties
    found = Dispatch.impossible(program, count, with_records=is_exact)
    relaxed_duals, solutions = np.zeros((count if with_slopes else 0, len(program.is_equality))), []
    for number, members in enumerate(groups):
        scenario, linear = int(members[0]), stage.of(members)
        outcome = relaxed = stage.solve_relaxed(linear)
        found.relaxed_costs[number] = relaxed.objective
        if start is not None and relaxed.x is not None:
            found = attrs.evolve(found, end=stage.end())
        if number == 0 and count >= _MANY_GROUPS and relaxed.x is not None:
            stage.keep_to_active_rows(linear, relaxed.x)
        if is_exact and relaxed.x is not None:
            if program.outlined:
                outcome, pairs, found.deliveries[scenario] = dispatch_with_subproblems(
                    job, stage, linear, relaxed, scenario, gap
                )
            else:
                outcome, pairs = stage.solve_exactly(linear, relaxed)
            if len(pairs):
                found.switched[scenario] = pairs
        if outcome.x is None or outcome.duals is None or relaxed.duals is None:
            continue
        x = stage.in_all_columns(np.clip(outcome.x, linear.lower, linear.upper))
        has_closed_pairs = outcome is not relaxed and len(program.pairs) > 0
        is_bent = has_closed_pairs and depth is Depth.PRICED
        duals = stage.slopes(linear, outcome) if is_bent else outcome.duals
        found.costs[number] = outcome.objective
        found.penalties[number] = penalties @ x[shortfalls]
        found.duals[number] = stage.in_all_rows(duals)[priced_rows]
        solutions.append((members, x))
        if with_slopes:
            relaxed_duals[number] = stage.in_all_rows(relaxed.duals)
        if depth is Depth.EXACT and has_closed_pairs and not program.outlined:
            found.unpriced.append(scenario)
        if is_exact:
            found.records[number] = program.records.value(x, scenario)
    if with_slopes:
        found = attrs.evolve(found, slopes=slopes_from(program, relaxed_duals))
    return found, breaches_of(program, solutions)
