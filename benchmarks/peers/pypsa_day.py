"""pypsa_day.py FOLDER: PyPSA with HiGHS, on all the snapshots of a network."""

import json
import sys

import pypsa

if __name__ == "__main__":
    pypsa.options.general.allow_network_requests = False
    network = pypsa.Network(sys.argv[1])
    network.optimize(solver_name="highs", solver_options={"output_flag": False})
    print(json.dumps({"objective": network.objective}))
