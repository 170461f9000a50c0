"""Between a solver's numbers and a schedule: naming and verifying them, and finding them again."""

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.contract.problem import Problem
from ucev.contract.solution import Solution, Violation, checked
from ucev.errors import SolverError
from ucev.preparation.omissions import omissions
from ucev.program.program import Program
from ucev.program.subproblem import mixes_as_values
from ucev.result.duals import LabelledPrices
from ucev.result.reopening import values_of
from ucev.result.result import Result
from ucev.runs.held_plan import auxiliary_decisions
from ucev.solver.dispatch.dispatch import Dispatch


def verified_solution(
    problem: Problem,
    program: Program,
    dispatch: Dispatch,
    plan: Array | None = None,
    unchecked: str | None = None,
) -> Solution:
    """Name the solver's numbers, and run every check on them.

    With a `plan`, the solution also keeps what it takes to run that elsewhere. `unchecked` names a
    family whose rows were left out, so that what it finds does not count.

    Raises:
        SolverError: If a check fails, or the checks' cost is not the solver's.
    """
    prices = prices_of(program, dispatch.duals, problem.step_h)
    values = program.recorded(dispatch.records)
    for number, outlined in enumerate(program.outlined):
        mixes = [delivery.mixes[number] for _, delivery in sorted(dispatch.deliveries.items())]
        values |= mixes_as_values(outlined.totals.name, mixes)
    if plan is not None:
        values |= auxiliary_decisions(program, plan)
    solution = Solution(problem, values, prices)
    broken = [one for one in checked(solution).violations if one.family != unchecked]
    if violations := broken + cost_violations(solution, dispatch.costs):
        listed = "".join(f"\n  {violation}" for violation in violations[:10])
        causes = omissions(solution) or [
            "If a plugin is involved, its build and its check disagree."
        ]
        raise SolverError(
            f"the solver's schedule fails verification, so it is not reported:{listed}\n"
            + "\n".join(causes)
        )
    return solution


def cost_violations(solution: Solution, solver_costs: Array) -> list[Violation]:
    """Where the cost that the checks recompute is not the solver's."""
    difference = np.abs(solution.scenario_costs - solver_costs)
    wrong = np.flatnonzero(~(difference <= 1e-2 + 1e-6 * np.abs(solver_costs)))
    names = solution.problem.scenarios.names
    return [
        Violation("cost", "the checks' total", {"scenario": names[at]}, float(difference[at]))
        for at in wrong[:5]
    ]


def first_stage_of(result: Result, program: Program) -> dict[str, Array]:
    """Those of a result's first-stage values that the program has too, by name."""
    values = values_of(result)
    return {
        block.name: values[block.name][0]
        for block in program.record_blocks
        if block.name in program.first_stage_records
        and np.shape(values.get(block.name, 0)) == (1, *block.shape)
    }


def prices_of(program: Program, duals: Array, step_h: float) -> LabelledPrices:
    """From scenarios by priced rows to an array for each priced constraint, per hour."""
    prices, first = {}, 0
    for block in program.priced_blocks:
        among_priced = attrs.evolve(block, positions=first + np.arange(len(block.entries)))
        first += len(block.entries)
        # A dual is the cost of a higher limit, and an inequality's price that of a tighter one.
        sign = 1 if program.is_equality[block.positions].any() else -1
        prices[block.name] = sign * among_priced.spread(duals) / step_h
    return LabelledPrices(prices, {block.name: block.axes for block in program.priced_blocks})
