"""The problem, as families see it: a case that is read and validated for one set of plugins."""

import datetime
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, TypeVar, cast

import attrs
import numpy as np

from ucev.case.case import Case
from ucev.case.document import Document
from ucev.case.horizon import Horizon
from ucev.case.keys.row import Row
from ucev.case.keys.schema import has_required_keys, home_of
from ucev.common.arrays import Array, Axis
from ucev.common.notes import Notes
from ucev.contract.components import Component, Policy, VehicleType
from ucev.contract.facts import FactStore
from ucev.contract.family import Family
from ucev.contract.mode_mixer import ModeMixer
from ucev.contract.quantities import OBJECTIVE, Fact, Need
from ucev.contract.search.parts import SearchPart
from ucev.contract.window import Window
from ucev.errors import PluginError, blaming
from ucev.scenarios.scenarios import Scenarios
from ucev.tables.table import Table
from ucev.tables.times import written_date

T = TypeVar("T")
C = TypeVar("C", bound=Component)


@attrs.frozen(eq=False)
class Selection:
    """The plugins that a run uses, and why."""

    modes: dict[str, frozenset[str]]
    """The names of the families in each mode that is used. The case's own mode is the first."""
    families: list[Family]
    """In the order of `build` and `check`."""
    prepare_order: list[Family]
    vehicle_types: dict[str, VehicleType]
    """Those that are installed and not removed."""
    search_parts: list[SearchPart]
    """Likewise, in the order of their turns."""
    reasons: dict[str, str]
    """Why each family and vehicle type is selected."""
    left_out: dict[str, str]
    """Why each one that was removed or replaced is not."""
    set_aside: frozenset[type]
    """Settings classes whose keys are another plugin's. They read as their defaults."""


class ProblemState(Protocol):
    """What stands behind a `Problem`. The folder `preparation` makes it."""

    document: Document
    horizon: Horizon
    notes: Notes
    selection: Selection
    facts: FactStore
    allows_subproblems: bool
    window: Window | None
    is_simulated: bool
    policy: Policy | None

    def component(self, cls: type[C], name: str, place: str) -> C: ...

    def components(self, cls: type[C]) -> list[C]: ...

    def all_scenarios(self) -> Scenarios: ...

    def kept_scenarios(self) -> Scenarios: ...

    def on_scenarios(self, scenarios: Scenarios) -> "ProblemState": ...

    def written_out(self) -> "ProblemState": ...


class Problem:
    """What families read: settings, rows, the horizon, facts and scenarios.

    `ucev.prepare` makes one. It is also `model.problem` and `solution.problem`.
    """

    def __init__(
        self,
        case: Case,
        add: Iterable[object] = (),
        remove: Iterable[str] = (),
        notes: Notes | None = None,
    ) -> None:
        self._show(state_of(_preparers[0](case, add, remove, notes)))

    def _show(self, state: ProblemState) -> None:
        self._state = state
        self._settings: dict[type, Any] = {}
        self._derived: dict[Callable[..., Any], Any] = {}

    @property
    def mode(self) -> str:
        """The name of the mode."""
        return self.modes[0]

    @property
    def modes(self) -> tuple[str, ...]:
        """The names of all modes in use: `mode`, and then any that only some vehicles follow."""
        return tuple(self._state.selection.modes)

    def modes_of(self, family: Family) -> tuple[str, ...]:
        """Those of `modes` in which a selected family applies."""
        modes = self._state.selection.modes
        return tuple(mode for mode, names in modes.items() if family.name in names)

    @property
    def families(self) -> list[Family]:
        """The selected families, in the order in which they are built and checked."""
        return list(self._state.selection.families)

    @property
    def vehicle_types(self) -> Mapping[str, VehicleType]:
        """The installed vehicle types that have not been removed, by name."""
        return self._state.selection.vehicle_types

    @property
    def step_h(self) -> float:
        """The length of a step, in hours."""
        return self._state.horizon.step_h

    @functools.cached_property
    def steps(self) -> Axis:
        """The steps, as an axis. They count from 0."""
        return Axis("step", range(len(self.load_mw)), role="steps")

    @property
    def load_mw(self) -> Array:
        """The load in each step, without vehicles."""
        return self._state.horizon.load_mw

    @property
    def date(self) -> datetime.date | None:
        """The day on which the horizon begins, if the case's files or its `[system]` say."""
        span = self._state.horizon.span
        if not span.has_dates or span.begin_s is None:
            return None
        return datetime.date.fromisoformat(written_date(span.begin_s))

    @property
    def clock_change_h(self) -> float:
        """If a day has 23 or 25 hours: when the clock changes, in clock hours from the start."""
        return self._state.horizon.clock_change_h

    @property
    def window(self) -> Window | None:
        """In a simulation, where this problem stands in the period. Otherwise None."""
        return self._state.window

    @property
    def is_simulated(self) -> bool:
        """Whether this is a window, or the case as a simulation first reads it, with no window."""
        return self._state.is_simulated

    @property
    def policy(self) -> Policy | None:
        """In a simulation: the policy, if it adds to the model. Its `requires` must be there."""
        return self._state.policy

    def settings(self, cls: type[T]) -> T:
        """The case's values for a class made with `ucev.settings`."""
        if cls not in self._settings:
            home = home_of(cls)
            if home.is_rows:
                raise PluginError(f"{cls.__name__} describes rows. Read it with problem.rows.")
            self._settings[cls] = self.read(cls, self.table(home.path))
        return cast(T, self._settings[cls])

    def rows(self, cls: type[T]) -> list[T]:
        """The case's values for a class made with `ucev.rows`, one instance a row."""
        if cls not in self._settings:
            rows = self.raw_rows(home_of(cls).path)
            if cls in self._state.selection.set_aside and has_required_keys(cls):
                rows = []
            self._settings[cls] = [self.read(cls, row) for row in rows]
        return list(self._settings[cls])

    def read(self, cls: type[T], row: Row) -> T:
        """Like `row.read`, but keys that have given way to another plugin's keep their defaults."""
        is_set_aside = cls in self._state.selection.set_aside
        return (attrs.evolve(row, values={}) if is_set_aside else row).read(cls)

    def column(self, cls: type, name: str) -> Array:
        """One numeric key of every row, shaped (rows, 1) to broadcast over steps. None is NaN."""
        rows: list[Any] = self.rows(cls)
        return np.array([getattr(row, name) for row in rows], dtype=np.float64)[:, None]

    def series(self, cls: type, name: str) -> Array:
        """A key that is one number or one a step, for every row: shaped (rows, steps).

        Raises:
            InputError: If a row's list has another length.
        """
        rows: list[Any] = self.rows(cls)
        values = np.empty((len(rows), len(self.steps)))
        for at, (row, raw) in enumerate(zip(rows, self.raw_rows(home_of(cls).path), strict=True)):
            given = getattr(row, name)
            if isinstance(given, tuple) and len(given) != len(self.steps):
                raise raw.error(
                    f"{name} has {len(given)} values for {len(self.steps)} steps. "
                    "Give one number, or one a step."
                )
            values[at] = given
        return values

    def table(self, path: str) -> Row:
        """The table `[path]` as written, to raise its `error`."""
        return self._state.document.table(path)

    def raw_rows(self, path: str) -> list[Row]:
        """The rows `[[path]]` as written, to `read` with other defaults or raise their `error`."""
        return self._state.document.rows(path)

    def names(self, path: str, axis: str) -> Axis:
        """An axis called `axis`, labelled by the `name` of each row of `[[path]]`.

        Raises:
            InputError: If a name is repeated.
        """
        seen: dict[str, Row] = {}
        for row in self.raw_rows(path):
            name = row.read(_Named).name
            if name in seen:
                raise row.error(
                    f"the name {name!r} is already used at {seen[name].place}. Rename one."
                )
            seen[name] = row
        return Axis(axis, seen)

    def component(self, cls: type[C], name: str, place: str) -> C:
        """An installed component by name. `place` is where the name was written, for the error."""
        return self._state.component(cls, name, place)

    def components(self, cls: type[C]) -> list[C]:
        """Every installed component of a kind, such as `Reducer`."""
        return self._state.components(cls)

    def provide(self, fact: Fact[T], value: T) -> None:
        """Publish a fact. Only in `prepare`, and only one listed in the family's `provides`."""
        self._state.facts.provide(fact, value)

    def __getitem__(self, fact: Fact[T]) -> T:
        """The value of a fact."""
        return self._state.facts.read(fact)

    def derived(self, compute: Callable[["Problem"], T]) -> T:
        """`compute(problem)`, worked out once for each set of scenarios."""
        if compute not in self._derived:
            self._derived[compute] = compute(self)
        return cast(T, self._derived[compute])

    def warn(self, message: str) -> None:
        """Tell the user, once, and keep the message in the result."""
        self._state.notes.warn(message)

    def understood(self, table: Table, *remarks: str) -> None:
        """Pass on a table's warnings, and say in `ucev check` how it was read."""
        self._state.notes.took(table, *remarks)

    @property
    def scenarios(self) -> Scenarios:
        """The kept scenarios. They are drawn and reduced on first use."""
        return self._state.kept_scenarios()

    def samples(self) -> Scenarios:
        """All the case's scenarios, before reduction."""
        return self._state.all_scenarios()

    def with_scenarios(self, scenarios: Scenarios) -> "Problem":
        """The same problem on other scenarios.

        Raises:
            InputError: If their probabilities do not sum to 1, or their data do not fit the case.
        """
        other = face_of(self._state.on_scenarios(scenarios))
        other._settings = self._settings
        return other

    @property
    def allows_subproblems(self) -> bool:
        """Whether families may call `model.subproblem`. If not, they must write ordinary rows."""
        return self._state.allows_subproblems

    def written_out(self) -> "Problem":
        """The same problem, in which `allows_subproblems` is False."""
        other = face_of(self._state.written_out())
        other._settings = self._settings
        return other


@attrs.frozen
class _Named:
    name: str


def face_of(state: ProblemState) -> Problem:
    """The `Problem` that shows this state to plugins."""
    problem = object.__new__(Problem)
    problem._show(state)
    return problem


def state_of(problem: Problem) -> ProblemState:
    """What stands behind a problem. For the core only."""
    return problem._state


OwnPart = Callable[[Need, Any], Any]


def confinement(problem: Problem, family: Family) -> tuple[Problem, OwnPart] | None:
    """What a family sees of the problem and of quantities. None if it sees all."""
    modes = problem.modes_of(family)
    if len(modes) in (0, len(problem.modes)):
        return None
    mixer = next(one for one in problem.families if isinstance(one, ModeMixer))
    confined = mixer.confined(problem, modes)
    return None if confined is problem else (confined, functools.partial(mixer.own_part, confined))


def objective_of(problem: Problem, costs: Array) -> float:
    """The objective, from each scenario's cost: their mean, unless a family weighs risk."""
    last = problem.families[-1]
    if OBJECTIVE not in last.provides or not np.isfinite(costs).all():
        return float(problem.scenarios.probabilities @ costs)
    with blaming(f"family {last.name!r}, in objective"):
        return last.objective(problem, costs)


_preparers: list[Callable[..., Problem]] = []


def prepare_problems_by(preparer: Callable[..., Problem]) -> None:
    """Say what `Problem(case, add, remove, notes)` calls.

    Reading a case takes the installed plugins, which stand above this folder.
    """
    _preparers[:] = [preparer]
