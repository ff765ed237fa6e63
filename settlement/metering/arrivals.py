"""DAT-2: when each live sample arrived, as a sealed day proves it."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from market.foundation.access import Actor, scoped
from market.foundation.time.local import local_day
from market.register.models import Unit
from settlement.metering import buffer, seals
from settlement.metering.keys import Key
from settlement.metering.models import Seal, Upload
from settlement.metering.reports import report_of
from settlement.metering.seals import Log
from settlement.metering.series import INVALID, Series, from_ms, joined


class Arrival(NamedTuple):
    uf: str
    time: datetime
    mw: Decimal
    valid: bool
    post: int  # the id that the post was answered with
    sent_by: str
    arrived: datetime
    counted: datetime


def of_day(seal: Seal) -> Iterator[Arrival]:
    """Every sample, by UF and time."""
    labels = _labels(seal)
    for chunk in seals.opened(seal.upload.chunks.values_list("pk", flat=True)):
        series, log = chunk.series, Log(*(column[chunk.posts] for column in chunk.log))
        for time, mw, flags, post, sender, arrived, counted in zip(
            series.times, series.decimals(), series.flags, log.ids, log.senders, log.arrived, log.counted, strict=True
        ):
            told = (int(post), seal.senders[sender], from_ms(arrived), from_ms(counted))
            yield Arrival(labels[chunk.key], from_ms(time), mw, not flags & INVALID, *told)


def _seals_of_post(actor: Actor, post_id: int) -> list[tuple[Seal, int]]:
    return list(seals.holding_post(scoped(actor, Seal.objects.all(), "upload__company"), post_id))


def sealed_day_of(actor: Actor, post_id: int) -> Upload | None:
    """The upload into which a post was sealed."""
    return next((seal.upload for seal, _ in _seals_of_post(actor, post_id)), None)


def sealed_post(actor: Actor, post_id: int) -> Upload | None:
    """A post whose row went when its day was sealed, made again from the seal. It is not saved, and has no files."""
    found = _seals_of_post(actor, post_id)
    if not found:
        return None
    added: dict[str, list[Series]] = {}
    for seal, place in found:
        labels = _labels(seal)
        for chunk in seals.opened(seal.upload.chunks.values_list("pk", flat=True)):
            if len(own := chunk.series[chunk.posts == place]):
                added.setdefault(labels[chunk.key], []).append(own)
    seal, place = found[0]
    post = Log(*(column[place] for column in Log.decode(seal.posts)))
    days = [local_day(from_ms(part.times[0])) for parts in added.values() for part in parts]
    days = days or [local_day(from_ms(post.arrived))]
    return Upload(
        pk=post_id,
        company_id=seal.upload.company_id,
        name="batch.json",
        state=seal.upload.state,
        sent_by=seal.senders[post.senders],
        control_centre=True,
        received_at=from_ms(post.arrived),
        decided_at=from_ms(post.counted),
        first_day=min(days),
        last_day=max(days),
        values=int(post.values),
        report=report_of((label, joined(parts)) for label, parts in added.items()).as_json(),
    )


def _labels(seal: Seal) -> dict[Key, str]:
    return buffer.series_of(Unit.objects.get(pk=seal.upload.unit_id or 0))
