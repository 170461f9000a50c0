"""The end of a solve or a study: when schedules meet fresh scenarios, and what is said of it."""

from collections.abc import Sequence

import attrs

from ucev.common.clock import Clock
from ucev.common.notes import logger
from ucev.contract.problem import Problem
from ucev.errors import UcevError
from ucev.preparation.prepared import prepared
from ucev.result.assessment import Assessment
from ucev.result.fresh_summary import NOTE
from ucev.result.result import Result
from ucev.runs.assessing import LinkedScenariosError
from ucev.runs.fresh_pacing import Candidate, PacedRun
from ucev.runs.options import AUTO, Options

_NOT_RUN = "No fresh scenarios were run"


@attrs.frozen
class FreshRun:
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
        found = FreshRun(note=f"{_NOT_RUN}, because of Ctrl-C.")
    else:
        candidate = Candidate(result, problem, problem, clock.elapsed_s, clock.left_s)
        found = run_fresh([candidate], options, clock)
    if found.assessments:
        result = attrs.evolve(result, fresh=found.assessments[0])
    if not found.note:
        return result
    if found.has_failed or options.fresh != AUTO:
        return _warned(result, found.note)
    return attrs.evolve(result, run={**result.run, NOTE: found.note})


def run_fresh(candidates: Sequence[Candidate], options: Options, whole: Clock) -> FreshRun:
    """Run each candidate on the same number of fresh scenarios. `whole` times the progress.

    Nothing is raised: a failure or Ctrl-C is told in what is returned.
    """
    paced = PacedRun(candidates, options, whole)
    try:
        paced.run()
        assessments = paced.assessments()
    except KeyboardInterrupt:
        return FreshRun(note="Ctrl-C ended the run on fresh scenarios.", is_interrupted=True)
    except LinkedScenariosError as error:
        short = f"{error.family} has a row across scenarios."
        return FreshRun(note=f"{_NOT_RUN}: {short if options.fresh == AUTO else error}")
    except Exception as error:  # whatever it is, the schedules are worth more than these figures
        cause = str(error) if isinstance(error, UcevError) else repr(error)
        return FreshRun(note=f"The run on fresh scenarios failed: {cause}", has_failed=True)
    if paced.clock.interrupted:
        done = assessments[0].samples if assessments else 0
        note = f"Ctrl-C ended the run on fresh scenarios after {done:,} of them."
        return FreshRun(assessments, note, is_interrupted=True)
    if not assessments:
        return FreshRun(note=f"{_NOT_RUN}, for lack of time. --fresh 100 runs 100 in any case.")
    return FreshRun(assessments)


def _why_not_sampled(problem: Problem) -> str | None:
    if prepared(problem).has_own_scenarios:
        return f"{_NOT_RUN}: the scenarios came from Python. `ucev.evaluate` can draw the case's."
    return why_nothing_is_drawn(problem)


def _warned(result: Result, warning: str) -> Result:
    logger.warning(warning)
    return attrs.evolve(result, warnings=(*result.warnings, warning))
