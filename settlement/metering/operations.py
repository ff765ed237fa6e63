"""Sending series, confirming them, and the operator's acceptance."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from typing import Any

from market.approvals.operations import lapse
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import NotAllowed, Refused
from market.foundation.tables.sources import Source, TooLarge
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit
from settlement.metering import originals, prices, signs, upload_creation, upload_storage
from settlement.metering.decisions import tell
from settlement.metering.formats.mapping import Mapping as ColumnMapping
from settlement.metering.instructions import Instructions
from settlement.metering.keys import Key
from settlement.metering.models import Upload
from settlement.metering.reports import Report
from settlement.metering.series import Kind, Series
from settlement.metering.spool import Spool
from settlement.metering.upload_comparison import STORED, Intake

AT_ONCE_BYTES = 300_000  # a larger upload is read by a job
MOST_RECORDS = 100_000


def send_files(
    *,
    actor: Actor,
    files: Sequence[Source],
    unit: Unit | None = None,
    kind: Kind | None = None,
    confirm: bool = False,
    at_once: bool = False,
    mapping: ColumnMapping | None = None,
    read_as: str = "",
) -> Upload:
    """Keep and read files, for a preview or, with `confirm`, to store them. Faults are the upload's outcome.

    `unit` and `kind` are for files that do not say them. The same files sent again give the earlier upload, unless its
    values have since been replaced (DAT-4). A measurement dated in the future is a fault (DAT-2).
    `mapping` says which column is which, and is remembered once the upload is stored. `read_as` is the unit that a
    table's values are really in. Values far above a site's contracted power are a fault.
    Reading is done outside any transaction, so that it holds no lock.
    """
    upload_creation.check_sending(actor, files, unit)
    with closing(Spool()) as spool:
        packed = [originals.pack(file, spool) for file in files]
        upload = upload_creation.draft(actor, packed, unit, kind, confirm, Instructions.given(mapping, read_as))
        if twin := upload_creation.twin_of(upload):
            waiting = confirm and twin.state == Upload.State.PREVIEW
            return confirm_upload(actor=actor, upload=twin, at_once=at_once) if waiting else twin
        if not at_once and sum(file.size for file in files) > AT_ONCE_BYTES:
            return upload_creation.receive(actor, upload, packed, spool, None)
        with Intake(actor, unit, kind) as intake:
            upload_creation.read_new(intake, upload, list(zip(files, (file.digest for file in packed), strict=True)))
            return upload_creation.receive(actor, upload, packed, spool, intake)


def send_records(
    *, actor: Actor, records: Sequence[Mapping[str, Any]], unit: Unit | None = None, kind: Kind | None = None
) -> Upload:
    """A batch such as `[{"uf": "UF1", "time": "2026-01-28T07:00:00Z", "mw": "12.5", "valid": true}]`, stored at once.

    A faulty batch is refused whole, with each problem's `row` the number of its record, and nothing is kept.
    Of a control centre's batch, what DAT-2 allows counts at once; for anything else it waits for the operator.
    """
    if len(records) > MOST_RECORDS:
        raise TooLarge(Text("A batch takes up to {count} records.", count=MOST_RECORDS))
    source = Source.of("batch.json", json.dumps(records, default=str, separators=(",", ":")).encode())
    upload_creation.check_sending(actor, [source], unit)
    with closing(Spool()) as spool, Intake(actor, unit, kind) as intake:
        packed = [originals.pack(source, spool)]
        upload = upload_creation.draft(actor, packed, unit, kind, True)
        intake.read([source])
        try:
            return upload_creation.store_if_sound(actor, upload, packed, spool, intake, is_post=True)
        except Refused:
            # What was sound when it was first sent may be too late now, and a retry must get its first answer.
            if (twin := upload_creation.twin_of(upload)) and twin.state in STORED:
                return twin
            raise


def store_series(*, actor: Actor, series: Mapping[Key, Series], name: str) -> Upload:
    """Series that come from a form or a program, under the same rules as a file's."""
    require(actor, Permission.SEND_DATA)
    with Intake(actor) as intake:
        for key, values in series.items():
            intake.add(key, values)
        upload = upload_creation.draft(actor, [], None, None, True)
        upload.name, upload.digest = name[:200], ""
        return upload_creation.store_if_sound(actor, upload, [], intake.spool, intake)


def confirm_upload(*, actor: Actor, upload: Upload, at_once: bool = False) -> Upload:
    """The files are read again, since the register and the stored values may have moved since the preview."""
    at_once = at_once or sum(upload.originals.values_list("size", flat=True)) <= AT_ONCE_BYTES
    if _mark_confirmed(actor, upload) and at_once:
        read_upload(upload)
    return upload


def read_upload(upload: Upload, progress: Callable[[int], None] = lambda values: None) -> None:
    """The work of the job. It does nothing to an upload that has been read."""
    if upload.state != Upload.State.READING:
        return
    sender, too_large = upload_storage.sender_of(upload), False
    with (
        originals.sources(upload) as files,
        Intake(sender, upload.unit, Kind(upload.kind) if upload.kind else None) as intake,
    ):
        try:
            upload_creation.read_new(
                intake,
                upload,
                list(zip(files, upload.originals.values_list("digest", flat=True), strict=True)),
                progress,
            )
        except TooLarge as refusal:
            intake.report, too_large = Report(problems=list(refusal.problems)), True
        upload_creation.conclude(sender, upload, intake, too_large)


@operation
def discard_upload(*, actor: Actor, upload: Upload) -> None:
    """The sender takes back an upload that does not count yet.

    Refuses one that is no longer being read, previewed or awaiting the operator.
    """
    require_own(actor, upload)
    audit.lock(upload)
    if upload.state not in (Upload.State.READING, Upload.State.PREVIEW, Upload.State.PENDING):
        raise Refused(Text("This upload is closed. To change its values, send a new file."))
    _decide(actor, "series.discard", upload, state=Upload.State.DISCARDED)
    lapse(actor, upload)


@operation
def accept_upload(*, actor: Actor, upload: Upload) -> None:
    """Makes a waiting upload count. `data_review.operations` does it only if it changes the euros that were shown.

    Refuses one that is not waiting, and prices that need a second person.
    """
    _require_pending(actor, upload)
    prices.refuse_alone(actor, [upload.pk])
    _decide(actor, "series.accept", upload, state=Upload.State.ACCEPTED, sequence=upload_storage.next_number())
    signs.forget(upload.company_id)
    tell(upload, Text("The operator has accepted {name}", name=upload.name), None)


@operation
def reject_upload(*, actor: Actor, upload: Upload, reason: str) -> None:
    """Turns down a waiting upload, and tells its sender why. Refuses one that is not waiting, and a blank reason."""
    _require_pending(actor, upload)
    _decide(actor, "series.reject", upload, state=Upload.State.REJECTED, reason=required_reason(reason))
    lapse(actor, upload)
    tell(upload, Text("The operator has rejected {name}", name=upload.name), Text("Reason: {reason}", reason=reason))


@operation
def _mark_confirmed(actor: Actor, upload: Upload) -> bool:
    """The job is queued even for a small upload, which is then not lost if the request dies while reading it."""
    require_own(actor, upload)
    audit.lock(upload)
    if upload.confirmed and upload.state in upload_creation.LIVE:
        return False
    if upload.state != Upload.State.PREVIEW:
        raise Refused(Text("This upload is not waiting to be confirmed."))
    audit.update(
        actor, "series.confirm", upload, company_id=upload.company_id, state=Upload.State.READING, confirmed=True
    )
    upload_creation.enqueue(actor, upload)
    return True


def require_own(actor: Actor, upload: Upload) -> None:
    require(actor, Permission.SEND_DATA, upload.company_id or 0)
    if actor.is_staff and upload.company_id is not None:
        raise NotAllowed


def _require_pending(actor: Actor, upload: Upload) -> None:
    require(actor, Permission.OPERATE, upload.company_id or 0)
    audit.lock(upload)
    if upload.state != Upload.State.PENDING:
        raise Refused(Text("This upload is not waiting for the operator."))


def _decide(actor: Actor, action: str, upload: Upload, **values: Any) -> None:
    audit.update(
        actor,
        action,
        upload,
        company_id=upload.company_id,
        decided_at=clock.now(),
        decided_by=actor.name[:254],
        **values,
    )
