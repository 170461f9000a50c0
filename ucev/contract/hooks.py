"""The hooks. A plugin implements any of them, marked with `@ucev.hookimpl`."""

from collections.abc import Iterable, Sequence

import pluggy

from ucev.contract.components import (
    Figure,
    FileFormat,
    Method,
    Mode,
    Policy,
    Reducer,
    Sampler,
    ShippedCase,
    Study,
    VehicleType,
)
from ucev.contract.family import Family
from ucev.contract.search.parts import Heuristic, Relaxation, Separator
from ucev.solver.calling.interface import Solver

hookspec = pluggy.HookspecMarker("ucev")
hookimpl = pluggy.HookimplMarker("ucev")
"""Put `@ucev.hookimpl` above each function of a plugin that is a hook."""


@hookspec
def ucev_vehicle_types() -> Iterable[VehicleType]:
    """Vehicle types, for a fleet's `type`."""


@hookspec
def ucev_families(vehicle_types: Sequence[VehicleType]) -> Iterable[Family]:
    """Constraint families. Take the argument only to make a family for each installed type."""


@hookspec
def ucev_modes() -> Iterable[Mode]:
    """Named selections of families, for `mode`."""


@hookspec
def ucev_samplers() -> Iterable[Sampler]:
    """Samplers, for `scenarios.sampler`."""


@hookspec
def ucev_reducers() -> Iterable[Reducer]:
    """Reducers, for `scenarios.reducer`."""


@hookspec
def ucev_methods() -> Iterable[Method]:
    """Solve methods, for `--method`."""


@hookspec
def ucev_heuristics() -> Iterable[Heuristic]:
    """Ways to find schedules. Each takes its turns in every search, until it is removed."""


@hookspec
def ucev_separators() -> Iterable[Separator]:
    """Ways to make masters more exact. Likewise."""


@hookspec
def ucev_relaxations() -> Iterable[Relaxation]:
    """Ways to prove bounds. Likewise."""


@hookspec
def ucev_policies() -> Iterable[Policy]:
    """Operating policies, for `ucev simulate --policy`."""


@hookspec
def ucev_solvers() -> Iterable[Solver]:
    """Solvers of mixed-integer linear programs, for `--solver`."""


@hookspec
def ucev_file_formats() -> Iterable[FileFormat]:
    """Formats of power systems, for `[system]` and as a command's CASE."""


@hookspec
def ucev_figures() -> Iterable[Figure]:
    """Figures for the report of a solve."""


@hookspec
def ucev_studies() -> Iterable[Study]:
    """Studies, for `ucev study`."""


@hookspec
def ucev_cases() -> Iterable[ShippedCase]:
    """Cases that commands accept by name."""
