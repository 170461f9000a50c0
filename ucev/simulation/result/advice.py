"""What a user can do about a simulation that stopped, shed load or ran out of time."""

from collections.abc import Iterator

import numpy as np

from ucev.common.arrays import Array
from ucev.contract.solution import Solution, checked
from ucev.errors import blaming
from ucev.report.words import counted, percent
from ucev.runs.options import Options
from ucev.runs.outcome import approximations_past
from ucev.simulation.days.settings import Settings
from ucev.simulation.days.stitching import Stitched
from ucev.simulation.result.totals import shortfalls_mw

_NOTICEABLE_MW = 1e-4


def remedy_for_no_schedule(is_out_of_time: bool, settings: Settings) -> str:
    """For a day on which none was found."""
    if is_out_of_time:
        return "Allow more time with --time-limit. With --out, the run goes on from that day."
    if settings.quick_start:
        return "A finite [penalty] or a longer --window often helps."
    return "A finite [penalty], a longer --window or --quick-start often helps."


def warnings_about(whole: Stitched, settings: Settings, options: Options) -> Iterator[str]:
    """Those that only the verified days show."""
    yield from approximations_past(whole.solution, options.gap)
    if unproven := int((whole.gaps > options.gap + 1e-6).sum()):
        worst = whole.gaps.max()
        reached = f"the worst gap is {percent(worst)}" if worst < np.inf else "some have no bound"
        yield (
            f"On {counted(unproven, 'day')}, the commitment is not proven within "
            f"{percent(options.gap)} of the least cost; {reached}. Allow more time with "
            "--time-limit, and give a new --out if you gave one, as saved days are not run again."
        )
    unserved_mw = shortfalls_mw(whole.solution).get("unserved", np.zeros(1))
    if not settings.quick_start and unserved_mw.max() > _NOTICEABLE_MW:
        steps = int(((unserved_mw > _NOTICEABLE_MW) & _has_idle_units(whole.solution)).sum())
        if steps:
            yield (
                f"Load was shed in {counted(steps, 'step')} in which quick units stood idle. "
                "With --quick-start, they may start during the day."
            )


def _has_idle_units(solution: Solution) -> Array:
    """By step: whether a decision is 0 that a quick start could raise, and never lower."""
    problem, values = solution.problem, checked(solution).values
    found = np.zeros(len(problem.steps), dtype=bool)
    for family in problem.families:
        with blaming(f"family {family.name!r}, in revisable"):
            for name, (may_fall, may_rise) in family.revisable(problem).items():
                if name in values and values[name].shape[-1] == len(found):
                    is_idle = (values[name] < 0.5) & np.greater(may_rise, may_fall)
                    found |= is_idle.any(axis=tuple(range(is_idle.ndim - 1)))
    return found
