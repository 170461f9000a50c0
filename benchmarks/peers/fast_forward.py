"""fast_forward.py POINTS.npy KEEP: ScenarioReducer's fast forward selection."""

import json
import sys
import time

import numpy as np
from ScenarioReducer import Fast_forward

if __name__ == "__main__":
    points = np.load(sys.argv[1])
    Fast_forward(points[:20].T.copy(), np.full(20, 0.05)).reduce(
        2, 2
    )  # numba compiles here, untimed
    began = time.perf_counter()
    kept, _ = Fast_forward(points.T.copy(), np.full(len(points), 1 / len(points))).reduce(
        2, int(sys.argv[2])
    )
    seconds = time.perf_counter() - began
    nearest = np.min([np.linalg.norm(points - one, axis=1) for one in kept.T], axis=0)
    print(json.dumps({"seconds": seconds, "distance": nearest.mean()}))
