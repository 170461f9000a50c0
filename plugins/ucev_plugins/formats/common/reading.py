"""What the readers of other programs' grids have in common."""

import fnmatch
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

import ucev
from ucev import Array

Keys = dict[str, Any]
LONG_H = 1e6
"""For a state that has always been, or that can never end."""
_MOST_NAMED = 3
LARGEST_NUMBER = 1e12
"""A case holds no finite number above this."""
_LEAST_STAND_IN_MW = 1e6


def listed(places: Iterable[object]) -> str:
    """For a message: the first few, and how many more there are."""
    names = list(dict.fromkeys(map(str, places)))
    more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
    return ", ".join(names[:_MOST_NAMED]) + more


class Unmodelled:
    """Where a case departs from its source. Each kind of departure gets one sentence."""

    def __init__(self, source: ucev.SystemSource) -> None:
        self._source = source
        self._places: dict[str, list[object]] = defaultdict(list)
        self._instead: dict[str, str] = {}
        self._warned: dict[str, list[object]] = defaultdict(list)

    def note(self, feature: str, *places: object, instead: str = "") -> None:
        """Something that is refused, unless the case ignores it.

        Args:
            feature: The name by which a case can ignore it.
            places: Who has it.
            instead: What holds if it is ignored, where that is more than its absence.
        """
        if places:
            self._places[feature] += places
            self._instead[feature] = instead

    def warn(self, sentence: str, *places: object) -> None:
        """Something that only gets a warning. If there are `places`, they go where {} stands."""
        if places:
            self._warned[sentence] += places

    def is_ignored(self, feature: str) -> bool:
        """Whether the case asks to do without it."""
        patterns = self._source.ignore
        return any(feature == one or fnmatch.fnmatchcase(feature, one) for one in patterns)

    def warnings(self) -> tuple[str, ...]:
        """Those, and what the case ignores. Raises `InputError` for what it does not ignore."""
        patterns = self._source.ignore
        refused = [feature for feature in self._places if not self.is_ignored(feature)]
        if refused:
            lines = "".join(f"\n  {self._as_refused(one)}" for one in refused)
            raise ucev.InputError(
                f"{self._source.file}: ucev does not model this, and it may change the optimum:"
                f"{lines}\nTo solve a different problem, without it, put this under [system] in a "
                "case, or set system.ignore:\n"
                f"ignore = {json.dumps([*patterns, *refused], ensure_ascii=False)}"
            )
        return (
            *(sentence.replace("{}", listed(places)) for sentence, places in self._warned.items()),
            *(self._as_ignored(feature) for feature in self._places),
        )

    def _named(self, feature: str) -> str:
        return f"{feature} ({listed(self._places[feature])})"

    def _as_refused(self, feature: str) -> str:
        instead = self._instead[feature]
        return self._named(feature) + (f". If it is ignored, {instead}." if instead else "")

    def _as_ignored(self, feature: str) -> str:
        instead = self._instead[feature]
        return f"{self._named(feature)} is ignored" + (f", so {instead}." if instead else ".")


def hard_limits() -> Keys:
    """The `[penalty]` table of a format that allows no shortfall."""
    return dict.fromkeys(("unserved", "surplus", "reserve"), float("inf"))


def refuse_keys(source: ucev.SystemSource, format_name: str, *keys: str) -> None:
    """Raise `InputError` if the case sets keys of `[system]` that mean nothing in a format."""
    for key in keys:
        if getattr(source, key) not in (None, (), False):
            raise ucev.InputError(
                f"{source.file}: {format_name} takes no {key}. Leave that key out."
            )


def compact(by_step: Array) -> Any:
    """A series for a case: one number if it is the same in all steps."""
    return float(by_step[0]) if (by_step == by_step[0]).all() else by_step.tolist()


def loads_at(buses: Sequence[str], load_mw: Array) -> tuple[Keys, Keys, list[Keys]]:
    """From buses by steps: the `[load]`, its `load_share`, and fixed loads for what is below 0."""
    drawn_mw = load_mw.clip(min=0)
    total_mw, by_bus_mwh = drawn_mw.sum(axis=0), drawn_mw.sum(axis=1, keepdims=True)
    usual = by_bus_mwh if by_bus_mwh.any() else np.ones(by_bus_mwh.shape)
    weights = np.where(total_mw > 0, drawn_mw, usual)  # a step with no load needs shares too
    shares = weights / weights.sum(axis=0)
    feeding = [
        {"name": f"negative load at {bus}", "bus": bus, "mw": compact(mw.clip(max=0))}
        for bus, mw in zip(buses, load_mw, strict=True)
        if (mw < 0).any()
    ]
    by_bus = {bus: compact(own) for bus, own in zip(buses, shares, strict=True) if own.any()}
    return {"mw": total_mw.tolist()}, by_bus, feeding


def without_empty(data: Keys) -> Keys:
    """An empty table of rows would hide those that a case adds by a file."""
    return {name: value for name, value in data.items() if value != []}


def none_if_huge(limit: Array | float) -> Array:
    """For a key that may be infinite."""
    return np.where(np.abs(limit) > LARGEST_NUMBER, np.copysign(np.inf, limit), limit)


class OutputLimits:
    """A unit needs a finite maximum, which a solver's tolerance does not make as large as the load.

    Attributes:
        stand_in_mw: What is taken for a limit that is too large.
        warning: A sentence for `Unmodelled.warn` that says so.
    """

    def __init__(self, peak_load_mw: float) -> None:
        self._largest_mw = min(max(1e7 * peak_load_mw, _LEAST_STAND_IN_MW), LARGEST_NUMBER)
        far_above_mw = min(max(1000 * peak_load_mw, _LEAST_STAND_IN_MW), LARGEST_NUMBER)
        self.stand_in_mw = 10.0 ** math.ceil(math.log10(far_above_mw))
        self.warning = (
            "the limits of some generators ({}) are infinite or too large to solve with, so "
            f"{self.stand_in_mw:,.0f} MW is taken. That changes nothing unless one reaches it."
        )

    def are_too_large(self, limit_mw: Array) -> Array:
        """For each limit, above or below 0."""
        return np.asarray(np.abs(limit_mw) > self._largest_mw)

    def finite_mw(self, limit_mw: Array) -> Array:
        """The limits, with the stand-in for those that are too large."""
        stand_in_mw = np.copysign(self.stand_in_mw, limit_mw)
        return np.where(self.are_too_large(limit_mw), stand_in_mw, limit_mw)
