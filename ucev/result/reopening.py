"""From a result back to the problem that it solves, and to the numbers of its schedule."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from ucev.case.case import Case
from ucev.case.known_keys import KnownKeys
from ucev.case.resolved import RESOLVED
from ucev.common.arrays import Array
from ucev.common.nested_data import from_toml
from ucev.common.notes import Notes
from ucev.common.stored_files import StoredFolder
from ucev.contract.components import VehicleType
from ucev.contract.family import Family
from ucev.contract.problem import Problem
from ucev.contract.solution import Solution, checked
from ucev.errors import InputError, PluginError, blaming, suggest
from ucev.preparation.prepared import problem_for
from ucev.preparation.request import Additions, Request
from ucev.result.gathering import made, offered_tables
from ucev.result.record import ResultRecord, source_of
from ucev.result.stored import Stored, damaged
from ucev.selection.registry import Registry


def problem_of(result: ResultRecord, add: Iterable[object] = ()) -> Problem:
    """The problem that a result solves, on its scenarios and with exactly its plugins.

    `add` takes the plugins that the solve was given as objects or paths.
    """
    source = source_of(result)
    if source is None:
        raise InputError(f"this result is {result.status}, and holds no schedule. Solve again.")
    if isinstance(source, Solution):
        return source.problem
    request = stored_request(source, result.plugins, add)
    problem, scenarios = problem_for(request, Notes(quiet=True)), source.scenarios
    if not result.run.get("allows_subproblems"):  # release 0.1.0 had none
        problem = problem.written_out()
    try:
        return problem.with_scenarios(scenarios)
    except InputError as error:
        raise misfit(source.folder, error) from error


def stored_request(source: Stored, plugins: Iterable[str], add: Iterable[object]) -> Request:
    """The request for a stored case, with exactly these plugins."""
    objects = Additions.of(add).objects
    registry = Registry(objects)
    families = {family.name for family in registry.all(Family)}
    vehicle_types = {kind.name for kind in registry.all(VehicleType)}
    if missing := {*plugins} - families - vehicle_types - registry.extensions:
        raise InputError(
            f"{source.folder}: this was solved with the plugin {min(missing)!r}, which is not "
            f"installed. Install it, or name its file: --with my_rule.py, or add= in Python."
            f"{registry.hint}"
        )
    # What has since been split off a family that is always selected belongs to older results too.
    split_off = {
        one.name for one in registry.all(Family) if one.selected == "always" and one.gives_way
    }
    unused = tuple(sorted(families - {*plugins} - split_off))
    return Request(
        _without_absent_parts(_stored_case(source), registry), Additions(objects=objects), unused
    )


def values_of(result: ResultRecord) -> Mapping[str, Array]:
    """What the families recorded, by name. It is empty if there is no schedule."""
    source = source_of(result)
    if source is None:
        return {}
    return checked(source).values if isinstance(source, Solution) else source.values


def table_from_schedule(
    result: ResultRecord, name: str, add: Iterable[object], **choices: object
) -> Any:
    """Make a table from the schedule's numbers. For a loaded result, this runs its plugins.

    `choices` go to the function that makes the table.
    """
    problem, source = problem_of(result, add), source_of(result)
    assert source is not None
    if isinstance(source, Solution):
        tables = offered_tables(source)
    else:
        try:
            tables = offered_tables(Solution(problem, source.values, source.prices))
        except (PluginError, ValueError) as error:
            raise misfit(source.folder, error) from error
    if name not in tables:
        raise InputError(f"this result has no table {name!r}. {suggest(str(name), tables)}")
    with blaming(f"table {name!r}"):
        return tables[name](**choices) if choices else made(tables[name])


def misfit(folder: Path, error: Exception) -> InputError:
    """The error to raise where a stored result's files do not belong together."""
    return InputError(
        f"{folder}: the stored schedule does not fit the stored case. Restore the folder, or "
        f"solve again. ({error})"
    )


def _without_absent_parts(case: Case, registry: Registry) -> Case:
    """A schedule can be verified without the heuristic that found it, or that was removed."""
    data, known = dict(case.data), KnownKeys(registry.settings)
    if isinstance(search := data.get("search"), dict):
        data["search"] = {
            name: one for name, one in search.items() if known.is_owned("search", name)
        }
    if isinstance(listed := data.get("plugins"), dict) and isinstance(listed.get("remove"), list):
        names = [*registry.extensions, *(entry.component.name for entry in registry.entries())]
        data["plugins"] = listed | {"remove": [name for name in listed["remove"] if name in names]}
    return attrs.evolve(case, data=data)


def _stored_case(stored: Stored) -> Case:
    try:
        data = from_toml(stored.files[RESOLVED].decode("utf-8-sig"))
        if "system" in data:  # its files could name any others
            raise ValueError("it has a [system], which a stored case writes out")
    except (KeyError, ValueError) as error:
        raise damaged(stored.folder / RESOLVED, error) from None
    return Case(data, folder=StoredFolder(stored.folder), source=str(stored.folder / RESOLVED))
