"""Tables of units as papers and other programs write them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import ucev
from ucev_plugins.row_columns import (
    OPEN,
    drop_out_of_service,
    entries_by_header,
    flags,
    matching,
    rough_numbers,
    spelling,
    typical,
)
from ucev_plugins.units.unit_doubts import FUEL_HEADERS, RAMPS, warn_of_doubts

Rows = dict[int, dict[str, Any]]
Entries = dict[str, dict[str, Any]]
_FUEL_PRICE = "fuel_price_per_mmbtu"
_UP, _DOWN = "(up|on|run)", "(down|dn|dw|off)"
_POWER = "(pg?|gen|generation|power|output|prod|production|load|stable(level|gen|load)?)"
_IN_MW = "([kmg]w|pu)?"
_IN_HOURS = "(h|hrs?|hours?|min|minutes)?"
_RATE = "(rate|limit|max)?(mw|[km]w(per)?(h|hr|hour|min)|pu|pct|percent|percentage)?"
_MONEY = "(usd|eur|gbp)?"
_PER_MWH = f"{_MONEY}((per)?[km]wh)?"
_PER_START = f"{_MONEY}(per(start|mw))?"
# Regular expressions for the whole spelling of headers that can mean only one key.
_KNOWN_HEADERS = {
    "min_mw": (
        rf"(gen|unit)?({_POWER}+(min|minimum|lb)|(min|minimum){_POWER}*)(limit)?{_IN_MW}|msg|msl"
    ),
    "max_mw": (
        rf"(gen|unit)?({_POWER}+(max|maximum|ub)|(max|maximum){_POWER}+)(limit)?{_IN_MW}"
        rf"|(existing|installed|nameplate|rated|net|max|maximum)?(cap|capacity){_IN_MW}"
        rf"|(installed|rated|nominal)power{_IN_MW}"
    ),
    "initial_h": rf"(ini|init|initial)(t|time|status|state)?{_IN_HOURS}|status|state|uptimebefore",
    "initial_mw": r"pg?(0|ini|init|initial)|(ini|init|initial)(p|prod|gen|mw)|poweroutputt0",
    "cost_fixed": rf"noload(cost)?{_MONEY}(perh(our)?)?|costnoload|(cost)?c0|cost0",
    "cost_linear": (
        rf"(marginal|var|variable|linear|incremental|energy|fuel|generation|production|operating)"
        rf"(om)?cost({_PER_MWH}|per(mmbtu|gj))|cost(marginal|var|variable){_PER_MWH}"
        rf"|cost{_MONEY}(per)?[km]wh|(cost)?c1|cost1|(sr)?mc|vom|var(iable)?om"
    ),
    "cost_quadratic": r"quad(ratic)?(cost|coeff?)|costquad|(cost)?c2|cost2",
    "hot_start_cost": rf"(hot|(hot)?start(up)?)cost{_PER_START}|cost(hot|start(up)?)|hsc|suc(ost)?",
    "cold_start_cost": rf"cold(start(up)?)?cost{_PER_START}|costcold|csc",
    "cold_start_h": r"cold(start(up)?)?(time|h|hrs?|hours?)|tcold|csh(rs?)?",
    "shutdown_cost": rf"(shut(down)?|stop)cost{_PER_START}|cost(shut(down)?|stop)|sdc(ost)?",
    "min_up_h": rf"t?min(imum)?(time)?{_UP}(time)?{_IN_HOURS}|t?{_UP}(time)?min|t(up|on)|ut",
    "min_down_h": rf"t?min(imum)?(time)?{_DOWN}(time)?{_IN_HOURS}|t?{_DOWN}(time)?min|t{_DOWN}|dt",
    "ramp_up_mw_per_h": rf"(max)?(ramp(ing|rate|limit)?up|upramp){_RATE}|ru|rup",
    "ramp_down_mw_per_h": rf"(max)?(ramp(ing|rate|limit)?{_DOWN}|{_DOWN}ramp){_RATE}|rd|rdn",
    "startup_mw": r"ramp(limit)?startup(limit)?|startupramp(limit)?(mw)?",
    "shutdown_mw": r"ramp(limit)?shutdown(limit)?|shutdownramp(limit)?(mw)?",
}


class UnitColumns:
    """The conventions of a file of `[[thermal.unit]]` rows."""

    other_names: Mapping[str, tuple[str, ...]] = {
        "cost_quadratic": ("marginal cost quadratic",),
        "cost_fixed": ("stand by cost",),
        "bus": ("gen bus",),
    }
    vital_keys: tuple[str, ...] = ("cost_linear", "cost_quadratic", "cost_curve", _FUEL_PRICE)
    without_vital_keys = "NO COST OF OUTPUT IS READ, so every unit's energy is free."
    meanings: Mapping[str, str] = {
        "initial_h": "the hours that a unit has been on, such as 24, or off, such as -24"
    }

    def guess(self, table: ucev.Table, unread: list[int], wanted: set[str]) -> Entries:
        """The certain entries of `columns` for the wanted keys, and those to fill in."""
        numeric = [at for at in unread if table.kinds[at] == "number" or flags(table, at)]
        found = entries_by_header(table, numeric, wanted, _KNOWN_HEADERS)
        if "cost_linear" in wanted - found.keys():
            found |= _cost_coefficients(table, numeric)
        if "cost_linear" in found:
            others = [at for at in numeric if at != found["cost_linear"]["column"]]
            if matching(table, others, FUEL_HEADERS):  # then no one column is the whole cost
                found["cost_linear"] = {"column": OPEN}
        either_way = entries_by_header(
            table, numeric, {"ramp"}, {"ramp": f"(max)?ramp(ing)?{_RATE}"}
        )
        if either_way and found.keys().isdisjoint(RAMPS):
            found |= {key: dict(either_way["ramp"]) for key in RAMPS}
        if "initial_h" in found and found["initial_h"]["column"] != OPEN:
            found["initial_h"] = _initial_state(table, found["initial_h"]["column"])
        taken = [entry["column"] for entry in found.values()]
        if names := _name_columns(table, [column for column in unread if column not in taken]):
            found["name"] = {"column": names[0]}
        return {key: entry for key, entry in found.items() if key in wanted}

    def amend(
        self, table: ucev.Table, read: Mapping[str, int], unread: list[int], rows: Rows
    ) -> list[int]:
        """Leave out the units that are out of service, and warn of implausible values."""
        in_service = matching(table, unread, r"inservice|genstatus|(is)?active")
        used = drop_out_of_service(table, in_service, rows, meaning_out=False)
        out = matching(table, unread, r"outofservice|outserv|retired")
        used += drop_out_of_service(table, out, rows, meaning_out=True)
        _keep_fuel_from_counting_twice(table, read, rows)
        warn_of_doubts(table, read, unread, rows)
        return used


def _keep_fuel_from_counting_twice(table: ucev.Table, read: Mapping[str, int], rows: Rows) -> None:
    """Other programs' tables have a fuel price beside a marginal cost that includes it."""
    if not read.keys() >= {_FUEL_PRICE, "cost_linear"}:
        return
    price, cost = (table.headers[read[key]] for key in (_FUEL_PRICE, "cost_linear"))
    if price.text != _FUEL_PRICE and not cost.has("om", "vom"):
        for values in rows.values():
            values[_FUEL_PRICE] = 0.0
        table.warnings.append(
            f"{table.path}: {cost.text!r} is taken to include the fuel, so {price.text!r} does not "
            f"count. If it comes on top, call its column {_FUEL_PRICE}."
        )


def _cost_coefficients(table: ucev.Table, columns: list[int]) -> Entries:
    """a, b and c. The middle one is linear, and of the other two the quadratic is far smaller."""
    for letters in (("a", "b", "c"), ("alpha|α", "beta|β", "gamma|γ"), ("a0", "a1", "a2")):
        found = [matching(table, columns, f"(cost|coeff?)?({one})(i|g|cost)?") for one in letters]
        if all(len(fitting) == 1 for fitting in found):
            first, linear, last = (fitting[0] for fitting in found)
            sizes = {at: np.nan_to_num(typical(rough_numbers(table, at))) for at in (first, last)}
            quadratic, fixed = sorted(sizes, key=lambda at: sizes[at])
            is_clear = sizes[quadratic] < 1 < sizes[fixed]
            return {
                "cost_quadratic": {"column": quadratic if is_clear else OPEN},
                "cost_linear": {"column": linear},
                "cost_fixed": {"column": fixed if is_clear else OPEN},
            }
    return {}


def _initial_state(table: ucev.Table, column: int) -> dict[str, Any]:
    """A column of on and off says nothing of the hours, so those are left open."""
    texts, hours = table.texts(column), rough_numbers(table, column)
    if spelling(table, column) != "uptimebefore" and flags(table, column) is not None:
        return {"column": column, "replace": dict.fromkeys(texts, OPEN)}
    if spelling(table, column) in ("status", "state") and not (hours < 0).any():
        return {"column": OPEN}  # they may be codes
    return {"column": column, "replace": {"0": OPEN} if (hours == 0).any() else None}


def _name_columns(table: ucev.Table, columns: list[int]) -> list[int]:
    """The columns that could name the units, the likeliest first. No two names may be alike."""
    called = matching(table, columns, r".*name|(g|gen|generator|unit|plant)?(no|nr|number|id)?")
    texts = [column for column in columns if table.kinds[column] == "text"]
    return [column for column in called + texts if len(set(table.texts(column))) == len(table)]
