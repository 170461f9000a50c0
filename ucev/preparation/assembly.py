"""From a problem to its program: each family builds in turn."""

from collections.abc import Mapping, Sequence

from ucev.common.clock import checkpoint
from ucev.contract.family import Family
from ucev.contract.model import Model, model_for
from ucev.contract.problem import Problem
from ucev.contract.quantities import OBJECTIVE
from ucev.contract.quantity_store import QuantityStore
from ucev.errors import InputError
from ucev.preparation.timing import Timing
from ucev.program.builder import ProgramBuilder
from ucev.program.caps import Caps
from ucev.program.finishing import finished
from ucev.program.program import Program

_MOST_VARIABLES_ACROSS_SCENARIOS = 10_000_000


def assemble(problem: Problem) -> Program:
    """The program of a problem's kept scenarios."""
    return finish(problem, *built(problem, problem.families), Timing(problem))


def finish(
    problem: Problem, quantities: QuantityStore, builder: ProgramBuilder, timing: Timing
) -> Program:
    """The program of what has been `built`."""
    objective = quantities.provided.get(OBJECTIVE.name)
    objective_family = None if objective is None else problem.families[-1].name
    return finished(
        builder,
        problem.scenarios,
        objective,
        objective_family,
        len(problem.steps),
        problem.step_h,
        timing.steps_of,
    )


def with_ordinary_rows(problem: Problem) -> tuple[Problem, Program]:
    """For a reader that needs every row: the problem with no subproblems, and its program."""
    written_out = problem.written_out()
    return written_out, assemble(written_out)


def solvable(problem: Problem, program: Program | None = None) -> tuple[Problem, Program]:
    """The problem as it is to be solved, and its program, which the caller may have already.

    Subproblems are dispatched a scenario at a time, which a row across scenarios rules out.
    """
    program = program or assemble(problem)
    if not (program.outlined and program.links_scenarios):
        return problem, program
    names = families_with_subproblems(program)
    cause = f"{program.linking_family} has a row across scenarios, so {names} needs ordinary rows"
    if variables_if_written_out(program) > _MOST_VARIABLES_ACROSS_SCENARIOS:
        raise InputError(
            f"{cause}, and those are too many. Remove {program.linking_family}, or make the case "
            "smaller."
        )
    problem.warn(f"{cause}, which may be slow.")
    return with_ordinary_rows(problem)


def families_with_subproblems(program: Program) -> str:
    """Their names, for a message."""
    return " and ".join(sorted({one.totals.family for one in program.outlined}))


def variables_if_written_out(program: Program) -> int:
    """About how many the subproblems stand for, in all scenarios together."""
    return len(program.probabilities) * sum(one.variables for one in program.outlined)


def calls_in_build(problem: Problem) -> Mapping[str, set[str]]:
    """By family, the kinds of call that its `build` makes."""
    quantities, _ = built(problem, problem.families)
    return quantities.calls


def built(problem: Problem, families: Sequence[Family]) -> tuple[QuantityStore, ProgramBuilder]:
    """What these families write, each in its turn."""
    quantities, builder = QuantityStore(problem), ProgramBuilder(len(problem.scenarios))
    caps = Caps(builder)
    model = Model(quantities, builder, caps)
    for family in families:
        checkpoint()
        with quantities.turn_of(family, "build"):
            family.build(model_for(family, model))
    caps.close()
    return quantities, builder
