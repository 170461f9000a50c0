"""The figures of a simulated period."""

from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures import fuels, series
from ucev_plugins.figures.steps import Steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_NOTICEABLE_MW = 1e-6
_MOST_LAYERS = 10
_TIMES_THE_USUAL_PRICE = 4
_POINTS_OF_A_CURVE = 1_000
_STEPS_OF_A_FULL_LINE = 750
_PRICE = "Price (per MWh)"


def dispatch(simulation: ucev.Simulation, canvas: "Canvas") -> None:
    """Draw the output, stacked by fuel, against the load with and without the vehicles."""
    axes, steps = canvas.subplots(), Steps(simulation)
    if fuels.are_named(simulation.tables):
        output_mw = steps.by_item("by_fuel", "fuel", "output_mw")
    else:
        tables = {"Thermal units": "dispatch", "Renewables": "renewable_output"}
        output_mw = {name: steps.total(table, "output_mw") for name, table in tables.items()}
    made_mw = _stack(axes, steps, output_mw)
    if (curtailed_mw := _curtailed_mw(steps)).max() > _NOTICEABLE_MW:
        series.stairs(axes, steps.edges, made_mw + curtailed_mw, made_mw, **fuels.CURTAILED)
    load_mw, of_vehicles_mw = steps.total("balance", "load_mw"), steps.vehicles_mw
    # Over months, a line's daily swings would merge into a band that hides the fuels.
    width = 0.7 * min(_STEPS_OF_A_FULL_LINE / len(load_mw), 1)
    series.stairs(axes, steps.edges, load_mw, color="black", linewidth=width, label="Load")
    if of_vehicles_mw.any():
        style = {"color": "#D81B60", "linewidth": width, "label": "With vehicles"}
        series.stairs(axes, steps.edges, load_mw + of_vehicles_mw, None, **style)
    steps.over_time(axes, "Output (MW)")
    axes.set_ylim(bottom=0)
    series.legend(canvas, axes, reverse=True)


def curtailment(simulation: ucev.Simulation, canvas: "Canvas") -> None:
    """Draw what renewables could have made beyond their output. Nothing if they made it all."""
    steps = Steps(simulation)
    curtailed_mw = {"Renewables": _curtailed_mw(steps)}
    if curtailed_mw["Renewables"].max() <= _NOTICEABLE_MW:
        return
    if fuels.are_named(simulation.tables):
        curtailed_mw = steps.by_item("by_fuel", "fuel", "curtailed_mw")
    canvas.set_figheight(2.6)
    _stack(axes := canvas.subplots(), steps, curtailed_mw)
    steps.over_time(axes, "Curtailed (MW)")
    series.legend(canvas, axes, reverse=True)


def vehicles(item: str, simulation: ucev.Simulation, canvas: "Canvas") -> None:
    """Draw the power and the vehicles plugged in, stacked by their fleet, place or mode."""
    table, steps = "charging" if item == "fleet" else f"charging_by_{item}", Steps(simulation)
    if simulation.tables[table].empty:
        return
    charge_mw, discharge_mw, plugged_in = (
        steps.by_item(table, item, column) for column in ("charge_mw", "discharge_mw", "plugged_in")
    )
    if item == "fleet" and len(charge_mw) == 1 and "charging_by_place" in simulation.tables:
        return  # the figure by place says more
    by_size = sorted(charge_mw, key=lambda name: -charge_mw[name].sum())

    def layers(values: dict[str, Array], sign: int = 1) -> dict[str, Array]:
        found = {name or f"no {item}": sign * values[name] for name in by_size[: _MOST_LAYERS - 1]}
        if rest := by_size[_MOST_LAYERS - 1 :]:
            found[f"{len(rest)} more"] = sign * np.sum([values[name] for name in rest], axis=0)
        return found

    canvas.set_figheight(4)
    power, presence = canvas.subplots(2, sharex=True)
    series.stacked(power, layers(charge_mw), steps.edges)
    series.stacked(power, layers(discharge_mw, -1), steps.edges)
    series.stacked(presence, layers(plugged_in), steps.edges)
    steps.over_time(power, "Power (MW)")
    steps.over_time(presence, "Vehicles plugged in")
    power.label_outer()
    series.legend(canvas, presence, reverse=True)


def prices(simulation: ucev.Simulation, canvas: "Canvas") -> None:
    """Draw the price in each step, and its range over the buses."""
    if not simulation.prices:
        return
    axes, steps = canvas.subplots(), Steps(simulation)
    by_bus = np.array(list(simulation.prices.values()))
    if has_buses := len(by_bus) > 1:
        low, high = by_bus.min(axis=0), by_bus.max(axis=0)
        series.stairs(axes, steps.edges, high, low, color="C0", alpha=0.25, label="All buses")
    label = "Their mean" if has_buses else "Price"
    series.stairs(axes, steps.edges, by_bus.mean(axis=0), color="C0", label=label)
    steps.over_time(axes, _PRICE)
    series.keep_spikes_in_view(axes, by_bus)
    if has_buses:
        series.legend(canvas, axes, reverse=True)


def duration_curves(simulation: ucev.Simulation, canvas: "Canvas") -> None:
    """Draw the load and the price, each sorted from its highest step to its lowest."""
    steps = Steps(simulation)
    load_mw, of_vehicles_mw = steps.total("balance", "load_mw"), steps.vehicles_mw
    curves_mw = {"Load": load_mw}
    if of_vehicles_mw.any():
        curves_mw["With vehicles"] = load_mw + of_vehicles_mw
    if (renewable_mw := steps.total("renewable_output", "available_mw")).any():
        curves_mw["Less renewables"] = load_mw + of_vehicles_mw - renewable_mw
    all_h = steps.weights.sum() * steps.step_h
    hours = np.linspace(0, all_h, min(len(load_mw), _POINTS_OF_A_CURVE) + 1)

    def curve(values: Array) -> Array:
        order = np.argsort(-values, kind="stable")
        ends_h = np.cumsum(steps.weights[order]) * steps.step_h
        return np.asarray(values[order][np.searchsorted(ends_h, hours[:-1] + 1e-9 * all_h)])

    power, price = canvas.subplots(1, 2, sharex=True)
    for at, (name, mw) in enumerate(curves_mw.items()):
        style = {"color": f"C{at}", "linestyle": series.DASHES[at], "label": name}
        series.stairs(power, hours, curve(mw), None, **style)
    series.stairs(price, hours, curve(mean := _mean_price(steps)), color="C5", label="Price")
    series.keep_spikes_in_view(price, mean)
    for axes, label in ((power, "Power (MW)"), (price, _PRICE)):
        axes.set(xlabel="Hours at or above", ylabel=label, xlim=(0, all_h))
    series.legend(canvas, power, price)


def days_by_hours(simulation: ucev.Simulation, canvas: "Canvas") -> None:
    """Draw maps, with a column for each day and a row for each time of day."""
    steps = Steps(simulation)
    if steps.day[-1] == 0 or steps.step_h >= 24:
        return
    maps = {_PRICE: _mean_price(steps), "Vehicles (MW)": steps.vehicles_mw}
    maps["Curtailed (MW)"] = _curtailed_mw(steps)
    maps = {name: one for name, one in maps.items() if name == _PRICE or abs(one).max() > 1e-6}
    hours = series.edges_h(steps.of_its_day.max() + 1, steps.step_h)
    canvas.set_figheight(0.6 + 1.7 * len(maps))
    all_axes = canvas.subplots(len(maps), sharex=True, squeeze=False)[:, 0]
    for axes, (name, values) in zip(all_axes, maps.items(), strict=True):
        cells = np.full((len(hours) - 1, steps.day[-1] + 1), np.nan)
        cells[steps.of_its_day, steps.day] = values
        low, high, colours = values.min(), values.max(), "viridis"
        if name == _PRICE:  # or a few hours at a penalty would flatten the rest
            most = _TIMES_THE_USUAL_PRICE * max(float(np.median(abs(values))), 1)
            low, high = np.clip([low, high], -most, most)
        elif low < -_NOTICEABLE_MW:
            colours, low, high = "RdBu_r", -max(high, -low), max(high, -low)
        limits = {"vmin": low, "vmax": max(high, low + 0.01)}
        mesh = axes.pcolormesh(
            steps.day_edges, hours, cells, cmap=colours, rasterized=True, **limits
        )
        canvas.colorbar(
            mesh,
            label=name,
            aspect=10,
            pad=0.02,
            extend="max" if high < values.max() else "neither",
        )
        steps.over_time(axes, "Hour")
        axes.set_yticks([one for one in range(0, 25, 6) if one <= hours[-1]])
        axes.grid(visible=False)
        axes.label_outer()


def _stack(axes: "Axes", steps: Steps, by_fuel_mw: dict[str, Array]) -> Array:
    """Returns the top of the stack."""
    colours = fuels.stacking([name for name, mw in by_fuel_mw.items() if mw.max() > _NOTICEABLE_MW])
    layers = {name: by_fuel_mw[name].clip(0) for name in colours}
    series.stacked(axes, layers, steps.edges, list(colours.values()))
    return sum(layers.values(), np.zeros(len(steps.day)))


def _curtailed_mw(steps: Steps) -> Array:
    available_mw = steps.total("renewable_output", "available_mw")
    return (available_mw - steps.total("renewable_output", "output_mw")).clip(0)


def _mean_price(steps: Steps) -> Array:
    """Over the buses."""
    by_bus = steps.by_item("balance", "bus", "price_per_mwh")
    return np.asarray(np.mean(list(by_bus.values()), axis=0))


FIGURES = [
    ucev.Figure(name, title, None, ("balance",), position, draw_simulation=draw)
    for name, title, position, draw in (
        ("curtailment", "Curtailment", 45, curtailment),
        ("duration-curves", "Duration curves", 62, duration_curves),
        ("days-by-hours", "Each day by its hours", 64, days_by_hours),
    )
]
