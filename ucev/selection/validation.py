"""Catching the usual slips in a component, before they cause an obscure error."""

import re
from typing import Any, get_args

from ucev.case.keys.schema import home_of
from ucev.contract.components import Component, Mode
from ucev.contract.family import Family, Uncertainty
from ucev.contract.quantities import Need
from ucev.contract.search.parts import Relaxation, Separator
from ucev.errors import PluginError
from ucev.solver.calling.interface import Solver

_COMMA = "one entry needs a comma after it"


def validate(component: Component) -> None:
    """Raise `PluginError` if a component's attributes are not of the documented kinds."""
    name = getattr(component, "name", None)
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]*", name):
        raise PluginError(
            f"{type(component).__name__} needs a name of letters, digits and dashes, such as "
            'name = "my-rule".'
        )
    if isinstance(component, Mode) and isinstance(component.families, str):
        raise PluginError(f"mode {name!r}: make families a tuple; {_COMMA}.")
    if isinstance(component, Solver) and isinstance(component.packages, str):
        raise PluginError(f"solver {name!r}: make packages a tuple; {_COMMA}.")
    for kind, attribute in ((Separator, "timing"), (Relaxation, "stage")):
        if isinstance(component, kind):
            choices = get_args(kind.__annotations__[attribute])
            if getattr(component, attribute) not in choices:
                raise PluginError(f"{name!r}: set {attribute} to {' or '.join(choices)}.")
    if isinstance(component, Family):
        _validate_family(component)


def _validate_family(family: Family) -> None:
    name = family.name
    if not isinstance(family.uncertainty, Uncertainty | None):
        raise PluginError(f"family {name!r}: set uncertainty to an instance of an Uncertainty.")
    for attribute in ("settings", "provides", "contributes", "requires", "conflicts"):
        listed = getattr(family, attribute)
        kind: Any = type if attribute == "settings" else Need
        if not isinstance(listed, tuple | list) or not all(isinstance(x, kind) for x in listed):
            raise PluginError(
                f"family {name!r}: {attribute} is {listed!r}. Make it a tuple; {_COMMA}."
            )
    for cls in family.settings:
        home_of(cls)  # which raises if the class is not decorated
    if type(family).build is not Family.build and type(family).check is Family.check:
        raise PluginError(
            f"family {name!r} has a build but no check, so its results could not be verified. "
            "Add check(self, solution)."
        )
    if family.selected not in ("always", "when-used", "on-request"):
        raise PluginError(f"family {name!r}: set selected to always, when-used or on-request.")
