"""Small grids of other programs, with the answers that those programs give."""

import pytest

import ucev
from tests.support import CASES, close, exactly
from ucev_plugins.formats import matpower, pglib
from ucev_plugins.formats.pypsa import reader as pypsa_reader
from ucev_plugins.formats.ucjl import reader as ucjl

pytestmark = pytest.mark.filterwarnings("ignore")
FAULTS = CASES / "faults"


@pytest.mark.parametrize(
    ("name", "cost", "warning"),
    [
        ("pypsa-load-shedding", 200_350_000, None),
        ("pypsa-large-p-nom", 10_350, None),
        ("pypsa-large-store", 21_000, None),
        ("pypsa-solved-capacities", 160, "(Generator wind) have their optimised capacities"),
        ("pypsa-unbuilt-line", 8_400, None),
        ("pypsa-infinite-line-out", 10_000, None),
        ("pypsa-self-loop", 10_000, None),
        ("pypsa-mixed-carriers", 10_800, None),
        ("pypsa-line-phase-column", 10_800, None),
        ("pypsa-later-snapshots-state", 9_600, "(Steam) begin in the state that its stored"),
        ("ucjl-shutdown-limit-reserve", 1_000, None),
        ("ucjl-varying-minimum-start", 1_800, None),
        ("ucjl-shed-more-than-load", -139_500, None),
        ("matpower-pmax-inf", 1_000, "(G1) are infinite"),
        ("matpower-base-expression", 1_000, None),
        ("rts-first-point-above-minimum", 57_600, "(g) do not reach from PMin MW"),
        ("rts-shunt", 52_800, None),
    ],
)
def test_the_cost(name, cost, warning):
    result = exactly(FAULTS / name)
    assert result.objective == close(cost)
    assert warning in result.warnings[-1] if warning else not result.warnings


def test_a_rounded_curve_costs_the_highest_of_its_lines():
    result = exactly(FAULTS / "matpower-rounded-curve")
    assert result.objective == pytest.approx(1_000.0003, abs=1e-6) and not result.warnings


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("pypsa-modular", r"Generator.p_nom_mod of a committable one \(m\)"),
        ("pypsa-p-set-beyond-limit", "Generator 'i': p_set is beyond the limits"),
        ("ucjl-must-run-held-off", "a: 'Must run.' is true where 'Commitment status' is false"),
        ("matpower-kw-conversion", "MATLAB code that may change its tables.*savecase"),
        ("matpower-two-references", r"several reference buses in one island \(1, 2\)"),
        ("matpower-three-phase", "mpc.bus3p"),
    ],
)
def test_an_oddity_is_refused_by_name(name, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(FAULTS / name)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("rts-thermal-series", "the series of thermal units' limits (g) are left out"),
        ("rts-dc-line", "its DC lines (D) are left out"),
        ("rts-reserves", "its reserve products (Spin_Up) are left out"),
    ],
)
def test_the_solve_warns_of_what_is_left_out(name, warning):
    assert [warning in text for text in exactly(FAULTS / name).warnings] == [True]


def test_the_advised_link_stands_for_a_dc_line():
    link = {"name": "D", "from": "1", "to": "2", "max_mw": 50}
    case = ucev.load_case(FAULTS / "rts-dc-line").updated({"network.link": [link]})
    assert exactly(case).objective == close(48_000)


def test_a_double_circuit_is_checked_once_it_is_given_as_advised():
    case = ucev.load_case(FAULTS / "n-1-double-circuit")
    (warning,) = exactly(case, add=["n-1"]).warnings
    assert "checks no outage at all" in warning and "twin" in warning
    circuit = {"from": "hill", "to": "coast", "reactance": 1, "limit_mw": 150}
    lines = [circuit | {"name": "twin"}, circuit | {"name": "other"}]
    result = exactly(case.updated({"network.line": lines}), add=["n-1"])
    assert result.objective == close(9_000) and not result.warnings


@pytest.mark.parametrize(
    ("reader", "name", "text"),
    [
        (matpower, "a.m", "mpc.baseMVA = 1;\nmpc.bus = [1 3 0 0 0];\nmpc.gen = [];"),
        (pglib, "a.json", '{"time_periods": 1, "demand": [0], "thermal_generators": {}}'),
        (ucjl, "a.json", '{"Parameters": {"Time (h)": 1}, "Buses": {"b": {"Load (MW)": 0}}}'),
        (pypsa_reader, "buses.csv", "name\nb"),
    ],
)
def test_no_unit_is_made_up_for_a_system_that_has_none(tmp_path, reader, name, text):
    (tmp_path / name).write_text(text)
    system = reader.read(
        ucev.SystemSource(file=tmp_path if reader is pypsa_reader else tmp_path / name)
    )
    assert not [keys for keys in (system.data, system.alone) if "unit" in keys.get("thermal", {})]
