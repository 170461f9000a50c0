"""Small cases, and short ways to solve them."""

import os
from pathlib import Path

import pytest

import ucev

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
FIXTURES = ROOT / "tests" / "fixtures"
IS_THOROUGH = os.environ.get("HYPOTHESIS_PROFILE") == "thorough"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="other people's data is absent")


def unit(name="A", **keys):
    return {"name": name, "min_mw": 0, "max_mw": 100, "cost_linear": 10, "initial_h": 24} | keys


def fleet(name="cars", **keys):
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_target": 1}
    figures = {"battery_kwh": 50, "charge_kw": 10, "discharge_kw": 10}
    return {"name": name, "type": "private"} | figures | lossless | keys


def stay(scenario="day", probability=1, **keys):
    whole = {"fleet": "cars", "vehicles": 1000, "arrival_h": 0, "departure_h": 0, "energy_kwh": 0}
    return {"scenario": scenario, "probability": probability} | whole | keys


def small_case(load=(50, 80), units=None, stays=None, **tables):
    data = {
        "load": {"mw": list(load)},
        "penalty": {"unserved": 100},
        "thermal": {"unit": units or [unit()]},
    }
    if stays:
        data |= {"fleet": [fleet()], "scenarios": {"stay": stays}}
    return ucev.Case(data | tables)


def exactly(case, **options):
    result = ucev.solve(case, **{"gap": 0, "workers": 1} | options)
    assert result.status == "optimal" and result.verified
    return result


def optimum(case, **options):
    return exactly(case, **options).objective


def close(value):
    return pytest.approx(value, rel=1e-6, abs=1e-4)


def no_more(value, limit):
    return value <= limit + 1e-6 * abs(limit) + 1e-4
