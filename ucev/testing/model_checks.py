"""The checks of families, modes, methods and vehicle types: each solves small cases.

Each takes the `Subject`, and raises `AssertionError` if it fails.
"""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from ucev.case.case import Case
from ucev.commands.solve import solve
from ucev.contract.family import Family
from ucev.contract.problem import Problem
from ucev.contract.quantities import Cap
from ucev.contract.traits import CHANCE_CONSTRAINT, DRAWS_BY_ROW, has_trait
from ucev.preparation.assembly import assemble
from ucev.preparation.prepared import prepared
from ucev.program.stack import extensive_form
from ucev.selection.order import in_order, is_read_in_build
from ucev.testing.agreement import require_agreement
from ucev.testing.optimum import is_the_same, least_cost, optimum_of
from ucev.testing.subject import Subject, with_first_scenario_split


def _keeps_optimum(
    subject: Subject,
    change: str,
    changed: Callable[[Problem], float],
    expected_if: str = "",
    *,
    may_fall: bool = False,
    unchanged: Callable[[Problem], float] = optimum_of,
) -> None:
    """Require that `changed`, the optimum after the `change`, is each case's own optimum.

    If it `may_fall`, it need only be no higher. `expected_if` tells the author of a sound plugin
    why it fails, and what to do.
    """

    def test(problem: Problem) -> None:
        before, after = unchanged(problem), changed(problem)
        assert is_the_same(before, after) or (may_fall and after < before), (
            f"{change} moves the optimum from {before:,.4f} to {after:,.4f}. {expected_if}".strip()
        )

    subject.for_all(subject.cases(), test, share=0.6)


def solutions_pass(subject: Subject) -> None:
    """Solves end verified, and their tables can be made."""
    statuses = set()

    def test(problem: Problem) -> None:
        result = solve(problem, gap=0, workers=1, time_limit=60)
        statuses.add(result.status)
        assert result.objective is None or result.tables

    subject.for_all(subject.cases(), test)
    assert "optimal" in statuses, (
        "no case had a schedule. A row is reversed, or `settings` too harsh."
    )


def rows_and_check_agree(subject: Subject, step_minutes: int) -> None:
    """With steps of this length, `build` and `check` allow the same decisions at the same cost."""
    subject.for_all(
        subject.cases(step_minutes),
        lambda problem: require_agreement(problem, subject.component.name),
        share=0.6,
    )


def rows_can_bind(subject: Subject) -> None:
    """Without this, the other checks would pass a rule that its settings switch off."""
    family = subject.component
    assert isinstance(family, Family)
    sizes: list[int] = []

    def test(problem: Problem) -> None:
        if not any(sizes):
            program = assemble(problem)
            blocks = (*program.row_blocks, *program.column_blocks)
            blocks += tuple(supplier.watched for supplier in program.suppliers)
            sizes.extend(len(block.entries) for block in blocks if block.family == family.name)

    subject.for_all(subject.cases(), test, share=2)
    # A cap of plain data ends up in the bounds of the family that reads it.
    limits_a_cap = any(isinstance(total, Cap) for total in family.contributes)
    has_only_empty_blocks = bool(sizes) and not any(sizes)
    assert limits_a_cap or not has_only_empty_blocks, (
        "its rows could bind in no case, so nothing was tested. Pass `settings` that make them."
    )


def splitting_a_scenario(subject: Subject) -> None:
    """Two copies of a scenario that share its probability change nothing.

    A chance constraint may excuse one copy alone, so there they need only cost no more.
    """

    def changed(problem: Problem) -> float:
        return optimum_of(with_first_scenario_split(problem))

    expected_if = (
        "A fall is expected of a chance constraint, which can excuse one part alone: declare "
        f'traits = ("{CHANCE_CONSTRAINT}",). Otherwise, weight scenarios by their probability.'
    )
    change = "splitting the first scenario in two"
    may_fall = has_trait(subject.component, CHANCE_CONSTRAINT)
    _keeps_optimum(subject, change, changed, expected_if, may_fall=may_fall)


def renaming_and_reordering(subject: Subject) -> None:
    """The names and the order of units, fleets and scenarios change nothing."""

    def on_one_stream(case: Case) -> Problem:
        """Streams go by name, so new names would give other samples."""
        return subject.prepare(case.updated({"scenarios.by_stream": False}))

    def unchanged(problem: Problem) -> float:
        return optimum_of(on_one_stream(prepared(problem).document.case))

    def changed(problem: Problem) -> float:
        case = prepared(problem).document.case
        rows = [*problem.raw_rows("thermal.unit"), *problem.raw_rows("fleet")]
        data = _renamed(case.data, {str(row.values["name"]) for row in rows})
        if not has_trait(subject.component, DRAWS_BY_ROW):
            for table in (data["thermal"].get("unit", []), data.get("fleet", [])):
                table.reverse()
        other = on_one_stream(Case(data, folder=case.folder))
        backwards = np.arange(len(other.scenarios))[::-1]
        return optimum_of(other.with_scenarios(other.scenarios.take(backwards)))

    expected_if = (
        "That is expected if the family draws a number for each unit or fleet: declare "
        f'traits = ("{DRAWS_BY_ROW}",). It is also expected of a rule that picks a unit by its '
        'name or position: pass skip=["renaming_and_reordering"].'
    )
    change = "renaming and reversing units, fleets and scenarios"
    _keeps_optimum(subject, change, changed, expected_if, unchanged=unchanged)


def _renamed(value: Any, names: set[str]) -> Any:
    """A case's data, with these names made awkward: like a formula, not ASCII, and like HTML."""
    if isinstance(value, dict):
        return {_renamed(key, names): _renamed(entry, names) for key, entry in value.items()}
    if isinstance(value, list):
        return [_renamed(entry, names) for entry in value]
    return f"=新 <{value}>" if isinstance(value, str) and value in names else value


def methods_agree(subject: Subject) -> None:
    """The extensive form has the same optimum."""
    _keeps_optimum(subject, "solving by the extensive form", lambda p: optimum_of(p, "extensive"))


def method_finds_the_optimum(subject: Subject) -> None:
    """The method finds the optimum that `auto` does."""
    name = subject.component.name
    _keeps_optimum(subject, f"solving by {name}", lambda problem: optimum_of(problem, name))


def search_finds_the_optimum(subject: Subject) -> None:
    """With this heuristic, separator or relaxation, a search finds the optimum that SciPy does."""
    name, turns = subject.component.name, set[str]()

    def searched(problem: Problem) -> float:
        result = solve(problem, gap=0, workers=1, time_limit=60)
        turns.update(one["name"] for one in result.run.get("search", ()))
        assert result.status != "feasible", f"a tiny case ended early. {result.warnings}"
        return math.inf if result.objective is None else result.objective

    def by_scipy(problem: Problem) -> float:
        return least_cost(extensive_form(assemble(problem.written_out())))

    _keeps_optimum(subject, f"searching with {name}", searched, unchanged=by_scipy)
    assert name in turns, "it never had a turn. Give settings under which it applies to tiny cases."


def registration_order(subject: Subject) -> None:
    """The order in which unrelated families are built changes nothing."""

    def changed(problem: Problem) -> float:
        backwards = attrs.evolve(subject, add=subject.add[::-1])
        other = backwards.prepare(prepared(problem).document.case)
        families = in_order(other.families, is_read_in_build, ties_reversed=True)
        prepared(other).selection = attrs.evolve(prepared(other).selection, families=families)
        return optimum_of(other)

    _keeps_optimum(subject, "building unrelated families in the opposite order", changed)


def a_day_solves_in_every_mode(subject: Subject) -> None:
    """A fleet with nothing but a name and the type can be sampled and charged."""
    name = subject.component.name
    unit = {"name": "A", "min_mw": 0, "max_mw": 1e5, "cost_quadratic": 1e-4, "initial_h": 1}
    case = Case(
        {
            "load": {"mw": [100, 30_000] * 12},
            "thermal": {"unit": [unit]},
            "scenarios": {"samples": 20, "keep": 3},
            "fleet": [{"name": "fleet", "type": name}],
        }
    )
    costs = []
    for mode in ("uncontrolled", "coordinated", "v2g"):
        result = solve(case, mode=mode, add=subject.add, gap=0, workers=1)
        assert result.objective is not None and result.fields["charged_mwh"] > 0, (
            f"in the mode {mode} its fleet charges nothing. Check its vehicles, distance and stays."
        )
        costs.append(result.objective)
    assert (np.diff(costs) <= 1e-6 * costs[0]).all(), f"a freer mode costs more: {costs}."
