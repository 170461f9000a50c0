"""Comparing what a result claims with what its schedule gives."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ucev.common.arrays import Array
from ucev.common.nested_data import plain
from ucev.contract.solution import Solution, Violation, checked
from ucev.errors import PluginError
from ucev.result.gathering import costs_of, fields_of, made, offered_tables
from ucev.result.record import ResultRecord, source_of
from ucev.result.reopening import misfit, problem_of
from ucev.result.stored import MANIFEST, Stored
from ucev.solver.search.progress import relative_gap

if TYPE_CHECKING:
    import pandas as pd

_LISTED = 5  # differences in one field or column


def violations_of(result: ResultRecord, add: Iterable[object]) -> list[Violation]:
    """What `ucev.verify` returns."""
    problem, source = problem_of(result, add), source_of(result)
    assert source is not None
    if isinstance(source, Solution):
        solution = Solution(problem, checked(source).values, checked(source).prices)
        return [*checked(solution).violations, *_wrong_fields(result, solution)]
    try:
        solution = Solution(problem, source.values, source.prices)
        figures = [*_wrong_fields(result, solution), *wrong_cells(source, offered_tables(solution))]
    except (PluginError, ValueError) as error:  # arrays of the wrong shape fail in plugins' code
        raise misfit(source.folder, error) from error
    return checked(solution).violations + figures


def _wrong_fields(result: ResultRecord, solution: Solution) -> Iterator[Violation]:
    """The figures of result.json that the solution contradicts."""
    objective = solution.objective
    actual = {"objective": objective, "cost": costs_of(solution), **fields_of(solution)}
    if result.bound is not None:
        actual["bound"] = min(result.bound, objective)
        actual["gap"] = relative_gap(objective, result.bound)
    unproven = actual.get("gap", np.inf) - result.run["gap"]
    if result.status == "optimal" and unproven > 1e-6:
        yield Violation(MANIFEST, "the gap that optimal claims", {}, unproven)
    claimed = result.to_dict()
    for name in sorted((actual.keys() & claimed.keys()) - _redefined_fields(result)):
        yield from field_differences(name, {}, claimed[name], plain(actual[name]))


def wrong_cells(stored: Stored, actual_tables: Mapping[str, Any]) -> Iterator[Violation]:
    """The cells of the stored tables that differ from the actual ones."""
    for name in stored.columns:
        claimed = stored.table(name)
        if name not in actual_tables:
            continue
        file, actual = f"{name}.csv", made(actual_tables[name])
        if len(claimed) != len(actual):
            yield Violation(file, "the number of rows", {}, abs(len(claimed) - len(actual)))
            continue
        # A later version may add tables and columns, so only the stored ones are compared.
        for column in claimed.columns.intersection(actual.columns):
            is_text = stored.columns[name][column] == "text"
            off_by = _column_differences(claimed[column], actual[column], is_text)
            for row in np.flatnonzero(off_by)[:_LISTED]:
                rule = column if np.isfinite(off_by[row]) else f"{column}, which is no number,"
                yield Violation(file, rule, {"line": str(row + 2)}, float(off_by[row]))


def _redefined_fields(result: ResultRecord) -> set[str]:
    """Fields whose stored value followed another definition than today's."""
    versions = result.run.get("versions")
    is_first_release = isinstance(versions, Mapping) and versions.get("ucev") == "0.1.0"
    # That release took the upper quantile where a scenario ends exactly at alpha.
    return {"value_at_risk"} if is_first_release and "cvar" in result.plugins else set()


def field_differences(
    field: str, where: dict[str, str], claimed: Any, actual: Any
) -> Iterator[Violation]:
    """Where a stored field differs from its actual value."""
    if isinstance(actual, Mapping) and isinstance(claimed, Mapping):
        for name in {**actual, **claimed}:
            inner = where | {"name": name}
            yield from field_differences(field, inner, claimed.get(name), actual.get(name))
        return
    try:
        one, other = np.array(claimed, dtype=float, ndmin=1), np.array(actual, dtype=float, ndmin=1)
    except (TypeError, ValueError):  # text, or lists of unequal length
        if claimed != actual:
            yield Violation(MANIFEST, field, where, 1.0)
        return
    if one.shape != other.shape:
        yield Violation(MANIFEST, f"the length of {field}", where, abs(one.size - other.size))
        return
    off_by = _number_differences(one.ravel(), other.ravel())
    for at in np.flatnonzero(off_by)[:_LISTED]:
        place = where | {"entry": str(at)} if len(off_by) > 1 else where
        yield Violation(MANIFEST, field, place, float(off_by[at]))


def _column_differences(claimed: "pd.Series", actual: "pd.Series", is_text: bool) -> Array:
    import pandas as pd

    if is_text:  # in a CSV file, a missing text and an empty one are the same
        one, other = (np.where(x.isna(), "", x.to_numpy()).astype(str) for x in (claimed, actual))
        return np.asarray(one != other, dtype=float)
    one, other = (pd.to_numeric(x, errors="coerce").to_numpy(float) for x in (claimed, actual))
    is_a_word = claimed.notna().to_numpy() & np.isnan(one)
    return np.where(is_a_word, np.inf, _number_differences(one, other))


def _number_differences(one: Array, other: Array) -> Array:
    """0 where they agree, and inf where only one is a number."""
    agree = np.isclose(one, other, rtol=1e-7, atol=1e-6, equal_nan=True)
    with np.errstate(invalid="ignore"):
        return np.where(agree, 0, np.nan_to_num(np.abs(one - other), nan=np.inf, posinf=np.inf))
