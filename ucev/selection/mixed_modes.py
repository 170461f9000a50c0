"""Which of the selected families apply in which mode, where a case uses several."""

import itertools
from collections.abc import Collection

from ucev.contract.components import Mode
from ucev.contract.family import Family
from ucev.contract.quantities import Quantity, is_optional, name_of
from ucev.errors import PluginError
from ucev.selection.order import offers


def families_by_mode(
    modes: list[Mode], families: list[Family], only_in_modes: Collection[str], extensions: set[str]
) -> dict[str, list[Family]]:
    """Each mode has its own families, and those of the others that fit in with them.

    The first mode is the case's. It also gets what fits nowhere, so that the usual error follows.
    """
    general = [family for family in families if family.name not in only_in_modes]
    by_mode = {}
    for mode in modes:
        own = [one for one in families if one.name in mode.families and one not in general]
        not_to_replace = [one for one in own if one.name not in modes[0].families]
        fitting = [
            family
            for family in general
            if not any(_conflict(family, other) for other in own)
            and not any(offers(family) & offers(other) for other in not_to_replace)
        ]
        by_mode[mode.name] = own + _with_their_needs_met(fitting, own, extensions)
    somewhere = [family for own in by_mode.values() for family in own]
    by_mode[modes[0].name] += [family for family in general if family not in somewhere]
    return {name: sorted(own, key=lambda one: one.name) for name, own in by_mode.items()}


def refuse_rivals(by_mode: dict[str, list[Family]]) -> None:
    """A quantity has one value, whichever mode its family is in."""
    for (mode, own), (other_mode, others) in itertools.combinations(by_mode.items(), 2):
        for one, other in itertools.product(own, others):
            shared = [need for need in one.provides if need in other.provides]
            shared = [need for need in shared if isinstance(need, Quantity)]
            if one is not other and shared:
                raise PluginError(
                    f"the modes {mode} and {other_mode} cannot be mixed, as {one.name} and "
                    f"{other.name} both provide {name_of(shared[0])}. Use only one of them."
                )


def _conflict(one: Family, other: Family) -> bool:
    return bool(offers(one) & {*other.conflicts} or offers(other) & {*one.conflicts})


def _with_their_needs_met(
    families: list[Family], beside: list[Family], extensions: set[str]
) -> list[Family]:
    """A family that is always selected stays in any case."""
    provided = extensions.union(*map(offers, [*families, *beside]))
    met = [
        family
        for family in families
        if family.selected == "always"
        or all(name_of(need) in provided or is_optional(need) for need in family.requires)
    ]
    return met if len(met) == len(families) else _with_their_needs_met(met, beside, extensions)
