"""The rows of reserves.csv, as reserve products."""

from pathlib import Path

from ucev_plugins.formats.common.reading import Keys, compact
from ucev_plugins.formats.rts.tables import Record, Series, optional_records

_NAME, _MW = "Reserve Product", "Requirement (MW)"


def needed_names(folder: Path, series: Series) -> list[str]:
    """The products that have a requirement, in their row or as a series."""
    listed = [row.text(_NAME) for row in _rows(folder) if row.number(_MW, 0)]
    return list(dict.fromkeys([*listed, *series.having("Requirement")]))


def product_rows(
    folder: Path, series: Series, buses: list[Record], providers: list[Record]
) -> list[Keys]:
    """`buses` is empty if there is no network. Vehicles are eligible, as the layout has none."""
    rows, products = {row.text(_NAME): row for row in _rows(folder)}, []
    for name in needed_names(folder, series):
        keys: Keys = {"name": name, "direction": "down" if "down" in name.lower() else "up"}
        has_a_series = series.has(name, "Requirement")
        keys["mw"] = (
            compact(series.mw(name, "Requirement")) if has_a_series else rows[name].number(_MW)
        )
        products.append(keys | (_terms(rows[name], buses, providers) if name in rows else {}))
    return products


def _rows(folder: Path) -> list[Record]:
    return optional_records(folder / "reserves.csv", _NAME, _MW)


def _terms(row: Record, buses: list[Record], providers: list[Record]) -> Keys:
    keys: Keys = {}
    if row.has("Direction"):
        keys["direction"] = row.text("Direction").lower()
    if seconds := row.number("Timeframe (sec)", 0):
        keys["response_minutes"] = seconds / 60
    if areas := _listed(row, "Eligible Regions"):
        zone = [bus.text("Bus ID") for bus in buses if bus.text("Area").lower() in areas]
        if buses and not zone:
            raise row.table.error(row.row, "no bus is in its Eligible Regions. Correct them.")
        if len(zone) < len(buses):
            keys["buses"] = zone
    if kinds := _listed(row, "Eligible Device SubCategories"):
        known = [one for one in providers if one.has("Category")]
        names = [one.text("GEN UID") for one in known if one.text("Category").lower() in kinds]
        if known:
            keys["eligible"] = [*names, "vehicles"]
    return keys


def _listed(row: Record, column: str) -> set[str]:
    """From a cell such as (1,2,3)."""
    text = row.text(column).strip("()") if row.has(column) else ""
    return {part.strip().lower() for part in text.split(",")} - {""}
