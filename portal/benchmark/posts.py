"""Live posts for real, through the API and all of Django's stack but no network."""

import io
import json
import time
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import IO

from django.core.handlers.wsgi import WSGIHandler
from django.db import connection

from market.credentials import operations as credentials
from market.credentials.scopes import Scope
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, at_local, local_day
from market.register.models import Unit
from portal.benchmark import feeding, national, telemetry
from portal.benchmark.telemetry import MONTH, Feed
from portal.benchmark.timing import seconds
from settlement.metering import sealing
from settlement.metering.models import Seal
from settlement.metering.seals import Log
from settlement.metering.series import from_ms, to_ms

PATH = "/api/v1/telemetry/"
_WARM_UP = 20
_EMPTY_RECORDS = 20_000_000  # 60 MB


def token(unit: Unit, *scopes: Scope) -> str:
    """The secret of a new token of the unit's company: with no scope given, an approved control centre's."""
    made, secret = credentials.create_token(
        actor=national.administrator(unit.company_id),
        name=f"{unit.code} {' '.join(scopes)}".strip(),
        scopes=scopes or [Scope.DATA],
        last_day=clock.today() + 30 * DAY,
        control_centre=not scopes,
    )
    if not scopes:
        credentials.approve_control_centre(actor=SYSTEM, token=made)
    return secret


def body(names: Sequence[str], feed: Feed, place: int) -> bytes:
    records = [
        {"uf": name, "time": from_ms(at).isoformat(), "mw": str(Decimal(watts).scaleb(-6)), "valid": True}
        for post in range(max(0, place - int(feed.repeats[place])), place + 1)
        for name, at, watts in zip(names, feed.times[post].tolist(), feed.watts[post].tolist(), strict=True)
    ]
    return json.dumps({"records": records}).encode()


def first_day() -> dict[str, float]:
    """An hour of one gateway. Once sealed, it must be stored as `feeding` stores the same hour for another unit."""
    national.build(2, with_telemetry=False)
    posting, in_bulk = Unit.objects.order_by("pk")
    with clock.stopped_at(at_local(MONTH)), jobs.without_workers():
        feed, cpu_ms = an_hour(posting, clock.now())
        clock.move_to(at_local(MONTH, 25))
        sealing.seal_finished_days()
        feeding.seal([in_bulk], [feed])
    real, built = (list(_stored_form(Seal.objects.get(upload__unit=unit))) for unit in (posting, in_bulk))
    if real != built:
        raise RuntimeError("Real posts are not stored as the benchmark's month is.")
    return {"post_cpu_ms": cpu_ms}


def an_hour(unit: Unit, start: datetime) -> tuple[Feed, float]:
    """What the first gateway sends from then on, and the mean milliseconds of CPU that a post takes."""
    secret, handler = token(unit), WSGIHandler()
    names = list(unit.physical_units.order_by("name").values_list("name", flat=True))
    feed, spent = telemetry.feed(0, local_day(start)).between(to_ms(start), to_ms(start + HOUR)), []
    for place, arrived in enumerate(feed.arrived):
        clock.move_to(from_ms(arrived))
        content, began = body(names, feed, place), time.process_time()
        status, answer = _post(handler, secret, io.BytesIO(content), len(content))
        spent.append(time.process_time() - began)
        if status != 201 or json.loads(answer)["state"] != "accepted":
            raise RuntimeError(f"A post was answered with {status}: {answer!r}")
    return feed, 1000 * sum(spent[_WARM_UP:]) / len(spent[_WARM_UP:])


def oversized() -> dict[str, float]:
    """On the first day's data."""
    path, answers = Path("empty-records.json"), []
    with path.open("wb") as file:
        file.writelines([b'{"records":[', *[b"{}," * (_EMPTY_RECORDS // 100)] * 100, b"{}]}"])
    with clock.stopped_at(at_local(MONTH) + timedelta(days=2)), jobs.without_workers(), path.open("rb") as file:
        secret, handler = token(Unit.objects.latest("pk")), WSGIHandler()
        _post(handler, secret, io.BytesIO(b"{}"), 2)
        taken = seconds(lambda: answers.append(_post(handler, secret, file, path.stat().st_size)))
    if answers[0][0] != 413:
        raise RuntimeError(f"The oversized body was answered with {answers[0][0]}.")
    return {"seconds": taken}


def stored_size() -> dict[str, float]:
    """Every page of the SQLite database, whatever its table, over the samples in sealed days."""
    with connection.cursor() as cursor:
        pages, size = (cursor.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "page_size"))
    samples = sum(Seal.objects.values_list("upload__values", flat=True))
    return {"bytes_a_sample": pages * size / samples, "stored_mb": pages * size / 10**6, "samples": samples}


def _post(handler: WSGIHandler, secret: str, content: IO[bytes], length: int) -> tuple[int, bytes]:
    request = {
        "REQUEST_METHOD": "POST",
        "PATH_INFO": PATH,
        "HTTP_HOST": "localhost",
        "HTTP_AUTHORIZATION": f"Bearer {secret}",
        "CONTENT_TYPE": "application/json",
        "CONTENT_LENGTH": str(length),
        "wsgi.input": content,
        "wsgi.url_scheme": "http",
    }
    response = handler(request, lambda *_: io.BytesIO().write)
    return response.status_code, b"".join(response)


def _stored_form(seal: Seal) -> Iterator[object]:
    log = Log.decode(seal.posts)
    yield from (column.tolist() for column in (log.arrived, log.counted, log.values))
    for *figures, data, arrivals in seal.upload.chunks.order_by("pk").values_list(
        "day", "start", "end", "covered", "fills_gaps", "data", "arrivals"
    ):
        yield figures, bytes(data), bytes(arrivals or b"")
