"""Which families and vehicle types a run uses, and why."""

import itertools
from collections.abc import Sequence

from ucev.case.document import Document
from ucev.case.keys.schema import home_of, settings
from ucev.contract.components import Mode, VehicleType
from ucev.contract.family import Family
from ucev.contract.mode_mixer import ModeMixer
from ucev.contract.problem import Selection
from ucev.contract.quantities import Fact, Need, is_optional, name_of
from ucev.contract.search.parts import Heuristic, Relaxation, SearchPart, Separator
from ucev.errors import InputError, PluginError, suggest
from ucev.selection.mixed_modes import families_by_mode, refuse_rivals
from ucev.selection.order import in_order, is_read_in_build, offers
from ucev.selection.registry import Registry


@settings("")
class TopLevel:
    """The keys that stand outside any table."""

    format: int = 1
    mode: str = "coordinated"


@settings("plugins")
class PluginSettings:
    """The names of plugins that the case itself adds and removes."""

    add: tuple[str, ...] = ()
    remove: tuple[str, ...] = ()


def select(
    document: Document, registry: Registry, add: Sequence[str], remove: Sequence[str]
) -> Selection:
    """Choose a case's families and vehicle types, and put the families in order.

    Raises:
        InputError: If a name is unknown.
        PluginError: If the families conflict, or one needs what none provides.
    """
    source = document.case.source
    mode = registry.get(Mode, document.table("").read(TopLevel).mode, f"{source}, mode")
    listed = document.table("plugins").read(PluginSettings)
    types = {kind.name: kind for kind in registry.all(VehicleType)}
    of_the_model = {family.name for family in registry.all(Family)} | types.keys()
    parts = [entry.component for entry in registry.entries(SearchPart)]
    known = of_the_model | registry.extensions | {part.name for part in parts}
    _refuse_unknown((*listed.add, *listed.remove), known, f"{source}, [plugins]", registry)
    _refuse_unknown(add, known, "--with", registry)
    _refuse_unknown(remove, known, "--without", registry)
    if both := ({*add} & {*remove}) | ({*listed.add} & {*listed.remove}):
        raise InputError(f"{source}: {min(both)!r} is both added and removed. Choose one.")

    reasons = _by_default(document, registry)
    asked = dict.fromkeys(listed.add, "[plugins] adds it") | dict.fromkeys(add, "asked for")
    for entry in registry.entries(Family):
        if entry.is_added:
            asked.setdefault(entry.component.name, f"added from {entry.origin}")
    left_out = dict.fromkeys({*listed.remove} - {*add}, "[plugins] removes it")
    left_out |= dict.fromkeys(remove, "removed on request")
    for name in sorted(left_out.keys() & (registry.extensions - of_the_model)):
        document.notes.warn(f"{name} only names some keys. To do without them, leave them out.")
    selected = of_the_model - left_out.keys()
    modes = _modes_in_use(document, registry, mode, selected & {*reasons, *asked})
    for one in modes:
        _refuse_unknown(one.families, known, f"mode {one.name!r}", registry)
    of_modes = {
        name: f"part of the mode {one.name}" for one in modes[::-1] for name in one.families
    }
    only_in_modes = of_modes.keys() - reasons.keys()
    reasons = {name: why for name, why in (of_modes | reasons | asked).items() if name in selected}
    for name in reasons.keys() & types.keys():
        registry.get(VehicleType, name, source)  # which raises if two plugins have this name
    families = [registry.get(Family, name, source) for name in sorted(reasons) if name not in types]

    by_mode = families_by_mode(modes, families, only_in_modes, registry.extensions)
    for own in by_mode.values():
        _refuse_conflicts(own)
        _refuse_namesakes(families)
        for old, new in _replacements(own, asked):
            left_out[old.name] = f"replaced by {new.name}"
            document.notes.warn(f"{new.name} replaces {old.name}.")
            own.remove(old)
        _refuse_unmet_needs(own, registry, left_out)
    refuse_rivals(by_mode)
    names = {name: frozenset(family.name for family in own) for name, own in by_mode.items()}
    kept = types.keys() | frozenset().union(*names.values())
    families = [family for family in families if family.name in kept]
    reasons = {name: why for name, why in reasons.items() if name in kept}
    left_out = {name: why for name, why in left_out.items() if name not in reasons}
    return Selection(
        modes=names,
        families=in_order(families, is_read_in_build),
        prepare_order=in_order(families, lambda need: isinstance(need, Fact)),
        vehicle_types={name: kind for name, kind in types.items() if name not in left_out},
        search_parts=_search_parts(registry, left_out.keys() - of_the_model, source),
        reasons=reasons,
        left_out=left_out,
        set_aside=registry.set_aside,
    )


def _search_parts(registry: Registry, removed: set[str], place: str) -> list[SearchPart]:
    kinds: list[type[SearchPart]] = [Heuristic, Separator, Relaxation]
    names = [(kind, part.name) for kind in kinds for part in registry.all(kind)]
    parts = [registry.get(kind, name, place) for kind, name in names if name not in removed]
    return sorted(parts, key=lambda part: part.position)


def _refuse_unknown(names: Sequence[str], known: set[str], place: str, registry: Registry) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"{place}: unknown plugin {name!r}. {suggest(name, known)}{registry.hint}"
            )


def _modes_in_use(document: Document, registry: Registry, own: Mode, names: set[str]) -> list[Mode]:
    """The case's own, and those that a mixer among the named families asks for."""
    mixers = [one for one in registry.all(Family) if isinstance(one, ModeMixer)]
    mixers = [one for one in mixers if one.name in names]
    if len(mixers) > 1:
        raise PluginError(f"{mixers[0].name} and {mixers[1].name} both mix modes. Drop one.")
    places = mixers[0].further_modes(document.rows) if mixers else {}
    further = [registry.get(Mode, name, place) for name, place in sorted(places.items())]
    return [own, *(mode for mode in further if mode.name != own.name)]


def _by_default(document: Document, registry: Registry) -> dict[str, str]:
    reasons = {}
    for family in registry.all(Family):
        own = family.selected_by or family.settings
        used = [cls for cls in own if cls not in registry.set_aside and document.uses(cls)]
        if family.selected == "always":
            reasons[family.name] = "selected by default"
        elif family.selected == "when-used" and used:
            reasons[family.name] = f"the case has its keys in [{home_of(used[0]).path}]"
    named = {str(row.values.get("type")) for row in document.rows("fleet")}
    for kind in registry.all(VehicleType):
        if kind.name in named:
            reasons[kind.name] = "a fleet has this type"
    return reasons


def _refuse_conflicts(families: list[Family]) -> None:
    for family in families:
        for other in families:
            if other is not family and offers(other) & {*family.conflicts}:
                raise PluginError(
                    f"{family.name} conflicts with {other.name}. "
                    f"Choose another --mode, or drop one, as in --without {other.name}."
                )


def _replacements(families: list[Family], asked: dict[str, str]) -> list[tuple[Family, Family]]:
    """Pairs (old, new) that provide the same thing. The more deliberate choice is the new one."""

    def rank(family: Family) -> int:
        if family.name in asked:
            return 2
        return 1 if family.selected == "when-used" else 0

    pairs = {}
    for one, other in itertools.combinations(families, 2):
        if shared := offers(one) & offers(other):
            if rank(one) == rank(other):
                raise PluginError(
                    f"{one.name} and {other.name} both provide {min(shared)}. "
                    f"Drop one, as in --without {one.name}."
                )
            old, new = sorted((one, other), key=rank)
            pairs[old.name] = (old, new)
    return list(pairs.values())


def _refuse_namesakes(families: list[Family]) -> None:
    seen: dict[str, tuple[Need, Family]] = {}
    for family in families:
        for need in (*family.provides, *family.contributes, *family.requires):
            if not isinstance(need, str):
                first, owner = seen.setdefault(need.name, (need, family))
                if first is not need:
                    raise PluginError(
                        f"{owner.name} and {family.name} use two different quantities named "
                        f"{need.name!r}. Import the one that exists, or rename the new one."
                    )


def _refuse_unmet_needs(
    families: list[Family], registry: Registry, left_out: dict[str, str]
) -> None:
    provided = registry.extensions.union(*map(offers, families))
    # What was chosen is the likelier mistake, so it is named before what is always there.
    for family in sorted(families, key=lambda family: family.selected == "always"):
        for need in family.requires:
            name = name_of(need)
            if name in provided or is_optional(need):
                continue
            able = [other.name for other in registry.all(Family) if name in offers(other)]
            source = f", which {' or '.join(able)} provides" if able and able != [name] else ""
            remedy = _remedy_for_a_need(able, left_out)
            raise PluginError(
                f"{family.name} needs {name}{source}. {remedy}, or run --without {family.name}."
                f"{registry.hint}"
            )


def _remedy_for_a_need(able: list[str], left_out: dict[str, str]) -> str:
    """`able` names the installed families that would provide it."""
    for name in able:
        if left_out.get(name, "").startswith("replaced"):
            return f"That is {left_out[name]}, which must then provide it"
    return f"Select it (--with {able[0]})" if able else "Install a plugin that provides it"
