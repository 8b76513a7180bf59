import os
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from unittest.mock import Mock

import psutil
import pytest

from analysis.figures.process import Drawer
from tests.servers import ROOT, free_port, separate_environment, wait_until
from vqweb.server.cores import keep_to_one_core

CORES = sorted(os.sched_getaffinity(0))[:2] if sys.platform == "linux" else []
pytestmark = [pytest.mark.slow, pytest.mark.skipif(len(CORES) < 2, reason="It takes Linux and two cores")]

CLAIM = f"""
import os, sys
from vqweb.server.cores import keep_to_one_core
os.sched_setaffinity(0, {CORES})
keep_to_one_core(server=os.getppid(), processes=int(sys.argv[1]))
print(*sorted(os.sched_getaffinity(0)), flush=True)
sys.stdin.read()
"""


@contextmanager
def cores_of_one_of(processes):
    command = [sys.executable, "-c", CLAIM, str(processes)]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield [int(core) for core in process.stdout.readline().split()]


@pytest.mark.parametrize("processes", [1, 3])
def test_fewer_or_more_processes_than_cores_stay_free_to_move(processes):
    with cores_of_one_of(processes) as cores:
        assert cores == CORES


def test_a_process_that_finds_every_core_taken_stays_free_to_move():
    with ExitStack() as processes:
        assert [processes.enter_context(cores_of_one_of(2)) for _ in range(3)] == [CORES[:1], CORES[1:], CORES]


@pytest.mark.parametrize(("module", "call"), [(socket, "socket"), (os, "sched_getaffinity"), (os, "sched_setaffinity")])
def test_a_process_starts_though_a_sandbox_refuses(monkeypatch, module, call):
    cores = os.sched_getaffinity(0)
    with monkeypatch.context() as sandbox:
        sandbox.setattr(module, call, Mock(side_effect=PermissionError))
        assert keep_to_one_core(server=os.getpid(), processes=len(cores)) == []
    assert os.sched_getaffinity(0) == cores


def test_the_child_that_draws_is_not_kept_to_its_parents_core():
    drawer, cores = Drawer(), sorted(os.sched_getaffinity(0))
    try:
        drawer.cores = keep_to_one_core(server=-os.getpid(), processes=len(cores))
        drawer._start()
        assert (len(os.sched_getaffinity(0)), sorted(os.sched_getaffinity(drawer._child.pid))) == (1, cores)
    finally:
        os.sched_setaffinity(0, cores)
        drawer.stop()


def test_each_web_process_has_a_core_and_its_successor_gets_the_same(tmp_path):
    own = {"DJANGO_SETTINGS_MODULE": "tests.vqweb.http.gateway.small_site"}
    command = ["taskset", "--cpu-list", ",".join(map(str, CORES)), sys.executable, "-m", "vqweb.server.web_server"]
    command += ["127.0.0.1", str(free_port()), "2"]
    with subprocess.Popen(command, cwd=ROOT, env=separate_environment(tmp_path) | own) as server:

        def by_core():
            cores = {child: child.cpu_affinity() for child in psutil.Process(server.pid).children()}
            return {core: child for child, (core, *others) in cores.items() if not others}

        try:
            wait_until(lambda: sorted(by_core()) == CORES, what="a web process on each core")
            ended = by_core()[CORES[1]]
            ended.kill()
            ended.wait(60)
            wait_until(lambda: sorted(by_core()) == CORES, what="its successor")
        finally:
            server.terminate()
