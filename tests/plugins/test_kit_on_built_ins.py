"""Every built-in goes through the kit that authors use."""

import os

import pytest

import ucev
from ucev.testing import plugin_checks

EXAMPLES = 40 if os.environ.get("HYPOTHESIS_PROFILE") == "thorough" else 6
SETTINGS = {
    "reserve": {"reserve.up": 0.2},
    "start-costs": {"thermal.unit.0.cold_start_cost": 900, "thermal.unit.0.cold_start_h": 2},
    "dod": {"fleet.*.max_depth_per_h": 0.1},
    **{f"all-{kind}": {"fleet.0.type": kind} for kind in ("private", "bus", "official", "taxi")},
}
NAMES = {
    entry["name"]
    for entry in ucev.plugins()["plugins"]
    if entry["origin"].startswith("ucev:")
    and entry["kind"] in ("family", "vehicle type", "mode", "method", "sampler", "reducer")
}
CHECKS = [
    check
    for name in sorted(NAMES)
    for check in plugin_checks(name, SETTINGS.get(name), examples=EXAMPLES)
]


@pytest.mark.parametrize("check", CHECKS, ids=repr)
def test_built_in(check):
    check()
