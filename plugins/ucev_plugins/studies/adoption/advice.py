"""What to run when the noise exceeds a saving, and a simulation's advice in the study's keys."""

import math
import re
from collections.abc import Sequence

from ucev_plugins.studies.adoption.savings import Estimate
from ucev_plugins.studies.adoption.years import Year

_LEAST_GAP, _MOST_SAMPLES = 1e-5, 100_000
_MOST_WEEKS, _FEWEST_DAYS, _DAYS_A_YEAR = 26, 14, 365  # with their warm-up, more weeks are a year
# A saving is settled if the gaps take the first share of it, and the sampling error the second.
_FOR_THE_GAPS, _FOR_SAMPLING = 0.3, 0.5
_AS_KEYS = {
    r"--weeks ([\d,]+)": r"--set 'adoption.weeks=[\1]'",
    r"--quick-start": "--set adoption.quick_start=true",
    r"a longer --window": "a longer adoption.window_h",
    r"--days\b": "adoption.days",
}


def to_settle(savings: Sequence[Estimate], year: Year, which: str) -> str:
    """A sentence with the flags that would bring the noise below each of these."""
    of_gaps = max(_times_too_wide(one, one.by_gaps, _FOR_THE_GAPS) for one in savings)
    of_sampling = max(_times_too_wide(one, one.by_sampling, _FOR_SAMPLING) for one in savings)
    flags = []
    if of_sampling > 1:
        flags.append(_larger_sample(year, min(of_sampling**2, _MOST_SAMPLES)))
    if of_gaps > 1:
        gap = min(_FOR_THE_GAPS * abs(one.value) / one.whole_cost for one in savings)
        flags.append(_smaller_gap(year, gap))
    if not any(flags):
        return f"No further run would settle {which}."
    return f"To settle {which}, run the study again with {' '.join(filter(None, flags))}."


def in_the_keys_of_the_study(message: str) -> str:
    """A simulation names its own flags."""
    for flag, key in _AS_KEYS.items():
        message = re.sub(flag, key, message)
    return message


def _times_too_wide(saving: Estimate, margins: tuple[float, float], share: float) -> float:
    """The margin towards 0, over what it may be. One that is not known counts as far too wide."""
    margin = margins[0] if saving.value >= 0 else margins[1]
    if math.isnan(margin):
        return 4.0
    return margin / (share * abs(saving.value)) if saving.value else math.inf if margin else 0.0


def _smaller_gap(year: Year, gap: float) -> str:
    """Rounded down to one digit. Empty if it cannot shrink."""
    if gap >= year.run["gap"]:  # so the solves ran out of time before they proved it
        return f"--time-limit {4 * (year.run['time_limit'] or math.inf):g} and a new --out"
    if year.run["gap"] <= _LEAST_GAP:
        return ""
    gap = max(gap, _LEAST_GAP)
    size = 10 ** math.floor(math.log10(gap) + 1e-9)
    return f"--gap {math.floor(gap / size + 1e-9) * size:.5f}".rstrip("0")


def _larger_sample(year: Year, times: float) -> str:
    """Empty if it cannot grow."""
    run = year.run
    if year.fresh is not None:
        count = min(math.ceil(year.fresh.samples * times), _MOST_SAMPLES)
        return f"--fresh {count}" * (count > year.fresh.samples)
    if "policy" not in run:
        return f"--fresh {min(max(math.ceil(run['kept'] * times), 100), _MOST_SAMPLES)}"
    if run["chosen"]:
        weeks = math.ceil(len(run["chosen"]) * times)
        if weeks <= min(_MOST_WEEKS, run["days"] // 14):
            return f"--set adoption.weeks={weeks}"
        return f"--set adoption.weeks=0 --set adoption.days={run['days']}"
    days = min(max(math.ceil(run["days"] * times), _FEWEST_DAYS), _DAYS_A_YEAR)
    return f"--set adoption.weeks=0 --set adoption.days={days}" if days > run["days"] else ""
