"""Keys that take one number a step may name a file, or hold a pandas series.

Such values are replaced by their numbers before any plugin reads them, so a plugin needs no code
for them, and a stored case needs no files.
"""

import re
import typing
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ucev.case.document import Document
from ucev.case.horizon import Horizon
from ucev.case.keys.row import Row
from ucev.case.keys.schema import Limits, alternatives, home_of, keys_of, typed_keys
from ucev.case.keys.values import parse_value
from ucev.case.series.clock import LOAD_HEADERS
from ucev.case.series.file import read_series_file
from ucev.case.series.from_pandas import is_pandas, one_column, read_pandas
from ucev.case.series.request import Request, SeriesKeys, UnitKeys, scale_factor
from ucev.common.notes import Notes
from ucev.errors import InputError, suggest
from ucev.tables.headers import Header

_POSITION = re.compile(r"\.\d+\.")  # of a row, in a dotted key
_SEQUENCES = (tuple[float, ...], list[float])
# For a series in the load's own file. Its `where` is shared too, but only on the load's sheet.
_KEYS_SHARED_WITH_THE_LOAD = ("encoding", "decimal", "day_first", "timezone", "hour_ending")


@attrs.frozen(kw_only=True)
class _SeriesFile(SeriesKeys):
    file: Path


@attrs.frozen
class _Place:
    """Where a value stands in the case."""

    row: Row
    label: str
    """Its dotted key, as `--set` takes it."""
    key: str
    limits: Limits
    names: tuple[str, ...]
    """The names of the row and the entry that it belongs to."""
    model: str | None = None
    """The label of the series whose unit and scaling it takes on."""


def fill_in_series(
    document: Document, horizon: Horizon, classes: Collection[type], selected: Collection[type]
) -> None:
    """Put numbers in place of every series in `document` that is a file or a pandas series.

    `classes` are all the settings that plugins declare. A fault in a series is an error only if
    one of the `selected` ones owns its key.
    """
    owners: dict[tuple[str, str], list[type]] = defaultdict(list)
    for cls in dict.fromkeys(classes):
        for name in typed_keys(cls) if cls in selected else _keys_if_sound(cls):
            owners[home_of(cls).path, name].append(cls)
    factors, units = {"load.mw": horizon.load_factor}, {"load.mw": horizon.load_unit}
    for (_, name), owning in sorted(owners.items(), key=lambda one: bool(_model_of(one[1]))):
        in_use = [cls for cls in owning if cls in selected]
        declared = [typed_keys(cls)[name] for cls in in_use or owning]
        _, hint, limits = declared[0]
        # A plugin that takes a table of its own under this key keeps it.
        if not all(_may_hold_series(other) for _, other, _ in declared):
            continue
        reader = _Reader(horizon, document.notes if in_use else Notes(quiet=True), factors, units)
        model = _model_of(owning)
        for row, label, names in _rows_with(document, owning[0], name):
            try:
                model_label = model and f"{label.removesuffix(name)}{model}"
                place = _Place(row, label, name, limits, names, model_label)
                value = reader.filled(row.values[name], hint, place)
                document.replace(row, name, reader.scaled_like_model(value, place))
            except InputError:
                if in_use:
                    raise


def _model_of(owning: list[type]) -> str | None:
    """The key beside this one whose scaling it takes on, as actual values do their forecast's."""
    return getattr(owning[0], "__ucev_scaled_like__", None) if len(owning) == 1 else None


def _keys_if_sound(cls: type) -> Collection[str]:
    """A plugin that is not selected must not stop a run, even if its types cannot be resolved."""
    try:
        return typed_keys(cls)
    except (NameError, TypeError):
        return ()


def _rows_with(
    document: Document, cls: type, name: str
) -> Iterator[tuple[Row, str, tuple[str, ...]]]:
    """Each table or row that has a key, with the dotted key and the row's name."""
    home = home_of(cls)
    if not home.is_rows:
        if name in (table := document.table(home.path)).values:
            yield table, f"{home.path}.{name}".lstrip("."), ()
        return
    for number, row in enumerate(document.rows(home.path)):
        if name in row.values:
            names = (str(row.values["name"]),) if "name" in row.values else ()
            yield row, f"{home.path}.{row.values.get('name', number)}.{name}", names


def _is_series(hint: Any) -> bool:
    """Whether a type takes a list of numbers, and no table of its own."""
    members = alternatives(hint)
    others = [member for member in members if member not in _SEQUENCES]
    is_plain = all(member in (float, int) for member in others)
    return len(others) < len(members) and is_plain


def _is_table_of_keys(hint: Any) -> bool:
    return isinstance(hint, type) and attrs.has(hint) and not hasattr(hint, "from_case")


def _may_hold_series(hint: Any) -> bool:
    members = alternatives(hint)
    is_container = typing.get_origin(members[0]) in (dict, Mapping, tuple, list)
    return _is_series(hint) or (
        len(members) == 1 and (is_container or _is_table_of_keys(members[0]))
    )


@attrs.frozen
class _Reader:
    horizon: Horizon
    notes: Notes
    factors: dict[str, float]
    """By which series have been scaled, by their labels."""
    units: dict[str, str | None]
    """Those that the case has given to series, by their labels."""

    def scaled_like_model(self, value: Any, place: _Place) -> Any:
        """`value` times the factor of its model, unless it has a scale of its own."""
        factor = self.factors.get(place.model or "", 1.0)
        if factor == 1 or place.label in self.factors:
            return value
        try:
            return (np.array(value, dtype=float) * factor).round(7).tolist()
        except (TypeError, ValueError):
            return value  # which is refused when its key is read

    def filled(self, value: Any, hint: Any, place: _Place) -> Any:
        """`value`, with numbers in place of each series that its type `hint` allows in it."""
        if not _may_hold_series(hint):
            return value
        if isinstance(value, str) and value.startswith("{"):  # a table in one cell of a file
            parsed = parse_value(value)
            filled = self.filled(parsed, hint, place) if isinstance(parsed, Mapping) else parsed
            return value if filled == parsed else filled
        if _is_series(hint):
            if is_pandas(value):
                return self._from_pandas(value, place)
            return self._from_file(value, place) if isinstance(value, Mapping) else value
        kind = alternatives(hint)[0]
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if _is_table_of_keys(kind) and isinstance(value, Mapping):
            return {name: self._field(entry, kind, name, place) for name, entry in value.items()}
        if origin in (dict, Mapping) and isinstance(value, Mapping):
            return {
                name: self._entry(entry, arguments[1], name, place) for name, entry in value.items()
            }
        is_open_list = origin is list or (origin is tuple and arguments[-1] is Ellipsis)
        if is_open_list and isinstance(value, list) and _may_hold_series(arguments[0]):
            return [self._entry(entry, arguments[0], at, place) for at, entry in enumerate(value)]
        return value

    def _entry(self, value: Any, hint: Any, name: object, place: _Place) -> Any:
        inner = attrs.evolve(place, label=f"{place.label}.{name}", names=(str(name),))
        return self.filled(value, hint, inner)

    def _field(self, value: Any, cls: type, name: str, place: _Place) -> Any:
        if name not in typed_keys(cls):
            return value
        _, hint, limits = typed_keys(cls)[name]
        inner = attrs.evolve(place, label=f"{place.label}.{name}", key=name, limits=limits)
        return self.filled(value, hint, inner)

    def _request(self, keys: SeriesKeys, place: _Place) -> Request:
        return Request(
            label=place.label,
            key=place.key,
            keys=keys,
            step_h=self.horizon.step_h,
            load=self.horizon.span,
            names=place.names,
            at_least=0 if place.limits.at_least == 0 else None,
            usual_day_first=self.horizon.load_keys.day_first,
            load_origin=self.horizon.load_origin,
            load_peak_mw=float(self.horizon.load_mw.max()),
            clock_change_h=self.horizon.clock_change_h,
            may_be_a_load=_may_be_a_load(place),
        )

    def _from_pandas(self, value: Any, place: _Place) -> Any:
        # One label for all rows without names, or a thousand scenarios would each warn.
        for_all = (
            place if place.names else attrs.evolve(place, label=_POSITION.sub(".*.", place.label))
        )
        try:
            series = one_column(value, "it")
            profile = read_pandas(series, self._request(SeriesKeys(), for_all), self.notes)
        except InputError as error:
            raise place.row.error(f"{place.label}: {error}") from None
        return series.tolist() if profile is None else profile.values.tolist()

    def _from_file(self, table: Mapping[str, Any], place: _Place) -> Any:
        source = Row(table, f"{place.row.place}: {place.label}", place.row.folder)
        known = keys_of(_SeriesFile) | keys_of(UnitKeys)
        if unknown := sorted(map(str, table.keys() - known.keys())):
            raise source.error(
                f"unknown key {unknown[0]!r} for a series from a file. {suggest(unknown[0], known)}"
            )
        keys, unit_keys = source.read(_SeriesFile), source.read(UnitKeys)
        load = self.horizon.load_keys
        if keys.file == load.file and keys.sheet in (None, load.sheet):
            shared = {name: getattr(load, name) for name in _KEYS_SHARED_WITH_THE_LOAD}
            keys = source.read(_SeriesFile, shared)
        is_scaled = keys.peak_mw is not None or unit_keys.scale is not None
        models_factor = self.factors.get(place.model or "", 1.0)
        request = attrs.evolve(
            self._request(keys, place),
            unit=unit_keys.unit,
            usual_unit=self.units.get(place.model or ""),
            is_scaled=is_scaled or models_factor != 1,
            scale=unit_keys.scale or models_factor,
        )
        try:
            values = read_series_file(keys.file, request, self.notes).values
            factor = scale_factor(values, keys.peak_mw, unit_keys.scale)
        except (InputError, ValueError) as error:
            raise source.error(str(error)) from None
        self.units[place.label] = unit_keys.unit
        if is_scaled:
            self.factors[place.label] = factor
            values = (values * factor).round(7)
        self.notes.understood(keys.file, f"{place.label} is {values.min():g} to {values.max():g}")
        return values.tolist()


def _may_be_a_load(place: _Place) -> bool:
    """Whether a key is called a load, or is a bare `mw` in a row that names no plant."""
    if Header.of(place.label).has(*LOAD_HEADERS):
        return True
    return not Header.of(place.key).stem and place.row.values.get("renewable") is None
