"""The keys of a store."""

import math

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.devices.store_columns import StoreColumns
from ucev_plugins.key_types import Series

STORAGE_ROWS = "storage"


@ucev.rows(STORAGE_ROWS)
class Store:
    """The keys of a store's row."""

    __ucev_conventions__ = StoreColumns()

    name: str
    power_mw: Series = ucev.key(at_least=0)
    energy_mwh: Series = ucev.key(at_least=0)
    charge_mw: Series | None = ucev.key(default=None, at_least=0)
    """If pumping has another rating than `power_mw`."""
    charge_efficiency: Series = ucev.key(default=0.9, above=0, at_most=1)
    discharge_efficiency: Series = ucev.key(default=0.9, above=0, at_most=1)
    initial_mwh: float = ucev.key(default=0.0, at_least=0)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.energy_mwh, float) and self.initial_mwh > self.energy_mwh:
            raise ValueError(
                f"initial_mwh ({self.initial_mwh:g}) is above energy_mwh ({self.energy_mwh:g}). "
                "Lower it."
            )


@ucev.rows(STORAGE_ROWS, extension="storage-keys")
class StoreOptions:
    """Further keys of a store's row."""

    min_mwh: Series = ucev.key(default=0.0, at_least=0)
    final_min_mwh: float | None = ucev.key(default=None, at_least=0)
    """By default, `initial_mwh`."""
    final_max_mwh: float = ucev.key(default=math.inf, at_least=0)
    cyclic: bool = False
    """Whether it begins at the level at which it ends, in place of `initial_mwh`."""
    loss_per_h: Series = ucev.key(default=0.0, at_least=0, at_most=1)
    inflow_mw: Series = ucev.key(default=0.0, at_least=0)
    charge_cost_per_mwh: Series = 0.0
    discharge_cost_per_mwh: Series = 0.0
    min_charge_mw: Series = ucev.key(default=0.0, at_least=0)
    min_discharge_mw: Series = ucev.key(default=0.0, at_least=0)
    both_ways: bool | tuple[bool, ...] = False
    """Whether it may charge and discharge at once."""


def charge_limit_mw(problem: ucev.Problem) -> Array:
    """By store and step."""
    own = problem.series(Store, "charge_mw")
    return np.where(np.isnan(own), problem.series(Store, "power_mw"), own)


def is_cyclic(problem: ucev.Problem) -> Array:
    """With one row for each store. A simulation does not wrap round, so there none is."""
    return np.asarray((problem.column(StoreOptions, "cyclic") > 0) & (problem.window is None))


def final_min_mwh(problem: ucev.Problem) -> Array:
    """With one row for each store."""
    own, initial = (
        problem.column(StoreOptions, "final_min_mwh"),
        problem.column(Store, "initial_mwh"),
    )
    return np.where(np.isnan(own), initial * ~is_cyclic(problem), own)
