"""The end of a solve or a study: when schedules meet fresh scenarios, and what is said of it."""

import math
from collections.abc import Sequence

import attrs

from ucev.common.clock import Clock, OutOfTime
from ucev.common.notes import logger
from ucev.contract.problem import Problem
from ucev.errors import UcevError
from ucev.preparation.prepared import prepared
from ucev.preparation.sample_size import fresh_count
from ucev.result.assessment import Assessment
from ucev.result.fresh_summary import NOTE
from ucev.result.result import Result
from ucev.runs.assessing import Candidate, FreshRun, LinkedScenariosError
from ucev.runs.options import AUTO, Options

_NOT_RUN = "No fresh scenarios were run"


@attrs.frozen
class FreshOutcome:
    """What came of running some candidates."""

    assessments: Sequence[Assessment] = ()
    """One for each candidate, all on the same number of scenarios; or none at all."""
    note: str = ""
    """A sentence on why there are none, or fewer scenarios than were asked for."""
    has_failed: bool = False
    is_interrupted: bool = False


def why_nothing_is_drawn(problem: Problem) -> str | None:
    """Why a problem's case has no fresh scenarios; None if it has."""
    maker = prepared(problem).scenario_maker
    if maker.listed is not None:
        return f"{_NOT_RUN}: the case lists its scenarios. `ucev evaluate` can draw from that list."
    if not maker.is_random:
        return f"{_NOT_RUN}: nothing in the case is uncertain, so there are none to draw."
    return None


def start_workers_for_fresh(problem: Problem, options: Options) -> None:
    """Have the workers import during the solve, which may not need them all."""
    if options.fresh and options.cluster is None and _why_not_sampled(problem) is None:
        with options.pool() as pool:
            pool.warm_up(options.tasks_at_once)


def with_fresh(result: Result, problem: Problem, options: Options, clock: Clock) -> Result:
    """A solve's result, with the fresh run that the options ask for. This never loses it."""
    if not options.fresh or result.objective is None:
        return result
    if reason := _why_not_sampled(problem):
        return result if options.fresh == AUTO else _warned(result, reason)
    if clock.interrupted:
        found = FreshOutcome(note=f"{_NOT_RUN}, because of Ctrl-C.")
    else:
        solver = options.packed_solver(prepared(problem).registry)
        candidate = Candidate(result, problem, solver, problem)
        found = run_fresh([candidate], options, clock, clock.left_s)
    if found.assessments:
        result = attrs.evolve(result, fresh=found.assessments[0])
    if not found.note:
        return result
    if found.has_failed or options.fresh != AUTO:
        return _warned(result, found.note)
    return attrs.evolve(result, run={**result.run, NOTE: found.note})


def run_fresh(
    candidates: Sequence[Candidate], options: Options, whole: Clock, left_s: float
) -> FreshOutcome:
    """Run each candidate on the same number of fresh scenarios. `whole` times the progress.

    Unless their number is given, they end after `left_s`. Nothing is raised: a failure or Ctrl-C
    is told in what is returned.
    """
    is_unasked = options.fresh == AUTO
    counts = (fresh_count(one.problem, one.result.scenarios) for one in candidates)
    count = min(counts) if is_unasked else int(options.fresh)
    if not count:
        return FreshOutcome(note=f"{_NOT_RUN}, as the case is large. --fresh 20 runs 20.")
    fresh = FreshRun(candidates, count, fresh_seed(candidates[0].drawn_from))
    clock, is_cut_short = Clock(left_s if is_unasked else math.inf, whole), False
    try:
        with clock.running(), options.pool() as pool:
            fresh.run(pool, clock, lambda phase: options.tell(phase, whole.elapsed_s))
    except OutOfTime:
        is_cut_short = True
    except KeyboardInterrupt:
        return FreshOutcome(note="Ctrl-C ended the run on fresh scenarios.", is_interrupted=True)
    except LinkedScenariosError as error:
        short = f"{error.family} has a row across scenarios."
        return FreshOutcome(note=f"{_NOT_RUN}: {short if is_unasked else error}")
    except Exception as error:  # whatever it is, the schedules are worth more than these figures
        cause = str(error) if isinstance(error, UcevError) else repr(error)
        return FreshOutcome(note=f"The run on fresh scenarios failed: {cause}", has_failed=True)
    assessments = fresh.assessments()
    done = assessments[0].samples if assessments else 0
    if clock.interrupted:
        note = f"Ctrl-C ended the run on fresh scenarios after {done:,} of them."
        return FreshOutcome(assessments, note, is_interrupted=True)
    if not is_cut_short:
        return FreshOutcome(assessments)
    ended = f"The run on fresh scenarios ended after {done:,}" if done else _NOT_RUN
    remedy = f"--fresh {count} runs {count:,} in any case."
    return FreshOutcome(assessments, f"{ended}, for lack of time. {remedy}")


def fresh_seed(problem: Problem) -> int:
    """That of a problem's fresh scenarios, which `evaluate` takes by default too."""
    return prepared(problem).scenario_maker.settings.seed + 1


def _why_not_sampled(problem: Problem) -> str | None:
    if prepared(problem).has_own_scenarios:
        return f"{_NOT_RUN}: the scenarios came from Python. `ucev.evaluate` can draw the case's."
    return why_nothing_is_drawn(problem)


def _warned(result: Result, warning: str) -> Result:
    logger.warning(warning)
    return attrs.evolve(result, warnings=(*result.warnings, warning))
