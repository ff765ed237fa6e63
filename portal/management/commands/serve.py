import os
import resource
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.db import connection

import portal
from market.foundation import jobs
from market.foundation.pdf import require_renderer
from market.participants.models import User
from market.participants.queries import demo_is_loaded
from portal.accounts.production import refuse_unsafe_production
from portal.demo import live, loader
from portal.demo.logins import login_lines
from portal.management import base
from portal.management.ports import port_of_our_own
from portal.management.preparation import migrate
from portal.management.supervisor import StartFailure, supervise

PARTS = ("web", "worker", "alerts", "scheduler")
_FILES = 4096


class Command(base.Command):
    help = "Migrate, then run the web server, the workers and the scheduler."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on")
        parser.add_argument(
            "--demo",
            action="store_true",
            help="load the demo if the database is empty, and let its units send live telemetry",
        )
        parser.add_argument("--only", choices=PARTS, action="append", help="run this part alone, without migrating")
        parser.add_argument("--web-processes", type=int, default=1)
        parser.add_argument("--worker-processes", type=int, default=2)

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        parts = options["only"] or PARTS
        with ExitStack() as held:
            locks = [held.enter_context(port_of_our_own(host, port))] if "web" in parts else []
            self._serve(parts, host, port, locks, options)

    def _serve(self, parts: Sequence[str], host: str, port: int, locks: list[int], options: dict[str, Any]) -> None:
        _allow_many_sockets()
        require_renderer()
        if not options["only"]:
            migrate()
        refuse_unsafe_production()
        if options["demo"] and not User.objects.exists():
            self._say("Loading the demo…")
            loader.load()
        settings.DEMO_LIVE = options["demo"]
        if "scheduler" in parts:
            live.tick()  # catch up first, or every link would be found silent
        local = "127.0.0.1" if host == "0.0.0.0" else host
        address = os.environ.get("DEMANDA_URL") or f"http://{local}:{port}"
        greeting = [f"Demanda Activa is running at {address}/ (Ctrl-C stops it)."]
        if demo_is_loaded():
            greeting.append(login_lines())
        elif not User.objects.exists():
            greeting.append("Nobody can sign in yet: run the add_operator command, or load_demo.")
        connection.close()

        def greet_when_up() -> None:
            if greeting and "web" in parts and _answers(local, port):
                self._say("\n".join(greeting))
                greeting.clear()

        commands = _commands(f"{host}:{port}", options["web_processes"], options["worker_processes"])
        try:
            with TemporaryDirectory(prefix="demanda-metrics-") as metrics:
                chosen = {part: commands[part] for part in parts}
                supervise(chosen, _environment(address, metrics), greet_when_up, locks, [metrics])
        except StartFailure as failure:
            raise CommandError(str(failure)) from None

    def _say(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()


def _commands(bind: str, web_processes: int, worker_processes: int) -> dict[str, list[str]]:
    celery = [sys.executable, "-m", "celery", "--quiet", "--app", "portal.celery"]
    worker = [*celery, "worker", "--without-gossip", "--without-mingle", "--without-heartbeat"]
    web = [sys.executable, "-m", "gunicorn", "portal.wsgi", "--preload", "--timeout=300"]
    web.append("--threads=500")  # they only receive: `portal.reception` has the few that work
    return {
        "web": [
            *web,
            f"--bind={bind}",
            f"--workers={web_processes}",
            "--graceful-timeout=3",
            "--log-level=warning",
        ],
        "worker": [
            *worker,
            f"--queues={jobs.WORK}",
            f"--concurrency={worker_processes}",
            "--hostname=work@%h",
        ],
        "alerts": [
            *worker,
            f"--queues={jobs.ALERTS}",
            "--pool=solo",  # it only passes the word to its lanes
            "--prefetch-multiplier=200",
            "--hostname=alerts@%h",
        ],
        "scheduler": [*celery, "beat"],
    }


def _environment(address: str, metrics: str) -> dict[str, str]:
    source = str(Path(portal.__path__[0]).parent)
    return {
        **os.environ,
        "DEMANDA_DATA": str(settings.DATA_DIR),
        "DEMANDA_URL": address,
        "DEMANDA_DEMO_LIVE": str(settings.DEMO_LIVE),
        "PROMETHEUS_MULTIPROC_DIR": metrics,  # the web processes add up their counts there
        "PYTHONPATH": os.pathsep.join(filter(None, [source, os.environ.get("PYTHONPATH")])),
    }


def _allow_many_sockets() -> None:
    """Every webhook is called at once, and macOS starts a process with 256 files."""
    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= allowed < _FILES:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(_FILES, most) if most > 0 else _FILES, most))


def _answers(host: str, port: int) -> bool:
    probe = HTTPConnection(host, port, timeout=1)
    try:
        probe.request("GET", "/healthz", headers={"Host": "localhost"})
        return probe.getresponse().status == 200
    except OSError:
        return False
    finally:
        probe.close()
