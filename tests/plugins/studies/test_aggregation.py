import ucev
from tests.plugins.studies.support import study
from tests.support import close, small_case, stay, unit


def test_a_pool_leaves_off_a_unit_that_the_vehicles_need():
    """A pool can charge all 16 MWh in the first step. The cars need 5 in the second."""
    units = [unit(), unit("B", cost_fixed=50, initial_h=-5)]
    case = small_case(
        [40, 98], units, [stay(energy_kwh=1), stay(energy_kwh=15)], mode="coordinated"
    )
    findings = study("aggregation", case)
    costs = findings["costs"].set_index("model")
    assert list(costs.index)[1:4] == ["1 cohort", "10 cohorts", "100 cohorts"]
    pooled, each = costs.loc["one pooled battery"], costs.loc["vehicle by vehicle"]
    assert (pooled["claimed_cost"], pooled["real_cost"]) == close((1540, 1540 + 3 * 90))
    assert (each["claimed_cost"], each["real_cost"]) == close((1590, 1590))
    assert "claims 1,540" in findings.sentences[0] and "costs 1,810" in findings.sentences[0]


def test_another_study_of_that_name_wins():
    mine = ucev.Study("aggregation", lambda lab: ucev.Findings(["Mine."]))
    assert list(study("aggregation", small_case(), add=[mine]).sentences) == ["Mine."]
