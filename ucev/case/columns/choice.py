"""Which column of a file is which key: what `columns` says, and then what the headers say."""

from collections import defaultdict
from collections.abc import Mapping

import attrs

from ucev.case.columns.entries import PLACEHOLDER, Entry
from ucev.case.columns.header_units import (
    certain_unit,
    doubtful_unit,
    is_per_unit,
    is_yearly_cost,
    needs_a_scale,
    suspect_unit,
)
from ucev.case.columns.keys import Conventions, Fit, Key, best_fits, is_called, misspelt_key
from ucev.case.columns.units import whole_of
from ucev.errors import InputError
from ucev.tables.numbers import parse_number
from ucev.tables.table import Table

# Of a whole that is larger than this, an amount that never passes 1 is more likely a share.
_FAR_ABOVE_1 = 5


class Choice:
    """The column of each key in one table, and what is unclear about them."""

    def __init__(
        self,
        table: Table,
        keys: Mapping[str, Key],
        entries: Mapping[str, Entry | None],
        conventions: Conventions | None,
        *,
        takes_entries: bool = True,
    ) -> None:
        """This loads the table. `takes_entries` is whether the user can give `columns`."""
        self._takes_entries = takes_entries
        self.table, self.keys, self.conventions = table, keys, conventions
        self.entries = dict(entries)
        self.columns: dict[str, int] = {}
        self.doubts: list[str] = []
        self.remedies: dict[str, Entry | None] = {}
        """For keys in doubt, the entry that would settle each."""
        self._take_named()
        self._take_fitting()
        self._take_other_names()
        table.load(sorted({*self.columns.values(), *self.unread}))
        self._doubt_misspellings()
        self._doubt_units()

    @property
    def unread(self) -> list[int]:
        """The columns that hold something, and that neither a key nor `where` uses."""
        used = {*self.columns.values(), *self.table.filters}
        kinds = enumerate(self.table.kinds)
        return [column for column, kind in kinds if column not in used and kind != "nothing"]

    def gives(self, name: str) -> bool:
        """Whether a key has a column or a constant."""
        return name in self.columns or self.entry(name).is_constant

    def is_open(self, name: str) -> bool:
        """Whether a key has no values yet, and `columns` does not forbid any."""
        return not self.gives(name) and self.entries.get(name, Entry()) is not None

    def entry(self, name: str) -> Entry:
        """What `columns` says of a key, which may be nothing."""
        return self.entries.get(name) or Entry()

    def label(self, column: int) -> str:
        """What to call a column in `columns`: its header, if no other has the same."""
        texts = [header.text for header in self.table.headers]
        is_own = texts[column] and texts.count(texts[column]) == 1
        return texts[column] if is_own else f"column {column + 1}"

    def _take_named(self) -> None:
        for name, entry in self.entries.items():
            if entry is not None and entry.column is not None:
                try:
                    self.columns[name] = self.table.named(entry.column, f"columns.{name}")
                except InputError as error:
                    self.doubts.append(str(error).removeprefix(f"{self.table.path}: "))

    def _take_fitting(self) -> None:
        candidates: dict[str, list[tuple[Fit, int]]] = defaultdict(list)
        for column, header in enumerate(self.table.headers):
            fits = best_fits(header, self.keys)
            for name in filter(self.is_open, fits):
                candidates[name].append((fits[name], column))
            self._share_unit(list(fits), column)
        for name, found in candidates.items():
            self._take_best(name, sorted(found))

    def _take_best(self, name: str, candidates: list[tuple[Fit, int]]) -> None:
        best_fit, column = candidates[0]
        self.columns[name] = column
        if len(candidates) == 1:
            return
        rival_fit, rival = candidates[1]
        # Of several names for a row any will do, but two figures must be told apart.
        is_close = self.keys[name].is_number and rival_fit.level == best_fit.level
        if rival_fit == best_fit or is_close:
            label = self.label(column)
            self.doubts.append(f"{label!r} and {self.label(rival)!r} could both be {name}.")
            self.remedies[name] = attrs.evolve(self.entry(name), column=PLACEHOLDER)

    def _share_unit(self, names: list[str], column: int) -> None:
        """A header such as "Ramp" names two keys. The unit given for one holds for both."""
        for name in names:
            entry = self.entry(name)
            reads_it = not entry.is_constant and self.columns.get(name, column) == column
            if entry.settles_unit and reads_it:
                for other in names:
                    self.entries.setdefault(other, entry)

    def _take_other_names(self) -> None:
        for name, others in (self.conventions.other_names if self.conventions else {}).items():
            found = [
                column
                for other in others
                for column in self.unread
                if is_called(self.table.headers[column], other)
            ]
            if found and name in self.keys and self.is_open(name):
                self.columns[name] = found[0]

    def _doubt_misspellings(self) -> None:
        open_keys = [key for name, key in self.keys.items() if self.is_open(name)]
        for column in self.unread:
            if meant := misspelt_key(self.table.headers[column], open_keys):
                doubt = f"unknown column {self.label(column)!r}. Did you mean {meant!r}?"
                if self._takes_entries and not self.keys[meant].is_required:
                    doubt += f" If not, write {meant} = false."
                self.doubts.append(doubt)
                self.remedies[meant] = attrs.evolve(self.entry(meant), column=PLACEHOLDER)
        for name, entry in self.entries.items():
            is_adrift = entry is not None and entry.column is None and not self.gives(name)
            if is_adrift and name not in self.remedies:
                self.doubts.append(f"columns.{name} names no column, and no header fits it.")

    def _doubt_units(self) -> None:
        for name, column in self.columns.items():
            key, header = self.keys[name], self.table.headers[column]
            if not key.is_number or self.entry(name).settles_unit or not doubtful_unit(header, key):
                continue
            self.remedies.setdefault(name, self.entry_for(name, column))
            wanted = key.unit.symbol if key.unit else "whole money, and per MWh where it is a price"
            doubt = (
                f"the unit of {header.text!r} cannot be converted unasked, as {name} is in "
                f"{wanted}."
            )
            if is_yearly_cost(header, key):
                doubt += " A yearly cost is no cost of running, and is best left unread."
            self.doubts.append(doubt)

    def entry_for(self, name: str, column: int) -> Entry | None:
        """The entry that reads a key from a column. A unit that is not certain is left open.

        None if the column cannot hold that key.
        """
        key, entry = self.keys[name], attrs.evolve(self.entry(name), column=self.label(column))
        header = self.table.headers[column]
        if not key.is_number or entry.settles_unit:
            return entry
        if is_yearly_cost(header, key):
            return None
        if suspect_unit(header, key) is None:
            is_open = self.looks_like_shares(name, column)
            return attrs.evolve(entry, unit=PLACEHOLDER) if is_open else entry
        if needs_a_scale(header, key) or self._shares_a_base(name, column):
            return attrs.evolve(entry, scale=PLACEHOLDER)
        return attrs.evolve(entry, unit=certain_unit(header, key, self.keys) or PLACEHOLDER)

    def looks_like_shares(self, name: str, column: int) -> bool:
        """Whether a loaded column with no unit has only fractions, far below the rows' sizes."""
        whole, unit = whole_of(self.keys[name], self.keys), self.table.unit_of(column)
        if whole is None or (unit is not None and unit.measures != "time"):
            return False
        if (
            whole in self.columns
            and max(self._sizes(self.columns[whole]), default=0) < _FAR_ABOVE_1
        ):
            return False
        if not self.gives(whole) and not self.keys[whole].is_required:
            return False
        sizes = self._sizes(column)
        return bool(sizes) and max(sizes) <= 1 and (min(sizes) < 1 or "ramp" in name)

    def _sizes(self, column: int) -> list[float]:
        """A column's numbers above 0, roughly: no mark in them is an error."""
        marks = {".": ".", ",": ","}
        numbers = (parse_number(text, None, marks)[0] for text in self.table.texts(column))
        return [number for number in numbers if number > 0]

    def _shares_a_base(self, name: str, column: int) -> bool:
        """Beside a `max_mw` in p.u., a `min_mw` in p.u. is of the system's base, and no share."""
        whole = whole_of(self.keys[name], self.keys)
        could_be_whole = [self.columns[whole]] if whole in self.columns else self.unread
        others = [self.table.headers[at] for at in could_be_whole if at != column]
        is_share = whole is not None and is_per_unit(self.table.headers[column])
        return is_share and any(map(is_per_unit, others))
