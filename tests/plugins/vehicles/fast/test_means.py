"""Prices found on the means of like vehicles serve the vehicles themselves."""

import attrs
import numpy as np
import pytest

import ucev
from tests.support import close, no_more
from ucev_plugins.vehicles.fast import subproblem
from ucev_plugins.vehicles.fast.batches import FastFleet
from ucev_plugins.vehicles.travel.quantities import FLEETS

MANY = ucev.load_case("starter").updated(
    {"scenarios.samples": 1, "fleet.commuters.vehicles": 100_000, "fleet.commuters.cohorts": "each"}
)
CARRIED = {
    "mode": "v2g",
    "fleet": [
        {"name": "commuters", "type": "commuter", "vehicles": 100_000, "cohorts": "each"}
        | {"places": {"work": {"access": 0.5}}}
    ],
}
VARIANTS = {
    "charging only": {"mode": "coordinated"},
    "v2g": {"mode": "v2g"},
    "unlike": {
        "mode": "v2g",
        "fleet.*.v2g_share": 0.4,
        "fleet.*.battery_kwh": {"uniform": [30, 90]},
    },
    "a floor by step": {"mode": "v2g"},
    "carried": CARRIED,
    "carried, with a floor by step": CARRIED,
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_means_cost_no_more_than_the_vehicles_and_hardly_less(variant):
    problem = ucev.prepare(MANY.updated(VARIANTS[variant]))
    fleet = FastFleet.of(problem, problem[FLEETS][0])
    if variant.endswith("a floor by step"):
        share = attrs.evolve(
            fleet.shares[0], narrow=lambda own: own.narrowed(min_kwh=40 * (own.step < 4))
        )
        fleet = attrs.evolve(fleet, shares=[share])
    whole = subproblem.FleetSubproblem(fleet, 0)
    means = whole.quick_relaxation()
    for seed, lowest in enumerate([10, 10, 0]):
        price = np.random.default_rng(seed).uniform(lowest, 40, len(problem.steps))
        prices = np.array([price, -price][: 1 + whole.fleet.can_discharge])
        true, relaxed = (one.cheapest(prices, 0).totals for one in (whole, means))
        saving = (true * prices).sum(axis=(1, 2)) - (relaxed * prices).sum(axis=(1, 2))
        assert saving.min() > -1e-6 and saving.sum() < 0.01 * np.abs(true * prices).sum()


def test_where_burning_energy_would_pay_the_vehicles_answer():
    problem = ucev.prepare(MANY.updated({"mode": "v2g"}))
    whole = subproblem.FleetSubproblem(FastFleet.of(problem, problem[FLEETS][0]), 0)
    price = np.where(np.arange(len(problem.steps)) == 3, -20.0, 30.0)
    prices = np.array([price, -price])
    true, relaxed = (one.cheapest(prices, 0) for one in (whole, whole.quick_relaxation()))
    assert np.array_equal(true.totals, relaxed.totals)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["coordinated", "v2g"])
def test_a_tight_gap_is_proven_and_a_stored_result_verifies(mode, tmp_path):
    rough, tight = (ucev.solve(MANY, mode=mode, gap=gap, workers=1) for gap in (0.005, 1e-5))
    assert rough.status == tight.status == "optimal"
    assert no_more(rough.bound, tight.objective) and no_more(tight.bound, rough.objective)
    rough.save(tmp_path, report=False)
    assert ucev.verify(tmp_path) == []
    assert ucev.load_result(tmp_path).tables["charging"]["charge_mw"].sum() == close(
        rough.fields["charged_mwh"]
    )
