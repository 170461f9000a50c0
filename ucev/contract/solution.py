"""A solution as checks see it: plain arrays, with a leading axis for the scenario."""

import copy
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ucev.common.arrays import Array, Axis, name_entry
from ucev.common.clock import checkpoint
from ucev.common.pickling import send_by_value
from ucev.common.sharing_out import on_workers
from ucev.contract.family import Family
from ucev.contract.problem import OwnPart, Problem, confinement, objective_of, state_of
from ucev.contract.quantities import OBJECTIVE, Cap, Fact, Quantity, Sum
from ucev.contract.quantity_store import QuantityStore
from ucev.errors import PluginError, blaming, suggest
from ucev.program.program import PENALTY
from ucev.program.subproblem import Mix, mixes_from_values

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
Item = TypeVar("Item")
_ABSOLUTE, _RELATIVE = 1e-5, 1e-6
_LISTED_PER_RULE, _LISTED_OF_PARTS = 50, 500
_USUAL_ROOM = 100.0  # room is a difference, so its own size says nothing about the tolerance


@attrs.frozen
class Violation:
    """A rule that is broken, where, and by how much in the rule's own unit."""

    family: str
    """The family whose check found it, or the stored file that is wrong."""
    rule: str
    where: Mapping[str, str]
    """The label on each axis, such as `{"unit": "G1", "step": "3"}`."""
    amount: float

    def __str__(self) -> str:
        place = ", ".join(f"{axis} {label}" for axis, label in self.where.items())
        sentence = f"{self.family}: {self.rule} is off by {self.amount:.6g}"
        return f"{sentence} at {place}" if place else sentence


@attrs.frozen(eq=False)
class Checked:
    """A schedule's numbers, and what the families' checks found in them."""

    values: Mapping[str, Array]
    prices: Mapping[str, Array]
    calls: Mapping[str, set[str]]
    """By family, the kinds of call that its check made."""
    costs: dict[str, Array] = attrs.Factory(dict)
    """Each part of the cost, by scenario."""
    violations: list[Violation] = attrs.Factory(list)
    approximations: list[tuple[str, float, Callable[[float], str]]] = attrs.Factory(list)
    """The arguments of each call of `Solution.approximates`."""
    shortfalls: dict[str, dict[str, Array]] = attrs.Factory(dict)
    """By family and name, the MW of each `Solution.shortfall`: scenarios by steps."""


class Solution:
    """The recorded values of a schedule, and what checks work out from them.

    A family's `check` is handed one. Every array has the scenario as its first axis. For
    first-stage values that axis has length 1. What you pass in must have it too.
    """

    def __init__(
        self, problem: Problem, values: Mapping[str, Array], prices: Mapping[str, Array]
    ) -> None:
        self._run_checks(problem, values, prices, problem.families)

    def _run_checks(
        self,
        problem: Problem,
        values: Mapping[str, Array],
        prices: Mapping[str, Array],
        families: Sequence[Family],
    ) -> None:
        self.problem = problem
        """The validated case."""
        for array in (*values.values(), *prices.values()):
            array.flags.writeable = False
        self._totals: dict[str, Array] = {}
        self._own_part: OwnPart | None = None
        self._quantities = QuantityStore(problem)
        self._checked = Checked(values, prices, self._quantities.calls)
        self._quantities.provided[OBJECTIVE.name] = None  # `Family.objective` stands for it here
        for family in families:
            checkpoint(family.name if families is problem.families else "")
            self._shortfalls = self._checked.shortfalls[family.name] = {}
            with self._quantities.turn_of(family, "check"):
                family.check(self._seen_by(family))

    def _seen_by(self, family: Family) -> "Solution":
        if (confined := confinement(self.problem, family)) is None:
            return self
        view = copy.copy(self)
        view.problem, view._own_part = confined
        return view

    @property
    def costs(self) -> Mapping[str, Array]:
        """Each part of the cost, such as `fuel`, by scenario. Complete once every check has run."""
        return dict(self._checked.costs)

    @property
    def scenario_costs(self) -> Array:
        """The whole cost of each scenario. Complete once every check has run."""
        return sum(self._checked.costs.values(), np.zeros(len(self.problem.scenarios)))

    @property
    def objective(self) -> float:
        """The mean of `scenario_costs`, unless a family provides `OBJECTIVE`."""
        return objective_of(self.problem, self.scenario_costs)

    def value(self, name: str) -> Array:
        """A variable or recorded expression."""
        if name in self._checked.values:
            return self._checked.values[name]
        for family in self.problem.families:
            if (derived := family.derived_value(self, name)) is not None:
                return derived
        raise PluginError(f"nothing is recorded as {name!r}. {suggest(name, self._checked.values)}")

    def price(self, name: str) -> Array:
        """The price of a priced row in each scenario, with the first stage fixed."""
        if name not in self._checked.prices:
            raise PluginError(
                f"no row is priced as {name!r}. {suggest(name, self._checked.prices)}"
            )
        return self._checked.prices[name]

    def mixes(self, name: str, scenario: int) -> list[Mix]:
        """What rebuilds a subproblem's decisions in the scenario at this position.

        The first mix is of the subproblem's own answers. If it was `narrowed`, a second mix is of
        the answers of the narrowed one, and that gives the decisions.
        """
        try:
            return mixes_from_values(name, self._checked.values, scenario)
        except KeyError:
            raise PluginError(f"no subproblem is recorded as {name!r}.") from None

    def check_part(
        self, problem: Problem, values: Mapping[str, Array], families: Sequence[Family]
    ) -> "Solution":
        """Run some families' checks on a part of a schedule that is too large to hold at once.

        What they find counts as found in this solution. Their costs and sums do not count.

        Args:
            problem: The part as a problem, such as `with_scenarios` and `written_out` make.
            values: The part's variables by name, each with the scenario as its first axis.
            families: Whose checks to run, in the order of `problem.families`.

        Returns:
            The part's solution, from which any quantity of those families can be read.
        """
        part = solution_of_a_part(problem, values, families)
        violations = self._checked.violations
        if self._quantities.family is not None and len(violations) < _LISTED_OF_PARTS:
            violations += part._checked.violations
        return part

    def on_workers(
        self, check: Callable[["Solution", Item], T], items: Iterable[Item]
    ) -> Iterator[T]:
        """`check(solution, item)` for each item, side by side as in `ucev.on_workers`.

        Its violations and warnings count as found here. Its costs and sums may be lost.
        """
        send_by_value(check, *map(type, self.problem.families))
        violations = self._checked.violations
        for result, found, warnings in on_workers(functools.partial(self._found_by, check), items):
            violations += found if len(violations) < _LISTED_OF_PARTS else []
            for warning in warnings:
                self.problem.warn(warning)
            yield result

    def _found_by(
        self, check: Callable[["Solution", Item], T], item: Item
    ) -> tuple[T, list[Violation], list[str]]:
        violations, before = self._checked.violations, len(self._checked.violations)
        result, found = check(self, item), violations[before:]
        del violations[before:]
        return result, found, list(state_of(self.problem).notes.warnings)

    def expected(self, values: Array) -> Array:
        """The mean over the scenario axis, by probability."""
        if len(values) == 1:
            return np.asarray(values[0])
        return np.tensordot(self.problem.scenarios.probabilities, values, axes=1)

    def at_most(
        self, rule: str, value: ArrayLike, limit: ArrayLike, over: Sequence[Axis] = ()
    ) -> None:
        """Report each entry of `value` above `limit`. `over` names the axes after the scenario."""
        value, limit = np.asarray(value, dtype=float), np.asarray(limit, dtype=float)
        with np.errstate(invalid="ignore"):
            self._compare(rule, value - limit, (value, limit), over)

    def at_least(
        self, rule: str, value: ArrayLike, limit: ArrayLike, over: Sequence[Axis] = ()
    ) -> None:
        """Report each entry of `value` below `limit`. `over` names the axes after the scenario."""
        self.at_most(rule, limit, value, over)

    def equal(
        self, rule: str, value: ArrayLike, target: ArrayLike, over: Sequence[Axis] = ()
    ) -> None:
        """Report each entry of `value` that differs from `target`."""
        value, target = np.asarray(value, dtype=float), np.asarray(target, dtype=float)
        self._compare(rule, abs(value - target), (value, target), over)

    def cost(self, name: str, money: ArrayLike) -> None:
        """Recompute a cost: all axes after the scenario's are summed."""
        money = np.atleast_1d(np.asarray(money, dtype=float))
        count = len(self.problem.scenarios)
        if len(money) not in (1, count):
            raise PluginError(f"the cost {name} has shape {money.shape}. Put the scenario first.")
        self._quantities.note_call("cost")
        total = money.sum(axis=tuple(range(1, money.ndim)))
        self._checked.costs[name] = self._checked.costs.get(name, np.zeros(count)) + total

    def cost_per_hour(self, name: str, money_per_h: ArrayLike) -> None:
        """Like `cost`, for a rate in each step."""
        self.cost(name, np.asarray(money_per_h) * self.problem.step_h)

    def shortfall(self, name: str, over: Sequence[Axis], cost_per_mwh: ArrayLike) -> Array:
        """Check what `model.shortfall` added, count its cost, and return its values."""
        missed_mw, is_soft = self.value(name), np.isfinite(cost_per_mwh)
        self.at_least(name, missed_mw, 0, over)
        self.at_most(name, missed_mw * ~is_soft, 0, over)
        self.cost_per_hour(PENALTY, missed_mw * np.where(is_soft, cost_per_mwh, 0))
        self._shortfalls[name] = missed_mw.sum(axis=tuple(range(1, missed_mw.ndim - 1)))
        return missed_mw

    def approximates(self, what: str, off_by: float, remedy: Callable[[float], str]) -> None:
        """Say that the model is an approximation. The run warns if that outweighs its gap.

        Args:
            what: What the model has in place of the truth, as in "straight pieces of the curves".
            off_by: By how much the expected cost may differ from the true one.
            remedy: From the difference that the gap allows to a sentence on how to get there.
        """
        self._checked.approximations.append((what, off_by, remedy))

    def provide(self, quantity: Quantity[Any, T], value: T) -> None:
        """Publish the values of a quantity, as `build` published its expression."""
        self._quantities.provide(quantity, value)

    def add(self, total: Sum, term: Array) -> None:
        """Add to a sum, as `build` did."""
        self._quantities.require_declared(total, "contributes")
        self._quantities.note_call(f"add {total.name}")
        term = self._fitted(total, term)
        if self._own_part:
            term = self._own_part(total, term)
        self._totals[total.name] = term + self._totals.get(total.name, 0.0)

    def limit(self, cap: Cap, rule: str, room: Array) -> None:
        """Limit a cap to `room` (inf for no limit), and report where that is below 0."""
        self._quantities.require_declared(cap, "contributes")
        self._quantities.note_call(f"limit {cap.name}")
        room = self._fitted(cap, room)
        if self._own_part:
            room = np.where(self._own_part(cap, np.ones(room.shape)) > 0, room, np.inf)
        self._compare(rule, -room, (_USUAL_ROOM, _USUAL_ROOM), cap.over(self.problem))
        self._totals[cap.name] = np.minimum(room, self._totals.get(cap.name, np.inf))

    @overload
    def __getitem__(self, need: Fact[T]) -> T: ...
    @overload
    def __getitem__(self, need: Quantity[Any, T]) -> T: ...
    @overload
    def __getitem__(self, need: Sum | Cap) -> Array: ...
    def __getitem__(self, need: Fact[Any] | Quantity[Any, Any] | Sum | Cap) -> Any:
        """The values of a quantity in the family's `requires`."""
        self._quantities.require_declared(need, "requires", "provides")
        if isinstance(need, Sum | Cap):
            shape = (len(self.problem.scenarios), *map(len, need.over(self.problem)))
            empty = 0.0 if isinstance(need, Sum) else np.inf
            value = np.broadcast_to(self._totals.get(need.name, empty), shape)
        else:
            value = self._quantities.read(need)
        if self._own_part is None or isinstance(need, Cap):
            return value
        return self._own_part(need, value)

    def frame(self, over: Sequence[Axis], **columns: ArrayLike) -> "pd.DataFrame":
        """A long table: one row for each entry of the axes, whose labels are its first columns."""
        import pandas as pd

        shape = tuple(map(len, over))
        codes = np.indices(shape, dtype=np.int32).reshape(len(shape), int(np.prod(shape)))
        labels = {
            axis.name: code
            if axis.role == "steps"
            else pd.Categorical.from_codes(code, pd.Index(axis.labels))
            for axis, code in zip(over, codes, strict=True)
        }
        cells = {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
        for name, values in cells.items():
            if values.dtype.kind == "f":
                cells[name] = values.round(9) + 0.0  # drops the solver's noise, and -0.0
        return pd.DataFrame(labels | cells)

    def _fitted(self, total: Sum | Cap, values: Array) -> Array:
        if np.ndim(values) < 2 or len(values) not in (1, len(self.problem.scenarios)):
            raise PluginError(
                f"it gave the shape {np.shape(values)} to {total.name}. In check, the first axis "
                "is the scenario: for values that are the same in all, add one with [None]."
            )
        axes = self._quantities.axes_of(total, np.shape(values)[1:])
        return np.reshape(values, (len(values), *map(len, axes)))

    def _compare(
        self, rule: str, excess: Array, sides: tuple[ArrayLike, ArrayLike], over: Sequence[Axis]
    ) -> None:
        if self._quantities.family is None:
            raise PluginError("rules can be tested only in check.")
        if over and excess.shape[-len(over) :] != tuple(map(len, over)):
            raise PluginError(f"{rule}: the shape {excess.shape} does not end with that of over.")
        if (excess <= _ABSOLUTE).all():  # as is usual, which saves several large arrays
            return
        scale = np.minimum(np.abs(sides[0]), np.abs(sides[1]))
        broken = ~(excess <= _ABSOLUTE + _RELATIVE * scale)  # so that NaN is broken too
        if (window := self.problem.window) and over and over[-1] == self.problem.steps:
            broken[..., : window.checked_steps] = False
        if not broken.any():
            return
        axes: list[Axis | None] = [*[None] * (excess.ndim - len(over)), *over]
        scenarios = self.problem.scenarios
        if excess.ndim > len(over) and len(excess) == len(scenarios):
            axes[0] = scenarios.axis
        elif excess.ndim > len(over) and len(excess) == 1:
            excess, broken, axes = excess[0], broken[0], axes[1:]
        for index in np.argwhere(broken)[:_LISTED_PER_RULE].tolist():
            where = name_entry(axes, index)
            self._checked.violations.append(
                Violation(self._quantities.family.name, rule, where, float(excess[*index]))
            )


def solution_of_a_part(
    problem: Problem, values: Mapping[str, Array], families: Sequence[Family]
) -> Solution:
    """With the checks of these families alone."""
    part = object.__new__(Solution)
    part._run_checks(problem, values, {}, families)
    return part


def shortfalls_of(solution: Solution, family: Family) -> Mapping[str, Array]:
    """Those that the family reports, or else those that its check has declared."""
    with blaming(f"family {family.name!r}, in shortfalls"):
        return family.shortfalls(solution) or checked(solution).shortfalls[family.name]


def checked(solution: Solution) -> Checked:
    """What stands behind a solution. For the core only."""
    return solution._checked
