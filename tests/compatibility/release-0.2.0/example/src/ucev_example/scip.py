"""SCIP as a solver for ucev. To connect another solver, start from a copy of this file.

pyscipopt is imported inside the functions. They run in worker processes, and everywhere else this
file must load quickly, and also where pyscipopt is not installed.
"""

import itertools
import math
from typing import Any

import attrs
import numpy as np

import ucev

INFINITY = 1e20  # SCIP takes this and more as no limit
TIGHTEST_TOLERANCE = 1e-8  # with less, SCIP's simplex solver can fail


class Scip(ucev.Solver):
    """SCIP through PySCIPOpt, with SoPlex for linear programs."""

    name = "scip"
    packages = ("pyscipopt",)

    def solve(self, program: ucev.LinearProgram, limits: ucev.SolverLimits) -> ucev.SolverOutcome:
        if not program.integer.any():
            return self.keep_warm(program).solve(program, limits.seconds)
        model, columns = build_model(program)
        try:
            set_limits(model, limits)
            model.optimizeNogil()  # so that the worker can hear of Ctrl-C meanwhile
            if model.getStatus() == "inforunbd":
                return self.infeasible_or_unbounded(program, limits)
            return read_outcome(model, columns)
        finally:
            model.free()

    def keep_warm(self, program: ucev.LinearProgram) -> ucev.WarmProgram:
        return Simplex(program)

    def infeasible_or_unbounded(
        self, program: ucev.LinearProgram, limits: ucev.SolverLimits
    ) -> ucev.SolverOutcome:
        """Presolve may not know which. With no costs, any solution shows it to be unbounded."""
        no_costs = attrs.evolve(program, cost=np.zeros_like(program.cost))
        outcome = self.solve(no_costs, ucev.SolverLimits(seconds=limits.seconds))
        return ucev.SolverOutcome(outcome.status if outcome.x is None else "unbounded")


def build_model(program: ucev.LinearProgram) -> tuple[Any, list[Any]]:
    """The program as a SCIP model, and the model's variable for each column."""
    from pyscipopt import ExprCons, Model, quicksum

    model = Model()
    columns = [
        model.addVar(lb=lower, ub=upper, obj=cost, vtype="I" if is_integer else "C")
        for lower, upper, cost, is_integer in zip(
            program.lower, program.upper, program.cost, program.integer, strict=True
        )
    ]
    for row, terms in enumerate(terms_by_row(program)):
        total = quicksum(coefficient * columns[column] for column, coefficient in terms)
        model.addCons(ExprCons(total, lhs=program.row_lower[row], rhs=program.row_upper[row]))
    model.addObjoffset(program.offset)  # SCIP's objective, bound and cutoff then all include it
    return model, columns


def set_limits(model: Any, limits: ucev.SolverLimits) -> None:
    """Tell SCIP when to stop, and have it report its bound on the way."""
    from pyscipopt import SCIP_EVENTTYPE

    model.hideOutput(not limits.verbose)
    model.setParam("misc/catchctrlc", False)  # ucev does that
    model.setParam("limits/time", min(limits.seconds, INFINITY))
    model.setObjlimit(min(limits.cutoff, INFINITY))
    if limits.nodes is not None:
        model.setParam("limits/totalnodes", limits.nodes)
    if limits.integer_tolerance is not None:  # SCIP has one tolerance for rows and integers
        model.setParam("numerics/feastol", max(limits.integer_tolerance, TIGHTEST_TOLERANCE))

    reported = -math.inf

    def on_progress(model: Any, _event: Any) -> None:
        nonlocal reported
        if proven_bound(model) > reported:
            reported = proven_bound(model)
            limits.report_bound(reported)
        if has_solution(model):  # any sooner, SCIP would measure its gap from the cutoff
            model.setParam("limits/gap", limits.gap)
        if limits.must_stop():
            model.interruptSolve()

    # Not DUALBOUNDIMPROVED: it also fires as the tree is freed, with a bound that is not proven.
    events = [SCIP_EVENTTYPE.LPEVENT, SCIP_EVENTTYPE.NODESOLVED]
    model.attachEventHandlerCallback(on_progress, events)


def read_outcome(model: Any, columns: list[Any]) -> ucev.SolverOutcome:
    """What a finished search has found and proven."""
    status = model.getStatus()
    if status in ("infeasible", "unbounded"):  # infeasible also if nothing is below the cutoff
        return ucev.SolverOutcome(status)
    if not has_solution(model):
        return ucev.SolverOutcome("stopped", bound=proven_bound(model))
    best = model.getBestSol()
    return ucev.SolverOutcome(
        "solved" if status in ("optimal", "gaplimit") else "stopped",
        x=np.array([model.getSolVal(best, column) for column in columns]),
        objective=model.getSolObjVal(best),
        bound=proven_bound(model),
    )


def has_solution(model: Any) -> bool:
    """Whether there is one below the cutoff. SCIP also keeps those above it."""
    return bool(model.getNLimSolsFound())


def proven_bound(model: Any) -> float:
    """SCIP's bound, or -inf while it has none."""
    bound: float = model.getDualbound()
    return bound if abs(bound) < INFINITY else -math.inf


class Simplex(ucev.WarmProgram):
    """A linear program that stays loaded in SCIP's simplex solver.

    A SCIP `Model` would not do. It starts each solve from scratch, and it loses the duals of rows
    that presolve removes or that hold a single variable.
    """

    def __init__(self, program: ucev.LinearProgram) -> None:
        from pyscipopt import LP

        self.lp, self.loaded = LP(), program
        no_terms: list[list[Any]] = [[] for _ in program.cost]
        self.lp.addCols(
            no_terms, program.cost.tolist(), program.lower.tolist(), program.upper.tolist()
        )
        self.lp.addRows(
            terms_by_row(program), program.row_lower.tolist(), program.row_upper.tolist()
        )

    def solve(self, program: ucev.LinearProgram, seconds: float = math.inf) -> ucev.SolverOutcome:
        from pyscipopt import SCIP_LPPARAM

        if (program.lower > program.upper + TIGHTEST_TOLERANCE).any():  # SoPlex would not notice
            return ucev.SolverOutcome("infeasible")
        self.change_limits(program)
        self.lp.setRealParam(SCIP_LPPARAM.LPTILIM, min(seconds, INFINITY))
        self.lp.solve()
        if self.lp.isOptimal():
            x, duals = np.array(self.lp.getPrimal()), np.array(self.lp.getDual())
            objective = float(program.cost @ x + program.offset)
            return ucev.SolverOutcome("solved", x, objective, bound=objective, duals=duals)
        if self.lp.getDualRay() is not None:
            return ucev.SolverOutcome("infeasible")
        if self.lp.getPrimalRay() is not None:
            return ucev.SolverOutcome("unbounded")
        return ucev.SolverOutcome("stopped")

    def change_limits(self, new: ucev.LinearProgram) -> None:
        """Pass on those bounds and row limits that differ from the last solve's."""
        old, self.loaded = self.loaded, new
        for column in np.flatnonzero((new.lower != old.lower) | (new.upper != old.upper)):
            self.lp.chgBound(column, new.lower[column], new.upper[column])
        is_changed = (new.row_lower != old.row_lower) | (new.row_upper != old.row_upper)
        for row in np.flatnonzero(is_changed):
            self.lp.chgSide(row, new.row_lower[row], new.row_upper[row])

    def basis(self) -> ucev.Array:
        of_columns, of_rows = self.lp.getBase()
        return np.array(of_columns + of_rows)

    def start_from(self, basis: ucev.Array) -> None:
        columns = self.lp.ncols()
        self.lp.setBase(basis[:columns].tolist(), basis[columns:].tolist())


def terms_by_row(program: ucev.LinearProgram) -> list[list[tuple[int, float]]]:
    """For each row, its pairs of a column and a coefficient."""
    matrix = program.matrix.tocsr()
    terms = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    return [terms[start:end] for start, end in itertools.pairwise(matrix.indptr)]


@ucev.hookimpl
def ucev_solvers() -> list[ucev.Solver]:
    return [Scip()]
