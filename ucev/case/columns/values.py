"""The cells of a table of rows, as values in the units of their keys."""

import math
import re
from collections.abc import Mapping
from typing import Any

from ucev.case.columns import advice
from ucev.case.columns.choice import Choice
from ucev.case.columns.units import Conversion, declared_conversion, usual_conversion
from ucev.case.keys.values import parse_value
from ucev.errors import InputError

_ZERO = re.compile(r"0+([.,]0*)?")


def _conversion(choice: Choice, name: str) -> Conversion:
    key, entry = choice.keys[name], choice.entry(name)
    if entry.unit is not None:
        return declared_conversion(entry.unit, key, choice.keys)
    if name not in choice.columns:
        return Conversion(key.unit, key.unit)
    return usual_conversion(choice.table.headers[choice.columns[name]], key)


def values_by_row(choice: Choice) -> dict[int, dict[str, Any]]:
    """For each row's position in the table, its keys in their own units."""
    names = [name for name in (*choice.columns, *choice.entries) if choice.gives(name)]
    cells = {name: _cells(choice, name) for name in names}
    for name in cells:
        if choice.keys[name].takes_numbers and (whole := _conversion(choice, name).times_key):
            cells[name] = _as_shares_of(choice, name, whole, cells)
    return {
        number: {name: column[number] for name, column in cells.items() if column[number] != ""}
        for number in range(len(choice.table))
    }


def _cells(choice: Choice, name: str) -> list[Any]:
    """A key's value in each row. What is no number stays text, for the error that it will raise."""
    table, entry = choice.table, choice.entry(name)
    if entry.is_constant:
        return [_converted(entry.value, choice, name)] * len(table)
    texts = table.texts(choice.columns[name])
    values: list[Any] = texts
    if choice.keys[name].is_number:
        conversion = _conversion(choice, name)
        numbers = table.numbers(choice.columns[name], conversion.to, conversion.written_in)
        factor = conversion.factor * entry.factor
        values = [
            text if math.isnan(number) else _product(number, factor)
            for text, number in zip(texts, numbers.tolist(), strict=True)
        ]
    if choice.keys[name].takes_a_series:
        values = [_series(value, choice, name) for value in values]
    instead = {text: _converted(new, choice, name) for text, new in (entry.replace or {}).items()}
    if "0" in instead:
        instead = {text: instead["0"] for text in texts if _ZERO.fullmatch(text)} | instead
    if entry.value is not None:
        instead[""] = _converted(entry.value, choice, name)
    return [instead.get(text, value) for text, value in zip(texts, values, strict=True)]


def _series(cell: Any, choice: Choice, name: str) -> Any:
    """A cell such as [1, 2] is in its column's unit too."""
    numbers = parse_value(cell) if isinstance(cell, str) and cell.startswith("[") else None
    return _times(numbers, _factor(choice, name)) if isinstance(numbers, list) else cell


def _converted(value: Any, choice: Choice, name: str) -> Any:
    """A number written in `columns` is in the unit of its entry, as the cells are."""
    return _times(value, _factor(choice, name)) if choice.entry(name).settles_unit else value


def _factor(choice: Choice, name: str) -> float:
    """What turns a bare number in a column's unit into its key's."""
    conversion = _conversion(choice, name)
    factor, unit = conversion.factor * choice.entry(name).factor, conversion.written_in
    if unit is None and name in choice.columns:
        unit = choice.table.headers[choice.columns[name]].unit
    if unit is None or unit.measures != (conversion.to.measures if conversion.to else "share"):
        return factor
    return factor * unit.size / (conversion.to.size if conversion.to else 1)


def _times(value: Any, factor: float) -> Any:
    """A number, or each number of a list, multiplied. Anything else stays as it is."""
    if isinstance(value, list):
        return [_times(one, factor) for one in value]
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return _product(value, factor) if is_number else value


def _product(number: float, factor: float) -> float:
    # Rounding makes 0.07 of 100 MW the very same number as 7 MW.
    return number if factor == 1 else float(f"{number * factor:.15g}")


def _as_shares_of(
    choice: Choice, name: str, whole: str, cells: Mapping[str, list[Any]]
) -> list[Any]:
    if whole not in cells and choice.keys[whole].is_required:
        raise advice.refusal(choice, [whole])
    if whole not in cells or _conversion(choice, whole).times_key:
        raise InputError(
            f"{choice.table.path}: {name} is a share of {whole}, which the file does not give "
            f"outright. Give {whole} a column or a value in columns."
        )
    values = []
    for number, (share, size) in enumerate(zip(cells[name], cells[whole], strict=True)):
        if isinstance(share, list) or (isinstance(share, int | float) and math.isfinite(share)):
            if not isinstance(size, int | float):
                raise choice.table.error(
                    number, f"{name} is a share of {whole}, which is {size!r}. Write a number."
                )
            share = _times(share, size)
        values.append(share)
    return values
