"""Runs as a process of its own, and ends the portal's parts if their supervisor is killed.

The supervisor writes the parts' process ids to its standard input, a line at a time. However the
supervisor ends, the system closes that pipe.
"""

import os
import shutil
import signal
import sys
import time

GRACE_SECONDS = 5


def _signal(processes: list[int], number: int) -> list[int]:
    """Those that were still there."""
    found = []
    for process in processes:
        try:
            os.kill(process, number)
        except OSError:
            continue
        found.append(process)
    return found


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # sent to the whole group, they are the supervisor's
        signal.signal(number, signal.SIG_IGN)
    processes: list[int] = []
    for line in sys.stdin:
        processes = [int(word) for word in line.split()]
    processes, deadline = _signal(processes, signal.SIGTERM), time.monotonic() + GRACE_SECONDS
    while processes and time.monotonic() < deadline:
        time.sleep(0.05)
        processes = _signal(processes, 0)
    _signal(processes, signal.SIGKILL)
    for folder in sys.argv[1:]:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
