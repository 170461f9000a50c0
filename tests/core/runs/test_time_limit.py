"""Each phase looks at the clock. A plugin winds it on, so that no test depends on speed."""

import time

import numpy as np
import pytest

import ucev
from tests.support import fleet, small_case
from ucev_plugins.sampling.samplers import latin_hypercube


@pytest.fixture
def an_hour_passes(monkeypatch):
    real, passed = time.monotonic, []
    monkeypatch.setattr("ucev.common.clock.time", type("", (), {})())
    monkeypatch.setattr(
        "ucev.common.clock.time.monotonic", lambda: real() + 3600 * len(passed), raising=False
    )
    return lambda: passed.append(1)


def slow_in(method, an_hour_passes, then=ucev.checkpoint):
    done = []

    def slowly(self, argument):
        an_hour_passes()
        then()
        done.append(method)

    members = {"name": "slow", "build": lambda *_: None, "check": lambda *_: None, method: slowly}
    return type("Slow", (ucev.Family,), members)(), done


@pytest.mark.parametrize("method", ["prepare", "build"])
def test_reading_and_assembling_end_with_the_time(method, an_hour_passes, tmp_path):
    family, done = slow_in(method, an_hour_passes)
    result = ucev.solve(small_case(), add=[family], mode="v2g")
    assert (result.status, result.mode, result.run["out_of_time"]) == ("no-schedule", "v2g", True)
    assert done == []
    result.save(tmp_path)
    assert ucev.load_result(tmp_path).to_dict() == result.to_dict()


def test_a_studys_assembly_ends_with_the_time(an_hour_passes):
    family, done = slow_in("build", an_hour_passes)
    study = ucev.Study("one", lambda lab: ucev.Findings([lab.solve("base", lab.base).status]))
    assert list(ucev.study("one", small_case(), add=[family, study]).sentences) == ["no-schedule"]
    assert done == []


def test_verification_runs_past_the_limit_with_progress(an_hour_passes):
    family, done = slow_in("check", an_hour_passes, lambda: ucev.checkpoint("half of them"))
    phases = []
    result = ucev.solve(small_case(), add=[family], progress=lambda one: phases.append(one.phase))
    assert result.verified and done == ["check"]
    assert phases[-1] == "verifying: half of them"


def test_drawing_a_large_fleet_ends_with_the_time(an_hour_passes, monkeypatch):
    from ucev_plugins.vehicles.travel.drawing import Habits

    drawn, real = [], Habits.stays

    def stays(self, uniform, *others):
        drawn.append(uniform.shape[1])
        an_hour_passes()
        return real(self, uniform, *others)

    monkeypatch.setattr(Habits, "stays", stays)
    cars = fleet(vehicles=5_000_000, cohorts="each")
    case = small_case([50] * 24, fleet=[cars], scenarios={"samples": 1})
    assert ucev.solve(case).status == "no-schedule"
    assert 0 < sum(drawn) < 100_000


def test_drawing_in_stretches_keeps_one_sample_in_each_slice():
    points = latin_hypercube(2000, 700, np.random.default_rng(3))
    assert (np.sort(points * 2000 // 1, axis=0) == np.arange(2000)[:, None]).all()
    assert np.abs(np.corrcoef(points.T) - np.eye(700)).max() < 0.15
