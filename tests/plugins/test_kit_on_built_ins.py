"""Every built-in goes through the kit that authors use."""

import pytest
from hypothesis import strategies as st

import ucev
from ucev.testing import cases, plugin_checks

pytestmark = pytest.mark.slow


def among(*values):
    return st.sampled_from(values)


def named(rows):
    return [row | {"name": f"n{number}"} for number, row in enumerate(rows)]


def listed_outages(case):
    """An outage of one step in each scenario that the case lists."""
    stays = case.data.get("scenarios", {}).get("stay", [])
    probabilities = {stay["scenario"]: stay["probability"] for stay in stays} or {
        "a": 0.7,
        "b": 0.3,
    }
    step_h = case.data["time"]["step_minutes"] / 60
    outage = st.tuples(
        among(*(unit["name"] for unit in case.data["thermal"]["unit"])),
        among(*range(len(case.data["load"]["mw"]))),
    ).map(
        lambda drawn: {
            "unit": drawn[0],
            "from_h": drawn[1] * step_h,
            "to_h": (drawn[1] + 1) * step_h,
        }
    )
    rows = [
        outage.map(
            lambda row, name=name: row | {"scenario": name, "probability": probabilities[name]}
        )
        for name in probabilities
    ]
    return {"scenarios.outage": st.tuples(*rows).map(list)}


EXAMPLES = 10
SETTINGS = {
    "reserve": {"reserve.up": 0.2},
    "start-costs": {"thermal.unit.0.cold_start_cost": 900, "thermal.unit.0.cold_start_h": 2},
    "renewables": {
        "renewable": st.lists(
            st.fixed_dictionaries(
                {"max_mw": among(30, 120), "min_mw": among(0, 10), "error": among(0.3, 0)},
                optional={"cost_per_mwh": among(15)},
            ),
            min_size=1,
            max_size=2,
        ).map(named),
        "scenarios.samples": 3,
    },
    "load-error": {"load.error": 0.2, "scenarios.samples": 3},
    # Draws go by name, so with rates on several units a renaming would change them.
    "unit-outages": {
        "thermal.unit.0.forced_outage_rate": 0.4,
        "thermal.unit.0.repair_h": among(1, float("inf")),
        "scenarios.samples": 3,
    },
    "storage": {
        "storage": st.lists(
            st.fixed_dictionaries(
                {
                    "power_mw": among(20, 60),
                    "energy_mwh": among(30, 100),
                    "initial_mwh": among(10, 0, 30),
                },
                optional={
                    "charge_mw": among(10),
                    "charge_efficiency": among(1, 0.7),
                    "cyclic": among(True),
                    "loss_per_h": among(0.01),
                    "inflow_mw": among(3),
                    "min_discharge_mw": among(8),
                    "discharge_cost_per_mwh": among(2),
                },
            ),
            min_size=1,
            max_size=2,
        ).map(named)
    },
    "network": {
        "network.load_share": among({"z": 1}, {"x": 0.3, "y": 0.7}),
        "network.line": [{"from": a, "to": b} for a, b in ("xy", "yz", "xz", "zx")],
        "network.line.*.reactance": among(0.1, 0.3),
        "network.line.*.limit_mw": among(20, 60, float("inf")),
        "thermal.unit.*.bus": among(*"xyz"),
        "fleet.*.bus": among(*"xyz"),
    },
    "units-by-step": {
        "thermal.unit.*.floor_mw": among(0, 35),
        "thermal.unit.*.ceiling_mw": among(45, 70),
        "thermal.unit.*.stop_floor_mw": among(0, 40),
        "thermal.unit.*.start_ceiling_mw": among(45, 200),
        "thermal.unit.*.stop_ceiling_mw": among(42, 200),
        "thermal.unit.*.extra_cost_per_mwh": among(0, 7),
        "thermal.unit.*.holds_reserve": among(True, False),
    },
    "price-sensitive-loads": {
        "price_sensitive_load": [{"name": "smelter", "max_mw": 30}],
        "price_sensitive_load.*.value_per_mwh": among(25, 90),
    },
    "firm-devices": {
        "penalty.shed_devices": False,
        "price_sensitive_load": [{"name": "smelter", "max_mw": 3000, "value_per_mwh": 50_000}],
    },
    "fixed-loads": {"fixed_load": [{"name": "roofs"}], "fixed_load.*.mw": among(-20, 15)},
    "cvar": {
        "cvar.alpha": among(0.8, 0.5, 0),
        "cvar.weight": among(0.5, 1),
        "load.error": 0.2,
        "scenarios.samples": 4,
    },
    "battery-wear": {"mode": "v2g", "fleet.*.wear_cost_per_mwh": among(5, 50)},
    "ev-reserve": {"reserve.up": 0.5, "reserve.down": 0.5},
    "site-limit": {
        "fleet.*.site_limit_mw": among(5, 15),
        "fleet.*.offers_reserve": among(False, True),
        "penalty.site_limit": among(30, 500),
    },
    "v2g-share": {"mode": "v2g", "fleet.*.v2g_share": among(0.5, 0, 1)},
    "tariff": lambda case: {
        "tariff.price_per_mwh": st.tuples(*[among(1, 2, 3)] * len(case.data["load"]["mw"]))
    },
    "held-commitment": lambda case: {
        "held_commitment.on.A": st.tuples(*[among(1, -1, 0)] * len(case.data["load"]["mw"]))
    },
    "commitment-grid": lambda case: {
        "time.commitment_minutes": among(2, 3).map(
            lambda steps: steps * case.data["time"]["step_minutes"]
        )
    },
    "pooled-battery": {"mode": "v2g"},
    "enrolment": {"fleet.*.enrolled": among(0.5, 0), "fleet.*.mode": among("v2g", "coordinated")},
    "dod": {"fleet.*.max_depth_per_h": 0.1},
    **{f"all-{kind}": {"fleet.0.type": kind} for kind in ("private", "bus", "official", "taxi")},
}
SETTINGS["fuels"] = {
    "fuel": [{"name": "gas", "price_per_mmbtu": 2, "co2_t_per_mmbtu": 0.05}],
    "thermal.unit.*.fuel": "gas",
    "thermal.unit.*.heat_curve": among([[0, 20], [45, 380], [900, 9000]], [[0, 0], [900, 6000]]),
    "thermal.unit.*.start_heat_mmbtu": among(0, [[0, 30], [1, 90]]),
}
SETTINGS["co2"] = SETTINGS["fuels"] | {"co2.price_per_t": among(0, 40), "co2.cap_t": among(30, 100)}
SETTINGS["reserve-products"] = {
    "reserve.product": [
        {"name": "fast", "response_minutes": 10, "counts_towards": "slow", "share": 0.2},
        {"name": "slow", "response_minutes": 30, "units": "both", "demand_curve": [[5, 20]]},
        {"name": "down", "direction": "down", "mw": 25, "offer_per_mw_h": 1},
    ],
    "reserve.product.slow.largest_unit": among(False, True),
    "reserve.product.*.sustain_minutes": among(10, 60),
}
SETTINGS["unit-reserve"] = SETTINGS["reserve-products"]
SETTINGS["fleet-reserve"] = SETTINGS["reserve-products"] | {
    "fleet.*.offers_reserve": True,
    "fleet.*.reserve_day_ahead": among(False, True),
    "reserve.up": among(0, 0.2),
}
SETTINGS["n-1"] = SETTINGS["network"] | {"network.line.*.overload_cost_per_mwh": among(40)}
SETTINGS["links"] = SETTINGS["network"] | {
    "network.link": [{"name": "DC", "from": "x", "to": "z", "max_mw": 15, "cost_per_mwh": 1}],
    "network.link.*.efficiency": among(1, 0.9),
}
NAMES = {
    entry["name"]
    for entry in ucev.plugins()["plugins"]
    if entry["origin"].startswith("ucev:")
    and entry["kind"] in ("family", "vehicle type", "mode", "method", "sampler", "reducer")
} - {"actuals"}  # only a simulation reads it
NAMES -= {"official", "private", "all-official", "all-private", "all-commuter"}  # as `bus`


def checks_of(name, settings, **options):
    """Hourly steps hide a forgotten step length, so only the other two are tried."""
    # Beside `thermal`, the grid takes columns away and needs no row.
    skip = ["rows_can_bind"] if name == "commitment-grid" else []
    checks = plugin_checks(name, settings, examples=EXAMPLES, skip=skip, **options)
    left_out = ("at_60_minutes", "subproblems_are_sound")  # the fast path has its own test
    return [check for check in checks if not check.name.endswith(left_out)]


CHECKS = [check for name in sorted(NAMES) for check in checks_of(name, SETTINGS.get(name))]


@pytest.mark.parametrize("check", CHECKS, ids=repr)
def test_built_in(check):
    check()


CHECKS_WITH_OUTAGES = [
    check for name in ("thermal", "ramping") for check in checks_of(name, listed_outages)
]


@pytest.mark.parametrize("check", CHECKS_WITH_OUTAGES, ids=repr)
def test_with_outages(check):
    check()


ON_TOURS = {
    "batteries": {},
    "v2g": {"mode": "v2g"},
    "ev-reserve": SETTINGS["ev-reserve"],
    "fleet-reserve": SETTINGS["fleet-reserve"],
    "tariff": {"mode": "tariff", "tariff.random_delay_minutes": among(20, 90)},
}
CHECKS_ON_TOURS = [
    check
    for name, settings in ON_TOURS.items()
    for check in checks_of(name, settings, cases=cases(carries_charge=True, mixes_modes=True))
]


@pytest.mark.parametrize("check", CHECKS_ON_TOURS, ids=repr)
def test_with_carried_charge_and_mixed_modes(check):
    check()
