"""Where load may be shed and output spilled.

Otherwise unserved load at an empty bus would act as a generator that relieves a line. With one bus
there is nothing to relieve, and no limit is needed.
"""

import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.devices.loads import fixed_load_mw
from ucev_plugins.network.quantities import (
    BUSES,
    DEVICE_LOAD_MW,
    DEVICE_OUTPUT_MW,
    IMPORT_MW,
    INJECTION_MW,
    by_bus,
)
from ucev_plugins.system.quantities import EXTRA_LOAD_MW, UNSERVED_MW

PARTS = (DEVICE_OUTPUT_MW, DEVICE_LOAD_MW, IMPORT_MW)
"""The parts of the injection, which a family that calls this module must require."""
_UNLIMITED = "ucev_bus_is_unlimited"


def limits(model: ucev.Model, load_mw: Expr) -> tuple[Expr | None, Expr | None]:
    """The most that may be shed, and spilled, by bus and step. None where there is one bus.

    A plugin need not say which part of its injection is load and which is output. If that is a
    decision, its bus has no limit.
    """
    buses = model[BUSES].axis
    if len(buses) == 1:
        return None, None
    feeds, draws = model[DEVICE_OUTPUT_MW], model[DEVICE_LOAD_MW]
    undeclared = model[INJECTION_MW] - (feeds - draws + model[IMPORT_MW])
    is_unlimited = np.asarray((undeclared.varies() | load_mw.varies()).any(axis=1))[:, None]
    model.record(_UNLIMITED, model.constant(is_unlimited[:, 0]).over(buses))
    for net_load_mw in (load_mw, -undeclared):
        known_mw = _values_by_scenario(model, net_load_mw * ~is_unlimited, feeds.shape)
        draws = draws + model.uncertain(np.maximum(known_mw, 0))
        feeds = feeds + model.uncertain(np.maximum(-known_mw, 0))
    no_limit = np.where(is_unlimited, np.inf, 0)
    return draws * ~is_unlimited + no_limit, feeds * ~is_unlimited + no_limit


def _values_by_scenario(model: ucev.Model, data_mw: Expr, shape: tuple[int, ...]) -> Array:
    """The values of an expression without variables, with the residue of rounding set to 0."""
    mw = np.broadcast_to(data_mw.data(), (len(model.problem.scenarios), *shape))
    return np.where(np.abs(mw) > 1e-12, mw, 0)


def check(solution: ucev.Solution, load_mw: Array, unserved_mw: Array, surplus_mw: Array) -> None:
    """Check that no bus sheds more than its load, or spills more than its output."""
    try:
        is_limited = solution.value(_UNLIMITED)[..., None] < 0.5
    except ucev.PluginError:
        return  # there is one bus, or the result is of ucev 0.1.0, which had no such rule
    feeds, draws = solution[DEVICE_OUTPUT_MW], solution[DEVICE_LOAD_MW]
    undeclared = solution[INJECTION_MW] - solution[IMPORT_MW] - feeds + draws
    all_load = draws + load_mw.clip(min=0) - undeclared.clip(max=0)
    all_output = feeds - load_mw.clip(max=0) + undeclared.clip(min=0)
    over = by_bus(solution.problem)
    solution.at_most("load is shed only where it is", unserved_mw * is_limited, all_load, over)
    solution.at_most(
        "output is spilled only where it is", surplus_mw * is_limited, all_output, over
    )


@ucev.settings("penalty")
class SheddingScope:
    """The key of `[penalty]` that says whether what devices draw may go unserved too."""

    shed_devices: bool = ucev.key(default=True, refuses_misspellings=False)


class FirmDevices(ucev.Family):
    """No bus sheds more than its share of the load and its fixed loads."""

    name = "firm-devices"
    settings = (SheddingScope,)
    requires = (BUSES, UNSERVED_MW, EXTRA_LOAD_MW)
    gives_way = True

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        if problem.settings(SheddingScope).shed_devices:
            return
        load_mw = problem[BUSES].load_share * (problem.load_mw + model[EXTRA_LOAD_MW])
        if load_mw.varies().any():
            raise problem.table("penalty").error(
                "shed_devices = false needs a given load, and a plugin makes the load a decision. "
                "Set it to true."
            )
        most_mw = np.maximum(load_mw.data() + fixed_load_mw(problem), 0)
        model.require("shed_devices", model[UNSERVED_MW] <= model.uncertain(most_mw))

    def check(self, solution: ucev.Solution) -> None:
        problem = solution.problem
        if problem.settings(SheddingScope).shed_devices:
            return
        whole = problem.load_mw + solution[EXTRA_LOAD_MW]
        load = solution[BUSES].load_share * whole[:, None] + fixed_load_mw(problem)
        solution.at_most("shed_devices", solution[UNSERVED_MW], load.clip(min=0), by_bus(problem))
