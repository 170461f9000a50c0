"""The table of thermal units."""

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.units.points import Points, fault_of
from ucev_plugins.units.unit_columns import UnitColumns

UNIT_ROWS = "thermal.unit"
MAX_SEGMENTS, MAX_UNIT_PIECES = 1000, 10_000_000
_MOST_TIMES_THE_LOAD = 5e7


@ucev.settings("thermal")
class ThermalSettings:
    """The `[thermal]` table: `segments` is how many straight pieces stand for a quadratic cost."""

    segments: int = ucev.key(default=4, at_least=1, at_most=MAX_SEGMENTS)


@ucev.rows(UNIT_ROWS, file_key="thermal.file")
class Unit:
    """The keys of a unit's row that set its size, its initial state and its fuel cost."""

    __ucev_conventions__ = UnitColumns()

    name: str = ucev.key(
        synonyms=("unit", "unit name", "generator", "gen", "id", "gen uid", "plant")
    )
    min_mw: float = ucev.key(
        at_least=0, synonyms=("pmin", "min", "minimum", "min output", "min power", "min gen")
    )
    max_mw: float = ucev.key(
        at_least=0,
        synonyms=(
            "pmax",
            "max",
            "maximum",
            "max output",
            "max power",
            "max gen",
            "capacity",
            "p nom",
        ),
    )
    initial_h: float = ucev.key(synonyms=("initial status", "initial state", "init state"))
    must_run: bool = False
    cost_fixed: float = ucev.key(default=0.0, synonyms=("no load cost", "fixed cost"))
    cost_linear: float = ucev.key(
        default=0.0, synonyms=("marginal cost", "linear cost", "variable cost")
    )
    cost_quadratic: float = ucev.key(default=0.0, synonyms=("quadratic cost",))
    cost_curve: Points | None = None
    """Points (MW, cost per hour), in place of the three coefficients."""

    def __attrs_post_init__(self) -> None:
        if self.min_mw > self.max_mw:
            raise ValueError(
                f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g}). "
                "Lower min_mw or raise max_mw."
            )
        if self.initial_h == 0:
            raise ValueError(
                "initial_h is 0. Give the hours already on (above 0) or already off (below 0)."
            )
        if self.cost_quadratic < 0:
            raise ValueError(
                f"cost_quadratic is {self.cost_quadratic:g}, so the cost is not convex. "
                "Make it 0 or more."
            )
        if self.cost_curve is not None:
            if self.cost_fixed or self.cost_linear or self.cost_quadratic:
                raise ValueError("there is both a cost_curve and cost coefficients. Keep one.")
            if fault := fault_of("cost_curve", self.cost_curve, self.min_mw, self.max_mw):
                raise ValueError(fault)


@attrs.frozen(eq=False)
class Units:
    """The thermal units of a case, as `problem[UNITS]` gives them.

    Each array has one row for each unit and one column, so that it broadcasts over the steps, as
    in `units.max_mw * model[ON]`.

    Attributes:
        axis: The units' names, in the case's order.
        rows: Each unit's row of the case, for reading keys of your own and for error messages.
        min_mw: The least output of a unit that is on.
        max_mw: The most output of a unit that is on.
        initial_h: The hours that a unit has been on (above 0) or off (below 0) before step 0.
        must_run: 1 for a unit that must be on in every step, else 0.
    """

    axis: ucev.Axis
    rows: list[ucev.Row]
    min_mw: Array
    max_mw: Array
    initial_h: Array
    must_run: Array

    @property
    def was_on(self) -> Array:
        """Whether each unit is on just before step 0."""
        return self.initial_h > 0


def read_units(problem: ucev.Problem) -> Units:
    """The case's units. Raises `InputError` if there are too many for a solver."""
    rows = problem.raw_rows(UNIT_ROWS)
    size = len(rows) * len(problem.steps) * problem.settings(ThermalSettings).segments
    if size > MAX_UNIT_PIECES:
        raise problem.table("thermal").error(
            f"units times steps times segments is {size:,}, past the limit of "
            f"{MAX_UNIT_PIECES:,}. Use fewer of one of them."
        )
    _refuse_boundless_units(problem, rows)
    try:
        axis = ucev.Axis("unit", problem.names(UNIT_ROWS, "unit").labels, role="units")
    except ucev.InputError as error:
        raise ucev.InputError(
            f"{error} Or, beside a file, columns = {{ name = false }} numbers its units."
        ) from None
    return Units(
        axis=axis,
        rows=rows,
        min_mw=problem.column(Unit, "min_mw"),
        max_mw=problem.column(Unit, "max_mw"),
        initial_h=problem.column(Unit, "initial_h"),
        must_run=problem.column(Unit, "must_run"),
    )


def _refuse_boundless_units(problem: ucev.Problem, rows: list[ucev.Row]) -> None:
    """Within a solver's tolerance, such a unit could serve the whole load while it is off."""
    most_mw = max(_MOST_TIMES_THE_LOAD * problem.load_mw.max(), 1e6)
    for row, unit in zip(rows, problem.rows(Unit), strict=True):
        if unit.max_mw > most_mw:
            raise row.error(
                f"max_mw is {unit.max_mw:g}, too far above the load for a solver to tell on from "
                f"off. Write {max(most_mw / 1e5, 1e5):.3g}, which is as good as no limit."
            )


def whole_steps(hours: Array, step_h: float) -> Array:
    """Hours as steps, rounded up. 0.1 + 0.2 hours is not more than three steps of 0.1."""
    return np.ceil(np.round(hours / step_h, 9))
