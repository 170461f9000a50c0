"""Starts and stops on a coarser grid than the dispatch."""

import random

import numpy as np
import pytest

import ucev
from tests.random_cases import outage_case, random_case
from tests.support import close, exactly, optimum, small_case, unit
from ucev.preparation.assembly import assemble
from ucev_plugins import ON
from ucev_plugins.units import commitment
from ucev_plugins.units.commitment_grid import CommitmentGrid

HOURLY = {"step_minutes": 15, "commitment_minutes": 60}


def peak_case(time=HOURLY, **keys):
    """Ten steps, so the third hour is cut short. The peaker is needed in steps 5 and 9."""
    peaker = unit("Peak", min_mw=10, cost_linear=30, initial_h=-5, **keys)
    return small_case([50] * 5 + [150, 50, 50, 50, 150], [unit("Base"), peaker], time=time)


def rows_on_the_fine_model(period_steps):
    @ucev.rule(requires=[ON])
    def explicit_grid(model):
        on = model[ON]
        model.require("same", on == on.shift(1), where=np.arange(on.shape[1]) % period_steps > 0)

    return explicit_grid


def assert_same_as_explicit_rows(data, period_steps, remove=()):
    fine = ucev.Case(data)
    minutes = data.get("time", {}).get("step_minutes", 60) * period_steps
    options = {"gap": 0, "workers": 1, "method": "extensive", "remove": remove}
    expected = ucev.solve(fine, add=[rows_on_the_fine_model(period_steps)], **options)
    found = ucev.solve(fine.updated({"time.commitment_minutes": minutes}), **options)
    assert found.status == expected.status
    if expected.status == "optimal":
        assert found.verified and found.objective == close(expected.objective)


def slow_units_case(seed):
    """Ramps, limits and minimum times that end between the grid's points."""
    draw = random.Random(seed)
    units = [
        unit(
            name,
            min_mw=20,
            cost_linear=draw.randint(5, 40),
            cost_fixed=draw.choice([0, 600]),
            cost_quadratic=0.05,
            initial_h=draw.choice([-3, -0.3, 0.3, 3]),
            must_run=draw.random() < 0.1,
            min_up_h=draw.choice([0, 0.3, 1.1]),
            min_down_h=draw.choice([0, 0.3, 1.1]),
            start_costs=[[0, 5], [0.8, 40], [1.6, 150]],
            ramp_up_mw_per_h=draw.choice([60, 160]),
            ramp_down_mw_per_h=draw.choice([60, 160]),
            startup_mw=draw.choice([20, 50]),
            shutdown_mw=draw.choice([30, 100]),
            shutdown_output_mw=draw.choice([20, 100]),
        )
        for name in "ABC"
    ]
    load = np.repeat([draw.choice([5, 60, 200]) for _ in range(5)], 3)[: draw.randint(11, 15)]
    tables = {"time": {"step_minutes": 15}, "penalty": {"unserved": 100, "surplus": 100}}
    return dict(small_case(load.tolist(), units, **tables).data)


def test_a_unit_that_is_needed_for_one_step_runs_for_the_period():
    result = exactly(peak_case())
    assert result.commitment["Peak"] == [0] * 4 + [1] * 6
    assert result.objective == close((700 * 10 + (2 * 50 + 4 * 10) * 20) / 4)
    assert len(result.table("commitment")) == 2 * 10


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("make", [random_case, slow_units_case, lambda s: outage_case(s, 2, 7)])
def test_the_optimum_is_that_of_explicit_rows(make, seed):
    assert_same_as_explicit_rows(make(seed), period_steps=2 + seed % 3)


@pytest.mark.parametrize("family", ["min-up-down", "ramping"])
def test_the_grid_needs_no_other_rule(family):
    assert_same_as_explicit_rows(slow_units_case(1), period_steps=3, remove=[family])


def test_the_commitment_is_as_small_as_with_hourly_steps():
    keys = {"min_up_h": 1.5, "min_down_h": 6.1, "cold_start_cost": 90, "cold_start_h": 2}
    hourly = peak_case({"step_minutes": 60}, **keys).updated({"load.mw": [50, 150, 150]})

    def first_stage_size(case):
        program = assemble(ucev.prepare(case))
        blocks = [b for b in program.row_blocks if b.family != "balance"]
        rows = sum(int((block.positions < program.first_rows).sum()) for block in blocks)
        return program.first_columns, rows

    assert first_stage_size(peak_case(**keys)) == first_stage_size(hourly)


def test_a_period_of_one_step_changes_nothing(tmp_path):
    for name, more in (("plain", {}), ("given", {"commitment_minutes": 15})):
        ucev.export(peak_case({"step_minutes": 15} | more, min_up_h=1), tmp_path / f"{name}.lp")
    assert (tmp_path / "plain.lp").read_text() == (tmp_path / "given.lp").read_text()


@pytest.mark.parametrize(("minutes", "remedy"), [(50, 45), (55, 60), (5, 15)])
def test_a_period_must_be_whole_steps(minutes, remedy):
    with pytest.raises(ucev.InputError, match=rf"\[time\].*whole multiple.*Write {remedy},"):
        ucev.prepare(peak_case(HOURLY | {"commitment_minutes": minutes}))


def test_one_held_step_holds_its_period():
    held = exactly(peak_case(), commitment={"Peak": [None, None, 1] + [None] * 7})
    assert held.commitment["Peak"] == [1] * 10


def test_a_held_commitment_that_changes_within_a_period_is_refused():
    with pytest.raises(ucev.InputError, match="'Peak' both on and off in steps 4 to 7"):
        exactly(peak_case(), commitment=exactly(peak_case({"step_minutes": 15})))


def test_a_start_on_the_grid_is_used_and_one_off_it_is_not():
    best = exactly(peak_case())
    assert not exactly(peak_case(), start=best).warnings
    again = exactly(peak_case(), start=exactly(peak_case({"step_minutes": 15})))
    assert again.objective == close(best.objective)
    assert "does not fit this case" in again.warnings[0]


def test_python_mip_has_on_by_step_and_a_stored_result_verifies(tmp_path):
    built = ucev.to_mip(peak_case())
    built.model += built.variables["on"]["Peak", 2] == 1
    built.model.optimize()
    built.result().save(tmp_path / "out")
    assert ucev.load_result(tmp_path / "out").commitment["Peak"] == [1] * 10
    assert ucev.verify(tmp_path / "out") == []


@pytest.fixture
def columns_for_every_step(monkeypatch):
    """As in a model of the units that knows nothing of periods."""
    monkeypatch.setattr(commitment, "begins_period", lambda p: np.ones(len(p.steps), dtype=bool))
    monkeypatch.setattr(commitment, "period_begin", lambda p: np.arange(len(p.steps)))


def test_another_model_of_the_units_keeps_to_the_grid(columns_for_every_step):
    assert exactly(peak_case()).commitment["Peak"] == [0] * 4 + [1] * 6


def test_the_check_finds_a_start_within_a_period(columns_for_every_step, monkeypatch):
    monkeypatch.setattr(CommitmentGrid, "build", lambda self, model: None)
    with pytest.raises(ucev.SolverError, match="commitment_minutes"):
        exactly(peak_case(), remove=["min-up-down"])


@pytest.mark.parametrize("their_name", ["commitment-grid", "notice"])
def test_a_third_party_keeps_its_key_and_its_name(their_name):
    @ucev.settings("time")
    class Notice:
        commitment_minutes: float = 0.0

    class Theirs(ucev.Family):
        """Reads the key, and restricts nothing."""

        name = their_name
        settings = (Notice,)

    theirs = optimum(peak_case(HOURLY | {"commitment_minutes": 50}), add=[Theirs()])
    assert theirs == close(optimum(peak_case({"step_minutes": 15})))
