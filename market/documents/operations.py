from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from market.documents import queries
from market.documents.models import OutageDocument
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Problem, Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.iec62325.header import STALE_REVISION, Header
from market.iec62325.unavailability import Outage, read_outages
from market.iec62325.unavailability import OutageDocument as Received
from market.outages import operations as outages
from market.outages import queries as declared
from market.outages.models import Unavailability
from market.outages.power import maximum_mw
from market.outages.rules import LONGEST_COMMENT, Terms
from market.participants.queries import own_company
from market.register.models import PhysicalUnit

MOST_STRETCHES = 500
Wanted = tuple[Outage, PhysicalUnit, Terms]


def send_outage_document(
    *, actor: Actor, name: str, content: bytes, physical_unit: PhysicalUnit | None = None
) -> OutageDocument:
    """All or nothing. A later revision replaces what the earlier one declared, for times not yet past (OUT-2).

    `physical_unit` stands for the UF in a document that names none of the company's.
    """
    require(actor, Permission.TRADE, physical_unit.unit.company_id if physical_unit else None)
    document = read_outages(content, name)
    if len(document.outages) > MOST_STRETCHES:
        raise Refused(Problem(Text("A document may declare {most} stretches at most.", most=MOST_STRETCHES), file=name))
    return _store(actor, name, content, document, physical_unit)


@operation
def _store(
    actor: Actor, name: str, content: bytes, document: Received, physical_unit: PhysicalUnit | None
) -> OutageDocument:
    company = own_company(actor)
    audit.lock(company)
    with _placed(name):
        earlier = _earlier(actor, document.header)
        if document.cancelled and not earlier:
            raise Refused(Text("This document cancels an unavailability that is not on record."))
    wanted = [] if document.cancelled else _wanted(actor, name, document.outages, physical_unit)
    if not wanted and not earlier:
        raise Refused(Problem(Text("The document leaves all the power available, so it declares nothing."), file=name))
    rows = _reconcile(actor, name, earlier, wanted)
    stored = OutageDocument.objects.create(
        company=company,
        document_id=document.header.id,
        revision=document.header.revision,
        file_name=name[-200:],
        content=content,
        sent_by=actor.name,
    )
    stored.unavailabilities.set([*earlier, *rows])
    audit.record(actor, "outage_document.send", stored, company_id=company.pk)
    return stored


@contextmanager
def _placed(file: str, line: int | None = None) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise Refused(*(Problem(problem.message, file=file, row=line) for problem in refusal.problems)) from None


def _earlier(actor: Actor, header: Header) -> list[Unavailability]:
    standing = declared.unavailabilities(actor).filter(state=Unavailability.State.DECLARED).order_by("start")
    if last := queries.outage_documents(actor).filter(document_id=header.id).first():
        if last.revision >= header.revision:
            raise Refused(STALE_REVISION)
        return list(standing.filter(pk__in=last.unavailabilities.all()))
    number = header.id.removeprefix(queries.EXPORTED)
    if number == header.id or not (number.isascii() and number.isdigit() and len(number) < 10):
        return []
    rows = list(standing.filter(pk=int(number)))
    if any(row.version > header.revision for row in rows):
        raise Refused(STALE_REVISION)
    return rows


def _wanted(actor: Actor, name: str, stretches: list[Outage], fallback: PhysicalUnit | None) -> list[Wanted]:
    own = list(declared.physical_units(actor))
    wanted = []
    for outage in stretches:
        with _placed(name, outage.line):
            uf = _physical_unit(own, outage, fallback)
            nominal = maximum_mw(uf) if outage.nominal_mw is None else outage.nominal_mw
            if nominal is None:
                raise Refused(Text("The power of {uf} is not on record: state it as nominalP.", uf=uf))
            if outage.remaining_mw > nominal:
                message = Text(
                    "{left} MW cannot remain of a nominal power of {mw} MW.", left=outage.remaining_mw, mw=nominal
                )
                raise Refused(message)
        if lost := nominal - outage.remaining_mw:
            note = outage.note[:LONGEST_COMMENT]
            wanted.append((outage, uf, Terms(outage.start, outage.end, lost, outage.reason, note, nominal)))
    return wanted


def _physical_unit(own: list[PhysicalUnit], outage: Outage, fallback: PhysicalUnit | None) -> PhysicalUnit:
    unit, part = outage.unit.casefold(), outage.physical_unit.casefold()
    in_unit = [uf for uf in own if uf.unit.code.casefold() == unit]
    found = [uf for uf in in_unit or own if uf.name.casefold() == (part or unit)] or ([] if part else in_unit)
    if len(found) == 1:
        return found[0]
    if fallback and (not found or fallback in found):
        return fallback
    named = " / ".join(filter(None, (outage.unit, outage.physical_unit)))[:130]
    raise Refused(Text("The resource “{name}” does not single out one of your physical units. Choose it.", name=named))


def _reconcile(actor: Actor, name: str, earlier: list[Unavailability], wanted: list[Wanted]) -> list[Unavailability]:
    """A stretch changes the earlier row that starts with it. Other earlier rows end, and other stretches are new."""
    by_start = {(row.physical_unit_id, row.start.replace(second=0, microsecond=0)): row for row in earlier}
    kept = [by_start.pop((uf.pk, terms.start), None) for _, uf, terms in wanted]
    for row in earlier:
        if row not in kept and row.end > clock.now():
            with _placed(name):
                outages.cancel_unavailability(actor=actor, unavailability=row)
    rows = []
    # Changes go first, to make room for the new stretches beside them.
    for (outage, uf, terms), old in sorted(zip(wanted, kept, strict=True), key=lambda pair: pair[1] is None):
        with _placed(name, outage.line):
            if old is None:
                rows.append(outages.declare_unavailability(actor=actor, physical_unit=uf, terms=terms))
            elif (terms := replace(terms, start=old.start)) != old.terms:
                outages.change_unavailability(actor=actor, unavailability=old, terms=terms)
    return rows
