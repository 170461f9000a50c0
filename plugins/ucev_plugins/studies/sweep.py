"""Any keys of a case, varied over the values that the user gives."""

import itertools
import json
import math
import numbers
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import ucev
from ucev_plugins.figures import series
from ucev_plugins.studies import comparing, fresh
from ucev_plugins.studies.modes import in_mode
from ucev_plugins.studies.words import capitalised

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_MOST_VARIANTS, _MOST_COMPARED, _MOST_LINES = 1_000, 8, 10
_FIELDS = ("co2_t", "curtailed_mwh", "unserved_mwh")
Point = tuple[int, ...]
"""For each key, the position of a variant's value."""


def sweep(lab: ucev.Lab) -> ucev.Findings:
    """Solve every combination of the values, each from the commitment of its neighbour."""
    import pandas as pd

    shown = {key: _as_shown(key, values) for key, values in _validated(lab.over).items()}
    sizes = [len(values) for values in shown.values()]
    points = list(itertools.product(*map(range, sizes)))
    labels = {point: _label(shown, point) for point in points}
    for point in points:  # a wrong value should not wait until the others are solved
        _variant(lab, point, labels[point])
    solved, start = {}, None
    for point in in_a_snake(sizes):
        solved[point] = lab.solve(labels[point], _variant(lab, point, labels[point]), start=start)
        start = start if solved[point].objective is None else solved[point]
    results = lab.with_fresh({labels[point]: solved[point] for point in points})

    scheduled = {name: one for name, one in results.items() if one.objective is not None}
    pairs = [(name, next(iter(scheduled))) for name in list(scheduled)[1:]]
    savings = [
        comparing.difference(one, results[one], other, results[other]) for one, other in pairs
    ]
    fresh_savings = fresh.savings(results, *pairs)
    costs = _costs(results, {labels[point]: _at(shown, point) for point in points})
    tables = {"costs": costs, **fresh.tables(fresh_savings)}
    if savings:
        tables["savings"] = pd.DataFrame(map(attrs.asdict, savings))
    sentences = _overview(results)
    if len(savings) <= _MOST_COMPARED:
        sentences += [one.in_words() for one in fresh_savings]
        sentences += [capitalised(one.in_words()) for one in savings]
    parts = list(dict.fromkeys(part for one in scheduled.values() for part in one.cost))
    figures = {
        "costs": ("Expected cost, down to its proven bound", partial(_draw_costs, costs, shown)),
        "parts": ("The parts of the cost", partial(_draw_parts, results, parts)),
    }
    return ucev.Findings(sentences, tables, figures if scheduled else {})


def in_a_snake(sizes: Sequence[int]) -> list[Point]:
    """All points of a grid, in an order in which only one key changes at a time, by one value."""
    if not sizes:
        return [()]
    rest = in_a_snake(sizes[1:])
    return [(at, *point) for at in range(sizes[0]) for point in rest[:: -1 if at % 2 else 1]]


def _validated(over: Mapping[str, Sequence[Any]]) -> Mapping[str, Sequence[Any]]:
    if not over:
        raise ucev.InputError(
            "sweep has nothing to vary. Give a key and its values: --over reserve.up=0.05,0.1,0.2"
        )
    if (count := math.prod(map(len, over.values()))) > _MOST_VARIANTS:
        raise ucev.InputError(
            f"--over makes {count:,} variants, and the limit is {_MOST_VARIANTS:,}. Give fewer."
        )
    return over


def _as_shown(key: str, values: Sequence[Any]) -> list[Any]:
    """Numbers stay numbers if all are. Anything else becomes text."""
    shown = list(values)
    if not all(map(_is_a_number, values)):
        shown = [one if isinstance(one, str) else json.dumps(one, default=str) for one in values]
    if len({*shown}) < len(shown):
        raise ucev.InputError(f"--over gives {key} the same value twice. Give each only once.")
    return shown


def _is_a_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _at(values: Mapping[str, Sequence[Any]], point: Point) -> dict[str, Any]:
    return {key: own[at] for (key, own), at in zip(values.items(), point, strict=True)}


def _label(shown: Mapping[str, Sequence[Any]], point: Point) -> str:
    """A long value, such as a series, goes by its number."""
    return ", ".join(
        f"{key}={_as_text(value)}" if len(str(value)) <= 40 else f"{key} no. {at + 1}"
        for (key, value), at in zip(_at(shown, point).items(), point, strict=True)
    )


def _as_text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _variant(lab: ucev.Lab, point: Point, label: str) -> ucev.Problem:
    changes = _at(lab.over, point)
    try:
        if isinstance(mode := changes.get("mode"), str):
            return in_mode(lab, mode, changes)
        return lab.prepare(changes)
    except ucev.InputError as error:
        raise ucev.InputError(f"with {label}: {error}") from None


def _costs(
    results: Mapping[str, ucev.Result], values: Mapping[str, dict[str, Any]]
) -> "pd.DataFrame":
    import pandas as pd

    scheduled = {name: one for name, one in results.items() if one.objective is not None}
    table = pd.DataFrame.from_dict(dict(values), orient="index")
    table["status"] = [one.status for one in results.values()]
    if scheduled:
        figures = comparing.summary(scheduled, "variant").set_index("variant")
        for field in _FIELDS:
            known = [one.fields.get(field) for one in scheduled.values()]
            if any(map(_is_a_number, known)):
                figures[field] = [one if _is_a_number(one) else np.nan for one in known]
        table = pd.concat([table, figures.drop(columns=list(table), errors="ignore")], axis=1)
    return table.reset_index(drop=True)


def _overview(results: Mapping[str, ucev.Result]) -> list[str]:
    costs = {name: one.objective for name, one in results.items() if one.objective is not None}
    sentences = []
    if costs:
        least, most = (pick(costs, key=costs.__getitem__) for pick in (min, max))
        if least == most and len(costs) > 1:
            sentences.append(f"All schedules that were found cost the same: {costs[most]:,.0f}.")
        else:
            sentences.append(
                f"The expected cost runs from {costs[least]:,.0f} with {least} to "
                f"{costs[most]:,.0f} with {most}."
            )
    for name in [name for name in results if name not in costs][:_MOST_COMPARED]:
        is_proven = results[name].status == "infeasible"
        why = "no schedule meets its hard rules" if is_proven else "it needs a longer --time-limit"
        sentences.append(f"There is no cost with {name}: {why}.")
    return sentences


def _draw_costs(costs: "pd.DataFrame", shown: Mapping[str, list[Any]], canvas: "Canvas") -> None:
    """The first key that has numbers is on the x axis, and the others make a line each."""
    along = next((key for key, own in shown.items() if _is_a_number(own[0])), next(iter(shown)))
    others = [key for key in shown if key != along]
    axes, lines = canvas.subplots(), list(costs.groupby(others, sort=False)) if others else []
    for values, own in lines[:_MOST_LINES] or [((), costs)]:
        label = series.short(", ".join(map(_as_text, values))) or "Cost"
        _draw_line(axes, own, along, shown[along], label)
    axes.set(xlabel=along, ylabel="Expected cost")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    if others:
        more = f" (the first {_MOST_LINES})" * (len(lines) > _MOST_LINES)
        canvas.legend(loc="outside right upper", title=series.short(", ".join(others)) + more)


def _draw_line(
    axes: "Axes", own: "pd.DataFrame", along: str, values: list[Any], label: str
) -> None:
    is_a_scale = all(_is_a_number(one) and math.isfinite(one) for one in values)
    own = own.sort_values(along) if is_a_scale else own
    x = own[along] if is_a_scale else [values.index(one) for one in own[along]]
    unproven = (own["objective"] - own["bound"].astype(float)).fillna(0).clip(lower=0)
    style = {"marker": "o", "capsize": 3, "linestyle": "-" if is_a_scale else ""}
    axes.errorbar(x, own["objective"], [unproven, 0 * unproven], label=label, **style)  # type: ignore[arg-type]
    if not is_a_scale:
        axes.set_xticks(range(len(values)), [series.short(str(one)) for one in values])
        axes.set_xlim(-0.5, len(values) - 0.5)


def _draw_parts(results: Mapping[str, ucev.Result], parts: list[str], canvas: "Canvas") -> None:
    if len(results) > series.MOST_UNITS_NAMED:
        return
    canvas.set_figheight(1.2 + 0.28 * len(results))
    axes, (right, left) = canvas.subplots(), np.zeros((2, len(results)))
    for part in parts:
        money = np.array([one.cost.get(part, 0.0) for one in results.values()])
        if money.any():
            start = np.where(money < 0, left, right)
            axes.barh(range(len(results)), money, left=start, label=series.short(part))
            right, left = right + money.clip(0), left + money.clip(max=0)
    axes.set_yticks(range(len(results)), [name[:60] for name in results])
    axes.invert_yaxis()
    axes.grid(visible=False)
    axes.set_xlabel("Expected cost")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=4)
    series.legend(canvas, axes)


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    title = "The cost, over the values of some keys"
    return [ucev.Study("sweep", sweep, title, gives_way=True, is_in_all=False, reads_over=True)]
