"""`ucev simulate`. Most of its code is imported on use, as every worker imports this module."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from ucev.common.clock import Clock
from ucev.preparation.loading import CaseLike
from ucev.preparation.prepared import problem_for
from ucev.preparation.request import Request
from ucev.runs.options import Options
from ucev.simulation.days.settings import Settings
from ucev.simulation.result.simulation import Simulation
from ucev.solver.search.progress import Progress
from ucev.solver.workers.child import start_one_early


def simulate(
    case: CaseLike,
    *,
    days: int | None = None,
    out: str | Path | None = None,
    policy: str = "look-ahead",
    window_h: float = 36.0,
    commit_on: str = "scenarios",
    quick_start: bool = False,
    seed: int | None = None,
    parts: int = 1,
    weeks: int | Sequence[int] | Mapping[int, float] | None = None,
    warm_up_days: int = 2,
    mode: str | None = None,
    add: Iterable[object] = (),
    remove: Iterable[str] = (),
    gap: float = 0.005,
    time_limit: float = 600.0,
    method: str = "auto",
    solver: str = "cbc",
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    verbose: bool = False,
) -> Simulation:
    """Commit the units each day, and operate step by step on what then happens.

    The arguments from `mode` on are those of `solve`. The gap and the time limit are each day's.

    Args:
        case: A `Case`, a path, or the name of a shipped case.
        days: How many. By default, those of the case's horizon.
        out: A folder for the report and the tables. Each day is saved there as it ends, and the
            same call goes on from the last one.
        policy: `look-ahead`, `least-laxity`, `perfect-foresight`, or a plugin's.
        window_h: How far from its midnight a day's decisions look. They always see the whole day.
        commit_on: `scenarios`, or `mean` to commit on the mean forecast alone.
        quick_start: Whether quick units may start during the day.
        seed: That of what happens. By default the case's, plus 1.
        parts: Into how many stretches to cut the period. They run side by side.
        weeks: Run only representative weeks, and scale the totals to the period, which is a year
            unless `days` or a case of over a week says otherwise. Give how many to choose, or a
            list of weeks counted from 1, or a weight for each of some weeks.
        warm_up_days: How many days before each stretch or week are run, and dropped.

    Returns:
        The realised costs and tables. After Ctrl-C or a day with no schedule, they are those of
        the days before, and `status` and `cause` say so.

    Raises:
        InputError: If the case or an argument is wrong, or a family's state cannot be carried over.
        PluginError: If a plugin is broken, or the plugins do not fit together.

    Example::

        week = ucev.simulate("starter", days=7, mode="v2g")
        print(week.realised_cost, week.tables["by_day"])
    """
    from ucev.simulation.period.period import to_simulate
    from ucev.simulation.run import run_simulation

    options = Options(gap, time_limit, method, solver, workers, cluster, progress, verbose)
    settings = Settings(
        days=days,
        policy=policy,
        window_h=window_h,
        commit_on=commit_on,
        quick_start=quick_start,
        seed=seed,
        parts=parts,
        weeks=weeks,
        warm_up_days=warm_up_days,
    )
    clock = Clock()
    if cluster is None:
        start_one_early(solver)
    base = problem_for(to_simulate(Request.of(case, mode, add, remove)))
    return run_simulation(base, settings, options, clock, None if out is None else Path(out))


def load_simulation(folder: str | Path) -> Simulation:
    """Read what `simulate` has saved.

    Args:
        folder: The one that was given as `out`.

    Raises:
        InputError: If it holds no simulation, or a file is damaged.
    """
    from ucev.simulation.result.storage import load

    return load(Path(folder))
