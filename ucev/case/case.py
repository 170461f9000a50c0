"""A case: plain data, as in a case file, and where it came from."""

import copy
import os
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from ucev.case.listed.rows import listed_rows
from ucev.common import limits
from ucev.common.nested_data import TooDeep, from_toml, refuse_deep, refuse_too_many_values
from ucev.errors import InputError
from ucev.tables.text import read_text

FORMAT = 1


@attrs.frozen(eq=False)
class Loaded:
    """Another program's object, which stands for a file. Copies of a case share it."""

    content: object = attrs.field(repr=False)

    def __deepcopy__(self, _: object) -> "Loaded":
        return self


def is_an_object(source: object) -> bool:
    """Whether a source is neither a path nor a plain value, which a mistyped path would be."""
    return not isinstance(source, os.PathLike | str | float | int | list | tuple | dict | None)


def _own_copy(data: Mapping[str, Any]) -> dict[str, Any]:
    own, system = dict(data), data.get("system")
    if isinstance(system, Mapping) and is_an_object(file := system.get("file")):
        own["system"] = {**system, "file": type(file).__name__, "loaded": Loaded(file)}
    _refuse_deep(own, "the case")
    return copy.deepcopy(own)


def _refuse_deep(value: Any, place: str) -> None:
    try:
        refuse_deep(value)
    except TooDeep as error:
        raise InputError(f"{place}: {error}. No key needs that many.") from None


def _absolute(folder: str | Path) -> Path:
    # A stored result's folder must stay of its own class.
    return (folder if isinstance(folder, Path) else Path(folder)).absolute()


@attrs.frozen(eq=False)
class Case:
    """A case: the keys of a case file, as nested dicts and lists.

    A case never changes; `updated` makes a changed copy. Its keys are validated when it is
    checked or solved, once its plugins are known.

    Example::

        unit = {"name": "A", "min_mw": 10, "max_mw": 100, "initial_h": 5}
        case = ucev.Case({"load": {"mw": [50, 80]}, "thermal": {"unit": [unit]}})
    """

    data: Mapping[str, Any] = attrs.field(converter=_own_copy, repr=False)
    """The keys as they were given, without `changes`. The case keeps its own copy."""
    folder: Path = attrs.field(default=Path(), converter=_absolute, kw_only=True)
    """What the paths in the case are relative to. By default, the working directory."""
    source: str = attrs.field(default="the case", kw_only=True)
    """What messages call this case."""
    changes: tuple[tuple[str, Any], ...] = attrs.field(default=(), kw_only=True)
    """The dotted keys and values that `updated` has set, in order."""

    def updated(self, changes: Mapping[str, Any]) -> "Case":
        """Make a copy with some keys set.

        Args:
            changes: Values by dotted key, as `--set` takes them. A row goes by its name, by its
                position from 0, or by a pattern such as `*` for all rows.

        Returns:
            The changed case. A wrong key is reported when that case is checked or solved.

        Example::

            case.updated({"reserve.up": 0.1, "fleet.bus.vehicles": 800})
        """
        for dotted, value in changes.items():
            place, parts = f"the change to {str(dotted)[:60]}", str(dotted).count(".") + 1
            limits.refuse_above(limits.MAX_NESTING, parts, f"{place}, parts", "Check the key.")
            _refuse_deep(value, place)
        return attrs.evolve(self, changes=(*self.changes, *changes.items()))

    def with_scenarios(
        self,
        *,
        probabilities: Any = None,
        load_mw: Any = None,
        renewable_mw: Mapping[str, Any] | None = None,
        stays: Any = None,
        outages: Any = None,
    ) -> "Case":
        """Make a copy that lists your scenarios, given as arrays or pandas frames.

        They become rows of the case, so a stored result needs nothing else. They replace the rows
        of the same kind that the case lists; load and renewables are of one kind.

        Args:
            probabilities: One for each scenario: a list, or a dict or pandas series by name. By
                default, those in a frame's column `probability`, or else all equal.
            load_mw: An array of scenarios by steps; a dict by scenario; or a frame with a row for
                each scenario, or with times as its index and a column for each.
            renewable_mw: For each renewable's name, what it could make, in any of those forms.
            stays: A frame or a list of dicts, with `scenario`, `fleet`, `vehicles`, `arrival_h`,
                `departure_h` and `energy_kwh`.
            outages: Likewise, with `scenario`, `unit`, `from_h` and `to_h`. A scenario with no
                outage needs no row, if another argument names it.

        Returns:
            The changed case. Values that do not fit it are reported when it is checked or solved.

        Raises:
            InputError: If the arguments are not of the same scenarios, or the probabilities do
                not sum to 1.

        Example::

            case.with_scenarios(probabilities=[0.7, 0.3], load_mw=[[50, 80], [60, 95]])
        """
        listed = listed_rows(probabilities, load_mw, renewable_mw, stays, outages)
        in_old_rows = tuple(f"{path}." for path in listed)
        kept = [(key, value) for key, value in self.changes if not key.startswith(in_old_rows)]
        return attrs.evolve(self, changes=(*kept, *copy.deepcopy(listed).items()))


def read_case_file(path: Path) -> Case:
    """The case in a TOML file. A file that is no TOML, or has no `format`, is an InputError."""
    text = read_text(path).text
    refuse_too_many_values(text, path)
    try:
        data = from_toml(_as_saved_on_unix(text))
    except TooDeep as error:
        raise InputError(f"{path}: {error}. No key needs that many.") from None
    except ValueError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Mend that line; `ucev init DIR` writes an example."
        ) from None
    if "format" not in data:
        raise InputError(f"{path}: the key format is missing. Start the file with format = 1.")
    return Case(data, folder=path.parent, source=str(path))


def _as_saved_on_unix(text: str) -> str:
    """TOML takes neither a bare CR, nor the no-break spaces that come with text from a web page."""
    text = unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))
    return text.replace("\xa0", " ")
