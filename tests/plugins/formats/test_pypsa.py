"""PyPSA itself says what each network costs."""

import random

import pandas as pd
import pytest

import ucev
from tests.support import IS_THOROUGH, SHARED, close, exactly, needs_shared, optimum

pytestmark = pytest.mark.filterwarnings("ignore")


def own_cost(network, how=None, **options):
    status, _ = (how or network.optimize)(
        solver_options={"output_flag": False, "mip_rel_gap": 0}, **options
    )
    return network.objective if status == "ok" else None


@pytest.mark.slow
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


@pytest.mark.slow
def test_random_networks_cost_what_pypsa_finds(pypsa):
    for seed in range(12 if IS_THOROUGH else 2):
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
    network.add("GlobalConstraint", "co2", constant=5, sense=">=")
    with pytest.raises(
        ucev.InputError, match=r"p_nom_extendable \(new\).*\s+GlobalConstraint \(co2\)"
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


@pytest.mark.slow
@needs_shared
def test_scigrids_first_hour_with_two_outages(pypsa):
    network = pypsa.Network(SHARED / "real" / "pypsa" / "scigrid-de")
    lost = list(network.lines.index[:2])
    ours = exactly(ucev.load_case(network).updated({"system.snapshots": [0], "n-1.outages": lost}))
    secured = network.optimize.optimize_security_constrained
    assert ours.objective == close(
        own_cost(network, secured, snapshots=network.snapshots[:1], branch_outages=lost)
    )


@pytest.mark.parametrize("hours", [1, 3])
def test_a_limit_on_co2_and_its_price(pypsa, hours):
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2024-01-01", periods=2, freq=f"{hours}h"))
    network.snapshot_weightings.loc[:, :] = hours
    network.add("Bus", "a")
    network.add("Load", "town", bus="a", p_set=[60, 120])
    network.add("Carrier", ["coal", "gas", "wind"], co2_emissions=[0.34, 0.2, 0])
    for carrier, cost, efficiency in (("coal", 20, 0.4), ("gas", 45, 0.55)):
        keys = {"carrier": carrier, "marginal_cost": cost, "efficiency": efficiency}
        network.add("Generator", carrier, bus="a", p_nom=100, **keys, committable=carrier == "gas")
    network.add("Generator", "wind", bus="a", carrier="wind", p_nom=20, p_max_pu=[1, 0.2])
    network.add("GlobalConstraint", "co2", constant=90 * hours, sense="<=")
    result = exactly(network)
    assert result.objective == close(own_cost(network))
    assert result.fields["co2_t"] == close(90 * hours)
    assert result.fields["co2_cap_price_per_t"] == close(25 / (0.34 / 0.4 - 0.2 / 0.55))
    assert result.fields["by_fuel"]["wind"]["generation_mwh"] == close(24 * hours)
