"""Cuts that make the outlines of subproblems tighter, where a dispatch has shown them loose.

At any prices, a subproblem's totals cost at least its bound. That is a row in each scenario, with
that scenario's own bound on its right side, so it holds for a mean of scenarios too.
"""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.lazy_rows import with_rows
from ucev.program.program import Affine, Program, Supplied, Varying
from ucev.solver.dispatch.column_generation import Delivery

_SCENARIOS_A_ROUND = 3  # each of their cuts takes a call in every scenario
_NEGLIGIBLE = 1e-9  # as a share of the highest price


def prices_to_cut_at(
    deliveries: Mapping[int, Delivery], probabilities: Array, allowed: float
) -> tuple[list[list[Array]], list[int]]:
    """The prices by subproblem and cut, and the scenarios that get a cut of their own."""
    expected = {at: probabilities[at] * one.understated for at, one in deliveries.items()}
    if sum(expected.values()) <= allowed:
        return [], []
    by_cut = []
    if len(deliveries) > 1:  # this one suits a master that averages them
        weights = probabilities[list(deliveries)]
        by_subproblem = zip(*(one.prices for one in deliveries.values()), strict=True)
        by_cut.append([np.average(own, axis=0, weights=weights) for own in by_subproblem])
    worst = sorted(expected, key=lambda at: -expected[at])[:_SCENARIOS_A_ROUND]
    by_cut += [deliveries[scenario].prices for scenario in worst]
    return [[_without_noise(prices) for prices in own] for own in zip(*by_cut, strict=True)], worst


def with_outline_cuts(program: Program, prices: Sequence[Sequence[Array]], least: Array) -> Program:
    """`least` is by scenario, subproblem and cut."""
    outlined = []
    for number, one in enumerate(program.outlined):
        scale = np.maximum(np.abs(prices[number]).max(axis=1), 1e-9)
        terms = np.zeros((len(scale), len(program.integer)))
        terms[:, one.totals.positions] = -np.array(prices[number]) / scale[:, None]
        limits, cuts = least[:, number] / scale, np.arange(len(scale))
        limits -= _NEGLIGIBLE * np.abs(limits)  # or rounding could cut off a fleet with no choice
        rows = Affine.certain(sp.csr_array(terms), len(limits))
        rows = attrs.evolve(rows, constant=Varying(limits[0], cuts, limits))
        positions = len(program.is_equality) + cuts
        program = with_rows(program, Supplied(rows, False, None), cuts, one.totals)
        outlined.append(attrs.evolve(one, rows=np.concatenate([one.rows, positions])))
    return attrs.evolve(program, outlined=tuple(outlined))


def _without_noise(prices: Array) -> Array:
    return np.where(np.abs(prices) > _NEGLIGIBLE * np.abs(prices).max(), prices, 0)
