"""A network's components in the chosen snapshots, as arrays. PyPSA fills in what files omit."""

import re
from pathlib import Path
from typing import Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.formats.common.reading import Unmodelled, listed

# These change nothing in a linear optimisation of fixed capacities over one period.
_NO_EFFECT = {
    *("name", "type", "carrier", "control", "unit", "location", "weight", "q_set", "active"),
    *("capital_cost", "overnight_cost", "discount_rate", "fom_cost", "build_year", "lifetime"),
    *("r", "g", "b", "x", "length", "terrain_factor", "num_parallel", "model", "v_ang_min"),
    *("tap_ratio", "tap_side", "tap_position", "efficiency", "cyclic_delay"),
    *("maintenance_duration", "maintenance_pu", "maintenance_events"),
}
_LABELS = ("type", "carrier", "control", "unit", "location")
_NO_EFFECT_ENDINGS = ("_nom_min", "_nom_max", "_nom_mod", "_nom_set", "_per_period")
_INSTEAD = {"sign": "it counts as 1", "committable": "it is always on"}
_ROUNDING_MW = 1e-6
Mask = Array | np.bool_
"""For each component, whether it is meant."""


def scaled(share: Array, capacity: Array) -> Array:
    """Their product. As in PyPSA, no share of an infinite capacity is 0."""
    return np.asarray(share * np.where(share == 0, 0, capacity))


class Components:
    """The active components of one kind. It keeps track of the attributes that have been read."""

    def __init__(
        self, file: Path, network: Any, kind: str, snapshots: Any, unmodelled: Unmodelled
    ) -> None:
        self.kind, self._snapshots, self._unmodelled = kind, snapshots, unmodelled
        self._file, self._all = file, network.components[kind]
        self._earlier = network.snapshots[: network.snapshots.get_loc(snapshots[0])]
        static = self._all.static
        self._static = static[static["active"]] if "active" in self._all.defaults.index else static
        self.names = [str(name) for name in self._static.index]
        self._read: set[str] = set()

    def __len__(self) -> int:
        return len(self.names)

    def texts(self, attribute: str) -> list[str]:
        """One for each component."""
        self._read.add(attribute)
        return [str(text) for text in self._static[attribute]]

    def numbers(self, attribute: str) -> Array:
        """One for each component."""
        self._read.add(attribute)
        return np.array(self._static[attribute], dtype=float)

    def replace(self, attribute: str, values: Array) -> None:
        """Give other numbers from now on. The network itself stays as it is."""
        self._static = self._static.assign(**{attribute: values})

    def series(self, attribute: str, *, may_have_gaps: bool = False) -> Array:
        """By component and snapshot. Raises `InputError` for a gap that means nothing in PyPSA."""
        values = self._by_snapshot(attribute, self.numbers(attribute), self._snapshots)
        if not may_have_gaps and not np.isnan(self._all.defaults.at[attribute, "default"]):
            self.refuse(f"{attribute} lacks a value. Fill it in.", np.isnan(values).any(axis=1))
        return values

    def constant(self, attribute: str) -> Array:
        """One for each component, of an attribute that PyPSA lets vary and a case does not."""
        values = self.series(attribute)
        is_same = (values == values[:, :1]) | (np.isnan(values) & np.isnan(values[:, :1]))
        instead = "that of the first snapshot holds throughout"
        self.note(f"{attribute} that varies", ~is_same.all(axis=1), instead)
        return values[:, 0]

    def varies(self, attribute: str) -> Array:
        """For each component, whether it has a series of this attribute."""
        return np.asarray(self._static.index.isin(self._all.dynamic[attribute].columns))

    def with_pieces(self, attribute: str) -> list[str]:
        """The names of those for which it is piecewise."""
        table = self._all.piecewise.get(attribute)
        return [] if table is None else [str(name) for name in table.columns.get_level_values(0)]

    def earlier_results(self, attribute: str) -> Array | None:
        """By component and each snapshot before the chosen ones, if the network holds any."""
        if self._all.dynamic[attribute].empty or not len(self._earlier):
            return None
        usual = np.full(len(self), float(self._all.defaults.at[attribute, "default"]))
        return self._by_snapshot(attribute, usual, self._earlier)  # files omit what is usual

    def power_limits_mw(self) -> tuple[Array, Array]:
        """The least and the most of a generator or a link, by snapshot, before any sign."""
        nominal_mw = self.numbers("p_nom")[:, None]
        least_mw, most_mw = (
            scaled(self.series(key), nominal_mw) for key in ("p_min_pu", "p_max_pu")
        )
        is_always_on = (self._static["committable"].to_numpy() == 0)[:, None]
        self.refuse(
            "p_min_pu is above p_max_pu, so PyPSA finds no solution. Correct one of them.",
            (is_always_on & (least_mw > most_mw + _ROUNDING_MW)).any(axis=1),
        )
        set_mw = np.where(is_always_on, self.series("p_set"), np.nan)
        self.refuse(
            "p_set is beyond the limits that p_nom, p_min_pu and p_max_pu give, so PyPSA finds no "
            "solution. Bring it within them. If it is only meant for a power flow, leave it empty.",
            ((set_mw < least_mw - _ROUNDING_MW) | (set_mw > most_mw + _ROUNDING_MW)).any(axis=1),
        )
        has_p_set = ~np.isnan(self.series("p_set")).all(axis=1)
        self.note("p_set of a committable one", has_p_set & ~is_always_on[:, 0])
        most_mw = np.where(is_always_on, np.maximum(least_mw, most_mw), most_mw)
        is_free = np.isnan(set_mw)
        return np.where(is_free, least_mw, set_mw), np.where(is_free, most_mw, set_mw)

    def _by_snapshot(self, attribute: str, static: Array, snapshots: Any) -> Array:
        values = np.repeat(static[:, None], len(snapshots), axis=1)
        varying = self._all.dynamic.get(attribute)
        if varying is not None and len(varying.columns):
            at = self._static.index.get_indexer(varying.columns)
            values[at[at >= 0]] = varying.loc[snapshots].to_numpy(dtype=float).T[at >= 0]
        return values

    def misspelt_attributes(self) -> dict[str, str]:
        """Columns such as `P Nom`, which PyPSA takes for the user's own, and what they may mean."""
        defaults, found = self._all.defaults["default"], {}
        for column in self._static.columns.difference(defaults.index):
            meant = _as_attribute(column)
            if meant not in defaults or meant not in self._static or meant in _LABELS:
                continue
            if len(self) and self._static[meant].isin([defaults[meant]]).all():
                found[str(column)] = meant
        return found

    def misspelt_series(self) -> dict[str, str]:
        """Likewise for series, such as that of a file `loads-P set.csv`."""
        known, series = self._all.defaults.index, self._all.dynamic
        meanings = {name: _as_attribute(name) for name in series if name not in known}
        return {
            name: meant
            for name, meant in meanings.items()
            if meant in known and meant in series and series[meant].empty
        }

    def named(self, where: Mask) -> list[str]:
        """The names of some components, from a mask."""
        return [self.names[at] for at in np.flatnonzero(where)]

    def note(self, feature: str, where: Mask, instead: str = "") -> None:
        """Say which components have something that is not modelled, as `Unmodelled.note` does."""
        self._unmodelled.note(f"{self.kind}.{feature}", *self.named(where), instead=instead)

    def warn(self, sentence: str, where: Mask) -> None:
        """Warn of some components, as `Unmodelled.warn` does."""
        self._unmodelled.warn(sentence, *self.named(where))

    def refuse(self, fault: str, where: Mask) -> None:
        """Raise `InputError` if any component has this fault."""
        if where.any():
            names = listed(map(repr, self.named(where)))
            raise ucev.InputError(f"{self._file}, {self.kind} {names}: {fault}")

    def note_unread(self) -> None:
        """Likewise for every input that was never read, and is not at its default."""
        defaults = self._all.defaults
        for attribute, default in defaults["default"][
            defaults["status"].str.startswith("Input")
        ].items():
            if attribute in self._read | _NO_EFFECT or attribute.endswith(_NO_EFFECT_ENDINGS):
                continue
            if defaults.at[attribute, "type"] == "string":
                self.note(attribute, np.array(self.texts(attribute), dtype=object) != default)
            elif not attribute.removeprefix("efficiency").isdecimal():
                values = self.series(attribute, may_have_gaps=True)
                is_given = (values != float(default)) & ~np.isnan(values)
                self.note(attribute, is_given.any(axis=1), _INSTEAD.get(attribute, ""))
        for attribute, table in self._all.piecewise.items():
            counts = attribute != "capital_cost" and (
                attribute != "efficiency" or self.kind == "Link"
            )
            if counts and not table.empty:
                self._unmodelled.note(
                    f"{self.kind}.{attribute} in pieces",
                    "its piecewise table",
                    instead=f"the plain {attribute} holds, which may be its default",
                )


def _as_attribute(name: object) -> str:
    return re.sub(r"[\s-]+", "_", str(name).strip().lower())
