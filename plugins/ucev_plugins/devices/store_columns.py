"""Tables of stores as other programs write them."""

from collections.abc import Mapping
from typing import Any

import ucev
from ucev_plugins.row_columns import OPEN_UNIT, entries_by_header, offered_line, typical

Rows = dict[int, dict[str, Any]]
_MAX = "(max|maximum|rated|nominal|installed)?"
_RATING = "(power|rate|rating|capacity|limit|max)*([kmg]w)?"
# Regular expressions for the whole spelling of headers that can mean only one key.
_KNOWN_HEADERS = {
    "power_mw": rf"{_MAX}(power|discharge|discharging){_RATING}|pnom|pmax|existingcapmw",
    "energy_mwh": (
        rf"{_MAX}(energy|storage)(capacity|rating|max)?([kmg]wh)?|{_MAX}(capacity|size)[kmg]wh"
        r"|enom|emax|existingcapmwh"
    ),
    "charge_mw": rf"{_MAX}(charge|charging){_RATING}",
    "charge_efficiency": r"(charge|charging)eff(iciency)?|efficiencystore|effup",
    "discharge_efficiency": r"(discharge|discharging)eff(iciency)?|efficiencydispatch|effdown",
}
_LEAST_HOURS, _MOST_MW = 0.02, 10_000


class StoreColumns:
    """The conventions of a file of `[[storage]]` rows."""

    other_names: Mapping[str, tuple[str, ...]] = {}
    vital_keys: tuple[str, ...] = ()
    without_vital_keys = ""

    def guess(
        self, table: ucev.Table, unread: list[int], wanted: set[str]
    ) -> dict[str, dict[str, Any]]:
        """The certain entries of `columns` for the wanted keys."""
        numeric = [column for column in unread if table.kinds[column] == "number"]
        return entries_by_header(table, numeric, wanted, _KNOWN_HEADERS)

    def amend(
        self, table: ucev.Table, read: Mapping[str, int], unread: list[int], rows: Rows
    ) -> list[int]:
        """Warn of sizes that suggest a wrong column or unit."""
        sizes = {key: read[key] for key in ("power_mw", "energy_mwh") if key in read}
        for key, column in sizes.items():
            header = table.headers[column].text
            if header != key and all(values.get(key) == 0 for values in rows.values()):
                table.warnings.append(
                    f"{table.path}: {key} is read from {header!r}, which is 0 in every row, so "
                    "the stores do nothing. Name another column in columns."
                )
        power_mw = typical(values.get("power_mw") for values in rows.values())
        energy_mwh = typical(values.get("energy_mwh") for values in rows.values())
        has_units = all(table.headers[column].text == key for key, column in sizes.items())
        if not has_units and (power_mw > _MOST_MW or energy_mwh < _LEAST_HOURS * power_mw):
            table.warnings.append(
                f"{table.path}: a typical store has {power_mw:,g} MW and {energy_mwh:,g} MWh, "
                'which is implausible. Check the columns, and fill in their units, such as "kW" '
                f'and "kWh". {offered_line(table, sizes, OPEN_UNIT)}'
            )
        return []
