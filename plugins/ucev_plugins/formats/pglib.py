"""The JSON of the IEEE PES pglib-uc benchmarks."""

from typing import Any

import ucev
from ucev_plugins.formats.common.reading import (
    LONG_H,
    Unmodelled,
    hard_limits,
    refuse_keys,
    without_empty,
)
from ucev_plugins.formats.common.units import initial_output, on_at_first, warn_of_early_starts
from ucev_plugins.formats.ucjl import reader as ucjl

_KNOWN_KEYS = {
    *("time_periods", "demand", "reserves", "thermal_generators", "renewable_generators", "name"),
    *("power_output_minimum", "power_output_maximum", "power_output_t0", "must_run", "unit_on_t0"),
    *("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit", "startup"),
    *("time_up_minimum", "time_down_minimum", "time_up_t0", "time_down_t0", "piecewise_production"),
}
_ROUNDING_MW = 1e-6


def recognises(source: ucev.SystemSource) -> bool:
    """Whether the source is a JSON file that is not UnitCommitment.jl's."""
    return source.file.suffix.lower() == ".json" and not ucjl.recognises(source)


def read(source: ucev.SystemSource) -> ucev.System:
    """The file's units, renewables, load and reserve. Raises `InputError` if it is not pglib-uc."""
    if source.date or source.days:
        raise ucev.InputError(f"{source.file}: pglib-uc has no dates. Leave out date and days.")
    refuse_keys(source, "pglib-uc", "snapshots", "scenario_files", "outages")
    given = ucev.read_json(source.file)
    units, renewables, held, unmodelled = [], [], {}, Unmodelled(source)
    place = "the top level"  # for the error message
    try:
        steps = given["time_periods"]
        if len(given["demand"]) != steps:
            raise ValueError(
                f"demand has {len(given['demand'])} values, and time_periods is {steps!r}"
            )
        data = {
            "time": {"step_minutes": 60},
            "load": {"mw": given["demand"]},
            "reserve": {"up_mw": given.get("reserves", 0)},
            "penalty": hard_limits(),
        }
        _warn_of_unknown_keys(given, unmodelled)
        for name, unit in given["thermal_generators"].items():
            place = f"thermal generator {name!r}"
            keys = {"name": name} | _unit(unit)
            if unit["unit_on_t0"]:
                keys |= initial_output(keys, unit["power_output_t0"], 1, steps)
                if "initial_mw" not in keys and not _may_stop_at_once(unit):
                    held[name] = on_at_first(steps)
            warn_of_early_starts(keys, 1, unmodelled)
            _warn_of_unknown_keys(unit, unmodelled)
            units.append(keys)
        for name, plant in given.get("renewable_generators", {}).items():
            place = f"renewable generator {name!r}"
            min_mw, max_mw = plant["power_output_minimum"], plant["power_output_maximum"]
            renewables.append({"name": name, "min_mw": min_mw, "max_mw": max_mw})
            _warn_of_unknown_keys(plant, unmodelled)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ucev.InputError(
            f"{source.file}, {place}: {fault}. A JSON system must follow the pglib-uc format."
        ) from None
    if held:
        data["held_commitment"] = {"on": held}
    return ucev.System(
        data | {"thermal": without_empty({"unit": units}), "renewable": renewables},
        (
            f"{len(units)} thermal units, {len(renewables)} renewables, {steps} hours",
            "balance and reserve are hard, as pglib-uc has them; [penalty] can soften them",
        ),
        warnings=unmodelled.warnings(),
    )


def _warn_of_unknown_keys(entry: dict[str, Any], unmodelled: Unmodelled) -> None:
    unknown = [key for key, value in entry.items() if value and key not in _KNOWN_KEYS]
    unmodelled.warn("some keys ({}) are no part of pglib-uc, and are left out.", *unknown)


def _may_stop_at_once(unit: dict[str, Any]) -> bool:
    by_ramp_mw = unit["power_output_minimum"] + unit["ramp_down_limit"]
    return bool(unit["power_output_t0"] <= min(unit["ramp_shutdown_limit"], by_ramp_mw))


def _unit(unit: dict[str, Any]) -> dict[str, Any]:
    """A thermal generator, as the keys of a unit."""
    min_mw = unit["power_output_minimum"]
    ramp_up_mw, ramp_down_mw = unit["ramp_up_limit"], unit["ramp_down_limit"]
    is_on = bool(unit["unit_on_t0"])
    held_h = max(unit["time_up_t0" if is_on else "time_down_t0"], 1e-6)  # initial_h is never 0
    keys = {
        "min_mw": min_mw,
        "max_mw": unit["power_output_maximum"],
        "must_run": bool(unit["must_run"]),
        "initial_h": held_h if is_on else -held_h,
        **({} if is_on else {"initial_mw": 0.0}),
        "min_up_h": unit["time_up_minimum"],
        "min_down_h": unit["time_down_minimum"],
        "cost_curve": [[point["mw"], point["cost"]] for point in unit["piecewise_production"]],
        "start_costs": sorted([start["lag"], start["cost"]] for start in unit["startup"]),
        "ramp_up_mw_per_h": ramp_up_mw,
        "ramp_down_mw_per_h": ramp_down_mw,
        # pglib-uc's ramps act on output above the minimum, also at a start and at a stop.
        "startup_mw": min(unit["ramp_startup_limit"], min_mw + ramp_up_mw),
        "shutdown_mw": unit["ramp_shutdown_limit"],
    }
    if min_mw + ramp_down_mw < min(keys["shutdown_mw"], keys["max_mw"]) - 1e-9:
        keys["shutdown_output_mw"] = min_mw + ramp_down_mw
    # With such a limit below its minimum, a unit can never start, or never stop.
    for limit, time in (("startup_mw", "min_down_h"), ("shutdown_mw", "min_up_h")):
        if keys[limit] < min_mw - _ROUNDING_MW:
            keys[time] = 2 * LONG_H
        keys[limit] = max(keys[limit], min_mw)
    return keys


@ucev.hookimpl
def ucev_file_formats() -> list[ucev.FileFormat]:
    return [ucev.FileFormat("pglib-uc", recognises, read, "The JSON of the pglib-uc benchmarks.")]
