"""What is installed: one plugin manager for each run, and the components its hooks return.

The registry also decides whose name or key wins, where two plugins have the same.
"""

import functools
import inspect
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import attrs
import pluggy

from ucev.case.keys.schema import home_of, is_declared
from ucev.case.known_keys import could_be_mistaken
from ucev.contract import hooks
from ucev.contract.components import (
    Component,
    Figure,
    FileFormat,
    Method,
    Mode,
    Policy,
    Reducer,
    Sampler,
    ShippedCase,
    Study,
    VehicleType,
)
from ucev.contract.family import Family
from ucev.contract.rule import Rule
from ucev.contract.search.parts import Heuristic, Relaxation, SearchPart, SearchSettings, Separator
from ucev.errors import InputError, PluginError, blaming, suggest
from ucev.selection.discovery import entry_points, import_file
from ucev.selection.validation import validate
from ucev.solver.calling.interface import Solver

C = TypeVar("C", bound=Component)

# For each kind of component: its word in messages, and its hook.
# Vehicle types come first: the families hook is handed them.
KINDS: dict[type, tuple[str, str]] = {
    VehicleType: ("vehicle type", "ucev_vehicle_types"),
    Family: ("family", "ucev_families"),
    Mode: ("mode", "ucev_modes"),
    Sampler: ("sampler", "ucev_samplers"),
    Reducer: ("reducer", "ucev_reducers"),
    Method: ("method", "ucev_methods"),
    Heuristic: ("heuristic", "ucev_heuristics"),
    Separator: ("separator", "ucev_separators"),
    Relaxation: ("relaxation", "ucev_relaxations"),
    Policy: ("policy", "ucev_policies"),
    Solver: ("solver", "ucev_solvers"),
    FileFormat: ("file format", "ucev_file_formats"),
    Figure: ("figure", "ucev_figures"),
    Study: ("study", "ucev_studies"),
    ShippedCase: ("case", "ucev_cases"),
}
_HOOKS = [hook for _, hook in KINDS.values()]


@attrs.frozen
class Entry:
    """A component, and the package or file that it comes from."""

    component: Component
    origin: str
    is_added: bool
    """Passed to this run as an object or a path, rather than installed."""

    @property
    def kind(self) -> str:
        """Such as `family` or `sampler`."""
        return next(word for cls, (word, _) in KINDS.items() if isinstance(self.component, cls))

    @property
    def gives_way(self) -> bool:
        """Whether another's wins over its name, or over that of its fields and tables."""
        return self.origin.startswith("ucev:") or _says_it_gives_way(self.component)

    @property
    def yields_its_name(self) -> bool:
        """A rule that happens to be called `reserve` must not silently remove the reserve."""
        is_family = isinstance(self.component, Family)
        return _says_it_gives_way(self.component) if is_family else self.gives_way


@attrs.frozen
class Available:
    """Wraps an added plugin so that it counts as installed: adding it selects nothing."""

    plugin: object


class _Manager(pluggy.PluginManager):
    def parse_hookimpl_opts(self, plugin: object, name: str) -> pluggy.HookimplOpts | None:
        # pluggy's careful look at every name of every module would take longer than a small solve.
        if isinstance(plugin, ModuleType) and not _may_be_marked(vars(plugin).get(name)):
            return None
        return super().parse_hookimpl_opts(plugin, name)


def _may_be_marked(value: object) -> bool:
    """`hookimpl` marks a function by giving it an attribute."""
    if type(value) is FunctionType:
        return bool(vars(value))
    return callable(value) and not isinstance(value, type)


class Registry:
    """Installed plugins and the `added` ones. A broken installed plugin is set aside."""

    def __init__(self, added: Iterable[object] = ()) -> None:
        self.broken: dict[str, str] = {}
        """Why each plugin that is set aside failed, by its origin."""
        self._entries: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        self._manager = _Manager("ucev")
        self._manager.add_hookspecs(hooks)
        self._added_origins: set[str] = set()
        for origin, entry_point in entry_points():
            try:
                with blaming(f"importing the plugin {origin}"):
                    plugin = entry_point.load()
                self._register(plugin, origin)
            except PluginError as error:
                self.broken[origin] = str(error)
        for plugin in added:
            self._add(plugin)
        for cls, (_, hook) in KINDS.items():
            self._collect(cls, hook)

    def entries(self, cls: type | None = None) -> list[Entry]:
        """Every entry, or those of one kind, sorted by kind and name."""
        found = [entry for _, entries in sorted(self._entries.items()) for entry in entries]
        return [entry for entry in found if cls is None or isinstance(entry.component, cls)]

    def all(self, cls: type[C]) -> list[C]:
        """Every component of a kind, sorted by name."""
        return [e.component for e in self.entries(cls) if isinstance(e.component, cls)]

    def get(self, cls: type[C], name: str, place: str) -> C:
        """The component of that name, which `place` asked for."""
        kind = KINDS[cls][0]
        entries = self._entries.get((kind, name))
        if not entries:
            remedy = suggest(name, (component.name for component in self.all(cls)))
            raise InputError(
                f"{place}: unknown {kind} {name!r}. {remedy} If it is a plugin's, install that, "
                f"or pass it with --with or add=.{self.hint}"
            )
        if len(entries) > 1:
            raise _clash(entries)
        assert isinstance(entries[0].component, cls)
        return entries[0].component

    def gives_way(self, component: Component) -> bool:
        """Whether a component is built in, or says that it is newer than others' plugins."""
        entries = (entry for entries in self._entries.values() for entry in entries)
        return any(entry.component is component and entry.gives_way for entry in entries)

    @functools.cached_property
    def settings(self) -> list[type]:
        """The classes of keys that a case may use."""
        return [cls for _, cls in self._owned_settings if cls not in self.set_aside]

    @functools.cached_property
    def extensions(self) -> set[str]:
        """The names of the extensions of tables. A case may list them as it lists families."""
        return {name for _, cls in self._owned_settings if (name := home_of(cls).extension)}

    @functools.cached_property
    def set_aside(self) -> frozenset[type]:
        """The classes of newer keys, one of which an older plugin has too.

        A family that requires newer keys by name builds on them, and takes nothing from them.
        """
        named = [(owner, cls, _name_if_newer(owner, cls)) for owner, cls in self._owned_settings]
        older = [(owner, cls) for owner, cls, name in named if name is None]
        return frozenset(
            cls
            for owner, cls, name in named
            if name is not None
            for other, theirs in older
            if other is not owner and name not in getattr(other, "requires", ())
            if could_be_mistaken(cls, theirs)
        )

    @functools.cached_property
    def _owned_settings(self) -> list[tuple[Component | None, type]]:
        components = [entry.component for entry in self.entries()]
        owned = [(owner, cls) for owner in components for cls in settings_of(owner)]
        return [(None, SearchSettings), *owned]

    @property
    def hint(self) -> str:
        """Follows a message about an unknown name, which a broken plugin may have had."""
        return "".join(f"\nIt may belong to a broken plugin: {why}" for why in self.broken.values())

    def _add(self, plugin: object) -> None:
        is_added = not isinstance(plugin, Available)
        plugin = plugin.plugin if isinstance(plugin, Available) else plugin
        if isinstance(plugin, str | Path):
            origin, plugin = str(plugin), import_file(Path(plugin))
        elif isinstance(plugin, type):
            raise PluginError(
                f"{plugin.__name__} is a class. Pass an instance: {plugin.__name__}()."
            )
        elif inspect.isfunction(plugin):
            raise PluginError(
                f"{plugin.__name__} is a function. Put @ucev.rule(requires=[...]) above it."
            )
        else:
            origin = plugin.__name__ if isinstance(plugin, ModuleType) else type(plugin).__name__
        if isinstance(plugin, tuple(KINDS)):
            self._enter(plugin, origin, is_added=is_added)
            return
        if isinstance(plugin, ModuleType) and self._enter_rules(plugin, origin, is_added):
            return
        if not self._manager.is_registered(plugin):
            while self._manager.has_plugin(origin):
                origin += "'"
            self._register(plugin, origin)
        if is_added:
            self._added_origins.add(self._manager.get_name(plugin) or origin)

    def _enter_rules(self, module: ModuleType, origin: str, is_added: bool) -> bool:
        """A file of nothing but `@ucev.rule` functions needs no hook. Returns whether it is one."""
        rules = [value for value in vars(module).values() if isinstance(value, Rule)]
        if not rules or any(name in _HOOKS for name in vars(module)):
            return False
        for rule in rules:
            self._enter(rule, origin, is_added=is_added)
        return True

    def _register(self, plugin: object, origin: str) -> None:
        marked = [
            n for n in dir(plugin) if self._manager.parse_hookimpl_opts(plugin, n) is not None
        ]
        for name in dir(plugin):
            looks_like_hook = name.startswith("ucev_") and callable(getattr(plugin, name))
            if (name in marked or looks_like_hook) and name not in _HOOKS:
                raise PluginError(f"plugin {origin}: {name} is no hook. {suggest(name, _HOOKS)}")
            if looks_like_hook and name not in marked:
                raise PluginError(f"plugin {origin}: put @ucev.hookimpl above {name}.")
        if not marked:
            raise PluginError(
                f"plugin {origin} implements no hook. Give it a function such as ucev_families "
                "or ucev_heuristics, marked @ucev.hookimpl, that returns what it offers."
            )
        try:
            self._manager.register(plugin, origin)
        except (pluggy.PluginValidationError, ValueError) as error:
            if self._manager.get_name(plugin) == origin:
                self._manager.unregister(plugin)
            raise PluginError(f"plugin {origin}: {error}. Follow the hook reference.") from None

    def _collect(self, cls: type, hook: str) -> None:
        arguments = {"vehicle_types": list({t.name: t for t in self.all(VehicleType)}.values())}
        # Each implementation is called alone, so that one that fails is named and set aside.
        for implementation in getattr(self._manager.hook, hook).get_hookimpls():
            origin = implementation.plugin_name
            try:
                with blaming(f"plugin {origin}, in {hook}"):
                    found = implementation.function(*map(arguments.get, implementation.argnames))
                    found = [found] if isinstance(found, cls) else list(found or ())
                    for component in found:
                        if not isinstance(component, cls):
                            raise PluginError(
                                f"it returned {component!r}. Return ucev.{cls.__name__} objects, "
                                "not classes."
                            )
                for component in found:
                    self._enter(component, origin, is_added=origin in self._added_origins)
            except PluginError as error:
                if origin in self._added_origins:
                    raise
                self.broken[origin] = str(error)

    def _enter(self, component: Any, origin: str, *, is_added: bool) -> None:
        with blaming(f"plugin {origin}"):
            validate(component)
        entry = Entry(component, origin, is_added)
        entries = self._entries[entry.kind, component.name]
        for index, other in enumerate(entries):
            if _is_same(other.component, component):
                entries[index] = Entry(component, other.origin, is_added or other.is_added)
                return
        entries.append(entry)
        standing = [other for other in entries if not other.yields_its_name]
        entries[:] = standing or entries
        if len(entries) > 1 and any(other.is_added for other in entries):
            raise _clash(entries)


def settings_of(component: Component) -> tuple[type, ...]:
    """The classes whose keys a component owns."""
    if isinstance(component, SearchPart):
        return (type(component),) if is_declared(type(component)) else ()
    return tuple(component.settings) if isinstance(component, Family | Study) else ()


def _says_it_gives_way(component: Component) -> bool:
    return isinstance(component, Family | Study | FileFormat | Figure) and component.gives_way


def _name_if_newer(owner: Component | None, cls: type) -> str | None:
    """The name by which a plugin asks for these keys, if they give way to older ones."""
    is_newer = not isinstance(owner, Family) or owner.gives_way
    return home_of(cls).extension or (owner.name if owner and is_newer else None)


def _is_same(one: Component, other: Component) -> bool:
    """An installed plugin may also be passed as an object, as its own tests do."""
    if isinstance(one, Rule):  # all rules are of one class
        return one is other
    is_plain = isinstance(one, Family | Solver | SearchPart) and not is_declared(type(one))
    return type(one) is type(other) and (is_plain or one == other)


def _clash(entries: list[Entry]) -> PluginError:
    name = entries[0].component.name
    return PluginError(
        f"{' and '.join(entry.origin for entry in entries)} both offer a {entries[0].kind} named "
        f"{name!r}. Rename or uninstall one, or if they are the same, name it and not its "
        f"file. To replace a family, give yours another name and "
        f"provides = ({name!r},)."
    )
