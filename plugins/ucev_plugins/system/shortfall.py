"""A rule that may be missed at a price: what a result says of it."""

import numpy as np

import ucev

_NOTICEABLE_MW = 1e-6


def expected_mwh(solution: ucev.Solution, name: str) -> float:
    """The expected energy by which the rule is missed, over the whole horizon."""
    return float(solution.expected(solution.value(name)).sum() * solution.problem.step_h)


def remark(solution: ucev.Solution, name: str, title: str) -> list[str]:
    """A sentence that starts with `title`, on how badly the rule is missed. Empty if it is met."""
    missed_mw = solution.value(name)
    by_step = missed_mw.sum(axis=tuple(range(1, missed_mw.ndim - 1)))
    is_hit = by_step.max(axis=1) > _NOTICEABLE_MW
    if not is_hit.any():
        return []
    scenarios = solution.problem.scenarios
    scenario, step = np.unravel_index(by_step.argmax(), by_step.shape)
    sentence = f"{title}: {rounded(expected_mwh(solution, name))} MWh"
    worst = f"at worst {rounded(by_step.max())} MW in step {step}"
    if len(scenarios) == 1:
        return [f"{sentence}, {worst}."]
    chance = 100 * scenarios.probabilities[is_hit].sum()
    return [
        f"{sentence} expected, in {is_hit.sum():,} of {len(scenarios):,} scenarios "
        f"({chance:.3g} % likely); {worst} of {scenarios.names[scenario]}."
    ]


def rounded(value: float) -> str:
    """A number for a sentence: with one decimal, or three digits if it is small."""
    return f"{value:,.1f}" if value >= 10 else f"{value:.3g}"


def tally(solution: ucev.Solution, name: str) -> ucev.Tally:
    """Its `expected_mwh`, for a simulation."""
    missed_mw = solution.value(name)
    return ucev.Tally(
        missed_mw.reshape(-1, missed_mw.shape[-1]).sum(axis=0) * solution.problem.step_h
    )
