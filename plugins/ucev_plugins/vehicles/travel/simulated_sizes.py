"""How many stays a simulation takes as ordinary rows."""

import ucev
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.given import given_stays
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.source import StaySource
from ucev_plugins.vehicles.travel.window_stays import is_tracked

MAX_STAYS_A_DAY, MAX_SAMPLED_STAYS_A_DAY = 2_000, 1_000_000


def is_drawn_from_seeds(problem: ucev.Problem, fleet: Fleet) -> bool:
    """Whether its scenario data are seeds, if it is drawn."""
    is_always_tracked = fleet.routine is not None or _stays_a_day(fleet) > MAX_STAYS_A_DAY
    return fleet.is_each or (problem.is_simulated and is_always_tracked)


def refuse_too_many(problem: ucev.Problem) -> None:
    """Stays that have rows are solved in every step."""
    days = max(len(problem.steps) * problem.step_h / 24, 1)
    fleets = [fleet for fleet in problem[FLEETS] if not is_tracked(problem, fleet)]
    if given_stays(problem) is None:
        _refuse_above(sum(map(_stays_a_day, fleets)), 1, problem)
    samples = problem.samples()
    count = sum(StaySource.of(problem, fleet, samples).count for fleet in fleets)
    _refuse_above(count / days, len(samples), problem)


def _stays_a_day(fleet: Fleet) -> float:
    if fleet.is_replayed:
        return 0  # these are counted once they are laid out
    return fleet.cohort_count * fleet.stays_a_day


def _refuse_above(stays_a_day: float, samples: int, problem: ucev.Problem) -> None:
    if stays_a_day > MAX_STAYS_A_DAY:
        raise ucev.InputError(
            f"the fleets have {stays_a_day:,.0f} stays a day, past the limit of "
            f"{MAX_STAYS_A_DAY:,} for a simulation with ordinary rows. Let them travel in "
            "cohorts, as in --set 'fleet.*.cohorts=20'."
        )
    if stays_a_day * samples > MAX_SAMPLED_STAYS_A_DAY:
        raise problem.table("scenarios").error(
            f"{samples:,} samples of {stays_a_day:,.0f} stays a day are past the limit of "
            f"{MAX_SAMPLED_STAYS_A_DAY:,} for a simulation. Set samples to "
            f"{int(MAX_SAMPLED_STAYS_A_DAY / stays_a_day)} or fewer."
        )
