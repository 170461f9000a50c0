"""`ucev plugins`."""

import inspect
from collections import Counter
from collections.abc import Iterable
from typing import Any

import attrs

from ucev.case.keys.schema import home_of, keys_of
from ucev.commands.prepare import prepare
from ucev.contract.components import Component, Mode, VehicleType
from ucev.contract.family import Family
from ucev.contract.quantities import name_of
from ucev.contract.search.parts import SearchPart
from ucev.preparation.assembly import assemble
from ucev.preparation.loading import CaseLike
from ucev.preparation.prepared import prepared
from ucev.preparation.request import Additions
from ucev.selection.registry import Entry, Registry, settings_of
from ucev.solver.calling.interface import Solver


def plugins(
    case: CaseLike | None = None,
    *,
    mode: str | None = None,
    add: Iterable[object] = (),
    remove: Iterable[str] = (),
) -> dict[str, Any]:
    """List what is installed. The arguments are those of `prepare`.

    Returns:
        `plugins`, with each one's kind, origin, needs and settings; and why any `broken` one is set
        aside. Given a case, also whether each is selected, why, and its variables and rows in one
        scenario.
    """
    if case is None:
        registry = Registry(Additions.of(add).objects)
        return {"plugins": [*map(_described, registry.entries())], "broken": registry.broken}
    problem = prepare(case, mode=mode, add=add, remove=remove)
    sizes: Counter[tuple[str, str]] = Counter()
    for family, kind, count in assemble(problem).sizes():
        sizes[family, kind] += count
    registry, selection = prepared(problem).registry, prepared(problem).selection
    described = []
    for entry in registry.entries():
        found, name = _described(entry), entry.component.name
        if isinstance(entry.component, Family | VehicleType):
            found["selected"] = name in selection.reasons
            found["why"] = selection.reasons.get(name) or selection.left_out.get(name)
        if isinstance(entry.component, SearchPart):
            found["selected"] = any(entry.component is part for part in selection.search_parts)
            found["why"] = "selected by default" if found["selected"] else selection.left_out[name]
        if isinstance(entry.component, Family) and found["selected"]:
            found |= {kind: sizes[name, kind] for kind in ("variables", "rows")}
        described.append(found)
    return {"plugins": described, "broken": registry.broken}


def _described(entry: Entry) -> dict[str, Any]:
    component = entry.component
    found: dict[str, Any] = {"name": component.name, "kind": entry.kind, "origin": entry.origin}
    found["description"] = _summary(component)
    if isinstance(component, Family):
        for relation in ("provides", "contributes", "requires", "conflicts"):
            found[relation] = [name_of(need) for need in getattr(component, relation)]
    else:
        found["requires"] = list(component.families) if isinstance(component, Mode) else []
    found["settings"] = {
        f"{home_of(cls).path}.{key}": None if field.default is attrs.NOTHING else str(field.default)
        for cls in settings_of(component)
        for key, field in keys_of(cls).items()
    }
    return found


def _summary(component: Component) -> str:
    """Its description. For a class that a plugin writes, the first line of its docstring."""
    if isinstance(component, Family | Solver | SearchPart):
        return inspect.cleandoc(component.__doc__ or "").partition("\n")[0]
    return component.description
