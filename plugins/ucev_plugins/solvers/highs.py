"""HiGHS, which needs the extra `highs`."""

import ucev


class Highs(ucev.Solver):
    """HiGHS through highspy."""

    name = "highs"
    packages = ("highspy",)
    preloads = True

    def solve(self, program: ucev.LinearProgram, limits: ucev.SolverLimits) -> ucev.SolverOutcome:
        from ucev_plugins.solvers import highs_calls

        if not program.integer.any():
            return self.keep_warm(program).solve(program, limits.seconds)
        return highs_calls.solve_with_integers(program, limits)

    def keep_warm(self, program: ucev.LinearProgram) -> ucev.WarmProgram:
        from ucev_plugins.solvers import highs_calls

        return highs_calls.HighsProgram(program)


@ucev.hookimpl
def ucev_solvers() -> list[ucev.Solver]:
    return [Highs()]
