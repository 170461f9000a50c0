"""The three binary decisions of each unit in each step, and the rows that tie them together."""

import attrs
import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.units.commitment_grid import begins_period, period_begin
from ucev_plugins.units.quantities import UNITS, by_unit

_LIKE_RATIO = 1.1  # the most by which the sizes of like units differ
# What a count weighs beside one unit in one step. A start settles several steps.
_WEIGHT_OF_LIKE_UNITS, _WEIGHT_OF_STARTS = 1.5, 3.0


@attrs.frozen(eq=False)
class Commitment:
    """Whether each unit is on, starts and stops, by unit and step."""

    on: Expr
    start: Expr
    stop: Expr

    @property
    def stops_next(self) -> Expr:
        """1 in the last step that a unit is on before it stops."""
        return self.stop.shift(-1)


def add_commitment(model: ucev.Model) -> Commitment:
    """Add the binaries to the model, with a start or a stop at each change of `on`.

    Only the first step of a period has columns. In the others nothing starts or stops, and `on`
    is the first step's.
    """
    problem, units = model.problem, model[UNITS]
    is_first = begins_period(problem)
    on_by_period = _binaries(model, "on", lower=units.must_run * is_first, upper=is_first)
    on = on_by_period[:, period_begin(problem)].over(*by_unit(problem))
    model.record("on", on, first_stage=True)
    may_change = is_first & ~((units.must_run > 0) & units.was_on)
    start = _binaries(model, "start", lower=0, upper=may_change)
    stop = _binaries(model, "stop", lower=0, upper=may_change)
    model.require("change", start - stop == on - on.shift(1, fill=units.was_on), where=is_first)
    model.require("start_is_on", start <= on, where=is_first)
    model.require("stop_is_off", stop <= 1 - on, where=is_first)
    return Commitment(on, start, stop)


def _binaries(model: ucev.Model, name: str, lower: Array | int, upper: Array) -> Expr:
    over = by_unit(model.problem)
    return model.variable(
        name, over, lower=lower, upper=upper, first_stage=True, integer=True, auxiliary=True
    )


def branch_on_counts(model: ucev.Model, commitment: Commitment) -> None:
    """Name each unit's state, how many like units are on in each step, and how often they start."""
    max_mw, steps = model[UNITS].max_mw, model.problem.steps
    model.branch_on("on", commitment.on, size=max_mw)
    kind, largest_mw = _kinds(max_mw[:, 0])
    kinds = ucev.Axis("kind", [str(number) for number in range(len(largest_mw))])
    on = commitment.on.scatter((kind[:, None], np.arange(len(steps))), (kinds, steps))
    model.branch_on("like_units_on", on, size=_WEIGHT_OF_LIKE_UNITS * largest_mw[:, None])
    starts = commitment.start.sum(axis=1).scatter(kind, [kinds])
    model.branch_on("like_units_starts", starts, size=_WEIGHT_OF_STARTS * largest_mw)


def _kinds(max_mw: Array) -> tuple[Array, Array]:
    """Each unit's kind, by its size; and the largest size of each kind."""
    kind, largest_mw = np.zeros(len(max_mw), dtype=int), [np.inf]
    for unit in np.argsort(-max_mw, kind="stable"):
        if max_mw[unit] * _LIKE_RATIO < largest_mw[-1]:
            largest_mw.append(max_mw[unit])
        kind[unit] = len(largest_mw) - 2
    return kind, np.array(largest_mw[1:])
