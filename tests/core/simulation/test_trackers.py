"""A plugin's tracker, and steps that share one assembly without seeing the future."""

import numpy as np
import pytest

import ucev
from tests.core.simulation.support import simulated, six_hour_case
from tests.core.simulation.test_properties import assert_same_until
from tests.support import close, unit
from ucev.simulation.days import step_programs
from ucev_plugins import INJECTION_MW


class Tank(ucev.Tracker):
    """It holds 90 MWh, which no row knows of."""

    def __init__(self):
        self.left_mwh, self.drawn_mw = 90.0, []

    def begin_day(self, problem, happened):
        self.step_h, self.first = problem.step_h, len(self.drawn_mw)

    def bounds(self, problem, step):
        most_mw = np.zeros((1, len(problem.steps)))
        most_mw[0, step] = min(self.left_mwh / self.step_h, 10)
        return {"planned_mw": (0 * most_mw, most_mw)}

    def carry_out(self, step, value):
        self.draw(value("planned_mw")[step])
        return {}

    def draw(self, mw):
        self.drawn_mw.append(mw)
        self.left_mwh -= mw * self.step_h

    def end_day(self):
        return {"mw": np.array(self.drawn_mw[self.first :])}

    def repeat_day(self, stored, check):
        for mw in stored["mw"]:
            self.draw(mw)

    def end_check(self, check):
        return {"drawn_mw": np.array(self.drawn_mw)}


class Tanks(ucev.Family):
    name = "tanks"
    contributes = (INJECTION_MW,)

    def make_tracker(self, problem, share, shares):
        return Tank()

    def build(self, model):
        steps = model.problem.steps
        planned_mw = model.variable("planned_mw", [steps], upper=np.inf, auxiliary=True)
        tank_mw = model.variable("tank_mw", [steps], upper=np.inf)
        model.require("tank", tank_mw == planned_mw)
        model.add(INJECTION_MW, tank_mw[None])

    def check(self, solution):
        tank_mw = solution.value("tank_mw")
        off_by_mw = abs(tank_mw - solution.value("drawn_mw"))
        solution.at_most("what the tank gave", off_by_mw, 0, [solution.problem.steps])
        solution.add(INJECTION_MW, tank_mw[:, None])


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_a_plugins_tracker_keeps_its_state_over_days_and_a_resume(workers, tmp_path):
    case = six_hour_case([50] * 4, [unit()])
    options = {"days": 3, "add": [Tanks()], "out": tmp_path, "workers": workers}
    assert simulated(case, **options).realised_cost == close(10 * (50 * 72 - 90))
    next(tmp_path.glob("days-*/day-0002.npz")).unlink()
    assert simulated(case, **options).realised_cost == close(10 * (50 * 72 - 90))


def test_the_units_make_up_for_what_a_tracker_corrects():
    class Leaking(Tank):
        def carry_out(self, step, value):
            self.draw(value("planned_mw")[step] / 2)
            return {"tank_mw": value("tank_mw") / 2}

    class LeakingTanks(Tanks):
        def make_tracker(self, problem, share, shares):
            return Leaking()

    found = simulated(six_hour_case([50] * 4, [unit()]), add=[LeakingTanks()])
    assert found.tables["dispatch"]["output_mw"].tolist() == close([45, 45, 47.5, 48.75])


def test_a_tracker_that_names_no_variable_of_its_family_is_blamed():
    class Mistaken(Tank):
        def bounds(self, problem, step):
            return {"planed_mw": super().bounds(problem, step)["planned_mw"]}

    class MistakenTanks(Tanks):
        def make_tracker(self, problem, share, shares):
            return Mistaken()

    with pytest.raises(ucev.PluginError, match="tracker of family 'tanks'.*planned_mw"):
        ucev.simulate(six_hour_case(), add=[MistakenTanks()])


def three_hour_case(actual_mw):
    store = {"name": "S", "power_mw": 20, "energy_mwh": 200, "initial_mwh": 100}
    load = {"mw": [50, 40, 60, 80, 70, 90, 95, 60], "error": 0.05, "actual_mw": actual_mw}
    units = [unit(cost_quadratic=0.1, max_mw=200)]
    return ucev.Case(
        {
            "time": {"step_minutes": 180},
            "load": load,
            "thermal": {"unit": units},
            "storage": [store],
        }
    )


class Averaging(ucev.Family):
    """Its rows in one scenario depend on the load in all."""

    name = "averaging"
    contributes = (INJECTION_MW,)

    def build(self, model):
        problem = model.problem
        mean_mw = sum(np.abs(one).mean() for one in problem.scenarios.data.values())
        model.add(INJECTION_MW, model.variable("help_mw", [problem.steps], upper=mean_mw % 1)[None])

    def check(self, solution):
        solution.add(INJECTION_MW, solution.value("help_mw")[:, None])


@pytest.mark.parametrize("families", [[], [Averaging()]])
def test_one_assembly_for_all_steps_lets_nothing_leak(families, monkeypatch):
    actual_mw, shared = [52, 41, 58, 85, 66, 93, 90, 63], []
    alone = step_programs._alone
    monkeypatch.setattr(step_programs, "_alone", lambda *given: shared.append(1) or alone(*given))
    one = simulated(three_hour_case(actual_mw), add=families)
    assert (len(shared) > 8) == (not families)
    other = simulated(three_hour_case([*actual_mw[:5], 130, 20, 140]), add=families)
    assert_same_until(5, one, other)

    monkeypatch.setattr(step_programs, "_FEWEST_WORTH_IT", 99)
    anew = simulated(three_hour_case(actual_mw), add=families)
    assert anew.realised_cost == close(one.realised_cost)
