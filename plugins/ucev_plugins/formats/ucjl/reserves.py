"""The section `Reserves`: one spinning reserve as `[reserve]`, or several as products."""

import math
from collections.abc import Callable

import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import Keys, Unmodelled, compact
from ucev_plugins.formats.ucjl.entries import Entry

_PENALTY, _FURTHER = "Shortfall penalty ($/MW)", "further reserve products"
_STATE_BY_TYPE = {"spinning": "on", "non-spinning": "off"}
Constant = Callable[[Entry, str, float], float]
"""It reads a key that may not vary by step."""


class Reserves:
    """It adds the tables to `data`, and then says what each unit holds."""

    def __init__(
        self, data: Keys, top: Entry, parameters: Entry, constant: Constant, unmodelled: Unmodelled
    ) -> None:
        self._data, self._constant, self._step_h = data, constant, data["time"]["step_minutes"] / 60
        self._plain: str | None = None  # the one reserve's name; "" if units need not list it
        self._products: dict[str, Keys] = {}
        section = top.value("Reserves", {})
        if isinstance(section, dict) and any(key.endswith("(MW)") for key in section):
            penalty = self._penalty(parameters, "Reserve shortfall penalty ($/MW)")
            self._add_plain("", top.child("Reserves").series("Spinning (MW)", 0), penalty)  # 0.2
            return
        parameters.skip("Reserve shortfall penalty ($/MW)")
        entries = top.children("Reserves")
        for entry in entries:
            entry.skip(_PENALTY, "Parent")
        needed = [one for one in entries if one.series("Amount (MW)").any()]
        modelled = [one for one in entries if _type(one) in _STATE_BY_TYPE]
        plain = [one for one in needed if _type(one) == "spinning"][:1]
        is_plain = not any(one in modelled for one in needed if one not in plain)
        is_plain &= not any(one.value("Parent", "") for one in modelled)
        if is_plain or unmodelled.is_ignored(_FURTHER):
            modelled = plain
            for one in plain:
                self._add_plain(one.name, one.series("Amount (MW)"), self._penalty(one, _PENALTY))
        else:
            self._products = {one.name: self._product(one) for one in modelled}
            data["reserve"] = {"product": list(self._products.values())}
        unread = [f"{one.name}, {_type(one)}" for one in needed if one not in modelled]
        unmodelled.note(_FURTHER, *unread)

    def unit_keys(self, entry: Entry) -> tuple[Keys, bool]:
        """A unit's keys, and whether it may have to hold reserve while it runs."""
        entry.skip("Provides flexible capacity?")
        listed = entry.listed("Reserve eligibility", [])
        provides = self._constant(entry, "Provides spinning reserves?", True)
        offline_mw = entry.number("Non-spinning reserve capacity (MW)", 0)
        if self._plain is not None:
            if not (self._plain in listed if self._plain else provides):
                return {"holds_reserve": False}, False
            return {}, bool(np.any(self._data["reserve"]["up_mw"]))
        products = [product for name, product in self._products.items() if name in listed]
        for product in products:
            product["eligible"].append(entry.name)
        states = {product["units"] for product in products}
        return {"offline_reserve_mw": offline_mw} if "off" in states else {}, "on" in states

    def _add_plain(self, name: str, amount_mw: Array, penalty: float) -> None:
        self._plain, self._data["reserve"] = name, {"up_mw": compact(amount_mw)}
        self._data["penalty"]["reserve"] = penalty

    def _penalty(self, entry: Entry, key: str) -> float:
        penalty = self._constant(entry, key, -1)
        return math.inf if penalty < 0 else penalty / self._step_h

    def _product(self, entry: Entry) -> Keys:
        keys = {
            "name": entry.name,
            "mw": compact(entry.series("Amount (MW)")),
            "units": _STATE_BY_TYPE[_type(entry)],
            "eligible": ["vehicles"],
            "shortage_per_mw_h": self._penalty(entry, _PENALTY),
        }
        return keys | ({"counts_towards": parent} if (parent := entry.value("Parent", "")) else {})


def _type(entry: Entry) -> str:
    return str(entry.value("Type")).lower()
