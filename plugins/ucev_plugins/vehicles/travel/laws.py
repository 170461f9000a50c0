"""Probability laws, as a case file writes them."""

import contextlib
import math
import tomllib
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import ucev
from ucev import Array

_FAR_TAIL = 4.42  # standard deviations: one draw in 200,000 is beyond
_FORMS = {
    "normal": "[mean, standard deviation]",
    "lognormal": "[mean, standard deviation] of the logarithm",
    "uniform": "[low, high]",
}


@attrs.frozen
class Law:
    """A number, `{ normal = [m, s] }`, `{ lognormal = [m, s] }`, `{ uniform = [a, b] }`."""

    kind: str
    first: float
    second: float
    """`first` and `second` are in the case's order. A plain number is uniform with equal ends."""

    @classmethod
    def from_case(cls, value: Any) -> "Law":
        """The law that a case's value stands for. Raises `ValueError` if it is none."""
        if isinstance(value, str):  # a cell of a file
            with contextlib.suppress(ValueError, RecursionError):
                value = tomllib.loads(f"law = {value}")["law"]
        if _is_number(value):
            return cls("uniform", value, value)
        if not isinstance(value, Mapping) or len(value) != 1:
            raise ValueError(f"{value!r} is no law. Write a number, or {{ normal = [17.5, 2] }}.")
        ((kind, pair),) = value.items()
        if kind not in _FORMS:
            raise ValueError(f"unknown law {kind!r}. {ucev.suggest(kind, _FORMS)}")
        if not (isinstance(pair, list | tuple) and len(pair) == 2 and all(map(_is_number, pair))):
            raise ValueError(f"{kind} is {pair!r}. Give two finite numbers, {_FORMS[kind]}.")
        first, second = pair
        spread = second - first if kind == "uniform" else second
        if spread < 0:
            raise ValueError(f"{kind} is {pair!r}, a spread below 0. Give {_FORMS[kind]}.")
        if kind == "lognormal" and first + second**2 / 2 > 14:
            raise ValueError(f"lognormal {pair!r} has a mean above a million. Give {_FORMS[kind]}.")
        return cls(kind, first, second)

    @property
    def is_constant(self) -> bool:
        """Whether every draw is the same."""
        if self.kind == "uniform":
            return self.first == self.second
        return self.second == 0

    @property
    def can_be_above_zero(self) -> bool:
        """Whether a draw is, with any noticeable chance."""
        if self.kind == "uniform":
            return self.second > 0
        return self.kind == "lognormal" or self.first + _FAR_TAIL * self.second > 0

    def quantile(self, uniform: Array) -> Array:
        """Turn numbers that are uniform between 0 and 1 into draws from this law."""
        if self.kind == "uniform":
            return self.first + (self.second - self.first) * uniform
        from scipy.special import ndtri  # it is slow to import

        normal = self.first + self.second * ndtri(uniform)
        return np.asarray(np.exp(normal) if self.kind == "lognormal" else normal)

    def mean_above_zero(self) -> float:
        """The mean, with draws below 0 taken as 0."""
        if self.kind == "lognormal":
            return math.exp(self.first + self.second**2 / 2)
        grid = (np.arange(100_000) + 0.5) / 100_000
        return float(np.maximum(self.quantile(grid), 0).mean())


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e12
