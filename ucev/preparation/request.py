"""What the user asks to be run: a case, and the plugins that are added to it or removed."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from ucev.case.case import Case
from ucev.contract.components import Policy
from ucev.preparation.loading import CaseLike, load_case


@attrs.frozen(eq=False)
class Additions:
    """The argument `add`, sorted."""

    names: tuple[str, ...] = ()
    """Of installed plugins."""
    objects: tuple[object, ...] = ()
    """Components, modules or other objects with hooks, and paths of .py files."""

    @classmethod
    def of(cls, add: Iterable[object]) -> "Additions":
        """A single plugin may be given without a list round it."""
        is_single = isinstance(add, str | Path) or not isinstance(add, Iterable)
        names: list[str] = []
        objects: list[object] = []
        for plugin in [add] if is_single else add:
            if isinstance(plugin, str) and not plugin.endswith(".py"):
                names.append(plugin)
            else:
                objects.append(plugin)
        return cls(tuple(names), tuple(objects))


@attrs.frozen(eq=False)
class Request:
    """The arguments `case`, `mode`, `add` and `remove`, which most commands share."""

    case: Case
    added: Additions
    removed: tuple[str, ...]
    is_simulated: bool = False
    policy: Policy | None = None
    """That of a simulation, if it adds to the model."""

    @classmethod
    def of(
        cls,
        case: CaseLike,
        mode: str | None = None,
        add: Iterable[object] = (),
        remove: Iterable[str] = (),
    ) -> "Request":
        """Load the case if it is a path or a name, and set its mode."""
        case = case if isinstance(case, Case) else load_case(case)
        if mode is not None:
            case = case.updated({"mode": mode})
        return cls(case, Additions.of(add), _names(remove))

    def changed(
        self, changes: Mapping[str, Any], add: Iterable[object], remove: Iterable[str]
    ) -> "Request":
        """A variant. What it adds or removes wins over what this request removes or adds."""
        added, removed = Additions.of(add), _names(remove)
        still_added = [name for name in self.added.names if name not in removed]
        still_removed = [name for name in self.removed if name not in added.names]
        return Request(
            self.case.updated(changes),
            Additions((*still_added, *added.names), self.added.objects + added.objects),
            (*still_removed, *removed),
            self.is_simulated,
            self.policy,
        )


def _names(remove: Iterable[str]) -> tuple[str, ...]:
    return (remove,) if isinstance(remove, str) else tuple(remove)
