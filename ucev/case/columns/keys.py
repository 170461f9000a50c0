"""The keys of a table of rows, and how well a column's header names each."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import attrs

from ucev.case.keys.schema import alternatives, home_of, typed_keys
from ucev.errors import nearest
from ucev.tables.headers import Header, Unit, words_of
from ucev.tables.table import Table

_EXACT, _STEM, _SYNONYM = range(3)


@attrs.frozen(order=True)
class Fit:
    """How well a header names a key. The lower is the better."""

    level: int
    """Whether it is the key's very name, its stem, or a synonym."""
    synonym_position: int = 0


@attrs.frozen
class Key:
    """A key of some rows, as a file's column may fill it."""

    name: str
    header: Header
    synonyms: tuple[str, ...]
    is_number: bool
    default: Any
    refuses_misspellings: bool = True
    takes_a_series: bool = False

    @property
    def unit(self) -> Unit | None:
        """The unit in the key's name."""
        return self.header.unit

    @property
    def takes_numbers(self) -> bool:
        """Whether it is a number or a series, and so may have a unit."""
        return self.is_number or self.takes_a_series

    @property
    def is_cost(self) -> bool:
        """Whether the key is an amount of money."""
        return self.unit is None and self.header.has("cost", "price")

    @property
    def is_required(self) -> bool:
        """Whether the key has no default."""
        return self.default is attrs.NOTHING


class Conventions(Protocol):
    """What other programs' tables of these rows look like.

    A class of rows may name one as its `__ucev_conventions__`. It only ever gets the columns that
    no key has taken, so it cannot displace a plugin's key or synonym. It may also have
    `meanings`: for a key, what it is in words, for when the user must fill it in.
    """

    other_names: Mapping[str, tuple[str, ...]]
    """For a key, headers that surely mean it, the best first."""
    vital_keys: tuple[str, ...]
    """If none of these is read, the rows are of little use."""
    without_vital_keys: str
    """What follows from that, for the warning."""

    def guess(self, table: Table, unread: list[int], wanted: set[str]) -> dict[str, dict[str, Any]]:
        """Certain entries of `columns` for the `wanted` keys, with each column as its position.

        What only the user can tell is "...".
        """

    def amend(
        self,
        table: Table,
        read: Mapping[str, int],
        unread: list[int],
        rows: dict[int, dict[str, Any]],
    ) -> list[int]:
        """Change or delete `rows`, and warn of odd values. Returns the unread columns it used."""


def conventions_of(classes: Sequence[type]) -> Conventions | None:
    """The conventions of the first class that has any."""
    found = (getattr(cls, "__ucev_conventions__", None) for cls in classes)
    return next(filter(None, found), None)


def row_keys(classes: Sequence[type]) -> dict[str, Key]:
    """Every key that the classes declare, by name."""
    return {
        name: Key(
            name,
            Header.of(name),
            tuple("".join(words_of(other)) for other in field.metadata.get("synonyms", ())),
            alternatives(hint)[0] in (float, int),
            field.default,
            field.metadata.get("refuses_misspellings", True) and not _is_an_extension(cls),
            tuple[float, ...] in alternatives(hint),
        )
        for cls in classes
        for name, (field, hint, _) in typed_keys(cls).items()
    }


def _is_an_extension(cls: type) -> bool:
    return home_of(cls).extension is not None


def fit(header: Header, key: Key, keys: Mapping[str, Key]) -> Fit | None:
    """How well a header names one of the `keys`. None is not at all."""
    if header.joined == key.header.joined:
        return Fit(_EXACT)
    stem = "".join(header.stem)
    if stem == key.header.joined and header.words[-1] == key.header.words[-1]:
        return Fit(_STEM)  # the key, with the end of its unit repeated
    if header.joined in key.synonyms:
        return Fit(_SYNONYM, key.synonyms.index(header.joined))
    if has_other_unit(header, key):
        return None
    if stem == key.header.joined:
        return Fit(_STEM)
    if stem == "".join(key.header.stem) and not _needs_its_unit(header, key, keys):
        return Fit(_STEM)
    return Fit(_SYNONYM, key.synonyms.index(stem)) if stem in key.synonyms else None


def _needs_its_unit(header: Header, key: Key, keys: Mapping[str, Key]) -> bool:
    """Without a unit, "shutdown" could as well be shutdown_cost as shutdown_mw."""
    if header.unit or not key.unit:
        return False
    others = [other for other in keys.values() if other is not key]
    names = [name for other in others for name in (other.header.joined, *other.synonyms)]
    return any(name.startswith("".join(header.stem)) for name in names)


def best_fits(header: Header, keys: Mapping[str, Key]) -> dict[str, Fit]:
    """The keys that a header names best. "Ramp" names two."""
    fits = {name: found for name, key in keys.items() if (found := fit(header, key, keys))}
    best_level = min((found.level for found in fits.values()), default=None)
    return {name: found for name, found in fits.items() if found.level == best_level}


def has_other_unit(header: Header, key: Key) -> bool:
    """Whether a header's unit measures something else than the key does."""
    measures = key.unit.measures if key.unit else "share"
    return header.unit is not None and header.unit.measures != measures


def is_called(header: Header, name: str) -> bool:
    """Whether a header is `name`, with or without a unit."""
    return "".join(words_of(name)) in (header.joined, "".join(header.stem))


def misspelt_key(header: Header, keys: Iterable[Key]) -> str | None:
    """The key that a header misses by a slip of the pen. Another word or unit is no slip."""
    by_spelling = {
        key.header.joined: key
        for key in keys
        if key.refuses_misspellings and not has_other_unit(header, key)
    }
    spelling = nearest(header.joined, by_spelling, cutoff=0.8)
    if spelling is None or len(spelling) < 5:
        return None
    key = by_spelling[spelling]
    only_the_end_differs = header.joined.startswith("".join(key.header.stem))
    edits = difflib.SequenceMatcher(None, header.joined, spelling).get_opcodes()
    letters = sum(
        max(end - start, other_end - other_start)
        for kind, start, end, other_start, other_end in edits
        if kind != "equal"
    )
    return key.name if letters <= (1 if only_the_end_differs else 2) else None
