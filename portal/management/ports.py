"""Taking the web server's port, also just after a portal that held it was killed."""

import fcntl
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from django.conf import settings
from django.core.management.base import CommandError

from portal.management.warden import GRACE_SECONDS


@contextmanager
def port_of_our_own(host: str, port: int) -> Iterator[int]:
    """Gives a locked file, to be kept open for as long as any part may be listening. Refuses a port that is in use."""
    with (settings.DATA_DIR / f"serving-{host}-{port}.lock").open("a+") as lock:
        give_up = time.monotonic() + GRACE_SECONDS + 3
        while not _took(lock):  # a killed portal's parts are still stopping
            if time.monotonic() > give_up:
                lock.seek(0)
                raise CommandError(f"Demanda Activa is already running on {host}:{port}, as process {lock.read()}.")
            time.sleep(0.1)
        try:
            socket.create_server((host, port)).close()
        except (OSError, OverflowError) as error:
            raise CommandError(f"Cannot listen on {host}:{port} ({error}). Choose another with --port.") from None
        with suppress(OSError):  # a full disk must not stop the pages from being read
            lock.truncate(0)
            os.write(lock.fileno(), str(os.getpid()).encode())
        yield lock.fileno()


def _took(lock: IO[str]) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
