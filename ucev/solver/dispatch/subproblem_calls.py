"""Calling a plugin's subproblem from a worker, in the units of the worker's program."""

import pickle
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.errors import PluginError, SolverError, blaming
from ucev.program.program import Outlined
from ucev.program.subproblem import Mix, Offer, Subproblem
from ucev.solver.calling.job import Job


@attrs.frozen(eq=False)
class Answer:
    """An offer that has been validated, with its totals flat and in the worker's units."""

    totals: Array
    bound: float
    true_prices: Array
    true_tolerance: float
    """These two are what the subproblem was given."""


@attrs.frozen(eq=False)
class Caller:
    """A subproblem, and the part of the program that outlines it."""

    outlined: Outlined
    subproblem: Subproblem
    stand_in: Subproblem | None = None
    """Its quick relaxation, which then answers all prices."""

    @classmethod
    def of(cls, outlined: Outlined, scenario: int, *, may_relax: bool = False) -> "Caller":
        """Have the plugin make a scenario's subproblem."""
        try:
            in_scenario = pickle.loads(outlined.pickled)
        except (ImportError, AttributeError) as error:
            raise SolverError(
                f"a worker lacks the plugin of {outlined.totals.family} ({error}). "
                "Install it there."
            ) from None
        with blaming(_title(outlined)):
            subproblem = in_scenario(scenario)
            if not isinstance(subproblem, Subproblem):
                raise PluginError(f"in_scenario gave {subproblem!r:.60}. Return a ucev.Subproblem.")
            return cls(outlined, subproblem, subproblem.quick_relaxation() if may_relax else None)

    def cheapest(self, prices: Array, tolerance: float) -> Answer:
        """`prices` is flat."""
        outlined = self.outlined
        true_prices = (prices * outlined.money / outlined.factors).reshape(outlined.totals.shape)
        true_tolerance = tolerance * outlined.money
        with blaming(_title(outlined)):
            offer = (self.stand_in or self.subproblem).cheapest(true_prices.copy(), true_tolerance)
            if not isinstance(offer, Offer):
                raise PluginError(f"cheapest gave {offer!r:.60}. Return a ucev.Offer.")
            totals = self._flat(offer.totals)
            cost = float((totals @ prices).sum())
            bound = cost if offer.bound is None else offer.bound / outlined.money
            if not bound <= cost + 1e-6 * max(float(np.abs(totals * prices).sum()), 1):
                raise PluginError("an offer's bound is above the cost of its own totals.")
        return Answer(totals, min(bound, cost), true_prices, true_tolerance)

    def narrowed(self, mix: Mix) -> "tuple[Caller, Array] | None":
        """As `Subproblem.narrowed`."""
        with blaming(_title(self.outlined)):
            found = self.subproblem.narrowed(mix)
            if found is None and self.stand_in is not None:
                raise PluginError("it has a quick_relaxation, so narrowed must not return None.")
            if found is None:
                return None
            subproblem, totals = found
            return Caller(self.outlined, subproblem), self._flat(totals)

    def _flat(self, given: Any) -> Array:
        totals, shape = np.asarray(given, dtype=float), self.outlined.totals.shape
        if totals.shape[1:] != shape or totals.ndim == len(shape) or not len(totals):
            raise PluginError(
                f"its totals have the shape {totals.shape}. Give parts by {shape}, the shape of "
                "the outline. For a single part, add an axis with [None]."
            )
        if not np.isfinite(totals).all():
            raise PluginError("its totals hold NaN or infinity. Every decision needs bounds.")
        return np.asarray(totals.reshape(len(totals), -1) / self.outlined.factors)


def least_costs(
    job: Job, scenario: int, prices: Sequence[Sequence[Array]], tolerance: float, may_relax: bool
) -> Array:
    """A worker task. `prices` and the answer are by subproblem and cut, in the case's units."""
    bounds = []
    for outlined, own_prices in zip(job.program.outlined, prices, strict=True):
        caller = Caller.of(
            attrs.evolve(outlined, money=1.0, factors=1.0), scenario, may_relax=may_relax
        )
        bounds.append([caller.cheapest(one, tolerance).bound for one in own_prices])
    return np.array(bounds)


def _title(outlined: Outlined) -> str:
    return f"family {outlined.totals.family!r}, in the subproblem {outlined.totals.name}"
