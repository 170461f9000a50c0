"""The JSON of the IEEE PES pglib-uc benchmarks."""

from typing import Any

import ucev
from ucev_plugins.formats.common.reading import hard_limits, refuse_keys
from ucev_plugins.formats.ucjl import reader as ucjl


def recognises(source: ucev.SystemSource) -> bool:
    """Whether the source is a JSON file that is not UnitCommitment.jl's."""
    return source.file.suffix.lower() == ".json" and not ucjl.recognises(source)


def read(source: ucev.SystemSource) -> ucev.System:
    """The file's units, renewables, load and reserve. Raises `InputError` if it is not pglib-uc."""
    if source.date or source.days:
        raise ucev.InputError(f"{source.file}: pglib-uc has no dates. Leave out date and days.")
    refuse_keys(source, "pglib-uc", "snapshots", "scenario_files")
    given = ucev.read_json(source.file)
    units, renewables = [], []
    place = "the top level"  # for the error message
    try:
        steps = given["time_periods"]
        if len(given["demand"]) != steps:
            raise ValueError(f"demand has {len(given['demand'])} values, not time_periods")
        data = {
            "time": {"step_minutes": 60},
            "load": {"mw": given["demand"]},
            "reserve": {"up_mw": given.get("reserves", 0)},
            "penalty": hard_limits(),
        }
        for name, unit in given["thermal_generators"].items():
            place = f"thermal generator {name!r}"
            units.append({"name": name} | _unit(unit))
        for name, plant in given.get("renewable_generators", {}).items():
            place = f"renewable generator {name!r}"
            min_mw, max_mw = plant["power_output_minimum"], plant["power_output_maximum"]
            renewables.append({"name": name, "min_mw": min_mw, "max_mw": max_mw})
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ucev.InputError(
            f"{source.file}, {place}: {fault}. A JSON system must follow the pglib-uc format."
        ) from None
    return ucev.System(
        data | {"thermal": {"unit": units}, "renewable": renewables},
        (
            f"{len(units)} thermal units, {len(renewables)} renewables, {steps} hours",
            "balance and reserve are hard, as pglib-uc has them; [penalty] can soften them",
        ),
    )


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
        "initial_mw": unit["power_output_t0"] if is_on else 0.0,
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
    return keys


@ucev.hookimpl
def ucev_file_formats() -> list[ucev.FileFormat]:
    """Offer this plugin's file format to ucev."""
    return [ucev.FileFormat("pglib-uc", recognises, read, "The JSON of the pglib-uc benchmarks.")]
