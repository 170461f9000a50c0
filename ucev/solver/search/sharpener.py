"""What a search has learnt about the scenarios, and how it learns more from a plan."""

from collections.abc import Sequence

import numpy as np

from ucev.common.arrays import Array
from ucev.program.masters import Grouping
from ucev.program.uncertain_data import data_of, mean_data
from ucev.solver.cuts.cuts import Cuts
from ucev.solver.dispatch import Depth, Dispatch
from ucev.solver.progress import Plan
from ucev.solver.search.master import Answer
from ucev.solver.search.splitting import Sample, split
from ucev.solver.search.tasks import Tasks

# A sample has an eighth of the scenarios, or enough to make up this many rows, within limits.
_ROWS_A_SAMPLE, _SMALLEST_SAMPLE, _LARGEST_SAMPLE = 1_000_000, 32, 200
_SAMPLED_OF_EACH_GROUP, _SHARE_FOR_A_WHOLE_PLAN = 3, 0.08
_MOST_SLOPES = 1_000_000
_MOST_SOLVED_FOR_CUTS = 128
_STEEPEST_FUEL_SLOPE = 5  # times the median. Steeper slopes are penalties, which cuts look after.


class Sharpener:
    """The cuts, and the groups of single steps, that all later masters get."""

    def __init__(self, tasks: Tasks) -> None:
        self._tasks = tasks
        self.cuts = Cuts.none(tasks.program)
        self._expected_penalties: dict[float, float] = {}  # by a plan's estimate
        self._draws = np.random.default_rng(0)
        self._by_part: dict[range, list[Array]] = {}
        height = len(tasks.program.is_equality) - tasks.program.first_rows
        size = max(_ROWS_A_SAMPLE // max(height, 1), len(tasks.program.probabilities) // 8)
        self._sample_size = min(max(size, _SMALLEST_SAMPLE), _LARGEST_SAMPLE)

    @property
    def is_of_use(self) -> bool:
        """Whether the objective is the mean cost, and means and duals can be trusted."""
        program = self._tasks.program
        is_plain = program.objective_family is None and not self._tasks.is_doubtful
        return is_plain and program.can_average and len(program.probabilities) > 1

    @property
    def wants_every_slope(self) -> bool:
        """Whether a plan's evaluation is small enough to serve as its sample."""
        if not self.is_of_use:
            return False
        program = self._tasks.program
        return len(program.probabilities) * len(mean_data(program)) <= _MOST_SLOPES

    def for_master(self, groups: Sequence[Array]) -> tuple[Grouping, Cuts | None]:
        """What a master with these groups gets. Without means, it is exact as it is."""
        if not self.is_of_use or not Grouping(groups).averages:
            return Grouping(groups), None
        return Grouping(groups, self._by_part), self.cuts

    def note(self, answer: Answer) -> None:
        """Remember what a master expects its plan to pay in penalties."""
        if answer.outcome.x is not None:
            self._expected_penalties[answer.outcome.objective] = answer.penalty

    def sharpen(self, plan: Plan, allowed: float, evaluated: Dispatch | None) -> float | None:
        """See `Search.sharpen`. `evaluated` is the plan's dispatch in all scenarios, if known."""
        if not self.is_of_use or (evaluated is not None and np.isinf(evaluated.costs).any()):
            return None
        sample, dispatch = self._sample_of(plan, evaluated)
        if np.isinf(dispatch.costs).any() or not self.is_of_use:
            return None
        probabilities, size_before = self._tasks.program.probabilities, self._size()
        if len(sample.scenarios) == len(probabilities):
            evaluated = dispatch
        if evaluated is None:
            penalty = self._cut(plan, sample.scenarios, dispatch.penalties, allowed)
            running_cost = self._mean(sample, dispatch.costs - dispatch.penalties)
        else:
            self._cut(plan, np.arange(len(probabilities)), evaluated.penalties, allowed)
            penalty = float(probabilities @ evaluated.penalties)
            running_cost = float(probabilities @ evaluated.costs) - penalty

        understated = running_cost - (
            plan.estimate - self._expected_penalties.get(plan.estimate, 0)
        )
        if understated > allowed and self._has_finite_data:
            wanted = understated - allowed / 2
            self._by_part = split(self._tasks.program, self._by_part, sample, wanted)
        cost = running_cost + penalty
        is_stuck = self._size() == size_before and cost - plan.estimate > 1.5 * allowed
        if plan.is_whole and evaluated is None:  # cuts can only understate the penalties
            cost = max(cost, running_cost + float(sample.weights @ dispatch.penalties))
        return None if is_stuck else cost

    def _sample_of(self, plan: Plan, evaluated: Dispatch | None) -> tuple[Sample, Dispatch]:
        program = self._tasks.program
        # Lazy rows that came in after the evaluation may have brought data of their own.
        if evaluated is not None and evaluated.slopes.shape[1] == len(mean_data(program)):
            scenarios, weights = np.arange(len(evaluated.costs)), program.probabilities
            dispatch = evaluated
        else:
            scenarios, weights = self._sampled(plan)
            groups = list(scenarios[:, None])
            dispatch = self._tasks.dispatch(plan.values, groups, Depth.RELAXED, 0, with_slopes=True)
        return Sample(scenarios, weights, _without_penalties(dispatch)), dispatch

    def _cut(self, plan: Plan, scenarios: Array, penalties: Array, allowed: float) -> float:
        """Add cuts. Returns the expected penalty that all of them put on the plan."""
        expected = penalties * self._tasks.program.probabilities[scenarios]
        dearest = np.argsort(-expected, kind="stable")[:_MOST_SOLVED_FOR_CUTS]
        short = scenarios[dearest[expected[dearest] > 0]]
        if not len(short) and not len(self.cuts.limit):
            return 0.0
        found = self._tasks.separate(self.cuts, plan.values, short, allowed, float(expected.sum()))
        self.cuts = found.cuts
        return found.penalty

    def _sampled(self, plan: Plan) -> tuple[Array, Array]:
        """Scenarios, and what each stands for. Suspects and small groups are sure to be in it."""
        probabilities, size = self._tasks.program.probabilities, self._sample_size
        if plan.is_whole:  # its rare shortfalls decide whether it is worth running in full
            size = max(size, int(_SHARE_FOR_A_WHOLE_PLAN * len(probabilities)))
        chance = probabilities * size
        if len(probabilities) <= size:
            chance = np.ones(len(probabilities))
        for groups in self._by_part.values():
            for members in groups:
                chance[members] = np.maximum(chance[members], _SAMPLED_OF_EACH_GROUP / len(members))
        chance[self.cuts.suspects[: self._sample_size // 4]] = 1
        scenarios = np.flatnonzero(self._draws.random(len(chance)) < chance)
        weights = probabilities[scenarios] / np.minimum(chance[scenarios], 1)
        return scenarios, weights / weights.sum()

    def _mean(self, sample: Sample, costs: Array) -> float:
        """The mean cost of all scenarios, corrected for the sample's unusual data."""
        if not self._has_finite_data:
            return float(sample.weights @ costs)
        program = self._tasks.program
        data = data_of(program, sample.scenarios, np.arange(sample.slopes.shape[1]))
        shift = mean_data(program) - sample.weights @ data
        return float(sample.weights @ (costs + sample.slopes @ shift))

    @property
    def _has_finite_data(self) -> bool:
        return bool(np.isfinite(mean_data(self._tasks.program)).all())

    def _size(self) -> int:
        return len(self.cuts.limit) + sum(map(len, self._by_part.values()))


def _without_penalties(dispatch: Dispatch) -> Array:
    """The slopes, with the steep ones of scenarios that fall short cut down to the usual size."""
    sizes = np.abs(dispatch.slopes[np.abs(dispatch.slopes) > 1e-9])
    steepest = _STEEPEST_FUEL_SLOPE * np.median(sizes) if len(sizes) else 0
    clipped = np.clip(dispatch.slopes, -steepest, steepest)
    return np.where(dispatch.penalties[:, None] > 0, clipped, dispatch.slopes)
