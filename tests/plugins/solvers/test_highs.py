"""HiGHS has one pool of threads for the whole process, which a plugin may have set up first."""

import highspy

import ucev
from tests.support import close, small_case
from ucev.preparation.assembly import assemble
from ucev.program.stack import extensive_form
from ucev_plugins.solvers.highs import Highs


def test_it_solves_after_another_caller_has_chosen_more_threads():
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.setOptionValue("threads", 2)
    other.addVar(0, 1)
    other.run()
    linear = extensive_form(assemble(ucev.prepare(small_case([50]))))
    try:
        assert Highs().keep_warm(linear).solve(linear).objective == close(500)
    finally:
        highspy.Highs.resetGlobalScheduler(True)
