"""The result of a solve, and opening a stored one."""

import functools
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from ucev.common.nested_data import from_json
from ucev.common.output_folder import Folder
from ucev.contract.solution import Violation
from ucev.errors import InputError
from ucev.result.assessment import Assessment, assessment_from
from ucev.result.figures import figures_of
from ucev.result.gathering import CORE_FIELDS
from ucev.result.record import SEARCH, ResultRecord
from ucev.result.reopening import table_from_schedule
from ucev.result.saving import save
from ucev.result.stored import FORMAT, FRESH, FRESH_COSTS, MANIFEST, SCHEDULE, Stored, damaged
from ucev.result.summary import summary_html
from ucev.solver.search.progress import Progress

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas


class Result(ResultRecord):
    """A schedule with its cost and proven bound, or the reason why there is none.

    `ucev.solve` and `ucev.load_result` return one.
    """

    def save(self, folder: str | Path, *, report: bool = True) -> None:
        """Write the result into a folder, replacing only an earlier result.

        Args:
            folder: It is made if need be.
            report: Whether to write the report and its figures too, which takes a second or two.

        Raises:
            InputError: If the folder cannot be written, or a file of yours is in the way; or if
                this run was cut short or has no schedule, and the folder holds a better result.
        """
        save(self, Path(folder), report)

    def table(self, name: str, add: Iterable[object] = ()) -> "pd.DataFrame":
        """One of the `tables`, or one that is left out of them because it is very large.

        Args:
            name: Such as `dispatch`, `stay_charging` or `dual_balance_mw`. The table `search` has
                the calls, time and gain of each part of the search.
            add: As in `verify`. A loaded result needs its plugins to make a table that it lacks.

        Raises:
            InputError: If there is no such table.
        """
        if name == SEARCH and name not in self.tables and SEARCH in self.run:
            import pandas as pd

            return pd.DataFrame(self.run[SEARCH])
        return self.tables[name] if name in self.tables else table_from_schedule(self, name, add)

    def vehicle_schedules(
        self,
        fleet: str | None = None,
        scenario: str | int | None = None,
        add: Iterable[object] = (),
    ) -> "pd.DataFrame":
        """Each vehicle's power and state of charge, in each step in which it is plugged in.

        Args:
            fleet: A fleet's name. By default, all.
            scenario: A scenario's name, or its position from 0. By default, all.
            add: As in `table`.

        Raises:
            InputError: If there is no such fleet or scenario.

        Example::

            schedules = result.vehicle_schedules("commuters", 0)
            print(schedules[schedules["vehicle"] == 1])
        """
        return table_from_schedule(self, "vehicle_schedules", add, fleet=fleet, scenario=scenario)

    @functools.cached_property
    def figures(self) -> dict[str, str]:
        """The title of each figure that `plot` can draw, by name."""
        from ucev.report.notebook import titles_of  # matplotlib is slow to import

        return titles_of(figures_of(self))

    def plot(self, name: str | None = None) -> "Canvas":
        """Draw one of the report's figures, as a new matplotlib figure to show, change or save.

        Args:
            name: One of `figures`.

        Raises:
            InputError: If there is no such figure. The message lists those that there are.
            PluginError: If drawing it fails.

        Example::

            figure = ucev.solve("starter").plot("dispatch")
            figure.axes[0].set_title("A winter day")
            figure.savefig("dispatch.pdf")
        """
        from ucev.report.notebook import plotted

        return plotted(figures_of(self), name)

    def _repr_html_(self) -> str:
        from ucev.report.notebook import figures_html

        return summary_html(self) + figures_html(figures_of(self))

    def __repr__(self) -> str:
        return f"<Result {self.status}: objective {self.objective}, bound {self.bound}>"


def load_result(folder: str | Path) -> Result:
    """Open a result that `Result.save` or `--out` wrote. This runs no plugin.

    Raises:
        InputError: If the folder holds no result, or a damaged one.
    """
    path = Path(folder)
    store = Folder(path.parent if path.name == MANIFEST and path.is_file() else path, MANIFEST)
    try:
        manifest = from_json(store.read(MANIFEST))
        if manifest["format"] != FORMAT:
            raise InputError(
                f"{path}: this result has format {manifest['format']!r}, and this ucev reads "
                f"format {FORMAT}. Upgrade ucev."
            )
        _refuse_wrong_types(manifest)
        return _from_manifest(manifest, store)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{_why_no_result(store)} Give a folder that `ucev solve --out` wrote."
        ) from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise damaged(store.path / MANIFEST, error) from None


def _why_no_result(store: Folder) -> str:
    kind = store.other_kind()
    if kind is None:
        return f"{store.path}: there is no {MANIFEST} here."
    where = " Its solves are in the folder solves." if (store.path / "solves").is_dir() else ""
    return f"{store.path} holds {kind}, not the result of a solve.{where}"


def _from_manifest(manifest: Mapping[str, Any], store: Folder) -> Result:
    own = {name: manifest[name] for name in attrs.fields_dict(Result) if name in CORE_FIELDS}
    own |= {name: tuple(own[name]) for name in ("plugins", "warnings", "remarks")}
    own["violations"] = tuple(Violation(**entry) for entry in own["violations"])
    own["history"] = tuple(Progress(**entry) for entry in own["history"])
    fields = {
        n: value for n, value in manifest.items() if n not in CORE_FIELDS and value is not None
    }
    fresh = None
    if FRESH_COSTS in manifest["files"]:  # without that file, a field of this name is a family's
        holder = own["run"] if FRESH in own["run"] else fields
        fresh = _stored_fresh(holder.pop(FRESH), store)
    files = _data_files(store)
    source = Stored(store.path, files, manifest["tables"]) if files else None
    return Result(**own, fields=fields, source=source, fresh=fresh)


def _stored_fresh(record: Mapping[str, Any], store: Folder) -> Assessment:
    try:
        costs = np.load(io.BytesIO(store.read(FRESH_COSTS)), allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise damaged(store.path / FRESH_COSTS, error) from None
    return assessment_from(record, costs)


def _data_files(store: Folder) -> dict[str, bytes]:
    """The content of the result's files, but for its report and figures."""
    files = {}
    for name in store.owned():
        if name == SCHEDULE or name.endswith((".csv", ".toml")) or name.startswith("input-"):
            try:
                files[name] = store.read(name)
            except OSError as error:
                raise damaged(store.path / name, error) from None
    return files


def _refuse_wrong_types(manifest: Mapping[str, Any]) -> None:
    """Raise a TypeError for a field of result.json that an edit has made unusable."""
    number, number_or_none = int | float, int | float | None
    kinds: dict[str, Any] = dict.fromkeys(("objective", "bound", "gap"), number_or_none)
    kinds |= dict.fromkeys(("plugins", "warnings", "remarks", "files"), list)
    kinds |= dict.fromkeys(("cost", "run", "tables"), dict)
    kinds |= {"status": str, "mode": str, "scenarios": int, "step_h": number}
    found = [(name, manifest[name], kind) for name, kind in kinds.items()]
    found += [(f"run.{name}", manifest["run"][name], number) for name in ("gap", "seed")]
    for name, value, kind in found:
        if not isinstance(value, kind):
            raise TypeError(f"{name} is {value!r}")
    if not all(isinstance(name, str) for name in manifest["plugins"]):
        raise TypeError(f"plugins is {manifest['plugins']!r}")
    if not all(isinstance(columns, dict) for columns in manifest["tables"].values()):
        raise TypeError("tables does not list each table's columns")
