"""The worker task that runs scenarios under a fixed first stage."""

import enum
import math
from collections.abc import Sequence

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.lazy_rows import Breaches, breaches_of
from ucev.program.uncertain_data import slopes_from
from ucev.solver.job import Job
from ucev.solver.second_stage import SecondStage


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

    @classmethod
    def joined(cls, parts: Sequence["Dispatch"]) -> "Dispatch":
        """The dispatches of several batches as one."""
        return cls(
            costs=np.concatenate([part.costs for part in parts]),
            penalties=np.concatenate([part.penalties for part in parts]),
            slopes=np.vstack([part.slopes for part in parts]),
            duals=np.vstack([part.duals for part in parts]),
            records=np.vstack([part.records for part in parts]),
            switched={s: pairs for part in parts for s, pairs in part.switched.items()},
            unpriced=[scenario for part in parts for scenario in part.unpriced],
        )


def dispatch(
    job: Job, plan: Array, groups: Sequence[Array], depth: Depth, gap: float, with_slopes: bool
) -> tuple[Dispatch, Breaches]:
    """Run the first stage `plan` in each group's mean. Unless relaxed, groups are scenarios."""
    program, is_exact, count = job.program, depth is not Depth.RELAXED, len(groups)
    stage = SecondStage(job, plan, gap)
    priced_rows, shortfalls = program.priced_rows, program.penalty_columns
    penalties = program.penalties
    found = Dispatch(
        costs=np.full(count, math.inf),
        penalties=np.zeros(count),
        slopes=np.zeros((count, 0)),
        duals=np.zeros((count, len(priced_rows))),
        records=np.zeros((count, program.records.matrix.shape[0] if is_exact else 0)),
        switched={},
        unpriced=[],
    )
    relaxed_duals, solutions = np.zeros((count if with_slopes else 0, len(program.is_equality))), []
    for number, members in enumerate(groups):
        scenario, linear = int(members[0]), stage.of(members)
        outcome = relaxed = stage.solve_relaxed(linear)
        if is_exact and relaxed.x is not None:
            outcome, pairs = stage.solve_exactly(linear, relaxed)
            if len(pairs):
                found.switched[scenario] = pairs
        if outcome.x is None or outcome.duals is None or relaxed.duals is None:
            continue
        x = stage.in_all_columns(np.clip(outcome.x, linear.lower, linear.upper))
        duals = stage.slopes(linear, outcome) if depth is Depth.PRICED else outcome.duals
        found.costs[number] = outcome.objective
        found.penalties[number] = penalties @ x[shortfalls]
        found.duals[number] = stage.in_all_rows(duals)[priced_rows]
        solutions.append((members, x))
        if with_slopes:
            relaxed_duals[number] = stage.in_all_rows(relaxed.duals)
        if depth is Depth.EXACT and outcome is not relaxed and len(program.pairs):
            found.unpriced.append(scenario)
        if is_exact:
            found.records[number] = program.records.value(x, scenario)
    if with_slopes:
        found = attrs.evolve(found, slopes=slopes_from(program, relaxed_duals))
    return found, breaches_of(program, solutions)
