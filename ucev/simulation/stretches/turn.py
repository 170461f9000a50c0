"""A worker's turn at a stretch. Stretches that outnumber the workers take turns to end together."""

import pickle

import attrs

from ucev.common.channel import send_message
from ucev.common.clock import Clock
from ucev.preparation.prepared import prepared
from ucev.simulation.days.day import Day
from ucev.simulation.days.solving import Solving
from ucev.simulation.period.stretch import Stretch
from ucev.simulation.stretches.operation import Operation, Stop, StretchRun
from ucev.solver.workers.pool import InlinePool

_SHORTEST_TURN_S = 30.0
_TIMES_AS_LONG_AS_RESUMING = 20  # so that turns cost at most a twentieth of the time


def turn_s(resuming_s: float) -> float:
    """How long a turn lasts, if it took this long to take up the stretch."""
    return max(_SHORTEST_TURN_S, _TIMES_AS_LONG_AS_RESUMING * resuming_s)


def run_turn(
    _: object, packed: bytes, stretch: Stretch, earlier: list[Day], least_s: float
) -> tuple[Stop | None, list[str]]:
    """The worker's task. It assembles and solves on one core, and sends each day as it ends."""
    clock = Clock()
    own: Operation = pickle.loads(packed)
    options = attrs.evolve(own.options, workers=1, cluster=None)
    solving = Solving(options, own.method, own.solver, InlinePool(), Clock())
    run = StretchRun(own, stretch, earlier)
    length_s = max(least_s, turn_s(clock.elapsed_s))
    stop = run.go_on(solving, lambda *day: send_message((stretch, *day)), length_s)
    return stop, list(prepared(own.period.base).notes.warnings)
