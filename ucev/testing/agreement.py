"""Whether a family's rows and its check say the same.

Decisions are sought on both sides of the rows' boundary: corners that the rows allow, and points
that miss one row, bound or pair by a little. On each, the rows and the checks must give one
verdict and one cost. The solver here is SciPy's, so a fault of CBC's cannot hide one of these.
"""

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.contract.problem import Problem
from ucev.contract.solution import Solution, checked
from ucev.preparation.omissions import omissions
from ucev.program.lazy_rows import Breaches, LazyRows, breaches_of
from ucev.program.stack import by_scenario, each_alone
from ucev.testing.optimum import least_cost, solve_with_scipy
from ucev.testing.probes import ExtensiveForm, Probes
from ucev.testing.subproblem_checks import with_rows_if_it_can

_CLEAR_MISS = 2e-3  # smaller differences are within the tolerances of one side or the other
_ROUNDING = 1e-7


def require_agreement(problem: Problem, family: str) -> None:
    """Compare the rows with the checks on the optimum, on corners and on near misses.

    Args:
        problem: A small problem. One with no schedule passes.
        family: The name of the family whose rows are probed most.

    Raises:
        AssertionError: If they disagree. The message shows the decisions.
    """
    if (with_rows := with_rows_if_it_can(problem)) is None:
        return
    problem, lazy = with_rows[0], LazyRows(with_rows[1])
    while True:
        form = ExtensiveForm(lazy.program)
        columns = len(form.linear.cost)
        optimum = solve_with_scipy(form.linear) if columns else None
        if optimum is None:
            return
        if not lazy.take_in([_shown_to_suppliers(form, optimum)])[0]:
            break
    _compare(problem, form, optimum, "the optimum")
    probes = Probes(form, family)
    for probe in (*probes.corners(), *probes.near_misses(), *probes.fractions()):
        if probe.x is not None:
            _compare(problem, form, probe.x[:columns], probe.origin)


def _shown_to_suppliers(form: ExtensiveForm, x: Array) -> Breaches:
    solutions = zip(each_alone(form.program), by_scenario(form.program, x), strict=True)
    return Breaches(watched=breaches_of(form.program, list(solutions)).watched)


def _miss_of_supplied_rows(form: ExtensiveForm, x: Array) -> float:
    """By how much the decisions miss the rows that families supply on seeing them."""
    lazy, known = LazyRows(form.program), len(form.program.is_equality)
    if not lazy.take_in([_shown_to_suppliers(form, x)])[0]:
        return 0.0
    program, decisions = lazy.program, by_scenario(form.program, x)
    excess = np.array([program.rows.value(own, s)[known:] for s, own in enumerate(decisions)])
    return float(np.where(program.is_equality[known:], np.abs(excess), excess).max())


def _compare(problem: Problem, form: ExtensiveForm, x: Array, origin: str) -> None:
    recorded = form.records @ x
    by_scenario = (recorded + form.record_constants).reshape(form.scenario_count, -1)
    solution = Solution(problem, form.program.recorded(by_scenario), {})
    disagreement = _disagreement(form, recorded, solution, _miss_of_supplied_rows(form, x))
    if disagreement is None:
        return
    decisions = "".join(
        f"\n  {name} = {(values.round(3) + 0.0).tolist()}"  # adding 0.0 turns -0.0 into 0.0
        for name, values in checked(solution).values.items()
        if values.any()
    )
    causes = "".join(f"\n{sentence}" for sentence in omissions(solution))
    raise AssertionError(
        f"{disagreement}.{causes}\n"
        f"The decisions ({origin}), by scenario, zeros left out:{decisions}"
    )


def _disagreement(
    form: ExtensiveForm, recorded: Array, solution: Solution, supplied_miss: float
) -> str | None:
    """How the rows and the checks differ on these decisions; None if they do not."""
    worst = max(checked(solution).violations, key=lambda found: found.amount, default=None)
    if worst is not None and worst.amount < _CLEAR_MISS:
        return None
    cost = _cost_by_the_rows(form, recorded, _ROUNDING)
    rows_allow = cost < np.inf and supplied_miss <= _ROUNDING
    if worst is not None:
        return f"the rows allow what a check refuses: {worst}" if rows_allow else None
    if not rows_allow:
        if supplied_miss < _CLEAR_MISS and _cost_by_the_rows(form, recorded, _CLEAR_MISS) < np.inf:
            return None
        return "the rows cut off what every check allows. A row is too tight, or a check too lax"
    if not np.isclose(cost, solution.objective, rtol=1e-5, atol=0.05):
        return f"build charges {cost:,.2f}, but check recomputes {solution.objective:,.2f}"
    return None


def _cost_by_the_rows(form: ExtensiveForm, recorded: Array, slack: float) -> float:
    """The least cost of decisions within `slack` of these; inf if the rows refuse them."""
    held = attrs.evolve(
        form.linear,
        matrix=sp.vstack([form.linear.matrix, form.records], format="csr"),
        row_lower=np.append(form.linear.row_lower, recorded - slack),
        row_upper=np.append(form.linear.row_upper, recorded + slack),
    )
    return least_cost(held)
