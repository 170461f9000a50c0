"""A plugin's subproblem, with nothing of vehicles in it."""

import numpy as np
import pytest

import ucev
from tests.support import close, exactly, small_case, unit
from ucev.testing import plugin_checks
from ucev_plugins import INJECTION_MW

CASE = small_case([40, 90], [unit(max_mw=200, cost_quadratic=0.2)])
PUMPS_MW = np.array([10.0, 20.0])


class Dearest(ucev.Subproblem):
    def cheapest(self, prices, tolerance):
        return ucev.Offer(np.outer(PUMPS_MW, np.arange(len(prices)) == prices.argmax()))


class Pumps(ucev.Family):
    """Each pump runs for one step in all. The outline forgets that, and only limits the power."""

    name = "pumps"
    contributes = (INJECTION_MW,)

    def __init__(self, fault=None):
        self.fault = fault

    def build(self, model):
        fault, most_mw = self.fault, 20 if self.fault == "tight" else 30

        class Answers(ucev.Subproblem):
            def cheapest(self, prices, tolerance):
                step = prices.argmax() if fault == "dear" else prices.argmin()
                totals = np.outer(PUMPS_MW, np.arange(len(prices)) == step)
                if fault == "raises":
                    raise KeyError("pump")
                return {
                    "shape": ucev.Offer(totals[0]),
                    "bound": ucev.Offer(totals, 1e9),
                    "type": totals,
                }.get(fault, ucev.Offer(totals))

            def quick_relaxation(self):
                return {"no narrowed": self, "tight relaxation": Dearest()}.get(fault)

        outline = model.variable("outline", [model.problem.steps], upper=most_mw, auxiliary=True)
        model.add(INJECTION_MW, -model.subproblem("pumped_mw", outline, lambda _: Answers()))

    def check(self, solution):
        total_mw = solution.value("pumped_mw")
        for scenario, own_mw in enumerate(total_mw):
            (mix,) = solution.mixes("pumped_mw", scenario)
            is_on = np.arange(len(own_mw)) == mix.prices.argmin(axis=1)[:, None]
            solution.equal("each runs once", mix.weights.sum(axis=0), 1)
            solution.equal("the sum", (mix.weights @ PUMPS_MW) @ is_on, own_mw)
        solution.add(INJECTION_MW, -total_mw[:, None])


def test_cuts_close_the_gap_that_a_loose_outline_leaves(tmp_path):
    result = exactly(CASE, add=[Pumps()])
    assert result.objective == close(exactly(CASE.updated({"load.mw": [70, 90]})).objective)
    result.save(tmp_path, report=False)
    assert ucev.verify(tmp_path, add=[Pumps()]) == []


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("shape", "add an axis"),
        ("bound", "above the cost of its own totals"),
        ("type", "Return a ucev.Offer"),
        ("no narrowed", "narrowed must not return None"),
        ("raises", "family 'pumps', in the subproblem pumped_mw raised KeyError"),
    ],
)
def test_a_faulty_answer_names_its_family(fault, message):
    with pytest.raises(ucev.PluginError, match=message):
        exactly(CASE, add=[Pumps(fault)])


def test_a_model_file_never_lacks_its_rows(tmp_path):
    with pytest.raises(ucev.InputError, match="pumps has the subproblem pumped_mw"):
        ucev.export(CASE, tmp_path / "model.lp", add=[Pumps()])


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (None, None),
        ("tight", "Loosen the outline"),
        ("dear", "Mend cheapest"),
        ("tight relaxation", "Loosen the relaxation"),
    ],
)
@pytest.mark.slow
def test_the_kit_finds_what_would_make_a_bound_false(fault, message, monkeypatch):
    monkeypatch.setattr("ucev.testing.subject._SHRINKING_S", 0)
    checks = plugin_checks(Pumps(fault), examples=8)
    check = next(one for one in checks if one.name.endswith("subproblems_are_sound"))
    if fault is None:
        check()
    else:
        with pytest.raises(AssertionError, match=message):
            check()
