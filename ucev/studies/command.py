"""The command that repeats a study."""

import datetime
import json
import shlex
from pathlib import Path
from typing import Any

from ucev.case.case import Case
from ucev.case.keys.values import parse_value
from ucev.preparation.request import Request
from ucev.runs.options import AUTO, Options
from ucev.studies.over import Over

_MOST_CHARACTERS = 4_000
_FROM_PYTHON = "None, as it was run from Python with values or plugins that no command can give."


def command_of(kind: str, request: Request, options: Options, over: Over, out: Path) -> str:
    """It names only the options that differ from their defaults and can change the answer."""
    case, added = request.case, (*request.added.names, *request.added.objects)
    if case.source == Case({}).source or not all(isinstance(one, str | Path) for one in added):
        return _FROM_PYTHON
    words = ["ucev", "study", kind, case.source]
    try:
        for key, value in case.changes:
            words += ["--set", f"{key}={_typed(value)}"]
        for key, values in over.items():
            words += ["--over", f"{key}={','.join(map(_typed, values))}"]
    except TypeError:
        return _FROM_PYTHON
    words += [word for plugin in added for word in ("--with", str(plugin))]
    words += [word for name in request.removed for word in ("--without", name)]
    usual = Options(fresh=AUTO)
    for name in ("gap", "time_limit", "method", "solver", "fresh"):
        if (value := getattr(options, name)) != getattr(usual, name):
            words += [f"--{name.replace('_', '-')}", str(value)]
    command = shlex.join([*words, "--out", str(out)])
    return command if len(command) <= _MOST_CHARACTERS else _FROM_PYTHON


def _typed(value: Any) -> str:
    """What `parse_value` reads as this value."""
    if isinstance(value, str) and parse_value(value) == value and "," not in value:
        return value
    if isinstance(value, float | datetime.date):
        return str(value)
    if isinstance(value, dict):
        pairs = (
            f"{json.dumps(key, ensure_ascii=False)}={_inner(one)}" for key, one in value.items()
        )
        return f"{{{','.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_inner, value))}]"
    if value is None:
        raise TypeError("TOML has no such value")
    return json.dumps(value, ensure_ascii=False)


def _inner(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else _typed(value)
