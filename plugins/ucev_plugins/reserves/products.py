"""The reserve products of a case, as arrays."""

import fnmatch
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

import ucev
from ucev import Array, Axis
from ucev_plugins.network.quantities import BUSES
from ucev_plugins.reserves.keys import KINDS, PRODUCT_ROWS, Product

_MOST_ZONES = 200


@attrs.frozen(eq=False)
class Products:
    """The reserve products, as `problem[RESERVE_PRODUCTS]` gives them. It is false if none exist.

    Attributes:
        axis: Their names.
        is_up: For each, whether it is upward.
        response_h: For each, how soon it must be there.
        sustain_h: For each, how long it must last.
        in_zone: Products by buses: whether a provider at that bus may hold it.
    """

    axis: Axis
    is_up: Array
    response_h: Array
    sustain_h: Array
    in_zone: Array
    _keys: tuple[Product, ...]

    def __len__(self) -> int:
        return len(self.axis)

    def admit(self, kind: str, rows: Sequence[ucev.Row]) -> Array:
        """Products by providers: whether `eligible` lists a row's kind, its fuel or its name."""
        flags = [
            _are_meant([kind] if one.eligible is None else one.eligible, kind, rows)
            for one in self._keys
        ]
        return np.array(flags, dtype=bool).reshape(len(self), len(rows))

    def offers_per_mw_h(self, kind: str, rows: Sequence[ucev.Row]) -> Array:
        """Products by providers: what it costs to hold a MW for an hour."""
        prices = np.zeros((len(self), len(rows)))
        for own, one in zip(prices, self._keys, strict=True):
            offers = one.offer_per_mw_h
            for word, price in offers.items() if isinstance(offers, dict) else [(kind, offers)]:
                own[_are_meant([word], kind, rows)] = price
        return prices


_NONE = np.zeros(0)
NO_PRODUCTS = Products(Axis("product", []), _NONE > 0, _NONE, _NONE, _NONE, ())


def _are_meant(words: Iterable[str], kind: str, rows: Sequence[ucev.Row]) -> Array:
    """For each provider: whether a word is its kind, its fuel, its name or a pattern of that."""
    words, names = set(words), [str(row.values.get("name")) for row in rows]
    for pattern in [word for word in words if _is_a_pattern(word)]:
        words |= {name for name in names if fnmatch.fnmatchcase(name, pattern)}
    labels = [
        (kind, name, str(row.values.get("fuel"))) for name, row in zip(names, rows, strict=True)
    ]
    return np.array([not words.isdisjoint(own) for own in labels], dtype=bool)


def _is_a_pattern(word: str) -> bool:
    return "*" in word or "?" in word or "[" in word


def read_products(problem: ucev.Problem) -> Products:
    """Raises `InputError` for a bus or a product that is unknown."""
    keys, rows = problem.rows(Product), problem.raw_rows(PRODUCT_ROWS)
    products = Products(
        axis=problem.names(PRODUCT_ROWS, "product"),
        is_up=np.array([one.direction == "up" for one in keys], dtype=bool),
        response_h=problem.column(Product, "response_minutes")[:, 0] / 60,
        sustain_h=problem.column(Product, "sustain_minutes")[:, 0] / 60,
        in_zone=np.array([_zone(problem, one, row) for one, row in zip(keys, rows, strict=True)]),
        keys=tuple(keys),
    )
    counted_for(problem, products)
    for one, row in zip(keys, rows, strict=True):
        _warn_of_unknown_providers(problem, one, row)
    return products


def _zone(problem: ucev.Problem, product: Product, row: ucev.Row) -> Array:
    names = [str(name) for name in problem[BUSES].axis.labels]
    if product.buses is None:
        return np.ones(len(names), dtype=bool)
    if len(names) == 1:
        problem.warn("There is no network, so each reserve product's zone is the whole system.")
        return np.ones(1, dtype=bool)
    in_zone = np.zeros(len(names), dtype=bool)
    for word in product.buses:
        is_named = np.array([name == word or fnmatch.fnmatchcase(name, word) for name in names])
        if not is_named.any():
            raise row.error(f"unknown bus {word!r}. {ucev.suggest(word, names)}")
        in_zone |= is_named
    return in_zone


def _warn_of_unknown_providers(problem: ucev.Problem, product: Product, row: ucev.Row) -> None:
    """It is no error, as the word may mean a plugin's devices."""
    offers = product.offer_per_mw_h if isinstance(product.offer_per_mw_h, dict) else ()
    providers = [own for path in KINDS.values() for own in problem.raw_rows(path)]
    known = {str(own.values.get(key, "")) for own in providers for key in ("name", "fuel")} - {""}
    for word in sorted({*(product.eligible or ()), *offers} - known - KINDS.keys()):
        if not _are_meant([word], "", providers).any():
            problem.warn(
                f"{row.place}: {word!r} is no kind of provider, no fuel and no name. "
                f"{ucev.suggest(word, {*KINDS, *known})}"
            )


def counted_for(problem: ucev.Problem, products: Products) -> Array:
    """Products by products: whether what is held of the second meets the need for the first."""
    keys, rows = problem.rows(Product), problem.raw_rows(PRODUCT_ROWS)
    position = {one.name: at for at, one in enumerate(keys)}
    counts = np.eye(len(keys), dtype=bool)
    for first in range(len(keys)):
        fast = first
        while (name := keys[fast].counts_towards) is not None:
            if name not in position:
                raise rows[fast].error(f"unknown product {name!r}. {ucev.suggest(name, position)}")
            slow = position[name]
            faults = {
                "that leads in a circle": counts[slow, first],
                "that has the other direction": products.is_up[slow] != products.is_up[fast],
                "that is faster": products.response_h[slow] < products.response_h[fast],
                "that lacks some of its buses": (
                    products.in_zone[fast] > products.in_zone[slow]
                ).any(),
            }
            for fault in filter(faults.get, faults):
                raise rows[fast].error(
                    f"it counts towards {name!r}, but {fault}. Change one of them."
                )
            counts[slow, first], fast = True, slow
    return counts


def zones_to_limit(problem: ucev.Problem, products: Products) -> Array:
    """Zones by buses: the whole system first, the products', and the unions of those that overlap.

    If a provider that is spread over the buses sells no more in each than it has there, no MW of
    it is sold twice (Hall's condition).
    """
    own = [frozenset(np.flatnonzero(zone).tolist()) for zone in products.in_zone]
    buses = range(products.in_zone.shape[1])
    zones = list(dict.fromkeys([frozenset(buses), *own]))
    for zone in zones:  # which grows
        zones += dict.fromkeys(zone | one for one in own if zone & one and zone | one not in zones)
        if len(zones) > _MOST_ZONES:
            raise problem.table("reserve").error(
                f"the products' zones overlap in more than {_MOST_ZONES} ways. Use fewer zones."
            )
    return np.array([[bus in zone for bus in buses] for zone in zones], dtype=bool)
