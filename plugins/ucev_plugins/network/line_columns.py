"""Tables of lines as MATPOWER, PyPSA and others write them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import ucev
from ucev_plugins.row_columns import (
    drop_out_of_service,
    entries_by_header,
    matching,
    offered_line,
    rough_numbers,
)

Rows = dict[int, dict[str, Any]]
_END = "(bus|node|zone|substation|station)?(id|no|name|number)?"
_FROM, _TO = (
    "(from|fr?|source|origin|start|sending(end)?)",
    "(to|t|target|dest(ination)?|end|receiving(end)?)",
)
# Regular expressions for the whole spelling of headers that can mean only one key.
_KNOWN_HEADERS = {
    "from": rf"{_FROM}{_END}|(bus|node)(from|[ia1])",
    "to": rf"{_TO}{_END}|(bus|node)(to|[jb2])",
    "reactance": r"(line|series)?reactance(x|pu|ohms?)?|x(ohms?|l|ij|line|series|1)",
    "limit_mw": (
        r"(line|thermal|normal|flow|power)?(limit|rating|capacity|cap|rate[a1]|[fps]max|ntc"
        r"|max(flow|power|mw|mva))(mw|mva)?"
    ),
}


class LineColumns:
    """The conventions of a file of `[[network.line]]` rows."""

    other_names: Mapping[str, tuple[str, ...]] = {
        "from": ("fbus", "% fbus", "from node", "bus from", "from bus id", "from bus number"),
        "to": ("tbus", "to node", "bus to", "to bus id", "to bus number"),
        "reactance": ("br x", "x pu", "reactance pu"),
        "limit_mw": ("s nom", "rate a", "rating mva", "limit mva", "capacity", "flow limit"),
    }
    vital_keys: tuple[str, ...] = ("limit_mw",)
    without_vital_keys = "NO LIMIT IS READ, so every line can carry any flow."

    def guess(
        self, table: ucev.Table, unread: list[int], wanted: set[str]
    ) -> dict[str, dict[str, Any]]:
        """The certain entries of `columns` for the wanted keys."""
        return entries_by_header(table, unread, wanted, _KNOWN_HEADERS)

    def amend(
        self, table: ucev.Table, read: Mapping[str, int], unread: list[int], rows: Rows
    ) -> list[int]:
        """Apply the columns that change a line's reactance or limit, or take it out of service."""
        in_service = matching(table, unread, r"(br|branch|line)?status|(is)?active|inservice")
        used = drop_out_of_service(table, in_service, rows, meaning_out=False)
        out = matching(table, unread, r"outofservice|outserv")
        used += drop_out_of_service(table, out, rows, meaning_out=True)
        used += _apply_tap_ratio(table, unread, rows)
        used += _apply_derating(table, unread, rows)
        if "limit_mw" in read:
            _settle_zero_limits(table, read["limit_mw"], rows)
        _warn_of_phase_shifts(table, unread, rows)
        _warn_of_ohms(table, read, unread)
        return used


def _apply_tap_ratio(table: ucev.Table, unread: list[int], rows: Rows) -> list[int]:
    """Multiply the reactances by a transformer's ratio. Returns the column used, if any."""
    columns = matching(table, unread, r"(tap|tr|turns)?ratio|tap")
    if not columns:
        return []
    ratios = np.nan_to_num(rough_numbers(table, columns[0]))
    if not ((ratios == 0) | (abs(ratios - 1) < 0.5)).all():
        return []  # it is another ratio, such as X/R
    _multiply(table, rows, "reactance", columns[0], zero_is_one=True)
    return [columns[0]]


def _apply_derating(table: ucev.Table, unread: list[int], rows: Rows) -> list[int]:
    """Multiply the limits by PyPSA's `s_max_pu`. Returns the column used, if any."""
    columns = matching(table, unread, "smaxpu")
    if not columns:
        return []
    _multiply(table, rows, "limit_mw", columns[0], zero_is_one=False)
    return [columns[0]]


def _multiply(table: ucev.Table, rows: Rows, key: str, column: int, *, zero_is_one: bool) -> None:
    factors, texts = table.numbers(column), table.texts(column)
    header = table.headers[column].text
    for number, values in rows.items():
        if not texts[number] or (zero_is_one and factors[number] == 0):
            continue
        if np.isnan(factors[number]):
            raise table.error(number, f"{header} is {texts[number]!r}. Write a number.")
        if isinstance(values.get(key), int | float) and np.isfinite(values[key]):
            values[key] *= float(factors[number])
    table.remarks.append(f"{key} is multiplied by {header!r}")


def _settle_zero_limits(table: ucev.Table, column: int, rows: Rows) -> None:
    """In MATPOWER's columns a limit of 0 means none. In other programs' columns it is doubtful."""
    zeros = [number for number, values in rows.items() if values.get("limit_mw") == 0]
    header = table.headers[column].text
    if zeros and matching(table, [column], "rate[abc]"):
        for number in zeros:
            del rows[number]["limit_mw"]
        table.remarks.append(f"{header!r} is 0 in {len(zeros)} rows: no limit, as in MATPOWER")
    elif zeros and header != "limit_mw":
        table.warnings.append(
            f"{table.place(zeros[0])}: {header!r} is 0 (in {len(zeros)} of {len(rows)} rows), so "
            "the line carries nothing. If 0 means no limit, replace it. "
            + offered_line(table, {"limit_mw": column}, 'replace = { "0" = inf }')
        )


def _warn_of_phase_shifts(table: ucev.Table, unread: list[int], rows: Rows) -> None:
    for column in matching(table, unread, r"angle|(phase)?shift(deg(ree)?s?)?"):
        degrees = np.nan_to_num(rough_numbers(table, column))
        shifted = [number for number in rows if degrees[number]]
        if shifted:
            table.warnings.append(
                f"{table.place(shifted[0])}: {table.headers[column].text!r} shifts the phase (in "
                f"{len(shifted)} of {len(rows)} rows). That is not read, so flows will differ."
            )


def _warn_of_ohms(table: ucev.Table, read: Mapping[str, int], unread: list[int]) -> None:
    """Ohms compare only at one voltage. PyPSA's `x`, beside `bus0`, is in ohms."""
    if "reactance" not in read or "from" not in read:
        return
    header = table.headers[read["reactance"]]
    is_pypsa = header.text == "x" and table.headers[read["from"]].text == "bus0"
    for column in matching(table, unread, r"vnom|voltage(kv)?|(base|vn)?kv"):
        has_levels = len(set(table.texts(column)) - {""}) > 1
        if has_levels and (is_pypsa or header.has("ohm", "ohms", "ω")):
            table.warnings.append(
                f"{table.path}: {header.text!r} seems to be in ohms, on lines of several voltages, "
                "so flows will split wrongly. Name a column of reactances per unit in columns."
            )
