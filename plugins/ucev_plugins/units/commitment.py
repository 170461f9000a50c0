"""The three binary decisions of each unit in each step, and the rows that tie them together."""

import attrs

import ucev
from ucev import Array, Expr
from ucev_plugins.units.commitment_grid import begins_period, period_begin
from ucev_plugins.units.quantities import UNITS, by_unit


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
