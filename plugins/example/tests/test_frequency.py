from pathlib import Path

import numpy as np
import pytest

import ucev
from ucev_example import frequency

CASE = ucev.load_case(Path(__file__).parent.parent / "frequency.toml")
INERTIA_MWS = {"A": 1500, "B": 1500, "C": 1200, "D": 1200}


def swings_hz(result, loss_mw):
    """By step and millisecond: the frequency's fall, from integrating the swing equation."""
    held_mw = result.table("reserve_products").pivot(index="step", columns="product")["held_mw"]
    inertia = sum(np.array(on) * INERTIA_MWS[unit] for unit, on in result.commitment.items())
    seconds = np.arange(0.0005, 30, 0.001)
    answer_mw = np.outer(held_mw["primary"], np.minimum(seconds / 12, 1))
    lack_mw = loss_mw - held_mw["fast"].to_numpy()[:, None] - answer_mw
    return np.cumsum(50 * lack_mw / (2 * inertia[:, None]) * 0.001, axis=1)


@pytest.mark.parametrize("mode", ["uncontrolled", "coordinated", "v2g"])
@pytest.mark.parametrize(("loss_mw", "fall_hz"), [(60, 0.8), (90, 0.8), (70, 0.5), (30, 0.2)])
def test_the_integrated_swing_keeps_to_the_limits(mode, loss_mw, fall_hz):
    case = CASE.updated({"frequency.loss_mw": loss_mw, "frequency.fall_hz": fall_hz})
    result = ucev.solve(case, mode=mode, add=[frequency], gap=1e-6)
    falls_hz = swings_hz(result, loss_mw)
    assert falls_hz.max() <= fall_hz + 1e-4
    assert falls_hz[:, 0].max() / 0.001 <= 1 + 1e-4


def test_the_limit_on_the_fall_is_reached_where_reserve_has_a_cost():
    case = CASE.updated({"reserve.product.primary.offer_per_mw_h": 1})
    result = ucev.solve(case, mode="uncontrolled", add=[frequency], gap=1e-6)
    assert swings_hz(result, 60).max(axis=1) == pytest.approx(0.8, rel=0.005)


def test_the_cars_response_spares_units():
    case = CASE.updated({"frequency.loss_mw": 90})
    holding, idle = (
        ucev.solve(case.updated({"fleet.cars.offers_reserve": offers}), add=[frequency], gap=1e-6)
        for offers in (True, False)
    )
    assert holding.objective < idle.bound


def test_the_products_must_be_there():
    with pytest.raises(ucev.InputError, match="named fast and primary"):
        ucev.check(CASE.updated({"reserve.product.fast.name": "slow"}), add=[frequency])
