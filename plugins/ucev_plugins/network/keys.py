"""The keys of a network. Those that are newer than the first release give way to a plugin's."""

import math
from typing import Literal

import attrs

import ucev
from ucev_plugins.key_types import Series
from ucev_plugins.network.line_columns import LineColumns

LINE_ROWS, BUS_ROWS, LINK_ROWS = "network.line", "network.bus", "network.link"


@ucev.settings("network")
class NetworkSettings:
    """The `[network]` table: each bus's share of the load, as one number or one for each step."""

    load_share: dict[str, Series] | None = ucev.key(default=None, at_least=0)


@ucev.rows(LINE_ROWS, file_key="network.file")
class Line:
    """The keys of a line's row."""

    __ucev_conventions__ = LineColumns()

    from_: str = ucev.key(synonyms=("from bus", "bus0"))
    to: str = ucev.key(synonyms=("to bus", "bus1"))
    reactance: float = ucev.key(synonyms=("x",))
    limit_mw: Series = ucev.key(default=math.inf, at_least=0, synonyms=("rating", "cont rating"))
    name: str | None = ucev.key(default=None, synonyms=("uid", "id", "line"))

    def __attrs_post_init__(self) -> None:
        if self.from_ == self.to:
            raise ValueError(f"it joins the bus {self.to!r} to itself. Change one end.")
        if self.reactance == 0:
            raise ValueError("reactance is 0. Make it above 0, or below 0 for a series capacitor.")


@attrs.frozen
class AtBus:
    """The key of a device's row that names its bus."""

    bus: str | None = ucev.key(default=None, synonyms=("bus id", "node"))


@ucev.settings("network", extension="network-keys")
class NetworkOptions:
    """Further keys of `[network]`."""

    base_mva: float = ucev.key(default=100.0, above=0)
    """On which reactances are per unit. It matters only where angles do."""
    formulation: Literal["auto", "loops", "shift-factors"] = "auto"


@ucev.rows(LINE_ROWS, extension="network-keys")
class LineOptions:
    """Further keys of a line's row."""

    emergency_mw: Series | None = ucev.key(default=None, at_least=0, infinite=True)
    overload_cost_per_mwh: Series = ucev.key(default=math.inf, at_least=0)
    phase_shift_deg: Series = 0.0
    min_angle_deg: float = -math.inf
    max_angle_deg: float = math.inf


@ucev.rows(BUS_ROWS, extension="network-keys")
class Bus:
    """The keys of a bus's row. A bus that a line or a link reaches needs none."""

    name: str
    longitude: float | None = None
    latitude: float | None = None


@ucev.rows(LINK_ROWS)
class Link:
    """The keys of a link's row. Its flow is measured where it leaves the bus `from`."""

    name: str
    from_: str
    to: str
    max_mw: Series = ucev.key(infinite=True)
    min_mw: Series | None = ucev.key(default=None, infinite=True)
    efficiency: Series = 1.0
    cost_per_mwh: Series = 0.0
