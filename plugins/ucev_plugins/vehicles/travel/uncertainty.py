"""The randomness of vehicles: when they plug in, and how much they have used."""

from collections.abc import Mapping

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.travel.calendar import Calendar
from ucev_plugins.vehicles.travel.daily import DAILY_DRAWS, DAILY_EFFECTS, Days, drawn_days
from ucev_plugins.vehicles.travel.drawing import Habits, seeds_of
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.footprint import energy_mwh, footprint_mw
from ucev_plugins.vehicles.travel.given import given_stays, listed_tables
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.replay import replayed_days
from ucev_plugins.vehicles.travel.simulated_sizes import is_drawn_from_seeds
from ucev_plugins.vehicles.travel.stay_data import arranged, check_stay_data, data_key, seed_key
from ucev_plugins.vehicles.travel.steady import is_steady
from ucev_plugins.vehicles.travel.timeline import StayTimeline

MAX_STAYS = 20_000_000
"""Of one fleet in one scenario."""


class Travel(ucev.Uncertainty):
    """The fleets' stays: listed in the case, or drawn from laws or from a log."""

    timeline = StayTimeline()

    def given(self, problem: ucev.Problem) -> ucev.Scenarios | None:
        if self._is_certain(problem):
            middle = np.full((1, _draws_per_sample(problem)), 0.5)
            return ucev.Scenarios(("s1",), np.ones(1), self.sample(problem, middle))
        given = given_stays(problem)
        if given is None:
            return replayed_days(problem)
        return attrs.evolve(given.scenarios, data=listed_tables(problem, given))

    def dimensions(self, problem: ucev.Problem) -> int:
        if given_stays(problem) is not None or not _sampled(problem) or self._is_certain(problem):
            return 0
        return _draws_per_sample(problem)

    def dimensions_by_stream(self, problem: ucev.Problem) -> dict[str, int]:
        of_an_effect = Calendar.of(problem).days * len(DAILY_DRAWS)
        return {
            **{f"fleet {fleet.name}": _draws_of(problem, fleet) for fleet in _sampled(problem)},
            **{f"effect {effect.name}": of_an_effect for effect in problem[DAILY_EFFECTS]},
        }

    def dimension_labels(self, problem: ucev.Problem) -> list[ucev.Dimension]:
        of_cohorts = [label for fleet in _sampled(problem) for label in _labels(problem, fleet)]
        shared = [
            ucev.Dimension(quantity=quantity, name=effect.name, day=day)
            for effect in problem[DAILY_EFFECTS]
            for day in range(Calendar.of(problem).days)
            for quantity in DAILY_DRAWS
        ]
        return of_cohorts + shared

    def _is_certain(self, problem: ucev.Problem) -> bool:
        """Whether the case has fleets to draw, and yet nothing in it is left to chance.

        Beside anything random, a constant fleet is drawn too, so that it lists no scenario.
        """
        fleets = problem[FLEETS]
        if not fleets or given_stays(problem) is not None:
            return False
        if not all(is_steady(fleet) for fleet in fleets):
            return False
        sources = [family.uncertainty for family in problem.families]
        others = [one for one in sources if one is not None and not isinstance(one, Travel)]
        return not any(one.dimensions(problem) or one.given(problem) is not None for one in others)

    def check_scenario_data(self, problem: ucev.Problem, scenarios: ucev.Scenarios) -> list[str]:
        return check_stay_data(problem, scenarios)

    def sample(self, problem: ucev.Problem, uniform: Array) -> Mapping[str, Array]:
        data, first = {}, 0
        shared = _daily_numbers(problem, uniform[:, _draws_of_cohorts(problem) :])
        for fleet in _sampled(problem):
            ucev.checkpoint()
            habits, end = Habits.of(problem, fleet), first + _draws_of(problem, fleet)
            days = drawn_days(
                problem, fleet.daily_effects, shared, (len(uniform), habits.calendar.days)
            )
            if is_drawn_from_seeds(problem, fleet):
                data[seed_key(fleet)] = seeds_of(uniform[:, first], days)
            else:
                table = _stays(habits, uniform[:, first:end], days)
                data[data_key(fleet)] = arranged(table, habits.calendar.horizon_h)
            first = end
        return data

    def footprint_mw(self, problem: ucev.Problem, scenarios: ucev.Scenarios) -> Array:
        return footprint_mw(problem, scenarios)

    def totals_mwh(self, problem: ucev.Problem, scenarios: ucev.Scenarios) -> dict[str, Array]:
        return {
            f"the energy of the fleet {fleet.name}": energy_mwh(problem, fleet, scenarios)
            for fleet in problem[FLEETS]
        }


def _stays(habits: Habits, uniform: Array, days: Days) -> Array:
    """Stay data from a row of random numbers for each sample."""
    parts = []
    for some in chunks(*uniform.shape):
        by_cohort = uniform[some].reshape(-1, habits.cohorts, len(habits.draws))
        parts.append(habits.stays(by_cohort, days.of(some)))
    return np.concatenate(parts)


def _draws_per_sample(problem: ucev.Problem) -> int:
    """Those of the cohorts come first, and then those that all vehicles share."""
    shared = len(problem[DAILY_EFFECTS]) * Calendar.of(problem).days * len(DAILY_DRAWS)
    return _draws_of_cohorts(problem) + shared


def _daily_numbers(problem: ucev.Problem, uniform: Array) -> dict[str, Array]:
    """For each daily effect's name, its random numbers by sample, day and draw."""
    effects, days = problem[DAILY_EFFECTS], Calendar.of(problem).days
    numbers = uniform.reshape(len(uniform), len(effects), days, len(DAILY_DRAWS))
    return {effect.name: numbers[:, position] for position, effect in enumerate(effects)}


def _draws_of_cohorts(problem: ucev.Problem) -> int:
    return sum(_draws_of(problem, fleet) for fleet in _sampled(problem))


def _draws_of(problem: ucev.Problem, fleet: Fleet) -> int:
    """A fleet whose vehicles travel alone takes one number, which seeds all of theirs."""
    habits = Habits.of(problem, fleet)
    stays = habits.cohorts * (
        habits.stays_a_day if problem.is_simulated else habits.stays_per_cohort
    )
    if stays > MAX_STAYS:
        raise fleet.row.error(
            f"it has {stays:,} stays in a scenario, past the limit of {MAX_STAYS:,}. Use fewer "
            "vehicles, or a number of cohorts."
        )
    return 1 if is_drawn_from_seeds(problem, fleet) else habits.cohorts * len(habits.draws)


def _labels(problem: ucev.Problem, fleet: Fleet) -> list[ucev.Dimension]:
    if is_drawn_from_seeds(problem, fleet):
        return [ucev.Dimension(quantity="seed", fleet=fleet.name)]
    draws = Habits.of(problem, fleet).draws
    return [
        ucev.Dimension(quantity=quantity, fleet=fleet.name, cohort=cohort, day=day, stay=stay)
        for cohort in range(fleet.keys.cohorts)
        for quantity, day, stay in draws
    ]


def _sampled(problem: ucev.Problem) -> list[Fleet]:
    """The fleets that are drawn. They go by name, so that the order of rows changes no draw."""
    fleets = [fleet for fleet in problem[FLEETS] if not fleet.is_replayed]
    return sorted(fleets, key=lambda fleet: fleet.name)
