import tomllib

import pytest

import ucev
from tests.support import CASES, close, optimum, small_case, unit


def test_a_ramp_that_takes_days_is_warned_of_with_its_remedy():
    case = ucev.load_case(CASES / "faults" / "units-ramp-per-unit")
    (warning,) = ucev.check(case)["warnings"]
    assert "implausible" in warning
    line = warning.splitlines()[-1].replace('"..."', '"share/min"')
    mended = case.updated({"thermal.columns": tomllib.loads(line)["columns"]})
    assert ucev.check(mended)["warnings"] == []
    assert optimum(mended) == close(4000)


@pytest.mark.parametrize(("ramp", "warnings"), [(0, 1), (1, 1), (10, 0)])
def test_inline_ramps_are_judged_too(ramp, warnings):
    case = small_case(units=[unit(ramp_down_mw_per_h=ramp)])
    assert len(ucev.check(case)["warnings"]) == warnings
