"""A rule that keeps unserved load from supplying stores, vehicles and price-sensitive loads."""

import numpy as np

import ucev
from ucev_plugins.devices.loads import fixed_load_mw
from ucev_plugins.network.quantities import BUSES, by_bus
from ucev_plugins.system.quantities import EXTRA_LOAD_MW, UNSERVED_MW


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
