"""prescient_week.py FOLDER GAP: Prescient with CBC, for the week of its own regression test."""

import csv
import json
import os
import sys
import tempfile
from pathlib import Path

import cbcbox
from prescient.simulator import Prescient
from prescient.stats.operations_stats import OperationsStats


def without_solver_times() -> None:
    """Pyomo finds no time in the log of this CBC, and Prescient fails as it adds those up."""
    populate = OperationsStats.populate_from_sced
    OperationsStats.populate_from_sced = lambda stats, sced, _, *rest: populate(
        stats, sced, 0.0, *rest
    )


if __name__ == "__main__":
    os.environ["PATH"] = f"{Path(cbcbox.cbc_bin_path()).parent}{os.pathsep}{os.environ['PATH']}"
    without_solver_times()
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "week")
        Prescient().simulate(
            data_path=sys.argv[1],
            input_format="rts-gmlc",
            output_directory=str(output),
            start_date="07-10-2020",
            num_days=7,
            ruc_horizon=36,
            ruc_mipgap=float(sys.argv[2]),
            sced_horizon=4,
            sced_frequency_minutes=60,
            reserve_factor=0.0,
            simulate_out_of_sample=True,
            run_sced_with_persistent_forecast_errors=True,
            enforce_sced_shutdown_ramprate=True,
            no_startup_shutdown_curves=True,
            deterministic_ruc_solver="cbc",
            sced_solver="cbc",
            disable_stackgraphs=True,
        )
        with (output / "overall_simulation_output.csv").open() as file:
            (totals,) = csv.DictReader(file)
    figures = {"realised_cost": "Total costs", "unserved_mwh": "Total load shedding"}
    print(json.dumps({name: float(totals[header]) for name, header in figures.items()}))
