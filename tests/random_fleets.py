"""Small random cases with fleets of unlike vehicles, each made from a seed."""

import math
import random

from tests.random_cases import random_case

MODES = ("v2g", "v2g", "v2g", "coordinated", "uncontrolled", "tariff")


def random_fleet_case(seed, *, with_surplus=False):
    """With a surplus, a unit must make more than the load, so that burning energy pays."""
    draw, data = random.Random(f"fleets {seed}"), random_case(seed)
    steps = len(data["load"]["mw"])
    horizon_h = steps * data["time"]["step_minutes"] / 60
    data["mode"] = "v2g" if with_surplus else draw.choice(MODES)
    if data["mode"] == "tariff":
        data["tariff"] = {"price_per_mwh": [draw.randint(1, 3) for _ in range(steps)]}
    data["fleet"] = [_fleet(draw, name, "network" in data) for name in "fg"[: draw.randint(1, 2)]]
    listed = {row["scenario"]: row["probability"] for row in data["scenarios"]["series"]}
    data["scenarios"]["stay"] = [
        _stay(draw, horizon_h) | {"scenario": name, "probability": chance, "fleet": fleet["name"]}
        for name, chance in listed.items()
        for fleet in data["fleet"]
        for _ in range(draw.randint(1, 6))
    ]
    if with_surplus:
        mw = 1.1 * sorted(data["load"]["mw"])[steps // 2]
        unit = {"name": "Base", "min_mw": mw, "max_mw": mw, "initial_h": 1, "must_run": True}
        data["thermal"]["unit"].append(unit | ({"bus": "C"} if "network" in data else {}))
        data["penalty"]["surplus"] = draw.choice([40, 1000, 1000, math.inf])
    return data


def _fleet(draw, name, has_buses):
    fleet = {"name": name, "type": draw.choice(["bus", "bus", "official", "taxi"])}
    optional = {
        "wear_cost_per_mwh": 5,
        "site_limit_mw": 8,
        "v2g_share": 0.4,
        "max_depth_per_h": 0.1,
        "charge_efficiency": 1,
        "discharge_efficiency": 0.7,
        "soc_max": 0.92,
        "soc_min": 0.75,
        "discharge_kw": 50,
    }
    fleet |= {key: value for key, value in optional.items() if draw.random() < 0.3}
    return fleet | ({"bus": draw.choice("ABC")} if has_buses else {})


def _stay(draw, horizon_h):
    stay = {"vehicles": draw.choice([0, 40, 100, 300]), "energy_kwh": draw.choice([0, 8, 30, 300])}
    stay |= {end: horizon_h * draw.randint(0, 16) / 16 for end in ("arrival_h", "departure_h")}
    own = {"battery_kwh": draw.choice([30, 100]), "charge_kw": draw.choice([0, 7, 22, 50])}
    return stay | {key: value for key, value in own.items() if draw.random() < 0.3}
