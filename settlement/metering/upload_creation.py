"""The steps by which files become an upload. `operations` puts them together."""

import hashlib
import json
from collections.abc import Callable, Sequence

from django.db.models import Exists, OuterRef, QuerySet

from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Problem, Refused
from market.foundation.prepared import prepared
from market.foundation.tables import limits
from market.foundation.tables.sources import Source, TooLarge, unpack
from market.foundation.text import Text
from market.register.models import Unit
from settlement.metering import instructions, originals, standing, upload_storage
from settlement.metering.instructions import Instructions
from settlement.metering.models import Original, Upload
from settlement.metering.originals import Packed
from settlement.metering.series import Kind
from settlement.metering.spool import Spool
from settlement.metering.upload_comparison import STORED, Intake

READ_JOB = "metering.read"
LIVE = (Upload.State.READING, Upload.State.PREVIEW, *STORED)


def check_sending(actor: Actor, files: Sequence[Source], unit: Unit | None) -> None:
    require(actor, Permission.SEND_DATA, unit.company_id if unit else None)
    if not files:
        raise Refused(Text("Choose at least one file."), field="files")
    if sum(file.size for file in files) > limits.UPLOAD_BYTES:
        size = limits.UPLOAD_BYTES // limits.MB
        raise TooLarge(Text("One upload takes up to {size} MB. Compress the files, or send them in parts.", size=size))
    for file in files:
        try:
            unpack(file)
        except TooLarge:
            raise
        except Refused:
            continue  # a damaged archive is kept, with its outcome


def draft(
    actor: Actor,
    files: Sequence[Packed],
    unit: Unit | None,
    kind: Kind | None,
    confirmed: bool,
    said: Instructions | None = None,
) -> Upload:
    told: list[object] = [unit and unit.pk, kind, actor.control_centre, *sorted({file.digest for file in files})]
    how = said.as_json() if said else {}
    told += [how] if how else []
    names = ", ".join(file.name for file in files)
    return Upload(
        company_id=None if actor.is_staff else actor.own_company_id,
        user_id=actor.user_id,
        sent_by=actor.name[:254],
        channel=actor.channel,
        control_centre=actor.control_centre,
        name=names if len(names) <= 200 else f"{names[:199]}…",
        digest=hashlib.sha256(json.dumps(told).encode()).hexdigest(),
        unit=unit,
        kind=kind or "",
        confirmed=confirmed,
        instructions=how,
    )


def twin_of(upload: Upload) -> Upload | None:
    """The last upload of the same files, unless something else has taken its place since (DAT-4)."""
    own = [twin for twin in _with_digest(upload.digest) if twin.company_id == upload.company_id and twin.state in LIVE]
    twin = max(own, key=lambda twin: twin.pk, default=None)
    return twin if twin and (twin.state not in STORED or standing.is_last_word(twin)) else None


@prepared
def _with_digest(digest: str) -> QuerySet[Upload]:
    """Any further condition draws SQLite to a worse index."""
    return Upload.objects.filter(digest=digest).order_by()


def read_new(
    intake: Intake,
    upload: Upload,
    files: list[tuple[Source, str]],
    progress: Callable[[int], None] = lambda values: None,
) -> None:
    """A file that this sender has already stored is left out, unless something has taken its place since."""
    alike = Upload.objects.filter(
        company=upload.company_id,
        unit=upload.unit,
        kind=upload.kind,
        control_centre=upload.control_centre,
        state__in=STORED,
    )
    digests = [digest for _, digest in files]
    earlier = Original.objects.filter(digest__in=digests).filter(Exists(alike.filter(pk=OuterRef("upload"))))
    last = {file.digest: file.upload for file in earlier.select_related("upload").defer("upload__report")}
    read_alike = {one for one in last.values() if not upload.instructions or one.instructions == upload.instructions}
    in_force = set(filter(standing.is_last_word, read_alike))
    stored = {digest for digest, one in last.items() if one in in_force}
    intake.instructions, intake.remembered = Instructions.of(upload), instructions.remembered(upload)
    again = Text("This file was sent before, and was left out.")
    intake.report.warnings += [Problem(again, file=file.name) for file, digest in files if digest in stored]
    intake.read([file for file, digest in files if digest not in stored], progress)
    intake.finish()


def store_if_sound(
    actor: Actor, upload: Upload, files: Sequence[Packed], spool: Spool, intake: Intake, is_post: bool = False
) -> Upload:
    intake.finish()
    if intake.report.problems:
        raise Refused(*intake.report.problems)
    return receive(actor, upload, files, spool, intake, is_post)


@operation
def receive(
    actor: Actor, upload: Upload, files: Sequence[Packed], spool: Spool, intake: Intake | None, is_post: bool = False
) -> Upload:
    """Stores the upload and its files, with what `intake` read; with no intake, it queues the reading.

    Files that were sent before give the earlier upload. It refuses nothing: faults are the upload's outcome.
    """
    if files and (twin := twin_of(upload)) and (twin.state in STORED or not upload.confirmed):
        return twin
    if intake and is_post:
        upload_storage.conclude(actor, upload, intake, is_post)
        originals.store(upload, files, spool)
        return upload
    upload.save()
    originals.store(upload, files, spool)
    if intake:
        upload_storage.conclude(actor, upload, intake)
        instructions.remember(actor, upload)
    else:
        audit.record(actor, "series.send", upload, company_id=upload.company_id, after={"digest": upload.digest})
        enqueue(actor, upload)
    return upload


@operation
def conclude(actor: Actor, upload: Upload, intake: Intake, too_large: bool) -> None:
    """Stores what a job has read, and drops the files if they were too large.

    It refuses nothing: an upload that is no longer being read is left alone.
    """
    audit.lock(upload)
    if upload.state != Upload.State.READING:
        return
    if too_large:
        upload.originals.all().delete()
    upload_storage.conclude(actor, upload, intake)
    instructions.remember(actor, upload)


def job_key(upload: Upload) -> str:
    return f"{upload.pk}:{'store' if upload.confirmed else 'preview'}"


def enqueue(actor: Actor, upload: Upload) -> None:
    title = Text("Reading {name}", name=upload.name)
    jobs.enqueue(READ_JOB, title=title, actor=actor, key=job_key(upload), upload=upload.pk)
