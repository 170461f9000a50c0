"""A large scenario starts from the most like one that has been run."""

import attrs

import ucev
from tests.support import CASES, close
from ucev.preparation.assembly import assemble
from ucev.program.stack import each_alone, stack
from ucev.solver.dispatch.nearest_basis import WarmFromNearest
from ucev_plugins.solvers.cbc import Cbc


def test_it_goes_back_to_the_basis_of_a_like_program_and_answers_the_same():
    program = assemble(ucev.prepare(CASES / "paper-5"))
    one, other = (stack(program, [group], {}) for group in each_alone(program)[:2])
    like_one = attrs.evolve(one, row_upper=one.row_upper + 1e-3)
    warm, starts = Cbc().keep_warm(one), []
    start_from = warm.start_from
    warm.start_from = lambda basis: (starts.append(basis), start_from(basis))
    nearest, bases = WarmFromNearest(warm), []
    for linear in (one, other, like_one):
        assert nearest.solve(linear).objective == close(
            Cbc().keep_warm(linear).solve(linear).objective
        )
        bases.append(warm.basis())
    assert len(starts) == 1 and (starts[0] == bases[0]).all() and (bases[0] != bases[1]).any()
