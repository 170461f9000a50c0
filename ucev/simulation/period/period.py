"""A case over all the days of a simulation, and the problems of its windows."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from ucev.case.case import Case
from ucev.case.dotted import find
from ucev.case.horizon import LoadSettings
from ucev.case.resolved import standing_alone
from ucev.common.notes import Notes
from ucev.contract.problem import Problem
from ucev.contract.quantities import OBJECTIVE
from ucev.contract.window import Window
from ucev.errors import InputError
from ucev.preparation.prepared import Prepared, prepared, problem_for
from ucev.preparation.request import Request
from ucev.simulation.period.calendar import Calendar, days_of
from ucev.simulation.period.series import tables_at, with_series_changed
from ucev.tables.times import DAY_S

InitialKeys: TypeAlias = Mapping[str, Mapping[str, Any]]
"""By table and key: a value, or for rows a list with one for each. None takes a key out."""


_FEWEST_LIKE_A_SERIES = 12  # a shorter list that fits a window does so by chance


class _Series(list[Any]):
    """A list with one number for each step of the period."""


def to_simulate(request: Request) -> Request:
    """The request, with any `[system]` asked for its actual series, unless the case says no."""
    request, case = attrs.evolve(request, is_simulated=True), request.case
    system = case.data.get("system")
    if not isinstance(system, Mapping) or "actuals" in system:
        return request
    changes = (("system.actuals", True), *case.changes)
    return attrs.evolve(request, case=attrs.evolve(case, changes=changes))


class Period:
    """`days` days of the case `base`, or as many as it has.

    Dated files are read for all the days. Any other series repeats. If the case is that of a
    stored simulation, its window is the period.
    """

    def __init__(self, base: Problem, days: int | None) -> None:
        state, stored = prepared(base), base.window
        self.base, self.own_calendar = base, Calendar.of(state.horizon)
        self._shared: dict[str, Any] = {"first_date": _first_date(state), "has_trackers": True}
        if stored is not None:
            starts = (*stored.day_starts, len(stored.clock_h))
            self.own_calendar = Calendar(base.step_h, stored.clock_h, starts)
            self._shared = {name: getattr(stored, name) for name in (*self._shared, "days")}
        self.calendar = self.own_calendar.lasting(days or self.own_calendar.days)
        source = _read_on(state, self.calendar.days, self.own_calendar.days)
        self.is_repeated = source is state and self.calendar.days > self.own_calendar.days
        if self.is_repeated and _names_a_date(state.request.case):
            base.warn(
                "The load has no dates, so every series repeats, also one from a dated file. To "
                "read such a file on, take the load from a file with dates, and set load.date."
            )
        if source is not state:
            self.calendar = Calendar.of(source.horizon)
        families = [cls for family in base.families for cls in family.settings]
        self._classes = [cls for cls in families if cls not in state.selection.set_aside]
        self._classes.append(LoadSettings)
        repeated, own_count = self.calendar.steps_in(self.own_calendar), len(base.steps)

        def for_all_days(_: str, values: list[Any]) -> list[Any]:
            if len(values) == own_count:
                return _Series(np.array(values)[repeated].tolist())
            return (
                _Series(values) if source is not state and len(values) == len(repeated) else values
            )

        data = standing_alone(source.document, source.horizon)
        self._data = with_series_changed(data, self._classes, for_all_days)

    def __getstate__(self) -> dict[str, Any]:
        """A worker makes `all_days` anew, as a pickle would hold each of its series six times."""
        return {name: value for name, value in vars(self).items() if name != "all_days"}

    def problem(self, window: Window, initial: InitialKeys | None = None) -> Problem:
        """The problem of a window, which begins in the state `initial`. It has no scenarios yet."""
        return self._prepared(self._within_the_period(window), initial or {}, ())

    def problem_to_check(self, window: Window, initial: InitialKeys | None = None) -> Problem:
        """Likewise for days that are done. What happened has a cost, and no risk to weigh."""
        weighing_risk = [one.name for one in self.base.families if OBJECTIVE in one.provides]
        if len(window.day_starts) < self.calendar.days:
            window = self._within_the_period(window)
        elif self.base.window is not None:
            return self.base
        return self._prepared(window, initial or {}, weighing_risk)

    @functools.cached_property
    def all_days(self) -> Problem:
        """The problem of the whole period."""
        return self._prepared(self.calendar.whole(range(self.calendar.days), 0), {}, ())

    def _within_the_period(self, window: Window) -> Window:
        return attrs.evolve(window, period=lambda: self.all_days)

    def _prepared(self, window: Window, initial: InitialKeys, remove: Sequence[str]) -> Problem:
        state, count = prepared(self.base), len(window.clock_h)

        def in_window(key: str, values: list[Any]) -> list[Any]:
            if isinstance(values, _Series):
                return values[window.first_step : window.first_step + count]
            if len(values) == count > _FEWEST_LIKE_A_SERIES:
                raise InputError(
                    f"{key} has {count} values, which a window of {count} steps would take for "
                    f"one a step. Give it one for each of the case's {len(self.base.steps)} steps."
                )
            return values

        data = with_series_changed(self._data, self._classes, in_window)
        data["time"]["clock_change_h"] = _clock_change_h(window, data["time"], self.base.step_h)
        _set_initial_keys(data, initial)
        case = Case(data, folder=state.request.case.folder, source=state.request.case.source)
        request = attrs.evolve(state.request, case=case).changed({}, (), remove)
        window = attrs.evolve(window, **self._shared)
        return problem_for(request, Notes(quiet=True), window, state.registry).written_out()


def _first_date(state: Prepared) -> str | None:
    span = state.horizon.span
    if not span.has_dates or span.begin_s is None:
        return None
    return str(np.datetime64(int(span.begin_s // DAY_S), "D"))


def _read_on(state: Prepared, days: int, own_days: int) -> Prepared:
    """The case with its dated files read for more days; or as it is, if it has none."""
    keys, changes = state.horizon.load_keys, {}
    if state.system_date is not None:
        changes["system.days"] = days
    if keys.file is not None and (keys.date or keys.days):
        is_nested = isinstance(state.document.table("load").values.get("mw"), Mapping)
        changes["load.mw.days" if is_nested else "load.days"] = days
    if days <= own_days or not changes:
        return state
    try:
        return Prepared(state.request.changed(changes, (), ()), state.notes, None, state.registry)
    except InputError as error:
        raise InputError(
            f"{error}\nThat came up in reading the case's dated files for all {days} days."
        ) from None


def _names_a_date(case: Case) -> bool:
    """Whether it chooses a day from any file."""

    def is_dated(value: object) -> bool:
        if isinstance(value, Mapping):
            return {"file", "date"} <= value.keys() or any(map(is_dated, value.values()))
        return isinstance(value, list) and any(map(is_dated, value))

    is_set = any(key.endswith(".date") and "columns" not in key for key, _ in case.changes)
    return is_set or is_dated([case.data, *(value for _, value in case.changes)])


def _clock_change_h(window: Window, time: Mapping[str, Any], step_h: float) -> float:
    """The case's hour of a clock change, on whichever of the window's days has one."""
    lengths_h = [round(len(steps) * step_h) for steps in days_of(window).values()]
    changing = [number for number, hours in enumerate(lengths_h) if hours in (23, 25)]
    return float(24 * min(changing, default=0) + time["clock_change_h"] % 24)


def _set_initial_keys(data: dict[str, Any], initial: InitialKeys) -> None:
    for path, keys in initial.items():
        for number, table in enumerate(tables_at(data, path)):
            for name, given in keys.items():
                value = given[number] if _are_rows(data, path) else given
                table.pop(name, None)
                if value is not None:
                    table[name] = value


def _are_rows(data: dict[str, Any], path: str) -> bool:
    return isinstance(find(data, path), list)
