"""Sound plugins that fail a check are told so, and pass once they declare why."""

import numpy as np
import pytest
from scipy.special import ndtr

import ucev
from ucev.testing import check_plugin, never_lowers_cost, plugin_checks, subject
from ucev_plugins import ON, OUTPUT_MW, UNITS, UNSERVED_MW

pytestmark = pytest.mark.slow

FEW = {"scenarios.samples": 3}


@pytest.fixture(autouse=True)
def no_shrinking(monkeypatch):
    monkeypatch.setattr(subject, "_SHRINKING_S", 0)


def run(plugin, name, settings=None, **options):
    (check,) = [c for c in plugin_checks(plugin, settings, **options) if c.name.endswith(name)]
    check()


def mostly_served(traits=()):
    @ucev.rule(requires=[OUTPUT_MW, UNSERVED_MW], traits=traits)
    def chance(model):
        excused = model.variable("excused", upper=1, integer=True)
        model.require("low", model[OUTPUT_MW].sum(axis=0) <= 40 + 400 * excused)
        model.require("chance", model.expected(excused) <= 0.3)

    return chance


def test_a_chance_constraint():
    with pytest.raises(AssertionError, match='is expected of a chance.*"chance-constraint"'):
        run(mostly_served(), "splitting_a_scenario")
    for name in ("splitting_a_scenario", "rows_and_check_agree_at_60_minutes"):
        run(mostly_served(["chance-constraint"]), name, examples=8)


def test_a_rule_refuses_an_unknown_trait():
    with pytest.raises(ucev.PluginError, match="Did you mean 'chance-constraint'"):
        mostly_served(["chance_constraint"])


def test_a_forgotten_flag_is_named():
    with pytest.raises(ucev.PluginError, match="correlates=True"):
        ucev.Sampler("s", lambda samples, dimensions, generator, labels: None)
    with pytest.raises(ucev.PluginError, match="seeded=True"):
        ucev.Reducer("r", lambda points, probabilities, keep, generator: None)


class Faults(ucev.Uncertainty):
    def dimensions(self, problem):
        return len(problem[UNITS].axis)

    def sample(self, problem, uniform):
        return {"faults/share": uniform[:, :, None]}

    def footprint_mw(self, problem, scenarios):
        return scenarios.data["faults/share"][:, :, 0]


class Derating(ucev.Family):
    name, requires, uncertainty = "derating", (UNITS, ON, OUTPUT_MW), Faults()

    def __init__(self, traits=()):
        self.traits = traits

    def most_mw(self, problem):
        units = problem[UNITS]
        return units.min_mw + problem.scenarios.data["faults/share"] * (units.max_mw - units.min_mw)

    def build(self, model):
        model.require("most", model[OUTPUT_MW] <= model.uncertain(self.most_mw(model.problem)))

    def check(self, solution):
        solution.at_most("most", solution[OUTPUT_MW], self.most_mw(solution.problem))


class ObviousOutages(Derating):
    def most_mw(self, problem):
        return (problem.scenarios.data["faults/share"] > 0.3) * problem[UNITS].max_mw


def test_draws_by_unit():
    with pytest.raises(AssertionError, match='is expected if.*"draws-by-row"'):
        run(Derating(traits={"an older": "meaning"}), "renaming_and_reordering", FEW)
    for name in ("renaming_and_reordering", "units_can_be_committed", "never_lowers_cost"):
        run(Derating(("draws-by-row",)), name, FEW, examples=8, properties=[never_lowers_cost()])


def test_an_outage_that_keeps_a_unit_off_is_caught():
    with pytest.raises(AssertionError, match="never on.*AVAILABILITY"):
        run(ObviousOutages(), "units_can_be_committed", FEW)


def copula(samples, dimensions, generator, labels=None):
    common = generator.standard_normal((samples, 1))
    return ndtr(0.8 * common + 0.6 * generator.standard_normal((samples, dimensions)))


def test_a_copula():
    with pytest.raises(AssertionError, match="expected of a copula.*correlates=True"):
        check_plugin(ucev.Sampler("s", copula))
    check_plugin(ucev.Sampler("s", copula), skip=["marginals"])
    check_plugin(ucev.Sampler("s", copula, correlates=True))


def test_a_copula_must_keep_the_columns_that_it_finds_uniform():
    def later(samples, dimensions, generator, labels):
        powers = [0.5 if label.quantity == "arrival_h" else 1 for label in labels]
        return generator.random((samples, dimensions)) ** powers

    with pytest.raises(AssertionError, match="not uniform"):
        check_plugin(ucev.Sampler("s", later, correlates=True))


def at_random(points, probabilities, keep, generator=None):
    return np.random.default_rng(generator).choice(len(points), keep, replace=False)


def test_a_random_reducer():
    for check in plugin_checks(ucev.Reducer("r", at_random)):
        with pytest.raises(AssertionError, match="differently each time.*seeded=True"):
            check()
    check_plugin(ucev.Reducer("r", at_random, seeded=True))


def test_skip_takes_short_and_full_names_and_refuses_others():
    sampler = ucev.Sampler("s", copula)
    assert [c.name for c in plugin_checks(sampler, skip=["shape", "s:seeding"])] == ["s:marginals"]
    with pytest.raises(ucev.InputError, match="Did you mean 'marginals'"):
        plugin_checks(sampler, skip="marginal")
