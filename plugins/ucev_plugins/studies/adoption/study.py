"""Running fleet sizes against ways of charging, and gathering what they come to."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev_plugins.studies import comparing
from ucev_plugins.studies.adoption import memo, years
from ucev_plugins.studies.adoption.advice import in_the_keys_of_the_study
from ucev_plugins.studies.adoption.figures import figures_of
from ucev_plugins.studies.adoption.savings import values_of
from ucev_plugins.studies.adoption.variants import Adoption, Variant, Variants
from ucev_plugins.studies.adoption.years import Year

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_DAY_H = 25
_MOST_DAYS_RUN_WHOLE, _USUAL_WEEKS = 56, 4
_USUAL_GAP = 0.005
_AS_IN_SIMULATE = ("days", "parts", "warm_up_days", "commit_on", "quick_start", "window_h", "seed")


def adoption(lab: ucev.Lab) -> ucev.Findings:
    """Run each variant on the same days and random numbers, and compare them in pairs."""
    import pandas as pd

    keys, variants = lab.base.settings(Adoption), Variants(lab)
    gap, horizon_h = min(lab.gap, keys.gap), len(lab.base.steps) * lab.base.step_h
    if lab.gap > max(gap, _USUAL_GAP):
        lab.base.warn(
            f"adoption.gap is {gap:g}, so a larger --gap has no effect. Set that key too."
        )
    problems = {one: variants.problem(one) for own in variants.by_share() for one in own}
    if horizon_h <= _LONGEST_DAY_H and keys.days is None and keys.weeks is None:
        found = _solved(lab, variants, problems, gap)
    else:
        found = _simulated(lab, problems, gap, _choices(keys, horizon_h))
    _pass_on_warnings(lab, found)
    values = values_of(variants, found)
    tables = {
        "outcomes": pd.DataFrame(one.columns | year.outcomes for one, year in found.items()),
        "value": pd.DataFrame(value.row for value in values),
        **_by_variant("settlement", {one: year.settlement for one, year in found.items()}),
        **_by_variant("charging", {one: _mean_day(year) for one, year in found.items()}),
    }
    return ucev.Findings(
        memo.sentences(variants, found, values),
        tables,
        figures_of(variants, tables),
        assumptions=memo.assumptions(variants, found[variants.of(variants.shares[-1])]),
    )


def _solved(
    lab: ucev.Lab, variants: Variants, problems: Mapping[Variant, ucev.Problem], gap: float
) -> dict[Variant, Year]:
    def in_turn(own: list[Variant]) -> dict[str, ucev.Result]:
        results, start = {}, None
        for one in own:
            start = lab.solve(one.label, problems[one], start=start, gap=gap)
            results[one.label] = comparing.scheduled(one.label, start)
        return results

    parts = lab.each(in_turn, variants.by_share())
    results = lab.with_fresh({label: one for part in parts for label, one in part.items()})
    found = {one: years.of_a_solve(results[one.label]) for one in problems}
    no_cars, most_cars = variants.of(0), variants.of(variants.shares[-1])
    return found | {no_cars: years.with_fresh_like(found[no_cars], found[most_cars])}


def _choices(keys: Adoption, horizon_h: float) -> dict[str, Any]:
    weeks, days = keys.weeks, keys.days
    if weeks is None and keys.parts == 1 and (days or horizon_h / 24) > _MOST_DAYS_RUN_WHOLE:
        weeks = _USUAL_WEEKS
    if weeks == 0 and days is None and horizon_h <= _LONGEST_DAY_H:
        days = 365
    own = {name: getattr(keys, name) for name in _AS_IN_SIMULATE}
    return own | {"weeks": weeks or None, "days": days}


def _simulated(
    lab: ucev.Lab, problems: Mapping[Variant, ucev.Problem], gap: float, choices: dict[str, Any]
) -> dict[Variant, Year]:
    def simulated(variant: Variant) -> Year:
        try:
            found = lab.simulate(variant.label, problems[variant], gap=gap, **choices)
        except ucev.InputError as error:
            raise ucev.InputError(in_the_keys_of_the_study(str(error))) from None
        return years.of_a_simulation(
            comparing.operated(variant.label, found, in_the_keys_of_the_study)
        )

    slowest_first = list(problems)[::-1]  # so that no worker is left with a long one at the end
    found = dict(zip(slowest_first, lab.each(simulated, slowest_first), strict=True))
    return {one: found[one] for one in problems}


def _pass_on_warnings(lab: ucev.Lab, found: Mapping[Variant, Year]) -> None:
    """Of those that differ only in their figures, the one of the most cars."""
    by_kind: dict[str, dict[str, Variant]] = {}
    for variant, year in found.items():
        for warning in year.warnings:
            own = by_kind.setdefault(re.sub(r"\d[\d,.]*|s\b", "", warning), {})
            own[warning] = variant
    for own in by_kind.values():
        warning, variant = max(own.items(), key=lambda item: item[1].cars)
        place = f"With {variant.label}: " * (len(own) > 1)
        lab.base.warn(place + in_the_keys_of_the_study(warning))


def _mean_day(year: Year) -> "pd.DataFrame":
    import pandas as pd

    clock_h = np.arange(len(year.charging_mw)) * year.step_h
    return pd.DataFrame({"clock_h": clock_h, "net_mw": year.charging_mw})


def _by_variant(
    name: str, parts: Mapping[Variant, "pd.DataFrame | None"]
) -> dict[str, "pd.DataFrame"]:
    """One long table, if there are any parts."""
    import pandas as pd

    known = [
        pd.DataFrame(one.columns, table.index).join(table)
        for one, table in parts.items()
        if table is not None
    ]
    return {name: pd.concat(known, ignore_index=True)} if known else {}


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    title, keys = "What electric cars cost, and what managing them is worth", (Adoption,)
    return [ucev.Study("adoption", adoption, title, gives_way=True, is_in_all=False, settings=keys)]
