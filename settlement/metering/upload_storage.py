"""The steps by which an upload's series are stored and come to count. `operations` checks who may take them."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from operator import attrgetter

from django.db import connection

from market.foundation import audit, bulk, jobs
from market.foundation.access import GRANTS, Actor, Role
from market.foundation.errors import Problem
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import local_day
from settlement.metering import buffer, codec, prices, signs
from settlement.metering.formats.curves import version_of
from settlement.metering.keys import Key
from settlement.metering.merging import SAMPLE_LIFE
from settlement.metering.models import Chunk, Counter, CurveVersion, Upload
from settlement.metering.reports import Report, report_of
from settlement.metering.series import Kind, Series, from_ms, spans
from settlement.metering.upload_comparison import Intake

_BATCH = 200
_FIELDS = (
    "kind",
    "subject",
    "day",
    "start",
    "end",
    "covered",
    "data",
    "fills_gaps",
    "first_pin",
    "last_pin",
    "arrivals",
)
_NEXT = "UPDATE metering_counter SET last = last + %s WHERE id = 1 RETURNING last"


def sender_of(upload: Upload) -> Actor:
    """For a job, which acts on the authority that was checked when the upload was received."""
    staff = upload.company_id is None
    granted = GRANTS[Role.OPERATOR if staff else Role.TRADER]
    return Actor(
        upload.sent_by, granted, upload.user_id, upload.company_id, staff, upload.channel, upload.control_centre
    )


def conclude(actor: Actor, upload: Upload, intake: Intake, is_post: bool = False) -> None:
    """Give an upload that has been read its outcome, and save it.

    A control centre's post of telemetry that counts at once goes to the buffer. The seal of its day audits it.
    """
    days = [day for own in intake.days.values() for day, *_ in (own[:1] + own[-1:])]
    upload.first_day, upload.last_day = min(days, default=None), max(days, default=None)
    if intake.report.problems or not upload.confirmed:
        upload.state = Upload.State.FAULTY if intake.report.problems else Upload.State.PREVIEW
        _save(upload, intake.report)
    elif upload.control_centre:
        _admit(actor, upload, intake, is_post)
    elif prices.must_wait(actor, intake.report):
        intake.report.warnings.insert(0, Problem(prices.WAITS))
        _store(upload, intake, waits=True)
        jobs.enqueue(prices.ASK_JOB, title=Text("Work out what {name} changes", name=upload.name), upload=upload.pk)
    else:
        _store(upload, intake)
    _audit(actor, upload)


def next_number(count: int = 1) -> int:
    """The last of `count` new numbers."""
    with connection.cursor() as cursor:
        cursor.execute(_NEXT, [count])
        if row := cursor.fetchone():
            return int(row[0])
    Counter.objects.get_or_create(pk=1)
    return next_number(count)


def accept_now(upload: Upload, number: int) -> None:
    upload.state, upload.rank, upload.sequence = Upload.State.ACCEPTED, number, number
    upload.decided_at, upload.decided_by = clock.now(), upload.sent_by


def chunks_of(series: Mapping[Key, Series], at_bottom: bool) -> Iterator[Chunk]:
    """With `at_bottom`, telemetry only fills gaps."""
    for key, whole in series.items():
        sampled = key.kind is Kind.TELEMETRY
        for day, own in whole.by_day():
            yield Chunk(
                kind=key.kind,
                subject=key.subject,
                day=day,
                start=int(own.times[0]),
                end=int(own.ends.max()) + sampled,
                covered=sum(end - start for start, end in spans(own.valid(), SAMPLE_LIFE * sampled)),
                data=codec.encode(own),
                fills_gaps=at_bottom and sampled,
            )


def insert(upload: Upload, chunks: Iterable[Chunk]) -> None:
    rows = iter(chunks)
    while batch := list(islice(rows, _BATCH)):
        bulk.insert(Chunk, _FIELDS, map(attrgetter(*_FIELDS), batch), upload=upload.pk, folded=False)


def describe(upload: Upload, series: Mapping[Key, Series], labels: Mapping[Key, str]) -> None:
    """Save an upload that was not read from files."""
    upload.first_day = local_day(from_ms(min(own.times[0] for own in series.values())))
    upload.last_day = local_day(from_ms(max(own.times[-1] for own in series.values())))
    _save(upload, report_of((labels[key], own) for key, own in series.items()))


def _store(upload: Upload, intake: Intake, waits: bool = False) -> None:
    """The number is taken last, since whoever needs the next one waits for this transaction."""
    _save(upload, intake.report)
    insert(upload, intake.chunks(upload))
    versions = {named for name, _ in intake.report.files if (named := version_of(name))}
    CurveVersion.objects.bulk_create(CurveVersion(upload=upload, stem=stem[:200], version=n) for stem, n in versions)
    upload.state, upload.rank = Upload.State.PENDING, next_number()
    if upload.company_id is None and not waits:
        accept_now(upload, upload.rank)
        if any(key.kind is Kind.TELEMETRY for key in intake.days):
            signs.forget(None)
    upload.save(update_fields=["state", "rank", "sequence", "decided_at", "decided_by"])


def _admit(actor: Actor, upload: Upload, intake: Intake, is_post: bool) -> None:
    """DAT-2. If anything must wait, the upload does, and what need not is stored beside it as an upload of its own."""
    number, at_once, waits = next_number(), intake.at_once, list(intake.waits.values())
    units = {key: unit for key in intake.days if buffer.can_hold(key) and (unit := intake.owners.unit_of(key))}
    if reversed_units := signs.reversed_by(at_once, units):
        at_once = {key: series for key, series in at_once.items() if units.get(key) not in reversed_units}
        waits.append(Text("This telemetry would reverse the sign of the month's consumption (SET-2)."))
    units |= buffer.units_of(intake.days.keys() - units.keys())
    if not waits:
        _count_at_once(upload, number, is_post and len(units) == len(intake.days))
        _save(upload, intake.report)
        _keep(upload, at_once, units)
        return
    if at_once:
        shared = ("company_id", "user_id", "sent_by", "channel", "control_centre", "name", "confirmed")
        timely = Upload(**{name: getattr(upload, name) for name in shared})
        _count_at_once(timely, number, is_post and at_once.keys() <= units.keys())
        describe(timely, at_once, intake.owners.labels)
        _keep(timely, at_once, units)
        _audit(actor, timely)
        waits.append(Text("Values that count already, as upload {id}: {count}.", id=timely.pk, count=timely.values))
    intake.report.warnings[:0] = map(Problem, waits)
    _store(upload, intake)


def _count_at_once(upload: Upload, number: int, buffered: bool) -> None:
    accept_now(upload, number)
    if buffered:  # to the millisecond, as its seal will keep it
        now = clock.now()
        upload.received_at = upload.decided_at = now.replace(microsecond=now.microsecond // 1000 * 1000)
        upload.buffered = True


def _keep(upload: Upload, series: Mapping[Key, Series], units: Mapping[Key, int]) -> None:
    if upload.buffered:
        buffer.add(upload, series, units)
    else:
        insert(upload, chunks_of(series, at_bottom=True))


def _save(upload: Upload, report: Report) -> None:
    upload.report = report.as_json()
    upload.values = upload.report["totals"]["count"]
    if upload.pk:
        upload.save()
    else:
        bulk.insert_one(upload)


def _audit(actor: Actor, upload: Upload) -> None:
    if not upload.buffered:
        after = {"state": upload.state, "values": upload.values, "digest": upload.digest}
        audit.record(actor, "series.read", upload, company_id=upload.company_id, after=after)
