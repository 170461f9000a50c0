"""Reading a case for its plugins: the state that stands behind a `Problem`."""

import copy
import datetime
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from ucev.case.case import Case
from ucev.case.document import Document
from ucev.case.horizon import LoadSettings, LoadUnit, TimeSettings, read_horizon
from ucev.case.keys.schema import has_required_keys, home_of, keys_of
from ucev.case.series_keys import fill_in_series
from ucev.case.system import System, SystemSource, without_keys
from ucev.common import limits
from ucev.common.notes import Notes
from ucev.contract.components import Component, FileFormat
from ucev.contract.facts import FactStore
from ucev.contract.family import Family
from ucev.contract.problem import Problem, face_of, prepare_problems_by, state_of
from ucev.contract.search.parts import SearchSettings
from ucev.contract.window import Window
from ucev.errors import InputError, PluginError, blaming
from ucev.preparation.request import Request
from ucev.preparation.sample_size import ScenarioSettings
from ucev.preparation.sampling import ScenarioMaker
from ucev.scenarios.scenarios import Scenarios
from ucev.selection.registry import Registry, settings_of
from ucev.selection.select import PluginSettings, TopLevel, select

C = TypeVar("C", bound=Component)
CORE_SETTINGS = (
    TopLevel,
    PluginSettings,
    TimeSettings,
    LoadSettings,
    LoadUnit,
    ScenarioSettings,
    SystemSource,
)


class Prepared:
    """A case that has been read, with the plugins selected for it. Plugins never see this."""

    scenario_maker: ScenarioMaker
    """Set once the families are prepared, as it asks them what is random. A window has none."""

    def __init__(
        self, request: Request, notes: Notes, window: Window | None, registry: Registry | None
    ) -> None:
        self.request, self.window = request, window
        self.is_simulated = request.is_simulated or window is not None
        self.policy = request.policy
        self.registry, self.notes = registry or Registry(request.added.objects), notes
        for why in self.registry.broken.values():
            notes.warn(f"A broken plugin is set aside: {why}")
        self.system_date: datetime.date | None = None
        installed = self.registry.settings
        with limits.reading_a_case(is_simulated=self.is_simulated):
            settings = [*CORE_SETTINGS, *installed]
            self.document = Document(
                request.case, settings, notes, self._read_system, self.registry.hint
            )
            self.selection = select(
                self.document, self.registry, request.added.names, request.removed
            )
            self._warn_of_keys_that_gave_way()
            self.horizon = read_horizon(self.document, self.system_date)
            of_families = {cls for family in self.selection.families for cls in family.settings}
            fill_in_series(self.document, self.horizon, installed, of_families & {*installed})
        self.facts = FactStore()
        self.allows_subproblems = True
        self.has_own_scenarios = False
        """Whether the scenarios were handed in, rather than made from the case."""
        self._scenarios: Scenarios | None = None

    @property
    def plugin_names(self) -> list[str]:
        """The selected families and vehicle types, sorted."""
        return sorted(self.selection.reasons)

    @property
    def scenario_count(self) -> int:
        """How many scenarios are kept. This draws none."""
        return self.scenario_maker.kept_count if self._scenarios is None else len(self._scenarios)

    def component(self, cls: type[C], name: str, place: str) -> C:
        """The component of that name, which `place` asked for."""
        return self.registry.get(cls, name, place)

    def components(self, cls: type[C]) -> list[C]:
        """Every installed component of a kind."""
        return self.registry.all(cls)

    def all_scenarios(self) -> Scenarios:
        """All the case's scenarios, before reduction."""
        self._refuse_while_preparing()
        return self.scenario_maker.everything()

    def kept_scenarios(self) -> Scenarios:
        """The scenarios to solve on. They are drawn and reduced on first use."""
        if self._scenarios is None:
            samples = self.all_scenarios()
            kept = self.scenario_maker.reduced(samples)
            if warning := self.scenario_maker.misfit_of_reduction(samples):
                self.notes.warn(warning)
            self._scenarios = kept
        return self._scenarios

    def on_scenarios(self, scenarios: Scenarios) -> "Prepared":
        """A copy with other scenarios, which are validated."""
        # A third party's family may read data without an `Uncertainty` that says so.
        has_other_readers = not all(map(self.registry.gives_way, self.selection.families))
        other = copy.copy(self)
        if self.window is None:
            scenarios = self.scenario_maker.accepted(scenarios, has_other_readers)
        other._scenarios = scenarios
        other.has_own_scenarios = True
        return other

    def written_out(self) -> "Prepared":
        """A copy in which families must write all their rows."""
        other = copy.copy(self)
        other.allows_subproblems = False
        return other

    def _warn_of_keys_that_gave_way(self) -> None:
        for family in self.selection.families:
            for cls in family.settings:
                if cls in self.registry.set_aside and self.document.uses(cls):
                    self.notes.warn(
                        f"Another plugin owns keys that {family.name} would read, so {family.name} "
                        f"takes the defaults for {', '.join(keys_of(cls))}."
                    )

    def _refuse_while_preparing(self) -> None:
        if self.facts.preparing is not None:
            raise PluginError("scenarios do not exist yet. Use them in build and check.")

    def _without_keys_that_gave_way(self, source: SystemSource, system: System) -> System:
        """A built-in reader means the built-in keys, and not another plugin's of the same name."""
        if not self.registry.set_aside:
            return system
        system, dropped = without_keys(system, self.registry.set_aside)
        fault = f"{source.file}: another plugin has keys like {', '.join(dropped)}"
        if dropped and source.complete:
            raise InputError(f"{fault}, so it cannot be read completely. Uninstall that plugin.")
        if dropped:
            self.notes.warn(f"{fault}, so what the source says of those is left out.")
        return system

    def _read_system(self, source: SystemSource) -> System:
        self.system_date = source.date
        formats = self.registry.all(FileFormat)
        if source.format is not None:
            formats = [self.component(FileFormat, source.format, "[system]")]
        # Any .json may be pglib-uc's, so a third party's narrower claim is heard first.
        for file_format in sorted(formats, key=self.registry.gives_way):
            with blaming(f"file format {file_format.name!r}"):
                if source.format is not None or file_format.recognises(source):
                    system = file_format.read(source)
                    if self.registry.gives_way(file_format):
                        system = self._without_keys_that_gave_way(source, system)
                    reading = f"read as {file_format.name}"
                    self.notes.understood(source.file, reading, *system.remarks)
                    for warning in system.warnings:
                        self.notes.warn(f"{source.file}: {warning}")
                    return system
        if (source.file / "result.json").is_file():
            raise InputError(
                f"{source.file} holds a result. Give its case, or its {source.file}/resolved.toml."
            )
        raise InputError(
            f"{source.file}: {'in no known format' if source.file.exists() else 'not found'}. "
            f"Give a case file, or a system in one of: {', '.join(f.name for f in formats)}."
        )


def problem_for(
    request: Request,
    notes: Notes | None = None,
    window: Window | None = None,
    registry: Registry | None = None,
    leader: ScenarioMaker | None = None,
) -> Problem:
    """Select the plugins for a case, read its files, and let each family validate it.

    A simulation gives the `window`, and a `registry` to spare finding the plugins again. A study
    gives the `leader`, whose samples its variants follow.
    """
    state = Prepared(request, notes or Notes(), window, registry)
    problem = face_of(state)
    for family in state.selection.prepare_order:
        with blaming(f"family {family.name!r}, in prepare"), state.facts.turn_of(family):
            family.prepare(problem)
            _validate_keys(problem, family)
    if window is None:
        for entry in state.registry.entries():
            if not isinstance(entry.component, Family):
                _validate_keys(problem, entry.component)
        problem.settings(SearchSettings)
        state.scenario_maker = ScenarioMaker(problem, leader)
    return problem


def changed(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    """The problem with keys of its case changed. Scenarios that were handed in stay."""
    state = prepared(problem)
    other = problem_for(state.request.changed(changes, (), ()), state.notes)
    if not problem.allows_subproblems:
        other = other.written_out()
    return other.with_scenarios(problem.scenarios) if state.has_own_scenarios else other


def prepared(problem: Problem) -> Prepared:
    """All that the core knows of a problem."""
    state = state_of(problem)
    assert isinstance(state, Prepared)
    return state


def inputs_to_store(problem: Problem) -> dict[str, Any]:
    """Those of all its families."""
    found: dict[str, Any] = {}
    for family in problem.families:
        with blaming(f"family {family.name!r}, in inputs_to_store"):
            found |= family.inputs_to_store(problem)
    return found


def _validate_keys(problem: Problem, owner: Component) -> None:
    """Read a component's keys now, so that a fault shows before a long solve."""
    state = prepared(problem)
    for cls in settings_of(owner):
        if not isinstance(owner, Family) and (
            cls in state.selection.set_aside or not state.document.uses(cls)
        ):
            continue
        if not home_of(cls).is_rows:
            problem.settings(cls)
        elif not has_required_keys(cls):
            problem.rows(cls)  # for a required key, the family may have a default of its own


def _for_the_constructor(
    case: Case, add: Iterable[object], remove: Iterable[str], notes: Notes | None
) -> Problem:
    return problem_for(Request.of(case, None, add, remove), notes)


prepare_problems_by(_for_the_constructor)
