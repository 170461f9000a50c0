"""What one kind of provider holds of the reserve products, by product, provider and step."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

import ucev
from ucev import Array, Axis, Expr
from ucev_plugins.network.quantities import BUSES
from ucev_plugins.reserves.products import Products, zones_to_limit
from ucev_plugins.reserves.quantities import HELD_MW, PRODUCTS

_WHOLE = 1 - 1e-9


def variable_name(kind: str) -> str:
    """Under which the holdings of a kind of provider are stored."""
    return f"ucev_reserve_on_{kind}_mw"


def shares_in_zones(problem: ucev.Problem, rows: Sequence[ucev.Row]) -> Array:
    """By zone, row and step: 0 or 1, unless the row's device is spread over the buses."""
    buses, zones = problem[BUSES], problem.derived(_zones)
    is_spread = np.array([buses.is_spread(row) for row in rows], dtype=bool)
    shares = np.empty((len(zones), len(rows), len(problem.steps)))
    shares[:, is_spread] = (zones @ buses.load_share)[:, None]
    placed = [row for row, spread in zip(rows, is_spread, strict=True) if not spread]
    shares[:, ~is_spread] = zones[:, buses.of(placed), None]
    return shares


def _zones(problem: ucev.Problem) -> Array:
    return zones_to_limit(problem, problem[PRODUCTS])


@attrs.frozen(eq=False)
class Holding:
    """Rows and checks that every kind of provider needs."""

    name: str
    products: Products
    axes: tuple[Axis, Axis, Axis]
    may_hold: Array
    """By product, provider and step."""
    offers_per_mw_h: Array
    is_within: Array
    """Zones by products: whether the product's zone is within that one."""
    shares: Array
    """As `shares_in_zones` gives them."""

    @classmethod
    def of(
        cls,
        problem: ucev.Problem,
        kind: str,
        axis: Axis,
        rows: Sequence[ucev.Row],
        shares: Array | None = None,
    ) -> "Holding":
        """For the providers of these rows."""
        products, zones = problem[PRODUCTS], problem.derived(_zones)
        shares = shares_in_zones(problem, rows) if shares is None else shares
        own_zone = (zones[:, None] == products.in_zone).all(axis=-1).argmax(axis=0)
        return cls(
            name=variable_name(kind),
            products=products,
            axes=(products.axis, axis, problem.steps),
            may_hold=products.admit(kind, rows)[..., None] & (shares[own_zone] > 0),
            offers_per_mw_h=products.offers_per_mw_h(kind, rows)[..., None],
            is_within=np.asarray((zones[:, None] >= products.in_zone).all(axis=-1)),
            shares=shares,
        )

    def only(self, where: Array) -> "Holding":
        """With fewer entries that may be above 0."""
        return attrs.evolve(self, may_hold=self.may_hold & where)

    def add(self, model: ucev.Model, where: Array | np.bool_ | bool = True) -> Expr:
        """Add the holdings and their cost, and return them."""
        held_mw = model.variable(
            self.name, self.axes, upper=np.where(self.may_hold & where, np.inf, 0)
        )
        model.add(HELD_MW, held_mw.sum(axis=1))
        if self.offers_per_mw_h.any():
            model.cost_per_hour("reserve", held_mw * self.offers_per_mw_h)
        return held_mw

    def checked(self, solution: ucev.Solution) -> Array:
        """The same for `check`."""
        held_mw = solution.value(self.name)
        solution.at_least("reserve is not below 0", held_mw, 0, self.axes)
        solution.at_most("eligible", held_mw * ~self.may_hold, 0, self.axes)
        solution.add(HELD_MW, held_mw.sum(axis=2))
        if self.offers_per_mw_h.any():
            solution.cost_per_hour("reserve", held_mw * self.offers_per_mw_h)
        return held_mw

    def keep_within(
        self, model: ucev.Model, name: str, held_mw: Expr, up_room: Expr, down_room: Expr
    ) -> None:
        """All products of a direction together take no more than the room for it."""
        for way, is_counted, share, where in self._limits():
            if (where := where & held_mw.varies()[is_counted].any(axis=0)).any():
                room = up_room if way.startswith("up") else down_room
                total = held_mw[is_counted].sum(axis=0).over(*self.axes[1:])
                model.require(f"{name}_{way}", total <= room * share, where=where)

    def check_within(
        self, solution: ucev.Solution, name: str, held_mw: Array, up_room: Array, down_room: Array
    ) -> None:
        """The same for `check`. Where a room is below 0, another check says so."""
        for way, is_counted, share, _ in self._limits():
            room = np.maximum(up_room if way.startswith("up") else down_room, 0)
            total = held_mw[:, is_counted].sum(axis=1)
            solution.at_most(f"reserve within {name}, {way}", total, room * share, self.axes[1:])

    def _limits(self) -> Iterator[tuple[str, Array, Array, Array]]:
        """A name, the products that count, the share of the room, and where that needs a row."""
        for way, is_of_way in (("up", self.products.is_up), ("down", ~self.products.is_up)):
            yield way, is_of_way, self.shares[0].round(), np.array(True)
            for zone, share in enumerate(self.shares[1:], start=1):
                if (is_partly := (share > 0) & (share < _WHOLE)).any():
                    yield f"{way}_zone_{zone}", is_of_way & self.is_within[zone], share, is_partly
