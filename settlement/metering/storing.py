"""The steps by which an upload's series are stored and come to count. `operations` checks who may take them."""

from itertools import islice
from operator import attrgetter

from django.db.models import F

from market.foundation import audit, bulk
from market.foundation.access import GRANTS, Actor, Role
from market.foundation.time import clock
from settlement.metering.formats.curves import version_of
from settlement.metering.intake import Intake
from settlement.metering.models import Chunk, Counter, CurveVersion, Upload

_BATCH = 200
_FIELDS = ("kind", "subject", "day", "start", "end", "covered", "data")


def sender_of(upload: Upload) -> Actor:
    """For a job, which acts on the authority that was checked when the upload was received."""
    staff = upload.company_id is None
    granted = GRANTS[Role.OPERATOR if staff else Role.TRADER]
    return Actor(
        upload.sent_by, granted, upload.user_id, upload.company_id, staff, upload.channel, upload.control_centre
    )


def conclude(actor: Actor, upload: Upload, intake: Intake) -> None:
    """Give an upload that has been read its outcome."""
    days = [day for own in intake.days.values() for day, *_ in (own[:1] + own[-1:])]
    upload.report = intake.report.as_json()
    upload.values = upload.report["totals"]["count"]
    upload.first_day, upload.last_day = min(days, default=None), max(days, default=None)
    if intake.report.problems:
        upload.state = Upload.State.FAULTY
    elif upload.confirmed:
        _store(upload, intake)
    else:
        upload.state = Upload.State.PREVIEW
    upload.save()
    after = {"state": upload.state, "values": upload.values, "digest": upload.digest}
    audit.record(actor, "series.read", upload, company_id=upload.company_id, after=after)


def _store(upload: Upload, intake: Intake) -> None:
    chunks = intake.chunks(upload)
    while batch := list(islice(chunks, _BATCH)):
        bulk.insert(Chunk, _FIELDS, map(attrgetter(*_FIELDS), batch), upload=upload.pk)
    versions = {named for name, _ in intake.report.files if (named := version_of(name))}
    CurveVersion.objects.bulk_create(CurveVersion(upload=upload, stem=stem[:200], version=n) for stem, n in versions)
    upload.state, upload.rank = Upload.State.PENDING, next_number()
    if upload.company_id is None or upload.control_centre:
        upload.state, upload.sequence = Upload.State.ACCEPTED, upload.rank
        upload.decided_at, upload.decided_by = clock.now(), upload.sent_by


def next_number() -> int:
    counter = Counter.objects.filter(pk=1)
    if not counter.update(last=F("last") + 1):
        Counter.objects.get_or_create(pk=1)
        counter.update(last=F("last") + 1)
    return counter.get().last
