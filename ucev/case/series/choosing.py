"""Which sheet and which column hold a series, where the case does not say."""

from collections.abc import Collection

from ucev.case.series.clock import LOAD_HEADERS, PERIOD_HEADERS, TIME_HEADERS
from ucev.case.series.request import Origin, Request
from ucev.case.series.values import priced_per
from ucev.errors import InputError
from ucev.tables.headers import Header
from ucev.tables.layout import top_lines
from ucev.tables.reading import likeliest_sheet
from ucev.tables.table import Table
from ucev.tables.time_labels import find_time_labels

# Words that leave a header plainly the load's, as "Total demand" is and "Heat demand" is not.
_PLAIN = {*LOAD_HEADERS, "total", "actual", "system", "net", "electricity", "power", "value"}
_FORECAST = ("forecast", "dayahead", "predicted", "prognose", "预测")
# A column such as wind_speed mentions a plant called Wind, and is not its output.
_WEATHER = ("speed", "direction", "gusts", "irradiance", "radiation", "height", "angle", "hsun")
_PRICE = ("price", "prices", "tariff", "lmp", "lbmp", "rrp", "preis", "prix", "电价")


def chosen_sheet(sheets: list[Table], request: Request) -> Table:
    """The sheet that holds a series. If nothing tells which, an InputError asks."""
    if request.load is None or len(sheets) == 1:
        return likeliest_sheet(sheets)
    with_numbers = [table for table in sheets if "number" in table.kinds] or sheets
    with_times = [table for table in with_numbers if _has_times(table)] or with_numbers
    fitting = _fitting_sheets(with_numbers, with_times, request)
    if len(fitting) == 1:
        return fitting[0]
    if request.keys.column is not None:
        for table in fitting:
            if is_the_loads_sheet(table, request):
                return table
    listed = ", ".join(repr(table.layout.grid.sheet) for table in fitting)
    raise InputError(
        f"{sheets[0].path}: several sheets could hold {request.label}. "
        f'Set sheet = "..." to one of: {listed}.'
    )


def is_the_loads_sheet(table: Table, request: Request) -> bool:
    """Whether the load was taken from this very table."""
    load = request.load_origin
    return load is not None and (load.path, load.sheet) == (table.path, table.layout.grid.sheet)


def _fitting_sheets(sheets: list[Table], with_times: list[Table], request: Request) -> list[Table]:
    """The sheets with the best sign of the series; with no sign, all those that have times."""
    column = request.keys.column
    names = [column] if column is not None else [request.key, *request.names]
    section = Header.of(request.label.split(".")[0]).joined  # such as "reserve"
    topics = (section, f"{section}s", *(_PRICE if priced_per(request.key) else ()))
    by_column = [t for t in with_times if any(_is_called(h, names) for h in _series_names(t))]
    by_title = [t for t in sheets if _is_called(_title(t), [*names, *request.names])]
    signs = (
        [table for table in by_column if table in by_title],
        by_column if column is not None else [],
        by_title,
        by_column,
        [t for t in sheets if _mentions(_title(t), names)],
        [t for t in with_times if any(_mentions(header, names) for header in t.headers)],
        [t for t in with_times if any(h.has(*topics) for h in (_title(t), *t.headers))],
    )
    return next((found for found in signs if found), with_times)


def _title(table: Table) -> Header:
    return Header.of(table.layout.grid.sheet or "")


def _series_names(table: Table) -> list[Header]:
    """The headers; and the first cells, which name the series if time runs along the rows."""
    return [*table.headers, *(Header.of(cells[0]) for _, cells in top_lines(table.layout.grid))]


def _has_times(table: Table) -> bool:
    if {"stamp", "date", "time"} & set(table.kinds):
        return True
    if any(header.joined in (*TIME_HEADERS, *PERIOD_HEADERS) for header in table.headers):
        return True
    return find_time_labels([cells for _, cells in top_lines(table.layout.grid)]) is not None


def _is_called(header: Header, names: Collection[str]) -> bool:
    """Whether a header is one of the names, with or without a unit."""
    spellings = {Header.of(name).joined for name in names} - {""}
    return header.joined in spellings or "".join(header.stem) in spellings


def _mentions(header: Header, names: Collection[str]) -> bool:
    """Whether a header has all the words of a name, as "Wind output" has those of "Wind"."""
    wanted = [Header.of(name) for name in names]
    return any(set(name.words) <= set(header.words) for name in wanted if name.stem)


def value_column(table: Table, time_columns: Collection[int], request: Request) -> int:
    """The column of the values, where the case names none."""
    headers, numeric = table.headers, _numeric_columns(table, time_columns)
    if request.load is None:
        return _load_column(table, numeric)
    likely = [at for at in numeric if _is_called(headers[at], [request.key, *request.names])]
    if not likely and priced_per(request.key):
        likely = [at for at in numeric if headers[at].has(*_PRICE)]
    if not likely:
        outputs = [at for at in numeric if not headers[at].has(*_WEATHER)]
        likely = [at for at in outputs if _mentions(headers[at], request.names)]
    return table.only(likely or numeric, request.label, "column")


def _numeric_columns(table: Table, time_columns: Collection[int]) -> list[int]:
    numeric = []
    for at, (header, kind) in enumerate(zip(table.headers, table.kinds, strict=True)):
        # A load may begin with many empty rows.
        has_numbers = kind == "number" or (kind == "nothing" and header.has(*LOAD_HEADERS))
        if has_numbers and at not in time_columns and not header.has("period", "id", "year"):
            numeric.append(at)
    return [at for at in numeric if table.headers[at].text] or numeric  # an index has no name


def _load_column(table: Table, numeric: list[int]) -> int:
    headers = table.headers
    actual = [at for at in numeric if not headers[at].has(*_FORECAST)] or numeric
    likely = [at for at in actual if headers[at].has(*LOAD_HEADERS)]
    if len(likely) == 1 and {*headers[likely[0]].stem} <= _PLAIN:
        actual = likely
    column = table.only(actual, "the load", "column")
    if forecasts := [
        headers[at].text for at in numeric if at != column and headers[at].has(*_FORECAST)
    ]:
        table.warnings.append(
            f"{table.path}: the load is taken from {headers[column].text!r}, not from "
            f"{forecasts[0]!r}. Set column to choose."
        )
    elif headers[column].has(*_FORECAST):
        table.warnings.append(f"{table.path}: the load is a forecast, {headers[column].text!r}.")
    return column


def refuse_the_load(table: Table, origin: Origin, request: Request) -> None:
    """Raise an InputError if another series would take the load's values without being told to."""
    if request.load is None or request.keys.column is not None:
        return
    header = Header.of(origin.header)
    is_taken = origin == request.load_origin
    is_plain = set(header.stem) <= _PLAIN | {"values"}
    is_called_load = is_plain and (header.has(*LOAD_HEADERS) or _is_a_load_sheet(table, request))
    if not is_taken and (request.may_be_a_load or not is_called_load):
        return
    keys = "column" if origin.sheet is None else "sheet or column"
    raise InputError(
        f"{table.path}: {request.label} would be read from {header.text!r}, which is the load. "
        f'Choose its own values with {keys}; or, if it is meant, set column = "{header.text}".'
    )


def _is_a_load_sheet(table: Table, request: Request) -> bool:
    return request.keys.sheet is None and _is_called(_title(table), LOAD_HEADERS)
