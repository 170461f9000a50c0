"""The model that families write one scenario into."""

import copy
import pickle
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from ucev.common import limits
from ucev.common.arrays import Array, Axis
from ucev.common.pickling import pickled_for_workers
from ucev.contract.family import Family
from ucev.contract.problem import OwnPart, confinement
from ucev.contract.quantities import OBJECTIVE, Cap, Fact, Quantity, Sum
from ucev.contract.quantity_store import QuantityStore
from ucev.errors import InputError, PluginError, blaming
from ucev.program.algebra import Constraint, Expr, Operand, as_expr, labelled_axes, parts_of
from ucev.program.builder import ProgramBuilder
from ucev.program.caps import Caps, Limit
from ucev.program.program import PENALTY
from ucev.program.subproblem import Subproblem

T = TypeVar("T")


class Model:
    """Variables, rows and costs of one scenario. The core repeats and weights them.

    A family's `build` is handed one. Names have letters, digits and `_`, and start with a letter.
    Those of stored values and of priced rows must be unique among all families.
    """

    def __init__(self, quantities: QuantityStore, builder: ProgramBuilder, caps: Caps) -> None:
        self.problem = quantities.problem
        """The validated case."""
        self._quantities, self._builder, self._caps = quantities, builder, caps
        self._sums: dict[str, Expr] = {}
        self._own_part: OwnPart | None = None

    def variable(
        self,
        name: str,
        over: Sequence[Axis] = (),
        *,
        lower: Operand = 0.0,
        upper: Operand = np.inf,
        first_stage: bool = False,
        integer: bool = False,
        auxiliary: bool = False,
    ) -> Expr:
        """Add an array of decisions, and return it.

        An entry whose bounds are equal becomes that number, and costs the solver nothing.

        Args:
            name: Its values are stored under this name, for `solution.value`.
            over: Its axes, such as `(units.axis, problem.steps)`.
            lower: Data, which may be uncertain in the second stage.
            upper: Likewise.
            first_stage: One decision for all scenarios, rather than one in each.
            integer: Whether it must be whole.
            auxiliary: If the check does not need it, so that it is not stored.
        """
        _require_identifier(name)
        if not isinstance(over, Sequence) or not all(isinstance(axis, Axis) for axis in over):
            raise PluginError(f"{name}: over is {over!r}. Give axes, such as (problem.steps,).")
        variable = self._builder.add_variable(
            self._family_name,
            name,
            tuple(over),
            self.constant(lower).over(*over).data(),
            self.constant(upper).over(*over).data(),
            first_stage=first_stage,
            integer=integer,
            auxiliary=auxiliary,
        )
        if not auxiliary:
            self.record(name, variable, first_stage=first_stage)
        return variable

    def uncertain(self, values: ArrayLike, over: Sequence[Axis] = ()) -> Expr:
        """This scenario's data as an expression, from an array whose first axis is the scenario."""
        values = np.asarray(values, dtype=float)
        count = len(self.problem.scenarios)
        if values.shape[:1] != (count,):
            raise PluginError(
                f"uncertain data of shape {values.shape} must start with the {count} scenarios."
            )
        if np.isnan(values).any():
            raise PluginError("uncertain data hold NaN. Give a number for every scenario.")
        self._quantities.note_call("uncertain")
        parameter = self._builder.add_parameter(values)
        return parameter.over(*over) if over else parameter

    def constant(self, values: Operand) -> Expr:
        """Certain data as an expression."""
        return as_expr(self._builder.symbols, values)

    def expected(self, values: Operand) -> Expr:
        """The mean of an expression over all scenarios, by probability, entry by entry.

        A row on it holds across the scenarios, such as a cap on expected emissions. Scenarios
        can then only be solved all at once, so keep few, and `evaluate` refuses the result.
        """
        values = self.constant(values)
        if values.varies().any():
            return self._builder.add_expectation(self._family_name, values)
        data, probabilities = values.data(), self.problem.scenarios.probabilities
        mean = data[0] if len(data) == 1 else np.tensordot(probabilities, data, axes=1)
        return self.constant(mean).over(*labelled_axes(values))

    def require(
        self,
        name: str,
        constraint: Constraint,
        where: ArrayLike = True,
        *,
        priced: bool = False,
        lazy: bool = False,
    ) -> None:
        """Add a row for each entry of a constraint.

        Args:
            name: What messages and model files call these rows.
            constraint: A comparison of expressions, such as `output <= limit`.
            where: A mask of the entries that get a row.
            priced: Keep the rows' duals. `solution.price(name)` is then what one more unit costs
                an hour: a tighter limit for an inequality, a higher right side for an equality.
            lazy: Leave each row out until a solution breaks it. The answer is the same, and it
                comes sooner if the rows are many and few of them bind.
        """
        self._add_rows(name, constraint, where, priced=priced, is_lazy=lazy)

    def supply(
        self, name: str, watched: Expr, broken: Callable[[Array], Constraint | None]
    ) -> None:
        """Require rows that are too many to list, by writing only those that a solution breaks.

        After each solve, `broken` is called in the main process. The rows that it returns are
        added to every scenario, and the solve is repeated until it returns no new ones.

        Args:
            name: What messages call these rows.
            watched: An expression that holds all that is needed to tell which rows are broken.
            broken: It gets the values of `watched` in some solutions, along a new first axis. It
                returns a constraint with rows that they break, such as the worst few, or None if
                they break none. It writes them with expressions from `build`.
        """
        _require_identifier(name)
        if not callable(broken):
            raise PluginError(f"{name}: broken is {broken!r:.60}. Give a function of the values.")
        family = self._family_name

        def checked(values: Array) -> Constraint | None:
            with blaming(f"family {family!r}, in the function that supplies {name}"):
                rows = broken(values)
            if not isinstance(rows, Constraint | None):
                raise PluginError(
                    f"{family}: the function that supplies {name} returned a "
                    f"{type(rows).__name__}. Compare expressions, as in flow[at] <= limit[at], "
                    "or return None."
                )
            return rows

        self._quantities.note_call("rows")
        self._builder.add_supply(family, name, self.constant(watched), checked)

    def subproblem(
        self,
        name: str,
        outline: Expr,
        in_scenario: Callable[[int], Subproblem],
        *,
        variables: int | None = None,
    ) -> Expr:
        """Stand for a large block of decisions and rows, of which others see only some totals.

        Use it only if `problem.allows_subproblems`, and write ordinary rows otherwise.

        Args:
            name: The totals are stored under this name, and `solution.mixes` takes it.
            outline: The totals in a small model that allows all that the block does, and may allow
                more. The bound relies on that. Use its variables for nothing else.
            in_scenario: From a scenario's position to its `Subproblem`. It is pickled for the
                workers, so it must not refer to the model or the problem.
            variables: About how many a scenario would have with ordinary rows. If they are few,
                a search that cannot prove its gap goes on with ordinary rows.

        Returns:
            The totals, in the shape of `outline`, to use in rows and costs.
        """
        _require_identifier(name)
        if not self.problem.allows_subproblems:
            raise InputError(
                f"{self._family_name} has the subproblem {name}, but here every row must be "
                "written out, as for export, to_mip and model.expected. Remove that family, or "
                "let it write ordinary rows if problem.allows_subproblems is False."
            )
        outline = self.constant(outline)
        if not callable(in_scenario) or not outline.size:
            raise PluginError(f"{name}: give an outline with entries, and a function in_scenario.")
        try:
            definitions = (in_scenario, getattr(in_scenario, "func", None))
            families = map(type, self.problem.families)  # whose functions it may hold
            pickled = pickled_for_workers(in_scenario, *definitions, *families)
        except (pickle.PicklingError, TypeError) as error:
            raise PluginError(
                f"{name}: in_scenario cannot be sent to a worker ({error})."
            ) from None
        self._quantities.note_call("rows")
        size = limits.MAX_VARIABLES if variables is None else variables
        totals = self._builder.add_subproblem(self._family_name, name, outline, pickled, size)
        self.record(name, totals)
        return totals

    def tighten(self, name: str, constraint: Constraint, where: ArrayLike = True) -> None:
        """Add rows that other rows imply once integers are whole. They only speed the search."""
        self._add_rows(name, constraint, where, is_implied=True)

    def branch_on(self, name: str, counts: Expr, *, size: ArrayLike) -> None:
        """Name whole numbers that the search should settle first. They only speed the search.

        Args:
            name: What messages call them.
            counts: Sums of first-stage integer variables, such as how many like units are on.
            size: How much hangs on each count, in MW. A large one is branched on sooner.
        """
        _require_identifier(name)
        self._builder.add_counts(name, self.constant(counts), np.asarray(size, dtype=float))

    def exclusive(self, name: str, one: Expr, other: Expr) -> None:
        """Of two variables from 0 to a finite bound, at most one is above 0, entry by entry.

        The solver adds binaries only where a solution breaks this.
        """
        _require_identifier(name)
        self._builder.add_exclusive(self._family_name, name, one, other)

    def cost(self, name: str, money: Operand) -> None:
        """Add the sum of all entries to the part of `Result.cost` that is called `name`."""
        _require_identifier(name)
        money = self.constant(money)
        if self.problem.window is not None:  # a simulation tells the cost of each step
            self._builder.cost_terms.append((self._quantities.family, name, money))
        total = money.sum()
        if parts_of(total).terms.data.any() or parts_of(total).constant:
            self._quantities.note_call("cost")
        self._builder.add_cost(name, total)

    def cost_per_hour(self, name: str, money_per_h: Operand) -> None:
        """Like `cost`, for a rate in each step. The core multiplies by the step's length."""
        self.cost(name, self.constant(money_per_h) * self.problem.step_h)

    def shortfall(
        self,
        name: str,
        over: Sequence[Axis],
        cost_per_mwh: ArrayLike,
        *,
        most_mw: "Operand | None" = None,
        auxiliary: bool = False,
    ) -> Expr:
        """Add the MW by which a rule may be missed, with their cost, and return them for its row.

        The cost counts as a penalty, and the search makes cuts for the rare days that pay it.

        Args:
            name: As in `variable`. In `check`, `solution.shortfall` takes it.
            over: Its axes, with the steps last.
            cost_per_mwh: Where it is `inf`, the rule is hard.
            most_mw: The most that may be missed, if there is a limit.
            auxiliary: As in `variable`.
        """
        is_soft = np.isfinite(cost_per_mwh)
        upper: Operand = np.where(is_soft, np.inf, 0)
        if most_mw is None or not is_soft.any():
            missed_mw = self.variable(name, over, upper=upper, auxiliary=auxiliary)
        else:
            most_mw = self.constant(most_mw)
            needs_a_row = most_mw.varies() & is_soft
            upper = most_mw * (is_soft & ~needs_a_row) + np.where(needs_a_row, np.inf, 0)
            missed_mw = self.variable(name, over, upper=upper, auxiliary=auxiliary)
            self.require(f"most_{name}", missed_mw <= most_mw, where=needs_a_row)
        self.cost_per_hour(PENALTY, missed_mw * np.where(is_soft, cost_per_mwh, 0))
        return missed_mw

    @property
    def scenario_cost(self) -> Expr:
        """All costs, the first stage's too. For the family that provides `OBJECTIVE`."""
        self._quantities.require_declared(OBJECTIVE, "provides")
        return self._builder.total_cost()

    def record(self, name: str, values: Operand, *, first_stage: bool = False) -> None:
        """Store an expression's values in the result, as `solution.value(name)`."""
        _require_identifier(name)
        self._builder.add_record(self._family_name, name, self.constant(values), first_stage)

    def provide(self, quantity: Quantity[T, Any], value: T) -> None:
        """Publish a quantity that is listed in the family's `provides`."""
        self._quantities.provide(quantity, value)

    def add(self, total: Sum, term: Operand) -> None:
        """Add to a sum that is listed in the family's `contributes`."""
        self._quantities.require_declared(total, "contributes")
        self._quantities.note_call(f"add {total.name}")
        term = self.constant(term)
        term = term.over(*self._quantities.axes_of(total, term.shape))
        if self._own_part:
            term = self._own_part(total, term)
        self._sums[total.name] = term + self._sums.get(total.name, 0.0)

    def limit(self, cap: Cap, name: str, room: Operand, where: ArrayLike = True) -> None:
        """Set one upper limit on a cap. The cap is the least of all families' limits.

        For example, `ramping` limits `HEADROOM_MW` to what a unit could still ramp up.

        Args:
            cap: It must be listed in the family's `contributes`.
            name: What messages call this limit.
            room: The limit. The model also requires that it is 0 or more.
            where: A mask of the entries that are limited.
        """
        _require_identifier(name)
        self._quantities.require_declared(cap, "contributes")
        self._quantities.note_call(f"limit {cap.name}")
        room = self.constant(room)
        room = room.over(*self._quantities.axes_of(cap, room.shape))
        mask = mask_of(where, room.shape)
        if self._own_part:
            mask = mask & (self._own_part(cap, np.ones(room.shape)) > 0)
        self._caps.limit(cap.name, Limit(self._family_name, name, room, mask))

    @overload
    def __getitem__(self, need: Fact[T]) -> T: ...
    @overload
    def __getitem__(self, need: Quantity[T, Any]) -> T: ...
    @overload
    def __getitem__(self, need: Sum | Cap) -> Expr: ...
    def __getitem__(self, need: Fact[Any] | Quantity[Any, Any] | Sum | Cap) -> Any:
        """A quantity in the family's `requires`.

        A cap is a variable that may lie anywhere below its limits. So `need <= model[cap]` is a
        sound row, but `model[cap] <= most` restricts nothing.
        """
        self._quantities.require_declared(need, "requires", "provides")
        if isinstance(need, Cap):
            return self._caps.value(need.name, need.over(self.problem), self._family_name)
        if isinstance(need, Sum):
            value = self.constant(self._sums.get(need.name, 0.0)).over(*need.over(self.problem))
        else:
            value = self._quantities.read(need)
        return self._own_part(need, value) if self._own_part else value

    @property
    def _family_name(self) -> str:
        assert self._quantities.family is not None
        return self._quantities.family.name

    def _add_rows(self, name: str, constraint: Constraint, where: ArrayLike, **kind: bool) -> None:
        _require_identifier(name)
        if not isinstance(constraint, Constraint):
            raise PluginError(
                f"{name}: {type(constraint).__name__} is not a constraint. Compare an expression, "
                "as in output <= limit; model.constant makes one from data."
            )
        mask = mask_of(where, constraint.excess.shape)
        self._quantities.note_call("rows")
        self._builder.add_rows(self._family_name, name, constraint, mask, **kind)
        if _repeats_for_each_scenario(constraint.excess, len(self.problem.scenarios)):
            self.problem.warn(
                f"The rows {name} of {self._family_name} seem to hold every scenario's limit in "
                "each scenario. If each has its own, pass the data through model.uncertain."
            )


def model_for(family: Family, model: Model) -> Model:
    """The model as a family sees it. What it writes goes into the same program."""
    if (confined := confinement(model.problem, family)) is None:
        return model
    view = copy.copy(model)
    view.problem, view._own_part = confined
    return view


def _repeats_for_each_scenario(excess: Expr, count: int) -> bool:
    """Whether rows differ only in plain numbers, along a first axis as long as the scenarios."""
    if count < 2 or excess.shape[:1] != (count,) or excess.axes[0] is not None:
        return False
    _, terms, constant = parts_of(excess)
    if not terms.nnz or (constant == constant[0]).all():
        return False
    with np.errstate(invalid="ignore"):  # a limit may be inf
        return not parts_of(excess - excess[0]).terms.data.any()


def _require_identifier(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise PluginError(f"{name!r} is not a name. Use letters, digits and _, a letter first.")


def mask_of(where: ArrayLike, shape: tuple[int, ...]) -> Array:
    """The argument `where`, in the shape of what it applies to."""
    try:
        return np.broadcast_to(np.asarray(where, dtype=bool), shape)
    except ValueError:
        raise PluginError(
            f"where has the shape {np.shape(where)}, which does not broadcast to {shape}."
        ) from None
