"""What a schedule costs on fresh scenarios, in words and rows, and what to do about it."""

import math
from collections.abc import Mapping
from typing import Any

from ucev.preparation.sample_size import NO_REDUCER
from ucev.report.words import money, percent
from ucev.result.assessment import Assessment
from ucev.result.record import ResultRecord

NOTE = "fresh_note"
"""The key in a result's `run` that says why the fresh run was left out or cut short."""
_ROUNDING = 1e-6
_LARGE_EXCESS = 0.005  # as a share of the planned cost
_TIMES_MORE_SAMPLES = 4  # this halves the sampling error


def fresh_title(fresh: Assessment) -> str:
    """The heading over `fresh_rows`."""
    return f"On {fresh.samples:,} fresh scenarios"


def fresh_rows(fresh: Assessment) -> list[tuple[str, str]]:
    """The planned cost, the fresh cost and each chance of falling short, with their labels."""
    rows = [("planned cost", money(fresh.planned))]
    if fresh.infeasible_chance:
        rows.append(("chance of breaking a hard rule", percent(fresh.infeasible_chance)))
    if math.isfinite(fresh.mean):
        label = "fresh cost where none is broken" if fresh.infeasible_chance else "fresh cost"
        rows.append((label, money(fresh.mean)))
    if _has_an_interval(fresh):
        rows.append(("95 % confidence interval", " to ".join(map(money, fresh.interval))))
    for name, shortfall in fresh.shortfalls.items():
        rows.append(
            (f"chance of shortfall: {name.replace('_', ' ')}", percent(shortfall["chance"]))
        )
    return rows


def fresh_sentences(result: ResultRecord) -> list[str]:
    """How the fresh cost compares with the planned one, or why there is none."""
    sentences = [str(result.run[NOTE])] if NOTE in result.run else []
    fresh = result.fresh
    if fresh is None:
        return sentences
    if fresh.infeasible_chance:
        share = percent(fresh.infeasible_chance)
        sentences.append(f"The schedule cannot meet the hard rules in {share} of fresh scenarios.")
    elif strays_from_plan(result):
        sentences.append(f"{_comparison(fresh)}: more than the gap and the sampling error explain.")
    elif result.gap is None or not _has_an_interval(fresh):
        sentences.append(f"{_comparison(fresh)}.")
    elif fresh.interval[0] <= fresh.planned <= fresh.interval[1]:
        sentences.append(f"{_comparison(fresh)}, which is within the sampling error.")
    else:
        sentences.append(f"{_comparison(fresh)}, which the gap and the sampling error can explain.")
    if weighs_risk(result) and math.isfinite(fresh.cvar_95):
        sentences.append(
            "These are mean costs, but the objective weighs risk. The dearest 5 % of the fresh "
            f"scenarios cost {money(fresh.cvar_95)} on average."
        )
    if strays_from_plan(result):
        sentences.append(remedy(result.run))
    elif _may_hide_an_excess(fresh, result.gap):
        sentences.append(
            "The interval is wide enough to hide an excess of that size. Run more: --fresh "
            f"{_TIMES_MORE_SAMPLES * fresh.samples}"
        )
    return sentences + _answer(fresh)


def _answer(fresh: Assessment) -> list[str]:
    """The sentence to quote, or that on why there is none."""
    if fresh.infeasible_chance or not _has_an_interval(fresh):
        return [fresh.interval_note] if fresh.interval_note else []
    low, high = fresh.interval
    decimals = 0 if high - low > 10 else 2
    return [
        f"Expect this schedule to cost {fresh.mean:,.{decimals}f} ({low:,.{decimals}f} to "
        f"{high:,.{decimals}f}, at 95 % confidence)."
    ]


def _has_an_interval(fresh: Assessment) -> bool:
    return all(map(math.isfinite, fresh.interval))


def weighs_risk(result: ResultRecord) -> bool:
    """Whether the objective is something else than the mean cost."""
    return not math.isclose(result.objective or 0, sum(result.cost.values()), abs_tol=0.01)


def strays_from_plan(result: ResultRecord) -> bool:
    """Whether the fresh and planned costs differ by more than the gap plus the sampling error."""
    fresh = result.fresh
    if fresh is None:
        return False
    if fresh.infeasible_chance:
        return True
    if result.gap is None:
        return False
    allowed = (result.gap + _ROUNDING) * max(abs(fresh.planned), 1)
    low, high = fresh.interval
    return fresh.planned < low - allowed or fresh.planned > high + allowed


def remedy(run: Mapping[str, Any]) -> str:
    """How to plan for more scenarios than did the run with this description."""
    samples, keep_all = run["samples"], f"--set scenarios.reducer={NO_REDUCER}"
    if run["kept"] < samples:
        return f"To solve all {samples:,} samples instead of {run['kept']:,}, add {keep_all}"
    more = f"--set scenarios.samples={_TIMES_MORE_SAMPLES * samples}"
    return f"All samples were solved, and {samples:,} are too few. Draw more: {more} {keep_all}"


def _may_hide_an_excess(fresh: Assessment, gap: float | None) -> bool:
    """Whether only the sampling error keeps a large excess from counting."""
    is_large = gap is not None and _excess(fresh) > max(gap, _LARGE_EXCESS)
    return is_large and fresh.interval[0] <= fresh.planned


def _excess(fresh: Assessment) -> float:
    """How far the fresh cost is above the planned one, as a share of that."""
    return (fresh.mean - fresh.planned) / max(abs(fresh.planned), 1)


def _comparison(fresh: Assessment) -> str:
    excess = _excess(fresh)
    side = "below" if excess < 0 else "above"
    return f"The fresh cost is {100 * abs(excess):.2f} % {side} the planned cost"
