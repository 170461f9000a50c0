"""egret_tight.py FILE GAP: Egret's tight model with CBC. With GAP "lp", its relaxation.

FILE is pglib-uc JSON, or a ucev case with inline units and hourly steps.
"""

import json
import re
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import cbcbox
import numpy as np
import pyomo.environ as pyomo
from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData


def as_pglib(case: dict[str, Any]) -> dict[str, Any]:
    load, generators = case["load"]["mw"], {}
    for unit in case["thermal"]["unit"]:
        mw = np.linspace(unit["min_mw"], unit["max_mw"], case["thermal"]["segments"] + 1)
        cost = unit["cost_fixed"] + unit["cost_linear"] * mw + unit["cost_quadratic"] * mw**2
        cold_h = unit["min_down_h"] + unit["cold_start_h"] + 1
        generators[unit["name"]] = {
            "name": unit["name"],
            "must_run": 0,
            "power_output_minimum": unit["min_mw"],
            "power_output_maximum": unit["max_mw"],
            "ramp_up_limit": unit["ramp_up_mw_per_h"],
            "ramp_down_limit": unit["ramp_down_mw_per_h"],
            "ramp_startup_limit": unit["startup_mw"],
            "ramp_shutdown_limit": unit["shutdown_mw"],
            "time_up_minimum": unit["min_up_h"],
            "time_down_minimum": unit["min_down_h"],
            "power_output_t0": unit.get("initial_mw", 0),
            "unit_on_t0": int(unit["initial_h"] > 0),
            "time_up_t0": max(unit["initial_h"], 0),
            "time_down_t0": max(-unit["initial_h"], 0),
            "startup": [
                {"lag": unit["min_down_h"], "cost": unit["hot_start_cost"]},
                {"lag": cold_h, "cost": unit["cold_start_cost"]},
            ],
            "piecewise_production": [{"mw": x, "cost": y} for x, y in zip(mw, cost, strict=True)],
        }
    reserves = [case["reserve"]["up"] * mw for mw in load]
    series = {"time_periods": len(load), "demand": load, "reserves": reserves}
    return series | {"thermal_generators": generators, "renewable_generators": {}}


def main(file: Path, gap: str, scratch: Path) -> None:
    system = {}
    if file.suffix == ".toml":
        case = tomllib.loads(file.read_text())
        file, system = (
            scratch / "system.json",
            {"reserve_shortfall_cost": case["penalty"]["reserve"]},
        )
        file.write_text(json.dumps(as_pglib(case)))
    data = create_ModelData(str(file))
    data.data["system"] |= system
    model = create_tight_unit_commitment_model(
        data, network_constraints="copperplate_power_flow", relaxed=gap == "lp"
    )
    solver, log = pyomo.SolverFactory("cbc", executable=cbcbox.cbc_bin_path()), scratch / "log"
    solver.solve(model, options={} if gap == "lp" else {"ratioGap": gap}, logfile=str(log))
    objective = pyomo.value(model.TotalCostObjective)
    bound = re.search(r"Lower bound: +([-\d.e+]+)", log.read_text(errors="replace"))
    print(json.dumps({"objective": objective, "bound": float(bound[1]) if bound else objective}))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(sys.argv[1]), sys.argv[2], Path(name))
