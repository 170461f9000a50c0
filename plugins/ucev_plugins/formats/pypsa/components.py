"""A network's components in the chosen snapshots, as arrays. PyPSA fills in what files omit."""

import contextlib
import logging
import re
from collections.abc import Iterator
from typing import Any
from warnings import catch_warnings

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.formats.common.reading import Unmodelled
from ucev_plugins.formats.pypsa.folder import in_plain_form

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


def network_of(source: ucev.SystemSource, warnings: list[str]) -> Any:
    """The source's network, with the reactances that its types imply. Adds to `warnings`."""
    try:
        import pypsa
    except ImportError:
        raise ucev.InputError(
            f'{source.file}: reading it takes PyPSA. Install that with pip install ".[pypsa]".'
        ) from None
    offline = pypsa.option_context("general.allow_network_requests", False)
    is_loaded = source.loaded is not None
    plain = contextlib.nullcontext() if is_loaded else in_plain_form(source.file, warnings)
    with _quietly(), offline, plain as path:
        try:
            network = source.loaded or pypsa.Network(str(path))
            network.calculate_dependent_values()
        except Exception as error:  # its readers let through whatever their libraries raise
            raise ucev.InputError(
                f"{source.file}: PyPSA cannot read it ({type(error).__name__}: {error}). "
                "Export the network from PyPSA again."
            ) from None
    if network.has_scenarios or network.has_periods:
        raise ucev.InputError(
            f"{source.file}: it has scenarios or investment periods. Give a network of one of them."
        )
    return network


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """PyPSA would set up logging for the whole program, unless the root has a handler."""
    root, own, handler = logging.getLogger(), logging.getLogger("pypsa"), logging.NullHandler()
    level = own.level
    root.addHandler(handler)
    own.setLevel(logging.ERROR)
    try:
        with catch_warnings(action="ignore", category=FutureWarning):
            yield
    finally:
        root.removeHandler(handler)
        own.setLevel(level)


class Components:
    """The active components of one kind. It keeps track of the attributes that have been read."""

    def __init__(self, network: Any, kind: str, snapshots: Any, unmodelled: Unmodelled) -> None:
        self.kind, self._snapshots, self._unmodelled = kind, snapshots, unmodelled
        self._all = network.components[kind]
        static = self._all.static
        self._static = static[static["active"]] if "active" in static else static
        self.names = [str(name) for name in self._static.index]
        self._read: set[str] = set()

    def __len__(self) -> int:
        return len(self.names)

    def texts(self, attribute: str) -> list[str]:
        """One for each component."""
        self._read.add(attribute)
        return [str(text) for text in self._static[attribute]]

    def numbers(self, attribute: str, default: float = np.nan) -> Array:
        """One for each component. The default is for an attribute that this PyPSA lacks."""
        self._read.add(attribute)
        if attribute not in self._static:
            return np.full(len(self), default)
        return np.array(self._static[attribute], dtype=float)

    def series(self, attribute: str, default: float = np.nan) -> Array:
        """By component and snapshot."""
        values = np.repeat(self.numbers(attribute, default)[:, None], len(self._snapshots), axis=1)
        varying = self._all.dynamic.get(attribute)
        if varying is not None and len(varying.columns):
            at = self._static.index.get_indexer(varying.columns)
            values[at[at >= 0]] = varying.loc[self._snapshots].to_numpy(dtype=float).T[at >= 0]
        return values

    def constant(self, attribute: str, default: float = np.nan) -> Array:
        """One for each component, of an attribute that PyPSA lets vary and a case does not."""
        values = self.series(attribute, default)
        is_same = (values == values[:, :1]) | (np.isnan(values) & np.isnan(values[:, :1]))
        self.note(f"{attribute} that varies", ~is_same.all(axis=1))
        return values[:, 0]

    def misspelt_attributes(self) -> dict[str, str]:
        """Columns such as `P Nom`, which PyPSA takes for the user's own, and what they may mean."""
        defaults, found = self._all.defaults["default"], {}
        for column in self._static.columns.difference(defaults.index):
            meant = re.sub(r"[\s-]+", "_", str(column).strip().lower())
            if meant not in defaults or meant not in self._static or meant in _LABELS:
                continue
            if len(self) and self._static[meant].isin([defaults[meant]]).all():
                found[str(column)] = meant
        return found

    def note(self, feature: str, where: Any) -> None:
        """Say which components have something that is not modelled."""
        self._unmodelled.note(f"{self.kind}.{feature}", *np.array(self.names, dtype=object)[where])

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
                is_default = np.isclose(self.series(attribute), float(default), equal_nan=True)
                self.note(attribute, ~is_default.all(axis=1))
        for attribute, table in getattr(self._all, "piecewise", {}).items():
            if not table.empty and attribute not in ("capital_cost", "efficiency"):
                self._unmodelled.note(f"{self.kind}.{attribute} in pieces", "its piecewise table")
            elif not table.empty and self.kind == "Link" and attribute == "efficiency":
                self._unmodelled.note("Link.efficiency in pieces", "its piecewise table")
