"""The gateways' posts, stored in bulk: as sealed days, through the sealing code, or as rows of the buffer."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

import numpy as np
from django.db import connection

from market.foundation import bulk
from market.foundation.audit import operation
from market.foundation.time import clock
from market.foundation.time.local import at_local, days, local_day
from market.register.models import Unit
from portal.benchmark import telemetry
from portal.benchmark.telemetry import UFS_A_UNIT, Feed
from settlement.metering import buffer, sealing, upload_storage
from settlement.metering.models import Post, Upload
from settlement.metering.seals import Log
from settlement.metering.series import Whole, from_ms, to_ms

SENDER = "gateway"
_IDS_FROM = 10**9  # above any upload that is stored for real


def seal_days(fleet: Sequence[Unit], first: date, last: date) -> None:
    """It leaves the stopped clock just after the last of them."""
    for day in days(first, last):
        clock.move_to(at_local(day, 24) + timedelta(minutes=10))
        seal(fleet, [telemetry.feed(number, day) for number in range(len(fleet))])


@operation
def seal(fleet: Sequence[Unit], feeds: Sequence[Feed]) -> None:
    for unit, feed, numbers in zip(fleet, feeds, _numbered(feeds), strict=True):
        values = UFS_A_UNIT * (1 + feed.repeats)
        log = Log(numbers, numbers + _IDS_FROM, feed.arrived, feed.arrived, values, np.zeros_like(numbers))
        sealing.write(unit, log, [SENDER], _samples(unit, feed, numbers).ravel())


@operation
def fill_buffer(fleet: Sequence[Unit], start: datetime, end: datetime) -> None:
    """The posts of part of a day, without their bodies and reports. It leaves the stopped clock at `end`."""
    day, adapt = local_day(start), connection.ops.adapt_datetimefield_value
    feeds = [telemetry.feed(number, day).between(to_ms(start), to_ms(end)) for number in range(len(fleet))]
    told = ("id", "rank", "sequence", "digest", "received_at", "decided_at")
    for unit, feed, numbers in zip(fleet, feeds, _numbered(feeds), strict=True):
        posts = list(zip(numbers.tolist(), feed.arrived.tolist(), _samples(unit, feed, numbers), strict=True))
        rows = ((n + _IDS_FROM, n, n, f"{n:064}", *[adapt(from_ms(at))] * 2) for n, at, _ in posts)
        bulk.insert(Upload, told, rows, company=unit.company_id, first_day=day, last_day=day, **_POSTED)
        spans = zip(feed.times.min(axis=1).tolist(), (feed.times.max(axis=1) + 1).tolist(), strict=True)
        own = ((n + _IDS_FROM, n, at, *span, some.tobytes()) for (n, at, some), span in zip(posts, spans, strict=True))
        bulk.insert(Post, ("upload", "number", "arrived", "start", "end", "samples"), own, unit=unit.pk, day=day)
    clock.move_to(end)


_POSTED = {
    **dict.fromkeys(("control_centre", "confirmed", "buffered"), True),
    **dict.fromkeys(("sent_by", "decided_by"), SENDER),
    **{"name": "batch.json", "channel": "api", "kind": "telemetry", "state": Upload.State.ACCEPTED},
    **{"reason": "", "values": UFS_A_UNIT, "report": {}},
}


def _numbered(feeds: Sequence[Feed]) -> Iterator[Whole]:
    """Each feed's numbers, given out in the order of arrival across all of them."""
    arrived = np.concatenate([feed.arrived for feed in feeds])
    numbers, last = np.empty_like(arrived), upload_storage.next_number(len(arrived))
    numbers[np.argsort(arrived, kind="stable")] = np.arange(last - len(arrived), last) + 1
    return iter(np.split(numbers, np.cumsum([len(feed.arrived) for feed in feeds[:-1]])))


def _samples(unit: Unit, feed: Feed, numbers: Whole) -> buffer.Samples:
    samples = np.zeros(feed.times.shape, buffer.SAMPLE)
    samples["uf"] = list(unit.physical_units.order_by("name").values_list("pk", flat=True))
    samples["time"], samples["watts"], samples["number"] = feed.times, feed.watts, numbers[:, None]
    return samples
