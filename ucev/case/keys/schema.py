"""How a plugin declares the keys that it owns."""

import functools
import math
import types
import typing
from collections.abc import Callable
from typing import Any, TypeVar, dataclass_transform

import attrs

T = TypeVar("T")


@attrs.frozen
class Home:
    """Where in a case the keys of a settings class live."""

    path: str
    """The dotted name of the table, or "" for the top level."""
    is_rows: bool = False
    file_key: str | None = None
    """For rows, a dotted key that may name their file."""
    extension: str | None = None
    """The name of keys that are newer than other plugins, whose keys then win."""


@attrs.frozen
class Limits:
    """The range of a key's numbers, as `key` takes it."""

    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    infinite: bool = False


def key(
    *,
    default: Any = attrs.NOTHING,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    infinite: bool = False,
    synonyms: tuple[str, ...] = (),
    refuses_misspellings: bool = True,
) -> Any:
    """Declare a key with a range, as a field of a `settings` or `rows` class.

    The range holds for each number of a list or a table too.

    Args:
        default: The value if the case gives none. With no default, the key is required.
        at_least: The lowest value allowed.
        above: A value that it must exceed.
        at_most: The highest value allowed.
        below: A value that it must stay under.
        infinite: Whether `inf` is allowed. It always is if it is the default.
        synonyms: Other headers that mean this key in a file of rows, the best first.
        refuses_misspellings: Whether a header that is a letter or two off is an error. If not, it
            only gets the warning of any unread column, so that older files still open.

    Returns:
        The field, to assign in the body of the class.

    Example::

        efficiency: float = ucev.key(default=0.9, above=0, at_most=1)
    """
    limits = Limits(at_least, above, at_most, below, infinite)
    in_files = {"synonyms": synonyms, "refuses_misspellings": refuses_misspellings}
    return attrs.field(default=default, metadata={"limits": limits, **in_files})


def _declare(home: Home) -> Callable[[type[T]], type[T]]:
    def decorate(cls: type[T]) -> type[T]:
        declared = attrs.frozen(cls, kw_only=True)
        declared.__ucev_home__ = home  # type: ignore[attr-defined]
        return declared

    return decorate


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(key,))
def settings(table: str, *, extension: str | None = None) -> Callable[[type[T]], type[T]]:
    """Make a class whose fields are keys of one table of the case.

    Each field's type says what the key takes. Several plugins may add keys to the same table.

    Args:
        table: The table's dotted name, such as "reserve" for `[reserve]`; "" for the top level.
        extension: A name for these keys, if they are newer than others' plugins. A plugin that has
            one of them keeps it, and they all read as their defaults. One that lists this name in
            its `requires` shares them.

    Returns:
        A decorator that makes a frozen attrs class. `Problem.settings` reads the case into it.

    Example::

        @ucev.settings("emissions")
        class Emissions:
            cap_t: float = ucev.key(at_least=0)
    """
    return _declare(Home(table, extension=extension))


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(key,))
def rows(
    table: str, *, file_key: str | None = None, extension: str | None = None
) -> Callable[[type[T]], type[T]]:
    """Make a class whose fields are keys of each row of a table of rows.

    Several plugins may add keys to the same rows. The rows may also stand in a file, which the case
    names as `table = { file = "..." }`.

    Args:
        table: The dotted name of the rows, such as "thermal.unit" for `[[thermal.unit]]`.
        file_key: Another dotted key that may name their file, such as "thermal.file".
        extension: As in `settings`. Such keys refuse no misspellings.

    Returns:
        A decorator that makes a frozen attrs class. `Problem.rows` reads each row into it.

    Example::

        @ucev.rows("thermal.unit")
        class UnitEmissions:
            t_per_mwh: float = ucev.key(default=0.0, at_least=0)
    """
    return _declare(Home(table, is_rows=True, file_key=file_key, extension=extension))


def home_of(cls: type) -> Home:
    """Where the keys of a settings class live. Any other class is a TypeError."""
    home = getattr(cls, "__ucev_home__", None)
    if not isinstance(home, Home):
        raise TypeError(f"{cls.__name__} must be decorated with @ucev.settings or @ucev.rows")
    return home


def is_declared(cls: type) -> bool:
    """Whether a class, or one that it inherits from, is a settings class."""
    return hasattr(cls, "__ucev_home__")


def key_name(field: "attrs.Attribute[Any]") -> str:
    """A field's key. A trailing underscore lets a Python keyword be one: `from_` is `from`."""
    return field.name.removesuffix("_")


def keys_of(cls: type) -> dict[str, "attrs.Attribute[Any]"]:
    """The fields of an attrs class, by the names that they have in a case."""
    return {key_name(field): field for field in attrs.fields(cls)}


def has_required_keys(cls: type) -> bool:
    """Whether any key of a settings class has no default."""
    return any(field.default is attrs.NOTHING for field in attrs.fields(cls))


@functools.cache
def typed_keys(cls: type) -> dict[str, tuple["attrs.Attribute[Any]", Any, Limits]]:
    """Each key of a class with its field, type and limits."""
    hints = typing.get_type_hints(cls)
    found = {}
    for name, field in keys_of(cls).items():
        limits = field.metadata.get("limits", Limits())
        if isinstance(field.default, float) and math.isinf(field.default):
            limits = attrs.evolve(limits, infinite=True)
        found[name] = (field, hints[field.name], limits)
    return found


def alternatives(hint: Any) -> list[Any]:
    """The members of a union, without None."""
    if typing.get_origin(hint) in (types.UnionType, typing.Union):
        return [member for member in typing.get_args(hint) if member is not types.NoneType]
    return [hint]
