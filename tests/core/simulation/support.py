"""Small cases for simulations. Long steps keep a day to a few solves."""

import itertools
import random

import ucev
from tests.random_cases import random_case, with_outages, with_penalties
from tests.support import fleet, stay, unit


def simulated(case, **options):
    found = ucev.simulate(case, **{"gap": 0, "workers": 1} | options)
    assert (found.status, found.verified) == ("complete", True), (found.cause, found.violations)
    return found


def six_hour_case(load=(50, 80, 120, 60), units=None, **tables):
    units = units or [unit("A"), unit("B", min_mw=20, cost_linear=30, initial_h=-6)]
    data = {"time": {"step_minutes": 360}, "load": {"mw": list(load)}, "thermal": {"unit": units}}
    return ucev.Case(data | tables)


def overnight(**keys):
    """Tables for 1,000 cars that stay from 18 h to 6 h, and need 30 MWh."""
    night = stay(**{"arrival_h": 18, "departure_h": 6, "energy_kwh": 30} | keys)
    return {"fleet": [fleet()], "scenarios": {"stay": [night]}}


def uncertain_case(seed):
    """The keys of a random case with soft rules, whose horizon of a few steps serves as a day."""
    data = next(
        one for one in map(random_case, itertools.count(seed)) if len(one["load"]["mw"]) in (3, 4)
    )
    data = with_penalties(data, 2000)
    return with_outages(data, seed) if seed % 3 == 0 else data


def certain_case(seed):
    """A random case of over a day, with one scenario and no stay that wraps round."""
    data, draw = with_penalties(random_case(seed), 2000), random.Random(seed)
    steps = len(data["load"]["mw"])
    step_h = draw.choice([6, 12] if steps > 4 else [24])
    data["time"] = {"step_minutes": 60 * step_h}
    for row in data["thermal"]["unit"]:
        for key in {"min_up_h", "min_down_h", "cold_start_h", "initial_h"} & row.keys():
            row[key] *= 2 * step_h
        for key in {"ramp_up_mw_per_h", "ramp_down_mw_per_h"} & row.keys():
            row[key] /= step_h
    listed = {name: [rows[0] | {"probability": 1}] for name, rows in data["scenarios"].items()}
    for row in listed.get("stay", []):
        first, last = sorted(draw.sample(range(17), 2))
        row |= {"arrival_h": steps * step_h * first / 16, "departure_h": steps * step_h * last / 16}
    data.pop("cvar", None)
    return data | {"scenarios": listed}
