"""What studies share: a result as one row, and honest comparisons of two."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures import series

if TYPE_CHECKING:
    import pandas as pd


def scheduled(label: str, result: ucev.Result) -> ucev.Result:
    if result.objective is None:
        cause = "".join(f" {violation}." for violation in result.violations[:3])
        raise ucev.SolverError(
            f"{label} has no schedule ({result.status}).{cause} "
            + ("Soften the penalties." if result.status == "infeasible" else "Allow more time.")
        )
    return result


def interval(result: ucev.Result) -> tuple[float, float]:
    """Where the least cost is proven to lie."""
    assert result.objective is not None
    return -np.inf if result.bound is None else result.bound, result.objective


def summary(results: Mapping[str, ucev.Result], label: str) -> "pd.DataFrame":
    import pandas as pd

    rows = []
    for name, result in results.items():
        net_mw = series.expected(result, series.net_load_mw(result))
        row: dict[str, Any] = {label: name, "objective": result.objective, "bound": result.bound}
        row |= {
            "gap": result.gap,
            **result.cost,
            "peak_mw": net_mw.max(),
            "valley_mw": net_mw.min(),
        }
        rows.append(row | {"unit_hours": np.sum(list(result.commitment.values())) * result.step_h})
    table = pd.DataFrame(rows)
    return table if table["shutdown"].any() else table.drop(columns="shutdown")


def by_step(label: str, **columns: Mapping[str, Array]) -> "pd.DataFrame":
    """A long table, from one curve for each name in each column."""
    import pandas as pd

    first = next(iter(columns.values()))
    return pd.DataFrame(
        {label: name, "step": step, **{c: curves[name][step] for c, curves in columns.items()}}
        for name, curve in first.items()
        for step in range(len(curve))
    )


def difference(
    name: str, result: ucev.Result, other_name: str, other: ucev.Result
) -> dict[str, Any]:
    """What `result` saves against `other`, and the range in which the true saving lies."""
    (low, cost), (other_low, other_cost) = interval(result), interval(other)
    least, most = other_low - cost, other_cost - low
    return {
        "case": name,
        "against": other_name,
        "saving": other_cost - cost,
        "saving_share": (other_cost - cost) / max(abs(other_cost), 1),
        "at_least": least,
        "at_most": most,
        "proven": bool(least > 1e-6 * abs(cost) or most < -1e-6 * abs(cost)),
    }


def in_words(found: Mapping[str, Any]) -> str:
    saving = found["saving"]
    amount = f"{abs(saving):,.0f} ({100 * abs(found['saving_share']):.2f} %)"
    way = "less" if saving >= 0 else "more"
    return f"{found['case']} costs {amount} {way} than {found['against']}{caveat(found)}"


def caveat(found: Mapping[str, Any]) -> str:
    if found["at_most"] - found["at_least"] < 1:
        return "."
    low, high = sorted(
        np.copysign(1, found["saving"]) * np.array([found["at_least"], found["at_most"]])
    )
    span = f"{low + 0.0:,.0f} and {high:,.0f}"
    if found["proven"]:
        return f"; the proven gaps put it between {span}."
    return f". That is smaller than the proven gaps, which put it between {span}."
