"""A solver plugin on its way to a worker, which may lack the plugin or the packages it needs."""

import functools
import importlib.metadata
import pickle
from collections.abc import Iterable

import attrs

from ucev.common import channel
from ucev.common.pickling import pickled_for_workers
from ucev.errors import PluginError, SolverError
from ucev.solver.calling.interface import Solver


@attrs.frozen
class PackedSolver:
    """A pickled solver. Holding or passing it on imports nothing of the plugin's."""

    name: str
    packages: tuple[str, ...]
    pickled: bytes = attrs.field(repr=False)

    @classmethod
    def of(cls, solver: Solver) -> "PackedSolver":
        """An installed solver travels as its name; one from a file or a notebook, as its code."""
        try:
            pickled = pickled_for_workers(solver, type(solver))
        except (pickle.PicklingError, TypeError) as error:
            raise PluginError(
                f"solver {solver.name!r} cannot be sent to a worker ({error}). "
                "Create models and licences inside its methods, and keep none on it."
            ) from error
        return cls(solver.name, tuple(solver.packages), pickled)

    def what_is_missing(self) -> str | None:
        """What this process lacks to run the solver, as the end of a sentence; or None."""
        if missing := missing_packages(self.packages):
            return f"lacks the package {missing[0]}, which the solver {self.name} needs"
        try:
            _unpickled(self.pickled)
        except (ImportError, AttributeError) as error:
            return f"lacks the plugin of the solver {self.name} ({error})"
        return None

    def unpacked(self) -> Solver:
        """The solver itself. Call this in a worker."""
        solver = _ready(self)
        if solver.runs_elsewhere:
            channel.is_waiting_for_a_server.set()
        return solver


def missing_packages(packages: Iterable[str]) -> list[str]:
    """Those of the packages that are not installed here."""
    missing = []
    for package in packages:
        try:
            importlib.metadata.distribution(package)
        except importlib.metadata.PackageNotFoundError:
            missing.append(package)
    return missing


@functools.cache
def _ready(packed: PackedSolver) -> Solver:
    if (missing := packed.what_is_missing()) is not None:
        raise SolverError(f"a worker {missing}. Install it there.")
    return _unpickled(packed.pickled)


@functools.cache
def _unpickled(pickled: bytes) -> Solver:
    solver: Solver = pickle.loads(pickled)
    return solver
