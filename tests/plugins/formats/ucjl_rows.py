"""The optimum of a one-bus file, by the rules of UnitCommitment.jl 0.4's default formulation.

It leaves out one thing that ucev warns of: reserve counts against the ramp down only at a stop.
"""

import itertools

import numpy as np
from scipy.optimize import linprog


def optimum_of(file):
    """For one unit, with a straight cost and no minimum times, beside a dear one with no limits."""
    unit = file["Generators"]["a"]
    steps = file["Parameters"]["Time horizon (h)"]
    costs = [_dispatch(file, unit, np.array(on)) for on in itertools.product([0, 1], repeat=steps)]
    return min((cost for cost in costs if cost is not None), default=None)


def _dispatch(file, unit, on):
    steps, was_on = len(on), unit["Initial status (h)"] > 0
    least, most = (np.broadcast_to(mw, steps) for mw in unit["Production cost curve (MW)"])
    up, down, start, stop = (
        unit[f"{name} limit (MW)"] for name in ("Ramp up", "Ramp down", "Startup", "Shutdown")
    )
    start, initial = max(start, least.max()), unit["Initial power (MW)"]
    if was_on and not on[0] and initial > stop:
        return None
    above, reserve, bought, short = np.eye(4 * steps).reshape(4, steps, -1)
    rows = [(above[t] + reserve[t], (most[t] - least[t]) * on[t]) for t in range(steps)]
    if was_on:
        rows += [(above[0] + reserve[0], initial + up - least[0])]
        rows += [(-above[0], down + least[0] - initial)]
    elif on[0]:
        rows += [(above[0] + reserve[0], start - least[0])]
    for t in range(1, steps):
        starts, stops = on[t] > on[t - 1], on[t] < on[t - 1]
        rise, fall = up, down
        if least[t] != least[t - 1]:
            step_mw = least[t] * on[t] - least[t - 1] * on[t - 1]
            rise = up * on[t - 1] + start * starts - step_mw
            fall = down * on[t] + stop * stops + step_mw
        rows += [(above[t] + reserve[t] - above[t - 1], rise)]
        rows += [(above[t - 1] + reserve[t - 1] * stops - above[t], fall)]
        rows += [(above[t] + reserve[t], start - least[t])] if starts else []
        rows += [(above[t - 1], stop - least[t - 1])] if stops else []
    needed = file["Reserves"]["r"]["Amount (MW)"]
    rows += [(-reserve[t] - short[t], -needed[t]) for t in range(steps)]
    left, right = zip(*rows, strict=True)
    load = np.array(file["Buses"]["b"]["Load (MW)"])
    cost = (10 * above + 100 * bought + 200 * short).sum(axis=0)
    found = linprog(cost, left, right, above + bought, load - least * on)
    return found.fun + 10 * (least * on).sum() if found.success else None


def random_file(draw, steps=4):
    def series(*values):
        return [draw.choice(values) for _ in range(steps)]

    least = draw.choice([[30] * steps, series(20, 20, 50)])
    was_on = draw.random() < 0.6
    unit = {
        "Production cost curve (MW)": [least, 100],
        "Production cost curve ($)": [[10 * mw for mw in least], 1000],
        "Initial status (h)": 5 if was_on else -5,
        "Initial power (MW)": draw.choice([35, 60, 100, 110]) * was_on,
        "Ramp up limit (MW)": draw.choice([20, 40, 200]),
        "Ramp down limit (MW)": draw.choice([20, 40, 200]),
        "Startup limit (MW)": draw.choice([25, 60, 200]),
        "Shutdown limit (MW)": draw.choice([25, 60, 200]),
        "Reserve eligibility": ["r"],
    }
    dear = {
        "Production cost curve (MW)": [0, 300],
        "Production cost curve ($)": [0, 30_000],
        "Initial status (h)": 5,
        "Initial power (MW)": 0,
    }
    reserve = {"Type": "spinning", "Amount (MW)": series(0, 30), "Shortfall penalty ($/MW)": 200}
    return {
        "Parameters": {"Version": "0.4", "Time horizon (h)": steps},
        "Buses": {"b": {"Load (MW)": series(0, 55, 90, 90, 120)}},
        "Generators": {"a": unit | {"Bus": "b"}, "dear": dear | {"Bus": "b"}},
        "Reserves": {"r": reserve},
    }
