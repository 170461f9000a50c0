"""Keys that give way: those of a newer family, where another plugin had them first."""

import functools
from collections.abc import Sequence

from ucev.case.keys.schema import has_required_keys, home_of, keys_of
from ucev.contract.family import Family
from ucev.tables.headers import words_of


def settings_that_give_way(families: Sequence[Family]) -> frozenset[type]:
    """The settings classes of families with `gives_way` whose keys another family has too.

    A family that requires such a family by name extends it, and takes nothing from it.
    """
    return frozenset(
        cls
        for family in families
        if family.gives_way
        for cls in family.settings
        for other in families
        if not other.gives_way and family.name not in other.requires
        if any(_meet(cls, theirs) for theirs in other.settings)
    )


@functools.cache
def _meet(ours: type, theirs: type) -> bool:
    """Whether a case that is written for `theirs` could be taken for one of `ours`."""
    home, their_home = home_of(ours), home_of(theirs)
    if home.path != their_home.path:
        their_names = {f"{their_home.path}.{key}".lstrip(".") for key in keys_of(theirs)}
        return home.path in their_names
    if has_required_keys(ours) or home.is_rows != their_home.is_rows:
        return True
    return not _headers(ours).isdisjoint(_headers(theirs))


def _headers(cls: type) -> set[str]:
    """Its keys and their synonyms, as they are compared with a file's headers."""
    names = []
    for key, field in keys_of(cls).items():
        names += [key, *field.metadata.get("synonyms", ())]
    return {"".join(words_of(name)) for name in names}
