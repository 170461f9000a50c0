"""The two base classes that model plugins derive from: a family of rules, and its randomness."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from ucev.common.arrays import Array
from ucev.contract.quantities import Cap, Need, Sum
from ucev.contract.timeline import Timeline
from ucev.contract.tracker import Tracker
from ucev.contract.window import Moment
from ucev.scenarios.scenarios import Scenarios
from ucev.scenarios.streams import Dimension

if TYPE_CHECKING:
    import pandas as pd

    from ucev.contract.model import Model
    from ucev.contract.problem import Problem
    from ucev.contract.solution import Solution


class Uncertainty:
    """A source of randomness. Its data are named arrays whose first axis is the scenario.

    All sources share one sample and one reduction. Override the methods that apply.
    """

    timeline: Timeline = Timeline()
    """For a simulation: how its data unfold in time. The default suits series by step."""

    def given(self, problem: "Problem") -> Scenarios | None:
        """The scenarios that the case lists itself; None if it lists none."""
        return None

    def dimensions(self, problem: "Problem") -> int:
        """How many uniform numbers one sample takes; 0 if there is nothing to draw."""
        return 0

    def dimensions_by_stream(self, problem: "Problem") -> Mapping[str, int]:
        """Those numbers in runs, in order, each named for the thing that it is drawn for.

        A run has a stream of its own, so it gets the same numbers in any case that has it.
        """
        return {"": self.dimensions(problem)}

    def dimension_labels(self, problem: "Problem") -> Sequence[Dimension]:
        """What each of those numbers decides, in order, for a sampler that correlates them.

        ucev fills in each label's `source` and `number`. By default, a label says no more.
        """
        return [Dimension()] * self.dimensions(problem)

    def sample(self, problem: "Problem", uniform: Array) -> Mapping[str, Array]:
        """Turn uniform numbers, samples by dimensions, into named arrays with a row a sample.

        The names are shared by all families, so start yours with the family's name.
        """
        return {}

    def check_scenario_data(
        self, problem: "Problem", scenarios: Scenarios
    ) -> Collection[str] | None:
        """Raise `InputError` if this source's data are unusable, and return the keys it reads.

        It is called for scenarios that are handed in from Python. By default, the data must have
        as many axes as those that `given` and `sample` make.
        """
        return None

    def footprint_mw(self, problem: "Problem", scenarios: Scenarios) -> Array:
        """What the grid sees of each scenario, as one row. Reducers compare these rows."""
        raise NotImplementedError("an Uncertainty with data needs a footprint_mw method")

    def totals_mwh(self, problem: "Problem", scenarios: Scenarios) -> Mapping[str, Array]:
        """Amounts by scenario that a reduction should leave as they are on average.

        Name each as a message would, as in "the load". By default, it is the footprint's sum.
        """
        return {"": self.footprint_mw(problem, scenarios) * problem.step_h}


class Family:
    """A constraint family: its settings, its rows, its check and what it adds to a result.

    One instance serves many runs, so keep no state on it. The first line of the docstring is its
    description.

    Example::

        class OutputCap(ucev.Family):
            name = "output-cap"
            requires = (OUTPUT_MW,)

            def build(self, model):
                model.require("cap", model[OUTPUT_MW].sum(axis=0) <= 500)

            def check(self, solution):
                solution.at_most("cap", solution[OUTPUT_MW].sum(axis=1), 500)
    """

    name: str
    """What `--with` and `--without` call it."""
    settings: tuple[type, ...] = ()
    """The classes, made with `ucev.settings` or `ucev.rows`, whose keys this family owns."""
    selected: Literal["always", "when-used", "on-request"] = "when-used"
    """`when-used`: whenever the case has one of the family's keys."""
    selected_by: tuple[type, ...] | None = None
    """For `when-used`: the settings whose keys count, if not all of them."""
    provides: tuple[Need, ...] = ()
    """The facts and quantities that it provides, and the names of families it stands in for."""
    contributes: tuple[Sum | Cap, ...] = ()
    """The sums that it adds to, and the caps that it limits."""
    requires: tuple[Need, ...] = ()
    """The quantities that it reads, and the names of families that must be selected too."""
    conflicts: tuple[str, ...] = ()
    """The names of families that must not be selected with it."""
    uncertainty: Uncertainty | None = None
    """Its source of random data, if it has one."""
    gives_way: bool = False
    """For a family that is newer than others' plugins. If another has its name, this one is left
    out. If another has one of its keys, the other gets the case's value, and all keys of that
    settings class keep their defaults here."""
    traits: tuple[str, ...] = ()
    """What the test kit should expect of it: `"chance-constraint"` or `"draws-by-row"`."""

    def prepare(self, problem: "Problem") -> None:
        """Validate the case and provide facts. Scenarios do not exist yet."""

    def describe(self, problem: "Problem") -> Mapping[str, Any]:
        """Return fields for `ucev check`."""
        return {}

    def inputs_to_store(self, problem: "Problem") -> Mapping[str, Any]:
        """Keys that a stored case gets in place of the case's, by dotted keys with positions.

        Use it for an input that cannot be copied as one file. A value of bytes, in a table or
        alone, is stored as a file, and the key names that file.
        """
        return {}

    def scenario_size(self, problem: "Problem") -> float:
        """About how many variables it adds to a scenario, in any mode. It may be rough.

        The sum over all families decides how many scenarios a case gets by default.
        """
        return 0

    def build(self, model: "Model") -> None:
        """Add the variables, rows and costs of one scenario."""

    def check(self, solution: "Solution") -> None:
        """Test the rule and recompute its costs in plain numpy, sharing no code with `build`."""

    def derived_value(self, solution: "Solution", name: str) -> Array | None:
        """What `solution.value(name)` gives, if the family works it out and does not store it."""
        return None

    def objective(self, problem: "Problem", costs: Array) -> float:
        """For the family that provides `OBJECTIVE`: its value, from each scenario's cost.

        It may never fall when a cost rises, as each scenario is dispatched at its least cost.
        """
        raise NotImplementedError("a family that provides OBJECTIVE needs an objective method")

    def fields(self, solution: "Solution") -> Mapping[str, Any]:
        """Return fields for result.json."""
        return {}

    def tables(self, solution: "Solution") -> Mapping[str, "pd.DataFrame"]:
        """Return result tables, by name. For a large one, return a function that makes it."""
        return {}

    def shortfalls(self, solution: "Solution") -> Mapping[str, Array]:
        """By name, the MW by which a soft rule is missed: scenarios by steps. For `evaluate`.

        Without this, those of `solution.shortfall` count, and the summary names them.
        """
        return {}

    def remarks(self, solution: "Solution") -> list[str]:
        """Return sentences for the summary."""
        return []

    def initial_keys(self, problem: "Problem", moment: Moment) -> Mapping[str, Mapping[str, Any]]:
        """For a simulation: the keys that say where the family stands before `moment.step`.

        A later window begins there. Only a family that looks back over a day, or has variables
        that belong to no step, needs this method. It may return nothing, if no key has to change.

        Returns:
            By table and key, the value; for rows, a list with one for each. None takes a key out.
        """
        return {}

    def make_tracker(self, problem: "Problem", share: int, shares: int) -> Tracker | None:
        """For a simulation: what follows the family's devices outside the model, if anything.

        To verify them side by side, each of several trackers gets one `share` of all `shares`,
        counted from 0. `problem` is that of the first day.
        """
        return None

    def tallies_by_step(self, solution: "Solution", cost_by_step: Array) -> Mapping[str, Any]:
        """For a simulation: each of its `fields` that is a number, as a `Tally`, and any others.

        They stand in dicts as the fields do. With them, stretches of a period can be joined.
        """
        return {}

    def tables_over_steps(
        self, solution: "Solution", weights: Array, costs: Mapping[str, float]
    ) -> Mapping[str, Any]:
        """Likewise for its `tables` that are sums over time, with a weight for each step.

        `costs` are the parts of the cost under those weights. Each frame's index holds the columns
        that are not to be summed.
        """
        return {}

    def state_by_step(self, solution: "Solution") -> Mapping[str, Array]:
        """For a simulation in parts: what should match at a seam, by device and step."""
        return {}

    def profiles_by_step(self, problem: "Problem") -> Mapping[str, Array]:
        """Forecasts of supply, as MW by step, that representative weeks should match."""
        return {}

    def times_of_entries(self, problem: "Problem") -> Mapping[tuple[str, ...], tuple[Array, Array]]:
        """When the entries on axes of the family's own apply.

        A simulation needs this, and it helps the search.

        Returns:
            By the axes' names, two arrays of whole numbers in their shape: one that tells the entry
            from others of its step, and is the same in every window; and the step.
        """
        return {}

    def revisable(self, problem: "Problem") -> Mapping[str, tuple[Array, Array]]:
        """For a simulation with quick starts: the first-stage variables that operation may change.

        Returns:
            By the variable's name, two masks: where it may fall below the plan, and where rise.
        """
        return {}

    def revisable_when_short(self, problem: "Problem") -> Mapping[str, tuple[Array, Array]]:
        """Like `revisable`, for any simulated step that would otherwise pay a penalty."""
        return {}
