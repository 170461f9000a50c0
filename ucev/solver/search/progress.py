"""What a search deals in: plans, what they cost, and how far it has got."""

import math

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.named import read
from ucev.program.program import Program
from ucev.solver.calling.interface import SolverOutcome

GAP_TOLERANCE = 1e-8


@attrs.frozen
class Progress:
    """Where a run stands. A figure that is not known yet is None."""

    phase: str
    """What the run is doing, in words."""
    seconds: float
    """Since the run began."""
    objective: float | None = None
    """The cost of the best schedule so far."""
    bound: float | None = None
    """No schedule costs less than this."""
    gap: float | None = None
    """How far the bound is below the objective, as a share of the objective."""
    left_s: float | None = None
    """In a simulation: about how long its remaining days will take."""


@attrs.frozen(eq=False)
class Plan:
    """A first stage that a master chose."""

    values: Array
    """One for each first-stage variable."""
    estimate: float
    """The cost that the master put on it, which may be too low."""
    is_whole: bool
    """Whether its integers are whole, so that it can become a schedule."""


@attrs.frozen(eq=False)
class Evaluation:
    """How a plan does in each scenario."""

    costs: Array
    """By scenario; `inf` where the plan cannot run."""
    duals: Array
    """Scenarios by priced rows."""


@attrs.frozen(eq=False)
class ScenarioPlans:
    """What each scenario does with a first stage of its own. The arrays begin with the scenario."""

    plans: list[Plan | None]
    """None where the scenario has no solution."""
    values: dict[str, Array]
    """The plans by name; NaN where there is none."""
    costs: Array
    """With the added costs; `inf` where there is no plan."""
    bounds: Array
    """No plan costs the scenario less."""
    slopes: dict[str, Array]
    """Without integers: by how much the cost rises with each held value. Otherwise empty."""

    @classmethod
    def of(
        cls, program: Program, outcomes: list[SolverOutcome], held: dict[str, Array], relaxed: bool
    ) -> "ScenarioPlans":
        """From each scenario's outcome, whose duals are those of the `held` values."""
        plans = [None if one.x is None else Plan(one.x, math.nan, not relaxed) for one in outcomes]
        unknown = np.full(program.first_columns, np.nan)
        named = [read(program, unknown if plan is None else plan.values) for plan in plans]
        slopes = {name: np.zeros(values.shape) for name, values in held.items() if relaxed}
        for scenario, outcome in enumerate(outcomes):
            duals = outcome.duals
            for name, own in slopes.items() if duals is not None else ():
                is_held = ~np.isnan(held[name][scenario])
                own[scenario, is_held], duals = np.split(np.asarray(duals), [is_held.sum()])
        values = {name: np.array([one[name] for one in named]) for name in named[0]}
        costs, bounds = np.array([(one.objective, one.bound) for one in outcomes]).T
        return cls(plans, values, costs, bounds, slopes)


def relative_gap(objective: float, bound: float) -> float:
    """How far `bound` is below `objective`, as a share of it (or of 1, if it is smaller)."""
    return max(objective - bound, 0.0) / max(abs(objective), 1.0)
