"""What studies share: a result as one row, and honest comparisons of two."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures import series
from ucev_plugins.studies import fresh

if TYPE_CHECKING:
    import pandas as pd


def scheduled(label: str, result: ucev.Result) -> ucev.Result:
    """The result, if it has a schedule. Otherwise raises `SolverError`, naming it by `label`."""
    if result.objective is None:
        cause = "".join(f" {violation}." for violation in result.violations[:3])
        remedy = "Soften the penalties." if result.status == "infeasible" else "Allow more time."
        raise ucev.SolverError(f"{label} has no schedule ({result.status}).{cause} {remedy}")
    return result


def operated(
    label: str, simulation: ucev.Simulation, reworded: Callable[[str], str] = str
) -> ucev.Simulation:
    """Likewise for a simulation, if all its days are done and verified."""
    if simulation.status != "complete" or not simulation.verified:
        why = simulation.cause or f"It fails verification: {simulation.violations[0]}."
        raise ucev.SolverError(f"{label} has no cost for all days. {reworded(why)}")
    return simulation


def interval(result: ucev.Result) -> tuple[float, float]:
    """Where the least cost is proven to lie."""
    assert result.objective is not None
    return -np.inf if result.bound is None else result.bound, result.objective


def summary(results: Mapping[str, ucev.Result], label: str) -> "pd.DataFrame":
    """One row for each result: its costs, net load and unit hours. `label` heads the names."""
    import pandas as pd

    rows = []
    for name, result in results.items():
        net_mw = series.expected(result, series.net_load_mw(result))
        row: dict[str, Any] = {
            label: name,
            "objective": result.objective,
            "bound": result.bound,
            "gap": result.gap,
            **fresh.column(result),
            **result.cost,
            "peak_mw": net_mw.max(),
            "valley_mw": net_mw.min(),
            "unit_hours": np.sum(list(result.commitment.values())) * result.step_h,
        }
        rows.append(row)
    table = pd.DataFrame(rows)
    return table if table["shutdown"].any() else table.drop(columns="shutdown")


def by_step(label: str, **columns: Mapping[str, Array]) -> "pd.DataFrame":
    """A long table with a row for each name and step.

    Args:
        label: The header of the column of names.
        **columns: For each further column, one curve over the steps for each name.
    """
    import pandas as pd

    rows = []
    first_column = next(iter(columns.values()))
    for name, curve in first_column.items():
        for step in range(len(curve)):
            values = {column: curves[name][step] for column, curves in columns.items()}
            rows.append({label: name, "step": step, **values})
    return pd.DataFrame(rows)


def fleet_cases(problem: ucev.Problem) -> list[str]:
    """The names of the fleet cases, such as `all-bus`, that a problem has selected."""
    return [family.name for family in problem.families if family.name.startswith("all-")]


@attrs.frozen
class Difference:
    """What one case saves against another. The fields are the columns of a table of savings."""

    case: str
    against: str
    saving: float
    saving_share: float
    at_least: float
    at_most: float
    """On the scenarios that were solved, the gaps put the saving between `at_least` and this."""
    proven: bool
    """Whether both were solved on the same scenarios, and that range leaves out 0."""
    shared_scenarios: int
    """How many scenarios both were solved on; 0 if each had its own."""

    def in_words(self) -> str:
        """The difference as a sentence, with its caveat."""
        amount = f"{abs(self.saving):,.0f} ({100 * abs(self.saving_share):.2f} %)"
        if self.saving >= 0:
            way, ending = "less", caveat(self.at_least, self.at_most, self.proven)
        else:
            way, ending = "more", caveat(-self.at_most, -self.at_least, self.proven)
        compared = f"{self.case} costs {amount} {way} than {self.against}"
        if not self.shared_scenarios:
            return f"{compared}, but they were solved on different draws, so that may be chance."
        return f"{on_scenarios(self.shared_scenarios)}, {compared}{ending}"


def on_scenarios(count: int) -> str:
    """The words that limit a claim to what was solved."""
    return "on the one solved scenario" if count == 1 else f"on the {count:,} solved scenarios"


def difference(
    name: str, result: ucev.Result, other_name: str, other: ucev.Result, *, is_paired: bool = True
) -> Difference:
    """What `result` saves against `other`, and the range that the gaps leave for that.

    Unless `is_paired`, one has random draws that the other lacks.
    """
    own, theirs = (one.tables["scenario_costs"] for one in (result, other))
    is_paired &= list(own["scenario"]) == list(theirs["scenario"])
    is_paired = is_paired and np.allclose(own["probability"], theirs["probability"])
    bound, cost = interval(result)
    other_bound, other_cost = interval(other)
    at_least, at_most = other_bound - cost, other_cost - bound
    return Difference(
        case=name,
        against=other_name,
        saving=other_cost - cost,
        saving_share=(other_cost - cost) / max(abs(other_cost), 1),
        at_least=at_least,
        at_most=at_most,
        proven=is_paired and bool(at_least > 1e-6 * abs(cost) or at_most < -1e-6 * abs(cost)),
        shared_scenarios=len(own) * is_paired,
    )


def caveat(at_least: float, at_most: float, is_proven: bool) -> str:
    """The end of a sentence about an amount: the range that the gaps leave, unless it is tiny."""
    if at_most - at_least < 1:
        return "."
    span = f"{at_least + 0.0:,.0f} and {at_most:,.0f}"  # adding 0 turns -0.0 into 0.0
    if is_proven:
        return f"; the proven gaps put it between {span}."
    return f". That is smaller than the proven gaps, which put it between {span}."
