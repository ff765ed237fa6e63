"""The real processes, each test on a database, a broker and ports of its own.

With TEST_DATABASE_URL the database is a new one on that PostgreSQL server, and the broker is a Redis that
the test starts. Otherwise they are the embedded ones.
"""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from datetime import UTC, datetime
from urllib.parse import urlsplit

import psycopg
import pytest
import redis

from tests.support.commands import ROOT

POSTGRES = os.environ.get("TEST_DATABASE_URL")


def pytest_collection_modifyitems(items):
    for item in items:
        if "new_site" in item.fixturenames:
            item.add_marker(pytest.mark.servers)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, patience=120):
    """The patience only keeps a broken test from hanging."""
    give_up = time.monotonic() + patience
    while not (outcome := condition()):
        assert time.monotonic() < give_up, f"Gave up waiting for {what}"
        time.sleep(0.05)
    return outcome


def kill(process):
    """As a power cut would: the process, and all that it started."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class Redis:
    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis(port=self.port, host="127.0.0.1", retry=None)

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL, start_new_session=True)
        wait_for(self._answers, "Redis")

    def stop(self):
        if self.process:
            kill(self.process)
            self.process = None

    def _answers(self):
        with suppress(redis.ConnectionError):
            return self.client.ping()


class Site:
    def __init__(self, folder, with_redis):
        self.folder, self.port, self.processes, self._agent = folder, free_port(), [], None
        self.address = f"http://127.0.0.1:{self.port}"
        self.clock_file, self.log_file = folder / "clock", folder / "log"
        self.clock_file.write_text("0")
        self.log_file.touch()
        self.redis = Redis(folder) if with_redis or POSTGRES else None
        self.database = f"site_{uuid.uuid4().hex}" if POSTGRES else None
        self.environment = os.environ | {
            "DJANGO_SETTINGS_MODULE": "portal.settings.site",
            "DEMANDA_DATA": str(folder / "data"),
            "DEMANDA_URL": self.address,
            "DEMANDA_CLOCK_FILE": str(self.clock_file),
            "DATABASE_URL": urlsplit(POSTGRES)._replace(path=f"/{self.database}").geturl() if POSTGRES else "",
            "REDIS_URL": self.redis.url if self.redis else "",
        }
        if self.database:
            self._on_server(f"CREATE DATABASE {self.database}")
        if self.redis:
            self.redis.start()

    def command(self, *arguments, **environment):
        command = [sys.executable, "manage.py", *map(str, arguments)]
        return subprocess.run(command, cwd=ROOT, env=self.environment | environment, capture_output=True, text=True)

    def start(self, *arguments):
        with self.log_file.open("a") as log:
            options = {"cwd": ROOT, "env": self.environment, "stdout": log, "stderr": log}
            self.processes.append(subprocess.Popen([sys.executable, *arguments], start_new_session=True, **options))
        return self.processes[-1]

    def serve(self, *only):
        """All the parts, or those named. Returns once the web server answers, if it is among them."""
        greetings = self.log.count("is running at")
        process = self.start("manage.py", "serve", f"--port={self.port}", *(f"--only={part}" for part in only))
        if not only or "web" in only:
            wait_for(lambda: self.log.count("is running at") > greetings or process.poll() is not None, "the server")
            assert process.poll() is None, self.log
        return process

    def call(self, function, *arguments):
        """Run a test module's function against this site's database, and give back its JSON result."""
        if self._agent is None:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            command = [sys.executable, "-m", "tests.support.agent"]
            self._agent = subprocess.Popen(command, cwd=ROOT, env=self.environment, start_new_session=True, **pipes)
            self.processes.append(self._agent)
        print(json.dumps([function.__module__, function.__name__, arguments]), file=self._agent.stdin, flush=True)
        answer = self._agent.stdout.readline()
        assert answer, f"{function.__name__} failed"
        return json.loads(answer)

    def set_time(self, moment):
        """Every process's clock runs on from this moment."""
        draft = self.clock_file.with_suffix(".new")
        draft.write_text(str((moment - datetime.now(UTC)).total_seconds()))
        draft.replace(self.clock_file)

    @property
    def log(self):
        return self.log_file.read_text()

    def close(self):
        for process in self.processes:
            kill(process)
        if self.redis:
            self.redis.stop()
        if self.database:
            self._on_server(f"DROP DATABASE {self.database} WITH (FORCE)")
        print(self.log)  # pytest shows it if the test failed

    def _on_server(self, statement):
        with psycopg.connect(urlsplit(POSTGRES)._replace(path="/postgres").geturl(), autocommit=True) as server:
            server.execute(statement)


@pytest.fixture
def new_site(tmp_path_factory):
    sites = []

    def make(with_redis=False):
        if (with_redis or POSTGRES) and not shutil.which("redis-server"):
            if os.environ.get("CI"):
                pytest.fail("CI must run the tests with Redis, and redis-server is missing.")
            pytest.skip("redis-server is not installed.")
        sites.append(Site(tmp_path_factory.mktemp("site"), with_redis))
        return sites[-1]

    yield make
    for site in sites:
        site.close()
