"""Links, such as DC lines, whose flow is chosen rather than set by the angles."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.network.keys import LINK_ROWS, Link
from ucev_plugins.network.quantities import BUSES, IMPORT_MW, INJECTION_MW

if TYPE_CHECKING:
    import pandas as pd

_FLOW = "ucev_link_mw"


def _axes(problem: ucev.Problem) -> tuple[ucev.Axis, ucev.Axis]:
    return problem.names(LINK_ROWS, "link"), problem.steps


def _limits_mw(problem: ucev.Problem) -> tuple[Array, Array]:
    """By default a link with no losses works both ways. Backwards, losses would be gains."""
    most_mw, least_mw = problem.series(Link, "max_mw"), problem.series(Link, "min_mw")
    by_default_mw = np.where(problem.series(Link, "efficiency") == 1, -most_mw, 0)
    return np.where(np.isnan(least_mw), by_default_mw, least_mw), most_mw


def _at_end(problem: ucev.Problem, end: str) -> list[ucev.Row]:
    """The links' rows, as devices at the buses of one end."""
    rows = problem.raw_rows(LINK_ROWS)
    return [attrs.evolve(row, values={"bus": row.values[end]}) for row in rows]


class Links(ucev.Family):
    """A link takes power from one bus, and gives a share of it to another."""

    name = "links"
    settings = (Link,)
    contributes = (INJECTION_MW, IMPORT_MW)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        _axes(problem)  # which refuses a repeated name
        least_mw, most_mw = _limits_mw(problem)
        if len(crossed := np.flatnonzero((least_mw > most_mw).any(axis=1))):
            raise problem.raw_rows(LINK_ROWS)[crossed[0]].error("min_mw is above max_mw. Lower it.")

    def describe(self, problem: ucev.Problem) -> Mapping[str, Any]:
        return {"links": len(problem.rows(Link))}

    def build(self, model: ucev.Model) -> None:
        problem, (least_mw, most_mw) = model.problem, _limits_mw(model.problem)
        sent_mw = model.variable(_FLOW, _axes(problem), lower=least_mw, upper=most_mw)
        arriving_mw = sent_mw * problem.series(Link, "efficiency")
        import_mw = problem[BUSES].gather(_at_end(problem, "to"), arriving_mw, problem.steps)
        import_mw -= problem[BUSES].gather(_at_end(problem, "from"), sent_mw, problem.steps)
        model.add(INJECTION_MW, import_mw)
        model.add(IMPORT_MW, import_mw)
        model.cost_per_hour("links", sent_mw * problem.series(Link, "cost_per_mwh"))

    def check(self, solution: ucev.Solution) -> None:
        problem, sent = solution.problem, solution.value(_FLOW)
        least, most = _limits_mw(problem)
        solution.at_least("min_mw", sent, least, _axes(problem))
        solution.at_most("max_mw", sent, most, _axes(problem))
        arriving = sent * problem.series(Link, "efficiency")
        imported = problem[BUSES].total(_at_end(problem, "to"), arriving)
        imported = imported - problem[BUSES].total(_at_end(problem, "from"), sent)
        solution.add(INJECTION_MW, imported)
        solution.add(IMPORT_MW, imported)
        solution.cost_per_hour("links", sent * problem.series(Link, "cost_per_mwh"))

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        problem, sent_mw = solution.problem, solution.value(_FLOW)
        table = solution.frame(
            (problem.scenarios.axis, *_axes(problem)),
            sent_mw=sent_mw,
            arriving_mw=sent_mw * problem.series(Link, "efficiency"),
        )
        return {"link_flows": table}


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Links()]
