"""The check of a family that stands for a block of rows with `model.subproblem`."""

import numpy as np

from ucev.common.arrays import Array
from ucev.contract.problem import Problem
from ucev.errors import InputError
from ucev.preparation.assembly import assemble, with_ordinary_rows
from ucev.program.linear_program import LinearProgram, components
from ucev.program.program import Outlined, Program
from ucev.solver.dispatch.subproblem_calls import Caller
from ucev.testing.optimum import is_the_same, optimum_of, solve_with_scipy
from ucev.testing.subject import Subject

_PRICE_VECTORS, _SLACK = 6, 1e-6


def subproblems_are_sound(subject: Subject) -> None:
    """Its answers repeat, its bounds hold, its outline allows them, and ordinary rows agree."""

    def test(problem: Problem) -> None:
        program = assemble(problem)
        own = [one for one in program.outlined if one.totals.family == subject.component.name]
        for outlined in own:
            for scenario in range(len(problem.scenarios)):
                _require_sound_answers(program, outlined, scenario)
        if own and (written_out := with_rows_if_it_can(problem)) is not None:
            with_subproblem, with_rows = optimum_of(problem), optimum_of(written_out[0])
            assert is_the_same(with_subproblem, with_rows), (
                f"the optimum is {with_subproblem:,.4f} with its subproblem, but {with_rows:,.4f} "
                "with its ordinary rows. The two do not stand for the same rule."
            )

    subject.for_all(subject.cases(), test, share=0.6)


def with_rows_if_it_can(problem: Problem) -> tuple[Problem, Program] | None:
    """The problem with ordinary rows, and its program. None if a family cannot write those."""
    try:
        return with_ordinary_rows(problem)
    except InputError:
        assemble(problem)  # raises if the case is refused for another reason
        return None


def _require_sound_answers(program: Program, outlined: Outlined, scenario: int) -> None:
    name, size = outlined.totals.name, len(outlined.totals.positions)
    prices = np.random.default_rng(scenario).normal(0, 30, (_PRICE_VECTORS, size)).round()
    prices[0], prices[1] = np.abs(prices[0]), 0
    caller, outline = Caller.of(outlined, scenario), _outline(program, outlined, scenario)
    relaxed = Caller.of(outlined, scenario, may_relax=True)
    answers = [caller.cheapest(own, 0.0) for own in prices]
    totals = np.array([answer.totals.sum(axis=0) for answer in answers])
    for own_prices, answer, own_totals in zip(prices, answers, totals, strict=True):
        at = f"at the prices {own_prices.tolist()}"
        again = Caller.of(outlined, scenario).cheapest(own_prices, 0.0)
        assert np.allclose(again.totals, answer.totals), (
            f"{name} gives two different answers {at}. Its check could not rebuild a schedule."
        )
        least = float((totals @ own_prices).min())
        assert answer.bound <= least + _SLACK * max(abs(least), 1), (
            f"{name} claims that nothing costs less than {answer.bound:,.4f} {at}, but its own "
            f"answer to other prices costs {least:,.4f}. Mend cheapest, or give a lower bound."
        )
        assert relaxed.cheapest(own_prices, 0.0).bound <= least + _SLACK * max(abs(least), 1), (
            f"the quick_relaxation of {name} costs more than its own {least:,.4f} {at}. Bounds "
            "would then be false. Loosen the relaxation."
        )
        held = outline.with_fixed(outlined.totals.positions, own_totals)
        assert solve_with_scipy(held) is not None, (
            f"the outline of {name} does not allow its answer {own_totals.round(4).tolist()} {at}. "
            "Bounds would then be false. Loosen the outline."
        )


def _outline(program: Program, outlined: Outlined, scenario: int) -> LinearProgram:
    """The ties, and the rows that they reach without passing through the totals."""
    matrix = program.rows.matrix_of(scenario)
    is_other = np.ones(matrix.shape[1], dtype=bool)
    is_other[outlined.totals.positions] = False
    of_row, _ = components(matrix[:, np.flatnonzero(is_other)])
    rows: Array = np.flatnonzero(np.isin(of_row, of_row[outlined.rows]))
    limit = -program.rows.constant.of(scenario)[rows]
    return LinearProgram(
        matrix=matrix[rows],
        row_lower=np.where(program.is_equality[rows], limit, -np.inf) - _SLACK,
        row_upper=limit + _SLACK,
        lower=program.lower.of(scenario),
        upper=program.upper.of(scenario),
        cost=np.zeros(matrix.shape[1]),
        offset=0.0,
        integer=np.zeros(matrix.shape[1], dtype=bool),
    )
