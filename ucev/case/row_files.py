"""Rows of a case that stand in a table file: which column is which key."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

from ucev.case.row import Row, alternatives, typed_keys
from ucev.errors import InputError, nearest
from ucev.notes import Notes
from ucev.tables.headers import Header, Unit, words_of
from ucev.tables.table import FileOptions, Table, read_table

_EXACT, _STEM, _SYNONYM = range(3)
_OTHER_MONEY = re.compile(
    r"(?i)000|thousand|million|[万千¢]|\b([km]n?(eur|usd|gbp)?|ct|cents?)\b"  # not whole money
    r"|kw|btu|gj|yr|year|day|/ ?mw\b(?!\^?2)"  # not per hour, MWh or start
)


@attrs.frozen
class _Key:
    name: str
    header: Header
    synonyms: tuple[str, ...]
    is_number: bool
    default: Any


def _keys(classes: Sequence[type]) -> dict[str, _Key]:
    return {
        name: _Key(
            name,
            Header.of(name),
            tuple("".join(words_of(other)) for other in field.metadata.get("synonyms", ())),
            alternatives(hint)[0] in (float, int),
            field.default,
        )
        for cls in classes
        for name, (field, hint, _) in typed_keys(cls).items()
    }


def _fit(header: Header, key: _Key, keys: dict[str, _Key]) -> tuple[int, int] | None:
    """How well a header names a key: lower is better."""
    if header.joined == key.header.joined:
        return _EXACT, 0
    stem, own_stem = "".join(header.stem), "".join(key.header.stem)
    if stem == key.header.joined and header.words[-1] == key.header.words[-1]:
        return _STEM, 0  # the key, with the end of its unit repeated
    if header.joined in key.synonyms:
        return _SYNONYM, key.synonyms.index(header.joined)
    if header.unit and header.unit.measures != (
        key.header.unit.measures if key.header.unit else "share"
    ):
        return None
    # Without a unit, "shutdown" could as well be shutdown_cost as shutdown_mw.
    rivals = [n for o in keys.values() if o is not key for n in (o.header.joined, *o.synonyms)]
    is_clear = header.unit or not key.header.unit or not any(n.startswith(stem) for n in rivals)
    if stem == key.header.joined or (stem == own_stem and is_clear):
        return _STEM, 0
    return (_SYNONYM, key.synonyms.index(stem)) if stem in key.synonyms else None


def _columns(table: Table, keys: dict[str, _Key], notes: Notes) -> dict[str, int]:
    fits = defaultdict(list)
    for column, header in enumerate(table.headers):
        own = {name: fit for name, key in keys.items() if (fit := _fit(header, key, keys))}
        for name, fit in own.items():
            if fit[0] == min(own.values())[0]:
                fits[name].append((fit, column))
    chosen = {}
    for name, candidates in fits.items():
        (best, chosen[name]), *rest = sorted(candidates)
        # Of several names for a row any will do, but two figures for one key must be told apart.
        if rest and (rest[0][0] == best or (keys[name].is_number and rest[0][0][0] == best[0])):
            both = " and ".join(repr(table.headers[column].text) for _, column in candidates[:2])
            raise InputError(f"{table.path}: {both} could both be {name}. Rename one to {name}.")
    unused = [
        header.text or f"column {column + 1}"
        for column, header in enumerate(table.headers)
        if column not in chosen.values()
        and table.kinds[column] != "nothing"
        and column not in table.filters
    ]
    missing = {key.header.joined: name for name, key in keys.items() if name not in chosen}
    for text in unused:
        if (meant := nearest(Header.of(text).joined, missing, cutoff=0.8)) is not None:
            raise InputError(
                f"{table.path}: unknown column {text!r}. Did you mean {missing[meant]!r}?"
            )
    if unused:
        listed = ", ".join(map(repr, unused[:12])) + (", ..." if len(unused) > 12 else "")
        notes.warn(f"{table.path}: these columns are no key, and are ignored: {listed}.")
    return chosen


def _values(table: Table, column: int, key: _Key) -> list[Any]:
    texts, header = table.texts(column), table.headers[column]
    if not key.is_number:
        return texts
    unit = key.header.unit
    # Money has many names, so for a cost only what is known to change its size is refused.
    doubts = [text for text in header.unknown_brackets if unit or _OTHER_MONEY.search(text)]
    if doubts or (header.joined != key.header.joined and header.has("perkwh", "perkw")):
        wanted = unit.symbol if unit else "whole money, and per MWh where it is a price"
        raise InputError(
            f"{table.path}: the unit of {header.text!r} cannot be converted. "
            f"Give {key.name} in {wanted}."
        )
    numbers = table.numbers(column, unit.symbol if unit else None, _written_in(header, unit))
    # What is no number stays text, for the error that its key will raise.
    return [t if math.isnan(n) else n for t, n in zip(texts, numbers.tolist(), strict=True)]


def _written_in(header: Header, unit: Unit | None) -> str | None:
    """In "P min" the last word is no unit, so one that does not suit the key does not count."""
    if unit is None or (header.unit and header.unit.measures == unit.measures):
        return None
    return unit.symbol


def read_rows(
    path: Path, options: FileOptions, classes: Sequence[type], folder: Path, notes: Notes
) -> list[Row]:
    keys = _keys(classes)
    table = read_table(path, lambda h: any(_fit(h, key, keys) for key in keys.values()), options)
    chosen = _columns(table, keys, notes)
    table.load(sorted({*chosen.values()}))
    cells = {name: _values(table, column, keys[name]) for name, column in chosen.items()}
    rows = []
    for number in range(len(table)):
        values = {name: column[number] for name, column in cells.items() if column[number] != ""}
        label = f" ({values['name']})" if "name" in values else ""
        rows.append(Row(values, f"{table.place(number)}{label}", folder))
    for name, column in chosen.items():
        # An empty limit plainly means none. An empty cost may be a slip, or a formula's error.
        default, is_empty = keys[name].default, [cell == "" for cell in cells[name]]
        if isinstance(default, float) and math.isfinite(default) and any(is_empty):
            table.warnings.append(
                f"{table.place(is_empty.index(True))}: {name} is empty (in {sum(is_empty)} of "
                f"{len(rows)} rows), and is taken as {default:g}. Write that, if you mean it."
            )
        if (text := table.headers[column].text) != name:
            table.remarks.append(f"{text!r} is {name}")
    exact = [name for name, column in chosen.items() if table.headers[column].text == name]
    notes.took(table, f"{len(rows):,} rows", *[f"columns: {', '.join(exact)}"] * bool(exact))
    return rows
