"""The parts of a program, collected while families build."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from ucev.common import limits
from ucev.common.arrays import Array, Axis, name_entry
from ucev.errors import PluginError
from ucev.program.algebra import (
    Constraint,
    Expr,
    aligned,
    as_expr,
    from_symbols,
    labelled_axes,
    parts_of,
)
from ucev.program.program import Block
from ucev.program.symbols import Symbols

_SLACK = 1e-9


@attrs.frozen(eq=False)
class Columns:
    """The columns of one variable."""

    block: Block
    lower: Array  # scenarios (or one row for all) by columns
    upper: Array
    first_stage: bool
    integer: bool
    fixed: Array
    """In the variable's shape: the first scenario's values of the entries that have no column."""


@attrs.frozen(eq=False)
class Rows:
    """The rows of one constraint: `excess` <= 0, or == 0."""

    block: Block
    excess: Expr
    is_equality: bool
    is_implied: bool
    is_lazy: bool
    priced: bool


@attrs.frozen(eq=False)
class Record:
    """Values that a result stores."""

    block: Block
    values: Expr
    first_stage: bool


@attrs.frozen(eq=False)
class Supply:
    """Rows that a function writes once `watched` values break them."""

    block: Block
    watched: Expr
    broken: Callable[[Array], Constraint | None]


@attrs.frozen(eq=False)
class Outline:
    """Where a subproblem's totals and their ties stand in the lists of columns and of rows."""

    columns: int
    rows: int
    pickled: bytes
    variables: int


@attrs.frozen(eq=False)
class Pairs:
    """Pairs of columns of which at most one may be above 0."""

    block: Block
    columns: Array  # pairs by 2


class ProgramBuilder:
    """Columns, rows, costs and records in the order in which families add them."""

    def __init__(self, scenario_count: int) -> None:
        self.symbols = Symbols(scenario_count)
        self.columns: list[Columns] = []
        self.rows: list[Rows] = []
        self.records: list[Record] = []
        self.pairs: list[Pairs] = []
        self.supplies: list[Supply] = []
        self.outlines: list[Outline] = []
        self.counts: list[tuple[Expr, Array]] = []
        """Whole numbers to branch on, with their sizes."""
        self.means, self.deviations = np.zeros(0, dtype=int), np.zeros(0, dtype=int)
        """The columns of expected values: see `Expectations`."""
        self.cost_terms: list[tuple[object, str, Expr]] = []
        """If they are asked for: each cost before it was summed, with its family and name."""
        self._costs: dict[str, Expr] = {}
        self._owners: dict[tuple[str, str], str] = {}
        self._column_count = 0
        self._span = np.zeros((2, 0))  # the least and the most that each symbol can be

    def add_variable(
        self,
        family: str,
        name: str,
        axes: tuple[Axis, ...],
        lower: Array,
        upper: Array,
        *,
        first_stage: bool = False,
        integer: bool = False,
        auxiliary: bool = False,
    ) -> Expr:
        """Add a column for each entry that is not fixed. The bounds have a scenario axis."""
        self._claim("variable", f"{family}.{name}" if auxiliary else name, family)
        lower, upper = _checked_bounds(name, axes, lower, upper, integer)
        is_certain = (lower == lower[0]).all() and (upper == upper[0]).all()
        if first_stage and not is_certain:
            raise PluginError(
                f"{name} is decided before the scenario is known, so its bounds cannot be "
                "uncertain. Use a row, which must then hold in every scenario."
            )
        is_free = np.asarray((lower != upper).any(axis=0))
        entries = np.flatnonzero(is_free)
        limits.refuse_above(
            limits.MAX_VARIABLES,
            self._column_count + len(entries),
            "variables in one scenario",
            "Use fewer steps, units or cohorts.",
        )
        scenarios = slice(1) if is_certain else slice(None)
        column_lower = lower.reshape(len(lower), is_free.size)[scenarios, entries]
        column_upper = upper.reshape(len(upper), is_free.size)[scenarios, entries]
        block = Block(family, name, is_free.shape, axes, entries)
        columns = Columns(
            block, column_lower, column_upper, first_stage, integer, np.array(lower[0])
        )
        self.columns.append(columns)
        ids = self.symbols.add_variables(self._column_count + np.arange(len(entries)))
        self._column_count += len(entries)
        self._set_span(ids, column_lower, column_upper)
        free_part = from_symbols(self.symbols, is_free, ids, np.zeros(is_free.shape), axes)
        return free_part + self.add_parameter(np.where(is_free, 0.0, lower))

    def add_parameter(self, values: Array) -> Expr:
        """Data with a scenario axis. Entries that are the same in all become plain constants."""
        differs = np.asarray((values != values[0]).any(axis=0))
        varying = values.reshape(len(values), differs.size)[:, differs.ravel()]
        ids = self.symbols.add_parameters(varying) if varying.size else np.zeros(0, dtype=int)
        self._set_span(ids, varying, varying)
        return from_symbols(self.symbols, differs, ids, values[0], ())

    def add_rows(
        self,
        family: str,
        name: str,
        constraint: Constraint,
        where: Array,
        *,
        is_implied: bool = False,
        is_lazy: bool = False,
        priced: bool = False,
    ) -> None:
        """Add a row for each entry `where`, unless its limit is infinite or bounds imply it."""
        self._claim("row", name if priced else f"{family}.{name}", family)
        whole = constraint.excess
        entries = np.flatnonzero(where)
        excess = whole.reshape(-1)[entries]
        if not constraint.is_equality:
            has_a_limit = parts_of(excess).constant != -np.inf
            entries, excess = entries[has_a_limit], excess[has_a_limit]
        _refuse_non_numbers(name, excess)
        can_fail = ~(self.highest(excess) <= _SLACK)  # written so, NaN can fail too
        if constraint.is_equality:
            can_fail |= ~(self.highest(-excess) <= _SLACK)
        block = Block(family, name, whole.shape, whole.axes, entries[can_fail])
        self.rows.append(
            Rows(block, excess[can_fail], constraint.is_equality, is_implied, is_lazy, priced)
        )

    def add_supply(
        self, family: str, name: str, watched: Expr, broken: Callable[[Array], Constraint | None]
    ) -> None:
        """Have `broken` asked for rows, with the values of `watched`, after each solve."""
        self._claim("row", f"{family}.{name}", family)
        _refuse_non_numbers(name, watched)
        block = Block(family, name, watched.shape, watched.axes, np.arange(watched.size))
        self.supplies.append(Supply(block, watched.reshape(-1), broken))

    def add_subproblem(
        self, family: str, name: str, outline: Expr, pickled: bytes, variables: int
    ) -> Expr:
        """Add totals that equal `outline`. Bounds on them would distort their prices."""
        endless = np.full((1, *outline.shape), np.inf)
        self.outlines.append(Outline(len(self.columns), len(self.rows), pickled, variables))
        totals = self.add_variable(family, name, labelled_axes(outline), -endless, endless)
        self.add_rows(family, name, totals == outline, np.ones(outline.shape, dtype=bool))
        return totals

    def add_expectation(self, family: str, values: Expr) -> Expr:
        """The mean of `values` over the scenarios, as first-stage variables."""
        _refuse_non_numbers("the expected value", values)
        name, axes = f"expected_{len(self.columns)}", labelled_axes(values)
        differs = self.is_second_stage(values).reshape(values.shape)
        upper = np.where(differs, np.inf, 0)[None]
        mean, deviation = (
            self.add_variable(family, own, axes, -upper, upper, first_stage=first, auxiliary=True)
            for own, first in ((name, True), (f"{name}_deviation", False))
        )
        self.add_rows(family, name, values == mean + deviation, differs)
        self.means = np.append(self.means, self._columns_of(mean))
        self.deviations = np.append(self.deviations, self._columns_of(deviation))
        return mean + values * ~differs

    def add_cost(self, name: str, money: Expr) -> None:
        """Add a single expression to the cost of this name."""
        _refuse_non_numbers(f"the cost {name}", money)
        self._costs[name] = money + self._costs.get(name, 0.0)

    def total_cost(self) -> Expr:
        """The sum of all costs so far."""
        return sum(self._costs.values(), as_expr(self.symbols, 0.0))

    def cost_named(self, name: str) -> Expr:
        """The sum of the costs of this name so far."""
        return self._costs.get(name, as_expr(self.symbols, 0.0))

    def add_record(self, family: str, name: str, values: Expr, first_stage: bool) -> None:
        """Have these values stored under `name`."""
        self._claim("recorded value", name, family)
        _refuse_non_numbers(name, values)
        has_a_mean = np.isin(self._columns_of(values), self.means).any()
        if first_stage and (has_a_mean or self.is_second_stage(values).any()):
            raise PluginError(
                f"{name} differs by scenario, or is a mean over them. "
                "Record it without first_stage."
            )
        block = Block(family, name, values.shape, values.axes, np.arange(values.size))
        self.records.append(Record(block, values.reshape(-1), first_stage))

    def add_exclusive(self, family: str, name: str, one: Expr, other: Expr) -> None:
        """Add a pair for each entry in which both sides can be above 0."""
        self._claim("row", f"{family}.{name}", family)
        one, other = aligned(one, other)
        entries = np.flatnonzero(~(self.highest(one) <= 0) & ~(self.highest(other) <= 0))
        sides = [one.reshape(-1)[entries], other.reshape(-1)[entries]]
        if not all(map(self._can_be_switched, sides)):
            raise PluginError(
                f"{name}: exclusive takes two plain second-stage variables, each from 0 to a "
                "finite upper bound. For anything else, use an integer variable."
            )
        columns = [self._columns_of(side) for side in sides]
        block = Block(family, name, one.shape, one.axes, entries)
        self.pairs.append(Pairs(block, np.stack(columns, axis=1)))

    def add_counts(self, name: str, counts: Expr, sizes: Array) -> None:
        """Add whole numbers to branch on. Branching on anything else would cut off schedules."""
        _refuse_non_numbers(name, counts)
        terms, columns = parts_of(counts).terms, self._columns_of(counts)
        is_integer = np.repeat(
            [one.integer for one in self.columns], [len(one.block.entries) for one in self.columns]
        )
        if (
            self.is_second_stage(counts).any()
            or not is_integer[columns].all()
            or any(terms.data % 1)
        ):
            raise PluginError(
                f"{name}: branch_on takes sums of first-stage integer variables, with whole "
                "coefficients."
            )
        try:
            sizes = np.broadcast_to(sizes, counts.shape).ravel()
        except ValueError:
            sizes = np.array([np.nan])
        if not (np.isfinite(sizes) & (sizes >= 0)).all():
            raise PluginError(
                f"{name}: give a size of 0 or more, for all counts or in the shape {counts.shape}."
            )
        self.counts.append((counts.reshape(-1), sizes))

    def highest(self, values: Expr) -> Array:
        """No entry can be above this, whatever the variables and the scenario."""
        self._widen_span()
        _, terms, constant = parts_of(values)
        extreme = self._span[(terms.data > 0).astype(int), terms.indices]
        with np.errstate(invalid="ignore"):
            total = np.bincount(terms.entries, terms.data * extreme, minlength=values.size)
            return np.asarray(total.reshape(values.shape) + constant)

    def is_second_stage(self, values: Expr) -> Array:
        """Which entries hold uncertain data or a second-stage variable."""
        by_column = [np.full(len(c.block.entries), not c.first_stage) for c in self.columns]
        # A symbol with no variable has the column -1, which picks the True at the end.
        by_symbol = np.concatenate([*by_column, [True]])[self.symbols.variable]
        return parts_of(values).terms.having(by_symbol | (self.symbols.parameter >= 0))

    def _columns_of(self, values: Expr) -> Array:
        return np.asarray(self.symbols.variable[parts_of(values).terms.indices])

    def _can_be_switched(self, side: Expr) -> bool:
        _, terms, constant = parts_of(side)
        is_one_variable = (terms.counts == 1).all() and (terms.data == 1).all()
        is_certain = (self.symbols.parameter[terms.indices] < 0).all()
        is_bounded = np.isfinite(self.highest(side)).all() and (self.highest(-side) <= 0).all()
        is_plain = is_one_variable and is_certain and not constant.any()
        return bool(is_plain and is_bounded and self.is_second_stage(side).all())

    def _widen_span(self) -> None:
        if new := self.symbols.count - self._span.shape[1]:
            self._span = np.hstack([self._span, np.repeat([[-math.inf], [math.inf]], new, axis=1)])

    def _set_span(self, ids: Array, low: Array, high: Array) -> None:
        self._widen_span()
        self._span[:, ids] = low.min(axis=0), high.max(axis=0)

    def _claim(self, kind: str, name: str, family: str) -> None:
        if owner := self._owners.get((kind, name)):
            raise PluginError(f"{owner} already has a {kind} named {name!r}. Choose another name.")
        self._owners[kind, name] = family


def _checked_bounds(
    name: str, axes: tuple[Axis, ...], lower: Array, upper: Array, integer: bool
) -> tuple[Array, Array]:
    """The bounds in one shape, and whole for an integer. Raises where they cross."""
    lower, upper = np.broadcast_arrays(lower, upper)
    if integer:
        lower, upper = np.ceil(lower - _SLACK), np.floor(upper + _SLACK)
    is_crossed = ~(lower <= upper + 1e-7) | (lower == np.inf) | (upper == -np.inf)
    if is_crossed.any():
        at = np.argwhere(is_crossed)[0]
        raise PluginError(
            f"{name} has the bounds {lower[*at]:g} to {upper[*at]:g} at "
            f"{name_entry(axes, at[1:].tolist())}. Keep lower <= upper, or use a row."
        )
    return np.minimum(lower, upper), upper


def _refuse_non_numbers(name: str, values: Expr) -> None:
    _, terms, constant = parts_of(values)
    if not (np.isfinite(terms.data).all() and np.isfinite(constant).all()):
        raise PluginError(f"{name} holds NaN or infinity. Leave such entries out with where=.")
