"""A problem as a python-mip model that the user solves, and the way back to a result."""

import math
from typing import Any

import numpy as np

from ucev.common.arrays import Array
from ucev.common.clock import Clock
from ucev.contract.problem import Problem
from ucev.contract.solution import Solution, checked
from ucev.errors import InputError, SolverError
from ucev.preparation.assembly import with_ordinary_rows
from ucev.program.lazy_rows import refuse_supplied_rows
from ucev.program.model_files import Extensive
from ucev.program.scaling import scaled
from ucev.program.stack import by_scenario, implied_rows, priced_duals
from ucev.result.result import Result
from ucev.runs.mip_duals import duals_of
from ucev.runs.options import Options
from ucev.runs.outcome import result_with, result_without
from ucev.runs.schedules import prices_of

_STALE = 1e-4  # a larger miss is no tolerance of the solver's


class MipModel:
    """What `ucev.to_mip` returns: the model of all kept scenarios, in python-mip."""

    def __init__(self, problem: Problem) -> None:
        from ucev.runs.mip_variables import model_of, variables_of

        self._clock = Clock()
        self._problem, self._program = with_ordinary_rows(problem)
        refuse_supplied_rows(self._program, "the python-mip model")
        extensive = Extensive.of(self._program)
        self._linear = extensive.linear
        self.model: Any = model_of(extensive)
        """A `mip.Model`. Add rows, variables and options as you like, and remove none."""
        self.variables: dict[str, Any] = variables_of(self.model, self._program)
        """Arrays of its variables by name, such as `["on"][unit, step]`. Those of the second stage
        have the scenario first: `["output_mw"][scenario, unit, step]`. Names work as indices."""
        self._names = (extensive.columns[-1:], extensive.rows[-1:])
        self._size = (self.model.num_cols, self.model.num_rows)

    def result(self) -> Result:
        """Verify the solution that `model.optimize()` found, and return it as a result.

        The result's costs are those of the case, whatever objective you gave the model. It has a
        bound only if the objective is the case's and CBC finished.

        Raises:
            InputError: If the model has not been optimised since it was last changed.
            SolverError: If the solution breaks one of the case's rules.
        """
        status = self.model.status.name
        if status == "LOADED":
            raise InputError("the model is not solved yet. Call .model.optimize() first.")
        options = Options(gap=self.model.max_mip_gap, time_limit=math.inf, method="to_mip")
        if status not in ("OPTIMAL", "FEASIBLE"):
            ending = "infeasible" if status.endswith("INFEASIBLE") else "no-schedule"
            return result_without(self._problem, options, self._clock, ending)
        self._refuse_removals()
        values = np.array([variable.x for variable in self.model.vars], dtype=float)
        self._refuse_later_changes(values)
        solution = self._verified(values)
        is_proven = status == "OPTIMAL" and self._has_the_cases_objective()
        if is_proven and scaled(self._program).is_doubtful:
            is_proven = False
            self._problem.warn(
                "The case's numbers are too unusual to trust CBC's bound. Use solve."
            )
        bound = self._bound() if is_proven else -math.inf
        if is_proven and self._is_changed():
            self._problem.warn("The python-mip model was changed. The bound is of the one solved.")
        return result_with(solution, options, self._clock, bound)

    def _verified(self, values: Array) -> Solution:
        program, problem = self._program, self._problem
        records = np.array(
            [program.records.value(x, s) for s, x in enumerate(by_scenario(program, values))]
        )
        prices = prices_of(program, self._duals(values), problem.step_h)
        solution = Solution(problem, program.recorded(records), prices)
        if violations := checked(solution).violations:
            listed = "".join(f"\n  {violation}" for violation in violations[:10])
            raise SolverError(f"the model's solution breaks the case's rules:{listed}")
        return solution

    def _duals(self, values: Array) -> Array:
        """Under another objective than the case's they would be no prices, and are NaN."""
        duals = np.full(len(self._linear.row_upper), np.nan)
        if self._has_the_cases_objective():
            duals = duals_of(self.model, values, implied_rows(self._program))[: len(duals)]
        return priced_duals(self._program, duals)

    def _bound(self) -> float:
        model = self.model
        return float(model.objective_bound if model.num_int else model.objective_value)

    def _has_the_cases_objective(self) -> bool:
        cost = np.array([variable.obj for variable in self.model.vars])
        own = np.pad(self._linear.cost, (0, len(cost) - len(self._linear.cost)))
        is_same = np.allclose(cost, own, rtol=1e-12, atol=1e-12)
        same_offset = math.isclose(self.model.objective_const, self._linear.offset, abs_tol=1e-9)
        return bool(self.model.sense == "MIN" and is_same and same_offset)

    def _is_changed(self) -> bool:
        if (self.model.num_cols, self.model.num_rows) != self._size:
            return True
        own = [self.model.vars[at] for at in range(len(self._linear.cost))]
        bounds = np.clip([[variable.lb, variable.ub] for variable in own], -1e30, 1e30)
        return not np.allclose(
            bounds.T, np.clip([self._linear.lower, self._linear.upper], -1e30, 1e30)
        )

    def _refuse_later_changes(self, values: Array) -> None:
        """python-mip keeps its last solution and status when the model changes."""
        model = self.model
        bounds = np.array([[variable.lb, variable.ub] for variable in model.vars]).reshape(-1, 2)
        cost = np.array([variable.obj for variable in model.vars]) @ values + model.objective_const
        added_rows = [model.constrs[at].expr for at in range(self._size[1], model.num_rows)]
        is_current = (
            np.allclose(values, np.clip(values, *bounds.T), atol=_STALE)
            and math.isclose(cost, model.objective_value, rel_tol=_STALE, abs_tol=_STALE)
            and all(row.violation <= _STALE * (1 + abs(row.const)) for row in added_rows)
        )
        if not is_current:
            raise InputError("the model changed after it was solved. Call .model.optimize() again.")

    def _refuse_removals(self) -> None:
        """Columns and rows are found by position, so the last of each must be where it was."""
        height, width = self._linear.matrix.shape
        for entries, count, names in (
            (self.model.vars, width, self._names[0]),
            (self.model.constrs, height, self._names[1]),
        ):
            if names and (len(entries) < count or entries[count - 1].name != names[0]):
                raise InputError(
                    "variables or rows were removed from the model. To drop a rule, pass "
                    "remove=[...] to to_mip."
                )
