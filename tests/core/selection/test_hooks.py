"""Each hook is documented, and has a test here that is named after it."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

import ucev
import ucev_plugins
from tests.core.solver.scipy_solver import Scipy
from tests.support import CASES, ROOT, close, exactly, fleet, optimum, small_case, stay, unit
from ucev.contract import hooks
from ucev_plugins.vehicles.travel.types import BUS

HOOKS = [name for name in dir(hooks) if name.startswith("ucev_")]
DOCS = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))


def plugin(hook, *components):
    return SimpleNamespace(**{hook: ucev.hookimpl(lambda: components)})


@pytest.mark.parametrize("hook", HOOKS)
def test_a_hook_has_docs_and_a_test(hook):
    assert f"### `{hook}`" in (ROOT / "docs/reference/plugins.md").read_text()
    assert f"test_{hook}" in globals()


def test_every_public_name_is_documented():
    names = [*ucev.__all__, *ucev_plugins.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", DOCS)] == []


def test_ucev_families():
    class Fee(ucev.Family):
        name = "fee"

        def build(self, model):
            model.cost_per_hour("fee", np.full(2, 7))

        def check(self, solution):
            solution.cost("fee", 14)

        def fields(self, solution):
            return {"answer": np.float64(42)}

    result = exactly(small_case(), add=[plugin("ucev_families", Fee())])
    assert (result.cost["fee"], result.to_dict()["answer"]) == (14, 42)


def test_ucev_vehicle_types():
    added = plugin("ucev_vehicle_types", ucev.VehicleType("tram", BUS.defaults, controllable=False))
    case = small_case([100, 50], stays=[stay(energy_kwh=5)], fleet=[fleet(type="tram")])
    assert optimum(case, add=[added]) == close(1500 + 500)
    assert list(ucev.check("starter", add=[added, "all-tram"])["fleets"]) == ["tram"]


def test_ucev_modes():
    added = plugin("ucev_modes", ucev.Mode("deep", ("coordinated", "v2g")))
    case = CASES / "rules" / "depth-limits-discharge.toml"
    assert optimum(case, mode="deep", add=[added]) == close(optimum(case, remove=["dod"]))


def test_ucev_samplers():
    added = plugin("ucev_samplers", ucev.Sampler("median", lambda n, d, _: np.full((n, d), 0.5)))
    case = ucev.load_case("starter").updated({"scenarios.sampler": "median"})
    arrival_h = ucev_plugins.stays_of(ucev.prepare(case, add=[added])).arrival_h
    assert np.unique(arrival_h % 24).tolist() == close([17.6, 22])


def test_ucev_reducers():
    added = plugin("ucev_reducers", ucev.Reducer("first", lambda _, __, keep: np.arange(keep)))
    case = ucev.load_case("starter").updated({"scenarios.reducer": "first", "scenarios.keep": 2})
    assert ucev.prepare(case, add=[added]).scenarios.names == ("s1", "s2")


def test_ucev_policies():
    steps = []

    class Plugin:
        @ucev.hookimpl
        def ucev_policies(self):
            return [ucev.Policy("watching", lambda model, moment: steps.append(moment.step))]

    assert ucev.simulate(small_case(), policy="watching", add=[Plugin()]).verified
    assert steps == [0, 1]


def test_ucev_methods():
    def at_once(search):
        search.evaluate(search.decide([np.arange(len(search.probabilities))], gap=0))

    added = plugin("ucev_methods", ucev.Method("at-once", at_once))
    assert optimum(small_case(), method="at-once", add=[added]) == close(1300)


def turns_of(hook, component):
    result = exactly(small_case(units=[unit(cost_fixed=100)]), add=[plugin(hook, component)])
    return {one["name"]: one["calls"] for one in result.run["search"]}.get(component.name, 0)


def test_ucev_heuristics():
    class AllOn(ucev.Heuristic):
        name, position = "all-on", 0

        def run(self, search):
            return search.plan(on=1)

    assert turns_of("ucev_heuristics", AllOn()) > 0


def test_ucev_separators():
    class AlwaysOn(ucev.Separator):
        name = "always-on"

        def run(self, search, plan, allowed):
            if search.read(plan)["on"].min() < 0.99:
                search.add_cut({"on": -1}, at_most=-2)

    assert turns_of("ucev_separators", AlwaysOn()) > 0


def test_ucev_relaxations():
    class AtOnce(ucev.Relaxation):
        name, stage, position = "at-once", "brief", 0

        def solve(self, master):
            return master.solve()

    assert turns_of("ucev_relaxations", AtOnce()) == 1


def test_ucev_solvers():
    result = exactly(small_case(), solver="scipy", add=[plugin("ucev_solvers", Scipy())])
    assert (result.objective, result.prices["system"]) == (close(1300), close([10, 10]))


def test_ucev_file_formats(tmp_path):
    def read(source):
        load = [float(word) for word in source.file.read_text().split()]
        return ucev.System(small_case(load).data, ("a list of loads",))

    added = plugin(
        "ucev_file_formats", ucev.FileFormat("mw", lambda s: s.file.suffix == ".mw", read)
    )
    (tmp_path / "day.mw").write_text("10 20")
    assert optimum(tmp_path / "day.mw", add=[added]) == close(300)


def test_ucev_figures(tmp_path, caplog):
    good = ucev.Figure(
        "mine", "My figure", lambda r, canvas: canvas.subplots().plot(r.prices["system"])
    )
    broken = ucev.Figure("broken", "Broken", lambda *_: 1 / 0)
    exactly(small_case(), add=[plugin("ucev_figures", good, broken)]).save(tmp_path)
    assert "My figure" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "figure-mine.png").exists()
    assert "figure 'broken' raised ZeroDivisionError" in caplog.text


def test_ucev_studies():
    def doubled(lab):
        result = lab.solve("doubled", lab.prepare({"load.mw": [20]}))
        return ucev.Findings([f"It costs {result.objective:.0f}."])

    added = plugin("ucev_studies", ucev.Study("doubled", doubled))
    assert ucev.study("doubled", small_case([10]), add=[added]).sentences == ["It costs 200."]


def test_ucev_cases(install):
    path = CASES / "rules" / "quarter-hour-steps.toml"
    install(
        "import pathlib, ucev\n@ucev.hookimpl\n"
        f"def ucev_cases(): return [ucev.ShippedCase('quarters', pathlib.Path({str(path)!r}))]"
    )
    assert optimum("quarters") == close(1750)
