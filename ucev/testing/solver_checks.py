"""The checks of solvers. Each takes the `Subject`, and raises `AssertionError` with the cure."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from ucev.case.case import Case
from ucev.commands.solve import solve
from ucev.common.arrays import Array
from ucev.contract.problem import Problem
from ucev.program.linear_program import LinearProgram
from ucev.result.result import Result
from ucev.solver.calling.interface import Solver, SolverOutcome
from ucev.testing import programs
from ucev.testing.optimum import least_cost
from ucev.testing.remote_solver import RemoteSolver
from ucev.testing.subject import Subject

_TOLERANCE = 1e-5
_COST_TOLERANCE = 1e-3


def inputs_are_unchanged(subject: Subject) -> None:
    """The solver leaves the program's arrays as they are."""
    solver = _solver(subject)
    for program in (*programs.linear(1), *programs.with_integers(1)):
        changed = solver.changed_fields(program)
        assert not changed, f"it changes the program's {' and '.join(changed)}. Work on a copy."


def linear_programs(subject: Subject) -> None:
    """Programs without integers get their optimum, with the offset."""
    solver = _solver(subject)
    for program in programs.linear(subject.examples):
        with _showing(program):
            _require_optimum(program, solver.solve(program))


def duals(subject: Subject) -> None:
    """The duals prove the optimum. Where several sets of duals do, any of them passes."""
    solver = _solver(subject)
    for program in programs.linear(subject.examples):
        with _showing(program):
            _require_true_duals(program, solver.solve(program))


def integers(subject: Subject) -> None:
    """Programs with integers get their optimum."""
    solver = _solver(subject)
    for program in programs.with_integers(subject.examples):
        with _showing(program):
            _require_optimum(program, solver.solve(program))
    strict = programs.knapsack(0)
    with _showing(strict, "an integer_tolerance of 1e-10"):
        _require_optimum(strict, solver.solve(strict, integer_tolerance=1e-10))


def infeasible_and_unbounded(subject: Subject) -> None:
    """Each is called by its own name."""
    solver = _solver(subject)
    cure = "If the solver cannot tell, solve again with no costs: any solution means unbounded."
    for reason, program in programs.infeasible().items():
        with _showing(program):
            status = solver.solve(program).status
            assert status == "infeasible", f"it says {status}, not infeasible: {reason}. {cure}"
    for program in programs.unbounded():
        with _showing(program):
            status = solver.solve(program).status
            assert status == "unbounded", f"it says {status}, not unbounded. {cure}"


def cutoff(subject: Subject) -> None:
    """A cutoff above the optimum hides nothing, and one below it leads to no false solution."""
    solver = _solver(subject)
    for program in programs.with_integers(subject.examples // 2):
        optimum = least_cost(program)
        with _showing(program, f"a cutoff of {optimum + 1:g}"):
            outcome = solver.solve(program, cutoff=optimum + 1)
            assert outcome.x is not None, (
                f"it says {outcome.status}, but a solution costs {optimum:g}. The cutoff includes "
                "program.offset: subtract that, if the solver does not know it."
            )
            _require_optimum(program, outcome)
        with _showing(program, f"a cutoff of {optimum - 1:g}"):
            outcome = solver.solve(program, cutoff=optimum - 1)
            assert outcome.status in ("infeasible", "solved"), (
                f"it says {outcome.status}. Say infeasible if nothing is below the cutoff."
            )
            _require_true_solution(program, outcome)


def bounds_are_proven(subject: Subject) -> None:
    """When a gap, nodes or time end the search, no bound is above the optimum."""
    solver = _solver(subject)
    for seed in range(max(subject.examples // 5, 2)):
        program = programs.knapsack(seed)
        optimum = least_cost(program)
        for limits in ({"gap": 0.2}, {"gap": 0.01}, {"nodes": 1}, {"seconds": 0.002}):
            with _showing(program, f"the limits {limits}"):
                outcome = solver.solve(program, **limits)
                _require_true_solution(program, outcome)
                _require_true_claims(outcome, solver.reported_bounds, optimum)
                if "gap" in limits:
                    assert outcome.status == "solved", "it says stopped. Within the gap is solved."
                _require_gap(program, outcome, limits.get("gap", 0))


def limits_are_kept(subject: Subject) -> None:
    """A search that would take hours ends at its limit, and is not called infeasible."""
    solver, program = _solver(subject), programs.market_split()
    for limits in ({"seconds": 0.2}, {"nodes": 5}):
        with _showing(program, f"the limits {limits}"):
            outcome = solver.solve(program, **limits)
            _require_true_solution(program, outcome)
            _require_true_claims(outcome, solver.reported_bounds, optimum=0)


def warm_solves(subject: Subject) -> None:
    """A warm program follows changes of bounds, row limits and offset, and ignores integers."""
    solver = _solver(subject)
    cure = "A WarmProgram must take bounds, row limits and offset from each program that it gets."
    for seed in range(max(subject.examples // 4, 2)):
        variants = programs.variants(seed)
        outcomes, _ = solver.solve_warm(variants)
        for number, (program, outcome) in enumerate(zip(variants, outcomes, strict=True), start=1):
            with _showing(program, f"warm solve number {number}", cure):
                _require_linear_answer(program.without_integers(), outcome)


def basis_round_trip(subject: Subject) -> None:
    """A new warm program can start from another's basis, if the solver gives one."""
    solver = _solver(subject)
    for seed in range(max(subject.examples // 4, 2)):
        variants = programs.variants(seed)[:2]
        _, basis = solver.solve_warm(variants[:1])
        if basis is None:
            continue
        assert isinstance(basis, np.ndarray), "its basis is no numpy array. Return one, or None."
        outcomes, _ = solver.solve_warm(variants, basis)
        for program, outcome in zip(variants, outcomes, strict=True):
            with _showing(program, "a basis", "start_from must read what basis writes."):
                _require_linear_answer(program.without_integers(), outcome)


def cases_agree_with_the_default(subject: Subject) -> None:
    """Whole cases cost what they do with the default solver, and have the same prices."""

    def solve_with_both(problem: Problem) -> tuple[Result, Result]:
        default = solve(problem, gap=0, workers=1, time_limit=60)
        own = solve(problem, gap=0, workers=1, time_limit=60, solver=subject.component.name)
        costs_agree = _is_close(own.objective or 0, default.objective or 0)
        assert own.status == default.status and costs_agree, (
            f"it ends {own.status} at {own.objective}, and the default solver {default.status} at "
            f"{default.objective}. Mend what the other checks find, or tighten its tolerances."
        )
        return own, default

    def test(problem: Problem) -> None:
        solve_with_both(problem)

    results = solve_with_both(subject.prepare(_case_with_unique_prices()))
    own, default = (np.array(result.prices["system"]) for result in results)
    assert np.allclose(own, default, atol=_COST_TOLERANCE), (
        f"its prices are {own}, and the default solver's {default}. Check its duals."
    )
    subject.for_all(subject.cases(), test, share=0.4)


def _case_with_unique_prices() -> Case:
    """In every step one unit is between its limits. Random cases often have several true prices."""
    units = [
        {"name": name, "min_mw": 10, "max_mw": 100, "cost_linear": cost, "initial_h": 24}
        for name, cost in (("A", 10), ("B", 25), ("C", 40))
    ]
    return Case({"load": {"mw": [55, 143, 268, 171]}, "thermal": {"unit": units}})


def _solver(subject: Subject) -> RemoteSolver:
    assert isinstance(subject.component, Solver)
    return RemoteSolver(subject.component)


@contextlib.contextmanager
def _showing(program: LinearProgram, setting: str = "no limits", cure: str = "") -> Iterator[None]:
    """Add the program to the message of a failure."""
    try:
        yield
    except AssertionError as error:
        message = f"{error} {cure}".strip()
        raise AssertionError(
            f"{message}\n\nThe program, solved with {setting}:\n{programs.described(program)}"
        ) from None


def _is_close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-6, abs_tol=_COST_TOLERANCE)


def _is_within(values: Array, lower: Array, upper: Array) -> bool:
    slack = _TOLERANCE * (1 + np.abs(values))
    return bool(((lower - slack <= values) & (values <= upper + slack)).all())


def _require_true_solution(program: LinearProgram, outcome: SolverOutcome) -> None:
    """If there is a solution, it keeps every rule and costs what the outcome says."""
    if (x := outcome.x) is None:
        return
    assert _is_within(x, program.lower, program.upper), (
        f"its x = {x} is outside the bounds. Pass on lower and upper, which may be below 0."
    )
    assert _is_within(program.matrix @ x, program.row_lower, program.row_upper), (
        f"its x = {x} breaks a row. Pass on both row_lower and row_upper."
    )
    assert (np.abs(x - x.round())[program.integer] <= _TOLERANCE).all(), (
        f"its x = {x} is not whole where it must be. Pass on program.integer."
    )
    cost = program.cost @ x + program.offset
    assert _is_close(outcome.objective, cost), (
        f"its objective is {outcome.objective:g}, but its x costs {cost:g}. "
        "Return program.cost @ x + program.offset."
    )


def _require_optimum(program: LinearProgram, outcome: SolverOutcome) -> None:
    optimum = least_cost(program)
    assert outcome.status == "solved", (
        f"it says {outcome.status}, but the optimum is {optimum:g}. Check how its statuses are "
        "translated, and that inf reaches it as no limit."
    )
    _require_true_solution(program, outcome)
    assert _is_close(outcome.objective, optimum), (
        f"it finds {outcome.objective:g}, but the optimum is {optimum:g}. Minimise, pass on "
        "limits.gap, and remember that bounds may be below 0 and integers above 1."
    )
    assert _is_close(outcome.bound, optimum), (
        f"its bound is {outcome.bound:g}, but it has proven {optimum:g}. Return the solver's "
        "bound with program.offset, or the objective if there are no integers."
    )


def _require_linear_answer(program: LinearProgram, outcome: SolverOutcome) -> None:
    if least_cost(program) == math.inf:
        assert outcome.status == "infeasible", f"it says {outcome.status}, not infeasible."
    else:
        _require_optimum(program, outcome)
        _require_true_duals(program, outcome)


def _require_true_claims(outcome: SolverOutcome, reported: list[float], optimum: float) -> None:
    assert outcome.status in ("solved", "stopped"), (
        f"it says {outcome.status}, but the optimum is {optimum:g}. Say stopped when a limit "
        "ends the search, with or without a solution."
    )
    highest = max([outcome.bound, *reported])
    assert highest <= optimum + _COST_TOLERANCE, (
        f"it claims a bound of {highest:g}, but a solution costs {optimum:g}. Return and report "
        "only the solver's proven bound, with program.offset, and never its best objective."
    )


def _require_gap(program: LinearProgram, outcome: SolverOutcome, gap: float) -> None:
    """Solvers divide the gap by different figures, with or without the offset. Any will do."""
    if outcome.status != "solved":
        return
    figures = np.array([outcome.objective, outcome.bound])
    allowed = gap * np.abs([*figures, *(figures - program.offset)]).max() + _COST_TOLERANCE
    assert math.isfinite(outcome.bound) and outcome.objective - outcome.bound <= allowed, (
        f"it says solved at {outcome.objective:g} with a bound of {outcome.bound:g}. Say stopped "
        "unless limits.gap is proven."
    )


def _require_true_duals(program: LinearProgram, outcome: SolverOutcome) -> None:
    assert outcome.duals is not None, f"it says {outcome.status}. See the check linear_programs."
    optimum = least_cost(program)
    if _is_close(_dual_bound(program, outcome.duals), optimum):
        return
    if _is_close(_dual_bound(program, -outcome.duals), optimum):
        cure = "have the wrong sign. Negate them"
    else:
        cure = "do not prove the optimum. Take them from the simplex, if need be without presolve"
    raise AssertionError(
        f"its duals {outcome.duals} {cure}: a dual is the rise in cost when its row's limits rise."
    )


def _dual_bound(program: LinearProgram, row_duals: Array) -> float:
    """The lower bound that these duals prove. Only true duals prove the optimum."""
    reduced_costs = program.cost - program.matrix.T @ row_duals
    from_rows = _least_product(row_duals, program.row_lower, program.row_upper)
    from_columns = _least_product(reduced_costs, program.lower, program.upper)
    return program.offset + from_rows + from_columns


def _least_product(slopes: Array, lower: Array, upper: Array) -> float:
    """The least of `slopes @ values`, for values between `lower` and `upper`."""
    matters = np.abs(slopes) > _TOLERANCE
    return float(slopes[matters] @ np.where(slopes > 0, lower, upper)[matters])
