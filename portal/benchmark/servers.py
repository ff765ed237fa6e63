"""A PostgreSQL database and a Redis that last as long as one measurement."""

import secrets
import shutil
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from urllib.parse import parse_qsl, urlencode, urlsplit

import psycopg
import redis
from django.core.management.base import CommandError
from psycopg.sql import SQL, Identifier


def require(server: str) -> None:
    if not server.startswith(("postgres://", "postgresql://")):
        raise CommandError("Set DATABASE_URL to a PostgreSQL server on which the benchmark may create databases.")
    if not shutil.which("redis-server"):
        raise CommandError("The benchmark starts a Redis of its own, but redis-server is not installed.")
    with database(server):
        pass


@contextmanager
def database(server: str, copy_of: str = "") -> Iterator[str]:
    """The URL of a new database beside the one that `server` names, which is only connected to."""
    name, template = f"demanda_benchmark_{secrets.token_hex(6)}", urlsplit(copy_of).path[1:] or "template1"
    _execute(server, "CREATE DATABASE {} TEMPLATE {}", name, template)
    try:
        parts = urlsplit(server)
        options = urlencode([(key, value) for key, value in parse_qsl(parts.query) if key != "dbname"])
        yield f"{parts.scheme}://{parts.netloc}/{name}?{options}".removesuffix("?")
    finally:
        _execute(server, "DROP DATABASE {} WITH (FORCE)", name)


@contextmanager
def broker() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with TemporaryDirectory() as folder, subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        try:
            while not _answers(port):
                if process.poll() is not None:
                    raise CommandError("redis-server stopped as it started.")
                time.sleep(0.05)
            yield f"redis://127.0.0.1:{port}/0"
        finally:
            process.terminate()


def _answers(port: int) -> bool:
    try:
        return bool(redis.Redis("127.0.0.1", port).ping())
    except redis.ConnectionError:
        return False


def _execute(server: str, statement: str, *names: str) -> None:
    try:
        with psycopg.connect(server, autocommit=True, connect_timeout=10) as connection:
            connection.execute(SQL(statement).format(*map(Identifier, names)))
    except psycopg.Error as error:
        raise CommandError(f"The PostgreSQL server of DATABASE_URL cannot be used: {error}") from None
