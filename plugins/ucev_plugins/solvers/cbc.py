"""CBC, the default solver."""

import ucev


class Cbc(ucev.Solver):
    """CBC through python-mip, with Clp for linear programs."""

    name = "cbc"
    packages = ("mip", "cbcbox")
    preloads = True

    def solve(self, program: ucev.LinearProgram, limits: ucev.SolverLimits) -> ucev.SolverOutcome:
        from ucev_plugins.solvers import cbc_calls

        if not program.integer.any():
            return self.keep_warm(program).solve(program, limits.seconds)
        return cbc_calls.solve_with_integers(program, limits)

    def keep_warm(self, program: ucev.LinearProgram) -> ucev.WarmProgram:
        from ucev_plugins.solvers import cbc_calls

        return cbc_calls.ClpProgram(program)


@ucev.hookimpl
def ucev_solvers() -> list[ucev.Solver]:
    return [Cbc()]
