"""What a search has learnt about the scenarios, and how it learns more from a plan."""

from collections.abc import Sequence

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.masters import Grouping
from ucev.program.uncertain_data import data_of, mean_data
from ucev.solver.cuts.shortfall_cuts import Cuts
from ucev.solver.cuts.splitting import Sample, split
from ucev.solver.dispatch.dispatch import Depth, Dispatch
from ucev.solver.search.evaluations import Evaluations
from ucev.solver.search.master import Answer
from ucev.solver.search.progress import Plan
from ucev.solver.search.tasks import Tasks

# A sample has an eighth of the scenarios, or enough to make up this many rows, within limits.
_ROWS_A_SAMPLE, _SMALLEST_SAMPLE, _LARGEST_SAMPLE = 1_000_000, 32, 200
_SAMPLED_OF_EACH_GROUP, _SHARE_FOR_A_WHOLE_PLAN = 3, 0.08
_SOLVED_FOR_CUTS = 128  # scenarios, or an eighth of all if that is more
# With so many scenarios, cutting a whole plan closely costs far less than one more master.
_CLOSELY = 0.15
_RARE_PENALTY = 1e-3  # of the worst that any scenario has paid
_STEEPEST_FUEL_SLOPE = 5  # times the median. Steeper slopes are penalties, which cuts look after.


@attrs.define(eq=False)
class _Trial:
    """A plan's run on a sample of the scenarios."""

    plan: Plan
    sample: Sample
    dispatch: Dispatch
    """Of the sample."""
    evaluated: Dispatch | None
    """Of all scenarios, if the plan has been run in all."""
    running_cost: float
    """The expected cost without penalties."""
    penalty: float
    noise: float = 0.0
    """The standard error of `running_cost`."""


class Sharpener:
    """The cuts, and the groups of single steps, that all later masters get."""

    def __init__(self, tasks: Tasks, evaluations: Evaluations) -> None:
        self._tasks, self._evaluations = tasks, evaluations
        self.cuts = Cuts.none(tasks.program)
        self.by_part: dict[range, list[Array]] = {}
        self._expected_penalties: dict[float, float] = {}  # by a plan's estimate
        self._worst_penalties = np.zeros(len(tasks.probabilities))  # of any whole plan so far
        self._running_costs: Array | None = None  # of the last whole plan that was run in full
        self._draws = np.random.default_rng(0)
        self._trial: _Trial | None = None
        height = len(tasks.program.is_equality) - tasks.program.first_rows
        size = max(_ROWS_A_SAMPLE // max(height, 1), len(tasks.probabilities) // 8)
        self._sample_size = min(max(size, _SMALLEST_SAMPLE), _LARGEST_SAMPLE)

    @property
    def size(self) -> int:
        """How many cuts and groups there are."""
        return len(self.cuts.limit) + sum(map(len, self.by_part.values()))

    def grouping(self, groups: Sequence[Array]) -> Grouping:
        """That of a master with these groups. Without means, it is exact as it is."""
        whole = Grouping(list(groups))
        is_of_use = self._tasks.can_sharpen and whole.averages
        return attrs.evolve(whole, by_part=self.by_part) if is_of_use else whole

    def noted(self, answer: Answer) -> Answer:
        """Remember what a master expects its plan to pay in penalties."""
        if answer.outcome.x is not None:
            self._expected_penalties[answer.outcome.objective] = answer.penalty
        return answer

    def cut_shortfalls(self, plan: Plan, allowed: float) -> None:
        """See `Search.cut_shortfalls`."""
        if (trial := self._trial_of(plan)) is None:
            return
        scenarios, dispatch = trial.sample.scenarios, trial.evaluated or trial.dispatch
        if trial.evaluated is not None:
            scenarios = np.arange(len(dispatch.costs))
        expected = dispatch.penalties * self._tasks.probabilities[scenarios]
        most = max(_SOLVED_FOR_CUTS, len(self._worst_penalties) // 8)
        if plan.is_whole:
            np.maximum.at(self._worst_penalties, scenarios, expected)
            allowed *= _CLOSELY if most > _SOLVED_FOR_CUTS else 1
        dearest = np.argsort(-expected, kind="stable")[:most]
        short = scenarios[dearest[expected[dearest] > 0]]
        if not len(short) and not len(self.cuts.limit):
            return
        found = self._tasks.separate(self.cuts, plan.values, short, allowed, float(expected.sum()))
        self.cuts = found.cuts
        if trial.evaluated is None:  # cuts see all scenarios, but can only understate penalties
            trial.penalty = max(found.penalty, trial.penalty if plan.is_whole else 0)

    def split_steps(self, plan: Plan, allowed: float) -> None:
        """See `Search.split_steps`."""
        if (trial := self._trial_of(plan)) is None or not self._has_finite_data:
            return
        expected = plan.estimate - self._expected_penalties.get(plan.estimate, 0)
        # A first split nearly always pays. Others would come from noise alone, round after round.
        noise = trial.noise if self.by_part else 0
        if (understated := trial.running_cost - noise - expected) > allowed:
            wanted = understated - allowed / 2
            self.by_part = split(self._tasks.program, self.by_part, trial.sample, wanted)

    def take_estimate(self, plan: Plan, allowed: float, *, has_changed: bool) -> float | None:
        """A plan's cost as its sample shows it. Its next sample will be drawn anew.

        None if it has had none, or if it is understated and yet the masters have not changed.
        """
        trial, self._trial = self._trial, None
        if trial is None or trial.plan is not plan:
            return None
        cost = trial.running_cost + trial.penalty
        return cost if has_changed or cost - plan.estimate <= 1.5 * allowed else None

    def _trial_of(self, plan: Plan) -> _Trial | None:
        """None if the plan cannot run everywhere, or samples are of no use."""
        if self._trial is not None and self._trial.plan is plan:
            return self._trial
        tasks, evaluated = self._tasks, self._evaluations.of(plan)
        if not tasks.can_sharpen or (evaluated is not None and np.isinf(evaluated.costs).any()):
            return None
        sample, dispatch = self._sample_of(plan, evaluated)
        if np.isinf(dispatch.costs).any() or not tasks.can_sharpen:
            return None
        if len(sample.scenarios) == len(tasks.probabilities):
            evaluated = dispatch
        noise = 0.0
        if evaluated is None:
            penalty = float(sample.weights @ dispatch.penalties)
            running_cost, noise = self._mean(plan, sample, dispatch.costs - dispatch.penalties)
        else:
            penalty = float(tasks.probabilities @ evaluated.penalties)
            running_cost = float(tasks.probabilities @ evaluated.costs) - penalty
            if plan.is_whole:
                self._running_costs = evaluated.costs - evaluated.penalties
        self._trial = _Trial(plan, sample, dispatch, evaluated, running_cost, penalty, noise)
        return self._trial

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

    def _sampled(self, plan: Plan) -> tuple[Array, Array]:
        """Scenarios, and what each stands for. Suspects and small groups are sure to be in it."""
        probabilities, size = self._tasks.program.probabilities, self._sample_size
        if plan.is_whole:  # its rare shortfalls decide whether it is worth running in full
            size = max(size, int(_SHARE_FOR_A_WHOLE_PLAN * len(probabilities)))
        chance = probabilities * size
        if len(probabilities) <= size:
            chance = np.ones(len(probabilities))
        for groups in self.by_part.values():
            for members in groups:
                chance[members] = np.maximum(chance[members], _SAMPLED_OF_EACH_GROUP / len(members))
        chance[self.cuts.suspects[: self._sample_size // 4]] = 1
        if plan.is_whole:
            worst = self._worst_penalties
            were_short = np.argsort(-worst, kind="stable")[: size // 2]
            chance[were_short[worst[were_short] > _RARE_PENALTY * worst.max()]] = 1
        scenarios = np.flatnonzero(self._draws.random(len(chance)) < chance)
        weights = probabilities[scenarios] / np.minimum(chance[scenarios], 1)
        return scenarios, weights / weights.sum()

    def _mean(self, plan: Plan, sample: Sample, costs: Array) -> tuple[float, float]:
        """The mean cost of all scenarios, corrected for an unusual sample; its standard error."""
        program, weights = self._tasks.program, sample.weights
        if plan.is_whole and self._running_costs is not None:  # two schedules differ very little
            rest = costs - self._running_costs[sample.scenarios]
            mean = program.probabilities @ self._running_costs + weights @ rest
        elif self._has_finite_data:
            data = data_of(program, sample.scenarios, np.arange(sample.slopes.shape[1]))
            slopes = weights @ sample.slopes
            rest = costs - data @ slopes
            mean = mean_data(program) @ slopes + weights @ rest
        else:
            rest, mean = costs, weights @ costs
        left_out = np.maximum(1 - program.probabilities[sample.scenarios] / weights, 0)
        return float(mean), float(np.sqrt(left_out @ (weights * (rest - weights @ rest)) ** 2))

    @property
    def _has_finite_data(self) -> bool:
        return bool(np.isfinite(mean_data(self._tasks.program)).all())


def _without_penalties(dispatch: Dispatch) -> Array:
    """The slopes, with the steep ones of scenarios that fall short cut down to the usual size."""
    sizes = np.abs(dispatch.slopes[np.abs(dispatch.slopes) > 1e-9])
    steepest = _STEEPEST_FUEL_SLOPE * np.median(sizes) if len(sizes) else 0
    clipped = np.clip(dispatch.slopes, -steepest, steepest)
    return np.where(dispatch.penalties[:, None] > 0, clipped, dispatch.slopes)
