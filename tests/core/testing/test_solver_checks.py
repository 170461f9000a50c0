"""The kit passes sound solvers, and catches those that are broken on purpose."""

import math

import attrs
import numpy as np
import pytest

import ucev
from tests.core.solver.scipy_solver import Scipy
from tests.support import ROOT
from ucev.testing import plugin_checks, remote_solver

SCIP = ROOT / "plugins" / "example" / "src" / "ucev_example" / "scip.py"
SOUND = [
    check
    for solver in ("cbc", "highs", SCIP, Scipy())
    for check in plugin_checks(solver, examples=6)
]


@pytest.mark.slow
@pytest.mark.parametrize("check", SOUND, ids=repr)
def test_a_sound_solver_passes(check):
    check()


class Misinformed(Scipy):
    """It solves a program with other fields."""

    def __init__(self, changes):
        self.changes = changes

    def solve(self, program, limits):
        return super().solve(attrs.evolve(program, **self.changes(program)), limits)


class Misreporting(Scipy):
    """It changes fields of its outcome."""

    def __init__(self, changes):
        self.changes = changes

    def solve(self, program, limits):
        outcome = super().solve(program, limits)
        return attrs.evolve(outcome, **self.changes(outcome))


def renaming(old, new):
    return Misreporting(lambda outcome: {"status": new} if outcome.status == old else {})


def scaling_duals(factor):
    return Misreporting(lambda o: {} if o.duals is None else {"duals": factor * o.duals})


class ClipsInPlace(Scipy):
    def solve(self, program, limits):
        np.minimum(program.upper, 1e9, out=program.upper)
        return super().solve(program, limits)


class CutoffWithoutOffset(Scipy):
    def solve(self, program, limits):
        outcome = super().solve(program, limits)
        is_cut_off = outcome.objective - program.offset >= limits.cutoff
        return ucev.SolverOutcome("infeasible") if is_cut_off else outcome


class ReportsItsObjective(Scipy):
    def solve(self, program, limits):
        outcome = super().solve(program, limits)
        limits.report_bound(outcome.objective)
        return outcome


class Stale(ucev.WarmProgram):
    def __init__(self, first):
        self.first = first

    def solve(self, program, seconds=math.inf):
        stale = attrs.evolve(program, lower=self.first.lower, upper=self.first.upper)
        return Scipy().solve(stale.without_integers(), ucev.SolverLimits())


class KeepsOldBounds(Scipy):
    def keep_warm(self, program):
        return Stale(program)


class UnreadableBasis(Stale):
    def basis(self):
        return np.zeros(3)

    def start_from(self, basis):
        raise ValueError("the basis has the wrong length")


class CannotReadItsBasis(Scipy):
    def keep_warm(self, program):
        return UnreadableBasis(program)


class NeverStops(Scipy):
    def solve(self, program, limits):
        return super().solve(program, ucev.SolverLimits())


def run_check(solver, name):
    (check,) = [check for check in plugin_checks(solver, examples=6) if check.name.endswith(name)]
    check()


@pytest.mark.parametrize(
    ("solver", "check", "cure"),
    [
        (ClipsInPlace(), "inputs_are_unchanged", "program's upper. Work on a copy"),
        (Misinformed(lambda _: {"offset": 0}), "linear_programs", r"\+ program.offset"),
        (Misinformed(lambda p: {"lower": p.lower.clip(0)}), "linear_programs", "below 0"),
        (Misreporting(lambda _: {"bound": -math.inf}), "linear_programs", "solver's bound"),
        (scaling_duals(-1), "duals", "Negate them"),
        (scaling_duals(0), "duals", "without presolve"),
        (scaling_duals(2), "cases_agree_with_the_default", "Check its duals"),
        (Misinformed(lambda p: {"integer": p.integer & False}), "integers", "program.integer"),
        (renaming("unbounded", "infeasible"), "infeasible_and_unbounded", "with no costs"),
        (CutoffWithoutOffset(), "cutoff", "cutoff includes program.offset"),
        (Misreporting(lambda o: {"bound": o.objective}), "bounds_are_proven", "never its best"),
        (ReportsItsObjective(), "bounds_are_proven", "never its best"),
        (renaming("stopped", "infeasible"), "limits_are_kept", "Say stopped"),
        (KeepsOldBounds(), "warm_solves", "must take bounds"),
        (CannotReadItsBasis(), "basis_round_trip", "wrong length"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_solver_is_told_the_cure(solver, check, cure):
    with pytest.raises(AssertionError, match=cure):
        run_check(solver, check)


def test_a_solver_that_ignores_its_limits_is_ended(monkeypatch):
    monkeypatch.setattr(remote_solver, "PATIENCE_S", 1)
    with pytest.raises(AssertionError, match="Pass limits.seconds"):
        run_check(NeverStops(), "limits_are_kept")
