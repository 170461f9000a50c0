"""Representative weeks: which stand for a period, with what weights, and how well."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ucev.common.arrays import Array
from ucev.errors import InputError, blaming
from ucev.report.words import heading, percent
from ucev.simulation.period.period import Period
from ucev.simulation.period.stretch import Stretch

if TYPE_CHECKING:
    import pandas as pd

DAYS_A_WEEK = 7
_LOAD, _PEAK = "load", "peak_load_mw"
_POOR_MATCH = 0.05
_LEVELS = np.linspace(0, 1, 25)  # the points of a duration curve
_MOST_CHANGE = 2.0  # a week's weight stays within this factor of its cluster's size
_WEIGHT_OF_ENERGY = 30.0  # an error of 1 % in energy is as bad as one of 30 % in a week's weight


def stretches_of_weeks(
    period: Period, weeks: int | Sequence[int] | Mapping[int, float], warm_up_days: int
) -> list[Stretch]:
    """From a number of weeks to choose, a list of weeks, or weights by week. They count from 1."""
    days, count = period.calendar.days, period.calendar.days // DAYS_A_WEEK
    if (most := weeks if isinstance(weeks, int) else max(weeks)) > count:
        asked = f"{most} weeks" if isinstance(weeks, int) else f"week {most}"
        raise InputError(
            f"weeks asks for {asked}, but the period's {days} days have {count} whole weeks. "
            f"Give at most {count}, or a longer period with --days."
        )
    if not isinstance(weeks, Mapping):
        weeks = _weighed(period, weeks)
    scale = days / (DAYS_A_WEEK * sum(weeks.values()))
    starts = {(week - 1) * DAYS_A_WEEK: weeks[week] * scale for week in sorted(weeks)}
    return [
        Stretch(max(start - warm_up_days, 0), start, start + DAYS_A_WEEK, weight)
        for start, weight in starts.items()
    ]


def weeks_table(stretches: Sequence[Stretch]) -> "pd.DataFrame":
    """Which they are."""
    import pandas as pd

    rows = [(one.start // DAYS_A_WEEK + 1, one.start + 1, one.weight) for one in stretches]
    return pd.DataFrame(rows, columns=["week", "first_day", "weight"])


def match_table(period: Period, stretches: Sequence[Stretch]) -> "pd.DataFrame":
    """The energy of each forecast, and the peak load: in the period, and in the weighted weeks."""
    import pandas as pd

    profiles_mw, starts = _profiles_mw(period), period.calendar.starts
    weights = np.zeros(starts[-1])
    for one in stretches:
        weights[starts[one.start] : starts[one.end]] = one.weight
    step_h, load_mw = period.calendar.step_h, profiles_mw.pop(_LOAD)
    rows = [
        ("load_mwh", load_mw.sum() * step_h, load_mw @ weights * step_h),
        (_PEAK, load_mw.max(), load_mw[weights > 0].max()),
    ]
    rows += [
        (f"{name}_mwh", mw.sum() * step_h, mw @ weights * step_h)
        for name, mw in profiles_mw.items()
    ]
    table = pd.DataFrame(rows, columns=["figure", "period", "weeks"])
    return table.assign(off_by_share=(table["weeks"] / table["period"] - 1).fillna(0).round(9))


def misfits(period: Period, stretches: Sequence[Stretch]) -> Iterator[str]:
    """Warnings that the weeks stand for the period poorly, or only by default."""
    if period.is_repeated and period.own_calendar.days <= DAYS_A_WEEK:
        yield (
            "The case's series repeat, so all weeks have the same forecast. For seasons, take the "
            "load and the renewables from files with a year's dates."
        )
    peak_day = (
        np.searchsorted(period.calendar.starts, period.all_days.load_mw.argmax(), "right") - 1
    )
    peak_week = min(peak_day // DAYS_A_WEEK + 1, period.calendar.days // DAYS_A_WEEK)
    weeks = ",".join(map(str, sorted({*weeks_table(stretches)["week"], peak_week})))
    for figure, *_, off_by in match_table(period, stretches).itertuples(index=False):
        if abs(off_by) > _POOR_MATCH:
            remedy = "More weeks would come closer."
            if figure == _PEAK:
                remedy = f"To judge reliability, add the week of the peak: --weeks {weeks}"
            yield f"The weeks' {heading(figure)} is off by {percent(off_by)}. {remedy}"


def _profiles_mw(period: Period) -> dict[str, Array]:
    problem, found = period.all_days, dict[str, Array]()
    for family in problem.families:
        with blaming(f"family {family.name!r}, in profiles_by_step"):
            found |= family.profiles_by_step(problem)
    return {**found, _LOAD: problem.load_mw}


def _weighed(period: Period, weeks: int | Sequence[int]) -> dict[int, float]:
    """Each stands for the weeks whose duration curves are nearest to its own."""
    profiles_mw, calendar = np.array([*_profiles_mw(period).values()]), period.calendar
    edges = calendar.starts[::DAYS_A_WEEK]
    by_week = np.split(profiles_mw, edges[1:], axis=1)[: len(edges) - 1]
    with_net_load = [np.vstack([mw, mw[-1] - mw[:-1].sum(axis=0)]) for mw in by_week]
    curves = np.array([np.quantile(mw, _LEVELS, axis=1).ravel() for mw in with_net_load])
    distances = np.array([np.linalg.norm(curves - one, axis=1) for one in curves])
    chosen = _medoids(distances, weeks) if isinstance(weeks, int) else [week - 1 for week in weeks]
    is_nearest = np.isclose(distances[chosen], distances[chosen].min(axis=0))
    sizes = (is_nearest / is_nearest.sum(axis=0)).sum(axis=1)
    means_mw = np.array([by_week[week].mean(axis=1) for week in chosen])
    shares = _matching_energy(sizes / sizes.sum(), means_mw, profiles_mw.mean(axis=1))
    return {week + 1: float(share) for week, share in zip(chosen, shares, strict=True)}


def _medoids(distances: Array, count: int) -> list[int]:
    """By Kaufman and Rousseeuw's method: add the best week in turn, then swap while that helps."""

    def best_beside(others: list[int]) -> tuple[float, int]:
        totals = np.minimum(distances, distances[others].min(axis=0, initial=np.inf)).sum(axis=1)
        totals[others] = np.inf
        return float(totals.min()), int(totals.argmin())

    chosen: list[int] = []
    for _ in range(count):
        total, week = best_beside(chosen)
        chosen.append(week)
    while True:
        swaps = [(*best_beside(chosen[:at] + chosen[at + 1 :]), at) for at in range(count)]
        best, week, at = min(swaps)
        if best >= total * (1 - 1e-9):
            return chosen
        total, chosen[at] = best, week


def _matching_energy(shares: Array, means_mw: Array, wanted_mw: Array) -> Array:
    """Shares near these, with which the weeks' mean of each profile comes near the period's."""
    from scipy.optimize import lsq_linear

    # A small profile matters less than the load, but more than its share of it.
    scales_mw = np.sqrt(abs(wanted_mw * wanted_mw[-1])).clip(1e-9)
    rows = [
        _WEIGHT_OF_ENERGY * ((means_mw - wanted_mw) / scales_mw).T,
        np.diag(1 / np.sqrt(shares)),
    ]
    targets = [np.zeros(len(wanted_mw)), np.sqrt(shares)]
    bounds = (shares / _MOST_CHANGE, shares * _MOST_CHANGE)
    return np.asarray(lsq_linear(np.vstack(rows), np.concatenate(targets), bounds, "bvls").x)
