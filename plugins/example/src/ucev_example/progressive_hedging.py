"""Progressive hedging (Rockafellar and Wets 1991), with the bounds of Gade and others (2016)."""

import numpy as np

import ucev

ROUNDS = 20
RHO_SHARE = 0.1  # of the cost of an average unit in one step


def progressive_hedging(search: ucev.Search) -> None:
    gap = search.gap / 10
    found = search.solve_scenarios(gap=gap)
    search.prove(found)
    weights = np.zeros_like(found.values["on"])
    rho = RHO_SHARE * abs(search.bound) / weights[0].size
    for number in range(ROUNDS):
        search.announce(f"hedging, round {number + 1}")
        on = found.values["on"]
        mean = np.tensordot(search.probabilities, on, 1)
        for guess in (mean.round(), on.max(axis=0)):
            if plan := search.plan(on=guess):
                search.evaluate(plan)
        weights += rho * (on - mean)
        search.prove(search.solve_scenarios(costs={"on": weights}, gap=gap))
        # For 0 or 1, the pull to the mean, rho / 2 * (on - mean) ** 2, is linear in `on`.
        found = search.solve_scenarios(costs={"on": weights + rho * (0.5 - mean)}, gap=gap)
    search.take_turns()  # with integers, hedging alone may leave a gap


@ucev.hookimpl
def ucev_methods() -> list[ucev.Method]:
    return [ucev.Method("progressive-hedging", progressive_hedging, "Scenario by scenario.")]
