"""The built-in plugins. The names here are public: other plugins meet them through these."""

from ucev_plugins.fuels.quantities import CO2_T, FUEL_MMBTU, UNIT_CO2_T
from ucev_plugins.network.buses import Buses
from ucev_plugins.network.quantities import (
    BUSES,
    DEVICE_LOAD_MW,
    DEVICE_OUTPUT_MW,
    FLOW_MW,
    INJECTION_MW,
)
from ucev_plugins.reserves.quantities import HELD_MW as RESERVE_HELD_MW
from ucev_plugins.reserves.quantities import PRODUCTS as RESERVE_PRODUCTS
from ucev_plugins.system.quantities import (
    DOWN_RESERVE_MW,
    DOWN_SHORTFALL_MW,
    EXTRA_LOAD_MW,
    IMBALANCE_MW,
    SURPLUS_MW,
    UNSERVED_MW,
    UP_RESERVE_MW,
    UP_SHORTFALL_MW,
)
from ucev_plugins.units.quantities import (
    AVAILABILITY,
    AVAILABLE_MW,
    COMMITTED_BUT_OUT,
    FOOTROOM_MW,
    HEADROOM_MW,
    MIN_DOWN_STEPS,
    MIN_UP_STEPS,
    ON,
    OUTPUT_MW,
    START,
    START_LIMIT_MW,
    STOP,
    STOP_LIMIT_MW,
    UNITS,
)
from ucev_plugins.vehicles.quantities import (
    CHARGE_MW,
    DISCHARGE_MW,
    DISCHARGE_ROOM_MW,
    FLEET_CHARGE_MW,
    FLEET_DISCHARGE_MW,
    PIECES,
    SCHEDULED_CHARGE_MW,
    STORED_MWH,
)
from ucev_plugins.vehicles.stays.limits import VehicleLimits, VehicleRule
from ucev_plugins.vehicles.stays.stays import stays_of
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS

__all__ = [
    "AVAILABILITY",
    "AVAILABLE_MW",
    "BUSES",
    "CHARGE_MW",
    "CO2_T",
    "COMMITTED_BUT_OUT",
    "DEVICE_LOAD_MW",
    "DEVICE_OUTPUT_MW",
    "DISCHARGE_MW",
    "DISCHARGE_ROOM_MW",
    "DOWN_RESERVE_MW",
    "DOWN_SHORTFALL_MW",
    "EXTRA_LOAD_MW",
    "FLEETS",
    "FLEET_CHARGE_MW",
    "FLEET_DISCHARGE_MW",
    "FLOW_MW",
    "FOOTROOM_MW",
    "FUEL_MMBTU",
    "HEADROOM_MW",
    "IMBALANCE_MW",
    "INJECTION_MW",
    "MIN_DOWN_STEPS",
    "MIN_UP_STEPS",
    "ON",
    "OUTPUT_MW",
    "PIECES",
    "RESERVE_HELD_MW",
    "RESERVE_PRODUCTS",
    "SCHEDULED_CHARGE_MW",
    "START",
    "START_LIMIT_MW",
    "STOP",
    "STOP_LIMIT_MW",
    "STORED_MWH",
    "SURPLUS_MW",
    "UNITS",
    "UNIT_CO2_T",
    "UNSERVED_MW",
    "UP_RESERVE_MW",
    "UP_SHORTFALL_MW",
    "Buses",
    "Fleet",
    "VehicleLimits",
    "VehicleRule",
    "stays_of",
]
