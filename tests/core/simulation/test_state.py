"""What crosses midnight, for built-in families and for those that know nothing of simulations."""

import numpy as np
import pytest

import ucev
from tests.core.simulation.support import overnight, simulated, six_hour_case
from tests.support import close, optimum, unit
from ucev_plugins import INJECTION_MW, ON, OUTPUT_MW


def by_step(found, table, column):
    return found.tables[table].groupby("step")[column].sum().tolist()


def test_a_minimum_time_of_several_days_holds():
    units = [unit("A", min_mw=10, cost_linear=50, min_up_h=102, initial_h=6), unit("B", max_mw=200)]
    assert (
        simulated(six_hour_case(units=units), days=6).fields["commitment"]["A"]
        == [1] * 16 + [0] * 8
    )


@pytest.mark.parametrize(("hot_for_h", "cost"), [(100, 5), (70, 900)])
def test_a_start_is_as_cold_as_its_days_off_make_it(hot_for_h, cost):
    peaker = unit("B", min_mw=20, cost_linear=30, start_costs=[[0, 5], [hot_for_h, 900]])
    case = six_hour_case([150] + [50] * 14 + [150], [unit("A"), peaker])
    found = simulated(case)
    assert found.tables["by_day"]["startup_cost"].tolist() == close([0, 0, 0, cost])


def test_a_stay_runs_on_over_midnight_and_does_not_wrap():
    case = six_hour_case([50, 50, 50, 100], **overnight())
    charge_mw = by_step(simulated(case, days=2), "charging", "charge_mw")
    # The last night is cut at the period's end, and half its energy with it.
    assert charge_mw == close([0, 0, 0, 0, 5, 0, 0, 2.5])


def test_vehicles_that_cannot_fill_up_are_counted():
    case = six_hour_case(**overnight(departure_h=20, energy_kwh=32))
    found = simulated(case, days=2)
    assert found.undelivered_mwh == close(24)
    assert found.tables["by_day"]["undelivered_mwh"].tolist() == close([12, 12])


@pytest.mark.parametrize("window_h", [24, 36])
def test_a_store_that_began_full_keeps_its_level(window_h):
    store = {"name": "S", "power_mw": 10, "energy_mwh": 120, "initial_mwh": 120}
    found = simulated(six_hour_case([108, 80, 50, 50], storage=[store]), days=4, window_h=window_h)
    held_mwh = by_step(found, "storage_use", "held_mwh")
    assert min(held_mwh) < 100 and held_mwh[-1] == close(120)


class Tank(ucev.Family):
    """A reservoir with a level, as a plugin for the first release would write one."""

    name = "tank"
    contributes = (INJECTION_MW,)

    def build(self, model):
        steps = (model.problem.steps,)
        output, level = model.variable("tank_mw", steps, upper=30), model.variable("level", steps)
        model.require("flow", level == level.shift(1, fill=500) + (1 - output) * 6)
        model.add(INJECTION_MW, output)

    def check(self, solution):
        output = solution.value("tank_mw")
        solution.at_least("level", 500 + np.cumsum(6 - 6 * output, axis=1), 0)
        solution.add(INJECTION_MW, output)


def test_a_plugins_level_carries_over_with_no_help():
    case = six_hour_case([50] * 20)
    assert simulated(case, add=[Tank()]).realised_cost == close(optimum(case, add=[Tank()]))


def test_supplied_rows_hold_across_midnight():
    @ucev.rule(requires=[OUTPUT_MW])
    def slow(model):
        output = model[OUTPUT_MW][0]
        rise = output[1:] - output[:-1]

        def broken(rises):
            steps = np.flatnonzero((rises > 5 + 1e-6).any(axis=0))
            return rise[steps] <= 5 if len(steps) else None

        model.supply("slow", rise, broken)

    case = six_hour_case([90, 90, 90, 20], [unit(), unit("B", cost_linear=30)])
    dispatch = simulated(case, days=3, add=[slow]).tables["dispatch"]
    assert dispatch.query("unit == 'A'")["output_mw"].tolist()[3:7] == close([20, 25, 30, 35])


def test_supplied_rows_that_span_days_are_refused_by_name():
    @ucev.rule(requires=[OUTPUT_MW])
    def stock(model):
        total = model[OUTPUT_MW][0].sum()
        model.supply("stock", total, lambda values: total <= 800 if values.max() > 801 else None)

    with pytest.raises(ucev.InputError, match="stock cannot be simulated.*initial_keys"):
        simulated(six_hour_case(), days=5, add=[stock])


def test_so_does_its_rule_from_step_to_step():
    @ucev.rule(requires=[OUTPUT_MW])
    def slow(model):
        output = model[OUTPUT_MW][0]
        model.require("slow", output - output.shift(1, fill=0) <= 5)

    found = simulated(
        six_hour_case([90] * 4, [unit(), unit("B", cost_linear=30)]), days=4, add=[slow]
    )
    output_mw = found.tables["dispatch"].query("unit == 'A'")["output_mw"]
    assert output_mw.tolist() == close(list(range(5, 85, 5)))


def cap_on_the_sum(model):
    model.require("total", model[OUTPUT_MW][0].sum() <= 500)


def peak(model):
    model.require("peak", model[OUTPUT_MW][0] <= model.variable("peak_mw"))


def by_position(model):
    is_due = np.arange(len(model.problem.steps)) == 5
    model.require("due", model[OUTPUT_MW][0] >= 60, where=is_due)


def across_scenarios(model):
    model.require("mean", model.expected(model[OUTPUT_MW][0]) <= 60)


@pytest.mark.parametrize("function", [cap_on_the_sum, peak, by_position, across_scenarios])
def test_state_that_cannot_carry_over_is_refused_by_name(function):
    rule = ucev.rule(function, requires=[OUTPUT_MW], name="mine")
    with pytest.raises(ucev.InputError, match="mine cannot be simulated.*--without mine"):
        ucev.simulate(six_hour_case(), days=5, add=[rule])


def test_random_data_that_are_not_by_step_are_refused_by_name():
    class Price(ucev.Uncertainty):
        def dimensions(self, problem):
            return 1

        def sample(self, problem, uniform):
            return {"gas/price": uniform[:, 0]}

    class Gas(ucev.Family):
        name, uncertainty = "gas", Price()

    with pytest.raises(ucev.InputError, match="gas cannot be simulated"):
        ucev.simulate(six_hour_case(), days=2, add=[Gas()])


def test_a_rule_for_a_step_beyond_all_windows_is_caught_by_the_check():
    @ucev.rule(requires=[ON])
    def maintenance(model):
        model.require("off", model[ON][0] <= 0, where=np.arange(len(model.problem.steps)) == 29)

    found = ucev.simulate(six_hour_case(), days=8, add=[maintenance])
    assert not found.verified and found.realised_cost is None and not found.tables
    assert {violation.family for violation in found.violations} == {"maintenance"}


def test_a_sampled_outage_is_not_forecast_even_if_every_sample_has_it():
    problem = ucev.prepare(six_hour_case(units=[unit("A", forced_outage_rate=0.9)]))
    (family,) = (one for one in problem.families if one.name == "unit-outages")
    samples = ucev.Scenarios(("s1",), np.ones(1), {"unit-outages/A": np.ones((1, 4))})
    past = {"unit-outages/A": np.zeros((1, 1))}
    assert not family.uncertainty.timeline.forecast(problem, past, 1, samples)[
        "unit-outages/A"
    ].any()


@pytest.mark.slow
def test_an_outage_lasts_as_long_as_its_law_says():
    failing = unit("A", forced_outage_rate=0.5, repair_h=2000)
    case = six_hour_case(units=[failing, unit("B", max_mw=200)], scenarios={"samples": 4})
    steps_out = [len(simulated(case, days=3, seed=seed).tables["outages"]) for seed in range(4)]
    assert set(steps_out) == {0, 12}
