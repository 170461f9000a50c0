"""The component under test, and the search for the smallest case that it fails on."""

import functools
import math
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs
import hypothesis
import numpy as np
import tomli_w
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn, SearchStrategy

from ucev.case.case import Case
from ucev.case.resolved import as_toml, editable_copy
from ucev.commands.prepare import prepare
from ucev.contract.components import Component, Mode
from ucev.contract.family import Family
from ucev.contract.problem import Problem
from ucev.contract.quantities import name_of
from ucev.errors import InputError, PluginError, UcevError
from ucev.scenarios.scenarios import Scenarios
from ucev.selection.registry import Registry
from ucev.testing import strategies

Changes: TypeAlias = Mapping[str, Any] | SearchStrategy[Mapping[str, Any]]
Settings: TypeAlias = Changes | Callable[[Case], Changes]

_SHRINKING_S = 15
_VEHICLE_NEEDS = {"fleet_list", "fleet_case", "pieces", "charge_mw", "discharge_mw"}


@attrs.frozen(eq=False)
class Subject:
    """A component under test, with what the user gave to `check_plugin`."""

    component: Component
    add: tuple[object, ...]
    """The plugins and names that every case is prepared with."""
    settings: Settings
    given_cases: SearchStrategy[Case] | None
    examples: int
    family_names: tuple[str, ...] = ()
    """For a property, the names of all of the plugin's families."""
    add_without_families: tuple[object, ...] = ()
    """For a property, what stands for `add` when those families are left out."""

    def prepare(self, case: Case) -> Problem:
        """The problem of a case, with the component added."""
        return prepare(case, add=self.add)

    def cases(self, step_minutes: int | None = None) -> SearchStrategy[Case]:
        """Small cases in the modes that the component fits, with its settings drawn in."""
        options: dict[str, Any] = {"step_minutes": [step_minutes]} if step_minutes else {}
        base = self.given_cases
        if base is None:
            if self._needs_fleets():
                options["with_fleets"] = True
            base = strategies.cases(modes=self._modes, **options)
        elif step_minutes:
            base = base.map(lambda case: _stretched(case, step_minutes))
        return base.flatmap(lambda case: _with_settings(case, self.settings))

    def for_all(
        self, cases: SearchStrategy[Case], test: Callable[[Problem], None], share: float = 1
    ) -> None:
        """Run `test` on random cases.

        Args:
            cases: What to draw them from.
            test: Raises `AssertionError` or one of ucev's errors if a problem fails.
            share: Scales `examples`, for tests that are slow or quick.

        Raises:
            AssertionError: With the smallest failing case that was found, as a case file.
        """
        trials = _Trials(lambda case: test(self.prepare(case)))

        @hypothesis.seed(0)
        @hypothesis.settings(
            max_examples=max(round(share * self.examples), 2),
            deadline=None,
            database=None,
            suppress_health_check=list(hypothesis.HealthCheck),
            phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
            report_multiple_bugs=False,
        )
        @hypothesis.given(cases)
        def run(case: Case) -> None:
            trials.run(case)

        try:
            run()
        except _CaseFails:
            text = trials.last_failing_case  # Hypothesis ends by running the smallest again
            error = trials.failures[text]
            raise AssertionError(
                f"{error}\n\nThe smallest failing case found, as a case file:\n\n{text}"
            ) from error.__cause__
        if not trials.passes:
            raise AssertionError(f"every case was refused, so mend `settings`: {trials.refusal}")

    @functools.cached_property
    def _modes(self) -> list[str]:
        """The modes that select the component; or else the built-in ones that it fits."""
        if isinstance(self.component, Mode):
            return [self.component.name]
        modes = Registry().all(Mode)
        if selecting := [mode.name for mode in modes if self.component.name in mode.families]:
            return selecting[::-1]
        fitting = [mode for mode in ("v2g", "coordinated", "uncontrolled") if self._fits(mode)]
        return fitting or ["v2g"]

    def _fits(self, mode: str) -> bool:
        unit = {"name": "A", "min_mw": 0, "max_mw": 1, "initial_h": 1}
        tiny = Case({"load": {"mw": [1]}, "thermal": {"unit": [unit]}})
        try:
            self.prepare(tiny.updated({"mode": mode}))
        except InputError:
            return True  # it only wants its settings
        except PluginError:
            return False
        return True

    def _needs_fleets(self) -> bool:
        if not isinstance(self.component, Family):
            return True
        needs = {name_of(need) for need in (*self.component.requires, *self.component.provides)}
        keys = self.settings if isinstance(self.settings, Mapping) else ()
        return bool(needs & _VEHICLE_NEEDS) or any(key.startswith("fleet.") for key in keys)


def with_key(case: Case, dotted: str, value: object) -> Case:
    """The case with one key set. A `*` in the key stands for every row."""
    data = editable_copy(case.data)
    *path, key = dotted.split(".")
    for table in _tables_at(data, path):
        table[key] = editable_copy(value)
    return Case(data, folder=case.folder)


def with_first_scenario_split(problem: Problem) -> Problem:
    """The problem with two copies of its first scenario, which share that one's probability."""
    whole = problem.scenarios
    first_twice = np.array([0, *range(len(whole))])
    shares = np.ones(len(first_twice))
    shares[:2] = 0.25, 0.75
    split = whole.take(first_twice, whole.probabilities[first_twice] * shares)
    names = ("a part", *whole.names)
    return problem.with_scenarios(Scenarios(names, split.probabilities, split.data))


class _CaseFails(Exception):
    """Tells Hypothesis to shrink a case. All failures look alike to it, whatever their cause."""


@attrs.define
class _Trials:
    """What a test has made of the cases so far. A case is known by its text."""

    test: Callable[[Case], None]
    passes: int = 0
    refusal: InputError | None = None
    failures: dict[str, Exception] = attrs.Factory(dict)
    last_failing_case: str = ""
    shrink_until: float = math.inf

    def run(self, case: Case) -> None:
        """Raise `_CaseFails` if it does. Once the time for shrinking is up, new cases pass."""
        text = tomli_w.dumps(as_toml(case.data))
        if text not in self.failures and time.monotonic() <= self.shrink_until:
            try:
                self.test(case)
                self.passes += 1
            except InputError as error:  # the plugin may rightly refuse some drawn settings
                self.refusal = error
            except (AssertionError, UcevError) as error:
                self.shrink_until = min(self.shrink_until, time.monotonic() + _SHRINKING_S)
                self.failures[text] = error
        if text in self.failures:
            self.last_failing_case = text
            raise _CaseFails


def _stretched(case: Case, step_minutes: int) -> Case:
    """The same steps at another length, with listed stays moved along."""
    data = editable_copy(case.data)
    factor = step_minutes / data.setdefault("time", {}).get("step_minutes", 60)
    data["time"]["step_minutes"] = step_minutes
    if isinstance(data["time"].get("commitment_minutes"), int | float):
        data["time"]["commitment_minutes"] *= factor
    for stay in data.get("scenarios", {}).get("stay", ()):
        stay |= {key: stay[key] * factor for key in ("arrival_h", "departure_h")}
    return Case(data, folder=case.folder, changes=case.changes)


@st.composite
def _with_settings(draw: DrawFn, case: Case, settings: Settings) -> Case:
    changes = settings(case) if callable(settings) else settings
    drawn = draw(changes) if isinstance(changes, SearchStrategy) else changes
    data = editable_copy(case.data)
    for dotted, value in (*case.changes, *drawn.items()):
        *path, key = dotted.split(".")
        for table in _tables_at(data, path):
            table[key] = editable_copy(draw(value) if isinstance(value, SearchStrategy) else value)
    return Case(data, folder=case.folder)


def _tables_at(data: Any, path: list[str]) -> list[dict[str, Any]]:
    """The tables that a dotted path leads to. In a list, a part is a name, an index or `*`."""
    if not path:
        return [data]
    part, rest = path[0], path[1:]
    if isinstance(data, list):
        rows = [row for at, row in enumerate(data) if part in ("*", row.get("name"), str(at))]
        return [table for row in rows for table in _tables_at(row, rest)]
    if rest[:1] == ["*"] and part not in data:
        return []
    return _tables_at(data.setdefault(part, {}), rest)
