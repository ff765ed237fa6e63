"""The embedded broker: a folder with a file a message.

Kombu's own lets a worker read a file that is still being written, which ends the worker. Here a message
appears by an atomic rename, and belongs to whoever manages to delete it.
"""

import time
import uuid
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps, loads

IDLE_POLL_SECONDS, BUSY_POLL_SECONDS = 0.2, 0.01


class Channel(filesystem.Channel):
    def _put(self, queue: str, message: Any, **kwargs: Any) -> None:  # type: ignore[override]
        draft = Path(self.data_folder_out) / f"{time.time_ns()}_{uuid.uuid4().hex}"
        draft.write_text(dumps(message))
        draft.rename(draft.with_suffix(f".{queue}.msg"))

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        for path in sorted(Path(self.data_folder_in).glob(f"*.{queue}.msg")):
            try:
                content = path.read_text()
                path.unlink()
                return loads(content)
            except (FileNotFoundError, ValueError):  # another worker's, or emptied by a power cut
                continue
        raise Empty


class Transport(filesystem.Transport):
    Channel = Channel
    polling_interval = IDLE_POLL_SECONDS

    def drain_events(self, connection: Any, timeout: float | None = None, **kwargs: Any) -> None:
        """Messages come in bursts, such as a run's job for each unit, so after one it looks again sooner."""
        try:
            super().drain_events(connection, timeout)
        except TimeoutError:
            self.polling_interval = IDLE_POLL_SECONDS
            raise
        self.polling_interval = BUSY_POLL_SECONDS
