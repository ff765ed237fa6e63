"""What stands between the web server and Django: it takes each request whole, notes when, and then queues it.

The server gives every connection a thread, which costs little. The work is done in small pools, which bound the
connections to the database, and keep reads from queueing behind writes, and alerts behind either.
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from tempfile import SpooledTemporaryFile
from typing import IO
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.db import connections
from django.http import StreamingHttpResponse

from market.foundation import arrivals
from market.foundation.tables.limits import MB
from market.foundation.time import clock

THREADS, URGENT_THREADS = 6, 2  # for reads, and as many again for writes
LARGEST_TIMED = 128 * MB  # above anything that has a deadline; a larger upload goes straight to its view
_READS = ("GET", "HEAD", "OPTIONS")
_URGENT = ("/healthz", "/readyz", "/metrics", "/api/v1/alerts/", "/alerts/", "/confirm/", "/admin/activations/")


class Reception:
    def __init__(self, application: WSGIApplication) -> None:
        self.application = application
        self.pools = {
            (reads, urgent): ThreadPoolExecutor(URGENT_THREADS if urgent else THREADS)
            for reads in (True, False)
            for urgent in (True, False)
        }

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        arrivals.show_mark()
        reads, length = environ["REQUEST_METHOD"] in _READS, _length(environ)
        pool = self.pools[reads, environ.get("PATH_INFO", "").startswith(_URGENT)]
        if reads or length > LARGEST_TIMED:
            return _sendable(pool.submit(self.application, environ, start_response).result())
        with SpooledTemporaryFile(2 * MB) as body:
            if not _take(environ["wsgi.input"], length, body):
                start_response("400 Bad Request", [("Content-Type", "text/plain")])
                return [b"The request was cut short, so nothing was done.\n"]
            environ["wsgi.input"] = body
            with arrivals.in_flight() as arrived:
                return _sendable(pool.submit(self._serve, arrived, environ, start_response).result())

    def _serve(self, arrived: datetime, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        with clock.arrived_at(arrived):
            return self.application(environ, start_response)


def _length(environ: WSGIEnvironment) -> int:
    """As Django reads it, or a body could go on arriving after its time was noted."""
    try:
        return max(0, int(environ.get("CONTENT_LENGTH") or 0))
    except ValueError:
        return 0


def _take(stream: IO[bytes], length: int, body: IO[bytes]) -> bool:
    while body.tell() < length:
        if not (piece := stream.read(min(MB, length - body.tell()))):
            return False
        body.write(piece)
    body.seek(0)
    return True


def _sendable(response: Iterable[bytes]) -> Iterable[bytes]:
    return _streamed(response) if isinstance(response, StreamingHttpResponse) else response


def _streamed(response: StreamingHttpResponse) -> Iterator[bytes]:
    """A stream reads the database from the server's own thread, which must not keep a connection."""
    try:
        yield from response
    finally:
        response.close()
        connections.close_all()
