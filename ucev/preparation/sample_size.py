"""How many scenarios to draw, keep and test on, where a case does not say.

Reducers keep typical days, while costs and savings come much from the others. So by default
nothing is reduced, and a case draws as many samples as its size allows. No count depends on the
clock or on the mode.
"""

import attrs

from ucev.case.keys.schema import key, settings
from ucev.common import limits
from ucev.contract.problem import Problem
from ucev.errors import blaming

NO_REDUCER, USUAL_REDUCER = "none", "backward"
_SAMPLES_TO_REDUCE, _USUAL_KEEP = 1000, 20
# Few counts, so that variants of a case mostly get the same one.
_SAMPLE_COUNTS = (20, 50, 100, 200, 500)
_FRESH_COUNTS = (*_SAMPLE_COUNTS, 1000)
# Each is the size of all scenarios together.
_SIZE_BY_DEFAULT, _SIZE_IF_ASKED, _SIZE_OF_FRESH = 150_000, 500_000, 500_000
_HOURS_LIKE_A_SIMULATED_DAY = 96  # its window is longer than a day, and there are many


@settings("scenarios")
class ScenarioSettings:
    """The core's keys of `[scenarios]`."""

    sampler: str = "latin-hypercube"
    samples: int | None = key(default=None, at_least=1)
    reducer: str | None = None
    keep: int | None = key(default=None, at_least=1)
    seed: int = key(default=0, at_least=0)
    by_stream: bool = key(default=True, refuses_misspellings=False)


@attrs.frozen
class Counts:
    """How many scenarios there are, and how they are reduced."""

    samples: int
    kept: int
    reducer: str
    """The one that is asked for. It runs only if there are more samples than are kept."""


def size_of(problem: Problem) -> float:
    """About how many variables one scenario has."""
    size = float(len(problem.steps))
    for family in problem.families:
        with blaming(f"family {family.name!r}, in scenario_size"):
            size += family.scenario_size(problem)
    return size


def counts_for(problem: Problem, given: int | None) -> Counts:
    """`given` is the number of scenarios if that is settled: they are listed, or there is one."""
    keys = problem.settings(ScenarioSettings)
    if given is not None:
        return _reduced(given, keys.reducer or NO_REDUCER, keys.keep)
    if keys.reducer is not None or keys.keep is not None:
        samples = keys.samples or _SAMPLES_TO_REDUCE
        return _reduced(samples, keys.reducer or USUAL_REDUCER, keys.keep)
    size = size_of(problem)
    if problem.is_simulated:
        size *= _HOURS_LIKE_A_SIMULATED_DAY / (len(problem.steps) * problem.step_h)
    samples = keys.samples or _most(_SAMPLE_COUNTS, _SIZE_BY_DEFAULT / size) or _SAMPLE_COUNTS[0]
    allowed = max(int(_SIZE_IF_ASKED / size), _USUAL_KEEP)
    if samples <= allowed:
        return Counts(samples, samples, NO_REDUCER)
    if samples <= limits.MAX_SAMPLES_TO_REDUCE:  # more are refused
        _warn_of_reduction(problem, samples, allowed)
    return Counts(samples, _USUAL_KEEP, USUAL_REDUCER)


def _warn_of_reduction(problem: Problem, samples: int, allowed: int) -> None:
    problem.warn(
        f"A case of this size solves up to {allowed:,} samples as they are, so its {samples:,} are "
        f"reduced to {_USUAL_KEEP}, which can misjudge costs and savings. Leave out samples, or "
        f"set it to {allowed}. To solve all of them, --set scenarios.reducer={NO_REDUCER}"
    )


def fresh_count(problem: Problem, kept: int) -> int:
    """How many fresh scenarios to run unasked: 0 if they would take long beside the solve."""
    fewest = _FRESH_COUNTS[0]
    return _most(_FRESH_COUNTS, _SIZE_OF_FRESH / size_of(problem)) or fewest * (kept >= fewest)


def _reduced(samples: int, reducer: str, keep: int | None) -> Counts:
    kept = samples if reducer == NO_REDUCER else min(keep or _USUAL_KEEP, samples)
    return Counts(samples, kept, reducer)


def _most(counts: tuple[int, ...], affordable: float) -> int:
    return max((count for count in counts if count <= affordable), default=0)
