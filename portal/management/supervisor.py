"""Runs the portal's processes side by side, restarts one that dies, and stops them together."""

import logging
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence

log = logging.getLogger(__name__)

_STARTING_SECONDS = 20  # one that dies sooner will not do better a second time
_STOPPING_SECONDS = 10


class StartFailure(Exception):
    pass


def supervise(commands: Mapping[str, Sequence[str]], environment: Mapping[str, str], poll: Callable[[], None]) -> None:
    """Returns on Ctrl-C or SIGTERM. `poll` is called several times a second."""
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())

    def start(name: str) -> tuple[subprocess.Popen[bytes], float]:
        return subprocess.Popen(commands[name], env=environment, stdin=subprocess.DEVNULL), time.monotonic()

    running = {name: start(name) for name in commands}
    try:
        while not stopping.wait(0.2):
            for name, (process, started) in running.items():
                if process.poll() is None:
                    continue
                if time.monotonic() - started < _STARTING_SECONDS:
                    raise StartFailure(f"The {name} process stopped as it started; its own words are above.")
                log.warning("The %s process stopped with status %s, and starts again", name, process.returncode)
                running[name] = start(name)
            poll()
    finally:
        _stop([process for process, _ in running.values()])


def _stop(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _STOPPING_SECONDS
    for process in processes:
        try:
            process.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()  # the sweep restarts whatever job it held
