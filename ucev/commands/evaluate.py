"""`ucev evaluate`."""

from collections.abc import Callable, Iterable
from pathlib import Path

from ucev.common import limits
from ucev.common.clock import Clock
from ucev.common.notes import logger
from ucev.errors import InputError
from ucev.preparation.prepared import prepared
from ucev.preparation.request import Additions
from ucev.result.assessment import Assessment
from ucev.result.reopening import problem_of
from ucev.result.result import Result, load_result
from ucev.runs.assessing import Candidate, assess_on_fresh
from ucev.runs.options import Options
from ucev.selection.registry import Registry
from ucev.solver.search.progress import Progress


def evaluate(
    result: Result | str | Path,
    *,
    samples: int = 1000,
    seed: int | None = None,
    add: Iterable[object] = (),
    solver: str = "cbc",
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Assessment:
    """Run a result's commitment on fresh scenarios, a batch at a time, verifying each.

    They are independent draws, whatever the case's sampler, so the confidence interval holds.
    A sampler that `correlates` is the exception. It is part of the law, so it draws the fresh
    scenarios too, and the interval holds if its rows are independent of each other.

    Args:
        result: A result, or the folder of a stored one.
        samples: How many fresh scenarios to draw.
        seed: Their seed. By default, the case's plus 1.
        add: The plugins that the solve was given as objects or paths.
        solver: As in `solve`.
        workers: As in `solve`.
        cluster: As in `solve`.
        progress: As in `solve`.

    Returns:
        The cost's mean and spread, and the chance of each kind of shortfall.
    """
    if samples < 2:
        raise InputError(f"samples is {samples}. Give 2 or more.")
    if seed is not None and seed < 0:
        raise InputError(f"seed is {seed}. Give 0 or more.")
    limits.refuse_above(limits.MAX_SAMPLES, samples, "samples", "Draw fewer.")
    options = Options(solver=solver, workers=workers, cluster=cluster, progress=progress)
    result = result if isinstance(result, Result) else load_result(result)
    objects = Additions.of(add).objects
    problem = problem_of(result, objects)
    state = prepared(problem)
    packed = options.packed_solver(Registry(objects) if objects else state.registry)
    maker, seed = state.scenario_maker, result.run["seed"] + 1 if seed is None else seed
    if result.run.get("own_scenarios"):
        logger.warning("It was solved on scenarios from Python, but the fresh ones are the case's.")
    if result.run.get("method") == "to_mip":
        logger.warning("Any rows that were added in python-mip are left out of the evaluation.")
    if maker.listed is not None and len(maker.listed) > 1:
        logger.warning("The case lists its scenarios, so the fresh ones are drawn from that list.")
    if maker.is_correlated:
        logger.warning(
            f"The sampler {maker.settings.sampler!r} correlates, so it draws the fresh scenarios "
            "too. The interval holds if it draws each scenario independently of the others."
        )
    candidate = Candidate(result, problem, packed, problem)
    return assess_on_fresh(candidate, samples, seed, options, Clock())
