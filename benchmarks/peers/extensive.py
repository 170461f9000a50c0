"""extensive.py SOLVER FILE GAP SECONDS: an MPS file in CBC, HiGHS or SCIP, on one core."""

import json
import re
import subprocess
import sys


def with_cbc(file: str, gap: float, seconds: float) -> dict[str, float | None]:
    import cbcbox

    command = [
        cbcbox.cbc_bin_path(),
        file,
        "-ratioGap",
        str(gap),
        "-seconds",
        str(seconds),
        "-solve",
    ]
    log = subprocess.run(command, capture_output=True, text=True, errors="replace").stdout
    found = {
        name: re.search(rf"{name}: +([-\d.e+]+)", log)
        for name in ("Objective value", "Lower bound")
    }
    objective, bound = (float(match[1]) if match else None for match in found.values())
    return {"objective": objective, "bound": objective if bound is None else bound}


def with_highs(file: str, gap: float, seconds: float) -> dict[str, float | None]:
    import highspy

    highs = highspy.Highs()
    for name, value in {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": gap,
        "time_limit": seconds,
    }.items():
        highs.setOptionValue(name, value)
    highs.readModel(file)
    highs.run()
    info = highs.getInfo()
    objective = info.objective_function_value if info.primal_solution_status == 2 else None
    return {"objective": objective, "bound": info.mip_dual_bound}


def with_scip(file: str, gap: float, seconds: float) -> dict[str, float | None]:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(file)
    # SCIP divides the gap by the bound, and the others by the objective.
    model.setParams({"limits/gap": gap / (1 - gap), "limits/time": seconds})
    model.optimize()
    objective = model.getPrimalbound() if model.getNSols() else None
    return {"objective": objective, "bound": model.getDualbound()}


if __name__ == "__main__":
    solve = {"cbc": with_cbc, "highs": with_highs, "scip": with_scip}[sys.argv[1]]
    print(json.dumps(solve(sys.argv[2], float(sys.argv[3]), float(sys.argv[4]))))
