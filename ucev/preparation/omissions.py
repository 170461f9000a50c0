"""Calls that a family seems to have forgotten, as hints for when its build and check disagree."""

from collections.abc import Iterator

from ucev.contract.family import Family
from ucev.contract.quantities import Sum
from ucev.contract.solution import Solution, checked
from ucev.preparation.assembly import calls_in_build


def omissions(solution: Solution) -> list[str]:
    """Sentences that each name a missing call and its cure. It builds the model again."""
    in_build, in_check = calls_in_build(solution.problem), checked(solution).calls
    return [
        f"The family {family.name!r} {omission}"
        for family in solution.problem.families
        for omission in _of_family(family, in_build[family.name], in_check[family.name])
    ]


def _of_family(family: Family, in_build: set[str], in_check: set[str]) -> Iterator[str]:
    for total in family.contributes:
        method = "add" if isinstance(total, Sum) else "limit"
        call = f"{method} {total.name}"
        if call in in_build - in_check:
            yield (
                f"calls model.{method} for {total.name} in build, but not solution.{method} in "
                f"check. Call solution.{method} there with the same values."
            )
        elif call in in_check - in_build and type(family).build is not Family.build:
            yield (
                f"calls solution.{method} for {total.name} in check, but not model.{method} in "
                f"build. Call model.{method} there with the same values."
            )
    # A check may leave out a cost that comes to 0, so families that every run tests are trusted.
    if "cost" in in_build - in_check and family.selected != "always":
        yield "has a cost in build, but none in check. Recompute it with solution.cost."
    if family.uncertainty is not None and in_build and "uncertain" not in in_build:
        yield (
            "has an uncertainty, but its build never calls model.uncertain. If it reads the "
            "scenarios' data, pass them through that, as in model.uncertain(data)."
        )
