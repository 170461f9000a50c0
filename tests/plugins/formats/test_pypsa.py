"""PyPSA itself says what each network costs."""

import random

import pandas as pd
import pytest

import ucev
from tests.support import IS_THOROUGH, SHARED, close, exactly, needs_shared, optimum

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def pypsa():
    import pypsa  # here, as it takes seconds, and every process collects this file

    with pypsa.option_context("general.allow_network_requests", False):
        yield pypsa


def own_cost(network, how=None, **options):
    status, _ = (how or network.optimize)(
        solver_options={"output_flag": False, "mip_rel_gap": 0}, **options
    )
    return network.objective if status == "ok" else None


def random_network(pypsa, seed):
    draw, network, buses = random.Random(seed), pypsa.Network(), list("abcd")
    network.set_snapshots(pd.date_range("2024-01-01", periods=4, freq=draw.choice(["1h", "3h"])))
    network.snapshot_weightings.loc[:, :] = draw.choice([1, 3])

    def series(*values):
        return [draw.choice(values) for _ in network.snapshots]

    def some(**keys):
        return {key: value for key, value in keys.items() if draw.random() < 0.4}

    network.add("Bus", buses, v_nom=[220, 220, 220, 380])
    network.add(
        "Line", "1", bus0="a", bus1="b", type="Al/St 240/40 2-bundle 220.0", length=90, s_nom=60
    )
    network.add("Line", "2", bus0="b", bus1="c", x=20, s_nom=90, **some(s_max_pu=series(0.4, 1)))
    network.add("Transformer", "1", bus0="c", bus1="d", x=0.1, s_nom=80, **some(tap_ratio=1.1))
    network.add("Transformer", "2", bus0="a", bus1="d", x=0.2, s_nom=70, **some(phase_shift=3))
    network.add(
        "Link",
        "dc",
        bus0="a",
        bus1="c",
        p_nom=20,
        **some(p_min_pu=-1, efficiency=0.9, marginal_cost=2),
    )
    for bus in buses:
        network.add("Load", bus, bus=bus, p_set=series(-10, 20, 50, 80))
        network.add("Generator", f"market {bus}", bus=bus, p_nom=200, marginal_cost=300)
        network.add("Generator", f"dump {bus}", bus=bus, p_nom=200, sign=-1, marginal_cost=50)
    for number in range(3):
        keys = some(
            p_min_pu=draw.choice([0.3, series(0.2, 0.4)]),
            p_max_pu=series(0.7, 1),
            min_up_time=3,
            min_down_time=2,
            up_time_before=draw.choice([0, 2]),
            down_time_before=1,
            start_up_cost=400,
            shut_down_cost=90,
            stand_by_cost=150,
            ramp_limit_up=0.3,
            ramp_limit_down=0.2,
            ramp_limit_start_up=0.5,
            ramp_limit_shut_down=0.6,
            p_init=50,
        )
        cost = draw.choice([20 + number, series(10, 40)])
        network.add(
            "Generator",
            f"G{number}",
            bus=draw.choice(buses),
            p_nom=100,
            marginal_cost=cost,
            committable=draw.random() < 0.8,
            **keys,
        )
    network.add(
        "Generator", "wind", bus="b", p_nom=90, p_max_pu=series(0, 0.5, 1), marginal_cost=-1
    )
    network.add("Generator", "gone", bus="b", p_nom=900, active=False)
    keys = some(
        cyclic_state_of_charge=True,
        state_of_charge_initial=20,
        standing_loss=0.05,
        inflow=series(0, 9),
    )
    network.add(
        "StorageUnit",
        "s",
        bus="c",
        p_nom=20,
        max_hours=2,
        efficiency_store=0.8,
        marginal_cost=1,
        **keys,
    )
    network.add(
        "Store",
        "s",
        bus="d",
        e_nom=30,
        **some(e_cyclic=True, e_initial=15, e_min_pu=0.2, marginal_cost=2),
    )
    return network


def test_random_networks_cost_what_pypsa_finds(pypsa):
    for seed in range(60 if IS_THOROUGH else 2):
        network = random_network(pypsa, seed)
        assert optimum(network) == close(own_cost(network)), seed


def test_files_snapshots_and_refusals(pypsa, tmp_path):
    network = random_network(pypsa, 0)
    network.export_to_netcdf(tmp_path / "grid.nc")
    network.export_to_csv_folder(tmp_path / "grid")
    whole = optimum(network)
    assert optimum(tmp_path / "grid.nc") == close(whole) == optimum(tmp_path / "grid")

    case = ucev.load_case(network)
    for chosen in ("1:3", [1, 2], list(map(str, network.snapshots[1:3]))):
        load_mw = ucev.prepare(case.updated({"system.snapshots": chosen})).load_mw
        assert load_mw == close(ucev.prepare(case).load_mw[1:3])
    with pytest.raises(ucev.InputError, match="but it has 4"):
        ucev.check(case.updated({"system.snapshots": [7]}))

    network.add("Generator", "new", bus="a", p_nom_extendable=True, capital_cost=5)
    network.add("GlobalConstraint", "co2", constant=5, sense="<=")
    with pytest.raises(
        ucev.InputError, match=r"p_nom_extendable \(new\)\s+GlobalConstraint \(co2\)"
    ):
        ucev.check(network)
    ignoring = {"file": network, "ignore": ["*_extendable", "GlobalConstraint"]}
    assert optimum(ucev.Case({"system": ignoring})) == close(whole)


def test_a_network_with_no_unit_and_weightings_that_are_not_its_hours(pypsa):
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2024-01-01", periods=2, freq="h"))
    network.snapshot_weightings.loc[:, "objective"] = 365
    network.add("Bus", "b")
    network.add("Generator", "market", bus="b", p_nom=50, p_min_pu=-1, marginal_cost=[10, 30])
    network.add("StorageUnit", "s", bus="b", p_nom=5)
    result = exactly(network)
    assert result.objective == close(-365 * 100) and "365 times" in result.warnings[0]


def folder_of(pypsa, path):
    """Its cost is 2.5 times the load of 30.5 MWh."""
    network = pypsa.Network()
    network.set_snapshots(range(2))
    network.add("Bus", "Köln")
    network.add("Generator", "coal", bus="Köln", p_nom=50, marginal_cost=2.5)
    network.add("Load", "town", bus="Köln", p_set=[10.5, 20])
    network.export_to_csv_folder(path)
    return path


@pytest.mark.parametrize(
    ("separator", "decimal", "encoding"),
    [(";", ",", "cp1252"), ("\t", ".", "utf-16"), ("\t", ",", "utf-16"), (", ", ".", "utf-8-sig")],
)
def test_a_folder_that_a_spreadsheet_has_saved(pypsa, tmp_path, separator, decimal, encoding):
    folder_of(pypsa, tmp_path)
    for file in (tmp_path / "generators.csv", tmp_path / "loads-p_set.csv"):
        text = file.read_text("utf-8").replace(",", separator).replace(".", decimal)
        file.write_text(text + separator.strip(" ") + "\n", encoding)
    assert optimum(tmp_path) == close(2.5 * 30.5)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("loads-p_set.csv", "town", "Town", "'Town' is no name in loads.csv.*'town'"),
        ("generators.csv", "p_nom", "P nom", "passes over the column 'P nom'. Call it 'p_nom'"),
    ],
)
def test_a_column_that_pypsa_would_pass_over_is_refused(pypsa, tmp_path, name, old, new, message):
    file = folder_of(pypsa, tmp_path) / name
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(tmp_path)


def with_load(folder, first, second):
    (folder / "loads-p_set.csv").write_text(f";town\n0;{first}\n1;{second}\n")
    return folder


@pytest.mark.parametrize(
    ("second", "load_mwh", "is_doubtful"), [("20", 21.9, True), ("0,5", 2.4, False)]
)
def test_a_comma_that_may_group_thousands_gets_a_warning(
    pypsa, tmp_path, second, load_mwh, is_doubtful
):
    result = exactly(with_load(folder_of(pypsa, tmp_path), "1,900", second))
    assert result.objective == close(2.5 * load_mwh)
    assert any("1,900 is read as 1.9," in text for text in result.warnings) == is_doubtful


@pytest.mark.parametrize(
    ("first", "second"), [("1,900", "2.5"), ("1.900", "2,5"), ("1.900,5", "2"), ("1,900,000", "2")]
)
def test_marks_between_thousands_are_refused(pypsa, tmp_path, first, second):
    with pytest.raises(ucev.InputError, match=f"loads-p_set.csv: .*{first}.* between thousands"):
        ucev.check(with_load(folder_of(pypsa, tmp_path), first, second))


def test_weightings_with_capitals_in_their_headers_count(pypsa, tmp_path):
    file = folder_of(pypsa, tmp_path) / "snapshots.csv"
    file.write_text(",Snapshot,Objective,Stores,Generators\n0,0,3,3,3\n1,1,3,3,3\n")
    assert optimum(tmp_path) == close(3 * 2.5 * 30.5)


def test_a_gap_in_a_load_gets_a_warning(pypsa, tmp_path):
    file = folder_of(pypsa, tmp_path) / "loads-p_set.csv"
    file.write_text(file.read_text().replace("10.5", ""))
    assert "'town', lack values" in exactly(tmp_path).warnings[0]


@needs_shared
def test_scigrids_first_hour_with_two_outages(pypsa):
    network = pypsa.Network(SHARED / "real" / "pypsa" / "scigrid-de")
    lost = list(network.lines.index[:2])
    ours = exactly(ucev.load_case(network).updated({"system.snapshots": [0], "n-1.outages": lost}))
    secured = network.optimize.optimize_security_constrained
    assert ours.objective == close(
        own_cost(network, secured, snapshots=network.snapshots[:1], branch_outages=lost)
    )
