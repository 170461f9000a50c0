"""A real scheduler and worker processes, on loopback."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time

import psutil
import pytest
from distributed import Client

import ucev
from tests.core.simulation.support import overnight, six_hour_case
from tests.support import ROOT
from ucev.solver.workers import connection

pytestmark = pytest.mark.slow

PLUGIN = ROOT / "plugins" / "example" / "src" / "ucev_example" / "emission_cap.py"
CHANGES = {"scenarios.keep": 40, "emissions.price_per_t": 5, "thermal.unit.Coal.co2_t_per_mwh": 1}
CASE = ucev.load_case("starter").updated(CHANGES)
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def dask(*arguments, **options):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOCAL]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def worker(address, **options):
    return dask("worker", address, "--nthreads", 1, "--no-nanny", **options)


def wait_for(address, count):
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(count, timeout=120)


@pytest.fixture
def address(tmp_path):
    file = tmp_path / "scheduler.json"
    with dask("scheduler", "--port", 0, "--scheduler-file", file) as scheduler:
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        found = json.loads(file.read_text())["address"]
        yield found
        with contextlib.suppress(ucev.InputError):
            connection.disconnect(found)


def answer(result):
    return result.status, result.objective, result.bound, result.commitment


def test_the_answer_is_the_serial_one_even_if_a_solver_or_a_worker_dies(address):
    serial = ucev.solve(CASE, add=[PLUGIN], workers=1)
    assert answer(ucev.solve(CASE, add=[PLUGIN], workers=2)) == answer(serial)
    with worker(address) as first, worker(address):
        wait_for(address, 2)
        assert answer(ucev.solve(CASE, add=[PLUGIN], cluster=address)) == answer(serial)

        small = CASE.updated({"scenarios.keep": 3})
        studies = [
            ucev.study("value", small, add=[PLUGIN], gap=0.05, **where)["costs"]
            for where in ({"cluster": address}, {"workers": 1})
        ]
        assert studies[0].equals(studies[1])

        tiny = six_hour_case(**overnight(), operation={"days": 1})
        on_dask = ucev.study("operation", tiny, cluster=address)["costs"]
        assert on_dask.equals(ucev.study("operation", tiny, workers=1)["costs"])

        single = small.updated({"fleet.commuters.cohorts": "each", "fleet.commuters.vehicles": 300})
        here, there = (ucev.solve(single, add=[PLUGIN], cluster=where) for where in (None, address))
        assert answer(here) == answer(there)

        # This many are also pooled and checked on the workers.
        many = single.updated({"fleet.commuters.vehicles": 40_000, "fleet.commuters.charge_kw": 1})
        here, there = (
            ucev.solve(many, add=[PLUGIN], fresh=0, cluster=where) for where in (None, address)
        )
        assert answer(here) == answer(there)

        def kill_part_way(progress):
            if progress.objective is not None and first.poll() is None:
                first.kill()

        result = ucev.solve(CASE, add=[PLUGIN], cluster=address, progress=kill_part_way)
        assert first.wait() != 0 and answer(result) == answer(serial)


def test_a_crash_on_a_worker_is_reported_and_loses_nothing(address):
    def crash_once_there_is_a_schedule(progress):
        if progress.phase == "proving the gap" and not crashed:
            crashed.extend(psutil.Process(only.pid).children())
            crashed[0].suspend()  # so that it dies with the next task in its hands
            subprocess.Popen(["sh", "-c", f"sleep 1; kill -9 {crashed[0].pid}"])

    crashed = []
    with worker(address) as only:
        wait_for(address, 1)
        result = ucev.solve("starter", cluster=address, progress=crash_once_there_is_a_schedule)
    assert answer(result) == answer(ucev.solve("starter"))
    assert any("process died" in warning for warning in result.warnings)


def test_a_worker_with_another_ucev_is_named(address, tmp_path):
    (tmp_path / "ucev-0.0.1.dist-info").mkdir()
    (tmp_path / "ucev-0.0.1.dist-info" / "METADATA").write_text("Name: ucev\nVersion: 0.0.1\n")
    with worker(address, env=os.environ | {"PYTHONPATH": str(tmp_path)}):
        wait_for(address, 1)
        with pytest.raises(ucev.InputError, match="the worker tcp://127.* has ucev 0.0.1"):
            ucev.solve("starter", cluster=address)


def test_no_scheduler_and_no_workers_are_errors(address, cli, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_S", 2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        run = cli("solve", "starter", "--cluster", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert run.exit_code == 2 and "no Dask scheduler answers" in run.stderr
    assert "it has no workers" in cli("solve", "starter", "--cluster", address).stderr


def test_a_suspended_worker_loses_no_schedule(address):
    def suspend_once_there_is_a_schedule(progress):
        if progress.objective is not None:
            psutil.Process(first.pid).suspend()

    def outlast_the_silence(progress):
        """If by chance no task goes to the silent worker, the solve would end unaware of it."""
        if progress.objective is not None:
            time.sleep(max(noticed_by - time.monotonic(), 0))

    options = {"cluster": address, "progress": suspend_once_there_is_a_schedule}
    with worker(address) as first:
        wait_for(address, 1)
        ucev.solve("starter", cluster=address)  # so that the time limit need not cover imports
        alone = ucev.solve("starter", gap=0, time_limit=6, **options)
        assert (alone.status, alone.verified) == ("feasible", True)

        with worker(address):
            wait_for(address, 2)
            noticed_by = time.monotonic() + 11
            result = ucev.solve(CASE, add=[PLUGIN], cluster=address, progress=outlast_the_silence)
    assert answer(result) == answer(ucev.solve(CASE, add=[PLUGIN]))
    assert any("stopped answering" in warning for warning in result.warnings)
