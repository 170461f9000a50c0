"""What smart charging and V2G save in operation, where nobody knows what comes next."""

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.studies import batches, comparing
from ucev_plugins.studies.modes import MODES, in_mode
from ucev_plugins.studies.words import capitalised

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

_REAL, _FORESIGHT, _LAXITY = "look-ahead", "perfect-foresight", "least-laxity"


@ucev.settings("operation", extension="operation-study")
class Operation:
    """The `[operation]` table. Its keys are the arguments of `ucev.simulate`."""

    days: int = ucev.key(default=28, at_least=1)
    window_h: float = ucev.key(default=36.0, above=0)
    quick_start: bool = False
    seed: int | None = ucev.key(default=None, at_least=0)


@attrs.frozen
class _Variant:
    mode: str
    policy: str = _REAL
    commit_on: str = "scenarios"

    @property
    def name(self) -> str:
        return f"{self.mode}, {'mean forecast' if self.commit_on == 'mean' else self.policy}"


_STEPS_UP = {"coordination": ("coordinated", "uncontrolled"), "V2G": ("v2g", "coordinated")}
_COMPARED = {
    **{
        f"{name}{suffix}": (_Variant(one, policy), _Variant(other, policy))
        for name, (one, other) in _STEPS_UP.items()
        for suffix, policy in (("", _REAL), (" with foresight", _FORESIGHT))
    },
    "look-ahead against least laxity": (_Variant("coordinated"), _Variant("coordinated", _LAXITY)),
    "scenarios against the mean": (_Variant("v2g"), _Variant("v2g", commit_on="mean")),
    "foresight": (_Variant("v2g", _FORESIGHT), _Variant("v2g")),
}


def operation(lab: ucev.Lab) -> ucev.Findings:
    """Simulate modes, policies and ways to commit on the same days, and compare them in pairs."""
    import pandas as pd

    keys = lab.base.settings(Operation)
    used = {variant for pair in _COMPARED.values() for variant in pair}
    variants = sorted(used, key=lambda one: (MODES.index(one.mode), one.policy, one.commit_on))

    def simulated(variant: _Variant) -> ucev.Simulation:
        problem, choices = in_mode(lab, variant.mode), attrs.asdict(keys)  # type: ignore[arg-type]
        found = lab.simulate(
            variant.name, problem, policy=variant.policy, commit_on=variant.commit_on, **choices
        )
        return comparing.operated(variant.name, found)

    runs = dict(zip(variants, lab.each(simulated, variants), strict=True))
    daily = {one: run.tables["by_day"]["realised_cost"].to_numpy() for one, run in runs.items()}
    savings = pd.DataFrame(
        {"saving": name, **_interval(daily[other] - daily[one])}
        for name, (one, other) in _COMPARED.items()
    )
    by_day = pd.DataFrame({one.name: costs for one, costs in daily.items()})
    by_day.insert(0, "day", range(1, keys.days + 1))
    tables = {"costs": _costs(runs), "savings": savings, "daily_costs": by_day}
    title = "Savings a day, with their 95 % intervals"
    figures = {"savings": (title, partial(_draw, savings))}
    return ucev.Findings(_sentences(savings.set_index("saving"), keys.days), tables, figures)


def _interval(savings: Array) -> dict[str, float]:
    """The mean of paired daily differences, and its interval by Student's t on batch means."""
    runs = batches.runs_of_days(len(savings))
    mean = float(savings.mean())
    half = batches.half_width(np.bincount(runs, savings) / np.bincount(runs))
    return {"a_day": mean, "low": mean - half, "high": mean + half}


def _costs(runs: Mapping[_Variant, ucev.Simulation]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(
        {
            "variant": variant.name,
            "realised_cost": run.realised_cost,
            "planned_cost": run.planned_cost,
            "penalties": run.cost.get("penalty", 0.0),
            "bound": math.nan if run.bound is None else run.bound,
            "unserved_mwh": run.unserved_mwh,
            "reserve_shortfall_mwh": run.reserve_shortfall_mwh,
            "undelivered_mwh": run.undelivered_mwh,
        }
        for variant, run in runs.items()
    )


def _sentences(savings: "pd.DataFrame", days: int) -> list[str]:
    def amount(name: str) -> str:
        row = savings.loc[name]
        interval = "" if days == 1 else f" ({row['low']:z,.0f} to {row['high']:z,.0f})"
        return f"{row['a_day']:z,.0f} a day{interval}"

    sentences = [
        f"Operation, on the same {days:,} {'day' if days == 1 else 'days'}. Brackets hold 95 % "
        "intervals, and one that includes 0 does not prove a saving. Each day's gap is part of "
        "the noise."
    ]
    for name in _STEPS_UP:
        ideal = savings.loc[f"{name} with foresight"]
        sentence = (
            f"{capitalised(name)} saves {amount(name)}, and "
            f"{amount(f'{name} with foresight')} with perfect foresight."
        )
        if ideal["low"] > 0:
            share = savings.loc[name, "a_day"] / ideal["a_day"]
            sentence += f" Without foresight, the saving is {100 * share:z.0f} % of that."
        sentences.append(sentence)
    return [
        *sentences,
        "With coordinated charging, looking ahead saves "
        f"{amount('look-ahead against least laxity')} against least laxity first.",
        f"With V2G, committing on scenarios saves {amount('scenarios against the mean')} against "
        f"the mean forecast, and foresight would save another {amount('foresight')}.",
    ]


def _draw(savings: "pd.DataFrame", canvas: "Canvas") -> None:
    axes, half = canvas.subplots(), (savings["high"] - savings["a_day"]).fillna(0)
    axes.errorbar(savings["a_day"], savings["saving"], xerr=half, fmt="o", capsize=3)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.invert_yaxis()
    axes.set_xlabel("Saving a day")
    axes.xaxis.set_major_formatter("{x:,.0f}")


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    title = "Operation without foresight"
    return [ucev.Study("operation", operation, title, settings=(Operation,), is_in_all=False)]
