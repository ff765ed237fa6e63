import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from portal.management.preparation import migrate
from tests.support.commands import ROOT
from tests.support.servers import kill, wait_for

SUPERVISE = """
import os, sys
from portal.management.supervisor import supervise
supervise({"part": [sys.executable, "-c", sys.argv[1]]}, os.environ, lambda: None)
"""
SLEEP = "import os, time; print(os.getpid(), flush=True); time.sleep(120)"


@pytest.fixture
def supervising():
    started = []

    def start(part):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-c", SUPERVISE, part]
        started.append(subprocess.Popen(command, cwd=ROOT, start_new_session=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        kill(process)


def test_a_part_that_is_killed_again_and_again_comes_back(supervising):
    supervisor, parts = supervising(SLEEP), []
    for number in (signal.SIGKILL, signal.SIGTERM):
        parts.append(int(supervisor.stdout.readline()))
        os.kill(parts[-1], number)
    assert int(supervisor.stdout.readline()) not in parts
    supervisor.terminate()
    assert supervisor.wait() == 0


def test_a_part_that_cannot_start_stops_the_portal(supervising):
    assert "The part process stopped as it started" in supervising("raise SystemExit(1)").communicate()[1]


def living(group):
    """The processes of a group that the test started. One that nobody has reaped yet is dead."""
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, its_group = stat.read_text().rpartition(")")[2].split()[:3]
        except OSError:
            continue
        if int(its_group) == group and state != "Z":
            found.append(int(stat.parent.name))
    return found


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It lists processes by /proc.")
def test_killing_serve_leaves_no_process_and_it_starts_again_on_its_port(new_site):
    site = new_site()
    site.call(migrate)
    first = site.serve()
    assert f"already running on 127.0.0.1:{site.port}, as process {first.pid}" in (
        site.command("serve", f"--port={site.port}").stderr
    )
    assert len(living(first.pid)) >= 7
    first.kill()
    site.serve("web")
    wait_for(lambda: not living(first.pid), "the parts to end", patience=30)
