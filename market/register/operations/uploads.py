"""A register file is sent, previewed and then confirmed: all of it, or nothing."""

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict

from market.customers import operations as customers
from market.foundation import ahead, audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.models import Company
from market.participants.queries import own_company
from market.register import changes, proposals, queries, sheet
from market.register.entries import Terms
from market.register.models import RegisterUpload, Unit
from market.register.operations import editing, units
from market.rule_sets import rule_set

State = RegisterUpload.State


def send(*, actor: Actor, name: str, content: bytes, terms: Terms, add: bool = False) -> RegisterUpload:
    """Keeps the file, as faulty or as a preview. It is read first, so that no transaction waits on that.

    With `add`, the installations that the file lacks stay. Without it, the file is the whole register.
    Refuses an unknown rule set, and a file that holds no such table.
    """
    require(actor, Permission.TRADE)
    rule_set(terms.rules)
    company, name = own_company(actor), "".join(filter(str.isprintable, name))[-200:]
    read = proposals.examine(company, Source.of(name, content), terms, add)
    upload = RegisterUpload(company=company, name=name, content=content, terms=asdict(terms), sent_by=actor.name)
    upload.adds, upload.confidential = add, sheet.may_hold_customers(read.table)
    if read.errors:
        upload.state, upload.counts = State.FAULTY, {"errors": len(read.errors)}
    else:
        upload.state, upload.proposal = State.PREVIEW, proposals.propose(read).packed()
    return _keep(actor, upload)


def send_the_other_way(*, actor: Actor, upload: RegisterUpload) -> RegisterUpload:
    """Sends the same file again, to add if it was to replace, or the reverse, and discards its earlier preview.

    Refuses a file that has been applied or discarded.
    """
    require(actor, Permission.TRADE, upload.company_id)
    _require_state(upload, State.PREVIEW, State.FAULTY)
    terms = proposals.terms_of(upload)
    again = send(actor=actor, name=upload.name, content=bytes(upload.content), terms=terms, add=not upload.adds)
    if upload.state == State.PREVIEW:
        discard(actor=actor, upload=upload)
    return again


@operation
def _keep(actor: Actor, upload: RegisterUpload) -> RegisterUpload:
    upload.save()
    audit.record(actor, "register.upload", upload, company_id=upload.company_id, after={"state": upload.state})
    return upload


def confirm(*, actor: Actor, upload: RegisterUpload) -> list[Unit]:
    """Applies a previewed file, and returns the units that it names. It is unpacked and compared before any lock.

    Refuses a file that is not awaiting confirmation, and a register that has changed since or is under review.
    """
    require(actor, Permission.TRADE, upload.company_id)
    upload.refresh_from_db()
    _require_state(upload, State.PREVIEW)
    proposal = proposals.Proposal.of(upload)
    terms, codes = proposals.terms_of(upload), sorted(proposal.registers)

    def edits() -> dict[str, editing.Edit]:
        if proposal.is_stale():
            raise Refused(
                Text("The register has changed since this file was sent. Send it again to see what it would do.")
            )
        return {code: editing.Edit.between(proposals.present(code), proposal.registers[code], terms) for code in codes}

    worked_out = ahead.worked_out(edits, lambda: list(map(queries.version, codes)))
    found = (changes.between(list(edit.gone.values()), edit.new) for edit in worked_out().values())
    counts = Counter(change.kind for own in found for change in own)
    state = customers.prepare_state(actor=actor, rows=proposal.customers) if proposal.customers else None
    return _apply(actor, upload, codes, worked_out, state, dict(counts))


@operation
def _apply(
    actor: Actor,
    upload: RegisterUpload,
    codes: list[str],
    worked_out: Callable[[], dict[str, editing.Edit]],
    state_customers: Callable[[], None] | None,
    counts: dict[str, int],
) -> list[Unit]:
    _awaiting(actor, upload)
    changed = [_unit(actor, upload.company, code) for code in codes]
    edits = worked_out()
    for unit in changed:
        editing.write(actor, unit, edits[unit.code])
    if state_customers:
        state_customers()
    _close(actor, upload, State.APPLIED, counts)
    return changed


@operation
def discard(*, actor: Actor, upload: RegisterUpload) -> None:
    """Drops a previewed file, with no register changed. Refuses one that is not awaiting confirmation."""
    _awaiting(actor, upload)
    _close(actor, upload, State.DISCARDED, {})


def _unit(actor: Actor, company: Company, code: str) -> Unit:
    unit = Unit.objects.filter(code=code).first()
    unit = unit or units.create_unit(actor=actor, company=company, service=Service.SRAD, code=code)
    editing.open_for_editing(actor, unit)
    return unit


def _awaiting(actor: Actor, upload: RegisterUpload) -> None:
    require(actor, Permission.TRADE, upload.company_id)
    audit.lock(upload)
    _require_state(upload, State.PREVIEW)


def _require_state(upload: RegisterUpload, *states: str) -> None:
    if upload.state not in states:
        raise Refused(Text("This file is not awaiting confirmation."))


def _close(actor: Actor, upload: RegisterUpload, state: str, counts: dict[str, int]) -> None:
    RegisterUpload.objects.filter(pk=upload.pk).update(proposal=None)
    values = {"state": state, "counts": counts, "decided_at": clock.now()}
    audit.update(actor, f"register.upload.{state}", upload, company_id=upload.company_id, **values)
