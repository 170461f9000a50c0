"""The study `optimum`, against a true optimum that is found by listing every outcome."""

import itertools
import math

import pytest

import ucev
from tests.plugins.studies.support import TWO_DAYS, study
from tests.support import close, exactly, small_case, unit

RATES = {"A": 0.06, "B": 0.1, "C": 0.15}
UNITS = [
    unit("A", cost_fixed=50),
    unit("B", max_mw=60, cost_linear=20, cost_fixed=260),
    unit("C", max_mw=60, cost_linear=30, cost_fixed=150),
]
CASE = small_case([80], [one | {"forced_outage_rate": RATES[one["name"]]} for one in UNITS])
SMALL = CASE.updated({"optimum": {"samples": 20, "replications": 6}, "scenarios.samples": 10})


def true_cost(on):
    """The expected cost of a commitment, over all eight ways in which the units can be out."""
    total = 0
    for out in itertools.product((0, 1), repeat=3):
        left_mw, cost = 80, 0
        for keys, is_out in zip(UNITS, out, strict=True):
            if on[keys["name"]] and not is_out:
                mw = min(left_mw, keys["max_mw"])
                left_mw, cost = left_mw - mw, cost + keys["cost_fixed"] + mw * keys["cost_linear"]
        chance = math.prod(p if x else 1 - p for p, x in zip(RATES.values(), out, strict=True))
        total += chance * (cost + 100 * left_mw)
    return total


LEAST = min(
    true_cost(dict(zip(RATES, on, strict=True))) for on in itertools.product((0, 1), repeat=3)
)


def covers(found):
    limits, on = found["optimum"].iloc[0], dict(found["commitment"][["unit", "on"]].to_numpy())
    return (
        limits["optimum_low"] <= LEAST <= limits["optimum_high"],
        true_cost(on) - LEAST <= limits["excess_at_most"],
    )


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["latin-hypercube", "monte-carlo"])
def test_both_limits_cover_the_truth(sampler):
    cases = [SMALL.updated({"scenarios.seed": n, "scenarios.sampler": sampler}) for n in range(40)]
    for covered in zip(*(covers(study("optimum", case)) for case in cases), strict=True):
        assert sum(covered) >= 37


@pytest.mark.slow
def test_a_poor_schedule_is_shown_to_be_poor(tmp_path):
    everything = dict.fromkeys(RATES, 1)
    exactly(SMALL, commitment={name: [1] for name in RATES}).save(tmp_path, report=False)
    changes = {"optimum.result": str(tmp_path), "optimum.samples": 2000}
    found = study("optimum", SMALL.updated(changes))
    excess = true_cost(everything) - LEAST
    assert excess > 50 and covers(found) == (True, True)
    assert found["optimum"]["excess_at_most"][0] < excess + 20


@pytest.mark.slow
def test_a_target_enlarges_the_samples_until_it_is_met(tmp_path):
    found = study("optimum", SMALL.updated({"optimum.target": 0.1}), out=tmp_path)
    shares = found["rounds"]["excess_share"].tolist()
    assert shares[-1] <= 0.1 < min(shares[:-1]) and "meets the target" in found.sentences[-1]
    assert found["rounds"]["samples"].tolist() == [20 * 2**n for n in range(len(shares))]
    assert (tmp_path / "figure-optimum-replications.png").exists()


def test_or_until_the_time_is_up():
    found = study("optimum", SMALL.updated({"optimum.target": 1e-9}), time_limit=2)
    assert "not met in the time allowed" in found.sentences[-1]


def test_a_poor_schedule_from_another_mode_gets_advice_on_both(tmp_path):
    poor = exactly(SMALL, mode="uncontrolled", commitment={"A": [0], "B": [0], "C": [0]})
    poor.save(tmp_path, report=False)
    changes = {"mode": "v2g", "optimum.result": str(tmp_path), "optimum.target": 0.01}
    found = study("optimum", SMALL.updated(changes), time_limit=2)
    assert (
        "may not help" in found.sentences[-2] and "add --mode uncontrolled" in found.sentences[-1]
    )


def test_listed_scenarios_are_all_solved():
    case = TWO_DAYS.updated({"scenarios.reducer": "forward", "scenarios.keep": 1})
    limits, least = study("optimum", case)["optimum"].iloc[0], exactly(TWO_DAYS).objective
    assert (limits["optimum_low"], limits["optimum_high"]) == close((least, least))
    assert limits["excess_at_most"] == close(limits["cost"] - least) and limits["cost"] > least


def test_a_schedule_that_breaks_a_hard_rule_has_no_limit():
    case = small_case([70], [unit(max_mw=80), unit("B", cost_fixed=500)], scenarios={"samples": 1})
    changes = {"load.error": 0.2, "penalty.unserved": math.inf, "optimum.samples": 20}
    found = study("optimum", case.updated(changes), remove=["ramping"])
    assert found["optimum"]["excess_at_most"][0] == math.inf and "hard rule" in found.sentences[1]


def test_risk_is_left_out():
    assert "cvar was left out" in study("optimum", SMALL, add=["cvar"]).sentences[-1]
    with pytest.raises(ucev.InputError, match="no result.json"):
        study("optimum", SMALL.updated({"optimum.result": "nowhere"}))
