"""A source as PyPSA's own `Network`."""

import contextlib
import csv
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import ucev
from ucev_plugins.formats.pypsa.folder import in_plain_form

Release = tuple[int, ...]
"""The first two numbers of a version of PyPSA."""
_OLDEST_PYPSA = (1, 4)


def network_of(source: ucev.SystemSource, warnings: list[str]) -> tuple[Any, Release]:
    """The source's network, with the reactances that its types imply, and its release.

    Doubts are added to `warnings`.
    """
    try:
        import pypsa
    except ImportError:
        raise ucev.InputError(
            f'{source.file}: reading it takes PyPSA. Install that with pip install ".[pypsa]".'
        ) from None
    if _release(pypsa.__version__) < _OLDEST_PYPSA:
        raise ucev.InputError(
            f"{source.file}: reading it takes PyPSA 1.4 or later, and {pypsa.__version__} is "
            "installed, in which some attributes mean something else. Upgrade it with "
            'pip install --upgrade "pypsa>=1.4".'
        )
    offline = pypsa.option_context("general.allow_network_requests", False)
    is_loaded = source.loaded is not None
    plain = contextlib.nullcontext() if is_loaded else in_plain_form(source.file, warnings)
    with _quietly(), offline, plain as path:
        try:
            network = source.loaded or pypsa.Network(str(path))
            network.calculate_dependent_values()
            saved_by = "" if path is None else _saved_by(path)
        except Exception as error:  # its readers let through whatever their libraries raise
            raise ucev.InputError(
                f"{source.file}: PyPSA cannot read it ({type(error).__name__}: {error}). "
                "Export the network from PyPSA again."
            ) from None
        if path is not None and path.is_dir():
            _refuse_tables_without_names(source, path, network)
    if network.has_scenarios or network.has_periods:
        raise ucev.InputError(
            f"{source.file}: it has scenarios or investment periods. Give a network of one of them."
        )
    return network, _release(saved_by) if saved_by else _OLDEST_PYPSA


def _refuse_tables_without_names(source: ucev.SystemSource, copy: Path, network: Any) -> None:
    """PyPSA takes the first column for the names, whatever its header says."""
    for components in network.components.values():
        file = copy / f"{components.list_name}.csv"
        if not file.is_file() or components.name == "Shape":
            continue
        with file.open(encoding="utf-8", newline="") as rows:
            first = next(csv.reader(rows), [""])[0]
        if first != "name" and first in components.defaults.index:
            raise ucev.InputError(
                f"{source.file / file.name}: PyPSA takes the first column for the names, and that "
                f"is {first!r}. Put the names first."
            )


def _saved_by(path: Path) -> str:
    """The version that a file records, which PyPSA does not pass on. Empty if it has none."""
    if not path.is_dir():
        import xarray

        with xarray.open_dataset(path) as file:
            return str(file.attrs.get("network_pypsa_version", ""))
    if not (path / "network.csv").is_file():
        return ""
    with (path / "network.csv").open(encoding="utf-8", newline="") as rows:
        return next(csv.DictReader(rows), {}).get("pypsa_version") or ""


def _release(version: str) -> Release:
    return tuple(int(number) for number in re.findall(r"\d+", version)[:2])


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """PyPSA would set up logging for the whole program, unless the root has a handler."""
    root, own, handler = logging.getLogger(), logging.getLogger("pypsa"), logging.NullHandler()
    level = own.level
    root.addHandler(handler)
    own.setLevel(logging.ERROR)
    try:
        with catch_warnings(action="ignore", category=FutureWarning):
            yield
    finally:
        root.removeHandler(handler)
        own.setLevel(level)
