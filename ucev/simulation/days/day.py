"""One day: commit the units on what may happen, then operate step by step on what does."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from ucev.common.arrays import Array, Axis
from ucev.common.nested_data import plain
from ucev.contract.components import Policy
from ucev.contract.family import Family
from ucev.contract.model import Model
from ucev.contract.problem import Problem
from ucev.contract.quantities import OBJECTIVE
from ucev.contract.window import Moment
from ucev.errors import PluginError, blaming
from ucev.preparation.timing import Timing, layout_of
from ucev.program.program import PENALTY, Program
from ucev.runs.schedules import prices_of
from ucev.simulation.days.ahead import made_ahead
from ucev.simulation.days.known_breaches import KnownBreaches
from ucev.simulation.days.revisions import (
    QUICK_STARTS,
    WHEN_SHORT,
    as_far_as_possible,
    with_commitment,
)
from ucev.simulation.days.settings import MEAN, Settings
from ucev.simulation.days.solving import Dispatched, Solving
from ucev.simulation.days.step_programs import StepPrograms
from ucev.simulation.days.tracking import Trackers
from ucev.simulation.period.outcomes import Outcomes
from ucev.simulation.period.period import InitialKeys
from ucev.simulation.period.sources import ByFamily
from ucev.simulation.windows.ledger import CONSTANT, PRICE, RECORD, Entries, Ledger
from ucev.simulation.windows.narrowing import Held, narrowed
from ucev.simulation.windows.timed_program import TimedProgram
from ucev.solver.dispatch.dispatch import Dispatch
from ucev.solver.dispatch.second_stage import KeyedBasis
from ucev.solver.search.progress import relative_gap

# A solver meets rows only to its tolerance. If that leaves no way on, the past may give this much.
_LEEWAYS = (0.0, 2e-6)
_MOST_TERMS_AHEAD = 2_000_000
_NO_PENALTY = 1e-3


@attrs.frozen(eq=False, kw_only=True)
class Day:
    """What a day leaves behind."""

    actual: ByFamily
    ledger: Ledger
    costs: dict[str, Array]
    """By part, and by step of the day."""
    are_costs_exact: bool
    planned_cost: float
    """What the commitment expected the day to cost."""
    gap: float
    """That of the commitment."""
    initial: InitialKeys
    """The state in which the next day's window begins."""
    tracked: ByFamily = attrs.Factory(dict)
    """What each tracker needs to do the day again."""
    tomorrow: ByFamily = attrs.Factory(dict)
    """What happens then, if trackers may have asked for it."""
    breaches: ByFamily = attrs.Factory(dict)
    """The `KnownBreaches` that the next day starts from, by number."""

    def happened(self, number: int) -> Callable[[int], ByFamily]:
        """For trackers, if this is the day of that number."""
        return {number: self.actual, number + 1: self.tomorrow}.__getitem__


def operating_families(problem: Problem) -> list[Family]:
    """All but one that weighs risk, as operation meets a single scenario."""
    return [family for family in problem.families if OBJECTIVE not in family.provides]


class DayRun:
    """`problem` is that of the day's window, and `past` holds the window's earlier days."""

    def __init__(
        self,
        problem: Problem,
        past: Ledger,
        outcomes: Outcomes,
        policy: Policy,
        settings: Settings,
        solving: Solving,
        trackers: Trackers,
        breaches: ByFamily,
    ) -> None:
        assert problem.window is not None
        self._problem, self._window, self._past = problem, problem.window, past
        self._outcomes, self._policy = outcomes, policy
        self._settings, self._solving, self._trackers = settings, solving, trackers
        self._breaches = KnownBreaches([dict(one) for one in breaches.values()])
        self._samples = outcomes.samples(problem)
        self._commitment, self._today = Ledger(), Ledger()
        self._planned: dict[str, Array] = {}
        self._costs: dict[str, Array] = {}
        self._are_costs_exact, self._basis = True, KeyedBasis()
        self._revisions = (QUICK_STARTS,) if settings.quick_start else ()
        learns = not policy.has_foresight and bool(outcomes.sources.origins)
        self._can_leave_the_plan = learns or policy.decide is not None or bool(trackers)

    def run(self, initial: InitialKeys, steps_to_next_window: int) -> Day:
        """Raises `NoSchedule` if the commitment or any step has none."""
        actual, turns = self._outcomes.actual(self._window.day), self._turns()
        has_tomorrow = self._trackers and self._window.day + 1 < self._window.days
        tomorrow = self._outcomes.actual(self._window.day + 1) if has_tomorrow else {}
        planning = self._for_planning()
        # Without a rule of the policy's, no step's program depends on any decision. So they can be
        # assembled while the commitment is solved.
        fitting = max(_MOST_TERMS_AHEAD // max(planning.program.rows.matrix.nnz, 1), 1)
        count = fitting if self._policy.decide is None and self._solving.is_apart else 0
        make: Callable[[range], TimedProgram] = self._steered
        if self._policy.decide is None:
            families = operating_families(self._problem)
            make = StepPrograms(turns, lambda steps: self._knowing(steps.stop), families).of
        with made_ahead(make, turns, count) as programs:
            self._trackers.begin_day(self._problem, self._outcomes.actual)
            planned_cost, gap = self._commit(self._trackers.bounded(planning, turns[0].start))
            for steps, timed in zip(turns, programs, strict=True):
                self._trackers.begin_step(steps.start)
                self._operate(self._trackers.bounded(timed, steps.start), steps)
        return Day(
            actual=actual,
            ledger=self._today,
            costs=self._costs,
            are_costs_exact=self._are_costs_exact,
            planned_cost=planned_cost,
            gap=gap,
            initial=self._initial_keys(timed.problem, steps_to_next_window, initial),
            tracked=self._trackers.end_day(),
            tomorrow=tomorrow,
            breaches={str(at): one for at, one in enumerate(self._breaches.latest)},
        )

    def _turns(self) -> list[range]:
        """The steps that are carried out after each solve. One will do if no step brings news."""
        today = self._window.today
        return [range(step, step + 1) for step in today] if self._can_leave_the_plan else [today]

    def _for_planning(self) -> TimedProgram:
        if self._policy.has_foresight or self._settings.commit_on == MEAN:
            problem = self._knowing(self._window.today.start)
        else:
            kept = self._outcomes.kept(self._problem, self._samples)
            problem = self._problem.with_scenarios(kept)
        return TimedProgram.of(problem, problem.families)

    def _steered(self, steps: range) -> TimedProgram:
        problem = self._knowing(steps.stop)
        steering = _Steering(self._policy, self._moment(problem, steps.start))
        return TimedProgram.of(problem, operating_families(problem), steering)

    def _commit(self, timed: TimedProgram) -> tuple[float, float]:
        """Returns today's expected cost, and the gap."""
        problem, today = timed.problem, self._window.today
        open_steps = range(today.start, self._window.end_step)
        for leeway in _LEEWAYS:
            program = narrowed(timed, open_steps, self._held(timed, leeway), today)
            search = self._solving.search(problem, self._breaches.taken_into(program))
            self._breaches.learn_from(search.tasks)
            if search.bound < math.inf:
                break
        if search.best is None:
            failure = self._solving.failure(problem, search.tasks.program, search.bound == math.inf)
            raise failure.at("in committing the units")
        timed.write_variables(self._commitment, search.best.plan.values, open_steps)
        expected = problem.scenarios.probabilities @ search.best.dispatch.records
        for block, times in timed.records():
            if times is not None:
                totals = np.bincount(times.steps, expected[block.positions], len(problem.steps))
                self._planned[block.name] = totals[: len(problem.steps)]
        planned_cost = float(_costs_in(timed, expected)[:, today].sum())
        return planned_cost, relative_gap(search.objective, min(search.bound, search.objective))

    def _operate(self, timed: TimedProgram, steps: range) -> None:
        """Decide all that is open, and carry out these steps."""
        open_steps = range(steps.start, self._window.end_step)
        for leeway in _LEEWAYS:
            past = self._held(timed, leeway)
            held = with_commitment(timed, past, self._commitment, self._revisions)
            program = narrowed(timed, open_steps, held, steps)
            found = self._dispatch(program)
            if self._can_leave_the_plan and _penalty(timed, found, steps) > _NO_PENALTY:
                program, found = self._revised(timed, past, steps, found) or (program, found)
            if found is not None:
                self._carry_out(timed, program, *found, steps)
                return
        failure = self._solving.failure(timed.problem, program, is_infeasible=True)
        step = self._window.first_step + steps.start
        raise failure.at(f"in step {step}, with the units as committed and later steps as forecast")

    def _revised(
        self, timed: TimedProgram, past: Held, steps: range, as_planned: Dispatched | None
    ) -> tuple[Program, Dispatched] | None:
        """Change the commitment as far as families allow, if that spares these steps a penalty."""
        revisions = (*self._revisions, WHEN_SHORT)
        held = with_commitment(timed, past, self._commitment, revisions)
        open_steps = range(steps.start, self._window.end_step)
        program = as_far_as_possible(narrowed(timed, open_steps, held, steps))
        relaxed = attrs.evolve(program, integer=np.zeros_like(program.integer))
        to_beat = _penalty(timed, as_planned, steps) - _NO_PENALTY
        for one in (relaxed, program):  # the first is quick, and mostly shows that nothing helps
            found = self._dispatch(one)
            if found is None or _penalty(timed, found, steps) >= to_beat:
                return None
        assert found is not None
        self._commitment = Ledger()
        first_stage = np.where(program.integer, found[1].round(), found[1])[: program.first_columns]
        timed.write_variables(self._commitment, first_stage, open_steps)
        return program, found

    def _dispatch(self, program: Program) -> Dispatched | None:
        """Each begins where the last has ended."""
        found = self._solving.dispatch(program, self._basis, self._breaches)
        if found is not None and found[0].end is not None:
            self._basis = found[0].end
        return found

    def _knowing(self, step: int) -> Problem:
        """The problem on one scenario, which is true before `step` and a forecast from there."""
        step = self._window.end_step if self._policy.has_foresight else step
        forecast = self._outcomes.forecast(self._problem, step, self._samples)
        return self._problem.with_scenarios(forecast)

    def _held(self, timed: TimedProgram, leeway: float) -> Held:
        done = timed.values_in(self._past)
        leeways = leeway * (np.arange(len(done)) >= timed.program.first_columns)
        return Held(done - leeways, done + leeways)

    def _carry_out(
        self, timed: TimedProgram, program: Program, found: Dispatch, x: Array, steps: range
    ) -> None:
        done, records = Ledger(), found.records[0]
        if self._trackers:
            x, decided = self._trackers.carry_out(timed, steps.start, x), x
            if (x != decided).any() and (held := self._trackers.to_dispatch_again(program, x)):
                x = (self._solving.dispatch(held, self._basis, self._breaches) or (found, x))[1]
            records = program.records.value(x, 0)
        timed.write_variables(done, np.where(timed.program.integer, x.round(), x), steps)
        for block, times in timed.records():
            layout, values = layout_of(block.axes, block.shape), records[block.positions]
            if times is None:
                done.append(CONSTANT + block.name, Entries(layout, block.entries, values))
            else:
                done.write(RECORD + block.name, layout, times, values, steps)
        prices = prices_of(program, found.duals, timed.problem.step_h)
        for block in program.priced_blocks:
            layout = layout_of(block.axes, block.shape)
            if (times := timed.timing.of_layout(layout)) is not None:
                done.write(PRICE + block.name, layout, times, prices[block.name], steps)
            else:
                zeros = Entries(layout, np.zeros(0, dtype=int), np.zeros(0))
                done.append(PRICE + block.name, zeros)
        self._today, self._past = (Ledger.joined([own, done]) for own in (self._today, self._past))

        today = self._window.today
        for part, by_step in zip(timed.costs.parts, _costs_in(timed, records), strict=True):
            own = self._costs.setdefault(part, np.zeros(len(today)))
            own[steps.start - today.start : steps.stop - today.start] = by_step[steps]
        self._are_costs_exact &= timed.costs.is_exact

    def _moment(self, problem: Problem, step: int) -> Moment:
        past = functools.partial(_recorded, self._past, Timing(problem), step)
        return Moment(step, past, self._planned_total)

    def _planned_total(self, name: str) -> Array:
        if name not in self._planned:
            raise PluginError(
                f"nothing is recorded by step as {name!r}. Choose from: "
                f"{', '.join(sorted(self._planned))}."
            )
        return self._planned[name]

    def _initial_keys(self, problem: Problem, step: int, before: InitialKeys) -> InitialKeys:
        keys: dict[str, dict[str, Any]] = {path: dict(own) for path, own in before.items()}
        for family in problem.families if step else ():
            with blaming(f"family {family.name!r}, in initial_keys"):
                for path, own in family.initial_keys(problem, self._moment(problem, step)).items():
                    keys.setdefault(path, {}).update(plain(own))
        return keys


class _Steering(Family):
    """A policy's decision at one moment, as a family that is built last."""

    def __init__(self, policy: Policy, moment: Moment) -> None:
        self.name, self.requires = policy.name, tuple(policy.requires)
        self._decide, self._moment = policy.decide, moment

    def build(self, model: Model) -> None:
        assert self._decide is not None
        self._decide(model, self._moment)


def _costs_in(timed: TimedProgram, records: Array) -> Array:
    """By part and step, from the records of a narrowed program."""
    own = records[timed.program.records.matrix.shape[0] :]
    return own.reshape(len(timed.costs.parts), len(timed.problem.steps))


def _penalty(timed: TimedProgram, found: Dispatched | None, steps: range) -> float:
    """What these steps pay for shortfalls; inf if they cannot be run."""
    if found is None:
        return math.inf
    is_penalty = np.array(timed.costs.parts) == PENALTY
    return float(_costs_in(timed, found[0].records[0])[is_penalty][:, steps].sum())


def _recorded(ledger: Ledger, timing: Timing, step: int, name: str, over: Sequence[Axis]) -> Array:
    shape = tuple(map(len, over))
    if (times := timing.of(over, shape)) is None:
        raise PluginError(f"the past of {name} needs its axes, with the steps among them.")
    if ledger.entries and RECORD + name not in ledger.entries:
        raise PluginError(f"nothing is recorded by step as {name!r}.")
    values = ledger.read(RECORD + name, times.keys, fill=0)
    return np.where(times.steps < step, values, 0).reshape(shape)
