"""Each party's payments. What a party is paid is below 0."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.devices import loads, renewables, storage
from ucev_plugins.devices.store_keys import STORAGE_ROWS, StoreOptions
from ucev_plugins.fuels import co2
from ucev_plugins.fuels.by_fuel import unit_costs
from ucev_plugins.fuels.fuels import Fuels
from ucev_plugins.fuels.keys import RenewableFuel, StoreFuel, UnitFuel
from ucev_plugins.fuels.quantities import UNIT_CO2_T
from ucev_plugins.fuels.rates import rates_of
from ucev_plugins.markets.providers import holdings_mw
from ucev_plugins.markets.unit_reserve import OFF_UNITS
from ucev_plugins.network.quantities import IMPORT_MW, INJECTION_MW
from ucev_plugins.reserves.quantities import HELD_MW, PRODUCTS
from ucev_plugins.selected import has_family
from ucev_plugins.settlement.prices import Prices
from ucev_plugins.system import balance, reserve
from ucev_plugins.system.quantities import SURPLUS_MW, UNSERVED_MW
from ucev_plugins.units.quantities import FOOTROOM_MW, HEADROOM_MW, OUTPUT_MW, UNITS
from ucev_plugins.units.thermal import Thermal
from ucev_plugins.vehicles.batteries import Batteries
from ucev_plugins.vehicles.fleet_power import power_at_buses_mw
from ucev_plugins.vehicles.quantities import FLEET_DOWN_MW, FLEET_UP_MW
from ucev_plugins.vehicles.travel.quantities import FLEETS

CONSUMERS, VEHICLE_OWNERS, GENERATORS = "consumers", "vehicle owners", "generators"
STORES, NETWORK, SHORTFALLS, OTHER = "stores", "network", "shortfalls", "other"
_ROOM_OF_UNITS = {"up": HEADROOM_MW, "down": FOOTROOM_MW}
_HELD_BY_FLEETS = {"up": FLEET_UP_MW, "down": FLEET_DOWN_MW}
_NOTHING = np.zeros((1, 1))


@attrs.frozen(eq=False)
class Account:
    """Money by scenario and step."""

    party: str
    fuel: str | None = None
    energy: Array = _NOTHING
    reserve: Array = _NOTHING
    uplift: Array = _NOTHING
    own_cost: Array = _NOTHING
    """What it spends itself, as far as that is known by step."""

    @property
    def payments(self) -> Array:
        """All that it pays to others."""
        return np.asarray(self.energy + self.reserve + self.uplift)


class Accounts:
    """Works out those of one solution."""

    def __init__(self, solution: ucev.Solution, prices: Prices) -> None:
        self._solution, self._problem, self._prices = solution, solution.problem, prices
        self._held_mw = holdings_mw(solution) if prices.products.shape[1] else {}

    def all(self) -> list[Account]:
        """Their payments cancel out. Consumers pay for all reserve and uplift."""
        solution = self._solution
        sellers = [
            *self._vehicle_owners(),
            *self._units(),
            *self._renewables(),
            *self._stores(),
            Account(NETWORK, energy=-self._worth(solution[IMPORT_MW])),
        ]
        drawn_mw = loads.all_drawn_mw(solution)
        served_mw = balance.load_by_bus_mw(solution) - solution[UNSERVED_MW]
        consumers = Account(
            CONSUMERS,
            energy=self._worth(served_mw + drawn_mw),
            reserve=self._worth_of_all_reserve(),
            uplift=-sum((one.uplift for one in sellers), _NOTHING),
        )
        of_all_sellers = -self._worth(solution[INJECTION_MW] + drawn_mw)
        of_plugins = Account(
            OTHER,
            energy=of_all_sellers - sum(one.energy for one in sellers),
            reserve=-consumers.reserve - sum(one.reserve for one in sellers),
        )
        spilled = Account(SHORTFALLS, energy=self._worth(solution[SURPLUS_MW]))
        return [consumers, *sellers, spilled, of_plugins]

    def _vehicle_owners(self) -> Iterator[Account]:
        solution, problem = self._solution, self._problem
        if not has_family(problem, Batteries) or not problem[FLEETS]:
            return
        draws_mw, feeds_mw = power_at_buses_mw(solution)
        earned, offered = self._products("vehicles", [fleet.row for fleet in problem[FLEETS]])
        earned = earned + self._plain_reserve("vehicles", _HELD_BY_FLEETS)
        yield Account(
            VEHICLE_OWNERS,
            energy=self._worth(draws_mw - feeds_mw),
            reserve=-earned.sum(axis=1),
            own_cost=offered.sum(axis=1),
        )

    def _units(self) -> Iterator[Account]:
        solution, problem = self._solution, self._problem
        if not has_family(problem, Thermal):
            return
        rows = problem[UNITS].rows
        for_energy = solution[OUTPUT_MW] * self._prices.at_devices(problem, rows)
        for_reserve, offered = self._products("units", rows)
        for_reserve = for_reserve + self._plain_reserve("units", _ROOM_OF_UNITS)
        cost = unit_costs(solution) + offered + solution[UNIT_CO2_T] * self._co2_per_t
        uplift = _daily_losses(problem, cost - for_energy - for_reserve)
        owners = self._owners(UnitFuel, rows, (GENERATORS, "thermal units"))
        yield from _by_owner(owners, -for_energy, -for_reserve, -uplift, cost)

    def _renewables(self) -> Iterator[Account]:
        problem = self._problem
        if not has_family(problem, renewables.Renewables):
            return
        rows = problem.raw_rows(renewables.RENEWABLE_ROWS)
        output_mw = self._solution.value("renewable_mw")
        per_mwh = problem.series(renewables.RenewableCost, "cost_per_mwh")
        if has_family(problem, Fuels):
            per_mwh = per_mwh + rates_of(problem).renewable_t_per_mwh * self._co2_per_t
        for_energy = output_mw * self._prices.at_devices(problem, rows)
        for_reserve, offered = self._products("renewables", rows)
        cost = output_mw * problem.step_h * per_mwh + offered
        owners = self._owners(RenewableFuel, rows, (GENERATORS, "renewables"))
        yield from _by_owner(owners, -for_energy, -for_reserve, _NOTHING, cost)

    def _stores(self) -> Iterator[Account]:
        problem = self._problem
        if not has_family(problem, storage.Storage):
            return
        rows = problem.raw_rows(STORAGE_ROWS)
        charge_mw, discharge_mw = map(self._solution.value, (storage.CHARGE, storage.DISCHARGE))
        for_energy = (discharge_mw - charge_mw) * self._prices.at_devices(problem, rows)
        for_reserve, offered = self._products("stores", rows)
        per_hour = charge_mw * problem.series(StoreOptions, "charge_cost_per_mwh")
        per_hour = per_hour + discharge_mw * problem.series(StoreOptions, "discharge_cost_per_mwh")
        owners, cost = self._owners(StoreFuel, rows, (STORES, None)), per_hour * problem.step_h
        yield from _by_owner(owners, -for_energy, -for_reserve, _NOTHING, cost + offered)

    def _worth(self, by_bus_mw: Array) -> Array:
        return np.asarray((by_bus_mw * self._prices.energy).sum(axis=1))

    def _worth_of_all_reserve(self) -> Array:
        solution, prices, money = self._solution, self._prices, _NOTHING
        if prices.products.shape[1]:
            money = (prices.products * solution[HELD_MW]).sum(axis=1)
        for way, price in prices.plain_reserve.items():
            money = money + price * reserve.held_mw(solution, way)
        return money

    def _products(self, kind: str, rows: Sequence[ucev.Row]) -> tuple[Array, Array]:
        """By scenario, provider and step: what they earn, and what their offers say it costs."""
        if kind not in self._held_mw:
            return _NOTHING[None], _NOTHING[None]
        held_mw = self._held_mw[kind] + (self._held_mw.get(OFF_UNITS, 0) if kind == "units" else 0)
        offers = self._problem[PRODUCTS].offers_per_mw_h(kind, rows) * self._problem.step_h
        earned = (held_mw * self._prices.products[:, :, None]).sum(axis=1)
        return earned, (held_mw * offers[..., None]).sum(axis=1)

    def _plain_reserve(self, kind: str, held: dict[str, ucev.Cap] | dict[str, ucev.Sum]) -> Array:
        """What providers earn from `[reserve]`, with all that they have not sold as products."""
        earned = _NOTHING[None]
        for way, price in self._prices.plain_reserve.items():
            held_mw = self._solution[held[way]]
            if kind in self._held_mw:
                is_of_way = self._problem[PRODUCTS].is_up == (way == "up")
                held_mw = held_mw - self._held_mw[kind][:, is_of_way].sum(axis=1)
            earned = earned + held_mw * price[:, None]
        return earned

    @property
    def _co2_per_t(self) -> Array | float:
        return co2.price_per_t(self._problem) if has_family(self._problem, co2.CarbonPolicy) else 0

    def _owners(
        self,
        keys: type[UnitFuel | RenewableFuel | StoreFuel],
        rows: Sequence[ucev.Row],
        with_no_fuel: tuple[str, str | None],
    ) -> list[tuple[str, str | None]]:
        """Each plant's party and fuel."""
        if not has_family(self._problem, Fuels):
            return [with_no_fuel] * len(rows)
        fuels = [self._problem.read(keys, row).fuel for row in rows]
        return [(GENERATORS, fuel) if fuel else with_no_fuel for fuel in fuels]


def _by_owner(owners: list[tuple[str, str | None]], *by_plant: Array) -> Iterator[Account]:
    """From the arrays of an `Account`, each by scenario, plant and step."""
    for owner in dict.fromkeys(owners):
        is_own = np.array([one == owner for one in owners])
        own = np.broadcast_arrays(*by_plant)
        yield Account(*owner, *(money[:, is_own].sum(axis=1) for money in own))


def _daily_losses(problem: ucev.Problem, losses: Array) -> Array:
    """Each unit's loss over a day, if it makes one, in that day's first step."""
    if problem.window is not None:
        starts = np.array(problem.window.day_starts)
    else:  # a day on which the clocks change is still one day
        days = max(round(len(problem.steps) * problem.step_h / 24), 1)
        starts = np.unique((np.arange(days) * 24 / problem.step_h).round().astype(int))
        starts = starts[starts < len(problem.steps)]
    by_step = np.zeros(losses.shape)
    by_step[..., starts] = np.add.reduceat(losses, starts, axis=-1).clip(0)
    return by_step
