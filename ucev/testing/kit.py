"""`check_plugin`: the checks that suit each kind of component."""

import functools
import logging
from collections.abc import Callable, Iterable
from typing import Any

import attrs
from hypothesis.strategies import SearchStrategy

from ucev.case.case import Case
from ucev.contract.components import Component, Method, Mode, Reducer, Sampler, VehicleType
from ucev.contract.family import Family
from ucev.contract.quantities import name_of
from ucev.contract.rule import Rule
from ucev.contract.search.parts import SearchPart
from ucev.errors import InputError, UcevError, suggest
from ucev.preparation.request import Additions
from ucev.selection.registry import Available, Registry
from ucev.solver.calling.interface import Solver
from ucev.testing import model_checks as model
from ucev.testing import sampling_checks as sampling
from ucev.testing import solver_checks as solver
from ucev.testing.commitment_check import units_can_be_committed
from ucev.testing.properties import Property
from ucev.testing.subject import Settings, Subject
from ucev.testing.subproblem_checks import subproblems_are_sound


def _named(*tests: Callable[[Subject], None]) -> dict[str, Callable[[Subject], None]]:
    return {test.__name__: test for test in tests}


def _agreement_at(step_minutes: int) -> Callable[[Subject], None]:
    return functools.partial(model.rows_and_check_agree, step_minutes=step_minutes)


_CHECKS: dict[type, dict[str, Callable[[Subject], None]]] = {
    Family: {
        **_named(model.solutions_pass, model.rows_can_bind),
        "rows_and_check_agree_at_60_minutes": _agreement_at(60),
        "rows_and_check_agree_at_15_minutes": _agreement_at(15),
        "rows_and_check_agree_at_120_minutes": _agreement_at(120),
        **_named(model.splitting_a_scenario, model.renaming_and_reordering),
        **_named(model.methods_agree, model.registration_order, subproblems_are_sound),
    },
    VehicleType: _named(model.a_day_solves_in_every_mode),
    Mode: _named(model.solutions_pass),
    Method: _named(model.method_finds_the_optimum),
    SearchPart: _named(model.search_finds_the_optimum),
    Solver: _named(
        solver.inputs_are_unchanged,
        solver.linear_programs,
        solver.duals,
        solver.integers,
        solver.infeasible_and_unbounded,
        solver.cutoff,
        solver.bounds_are_proven,
        solver.limits_are_kept,
        solver.warm_solves,
        solver.basis_round_trip,
        solver.cases_agree_with_the_default,
    ),
    Sampler: _named(sampling.shape, sampling.seeding, sampling.marginals),
    Reducer: _named(
        sampling.kept_are_originals,
        sampling.probabilities_sum_to_one,
        sampling.keeping_all_is_the_identity,
    ),
}


@attrs.frozen(repr=False)
class Check:
    """One named check of one component. Calling it raises AssertionError if it fails."""

    name: str
    _run: Callable[[], None]

    def __repr__(self) -> str:
        return self.name

    def __call__(self) -> None:
        logger = logging.getLogger("ucev")
        level = logger.level
        logger.setLevel(logging.ERROR)  # the same warning for every random case is only noise
        try:
            self._run()
        except (AssertionError, UcevError) as error:
            failure = AssertionError(f"{self.name}: {error}")
            for note in getattr(error, "__notes__", ()):  # Hypothesis's smallest example
                failure.add_note(note)
            raise failure from error.__cause__
        finally:
            logger.setLevel(level)


def _checks_of(subject: Subject) -> list[Check]:
    component = subject.component
    # A mode often has the name of a family.
    prefix = f"{component.name}-mode" if isinstance(component, Mode) else component.name
    tests: dict[str, Callable[[Subject], None]] = {}
    for kind, of_kind in _CHECKS.items():
        if isinstance(component, kind):
            tests |= of_kind
    if _may_model_outages(component):
        tests |= _named(units_can_be_committed)
    return [
        Check(f"{prefix}:{name}", functools.partial(test, subject)) for name, test in tests.items()
    ]


def _may_model_outages(component: Component) -> bool:
    if not isinstance(component, Family):
        return False
    may_be_random = component.uncertainty is not None or isinstance(component, Rule)
    return may_be_random and "output_mw" in map(name_of, component.requires)


def _checks_of_properties(subject: Subject, properties: Iterable[Property]) -> list[Check]:
    checks = []
    for stated in properties:
        if not isinstance(stated, Property):
            raise InputError(
                f"{stated!r} is not a property. Call one of ucev.testing's functions, as in "
                "properties=[never_lowers_cost()]."
            )
        name = f"{subject.component.name}:{stated.name}"
        checks.append(Check(name, functools.partial(stated.test, subject)))
    return checks


def _without_skipped(checks: list[Check], skip: Iterable[str]) -> list[Check]:
    """A check goes by its full name, and by the part after the component's."""
    skipped = {skip} if isinstance(skip, str) else set(skip)
    names = [{check.name, check.name.partition(":")[2]} for check in checks]
    known = set().union(*names)
    if unknown := sorted(skipped - known):
        raise InputError(f"skip: there is no check {unknown[0]!r}. {suggest(unknown[0], known)}")
    return [check for check, own in zip(checks, names, strict=True) if skipped.isdisjoint(own)]


def plugin_checks(
    plugin: object,
    settings: Settings | None = None,
    *,
    cases: SearchStrategy[Case] | None = None,
    add: Iterable[object] = (),
    examples: int = 20,
    properties: Iterable[Property] = (),
    skip: Iterable[str] = (),
) -> list[Check]:
    """List the checks of `check_plugin`, to run them one by one.

    Args:
        plugin: As in `check_plugin`.
        settings: As in `check_plugin`.
        cases: As in `check_plugin`.
        add: As in `check_plugin`.
        examples: As in `check_plugin`.
        properties: As in `check_plugin`.
        skip: As in `check_plugin`.

    Returns:
        Callables that take no arguments, and raise `AssertionError` on failure. Each has a `name`.

    Raises:
        InputError: If the plugin has no component of a kind that has checks, or `skip` names
            a check that it does not get.
    """
    given, others = Additions.of([plugin]), tuple(add)
    registry = Registry(given.objects)
    components = [
        entry.component
        for entry in registry.entries()
        if entry.is_added or entry.component.name in given.names
    ]
    # The rest of a plugin is there to be needed, but is selected only as it would be installed.
    available = [Available(item) for item in given.objects]
    checks = []
    for component in components:
        selected = [component.name] if isinstance(component, Family) else []
        additions = (*available, *others, *selected)
        checks += _checks_of(Subject(component, additions, settings or {}, cases, examples))
    if not checks:
        known = (entry.component.name for entry in registry.entries())
        raise InputError(
            f"{plugin!r} offers nothing to check. {suggest(str(plugin), known)}{registry.hint}"
        )
    families = [component for component in components if isinstance(component, Family)]
    names, unselected = tuple(family.name for family in families), (*available, *others)
    whole = Subject(
        (families or components)[0], (*unselected, *names), settings or {}, cases, examples
    )
    whole = attrs.evolve(whole, family_names=names, add_without_families=unselected)
    return _without_skipped(checks + _checks_of_properties(whole, properties), skip)


def check_plugin(
    plugin: object,
    settings: Settings | None = None,
    *,
    cases: SearchStrategy[Case] | None = None,
    add: Iterable[object] = (),
    examples: int = 20,
    properties: Iterable[Property] = (),
    skip: Iterable[str] = (),
) -> None:
    """Test a plugin on random small cases. A failure prints the smallest as a case file.

    Args:
        plugin: A component, a module or object with hooks, a .py path or an installed name.
        settings: The keys that switch the plugin on. It maps dotted keys to strategies or values;
            a `*` draws anew for each row, as in `"thermal.unit.*.co2_t_per_mwh"`. It may also be
            a strategy of such mappings, or a function from the case to either.
        cases: A strategy of cases, in place of `cases()`.
        add: Other plugins that it needs.
        examples: Scales the number of random cases in each check.
        properties: What else must be true of it, such as `[never_lowers_cost()]`. They are tested
            with all of its families selected.
        skip: The names of checks to leave out, such as `"marginals"` or `"my-sampler:marginals"`.

    Raises:
        AssertionError: At the first check that fails.
    """
    checks = plugin_checks(
        plugin, settings, cases=cases, add=add, examples=examples, properties=properties, skip=skip
    )
    for check in checks:
        check()


def parametrize_with_checks(
    plugin: object, settings: Settings | None = None, **options: Any
) -> Any:
    """Make a pytest test of each check.

    Args:
        plugin: As in `check_plugin`.
        settings: As in `check_plugin`.
        **options: The other arguments of `check_plugin`.

    Returns:
        A decorator for a test function that takes the argument `check`, and calls it.
    """
    import pytest

    return pytest.mark.parametrize("check", plugin_checks(plugin, settings, **options), ids=repr)
