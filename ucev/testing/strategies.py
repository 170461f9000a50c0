"""Hypothesis strategies for small cases and their parts, as the plain data of a case file.

Numbers are round and most keys optional, so a failure shrinks to a case that fits on a screen.
"""

from collections.abc import Sequence
from typing import Any

from hypothesis import strategies as st
from hypothesis.strategies import DrawFn, SearchStrategy

from ucev.case.case import Case

Keys = dict[str, Any]


def _among(*values: Any) -> SearchStrategy[Any]:
    return st.sampled_from(values)


def _tens(least: int, most: int) -> SearchStrategy[int]:
    return st.integers(least // 10, most // 10).map(lambda tens: 10 * tens)


@st.composite
def units(draw: DrawFn, name: str = "A") -> Keys:
    """Draw a thermal unit.

    Args:
        name: The unit's name.

    Returns:
        A strategy for one row of `[[thermal.unit]]`.
    """
    min_mw = draw(_tens(0, 40))
    max_mw = min_mw + draw(_among(60, 100, 30, 0))
    initial_h = draw(_among(24, -24, 1, -1, 0.5, -2.5))
    unit = {"name": name, "min_mw": min_mw, "max_mw": max_mw, "initial_h": initial_h}
    unit["cost_linear"] = draw(_tens(10, 60))
    hours = _among(1, 2, 3, 0.5, 2.2, 5)
    optional = {
        "cost_fixed": _among(100, 400),
        "cost_quadratic": _among(0.1, 0.5),
        "min_up_h": hours,
        "min_down_h": hours,
        "hot_start_cost": _among(100, 500),
        "cold_start_cost": _among(500, 1500),
        "cold_start_h": hours,
        "shutdown_cost": _among(50, 300),
        "ramp_up_mw_per_h": _among(20, 10, 40),
        "ramp_down_mw_per_h": _among(20, 10, 40),
        "startup_mw": _tens(min_mw, min_mw + 40),
        "shutdown_mw": _tens(min_mw, min_mw + 40),
    }
    if initial_h > 0:
        optional |= {"initial_mw": _tens(min_mw, max_mw), "must_run": _among(False, False, True)}
    return unit | draw(st.fixed_dictionaries({}, optional=optional))


@st.composite
def fleets(
    draw: DrawFn, name: str = "cars", types: Sequence[str] = ("private", "bus", "taxi")
) -> Keys:
    """Draw a fleet. Its vehicles and travel come from `scenarios`.

    Args:
        name: The fleet's name.
        types: The vehicle types to choose from.

    Returns:
        A strategy for one row of `[[fleet]]`.
    """
    fleet = {"name": name, "type": draw(_among(*types)), "battery_kwh": 50}
    fleet |= {"charge_kw": draw(_among(10, 20, 40)), "discharge_kw": draw(_among(10, 40, 0))}
    optional = {
        "charge_efficiency": _among(1.0, 0.8),
        "discharge_efficiency": _among(1.0, 0.8),
        "soc_min": _among(0.0, 0.5),
        "soc_target": _among(1.0, 0.6),
        "max_depth_per_h": _among(0.1, 0.3),
    }
    return fleet | draw(st.fixed_dictionaries({}, optional=optional))


def stays(fleet: str = "cars", horizon_h: float = 24) -> SearchStrategy[Keys]:
    """Draw a stay. Its times may fall inside steps, and may wrap round the horizon.

    Args:
        fleet: The name of its fleet.
        horizon_h: The length of the case's horizon.

    Returns:
        A strategy for one row of `[[scenarios.stay]]`, without its scenario and probability.
    """
    hour = st.integers(0, 19).map(lambda part: round(part * horizon_h / 20, 6))
    return st.fixed_dictionaries(
        {
            "fleet": st.just(fleet),
            "vehicles": _among(1000, 2000, 500),
            "arrival_h": hour,
            "departure_h": hour,
            "energy_kwh": _among(10, 0, 5, 20, 45),
        }
    )


@st.composite
def _tours(draw: DrawFn, fleet: str, horizon_h: float, vehicle: str) -> list[Keys]:
    """The stays of one vehicle, which never overlap."""
    count, turn = draw(_among(2, 3, 1)), draw(st.integers(0, 19))
    parts = sorted(draw(st.sets(st.integers(0, 19), min_size=2 * count, max_size=2 * count)))
    hours = [round((part + turn) % 20 * horizon_h / 20, 6) for part in parts]
    shared = {"fleet": fleet, "vehicle": vehicle, "vehicles": draw(_among(1000, 2000, 500))}
    own = st.fixed_dictionaries(
        {"energy_kwh": _among(10, 0, 5, 20, 45)},
        optional={"place": _among("work", "home"), "soc_target": _among(0.7, 1.0)},
    )
    return [
        shared | draw(own) | {"arrival_h": arrival_h, "departure_h": departure_h}
        for arrival_h, departure_h in zip(hours[::2], hours[1::2], strict=True)
    ]


@st.composite
def scenarios(
    draw: DrawFn,
    fleet_names: Sequence[str] = ("cars",),
    horizon_h: float = 24,
    most: int = 3,
    *,
    carries_charge: bool = False,
) -> list[Keys]:
    """Draw scenarios of one or two stays each.

    Args:
        fleet_names: The fleets that the stays may belong to.
        horizon_h: The length of the case's horizon.
        most: The most scenarios.
        carries_charge: Whether to draw one or two vehicles instead, each with up to three stays.

    Returns:
        A strategy for all the rows of `[[scenarios.stay]]`.
    """
    weights = draw(st.lists(_among(1, 3), min_size=1, max_size=most))
    stay = st.one_of([stays(name, horizon_h) for name in fleet_names])

    def own_stays() -> list[Keys]:
        if not carries_charge:
            return draw(st.lists(stay, min_size=1, max_size=2))
        owners = zip(
            "ab", draw(st.lists(_among(*fleet_names), min_size=1, max_size=2)), strict=False
        )
        return [keys for name, fleet in owners for keys in draw(_tours(fleet, horizon_h, name))]

    return [
        {"scenario": f"s{number}", "probability": weight / sum(weights), **keys}
        for number, weight in enumerate(weights, start=1)
        for keys in own_stays()
    ]


@st.composite
def cases(
    draw: DrawFn,
    *,
    max_units: int = 3,
    max_steps: int = 6,
    max_scenarios: int = 3,
    step_minutes: Sequence[int] = (60, 15, 120),
    modes: Sequence[str] = ("coordinated", "v2g", "uncontrolled"),
    with_fleets: bool | None = None,
    carries_charge: bool = False,
    mixes_modes: bool = False,
) -> Case:
    """Draw a whole small case. Its penalties are finite, so the built-in rules can always be met.

    Args:
        max_units: The most thermal units.
        max_steps: The most steps.
        max_scenarios: The most scenarios.
        step_minutes: The lengths of a step to choose from.
        modes: The modes to choose from.
        with_fleets: Whether the case has fleets. With None, most cases do.
        carries_charge: Whether its vehicles carry their charge from place to place.
        mixes_modes: Whether only some of them follow the case's mode, and the rest one of `modes`.

    Returns:
        A strategy for a `Case`.
    """
    minutes = draw(_among(*step_minutes))
    lengths = range(1, max_steps + 1)
    steps = draw(_among(*lengths, *lengths[-3:]))  # the longest are twice as likely
    count = draw(st.integers(1, max_units))
    data: Keys = {
        "format": 1,
        "mode": draw(_among(*modes)),
        "time": {"step_minutes": minutes},
        "load": {"mw": [draw(_among(50, 100, 0, 20, 150, 80)) for _ in range(steps)]},
        "penalty": {"unserved": 200, "surplus": draw(_among(200, 20)), "reserve": 50},
        "thermal": {"unit": [draw(units(chr(ord("A") + number))) for number in range(count)]},
    }
    share = _among(0.2, 0.5)
    if reserve := draw(st.fixed_dictionaries({}, optional={"up": share, "down": share})):
        data["reserve"] = reserve
    if with_fleets is None:
        with_fleets = carries_charge or mixes_modes or draw(_among(False, True, True))
    if with_fleets:
        names = ("cars", "others")[: draw(st.integers(1, 2))]
        data["fleet"] = [draw(fleets(name)) for name in names]
        listed = scenarios(
            names, steps * minutes / 60, max_scenarios, carries_charge=carries_charge
        )
        data["scenarios"] = {"stay": draw(listed)}
        for fleet in data["fleet"]:
            if carries_charge:
                fleet["carries_charge"] = True
            if mixes_modes:
                others = _among(*dict.fromkeys(["uncontrolled", *modes]))
                fleet |= {"enrolled": draw(_among(0.5, 0.2, 1)), "unenrolled_mode": draw(others)}
    return Case(data)
