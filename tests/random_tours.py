"""Small random days of vehicles that go from place to place, each made from a seed."""

import random

from tests.support import unit

MODES = ("v2g", "v2g", "v2g", "coordinated", "coordinated", "uncontrolled", "tariff")
LINES = [
    {"from": "A", "to": "B", "reactance": 1, "limit_mw": 12},
    {"from": "B", "to": "C", "reactance": 1, "limit_mw": 30},
]


def random_day(seed, *, mixes_modes=True, is_easy=False):
    """If it `is_easy`, the batteries and chargers are large enough for any trip."""
    draw = random.Random(f"tours {seed}")
    minutes, days = draw.choice([(120, 1), (120, 1), (180, 1), (60, 1), (240, 2)])
    steps, has_network = days * 24 * 60 // minutes, draw.random() < 0.5
    sun_mw = [draw.choice([0, 90]) * (9 <= step * minutes / 60 % 24 < 16) for step in range(steps)]
    data = {
        "mode": draw.choice(MODES),
        "time": {"step_minutes": minutes},
        "load": {"mw": [draw.choice([20, 40, 60]) for _ in range(steps)]},
        "penalty": {"unserved": 300, "surplus": 300},
        "thermal": {"unit": [unit("A", max_mw=45, cost_quadratic=0.3), unit("B", cost_linear=70)]},
        "renewable": [{"name": "Sun", "max_mw": sun_mw}],
        "scenarios": {"samples": draw.choice([1, 2, 3]), "seed": seed},
        "tariff": {
            "price_per_mwh": [draw.randint(1, 3) for _ in range(24)],
            "random_delay_minutes": draw.choice([0, 30, 200]),
            "responding_share": draw.choice([1, 0.6]),
        },
        "fleet": [_fleet(draw, name, has_network, is_easy) for name in "fg"[: draw.randint(1, 2)]],
    }
    for fleet in data["fleet"]:
        if mixes_modes and draw.random() < 0.5:
            fleet |= {"enrolled": draw.choice([0, 0.3]), "unenrolled_mode": draw.choice(MODES)}
        if mixes_modes and draw.random() < 0.2:
            fleet["mode"] = draw.choice(MODES)
    if has_network:
        data["network"] = {"line": LINES, "load_share": {"A": 0.5, "B": 0.2, "C": 0.3}}
        for row, bus in zip([*data["thermal"]["unit"], *data["renewable"]], "ACB", strict=True):
            row["bus"] = bus
    return data


def _fleet(draw, name, has_network, is_easy):
    def about(hour):
        return {"normal": [hour, draw.choice([0, 0.3] if is_easy else [0, 1, 3])]}

    stays = [
        {"place": "home", "arrival_h": about(19.5), "departure_h": about(7), "share": 0.4},
        {"place": "work", "arrival_h": about(8.2), "departure_h": about(15), "share": 0.4},
        {"place": "shop", "arrival_h": about(16), "duration_h": 1.5, "share": 0.2},
    ][: draw.choice([2, 2, 3])]
    places = {stay["place"]: _place(draw, has_network, is_easy) for stay in stays}
    fleet = {"name": name, "type": "commuter", "stays": draw.sample(stays, len(stays))}
    fleet |= draw.choice([{"vehicles": 1500, "cohorts": 2}, {"vehicles": 900}])
    optional = {
        "v2g_share": 0.4,
        "max_depth_per_h": 0.05,
        "charge_efficiency": 1,
        "soc_target": 0.7,
    }
    if is_easy:
        places["home"]["access"], fleet["distance_km"] = 1, {"uniform": [10, 80]}
    else:
        stays[1] |= draw.choice([{}, {"soc_target": 0.95}, {"soc_target": 0.3}])
        optional |= {
            "distance_km": {"uniform": [0, 500]},
            "battery_kwh": {"uniform": [20, 80]},
            "plug_chance": draw.choice([0.6, [[0.4, 1], [0.9, 0]]]),
        }
    fleet |= {key: value for key, value in optional.items() if draw.random() < 0.3}
    if not is_easy and draw.random() < 0.2:  # large vehicles, so that a few of them matter
        fleet |= {"vehicles": 3, "cohorts": "each", "battery_kwh": 9000, "kwh_per_100km": 5000}
        fleet |= {"charge_kw": 2000, "discharge_kw": 2000}
    elif "plug_chance" not in fleet and not is_easy and draw.random() < 0.15:
        fleet["carries_charge"] = False
        places = {name: place | {"access": 1} for name, place in places.items()}
    return fleet | {"places": places} | ({"bus": draw.choice("ABC*")} if has_network else {})


def _place(draw, has_network, is_easy):
    optional = {"charge_kw": draw.choice([7 if is_easy else 1, 22]), "discharge_kw": 0}
    optional["access"] = draw.choice([0, 0.5])
    place = {key: value for key, value in optional.items() if draw.random() < 0.3}
    if has_network:
        place |= draw.choice(
            [{}, {"bus": draw.choice("ABC*")}, {"bus_share": {"A": 0.7, "C": 0.3}}]
        )
    return place


def random_tracked_day(seed, **options):
    """For a simulation, in which no fleet gets rows."""
    data = random_day(seed, **options) | {"fast_path": {"from_stays": 0}}
    draw = random.Random(seed)
    data["tariff"]["price_per_mwh"] = [draw.randint(1, 3) for _ in data["load"]["mw"]]
    if kind := draw.choice([None, None, "taxi", "bus", "official", "private"]):
        plain = {"name": "h", "type": kind, "vehicles": 200, "cohorts": draw.choice([3, "each"])}
        data["fleet"].append(plain | ({"bus": "B"} if "network" in data else {}))
    if draw.random() < 0.3:
        data["reserve"] = {"up": 0.3, "down": 0.1}
        data["penalty"]["reserve"] = 100
        data["fleet"][0]["reserve_keeps_target"] = True
    return data
