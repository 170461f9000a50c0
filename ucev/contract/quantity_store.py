"""Where families, taking turns in `build` or in `check`, leave quantities for later ones."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ucev.common.arrays import Axis
from ucev.contract.family import Family
from ucev.contract.problem import Problem
from ucev.contract.quantities import Cap, Fact, Need, Quantity, Sum, name_of
from ucev.errors import PluginError, blaming


class QuantityStore:
    """The order of families rests on their declarations, so an undeclared use is an error."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.family: Family | None = None
        """The family whose turn it is. None once all have had theirs."""
        self.provided: dict[str, Any] = {}
        self.calls: defaultdict[str, set[str]] = defaultdict(set)
        """By family, the kinds of call that it has made. They help to explain a failed check."""

    @contextmanager
    def turn_of(self, family: Family, method: str) -> Iterator[None]:
        """While a family's `method` runs. At the end it must have provided all that it lists."""
        self.family = family
        with blaming(f"family {family.name!r}, in {method}"):
            yield
            for quantity in family.provides:
                if isinstance(quantity, Quantity) and quantity.name not in self.provided:
                    raise PluginError(f"it never provided {quantity.name}. Call provide with it.")
        self.family = None

    def note_call(self, kind: str) -> None:
        """Remember that the family whose turn it is has made such a call."""
        if self.family is not None:
            self.calls[self.family.name].add(kind)

    def require_declared(self, need: Need, *lists: str) -> None:
        """Raise unless the family names `need` in one of these of its attributes."""
        if not isinstance(need, Fact | Quantity | Sum | Cap):
            raise PluginError(f"{need!r} is not a quantity. Import one from ucev_plugins.")
        if self.family is None or isinstance(need, Fact):  # all facts are in before any build
            return
        declared = {name_of(other) for name in lists for other in getattr(self.family, name)}
        if need.name not in declared:
            raise PluginError(f"it uses {need.name}. List that in its {lists[0]}.")

    def provide(self, quantity: Quantity[Any, Any], value: Any) -> None:
        """Keep the value of a quantity."""
        self.require_declared(quantity, "provides")
        self.provided[quantity.name] = value

    def read(self, need: Fact[Any] | Quantity[Any, Any]) -> Any:
        """The value of a fact, or of a quantity that has been provided."""
        if isinstance(need, Fact):
            return self.problem[need]
        if need.name not in self.provided:
            raise PluginError(f"{need.name} has not been provided. Provide it before reading it.")
        return self.provided[need.name]

    def axes_of(self, total: Sum | Cap, shape: tuple[int, ...]) -> tuple[Axis, ...]:
        """The axes of `total`. A term's `shape` may leave out only leading axes of length 1."""
        axes = total.over(self.problem)
        wanted = tuple(map(len, axes))
        if (1,) * (len(wanted) - len(shape)) + shape != wanted:
            names = " by ".join(axis.name for axis in axes)
            raise PluginError(
                f"it gave the shape {shape} to {total.name}, which is {names}: {wanted}. "
                "Give it that shape. In build, data for each scenario go through model.uncertain."
            )
        return axes
