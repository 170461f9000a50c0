"""Messages about a file's columns, which end with a `columns` line to paste.

That line holds only what is certain. Anything else in it is "...", which is refused if it stays.
"""

from collections.abc import Collection, Mapping

import attrs

from ucev.case.columns.choice import Choice
from ucev.case.columns.entries import PLACEHOLDER, Entry, as_toml_line, what_to_fill_in
from ucev.case.columns.header_units import is_yearly_cost, suspect_unit
from ucev.errors import InputError

_COLUMNS_LISTED = 40
_Entries = dict[str, Entry | None]


def refusal(choice: Choice, missing: Collection[str]) -> InputError:
    """The one error for all that is unclear, and for the `missing` keys."""
    faults = list(choice.doubts)
    if missing:
        verb = "is" if len(missing) == 1 else "are"
        faults.append(f"{', '.join(missing)} {verb} missing: no header is known to mean that.")
    if choice.unread:
        faults.append(f"Not read so far: {_listed(choice, choice.unread)}.")
    left_open = {name: attrs.evolve(choice.entry(name), column=PLACEHOLDER) for name in missing}
    offered = left_open | _suspects(choice) | choice.remedies | known_entries(choice)
    taken = [entry.column for entry in offered.values() if entry]
    others = [column for column in choice.unread if choice.label(column) not in taken]
    if (vital := _lacking_vital_keys(choice, others, ())) and offered.keys().isdisjoint(vital):
        offered[vital[0]] = Entry(column=PLACEHOLDER)
    return InputError(
        f"{choice.table.path}: " + "\n  ".join(faults) + f"\n{offer(choice, offered)}"
    )


def ignored_warning(choice: Choice, ignored: list[int]) -> str:
    """The plain list of the columns that are not read."""
    listed = _listed(choice, ignored)
    return f"{choice.table.path}: these columns are no key, and are ignored: {listed}."


def advised_warning(choice: Choice, ignored: list[int], set_keys: Collection[str]) -> str:
    """That list with a line to paste. It is loud if the rows lack what matters most."""
    message = ignored_warning(choice, ignored)
    known = known_entries(choice, ignored)
    offered = {name: entry for name, entry in known.items() if name not in set_keys}
    if choice.conventions and (vital := _lacking_vital_keys(choice, ignored, set_keys)):
        message = message.replace(": these", f": {choice.conventions.without_vital_keys} These", 1)
        if offered.keys().isdisjoint(vital):
            offered[vital[0]] = Entry(column=PLACEHOLDER)
    if not offered:
        return f'{message} To read one, put columns = {{ key = "Header" }} beside file.'
    return f"{message} {offer(choice, _suspects(choice) | offered)}"


def _lacking_vital_keys(choice: Choice, unread: list[int], set_keys: Collection[str]) -> list[str]:
    """The keys that matter most, if none of them is read and an unread column might hold one."""
    has_numbers = any(choice.table.kinds[column] == "number" for column in unread)
    vital = choice.conventions.vital_keys if choice.conventions and has_numbers else ()
    if any(choice.gives(name) or name in set_keys for name in vital):
        return []
    return [name for name in vital if name in choice.keys and choice.is_open(name)]


def suspect_warning(choice: Choice) -> str | None:
    """For the columns that are read as they stand, but seem to be in another unit."""
    suspects, faults = _suspects(choice), []
    for name in suspects:
        column, key = choice.columns[name], choice.keys[name]
        header, label = choice.table.headers[column], choice.label(column)
        if is_yearly_cost(header, key):
            faults.append(f"{label!r} is a yearly cost, but is read as {name}, a cost of running.")
        elif unit := suspect_unit(header, key):
            faults.append(f"{label!r} seems to be in {unit}, but is read as {name} as it stands.")
        elif key.unit and key.unit.measures != "ramp":  # a slow ramp has a warning of its own
            faults.append(
                f"{label!r} never passes 1, so it may hold shares, but is read as {name}, in "
                f"{key.unit.symbol}."
            )
    return f"{choice.table.path}: {' '.join(faults)} {offer(choice, suspects)}" if faults else None


def _suspects(choice: Choice) -> _Entries:
    """The entries that would settle the unit of each column that is read in a doubtful one."""
    found = {name: choice.entry_for(name, column) for name, column in choice.columns.items()}
    return {
        name: entry
        for name, entry in found.items()
        if entry is None or (entry.settles_unit and not choice.entry(name).settles_unit)
    }


def offer(choice: Choice, offered: Mapping[str, Entry | None]) -> str:
    """What to fill in, and a line that has `offered` beside what `columns` says already."""
    sentences = [
        f"For {name if part == 'column' else f'the {part} of {name}'}, write {meaning}."
        for name, entry in offered.items()
        if entry is not None
        for part, meaning in what_to_fill_in(entry.parts, choice.keys[name]).items()
    ]
    for name, meaning in getattr(choice.conventions, "meanings", {}).items():
        if (entry := offered.get(name)) and what_to_fill_in(entry.parts, choice.keys[name]):
            sentences.append(f"{name} is {meaning}.")
    place = "in place of the one that is there" if choice.entries else "beside file"
    how = f'Fill in each "{PLACEHOLDER}" in this line, and put it' if sentences else "Put this line"
    line = as_toml_line(choice.entries | dict(offered))
    return "\n  ".join([f"{how} {place} in the case.", *sentences]) + f"\n{line}"


def known_entries(choice: Choice, among: list[int] | None = None) -> _Entries:
    """What other programs' conventions say of the keys that have no column."""
    if choice.conventions is None:
        return {}
    free = choice.unread if among is None else list(among)
    wanted = [name for name in choice.keys if choice.is_open(name)]
    found: _Entries = {}
    for name, parts in choice.conventions.guess(choice.table, free, {*wanted}).items():
        column = parts.pop("column", None)
        if name in wanted and column in (None, PLACEHOLDER):
            found[name] = Entry(column=column, **parts)
        elif name in wanted and (entry := choice.entry_for(name, column)):
            # The header's own unit is better evidence than a convention.
            has_unit = entry.unit not in (None, PLACEHOLDER)
            found[name] = entry if has_unit else attrs.evolve(entry, **parts)
    return {name: found[name] for name in wanted if name in found}


def _listed(choice: Choice, columns: list[int]) -> str:
    labels = [repr(choice.label(column)) for column in columns[:_COLUMNS_LISTED]]
    return ", ".join([*labels, "..."] if len(columns) > _COLUMNS_LISTED else labels)
