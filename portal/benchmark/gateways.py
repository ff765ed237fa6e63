"""Every unit's gateway posting to a real server, while a month settles and a provider reads pages and bids."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from django.conf import settings
from django.test import Client

from market.credentials.scopes import Scope
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import HOUR, at_local
from market.participants.models import User
from market.register.models import PhysicalUnit, Unit
from portal.benchmark import national, page_contents, posts, telemetry
from portal.benchmark.telemetry import AWARD_MW, MONTH, UFS_A_UNIT, Feed
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.metering.operations import store_series
from settlement.metering.series import Kind, Series, to_ms
from settlement.runs import operations as runs
from settlement.runs.models import Run

_PAUSE = 0.3  # seconds between a person's requests
Ask = tuple[str, dict[str, str], bytes | None]  # a path, headers, and a body to post


class Answer(NamedTuple):
    at: float
    milliseconds: float
    status: int


def measure(minutes: int) -> dict[str, float]:
    fleet = list(Unit.objects.order_by("pk"))
    with clock.stopped_at(national.DATA_SENT), jobs.without_workers():
        auction = national.offered(fleet, page_contents.NEXT_DELIVERY, "srad-2026")
        secrets, bidder, opened = [posts.token(unit) for unit in fleet], posts.token(fleet[0], Scope.BIDS), clock.now()
    Path("clock").write_text(str((opened - datetime.now(UTC)).total_seconds()))
    os.environ[clock.OFFSET_FILE_VARIABLE] = str(Path("clock").resolve())
    browser = Client()
    browser.force_login(User.objects.get(company=fleet[0].company_id))
    cookie = {"Cookie": f"{settings.SESSION_COOKIE_NAME}={browser.session.session_key}"}
    pages = ["/", f"/units/{fleet[0].pk}/", f"/auctions/{auction.pk}/", "/settlements/", "/series/"]
    offer = json.dumps({"unit": fleet[0].pk, "blocks": [{"mw": AWARD_MW, "price": "60", "divisible": True}]}).encode()
    with _server() as port, ThreadPoolExecutor(len(fleet) + 2) as pool:
        asks: tuple[list[Ask], list[Ask]] = (
            [(path, cookie, None) for path in pages],
            [(f"/api/v1/auctions/{auction.pk}/offers/", _bearer(bidder), offer)],
        )
        for ask in (*asks[0], *asks[1]):
            _request(port, *ask)
        start = clock.now()
        end = start + timedelta(minutes=minutes)
        feeds = [telemetry.feed(n, clock.today()).between(to_ms(start), to_ms(end)) for n in range(len(fleet))]
        names = [[uf.name for uf in unit.physical_units.order_by("name")] for unit in fleet]
        posting = [pool.submit(_gateway, port, *own) for own in zip(secrets, names, feeds, strict=True)]
        people = [pool.submit(_person, port, own, end) for own in asks]
        settling = list(_settle_each_minute(end))
        posted, (read, bid) = [one for own in posting for one in own.result()], (own.result() for own in people)
    if failed := [one.status for one in (*read, *bid) if one.status not in (200, 201)]:
        raise RuntimeError(f"Pages or bids were answered with {sorted(set(failed))}.")
    stored = metering.load_many(map(keys.telemetry, PhysicalUnit.objects.all()), start - HOUR, end + HOUR)
    missing = UFS_A_UNIT * len(posted) - sum(map(len, stored.values()))

    def p95(answers: list[Answer]) -> float:
        busy = [one.milliseconds for one in answers if any(first <= one.at <= last for first, last in settling)]
        return float(np.percentile(busy, 95))

    return {
        "minutes": minutes,
        "posts": len(posted),
        "lost": max(missing, sum(one.status != 201 for one in posted)),
        "p95_ms": max(p95(read), p95(bid)),
        "pages_p95_ms": p95(read),
        "bids_p95_ms": p95(bid),
        "posts_p95_ms": float(np.percentile([one.milliseconds for one in posted], 95)),
    }


def _gateway(port: int, secret: str, names: list[str], feed: Feed) -> list[Answer]:
    """It never tries again, so a post that fails is lost."""
    answers = []
    for place, due in enumerate(feed.arrived.tolist()):
        time.sleep(max(0, (due - to_ms(clock.now())) / 1000))
        answers.append(_request(port, posts.PATH, _bearer(secret), posts.body(names, feed, place)))
    return answers


def _person(port: int, asks: list[Ask], end: datetime) -> list[Answer]:
    answers, turns = [], cycle(asks)
    while clock.now() < end:
        answers.append(_request(port, *next(turns)))
        time.sleep(_PAUSE)
    return answers


def _settle_each_minute(end: datetime) -> Iterator[tuple[float, float]]:
    """When each run began and ended. A new sample for every UF comes first, so that no result is reused."""
    series, watts = [keys.telemetry(uf) for uf in PhysicalUnit.objects.all()], 9_000_000
    while (turn := clock.now()) < end:
        watts += 1000
        sample = Series.of(Kind.TELEMETRY, [to_ms(at_local(MONTH, 12))], [watts])
        store_series(actor=SYSTEM, series=dict.fromkeys(series, sample), name="A correction")
        began = time.monotonic()
        run = runs.start_run(actor=SYSTEM, service=Service.SRAD, month=MONTH, kind=Run.Kind.CLOSE)
        _wait(lambda: not Run.objects.filter(pk=run.pk, state=Run.State.RUNNING).exists())  # noqa: B023
        yield began, time.monotonic()
        time.sleep(max(0, (min(turn + timedelta(minutes=1), end) - clock.now()).total_seconds()))


def _bearer(secret: str) -> dict[str, str]:
    return {"Authorization": f"Bearer {secret}", "Content-Type": "application/json"}


def _request(port: int, path: str, headers: dict[str, str], body: bytes | None) -> Answer:
    """Its status is 0 if there was no answer."""
    began, status = time.monotonic(), 0
    with suppress(OSError), closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("POST" if body else "GET", path, body, headers)
        response = connection.getresponse()
        response.read()
        status = response.status
    return Answer(began, 1000 * (time.monotonic() - began), status)


def _wait(done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 600
    while not done():
        if time.monotonic() > deadline:
            raise RuntimeError("The server did not do its work in ten minutes.")
        time.sleep(0.2)


@contextmanager
def _server() -> Iterator[int]:
    """The web server and the workers, as `serve` starts them. The scheduler would close the month by itself."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "portal", "serve", "--only=web", "--only=worker", f"--port={port}"]
    with subprocess.Popen(command, stdout=sys.stderr) as process:
        try:
            _wait(lambda: process.poll() is not None or _request(port, "/healthz", {}, None).status > 0)
            if process.poll() is not None:
                raise RuntimeError("The server stopped as it started.")
            yield port
        finally:
            process.terminate()
