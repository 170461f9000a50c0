"""The keys of fuels. Those that others' plugins may well have stand in classes of their own."""

import ucev
from ucev_plugins.devices.renewables import RENEWABLE_ROWS
from ucev_plugins.devices.store_keys import STORAGE_ROWS
from ucev_plugins.key_types import Series
from ucev_plugins.units.points import Points
from ucev_plugins.units.starts import ByHoursOff, require_rising
from ucev_plugins.units.unit import UNIT_ROWS

FUEL_ROWS = "fuel"


@ucev.rows(FUEL_ROWS)
class Fuel:
    """The keys of a `[[fuel]]` row. They hold for its plants, unless those have their own."""

    name: str
    price_per_mmbtu: Series = ucev.key(default=0.0, at_least=0)
    co2_t_per_mmbtu: float | None = ucev.key(default=None, at_least=0)
    co2_t_per_mwh: float | None = ucev.key(default=None, at_least=0)


@ucev.rows(UNIT_ROWS, extension="fuel-names")
class UnitFuel:
    """The key of a unit's row that names its fuel."""

    fuel: str | None = None


@ucev.rows(RENEWABLE_ROWS, extension="fuel-names")
class RenewableFuel:
    """The same for a renewable."""

    fuel: str | None = None


@ucev.rows(STORAGE_ROWS, extension="fuel-names")
class StoreFuel:
    """The same for a store, whose discharge then counts as generation."""

    fuel: str | None = None


@ucev.rows(UNIT_ROWS, extension="co2-rates")
class UnitRate:
    """The key of a unit's row for what its output emits, whatever it burns."""

    co2_t_per_mwh: float | None = ucev.key(default=None, at_least=0)


@ucev.rows(RENEWABLE_ROWS, extension="co2-rates")
class RenewableRate:
    """The same for a renewable."""

    co2_t_per_mwh: float | None = ucev.key(default=None, at_least=0)


@ucev.rows(UNIT_ROWS, extension="heat-rates")
class Heat:
    """The keys of a unit's row for how much fuel it burns, and what that costs and emits."""

    heat_rate_mmbtu_per_mwh: float = ucev.key(default=0.0, at_least=0)
    no_load_mmbtu_per_h: float = ucev.key(default=0.0, at_least=0)
    heat_curve: Points | None = ucev.key(default=None, at_least=0)
    """Points (MW, MMBtu per hour), in place of those two."""
    start_heat_mmbtu: float | ByHoursOff = ucev.key(default=0.0, at_least=0)
    fuel_price_per_mmbtu: Series | None = ucev.key(default=None, at_least=0)
    co2_t_per_mmbtu: float | None = ucev.key(default=None, at_least=0)

    def __attrs_post_init__(self) -> None:
        if self.heat_curve and (self.heat_rate_mmbtu_per_mwh or self.no_load_mmbtu_per_h):
            raise ValueError("there is both a heat_curve and a heat rate. Keep one.")
        require_rising("start_heat_mmbtu", self.by_hours_off, "the heat")

    @property
    def is_given(self) -> bool:
        """Whether it is known to burn anything while it runs."""
        return bool(self.heat_curve or self.heat_rate_mmbtu_per_mwh or self.no_load_mmbtu_per_h)

    @property
    def by_hours_off(self) -> ByHoursOff:
        """What its starts burn."""
        heat = self.start_heat_mmbtu
        return (heat or ((0.0, 0.0),)) if isinstance(heat, tuple) else ((0.0, heat),)


FUEL_KEYS = (Fuel, UnitFuel, RenewableFuel, StoreFuel, UnitRate, RenewableRate, Heat)
