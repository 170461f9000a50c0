"""Where families leave facts for each other while a problem is prepared."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from ucev.contract.family import Family
from ucev.contract.quantities import Fact
from ucev.errors import PluginError

T = TypeVar("T")


class FactStore:
    """The order of families rests on their declarations, so an undeclared use is an error."""

    def __init__(self) -> None:
        self.preparing: Family | None = None
        """The family whose turn it is. None once all are prepared."""
        self._values: dict[str, Any] = {}

    @contextmanager
    def turn_of(self, family: Family) -> Iterator[None]:
        """While a family prepares. At the end it must have provided all the facts it lists."""
        self.preparing = family
        yield
        for fact in family.provides:
            if isinstance(fact, Fact) and fact.name not in self._values:
                raise PluginError(f"it never provided {fact.name}. Call problem.provide.")
        self.preparing = None

    def provide(self, fact: Fact[T], value: T) -> None:
        """Keep the value of a fact."""
        if self.preparing is None or fact not in self.preparing.provides:
            raise PluginError(f"list {fact.name} in provides, and provide it in prepare.")
        self._values[fact.name] = value

    def read(self, fact: Fact[T]) -> T:
        """The value that was provided, or else the fact's default."""
        family = self.preparing
        if not isinstance(fact, Fact):
            raise PluginError(f"{fact!r} is not a fact. Read it from the model or the solution.")
        if family is not None and fact not in (*family.requires, *family.provides):
            raise PluginError(f"it reads {fact.name}. List that in its requires.")
        value = self._values.get(fact.name, fact.default)
        if value is ...:
            raise PluginError(f"no family has provided {fact.name}. List it in requires.")
        return cast(T, value)
