"""RR-1, RR-2: taking bids. Every sending is kept, and answered by an acknowledgement.

Bids are read, screened and encrypted before any lock is taken, and judged by when their request arrived.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from operator import itemgetter
from typing import Any

from django.db import connection

from market.foundation import audit, bulk
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Problem, Refused
from market.foundation.queries import require_on
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR
from market.iec62325.header import STALE_REVISION
from market.iec62325.reading import MOST_BYTES, is_document
from market.participants.models import Company
from market.participants.queries import own_company, why_suspended
from market.reserves import queries
from market.reserves.bid_files import BidFile, read_bid_file
from market.reserves.models import BidRow, Gate, Offer, Provider, Submission
from market.reserves.models.bids import SEALED, STATED
from market.reserves.offers import Finding, Proposal, screen
from market.reserves.operations.guards import hold_gate, require_whole_hour
from market.reserves.product import Fault, grouped
from market.reserves.sealing import hour_seal
from market.reserves.terms import Times
from market.sealing.fields import figure_envelope

Channel = Submission.Channel
_COLUMNS = (*STATED, "indivisible")
_Offers = dict[tuple[datetime, str], list[dict[str, Any]]]  # by hour and unit code: each bid as it is stored


def send_bids(*, actor: Actor, proposals: Sequence[Proposal], hours: int = 1) -> Submission:
    """Stores typed bids, all or none. With `hours`, the same bids are made again for each of the hours that follow.

    Refuses a faulty bid, an hour whose gate is not open, a unit that is not qualified, and a suspended company.
    """
    return prepare_bids(actor=actor, proposals=proposals, hours=hours)()


def prepare_bids(*, actor: Actor, proposals: Sequence[Proposal], hours: int = 1) -> Callable[[], Submission]:
    """`send_bids`' checks. Gives its write."""
    company, arrived = _bidder(actor), clock.arrival()
    if not proposals:
        raise Refused(Text("There are no bids to send."))
    if not 1 <= hours <= 48:
        raise Refused(Text("This must be between {least} and {most}.", least=1, most=48), field="hours")
    accepted: list[Proposal] = []
    for shift in range(hours):
        good, findings = _screen(actor, [replace(p, start=p.start + HOUR * shift) for p in proposals])
        if findings:
            raise Refused(*dict.fromkeys(Problem(f.message, row=f.proposal.row) for f in findings))
        accepted += good
    return partial(_store, actor, company, Channel.GRID, _sealed(accepted), BidFile(""), received_at=arrived)


def send_file(*, actor: Actor, name: str, content: bytes) -> Submission:
    """Stores a file's bids, each accepted or refused on its own. A file that cannot be read is answered too.

    Refuses outright a file that is too large, a suspended company, and while the service is off.
    """
    return prepare_file(actor=actor, name=name, content=content)()


def prepare_file(*, actor: Actor, name: str, content: bytes) -> Callable[[], Submission]:
    """`send_file`'s reading and checks. Gives its write."""
    company, arrived = _bidder(actor), clock.arrival()
    if len(content) > MOST_BYTES:
        raise Refused(Text("A document may take {size} MB at most.", size=MOST_BYTES >> 20), field="file")
    channel = Channel.DOCUMENT if is_document(content) else Channel.SHEET
    sent, kept = BidFile(name[-200:]), {"content": content, "received_at": arrived}
    try:
        sent = read_bid_file(sent.name, content)
        if not sent.proposals and not sent.refused:
            raise Refused(Problem(Text("There are no bids to send."), file=sent.name))
    except Refused as refusal:
        sent.refused = [("", problem) for problem in refusal.problems]
        return partial(_store, actor, company, channel, {}, sent, **kept)
    accepted, findings = _screen(actor, sent.proposals, sent.unreadable)
    sent.refused += [(finding.proposal.reference, sent.place(finding)) for finding in findings]
    return partial(_store, actor, company, channel, _sealed(accepted), sent, **kept)


@operation
def withdraw_bids(*, actor: Actor, provider: Provider, hour: datetime) -> Submission:
    """Withdraws all the unit's bids for an hour.

    Refuses if it has none, once the gate has closed, for a suspended company, and while the service is off.
    """
    require(actor, Permission.TRADE, provider.company_id)
    company = _bidder(actor)
    arrived = clock.arrival()
    audit.lock(company)
    require_whole_hour(hour)
    if not provider.offers.filter(gate__hour=hour, replaced=False, bids__isnull=False).exists():
        raise Refused(Text("This unit has no bids for that hour."))
    submission = _store(actor, company, Channel.WITHDRAWAL, {}, BidFile(""), received_at=arrived)
    _replace_offer(submission, provider.pk, hour, [])
    return submission


def _bidder(actor: Actor) -> Company:
    require(actor, Permission.TRADE)
    require_on(Service.RESERVES)
    return own_company(actor)


def _is_stale(company: Company, sent: BidFile) -> bool:
    if not (header := sent.header):
        return False
    earlier = Submission.objects.filter(company=company, document_id=header.id, accepted__gt=0)
    return earlier.filter(revision__gte=header.revision).exists()


def _screen(
    actor: Actor, proposals: Sequence[Proposal], unreadable: Sequence[Proposal] = ()
) -> tuple[list[Proposal], list[Finding]]:
    return screen(proposals, _admission(actor, proposals), queries.terms().most_blocks, unreadable)


def _admission(actor: Actor, proposals: Sequence[Proposal]) -> Callable[[Proposal], Fault | None]:
    own = {provider.unit.code: provider for provider in queries.providers(actor)}
    times = queries.times(proposal.hour for proposal in proposals)

    def admit(proposal: Proposal) -> Fault | None:
        if proposal.unit not in own:
            return "unit", Text("Your company has no RR unit with the code “{code}”.", code=proposal.unit[:60])
        if shut := _shut(proposal.hour, times[proposal.hour]):
            return "start", shut
        if not own[proposal.unit].qualified_mw(proposal.hour)[proposal.direction]:
            return "unit", Text("{unit} is not qualified for this direction and hour (RR-1).", unit=proposal.unit)
        return None

    return admit


def _shut(hour: datetime, times: Times) -> Text | None:
    if clock.arrival() < times.opens_at:
        return Text("Bids for {hour} open at {moment} (RR-1).", hour=hour, moment=times.opens_at)
    if clock.arrival() >= times.closes_at:
        return Text("Bids for {hour} closed at {moment} (RR-1).", hour=hour, moment=times.closes_at)
    return None


def _sealed(accepted: Sequence[Proposal]) -> _Offers:
    offers = grouped(accepted, lambda proposal: (proposal.hour, proposal.unit))
    return {key: [_row(bid) for bid in bids] for key, bids in offers.items()}


def _row(bid: Proposal) -> dict[str, Any]:
    seal = hour_seal(bid.start)
    row = {name: getattr(bid, name) for name in STATED} | {"direction": str(bid.direction)}
    row |= {name: figure_envelope(seal, row[name]) for name in SEALED}
    return row | {"start": connection.ops.adapt_datetimefield_value(bid.start), "indivisible": bid.min_mw == bid.mw}


@operation
def _store(actor: Actor, company: Company, channel: str, accepted: _Offers, sent: BidFile, **more: Any) -> Submission:
    audit.lock(company)
    if suspended := why_suspended(company):
        raise Refused(suspended)
    if _is_stale(company, sent):
        accepted, sent.refused = {}, [("", Problem(STALE_REVISION, file=sent.name))]
    refused = list(dict.fromkeys(sent.refused))
    submission = Submission.objects.create(
        company=company,
        channel=channel,
        sent_by=actor.name,
        file_name=sent.name,
        document_id=sent.header.id if sent.header else "",
        revision=sent.header.revision if sent.header else 1,
        accepted=len({(row["reference"], hour) for (hour, _), rows in accepted.items() for row in rows}),
        refused=len({reference for reference, _ in refused if reference}),
        findings=[{"reference": reference, "reason": _worded(problem)} for reference, problem in refused],
        remarks=[_worded(problem) for problem in sent.remarks],
        operator_code=queries.terms().operator_code,
        **more,
    )
    ids = {provider.unit.code: provider.pk for provider in queries.providers(actor)}
    for (hour, code), bids in sorted(accepted.items()):
        _replace_offer(submission, ids[code], hour, bids)
    counts = {"channel": channel, "accepted": submission.accepted, "refused": submission.refused}
    audit.record(actor, "reserves.bids", submission, company_id=company.pk, after=counts)
    return submission


def _replace_offer(submission: Submission, provider_id: int, hour: datetime, bids: list[dict[str, Any]]) -> None:
    gate = hold_gate(hour)
    times = gate.terms.times(hour)
    if gate.state != Gate.State.OPEN or submission.received_at >= times.closes_at:
        raise Refused(Text("Bids for {hour} closed at {moment} (RR-1).", hour=hour, moment=times.closes_at))
    standing = gate.offers.filter(provider=provider_id, replaced=False)
    standing.filter(submission__received_at__lte=submission.received_at).update(replaced=True)
    overtaken = standing.exists()  # by a sending that arrived later and was stored first
    offer = Offer.objects.create(submission=submission, gate=gate, provider_id=provider_id, replaced=overtaken)
    bulk.insert(BidRow, _COLUMNS, map(itemgetter(*_COLUMNS), bids), offer=offer.pk)


def _worded(problem: Problem) -> dict[str, str]:
    return Text("{problems}", problems=replace(problem, file="", sheet="")).stored()
