"""Which figures a result has."""

import functools
from typing import TYPE_CHECKING

from ucev.contract.components import Figure
from ucev.contract.solution import Solution
from ucev.preparation.prepared import prepared
from ucev.result.record import ResultRecord, source_of
from ucev.selection.registry import Registry

if TYPE_CHECKING:
    from ucev.report.notebook import Figures


def figures_of(result: ResultRecord) -> "Figures":
    """The figures whose tables a result has, in the order of the report."""
    source = source_of(result)
    if source is None:
        return {}
    registry = prepared(source.problem).registry if isinstance(source, Solution) else Registry()
    fitting = [f for f in registry.all(Figure) if result.tables.keys() >= {*f.tables}]
    return {
        figure.name: (figure.title, functools.partial(figure.draw, result))
        for figure in sorted(fitting, key=lambda one: (one.position, one.name))
        if figure.draw is not None
    }
