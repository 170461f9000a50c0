"""Each plant's fuel price and emission rates: its own, or else its fuel's."""

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.devices.renewables import RENEWABLE_ROWS
from ucev_plugins.fuels.keys import (
    FUEL_ROWS,
    Fuel,
    Heat,
    RenewableFuel,
    RenewableRate,
    UnitFuel,
    UnitRate,
)
from ucev_plugins.units.points import fault_of
from ucev_plugins.units.unit import UNIT_ROWS, Unit

# Above these, a figure is surely in another unit.
_MOST_MMBTU_PER_MWH, _MOST_T_PER_MMBTU, _MOST_T_PER_MWH = 100, 1, 10
_LEAST_MMBTU_PER_MWH = 3.4


@attrs.frozen(eq=False)
class Rates:
    """Each has one row for each plant, and broadcasts over the steps."""

    price_per_mmbtu: Array
    t_per_mmbtu: Array
    t_per_mwh: Array
    renewable_t_per_mwh: Array
    has_a_rate: Array
    """For each unit, whether the case says what it emits."""


def rates_of(problem: ucev.Problem) -> Rates:
    """Worked out once."""
    return problem.derived(_rates)


def _fuels(problem: ucev.Problem) -> dict[str | None, Fuel]:
    return {fuel.name: fuel for fuel in problem.rows(Fuel)}


def _rates(problem: ucev.Problem) -> Rates:
    fuels, unnamed = _fuels(problem), Fuel(name="")
    prices = dict(zip(fuels, problem.series(Fuel, "price_per_mmbtu"), strict=True)) if fuels else {}
    price, by_unit = problem.series(Heat, "fuel_price_per_mmbtu"), []
    units = zip(*map(problem.rows, (Unit, UnitFuel, UnitRate, Heat)), strict=True)
    for at, (unit, named, rate, heat) in enumerate(units):
        if heat.fuel_price_per_mmbtu is None:
            price[at] = prices.get(named.fuel, 0)
        if unit.cost_curve is not None:
            price[at] = 0
        by_unit.append(_emission_rates(rate, heat, fuels.get(named.fuel, unnamed)))
    t_per_mmbtu, t_per_mwh = np.array(by_unit, dtype=float).reshape(-1, 2).T[..., None]
    of_renewables = [
        fuels.get(named.fuel, unnamed).co2_t_per_mwh
        if rate.co2_t_per_mwh is None
        else rate.co2_t_per_mwh
        for named, rate in zip(
            problem.rows(RenewableFuel), problem.rows(RenewableRate), strict=True
        )
    ]
    return Rates(
        price_per_mmbtu=price,
        t_per_mmbtu=np.nan_to_num(t_per_mmbtu),
        t_per_mwh=np.nan_to_num(t_per_mwh),
        renewable_t_per_mwh=np.nan_to_num(np.array(of_renewables, dtype=float)[:, None]),
        has_a_rate=~(np.isnan(t_per_mmbtu) & np.isnan(t_per_mwh))[:, 0],
    )


def _emission_rates(rate: UnitRate, heat: Heat, fuel: Fuel) -> tuple[float | None, float | None]:
    """Per MMBtu or per MWh. A unit's own rate comes first."""
    if rate.co2_t_per_mwh is not None:
        return None, rate.co2_t_per_mwh
    t_per_mmbtu = fuel.co2_t_per_mmbtu if heat.co2_t_per_mmbtu is None else heat.co2_t_per_mmbtu
    if t_per_mmbtu == 0 or (t_per_mmbtu is not None and heat.is_given):
        return t_per_mmbtu, None
    return None, fuel.co2_t_per_mwh


def validate(problem: ucev.Problem) -> None:
    """Raise `InputError` for keys that cannot work, and warn of those that seem not to be meant."""
    if fuels := _fuels(problem):
        problem.names(FUEL_ROWS, "fuel")  # which refuses a repeated name
    rates, said = rates_of(problem), dict[str, str]()
    units = zip(*map(problem.rows, (Unit, UnitFuel, Heat)), strict=True)
    for at, (row, (unit, named, heat)) in enumerate(
        zip(problem.raw_rows(UNIT_ROWS), units, strict=True)
    ):
        if heat.heat_curve is not None and (
            fault := fault_of("heat_curve", heat.heat_curve, unit.min_mw, unit.max_mw)
        ):
            raise row.error(fault)
        fuel = fuels.get(named.fuel, Fuel(name=""))
        if (heat.co2_t_per_mmbtu or fuel.co2_t_per_mmbtu) and not rates.has_a_rate[at]:
            raise row.error(
                "its emissions are per MMBtu, but it has no heat rate. Give it "
                "heat_rate_mmbtu_per_mwh or co2_t_per_mwh."
            )
        if named.fuel and fuels and named.fuel not in fuels and _needs_its_fuels_row(unit, heat):
            raise row.error(
                f"its fuel {named.fuel!r} has no [[fuel]] row, so it has no price. "
                f"{ucev.suggest(named.fuel, map(str, fuels))} Or give it fuel_price_per_mmbtu."
            )
        for doubt in _doubts(unit, heat, fuel, rates, at):
            said.setdefault(doubt, row.place)
    for doubt, place in said.items():
        problem.warn(f"{place}: {doubt}")
    _warn_of_unused_fuels(problem)


def _needs_its_fuels_row(unit: Unit, heat: Heat) -> bool:
    return heat.is_given and heat.fuel_price_per_mmbtu is None and unit.cost_curve is None


def _doubts(unit: Unit, heat: Heat, fuel: Fuel, rates: Rates, at: int) -> list[str]:
    own_price = heat.fuel_price_per_mmbtu
    has_a_price = np.any(fuel.price_per_mmbtu if own_price is None else own_price)
    has_a_cost = unit.cost_curve is not None or unit.cost_linear or unit.cost_quadratic
    doubts = {
        "a cost_curve is a unit's whole cost, so the price of its fuel does not count. Leave one "
        "out. With RTS-GMLC, set system.complete = true.": (
            has_a_price and unit.cost_curve is not None
        ),
        "it has no heat rate, so the price of its fuel does not count. Give it "
        "heat_rate_mmbtu_per_mwh.": has_a_price and not heat.is_given and unit.cost_curve is None,
        "it has a heat rate but no fuel price, so its energy is free. Give it "
        "fuel_price_per_mmbtu, or a fuel that has a [[fuel]] row with a price.": (
            heat.is_given and not has_a_price and not has_a_cost and own_price is None
        ),
        "its heat rate is implausible. If it is in Btu/kWh, divide it by 1,000.": (
            heat.heat_rate_mmbtu_per_mwh > _MOST_MMBTU_PER_MWH
        ),
        "its heat rate is below 3.412, which no plant reaches. If it is an efficiency, divide "
        "3.412 by it.": 0 < heat.heat_rate_mmbtu_per_mwh < _LEAST_MMBTU_PER_MWH,
        "its CO2 rate is implausible. Write tonnes: divide kg by 1,000, and pounds by 2,205.": (
            rates.t_per_mmbtu[at, 0] > _MOST_T_PER_MMBTU or rates.t_per_mwh[at, 0] > _MOST_T_PER_MWH
        ),
    }
    return [doubt for doubt, holds in doubts.items() if holds]


def _warn_of_unused_fuels(problem: ucev.Problem) -> None:
    """A spare row is harmless, unless some plants' fuel has none."""
    fuels = _fuels(problem)
    used = {unit.fuel for unit in problem.rows(UnitFuel)}
    used |= {plant.fuel for plant in problem.rows(RenewableFuel)}
    rowless = sorted(name for name in used - fuels.keys() if name)
    has_plants = problem.raw_rows(UNIT_ROWS) or problem.raw_rows(RENEWABLE_ROWS)
    for row, name in zip(problem.raw_rows(FUEL_ROWS), fuels, strict=False):
        if name not in used and has_plants and used - fuels.keys():
            remedy = ucev.suggest(str(name), rowless) if rowless else "Give plants the key fuel."
            problem.warn(f"{row.place}: no plant has the fuel {name!r}. {remedy}")
