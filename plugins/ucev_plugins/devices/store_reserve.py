"""Reserve products from stores: within their power, and for as long as their energy lasts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.devices.store_keys import STORAGE_ROWS, Store, StoreOptions, charge_limit_mw
from ucev_plugins.reserves.holding import Holding


def hold(model: ucev.Model, drawn_mw: Expr, before_mwh: Expr, after_mwh: Expr) -> None:
    """`drawn_mw` is the charge less the discharge. The levels are at the ends of each step."""
    holding = _holding(model.problem)
    held_mw = holding.add(model)
    for name, times, up, down in _rooms(model.problem, holding, drawn_mw, before_mwh, after_mwh):
        holding.keep_within(model, name, held_mw * times, up, down)


def check(solution: ucev.Solution, drawn_mw: Array, before_mwh: Array, after_mwh: Array) -> None:
    """The same for `check`."""
    holding = _holding(solution.problem)
    held_mw = holding.checked(solution)
    for name, times, up, down in _rooms(solution.problem, holding, drawn_mw, before_mwh, after_mwh):
        holding.check_within(solution, name, held_mw * times, up, down)


def _holding(problem: ucev.Problem) -> Holding:
    axis = problem.names(STORAGE_ROWS, "storage")
    return Holding.of(problem, "stores", axis, problem.raw_rows(STORAGE_ROWS))


def _rooms(
    problem: ucev.Problem, holding: Holding, drawn_mw: Any, before_mwh: Any, after_mwh: Any
) -> Iterator[tuple[str, Array | float, Any, Any]]:
    """A name, how much of the room a MW takes, and the room up and down.

    A call moves the level by no more than discharging would, whichever way it is answered.
    """
    power_mw = problem.series(Store, "power_mw")
    yield "power", 1.0, drawn_mw + power_mw, charge_limit_mw(problem) - drawn_mw
    hours = holding.products.sustain_h[:, None, None] / problem.series(
        Store, "discharge_efficiency"
    )
    least_mwh, most_mwh = (
        problem.series(StoreOptions, "min_mwh"),
        problem.series(Store, "energy_mwh"),
    )
    yield "energy", hours, after_mwh - least_mwh, most_mwh - after_mwh
    # The limits may move from step to step, and the initial level may lie outside them.
    initial_mwh = problem.column(Store, "initial_mwh")
    least_mwh = np.hstack([np.minimum(initial_mwh, least_mwh[:, :1]), least_mwh[:, :-1]])
    most_mwh = np.hstack([np.maximum(initial_mwh, most_mwh[:, :1]), most_mwh[:, :-1]])
    yield "energy_before", hours, before_mwh - least_mwh, most_mwh - before_mwh
