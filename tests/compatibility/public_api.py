"""The public names and signatures of the ucev that is installed, as plain data.

To pin a new release: python tests/compatibility/public_api.py > release-VERSION/public_api.json
"""

import importlib
import inspect
import json
import re

import attrs

PACKAGES = ("ucev", "ucev_plugins", "ucev.testing")
# Only ucev can make these, as their constructors take its private objects.
MADE_BY_UCEV = {"Expr", "Lab", "Master", "Model", "Search", "Table"}
# What constructors set, which the class itself does not show.
ATTRIBUTES = {"Search": ["gap", "probabilities", "can_average", "objective", "bound"]}


def public_api():
    """By dotted name: a callable's parameters as [name, kind, default], or else None."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value, dotted = getattr(package, name), f"{package.__name__}.{name}"
            is_ours = inspect.isclass(value) and value.__module__.startswith("ucev")
            has_constructor = is_ours and name not in MADE_BY_UCEV and not _is_error(value)
            found[dotted] = _parameters(value) if has_constructor or _is_function(value) else None
            if is_ours:
                found |= {f"{dotted}.{member}": _of(value, member) for member in _members(value)}
    return found


def _is_error(cls):
    return issubclass(cls, Exception)


def _is_function(value):
    return inspect.isfunction(value) or inspect.ismethod(value)


def _members(cls):
    names = {*ATTRIBUTES.get(cls.__name__, ()), *(attrs.fields_dict(cls) if attrs.has(cls) else ())}
    for base in cls.__mro__:
        if base.__module__.startswith("ucev"):
            names.update(vars(base))
    special = {"__getitem__", "__len__", "_repr_html_"}
    return sorted(name for name in names if not name.startswith("_") or name in special)


def _of(cls, member):
    value = getattr(cls, member, None)
    return _parameters(value) if _is_function(value) else None


def _parameters(function):
    return [
        [parameter.name, parameter.kind.name, _default(parameter)]
        for parameter in inspect.signature(function).parameters.values()
    ]


def _default(parameter):
    if parameter.default is parameter.empty:
        return None
    return re.sub(r"<function .*>", "a function", repr(parameter.default))


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in public_api().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
