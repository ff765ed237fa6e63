"""Warnings for whoever asks for, or decides on, a request, a transfer or a unit's ending. None is a refusal."""

from collections.abc import Collection, Iterator
from datetime import date, datetime

from market.delivery import composition, queries, rules
from market.delivery.models import Decision, Request, Transfer
from market.foundation.queries import working_days
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day
from market.register import queries as register
from market.register import rules as register_rules
from market.register.entries import Entry, Terms
from market.register.models import Unit


def request_doubts(request: Request) -> Iterator[Text]:
    if request.late:
        yield Text("It was sent with less than 10 working days' notice (REG-5).")
    pending = request.kind == Request.Kind.INSTALLATIONS and not request.decided_at
    if pending and (held := queries.award_at(request.unit, at_local(request.asked_day))):
        wanted, rows = set(request.installation_ids), request.unit.installations.values_list("pk", "minimum_mw")
        yield from rules.cover_doubts((mw for pk, mw in rows if pk in wanted), held.mw)
    if request.decided_at:
        return
    unit, at = request.unit, at_local(request.asked_day)
    if pending and (later := sorted({row.start for row in composition.stays(unit, at) if row.start > at})):
        yield Text("Installations that are to join the UP from {day} still do so (REG-6).", day=local_day(later[0]))
    if request.kind == Request.Kind.EXIT:
        yield from ending_doubts(unit, request.asked_day)
    if request.kind == Request.Kind.RELEASE:
        yield from release_doubts(unit, request.installation_ids, request.asked_day)


def release_doubts(unit: Unit, installation_ids: Collection[int], day: date) -> Iterator[Text]:
    """For each award that the unit holds from that day, whether the installations that stay cover it."""
    for held in queries.awards(unit, at_local(day)):
        sites = _in_service(unit, held.start) or register.entries(register.qualified(unit))
        staying = (entry.minimum_mw for pk, entry in sites.items() if pk not in installation_ids)
        for doubt in rules.cover_doubts(staying, held.mw):
            yield Text("{name}, from {day}: {fault}", name=unit, day=local_day(held.start), fault=doubt)


def ending_doubts(unit: Unit, day: date) -> Iterator[Text]:
    """What an exit or a disqualification from that day takes with it. A unit that is no party is not named."""
    for transfer in queries.transfers_to_come(unit, day):
        yield Text(
            "The transfer of {site}, approved for {day}, is cancelled unless it takes effect first, and so is any "
            "that rests on it (REG-7).",
            site=transfer.installation,
            day=transfer.day,
        )
    for auction in dict.fromkeys(held.auction for held in queries.awards(unit, at_local(day))):
        if auction.first_day >= day:
            yield Text("The unit also loses its award in {auction}.", auction=auction)


def transfer_doubts(transfer: Transfer) -> Iterator[Text]:
    """For the operator alone: they speak of both units."""
    at, origin = at_local(transfer.asked_day), transfer.origin
    staying = [entry for pk, entry in _in_service(origin, at).items() if pk != transfer.installation_id]
    if (held := queries.award_at(origin, at)) and held.mw > transfer.mw:
        terms = Terms.of_call("", transfer.auction.rules, transfer.auction.calendar)
        shortfalls = [finding.message for finding in register_rules.check(staying, terms).shortfalls]
        for doubt in (*rules.cover_doubts((entry.minimum_mw for entry in staying), held.mw - transfer.mw), *shortfalls):
            yield Text("{unit}, after the transfer: {doubt}", unit=origin, doubt=doubt)
    codes = set(transfer.installation.cups.split())
    serves = [row for row in composition.stays(origin, at) if not codes.isdisjoint(row.cups.split())]
    for later in queries.awards(origin, transfer.auction.calendar.span[1]):
        if any(row.start <= later.start < (row.end or queries.FOREVER) for row in serves):
            yield Text(
                "The installation also leaves the UP of {unit} for {auction}, whose award does not change.",
                unit=origin,
                auction=later.auction,
            )
    if reminder := link_reminder(transfer):
        yield reminder


def link_reminder(transfer: Transfer) -> Text | None:
    """P.O. 7.5 §7.8 asks for the link only "if necessary", which the portal cannot know."""
    day = transfer.day or transfer.asked_day
    live = transfer.state in (Decision.CONSENTS, Decision.PENDING, Decision.APPROVED) and day > clock.today()
    links = transfer.destination.change_requests.filter(kind=Request.Kind.LINK, asked_at__gte=transfer.asked_at)
    if not live or links.filter(state__in=[Decision.PENDING, Decision.APPROVED]).exists():
        return None
    return Text(
        "If the installation changes control centre, {unit} must ask for the link by {day}. "
        "It has not done so for this transfer (REG-5).",
        unit=transfer.destination,
        day=working_days().shift(day, -rules.LINK_DAYS),
    )


def _in_service(unit: Unit, at: datetime) -> dict[int, Entry]:
    ids = queries.memberships(at).filter(unit=unit).values("installation")
    return register.entries(unit.installations.filter(pk__in=ids))
