"""Runs the portal's processes side by side, restarts one that dies, and stops them together."""

import logging
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from portal.management import warden

log = logging.getLogger(__name__)

_STARTING_SECONDS = 20
_STOPPING_SECONDS = 10
_LONGEST_PAUSE_SECONDS = 16


class StartFailure(Exception):
    pass


class _Part:
    def __init__(self, name: str, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self.name, self.command, self.environment = name, command, environment
        self.first, self.pause = True, 0.0
        self._start()

    def _start(self) -> None:
        self.process = subprocess.Popen(self.command, env=self.environment, stdin=subprocess.DEVNULL)
        self.started, self.restart_at = time.monotonic(), 0.0

    def keep_running(self) -> None:
        """One that keeps dying waits longer each time. Only one that fails by itself at its first start is given up."""
        now, status = time.monotonic(), self.process.poll()
        if status is None:
            return
        if not self.restart_at:
            young = now - self.started < _STARTING_SECONDS
            if self.first and young and status > 0:
                raise StartFailure(f"The {self.name} process stopped as it started; its own words are above.")
            self.pause = min(2 * self.pause or 0.25, _LONGEST_PAUSE_SECONDS) if young else 0
            self.first, self.restart_at = False, now + self.pause
            log.warning("The %s process stopped with status %s, and starts again", self.name, status)
        if now >= self.restart_at:
            try:
                self._start()
            except OSError as error:  # out of memory or of processes, perhaps not for long
                log.warning("The %s process could not be started: %s", self.name, error)
                self.restart_at = now + _LONGEST_PAUSE_SECONDS


def supervise(
    commands: Mapping[str, Sequence[str]],
    environment: Mapping[str, str],
    poll: Callable[[], None],
    held_files: Sequence[int] = (),
    scratch: Sequence[str] = (),
) -> None:
    """Returns on Ctrl-C or SIGTERM. `poll` is called several times a second.

    If this process is killed, a warden ends the parts, removes the `scratch` folders, and then closes `held_files`.
    """
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    command = [sys.executable, "-I", warden.__file__, *scratch]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, pass_fds=held_files) as watching:
        parts: list[_Part] = []

        def tell_warden() -> None:
            assert watching.stdin
            living = (str(part.process.pid) for part in parts if part.process.poll() is None)
            with suppress(BrokenPipeError):
                watching.stdin.write(f"{' '.join(living)}\n".encode())

        try:
            for name in commands:
                parts.append(_Part(name, commands[name], environment))
                tell_warden()
            while not stopping.wait(0.2):
                for part in parts:
                    part.keep_running()
                tell_warden()
                poll()
        finally:
            _stop([part.process for part in parts])
            tell_warden()


def _stop(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _STOPPING_SECONDS
    for process in processes:
        try:
            process.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()  # the sweep restarts whatever job it held
            process.wait()
