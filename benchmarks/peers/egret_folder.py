"""egret_folder.py FOLDER DATE GAP: Egret's own reading of RTS-GMLC, with its reserve products.

Egret reads no store and no concentrating solar, and only its thermal units hold reserve.
"""

import json
import shutil
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

from egret.models.unit_commitment import solve_unit_commitment
from egret.parsers.rts_gmlc.parser import create_ModelData
from egret_network import fit_highs_to_egret


def model_data(folder: Path, day: datetime, scratch: Path) -> object:
    """Egret opens every file that the pointers name, and in the letters that they have."""
    copy = Path(shutil.copytree(folder, scratch / "rts"))
    (copy / "timeseries_data_files" / "HYDRO").symlink_to("Hydro")
    pointers = copy / "SourceData" / "timeseries_pointers.csv"
    lines = pointers.read_text().splitlines(keepends=True)
    pointers.write_text("".join(line for line in lines if not line.startswith("REAL_TIME")))
    data = create_ModelData(str(copy / "SourceData"), day, day + timedelta(days=1))
    data.data["system"] |= {"load_mismatch_cost": 10_000, "reserve_shortfall_cost": 1_000}
    for _, unit in data.elements("generator", generator_type="thermal"):
        unit |= {"initial_status": 1000, "initial_p_output": unit["p_min"]}
    return data


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        data = model_data(Path(sys.argv[1]), datetime.fromisoformat(sys.argv[2]), Path(scratch))
    fit_highs_to_egret()
    options = {"threads": 1, "mip_rel_gap": float(sys.argv[3]), "time_limit": 300}
    solved, results = solve_unit_commitment(
        data, "highs", solver_tee=False, solver_options=options, return_results=True
    )
    figures = {"objective": solved.data["system"]["total_cost"]}
    print(json.dumps(figures | {"bound": results.problem.lower_bound}))
