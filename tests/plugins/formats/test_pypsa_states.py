"""Networks with large limits, with results, or from older versions. PyPSA says what each costs."""

import math

import pytest

import ucev
from tests.plugins.formats.test_pypsa import own_cost, random_network
from tests.support import close, exactly, optimum

pytestmark = pytest.mark.filterwarnings("ignore")


def town(pypsa, **cheap):
    network = pypsa.Network()
    network.set_snapshots(range(3))
    network.add("Bus", "b")
    network.add("Load", "town", bus="b", p_set=[50, 120, 80])
    network.add("Generator", "dear", bus="b", p_nom=500, marginal_cost=100)
    network.add("Generator", "cheap", bus="b", **{"p_nom": 100, "marginal_cost": 10} | cheap)
    return network


@pytest.mark.parametrize(("p_nom", "is_replaced"), [(1e9, False), (1e15, True), (math.inf, True)])
def test_a_huge_generator_is_kept_or_gets_a_warning(pypsa, p_nom, is_replaced):
    result = exactly(town(pypsa, p_nom=p_nom, p_max_pu=[1, 0, 1]))
    assert result.objective == close(1_300 + 12_000)
    assert ["1,000,000 MW is taken" in text for text in result.warnings] == [True] * is_replaced


def test_an_infinite_store_gets_a_warning(pypsa):
    network = town(pypsa)
    network.add("Store", "s", bus="b", e_nom=math.inf)
    result = exactly(network)
    assert result.objective == close(2_500) and "stores (s) are infinite" in result.warnings[0]


@pytest.mark.parametrize(
    "keys",
    [
        {"p_init": 0, "p_min_pu": 0.2, "ramp_limit_up": 0.3},
        {"p_init": 130, "committable": True, "ramp_limit_down": 0.9, "marginal_cost": 200},
        {"p_init": 20, "sign": 0.5, "ramp_limit_up": 0.1},
        {"sign": -1, "p_min_pu": -1, "p_max_pu": 0, "ramp_limit_down": 0.1, "marginal_cost": -9},
    ],
)
def test_ramps_from_any_initial_output_and_with_any_sign(pypsa, keys):
    network = town(pypsa, **keys)
    assert optimum(network) == close(own_cost(network))


@pytest.mark.slow
@pytest.mark.slow
def test_later_snapshots_go_on_from_the_stored_results(pypsa):
    network = random_network(pypsa, 3)
    own_cost(network)
    ours = optimum(ucev.Case({"system": {"file": network, "snapshots": "2:4"}}))
    assert ours == close(own_cost(network, snapshots=network.snapshots[2:]))


@pytest.mark.slow
def test_every_kind_takes_its_optimised_capacity(pypsa, tmp_path):
    network = random_network(pypsa, 1)
    extended = {"Generator": "wind", "Link": "dc", "StorageUnit": "s"}
    extended |= {"Store": "s", "Line": "2", "Transformer": "2"}
    for (kind, name), key in zip(extended.items(), "pppess", strict=True):
        columns = [f"{key}_nom_extendable", f"{key}_nom_min", f"{key}_nom_max", "capital_cost"]
        network.components[kind].static.loc[name, columns] = [True, 25, 150, 5.0]
    network.add(
        "GlobalConstraint",
        "lv",
        type="transmission_volume_expansion_limit",
        sense="<=",
        carrier_attribute="AC",
    )
    own_cost(network)
    network.export_to_netcdf(tmp_path / "solved.nc")
    case = ucev.load_case(tmp_path / "solved.nc")
    results = [exactly(case), exactly(case.updated({"system.ignore": ["*_extendable"]}))]
    network.optimize.fix_optimal_capacities()
    cost = own_cost(network)
    for result in results:
        assert result.objective == close(cost)
        assert "and 3 more) have their optimised capacities" in result.warnings[-1]


def test_a_capacity_that_was_never_optimised_is_not_taken_for_0(pypsa):
    network = town(pypsa, p_nom_extendable=True)
    network.generators.loc["dear", "p_nom_opt"] = 500  # as when it came from another network
    with pytest.raises(ucev.InputError, match="If it is ignored, its p_nom holds"):
        ucev.check(network)
    result = exactly(ucev.Case({"system": {"file": network, "ignore": ["*_extendable"]}}))
    assert result.objective == close(4_300) and "its p_nom holds" in result.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"p_min_pu": 0.5, "p_max_pu": [0, -1, 0]}, "p_min_pu is above p_max_pu"),
        ({"p_max_pu": [1, math.nan, 1]}, "p_max_pu lacks a value"),
    ],
)
def test_limits_that_mean_nothing_are_refused(pypsa, keys, message):
    with pytest.raises(ucev.InputError, match=f"Generator 'cheap': {message}"):
        ucev.check(town(pypsa, **keys))


def test_a_series_that_pypsa_would_pass_over_is_refused(pypsa, tmp_path):
    town(pypsa).export_to_csv_folder(tmp_path)
    (tmp_path / "loads-p_set.csv").rename(tmp_path / "loads-P set.csv")
    with pytest.raises(ucev.InputError, match="passes over the series 'P set'. Call it 'p_set'"):
        ucev.check(tmp_path)


def test_an_older_pypsa_is_refused(pypsa, monkeypatch):
    network = town(pypsa)
    monkeypatch.setattr(pypsa, "__version__", "1.3.0")
    with pytest.raises(ucev.InputError, match="PyPSA 1.4 or later, and 1.3.0 is installed"):
        ucev.check(network)


@pytest.mark.parametrize("name", ["folder", "file.nc"])
@pytest.mark.parametrize(("version", "is_doubtful"), [("0.35.1", True), ("1.0.7", False)])
def test_a_set_point_in_an_older_file_gets_a_warning(pypsa, tmp_path, name, version, is_doubtful):
    network = town(pypsa, p_set=40)
    network._pypsa_version = version
    (network.export_to_netcdf if "." in name else network.export_to_csv_folder)(tmp_path / name)
    warnings = ucev.check(tmp_path / name)["warnings"]
    assert ["p_set (cheap) only for power" in text for text in warnings] == [True] * is_doubtful


def test_a_table_must_begin_with_its_names(pypsa, tmp_path):
    town(pypsa).export_to_csv_folder(tmp_path)
    (tmp_path / "generators.csv").write_text("marginal_cost,bus,p_nom,name\n10,b,500,cheap\n")
    with pytest.raises(ucev.InputError, match="is 'marginal_cost'. Put the names first"):
        ucev.check(tmp_path)
