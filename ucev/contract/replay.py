"""Verifying a rule that has no check, by running its function again on the solution's numbers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucev.common.arrays import Array, Axis
from ucev.contract.model import Model, mask_of
from ucev.contract.quantities import Cap, Fact, Quantity, Sum
from ucev.contract.quantity_store import QuantityStore
from ucev.contract.solution import Solution
from ucev.errors import PluginError
from ucev.program.algebra import Constraint, Expr, Operand, aligned, labelled_axes
from ucev.program.builder import ProgramBuilder
from ucev.program.caps import Caps


class Storing(Model):
    """A model that stores every variable, since `Replay` needs them all."""

    @classmethod
    def of(cls, model: Model) -> "Storing":
        """A view that writes into the same program."""
        view = object.__new__(cls)
        vars(view).update(vars(model))
        return view

    def variable(self, name: str, over: Sequence[Axis] = (), **options: Any) -> Expr:
        return super().variable(name, over, **options | {"auxiliary": False})


class Replay(Model):
    """A model in which every quantity is the solution's data, and every row a test."""

    def __init__(self, solution: Solution) -> None:
        builder = ProgramBuilder(len(solution.problem.scenarios))
        super().__init__(QuantityStore(solution.problem), builder, Caps(builder))
        self._solution = solution

    def variable(self, name: str, over: Sequence[Axis] = (), **options: Any) -> Expr:
        values, solution = self._solution.value(name), self._solution
        lower, upper = options.get("lower", 0.0), options.get("upper", np.inf)
        solution.at_least(name, values, self.constant(lower).over(*over).data(), over)
        solution.at_most(name, values, self.constant(upper).over(*over).data(), over)
        if options.get("integer"):
            solution.equal(f"{name} is whole", values, values.round(), over)
        return self._as_data(values).over(*over)

    def shortfall(
        self, name: str, over: Sequence[Axis], cost_per_mwh: ArrayLike, **options: Any
    ) -> Expr:
        missed_mw = self._as_data(self._solution.shortfall(name, over, cost_per_mwh)).over(*over)
        if (most_mw := options.get("most_mw")) is not None:
            self.require(f"most_{name}", missed_mw <= most_mw)
        return missed_mw

    def require(
        self,
        name: str,
        constraint: Constraint,
        where: ArrayLike = True,
        *,
        priced: bool = False,
        lazy: bool = False,
    ) -> None:
        excess, side = aligned(constraint.excess, constraint.side)
        mask = mask_of(where, excess.shape)
        # Both sides are compared, and not their difference with 0, for the relative tolerance.
        size = np.nan_to_num(np.where(mask, side.data(), 0), posinf=0, neginf=0)
        compare = self._solution.equal if constraint.is_equality else self._solution.at_most
        compare(name, size + np.where(mask, excess.data(), 0), size, labelled_axes(excess))

    def supply(
        self, name: str, watched: Expr, broken: Callable[[Array], Constraint | None]
    ) -> None:
        rows = broken(self.constant(watched).data())
        if rows is not None:
            self.require(name, rows)

    def subproblem(self, name: str, *arguments: Any, **options: Any) -> Expr:
        raise PluginError(
            f"the subproblem {name} has no rows to verify it by. Write a check, which rebuilds its "
            "decisions from solution.mixes."
        )

    def tighten(self, name: str, constraint: Constraint, where: ArrayLike = True) -> None:
        """These follow from other rows, and need no test."""

    def branch_on(self, name: str, counts: Expr, *, size: ArrayLike) -> None:
        """This restricts nothing."""

    def exclusive(self, name: str, one: Expr, other: Expr) -> None:
        one, other = aligned(one, other)
        self._solution.at_most(name, np.minimum(one.data(), other.data()), 0, labelled_axes(one))

    def cost(self, name: str, money: Operand) -> None:
        self._solution.cost(name, self.constant(money).sum().data())

    def record(self, name: str, values: Operand, *, first_stage: bool = False) -> None:
        values = self.constant(values)
        self._solution.equal(name, self._solution.value(name), values.data(), labelled_axes(values))

    def add(self, total: Sum, term: Operand) -> None:
        self._solution.add(total, self.constant(term).data())

    def limit(self, cap: Cap, name: str, room: Operand, where: ArrayLike = True) -> None:
        room = self.constant(room).over(*cap.over(self.problem))
        self._solution.limit(cap, name, np.where(mask_of(where, room.shape), room.data(), np.inf))

    def __getitem__(self, need: Fact[Any] | Quantity[Any, Any] | Sum | Cap) -> Any:
        value = self._solution[need]
        if isinstance(need, Fact) or not isinstance(value, np.ndarray):
            return value
        data = self._as_data(value)
        return data if need.over is None else data.over(*need.over(self.problem))

    def _as_data(self, values: Array) -> Expr:
        """`values` has a scenario axis, of length 1 for the first stage."""
        return self.constant(values[0]) if len(values) == 1 else self.uncertain(values)
