"""egret_network.py FILE GAP SECONDS: Egret with HiGHS on a network, whose lines it adds lazily.

FILE is JSON: a ucev case of RTS-GMLC in hourly steps, with all its tables written out.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from egret.data.model_data import ModelData
from egret.models.unit_commitment import solve_unit_commitment
from pyomo.contrib.solver.common.base import LegacySolverWrapper

Keys = dict[str, Any]


def series(values: Any) -> Keys:
    return {"data_type": "time_series", "values": np.asarray(values, dtype=float).tolist()}


def thermal(unit: Keys) -> Keys:
    """Egret needs an output before the first step. The least leaves a unit free to stop."""
    min_down_h = int(np.ceil(unit["min_down_h"]))
    by_lag = {max(int(np.ceil(off_h)), min_down_h): cost for off_h, cost in unit["start_costs"]}
    curve = {"data_type": "cost_curve", "cost_curve_type": "piecewise"}
    return {
        "generator_type": "thermal",
        "bus": unit["bus"],
        "p_min": unit["min_mw"],
        "p_max": unit["max_mw"],
        "ramp_up_60min": unit["ramp_up_mw_per_h"],
        "ramp_down_60min": unit["ramp_down_mw_per_h"],
        "startup_capacity": unit["startup_mw"],
        "shutdown_capacity": unit["shutdown_mw"],
        "min_up_time": int(np.ceil(unit["min_up_h"])),
        "min_down_time": min_down_h,
        "initial_status": unit["initial_h"],
        "initial_p_output": unit["min_mw"] * (unit["initial_h"] > 0),
        "startup_cost": list(by_lag.items()),
        "p_cost": curve | {"values": [tuple(point) for point in unit["cost_curve"]]},
    }


def renewable(plant: Keys) -> Keys:
    most_mw = plant["max_mw"]
    least_mw = plant.get("min_mw", np.zeros(len(most_mw)))
    limits = {"p_min": series(least_mw), "p_max": series(most_mw)}
    return {"generator_type": "renewable", "bus": plant["bus"]} | limits


def store(keys: Keys) -> Keys:
    ramps = [f"ramp_{way}_{side}_60min" for way in ("up", "down") for side in ("input", "output")]
    return dict.fromkeys(ramps, keys["power_mw"] + keys["charge_mw"]) | {
        "bus": keys["bus"],
        "max_discharge_rate": keys["power_mw"],
        "max_charge_rate": keys["charge_mw"],
        "energy_capacity": keys["energy_mwh"],
        "initial_state_of_charge": keys["initial_mwh"] / keys["energy_mwh"],
        "charge_efficiency": keys["charge_efficiency"],
        "discharge_efficienty": keys["discharge_efficiency"],  # as Egret spells it
    }


def branch(line: Keys) -> Keys:
    return {
        "from_bus": line["from"],
        "to_bus": line["to"],
        "branch_type": "line",
        "resistance": 0.0,
        "reactance": line["reactance"],
        "charging_susceptance": 0.0,
        "rating_long_term": line["limit_mw"],
    }


def as_model_data(case: Keys) -> ModelData:
    load_mw, network = np.array(case["load"]["mw"]), case["network"]
    system = {
        "time_keys": list(range(1, len(load_mw) + 1)),
        "time_period_length_minutes": 60,
        "baseMVA": 100.0,
        "reference_bus": network["bus"][0]["name"],
        "reference_bus_angle": 0.0,
        "reserve_requirement": series(case["reserve"]["up"] * load_mw),
        "load_mismatch_cost": 10_000,
        "reserve_shortfall_cost": 1_000,
    }
    elements = {
        "bus": {bus["name"]: {"base_kv": 1.0} for bus in network["bus"]},
        "load": {
            bus: {"bus": bus, "p_load": series(load_mw * share)}
            for bus, share in network["load_share"].items()
        },
        "branch": {line["name"]: branch(line) for line in network["line"]},
        "generator": {unit["name"]: thermal(unit) for unit in case["thermal"]["unit"]}
        | {plant["name"]: renewable(plant) for plant in case["renewable"]},
        "storage": {keys["name"]: store(keys) for keys in case["storage"]},
    }
    return ModelData({"system": system, "elements": elements})


def fit_highs_to_egret() -> None:
    """Egret asks for warm starts and for a reset. Pyomo's interface to HiGHS has neither."""
    solve = LegacySolverWrapper.solve
    LegacySolverWrapper.solve = lambda *given, warmstart=False, **named: solve(*given, **named)
    LegacySolverWrapper.reset = lambda _: None


if __name__ == "__main__":
    data = as_model_data(json.loads(Path(sys.argv[1]).read_text()))
    fit_highs_to_egret()
    options = {"threads": 1, "mip_rel_gap": float(sys.argv[2]), "time_limit": float(sys.argv[3])}
    solved, results = solve_unit_commitment(
        data, "highs", solver_tee=False, solver_options=options, return_results=True
    )
    figures = {"objective": solved.data["system"]["total_cost"]}
    print(json.dumps(figures | {"bound": results.problem.lower_bound}))
