"""One table or row of a case, read into typed settings, with errors that say where."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, cast

import attrs

from ucev.case.keys.convert import read_keys
from ucev.common.clock import checkpoint
from ucev.errors import InputError

T = TypeVar("T")


@attrs.frozen(eq=False)
class Row:
    """The keys of one row or table of a case, as written, and where they were written."""

    values: Mapping[str, Any]
    """The values by key, not yet validated."""
    place: str
    """Where they stand, for messages, such as "units.csv, line 7 (Coal)"."""
    folder: Path = attrs.field(default=Path(), repr=False)
    """What the paths among them are relative to."""

    def read(self, cls: type[T], defaults: Mapping[str, Any] | None = None) -> T:
        """Read the keys that a class declares. Other keys are ignored.

        Args:
            cls: A class made with `settings` or `rows`, or any attrs class.
            defaults: Values for keys that the row lacks. They win over the class's own defaults.

        Returns:
            An instance of `cls`, with each value converted to its field's type.

        Raises:
            InputError: If a key is missing, of the wrong type or out of range, or if `cls` raises
                a ValueError. The message begins with `place`.
        """
        checkpoint()
        values = {**defaults, **self.values} if defaults else self.values
        try:
            return cast(T, read_keys(cls, values, self.folder))
        except ValueError as error:
            raise self.error(str(error)) from None

    def error(self, message: str) -> InputError:
        """Make an error about this row.

        Args:
            message: What is wrong, and how to mend it.

        Returns:
            The error to raise. Its message begins with `place`.
        """
        return InputError(f"{self.place}: {message}")
