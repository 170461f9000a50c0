"""`ucev check`."""

from collections.abc import Iterable
from typing import Any

from ucev.commands.prepare import prepare
from ucev.common.nested_data import plain
from ucev.errors import PluginError, blaming
from ucev.preparation.loading import CaseLike
from ucev.preparation.prepared import prepared


def check(
    case: CaseLike,
    *,
    mode: str | None = None,
    add: Iterable[object] = (),
    remove: Iterable[str] = (),
) -> dict[str, Any]:
    """Validate a case without solving it. The arguments are those of `prepare`.

    Returns:
        How it was understood, as plain data. That has its `steps`, `load_mw`, `plugins`,
        `scenarios`, `units`, `fleets`, remarks on each of its `files`, and `warnings`.

    Raises:
        InputError: If the case is wrong.
    """
    problem = prepare(case, mode=mode, add=add, remove=remove)
    state = prepared(problem)
    found = {
        "case": state.document.case.source,
        "mode": problem.mode,
        "plugins": state.plugin_names,
        "steps": len(problem.steps),
        "step_minutes": problem.step_h * 60,
        "load_mw": problem.load_mw,
        "scenarios": {"samples": state.scenario_maker.count, "kept": state.scenario_count},
    }
    for family in problem.families:
        with blaming(f"family {family.name!r}, in describe"):
            described = family.describe(problem)
            if taken := described.keys() & {*found, "files", "warnings"}:
                raise PluginError(f"the field {min(taken)!r} is taken. Rename it.")
            found |= described
    return dict(plain(found | {"files": state.notes.files, "warnings": state.notes.warnings}))
