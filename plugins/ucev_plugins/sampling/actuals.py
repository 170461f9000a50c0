"""What the load and the renewables really were, for a simulation to meet in place of a draw."""

import numpy as np

import ucev
from ucev import Array

HAS_ACTUALS: ucev.Fact[bool] = ucev.Fact("ucev.has_actuals", default=False)
"""Whether the actual series count."""


@ucev.settings("load")
class ActualLoad:
    """The key of `[load]` for what the load really was. `mw` or `file` is then its forecast."""

    __ucev_scaled_like__ = "mw"

    actual_mw: tuple[float, ...] | None = ucev.key(default=None, at_least=0)


@ucev.rows("renewable")
class ActualOutput:
    """The key of a renewable's row for what it really could have made."""

    __ucev_scaled_like__ = "max_mw"

    actual_mw: float | tuple[float, ...] | None = ucev.key(
        default=None, at_least=0, refuses_misspellings=False
    )


def actual_load_mw(problem: ucev.Problem) -> Array | None:
    """By step, if the case gives it."""
    given = problem.settings(ActualLoad).actual_mw
    return None if given is None else np.array(given)


def actual_outputs_mw(problem: ucev.Problem) -> list[Array | None]:
    """For each renewable: by step, if the case gives it."""
    pairs = zip(problem.rows(ActualOutput), problem.series(ActualOutput, "actual_mw"), strict=True)
    return [None if row.actual_mw is None else mw for row, mw in pairs]


class Actuals(ucev.Family):
    """A simulation meets these actual series. A solve takes no notice of them."""

    name = "actuals"
    settings = (ActualLoad, ActualOutput)
    provides = (HAS_ACTUALS,)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        problem.provide(HAS_ACTUALS, True)
        actual_outputs_mw(problem)  # which refuses a series of the wrong length
        load_mw = actual_load_mw(problem)
        if load_mw is not None and len(load_mw) != len(problem.steps):
            raise problem.table("load").error(
                f"actual_mw has {len(load_mw)} values for {len(problem.steps)} steps. "
                "Give one a step."
            )


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Actuals()]
