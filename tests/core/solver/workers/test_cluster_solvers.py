"""A plugin's solver on a real scheduler and worker, on loopback."""

import pytest

import ucev
from tests.core.solver import scipy_solver
from tests.core.solver.workers.test_cluster import address, wait_for, worker  # noqa: F401
from tests.support import close, optimum, small_case

pytestmark = pytest.mark.slow

SOURCE = """
import ucev

class Local(ucev.Solver):
    name = "local"

@ucev.hookimpl
def ucev_solvers():
    return [Local()]
"""


class Needy(ucev.Solver):
    name = "needy"
    packages = ("absent-solver",)


def test_a_worker_says_what_it_lacks_but_a_file_travels(address, install):  # noqa: F811
    install(SOURCE)
    with worker(address):
        wait_for(address, 1)
        with pytest.raises(
            ucev.InputError, match="tcp://127.* lacks the plugin of the solver local"
        ):
            ucev.solve(small_case(), solver="local", cluster=address)
        with pytest.raises(ucev.InputError, match="tcp://127.* lacks the package absent-solver"):
            ucev.solve(small_case(), add=[Needy()], solver="needy", cluster=address)
        cost = optimum(small_case(), add=[scipy_solver.__file__], solver="scipy", cluster=address)
    assert cost == close(1300)
