"""After a sudden loss, the frequency falls neither too fast nor too far.

Two reserve products answer the loss P. The fast one, F, which vehicles and stores can hold, is
there at once. The primary one, R, rises evenly over its response time T. With the inertia H in MWs,
the swing equation gives a first rate of f P / 2H, and a deepest fall of f T (P - F)^2 / 4HR.
"""

import itertools
from typing import Any

import numpy as np

import ucev
from ucev_plugins import COMMITTED_BUT_OUT, ON, RESERVE_HELD_MW, RESERVE_PRODUCTS, UNITS

_FACETS = 24


@ucev.settings("frequency")
class Limits:
    loss_mw: float = ucev.key(at_least=0)
    nominal_hz: float = ucev.key(default=50.0, above=0)
    rate_hz_per_s: float = ucev.key(default=1.0, above=0)
    fall_hz: float = ucev.key(default=0.8, above=0)


@ucev.rows("thermal.unit")
class Rotor:
    inertia_s: float = ucev.key(default=0.0, at_least=0)


class FrequencySecurity(ucev.Family):
    """Inertia and the products `fast` and `primary` keep the frequency within its limits."""

    name = "frequency-security"
    settings = (Limits, Rotor)
    selected_by = (Limits,)
    requires = (ON, COMMITTED_BUT_OUT, RESERVE_PRODUCTS, RESERVE_HELD_MW)

    def prepare(self, problem: ucev.Problem) -> None:
        is_there = {"fast", "primary"} <= set(problem[RESERVE_PRODUCTS].axis.labels)
        if not is_there or np.isinf(_response_s(problem)):
            raise problem.table("frequency").error(
                "give reserve products named fast and primary, the latter with response_minutes."
            )

    def build(self, model: ucev.Model) -> None:
        limits, held_mw = model.problem.settings(Limits), model[RESERVE_HELD_MW]
        inertia_mws = (_rotors_mws(model.problem) * (model[ON] - model[COMMITTED_BUT_OUT])).sum(0)
        fast_mw, primary_mw = (held_mw[at] for at in _positions(model.problem))
        left_mw = limits.loss_mw - fast_mw
        least_s = limits.nominal_hz / (2 * limits.rate_hz_per_s)
        model.require("rate", inertia_mws >= least_s * limits.loss_mw)
        model.require("recovery", primary_mw >= left_mw)
        # H R >= k (P - F)^2 is a cone. Planes between some of its rays lie within it.
        k = limits.nominal_hz * _response_s(model.problem) / (4 * limits.fall_hz)
        rays = np.geomspace(min(least_s, k), k, _FACETS + 1)
        for number, (low, high) in enumerate(itertools.pairwise(rays)):
            is_within = inertia_mws + low * high / k * primary_mw >= (low + high) * left_mw
            model.require(f"fall_{number}", is_within)

    def check(self, solution: ucev.Solution) -> None:
        problem, limits = solution.problem, solution.problem.settings(Limits)
        running = solution[ON] - solution[COMMITTED_BUT_OUT]
        inertia_mws = np.maximum((_rotors_mws(problem) * running).sum(axis=1), 1e-9)
        fast_mw, primary_mw = (solution[RESERVE_HELD_MW][:, at] for at in _positions(problem))
        left_mw = np.maximum(limits.loss_mw - fast_mw, 0)
        rate = limits.nominal_hz * limits.loss_mw / (2 * inertia_mws)
        lost_mws = left_mw**2 * _response_s(problem) / (2 * np.maximum(primary_mw, 1e-6))
        fall_hz = limits.nominal_hz * lost_mws / (2 * inertia_mws)
        solution.at_most("rate_hz_per_s", rate, limits.rate_hz_per_s, [problem.steps])
        solution.at_least("recovery", primary_mw, left_mw, [problem.steps])
        solution.at_most("fall_hz", fall_hz, limits.fall_hz, [problem.steps])


def _rotors_mws(problem: ucev.Problem) -> Any:
    return problem.column(Rotor, "inertia_s") * problem[UNITS].max_mw


def _positions(problem: ucev.Problem) -> list[int]:
    return [problem[RESERVE_PRODUCTS].axis.labels.index(name) for name in ("fast", "primary")]


def _response_s(problem: ucev.Problem) -> float:
    return float(3600 * problem[RESERVE_PRODUCTS].response_h[_positions(problem)[1]])


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [FrequencySecurity()]
