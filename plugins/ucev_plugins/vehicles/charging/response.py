"""Owners on a tariff who do not respond to it, and chargers that wait a random while."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.stays.pieces import Pieces
from ucev_plugins.vehicles.stays.quantities import PART_KEY
from ucev_plugins.vehicles.stays.stays import stays_in_rows
from ucev_plugins.vehicles.travel.listed_tours import STAY_ROWS
from ucev_plugins.vehicles.travel.routine import even_lots

_DELAYS_OF_A_COHORT = 12
_FOR_RESPONDING, _FOR_THE_DELAY = -1, -2  # kinds of lots that no place has
Delayed: TypeAlias = Callable[[ucev.Problem, Pieces, Array, Array], Array]


@ucev.settings("tariff", extension="tariff-response")
class Response:
    """The keys of `[tariff]` that spread out the start of charging."""

    random_delay_minutes: float = ucev.key(default=0.0, at_least=0, at_most=720)
    """Each charger waits for its own time, from 0 to this."""
    responding_share: float = ucev.key(default=1.0, at_least=0, at_most=1)
    """The other owners charge on arrival."""


def as_owners_respond(
    problem: ucev.Problem, pieces: Pieces, planned_mw: Array, delayed: Delayed
) -> Array:
    """By scenario, stay and piece: the charge, from what it would be if all followed the price.

    A single vehicle has its own lots. A stay of many vehicles gets the mean over all lots.
    """
    keys, stays = problem.settings(Response), stays_in_rows(problem)
    if keys.random_delay_minutes == 0 and keys.responding_share == 1:
        return planned_mw
    has_numbers = problem.window is None or PART_KEY in problem.scenarios.data
    are_drawn = has_numbers and not problem.raw_rows(STAY_ROWS)
    is_single = stays.of_runs([are_drawn and run.fleet.is_each for run in stays.runs]) > 0
    vehicle = stays.number[..., None] // stays.of_runs(
        [run.stays_per_battery for run in stays.runs]
    )
    if keys.random_delay_minutes:
        count = 1 if is_single.all() else _DELAYS_OF_A_COHORT
        own_lot, mean_mw = even_lots(vehicle, _FOR_THE_DELAY), np.zeros_like(planned_mw)
        for lot in (np.arange(count) + 0.5) / count:
            delay_h = np.where(is_single, own_lot, lot) * keys.random_delay_minutes / 60
            mean_mw += delayed(problem, pieces, planned_mw, delay_h) / count
        planned_mw = mean_mw
    responds = even_lots(vehicle, _FOR_RESPONDING) < keys.responding_share
    share = np.where(is_single, responds, keys.responding_share)
    return np.asarray(share * planned_mw + (1 - share) * pieces.on_arrival_mw)


def delayed(problem: ucev.Problem, pieces: Pieces, planned_mw: Array, delay_h: Array) -> Array:
    """All charging comes later, as far as the departure allows. It begins when its piece does."""
    steps_back, early_h = np.divmod(delay_h, problem.step_h)
    hours_before = (_ends_h(problem) - early_h - _begins_h(problem)).clip(0)
    begun_mw = np.minimum(planned_mw, _full_mw_per_h(pieces) * hours_before)
    so_far = planned_mw.cumsum(axis=-1)
    piece = np.arange(so_far.shape[-1]) - steps_back.astype(int)
    due = np.take_along_axis(so_far - planned_mw + begun_mw, piece.clip(0), axis=-1) * (piece >= 0)
    could_have = pieces.max_charge_mw.cumsum(axis=-1)
    due = np.maximum(due, so_far[..., -1:] - (could_have[..., -1:] - could_have))
    given = could_have + np.minimum.accumulate((due - could_have).clip(max=0), axis=-1)
    return np.asarray(np.diff(given, prepend=0))


def delayed_piece_by_piece(
    problem: ucev.Problem, pieces: Pieces, planned_mw: Array, delay_h: Array
) -> Array:
    """The same for `check`: each piece catches up with the delayed plan, or with the departure."""
    begins_h, ends_h, rate = _begins_h(problem) + delay_h, _ends_h(problem), _full_mw_per_h(pieces)
    charge_mw = np.zeros_like(planned_mw)
    for piece in range(planned_mw.shape[-1]):
        due = np.minimum(planned_mw, rate * (ends_h[:, [piece]] - begins_h).clip(0)).sum(axis=-1)
        must = planned_mw.sum(axis=-1) - pieces.max_charge_mw[..., piece + 1 :].sum(axis=-1)
        behind = np.maximum(due, must) - charge_mw.sum(axis=-1)
        charge_mw[..., piece] = np.clip(behind, 0, pieces.max_charge_mw[..., piece])
    return charge_mw


def _begins_h(problem: ucev.Problem) -> Array:
    stays = stays_in_rows(problem)
    return np.asarray(np.maximum(stays.unwrapped_step * problem.step_h, stays.arrival_h[..., None]))


def _ends_h(problem: ucev.Problem) -> Array:
    return np.asarray((stays_in_rows(problem).unwrapped_step + 1) * problem.step_h)


def _full_mw_per_h(pieces: Pieces) -> Array:
    """What an hour at full power adds to a piece's mean power."""
    return np.asarray(pieces.max_charge_mw / np.where(pieces.hours > 0, pieces.hours, 1))
