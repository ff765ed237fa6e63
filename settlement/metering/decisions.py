"""The operator's decisions on many waiting uploads at once, and on accepted ones (DAT-4)."""

from collections.abc import Collection
from typing import Any

from django.db.models import F

from market.foundation import audit, bulk
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants import notices
from market.register.models import Unit
from settlement.metering import buffer, prices, signs, standing, upload_storage
from settlement.metering.models import Revocation, Upload


@operation
def accept_uploads(*, actor: Actor, ids: Collection[int]) -> None:
    """Make one company's waiting uploads count, all or none. It refuses if any is no longer waiting."""
    first = _hold_waiting(actor, ids)
    prices.refuse_alone(actor, ids)
    last_number = upload_storage.next_number(max(ids) - min(ids) + 1)
    numbers = F("id") + (last_number - max(ids))
    _decide_all(actor, "series.accept", first, ids, {"state": Upload.State.ACCEPTED}, sequence=numbers)
    signs.forget(first.company_id)
    tell(first, Text("The operator has accepted {count} uploads", count=len(ids)), None)


@operation
def reject_uploads(*, actor: Actor, ids: Collection[int], reason: str) -> None:
    """Reject one company's waiting uploads, all or none. It refuses if any is no longer waiting."""
    first = _hold_waiting(actor, ids)
    _decide_all(actor, "series.reject", first, ids, {"state": Upload.State.REJECTED, "reason": required_reason(reason)})
    tell(
        first,
        Text("The operator has rejected {count} uploads", count=len(ids)),
        Text("Reason: {reason}", reason=reason),
    )


@operation
def revoke_upload(*, actor: Actor, upload: Upload, reason: str) -> None:
    """DAT-4: an accepted upload stops counting, and what it replaced counts again. Every earlier pin still loads it.

    It refuses a post whose day has been sealed: that day is revoked whole, or corrected by a file.
    """
    require(actor, Permission.OPERATE, upload.company_id or 0)
    prices.refuse_alone(actor, [upload.pk])
    reason, own = required_reason(reason), Upload.objects.filter(pk=upload.pk)
    for unit in Unit.objects.filter(pk__in=buffer.units_of(standing.extent(own)).values()).order_by("pk"):
        audit.lock(unit)  # as sealing does
    if not own.exists() or upload.chunks.filter(folded=True).exists():
        raise Refused(Text("This post is now part of a sealed day. Revoke that day, or send a file that corrects it."))
    audit.lock(upload)
    if upload.state != Upload.State.ACCEPTED:
        raise Refused(Text("Only an accepted upload can be revoked."))
    if upload.buffered:
        upload_storage.insert(upload, upload_storage.chunks_of(standing.contents(upload), at_bottom=True))
        upload.posts.all().delete()
        own.update(buffered=False)
    number = upload_storage.next_number()
    Revocation.objects.create(upload=upload, sequence=number, revoked_by=actor.name[:254], reason=reason)
    own.update(state=Upload.State.REVOKED)
    upload.refresh_from_db()
    signs.forget(upload.company_id)
    after = {"state": upload.state, "reason": reason}
    audit.record(actor, "series.revoke", upload, company_id=upload.company_id, after=after)
    tell(upload, Text("The operator has revoked {name}", name=upload.name), Text("Reason: {reason}", reason=reason))


@operation
def restore_upload(*, actor: Actor, upload: Upload, reason: str) -> Upload:
    """Undo a revocation, by a copy that lies where the upload did. It refuses one not revoked, or restored already."""
    require(actor, Permission.OPERATE, upload.company_id or 0)
    prices.refuse_alone(actor, [upload.pk])
    audit.lock(upload)
    if upload.state != Upload.State.REVOKED or is_restored(upload):
        raise Refused(Text("Only a revoked upload can be restored, and only once."))
    kept = ("company_id", "user_id", "sent_by", "channel", "control_centre", "name", "digest", "unit_id", "kind")
    told = ("confirmed", "received_at", "rank", "first_day", "last_day", "values", "report")
    copy = Upload.objects.create(
        **{name: getattr(upload, name) for name in (*kept, *told)},
        state=Upload.State.ACCEPTED,
        sequence=upload_storage.next_number(),
        decided_at=clock.now(),
        decided_by=actor.name[:254],
    )
    chunks = list(upload.chunks.all())
    for chunk in chunks:
        chunk.first_pin = chunk.last_pin = chunk.arrivals = None
    upload_storage.insert(copy, chunks)
    signs.forget(upload.company_id)
    after = {"upload": copy.pk, "reason": required_reason(reason)}
    audit.record(actor, "series.restore", upload, company_id=upload.company_id, after=after)
    tell(copy, Text("The operator has restored {name}", name=upload.name), Text("Reason: {reason}", reason=reason))
    return copy


def is_restored(upload: Upload) -> bool:
    return Upload.objects.filter(digest=upload.digest, rank=upload.rank, pk__gt=upload.pk).exists()


def tell(upload: Upload, subject: Text, body: Text | None) -> None:
    if upload.company_id:
        people = notices.people(upload.company_id, Permission.SEND_DATA)
        notices.tell(people, subject, body, path=upload.path, email=body is not None)


def _hold_waiting(actor: Actor, ids: Collection[int]) -> Upload:
    require(actor, Permission.OPERATE)
    held = Upload.objects.select_for_update(no_key=True).filter(state=Upload.State.PENDING).order_by("pk")
    companies = [pk for some in bulk.chunks(sorted(ids)) for pk in held.filter(pk__in=some).values_list("company")]
    if len(companies) != len(set(ids)) or len(set(companies)) != 1:
        raise Refused(Text("These uploads are not all waiting any more. Look at them again."))
    return Upload.objects.get(pk=min(ids))


def _decide_all(
    actor: Actor, action: str, first: Upload, ids: Collection[int], values: dict[str, Any], **more: Any
) -> None:
    decided = {"decided_at": clock.now(), "decided_by": actor.name[:254]}
    for some in bulk.chunks(ids):
        Upload.objects.filter(pk__in=some).update(**values, **decided, **more)
    audit.record(actor, action, first, company_id=first.company_id, after=values | {"uploads": sorted(ids)})
