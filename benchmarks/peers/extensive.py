"""extensive.py SOLVER FILE GAP SECONDS: an MPS file in CBC or HiGHS as they come, on one core."""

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


if __name__ == "__main__":
    solve = {"cbc": with_cbc, "highs": with_highs}[sys.argv[1]]
    print(json.dumps(solve(sys.argv[2], float(sys.argv[3]), float(sys.argv[4]))))
