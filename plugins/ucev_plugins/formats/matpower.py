"""MATPOWER's case files, read by the rules of its DC optimal power flow."""

import math

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.formats.common.reading import (
    LONG_H,
    Keys,
    OutputLimits,
    Unmodelled,
    hard_limits,
    loads_at,
    none_if_huge,
    refuse_keys,
    without_empty,
)
from ucev_plugins.formats.common.units import fuel_name
from ucev_plugins.formats.matpower_costs import piecewise, polynomial, segment_count
from ucev_plugins.formats.matpower_extras import note_extras
from ucev_plugins.formats.matpower_text import CaseText
from ucev_plugins.network.topology import topology_of

# The columns, as MATPOWER's manual names them, from 0.
BUS_I, BUS_TYPE, PD, GS = 0, 1, 2, 4
GEN_BUS, GEN_STATUS, PMAX, PMIN = 0, 7, 8, 9
F_BUS, T_BUS, BR_X, RATE_A, RATE_B, RATE_C, TAP, SHIFT, BR_STATUS, ANGMIN = (
    0,
    1,
    3,
    5,
    6,
    7,
    8,
    9,
    10,
    11,
)
MODEL, STARTUP, SHUTDOWN, NCOST, COST = 0, 1, 2, 3, 4
DC_STATUS, DC_PMIN, DC_PMAX, LOSS0, LOSS1 = 2, 9, 10, 15, 16
_REFERENCE, _ISOLATED, _PIECEWISE, _POLYNOMIAL = 3, 4, 1, 2
_NO_RATING_MW = 1e10


def recognises(source: ucev.SystemSource) -> bool:
    """Whether the source is a .m file."""
    return source.file.suffix.lower() == ".m"


def read(source: ucev.SystemSource) -> ucev.System:
    """The case as one step. Raises `InputError` if it is faulty, or has what is not modelled."""
    refuse_keys(source, "MATPOWER", "date", "days", "snapshots", "scenario_files", "outages")
    reader = _Reader(source)
    bus, buses = reader.bus, reader.buses
    load, shares, fixed = loads_at(buses, bus[:, PD, None])
    fixed += [
        {"name": f"shunt at {name}", "bus": name, "mw": float(mw)}
        for name, mw in zip(buses, bus[:, GS], strict=True)
        if mw
    ]
    units, lines, links = reader.units(), reader.lines(), reader.links()
    reader.note_further_references(lines)
    network = {"load_share": shares, "base_mva": reader.base_mva, "line": lines, "link": links}
    data = {
        "load": load,
        "thermal": without_empty({"unit": units}),
        "network": without_empty(network | {"bus": [{"name": name} for name in buses]}),
        "fixed_load": fixed + reader.fixed_loads,
    }
    all_on = (
        {"unit": [{"name": "*", "must_run": True}], "segments": segment_count(units)}
        if units
        else {}
    )
    remarks = (
        f"{len(buses)} buses, {len(lines)} lines, {len(units)} units, {len(links)} DC lines",
        *reader.remarks,
        "left out, as in a DC power flow: losses, voltages and reactive power",
        "with no load of the case's own, all units are on and the balance is hard",
    )
    alone, warnings = {"thermal": all_on, "penalty": hard_limits()}, reader.warnings()
    return ucev.System(without_empty(data), remarks, alone=alone, warnings=warnings)


class _Reader:
    def __init__(self, source: ucev.SystemSource) -> None:
        self._file, self._text = source.file, CaseText(source.file)
        self.unmodelled = Unmodelled(source)
        note_extras(source.file, self._text, self.unmodelled)
        self.base_mva = float(self._text.table("baseMVA", 1)[0, 0])
        every_bus = self._text.table("bus", GS + 1)
        self._known = set(every_bus[:, BUS_I])
        self.bus = every_bus[every_bus[:, BUS_TYPE] != _ISOLATED]
        self.buses = [_name(number) for number in self.bus[:, BUS_I]]
        self._limits = OutputLimits(float(self.bus[:, PD].clip(min=0).sum()))
        self.fixed_loads: list[Keys] = []
        self.remarks: list[str] = []
        self._note_left_out(len(every_bus) - len(self.bus), "isolated buses")

    def units(self) -> list[Keys]:
        """They are called G1, G2 and so on, by their rows."""
        table = self._text.table("gen", PMIN + 1, is_optional=self._text.is_matrix("gen"))
        costs = self._text.table("gencost", COST, is_optional=True)
        if len(table) and not len(costs):
            self.unmodelled.note(
                "generators without costs", "mpc.gencost is missing", instead="output is free"
            )
            costs = np.tile([_POLYNOMIAL, 0, 0, 0], (len(table), 1))
        if len(costs) < len(table):
            raise ucev.InputError(
                f"{self._file}: mpc.gencost has {len(costs)} rows for {len(table)} generators. "
                "Give one for each."
            )
        if len(costs) not in (len(table), 2 * len(table)):  # the second half is for reactive power
            self.unmodelled.warn(
                "mpc.gencost has more rows than there are generators, so its last ones ({}) are "
                "left out.",
                *range(len(table) + 1, len(costs) + 1),
            )
        rows = self._in_service("gen", table, GEN_STATUS, [GEN_BUS])
        fuels = [{"fuel": fuel_name(one)} if one else {} for one in self._text.texts("genfuel")]
        if fuels and len(fuels) != len(table):
            self.unmodelled.warn(
                "{} has not one entry a generator, and is left out.", "mpc.genfuel"
            )
        fuels = fuels if len(fuels) == len(table) else [{}] * len(table)
        return [self._unit(f"G{at + 1}", table[at], costs[at]) | fuels[at] for at in rows]

    def lines(self) -> list[Keys]:
        """They are called FROM-TO, and a later parallel one also gets its number."""
        names: set[str] = set()
        table = self._text.table("branch", BR_STATUS + 1, is_optional=True)
        lines: list[Keys] = []
        for row in table[self._in_service("branch", table, BR_STATUS, [F_BUS, T_BUS])].tolist():
            if row[F_BUS] == row[T_BUS]:
                continue  # it carries nothing between buses
            keys: Keys = {"from": _name(row[F_BUS]), "to": _name(row[T_BUS])}
            name = f"{keys['from']}-{keys['to']}"
            keys["name"] = f"{name} #{len(lines) + 1}" if name in names else name
            names.add(name)
            keys |= {"reactance": row[BR_X] * (row[TAP] or 1), "limit_mw": _rating_mw(row[RATE_A])}
            if emergency_mw := row[RATE_C] or row[RATE_B]:
                keys["emergency_mw"] = _rating_mw(emergency_mw)
            if row[SHIFT]:
                keys["phase_shift_deg"] = row[SHIFT]
            if self._text.struct:  # version 1 has its results in these columns
                keys |= _angle_limits(*row[ANGMIN : ANGMIN + 2])
            lines.append(keys)
        return lines

    def note_further_references(self, lines: list[Keys]) -> None:
        """MATPOWER fixes each reference bus's angle, so two in one island restrict the flows."""
        position = {name: at for at, name in enumerate(self.buses)}
        ends = np.array([[position[line["from"]], position[line["to"]]] for line in lines], int)
        references = np.flatnonzero(self.bus[:, BUS_TYPE] == _REFERENCE)
        islands = topology_of(len(self.buses), ends.reshape(-1, 2)).island[references]
        self.unmodelled.note(
            "several reference buses in one island",
            *(self.buses[at] for at in references[np.bincount(islands)[islands] > 1]),
            instead="the angles between them are free",
        )

    def links(self) -> list[Keys]:
        """The DC lines. Their constant loss is a load at the receiving end."""
        table, links = self._text.table("dcline", LOSS1 + 1, is_optional=True), []
        for at in self._in_service("dcline", table, DC_STATUS, [F_BUS, T_BUS]):
            row, name = table[at].tolist(), f"DC{at + 1}"
            keys: Keys = {"name": name, "from": _name(row[F_BUS]), "to": _name(row[T_BUS])}
            min_mw, max_mw = none_if_huge(table[at, [DC_PMIN, DC_PMAX]]).tolist()
            limits = {"min_mw": min_mw, "max_mw": max_mw}
            self.unmodelled.warn(
                "its DC lines ({}) are used, as they are in MATPOWER only after toggle_dcline.",
                name,
            )
            links.append(keys | limits | {"efficiency": 1 - row[LOSS1]})
            if row[LOSS0]:
                self.fixed_loads.append(
                    {"name": f"loss of {name}", "bus": keys["to"], "mw": row[LOSS0]}
                )
        return links

    def warnings(self) -> tuple[str, ...]:
        """Of all that has been read. Raises `InputError` for what is not modelled."""
        self.unmodelled.warn(
            "some rows ({}) are not as long as the first of their table. If a number is missing, "
            "the later ones are read in the wrong columns.",
            *self._text.uneven_rows,
        )
        return self.unmodelled.warnings()

    def _unit(self, name: str, row: Array, cost: Array) -> Keys:
        """One that can draw power is a fixed load of its most, and a unit that makes that up."""
        if self._limits.are_too_large(row[[PMIN, PMAX]]).any():
            self.unmodelled.warn(self._limits.warning, name)
        least_mw, most_mw = self._limits.finite_mw(row[[PMIN, PMAX]]).tolist()
        drawn_mw, bus = max(-least_mw, 0.0), _name(row[GEN_BUS])
        min_mw, max_mw = least_mw + drawn_mw, most_mw + drawn_mw
        keys = {"name": name, "bus": bus, "min_mw": min_mw, "max_mw": max_mw, "initial_h": LONG_H}
        if drawn_mw:
            self.fixed_loads.append({"name": f"most drawn by {name}", "bus": bus, "mw": drawn_mw})
            keys["must_run"] = True
        if cost[STARTUP] or cost[SHUTDOWN]:
            keys |= {"hot_start_cost": float(cost[STARTUP]), "shutdown_cost": float(cost[SHUTDOWN])}
        count = int(cost[NCOST]) * (2 if cost[MODEL] == _PIECEWISE else 1)
        numbers = cost[COST : COST + count]
        if len(numbers) < count or cost[MODEL] not in (_PIECEWISE, _POLYNOMIAL):
            raise ucev.InputError(
                f"{self._file}, mpc.gencost row {name[1:]}: MODEL must be 1 or 2, and NCOST must "
                "count the numbers that follow. Correct that row."
            )
        if cost[MODEL] == _PIECEWISE:
            points = numbers.reshape(-1, 2) + np.array([drawn_mw, 0])
            return keys | piecewise(keys, points, self.unmodelled)
        return keys | polynomial(name, numbers, drawn_mw, self.unmodelled)

    def _in_service(self, field: str, table: Array, status: int, ends: list[int]) -> Array:
        for at, row in enumerate(table[:, ends].tolist()):
            if unknown := set(row) - self._known:
                raise ucev.InputError(
                    f"{self._file}, mpc.{field} row {at + 1}: mpc.bus has no bus "
                    f"{_name(min(unknown))}. Add it, or correct the number."
                )
        is_used = (table[:, status] > 0) & np.isin(table[:, ends], self.bus[:, BUS_I]).all(axis=1)
        self._note_left_out(int((~is_used).sum()), f"rows of mpc.{field}")
        return np.flatnonzero(is_used)

    def _note_left_out(self, count: int, what: str) -> None:
        if count:
            self.remarks.append(f"out of service: {count:,} {what}")


def _name(number: float) -> str:
    return f"{number:.0f}"


def _rating_mw(rate: float) -> float:
    return math.inf if rate == 0 or rate >= _NO_RATING_MW else rate


def _angle_limits(least_deg: float = 0.0, most_deg: float = 0.0) -> Keys:
    """There is none beyond 360 degrees, or if both are 0."""
    limits = {"min_angle_deg": least_deg, "max_angle_deg": most_deg}
    return {key: deg for key, deg in limits.items() if abs(deg) < 360 and (least_deg or most_deg)}


@ucev.hookimpl
def ucev_file_formats() -> list[ucev.FileFormat]:
    return [ucev.FileFormat("matpower", recognises, read, "MATPOWER's .m files.")]
