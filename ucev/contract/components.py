"""The objects that plugins hand over, besides families and solvers.

Each has a `name` of letters, digits and dashes, and most a `description` for `ucev plugins`.
"""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs

from ucev.case.system import System, SystemSource
from ucev.common.arrays import Array
from ucev.contract.family import Family
from ucev.contract.quantities import Need
from ucev.contract.search.parts import SearchPart
from ucev.contract.search.search import Search
from ucev.contract.window import Moment
from ucev.errors import PluginError
from ucev.solver.calling.interface import Solver

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

    from ucev.contract.model import Model


@attrs.frozen
class VehicleType:
    """A kind of vehicle, for a fleet's `type`."""

    name: str
    defaults: Mapping[str, Any]
    """A fleet's keys, as a case writes them. A fleet's own keys win over these."""
    controllable: bool = True
    """Whether its charging can be scheduled. If not, it charges on arrival in every mode."""
    description: str = ""


@attrs.frozen
class Mode:
    """A named selection of families, for `mode`."""

    name: str
    families: tuple[str, ...]
    """The names of the families that it selects."""
    description: str = ""


@attrs.frozen
class Sampler:
    """A way to draw uniform numbers, for `scenarios.sampler`."""

    name: str
    draw: Callable[..., Array]
    """`draw(samples, dimensions, generator)` returns that many numbers in [0, 1)."""
    description: str = ""
    correlates: bool = attrs.field(default=False, kw_only=True)
    """Whether its columns depend on each other, as a copula's do. If so, `draw` also gets
    `labels=`, a `Dimension` for each column, and `evaluate` draws with this sampler too."""
    draw_stream: Callable[..., Array] | None = attrs.field(default=None, kw_only=True)
    """Like `draw`, but called for each fleet, weather and unit alone, so that a change to one
    leaves the others' draws as they were. Separate calls must give independent numbers."""

    def __attrs_post_init__(self) -> None:
        if self.correlates and self.draw_stream:
            raise PluginError(f"sampler {self.name!r} correlates, so it can have no draw_stream.")
        if not self.correlates and _needs_a_fourth_argument(self.draw, "labels"):
            raise PluginError(f"sampler {self.name!r} takes labels. Make it with correlates=True.")


@attrs.frozen
class Reducer:
    """A way to choose a few scenarios that stand for many, for `scenarios.reducer`.

    The core gives each dropped scenario's probability to the nearest kept one.
    """

    name: str
    choose: Callable[..., Array]
    """`choose(points, probabilities, keep)` returns the indices of the rows to keep."""
    description: str = ""
    seeded: bool = attrs.field(default=False, kw_only=True)
    """Whether it needs random numbers. If so, `choose` also gets `generator=`, a numpy generator
    that follows the case's seed."""

    def __attrs_post_init__(self) -> None:
        if not self.seeded and _needs_a_fourth_argument(self.choose, "generator"):
            raise PluginError(f"reducer {self.name!r} takes a generator. Make it with seeded=True.")


def _needs_a_fourth_argument(function: Callable[..., Any], name: str) -> bool:
    try:
        further = list(inspect.signature(function, follow_wrapped=False).parameters.values())[3:]
    except (TypeError, ValueError):  # it is not callable, or is compiled
        return False
    return any(one.name == name and one.default is one.empty for one in further)


@attrs.frozen
class Method:
    """A way to solve, for `--method`."""

    name: str
    run: Callable[[Search], None]
    """`run(search)` steers a search until its gap is proven."""
    description: str = ""


@attrs.frozen
class Policy:
    """A way to operate from step to step, for `ucev simulate --policy`.

    In each step, all that is still open is optimised on a forecast, and that step is carried out.
    """

    name: str
    decide: Callable[["Model", Moment], object] | None = None
    """`decide(model, moment)` adds rows or costs after all families have. Its costs only steer."""
    description: str = ""
    requires: tuple[Need, ...] = attrs.field(default=(), kw_only=True)
    """The quantities that `decide` reads."""
    has_foresight: bool = attrs.field(default=False, kw_only=True)
    """Whether commitment and operation know all that will happen in their window."""


@attrs.frozen
class FileFormat:
    """Another program's format for a power system, for `[system]` or as a command's case."""

    name: str
    recognises: Callable[[SystemSource], bool]
    """Whether a file or folder is in this format."""
    read: Callable[[SystemSource], System]
    """Turns it into the keys of a case."""
    description: str = ""
    gives_way: bool = attrs.field(default=False, kw_only=True)
    """If another plugin has a format of this name, this one is left out."""


@attrs.frozen
class Figure:
    """A figure in the report of a solve, or of a simulation."""

    name: str
    title: str
    draw: Callable[[Any, "Canvas"], object] | None
    """`draw(result, canvas)` draws a `Result` on an empty matplotlib figure. A figure that stays
    empty is left out. None if it is only for simulations."""
    tables: tuple[str, ...] = ()
    """It is drawn only for results that have all these tables."""
    position: float = 50
    """In the report. The dispatch is at 10, and the convergence at 90."""
    gives_way: bool = attrs.field(default=False, kw_only=True)
    """If another plugin has a figure of this name, this one is left out."""
    draw_simulation: Callable[[Any, "Canvas"], object] | None = attrs.field(
        default=None, kw_only=True
    )
    """Like `draw`, for a `Simulation`."""

    @property
    def description(self) -> str:
        """Its title."""
        return self.title


@attrs.frozen
class Study:
    """Many solves that answer one question, for `ucev study`."""

    name: str
    run: Callable[[Any], Any]
    """`run(lab)` solves variants of a case in a `Lab`, and returns `Findings`."""
    description: str = ""
    position: float = 60
    """In `ucev study all`."""
    gives_way: bool = attrs.field(default=False, kw_only=True)
    """If another plugin has a study of this name, this one is left out."""
    is_in_all: bool = attrs.field(default=True, kw_only=True)
    """Whether `ucev study all` runs it."""
    settings: tuple[type, ...] = attrs.field(default=(), kw_only=True)
    """The classes whose keys it reads, with `lab.base.settings`."""
    reads_over: bool = attrs.field(default=False, kw_only=True)
    """Whether it reads `lab.over`. If not, `--over` is refused."""


@attrs.frozen
class ShippedCase:
    """A case file that commands accept by name."""

    name: str
    path: Path
    """Of the case file. `ucev init` copies all the files beside it."""
    description: str = ""


Component: TypeAlias = (
    Family
    | VehicleType
    | Mode
    | Sampler
    | Reducer
    | Method
    | SearchPart
    | Policy
    | Solver
    | FileFormat
    | Figure
    | Study
    | ShippedCase
)
