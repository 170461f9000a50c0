"""The errors that ucev raises on purpose. Each message names a place and a remedy."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class UcevError(Exception):
    """The base of every error below."""


class InputError(UcevError):
    """A case, a file or an argument is wrong."""


class PluginError(UcevError):
    """A plugin is broken, or the selected plugins do not fit together."""


class SolverError(UcevError):
    """The solver crashed, or gave an answer that cannot be right."""


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a misspelling of."""
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest one, or else the choices."""
    names = sorted(set(known))
    if match := nearest(word, names):
        return f"Did you mean {match!r}?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Name the plugin in whatever goes wrong while its code runs."""
    try:
        yield
    except PluginError as error:
        raise PluginError(f"{culprit}: {error}") from error
    except (UcevError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(
            f"{culprit} raised {type(error).__name__}: {error}. "
            "Mend the plugin (--verbose shows the traceback), or run without it."
        ) from error
