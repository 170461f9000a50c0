"""When units are out: drawn from their outage rates, or listed in the case."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.units.outage_timeline import OutageTimeline
from ucev_plugins.units.quantities import UNITS
from ucev_plugins.units.unit import UNIT_ROWS, whole_steps

OUTAGE_ROWS = "scenarios.outage"


# The two keys of a unit have a class each, so that another plugin can own one and not the other.
@ucev.rows(UNIT_ROWS)
class OutageRate:
    """The key of a unit's row for the share of the time that it is out."""

    forced_outage_rate: float = ucev.key(
        default=0.0, at_least=0, at_most=1, refuses_misspellings=False
    )


@ucev.rows(UNIT_ROWS)
class RepairTime:
    """The key of a unit's row for the mean length of an outage."""

    repair_h: float = ucev.key(default=math.inf, at_least=0, refuses_misspellings=False)


@ucev.rows(OUTAGE_ROWS)
class ListedOutage:
    """The keys of a `[[scenarios.outage]]` row: one unit's outage in one scenario."""

    scenario: str
    probability: float = ucev.key(above=0, at_most=1)
    unit: str | None = None
    """Without one, the row only names a scenario."""
    from_h: float | None = ucev.key(default=None, at_least=0)
    to_h: float | None = ucev.key(default=None, at_least=0)


@attrs.frozen
class _FailingUnit:
    """A unit that fails and is repaired at constant rates: a Markov chain with two states."""

    name: str
    outage_rate: float
    repair_h: float

    def drawn_steps(self, problem: ucev.Problem) -> int:
        """How many random numbers it takes. One that is never repaired keeps its first state."""
        return 1 if math.isinf(self.repair_h) else len(problem.steps)

    def correlation(self, step_h: float) -> float:
        """Between its states a step apart: exp(-(failure rate + repair rate) * step_h)."""
        settling_h = self.repair_h * (1 - self.outage_rate)
        return math.exp(-step_h / settling_h) if settling_h > 0 else 0.0

    def is_out(self, uniform: Array, step_h: float) -> Array:
        """Its state at the start of each step, from random numbers by sample and step."""
        correlation = self.correlation(step_h)
        is_out = np.empty(uniform.shape, dtype=bool)
        is_out[:, 0] = uniform[:, 0] > 1 - self.outage_rate
        for step in range(1, uniform.shape[1]):
            chance = correlation * is_out[:, step - 1] + (1 - correlation) * self.outage_rate
            is_out[:, step] = uniform[:, step] > 1 - chance
        return is_out


def _correlations(problem: ucev.Problem) -> dict[str, float]:
    units = _failing_units(problem)
    return {_data_key(unit.name): unit.correlation(problem.step_h) for unit in units}


class Outages(ucev.Uncertainty):
    """Its data are, for each unit that can fail, the share that is out by scenario and step."""

    timeline = OutageTimeline(_correlations)

    def given(self, problem: ucev.Problem) -> ucev.Scenarios | None:
        outages = problem.rows(ListedOutage)
        if not outages:
            return None
        rows = problem.raw_rows(OUTAGE_ROWS)
        scenarios = ucev.Scenarios.listed(rows, [(o.scenario, o.probability) for o in outages])
        position = {name: at for at, name in enumerate(scenarios.names)}
        sampled = {unit.name for unit in _failing_units(problem)}
        data: dict[str, Array] = {}
        for row, outage in zip(rows, outages, strict=True):
            _validate_unit(row, outage, problem[UNITS].axis.labels, sampled)
            if outage.unit is None:
                continue
            key = _data_key(outage.unit)
            if key not in data:
                data[key] = np.zeros((len(scenarios), len(problem.steps)))
            data[key][position[outage.scenario], _steps_out(problem, row, outage)] = 1
        return attrs.evolve(scenarios, data=data)

    def dimensions(self, problem: ucev.Problem) -> int:
        return sum(self.dimensions_by_stream(problem).values())

    def dimensions_by_stream(self, problem: ucev.Problem) -> dict[str, int]:
        return {unit.name: unit.drawn_steps(problem) for unit in _failing_units(problem)}

    def dimension_labels(self, problem: ucev.Problem) -> list[ucev.Dimension]:
        return [
            ucev.Dimension(quantity="outage", name=unit.name, step=step)
            for unit in _failing_units(problem)
            for step in range(unit.drawn_steps(problem))
        ]

    def sample(self, problem: ucev.Problem, uniform: Array) -> Mapping[str, Array]:
        data, first = {}, 0
        shape = (len(uniform), len(problem.steps))
        for unit in _failing_units(problem):
            end = first + unit.drawn_steps(problem)
            is_out = unit.is_out(uniform[:, first:end], problem.step_h)
            data[_data_key(unit.name)] = np.broadcast_to(is_out, shape).astype(float)
            first = end
        return data

    def check_scenario_data(self, problem: ucev.Problem, scenarios: ucev.Scenarios) -> list[str]:
        keys = [_data_key(name) for name in problem[UNITS].axis.labels]
        shape = (len(scenarios), len(problem.steps))
        for key in sorted(scenarios.data.keys() & keys):
            share = scenarios.data[key]
            if share.shape not in (shape, (len(scenarios), 1)):
                raise ucev.InputError(
                    f"the scenario data {key!r} have the shape {share.shape}. "
                    f"Give scenarios by steps: {shape}."
                )
            if share.dtype.kind not in "bfiu" or not ((share >= 0) & (share <= 1)).all():
                raise ucev.InputError(
                    f"the scenario data {key!r} must be the share of the unit that is out, "
                    "from 0 (in service) to 1 (out)."
                )
        return keys

    def footprint_mw(self, problem: ucev.Problem, scenarios: ucev.Scenarios) -> Array:
        units = problem[UNITS]
        out_mw = np.zeros((len(scenarios), len(problem.steps)))
        for name, max_mw in zip(units.axis.labels, units.max_mw, strict=True):
            out_mw += max_mw * scenarios.data.get(_data_key(name), 0)
        return out_mw

    def totals_mwh(self, problem: ucev.Problem, scenarios: ucev.Scenarios) -> dict[str, Array]:
        return {"the capacity that is out": self.footprint_mw(problem, scenarios) * problem.step_h}


def share_out(problem: ucev.Problem) -> Array:
    """The share of each unit that is out in the kept scenarios, by scenario, unit and step."""
    scenarios, names = problem.scenarios, problem[UNITS].axis.labels
    share = np.empty((len(scenarios), len(names), len(problem.steps)))
    for at, name in enumerate(names):
        share[:, at] = scenarios.data.get(_data_key(name), 0)
    return share


def _data_key(unit_name: str) -> str:
    return f"unit-outages/{unit_name}"


def _failing_units(problem: ucev.Problem) -> list[_FailingUnit]:
    """The units with an outage rate, by name, so that the order of the rows changes no draw."""
    keys = (problem[UNITS].axis.labels, problem.rows(OutageRate), problem.rows(RepairTime))
    units = [
        _FailingUnit(name, rate.forced_outage_rate, repair.repair_h)
        for name, rate, repair in zip(*keys, strict=True)
        if rate.forced_outage_rate > 0
    ]
    return sorted(units, key=lambda unit: unit.name)


def _validate_unit(
    row: ucev.Row, outage: ListedOutage, names: tuple[str, ...], sampled: set[str]
) -> None:
    if outage.unit is None:
        if outage.from_h is not None or outage.to_h is not None:
            raise row.error(
                "it has hours but no unit. Name the unit that is out, or leave out from_h and "
                "to_h for a scenario without an outage."
            )
    elif outage.unit not in names:
        raise row.error(f"unknown unit {outage.unit!r}. {ucev.suggest(outage.unit, names)}")
    elif outage.unit in sampled:
        raise row.error(
            f"unit {outage.unit!r} has listed outages, and a forced_outage_rate too. "
            "Keep one of the two."
        )


def _steps_out(problem: ucev.Problem, row: ucev.Row, outage: ListedOutage) -> slice:
    """The steps that an outage covers, wholly or in part."""
    horizon_h = len(problem.steps) * problem.step_h
    from_h = outage.from_h or 0.0
    to_h = horizon_h if outage.to_h is None else min(outage.to_h, horizon_h)
    first = math.floor(round(from_h / problem.step_h, 9))
    if first >= len(problem.steps):
        raise row.error(
            f"from_h is {from_h:g}, but the horizon ends at {horizon_h:g} h. "
            "Count the hours from its start."
        )
    if to_h <= from_h:
        raise row.error(
            f"to_h ({to_h:g}) is not after from_h ({from_h:g}). Count both from the start of the "
            "horizon. An outage does not wrap round, so give one that does as two rows."
        )
    return slice(first, int(whole_steps(np.array(to_h), problem.step_h)))
