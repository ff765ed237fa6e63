from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty

import pytest
from kombu import Connection

from market.foundation.broker import BUSY_POLL_SECONDS, IDLE_POLL_SECONDS, Channel


def test_each_message_reaches_one_reader_whole_and_a_broken_file_stops_nobody(tmp_path):
    options = {"data_folder_in": tmp_path, "data_folder_out": tmp_path, "control_folder": tmp_path / "control"}
    channel = Connection(transport="market.foundation.broker:Transport", transport_options=options).channel()
    (tmp_path / "0_cut.work.msg").touch()

    def write_and_read(number):
        channel._put("work", {"job": number})
        with suppress(Empty):
            return channel._get("work")["job"]

    with ThreadPoolExecutor(4) as pool:
        read = [job for job in pool.map(write_and_read, range(200)) if job is not None]
    read += [channel._get("work")["job"] for _ in range(channel._size("work"))]
    assert sorted(read) == list(range(200))


def test_it_polls_quickly_only_while_messages_are_coming(tmp_path):
    options = {"data_folder_in": tmp_path, "data_folder_out": tmp_path, "control_folder": tmp_path / "control"}
    with Connection(transport="market.foundation.broker:Transport", transport_options=options) as connection:
        queue = connection.SimpleQueue("work", no_ack=True)
        queue.put("job")
        assert queue.get(timeout=5).payload == "job"
        assert connection.transport.polling_interval == BUSY_POLL_SECONDS
        with pytest.raises(Empty):
            queue.get(timeout=0.01)
        assert connection.transport.polling_interval == IDLE_POLL_SECONDS


def test_the_portal_uses_it():
    from portal.celery import app

    assert app.connection().transport.Channel is Channel
