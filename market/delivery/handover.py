"""What a transfer needs in order to be possible, and what it does to the two units (REG-7)."""

from datetime import date
from decimal import Decimal

from django.db.models import Q

from market.delivery import composition, departures, queries, rules
from market.delivery.models import Registration, Transfer
from market.delivery.undo import Undo
from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.register import queries as register
from market.register import rules as register_rules
from market.register import supplies
from market.register.entries import Entry, Terms
from market.register.models import Installation, Qualification, Unit
from market.register.operations.editing import refusal


def check(transfer: Transfer, day: date) -> None:
    """Run when it is asked for and again when it is approved, since much may change in between."""
    origin, site, at = transfer.origin, transfer.installation, at_local(day)
    if not can_receive(transfer.destination) or transfer.destination == origin:
        raise Refused(no_destination(), field="destination")
    held = queries.award_at(origin, at)
    if held is None or held.auction != transfer.auction or origin.state != Unit.State.QUALIFIED:
        raise Refused(Text("{unit} holds no award in this delivery on {day}.", unit=origin, day=day), field="day")
    if not queries.memberships(at).filter(unit=origin, installation=site).exists():
        raise Refused(Text("“{site}” is not part of the UP on {day}.", site=site, day=day), field="installation")
    composition.require_in_order(day, origin, transfer.destination)
    if supplies.taken(site.cups.split(), origin, at):
        message = Text("“{site}” has been released, and another unit has listed it (REG-2).", site=site)
        raise Refused(message, field="installation")
    if faults := list(rules.transfer_faults(transfer.mw, held.auction.rule_set, registered_minimum(site), held.mw)):
        raise Refused(*faults)


def can_receive(unit: Unit) -> bool:
    return unit.service == Service.SRAD and unit.state == Unit.State.QUALIFIED and not unit.company.suspended_at


def no_destination() -> Text:
    return Text("No other qualified SRAD unit has this code (REG-7).")


def registered_minimum(site: Installation) -> Decimal:
    """P.O. 7.5 §7.8: the value registered at qualification, or the approved one of a site that joined later."""
    qualified = register.qualified(site.unit).filter(_same_site(site)).first()
    return (qualified or site).minimum_mw


def proposed_physical_unit(transfer: Transfer) -> str:
    """A small installation joins the destination's aggregate; a large one keeps its UF's name."""
    entry = transfer.installation.entry
    theirs = register.entries(register.qualified(transfer.destination)).values()
    aggregates = (other.physical_unit for other in theirs if not other.is_large and not entry.is_large)
    return next(aggregates, entry.physical_unit)


def arriving(transfer: Transfer, physical_unit: str) -> Entry:
    """The installation as the destination will hold it, checked against both of that unit's registers."""
    site, unit = transfer.installation, transfer.destination
    entry = site.entry._replace(physical_unit=physical_unit, minimum_mw=min(registered_minimum(site), site.minimum_mw))
    terms = Terms.of_call("", transfer.auction.rules, transfer.auction.calendar)
    for rows in (register.qualified(unit), register.listed(unit)):
        others = list(register.entries(rows).values())
        checked = register_rules.check([*others, entry], terms, stored=len(others))
        if faults := [finding for finding in checked.errors if finding.index == len(others)]:
            raise refusal(faults, checked.entries, own=len(others))
    return checked.entries[-1]


def needs_up(transfer: Transfer, day: date) -> bool:
    """Whether the transfer is what puts the destination's UP in service."""
    unit = transfer.destination
    since = queries.registered_from(unit)
    if since is not None and since <= at_local(day):
        return False
    if transfer.auction.awards.filter(unit=unit).exists():
        raise Refused(Text("{unit} must have its own UP registered by that date (REG-5).", unit=unit))
    return True


def carry_out(actor: Actor, transfer: Transfer, day: date) -> Undo:
    """The registers change now, for later auctions; the UPs and the supplies change on `day`."""
    destination, cause = transfer.destination, Qualification.State.TRANSFER
    at, now, entry = at_local(day), clock.now(), arriving(transfer, transfer.physical_unit)
    if needs_up(transfer, day):
        eic = transfer.eic or destination.registrations.values_list("eic", flat=True).last() or ""
        Registration.objects.create(unit=destination, auction=transfer.auction, eic=eic, start=at)
    done = departures.take_out(actor, transfer.origin, entry.supplies, at, cause)
    supplies.hold(destination, entry.supplies, at)
    arrived = Installation.objects.create(unit=destination, listed_from=now, qualified_from=now, **entry._asdict())
    composition.join(destination, {arrived.pk: entry}, at)
    departures.requalify(actor, destination, cause)
    return done


def reverse(actor: Actor, transfer: Transfer) -> None:
    """Undo `carry_out`, for a transfer that has just been marked as cancelled."""
    codes, cause = transfer.installation.cups.split(), Qualification.State.TRANSFER
    at = at_local(transfer.day or transfer.asked_day)
    departures.take_out(actor, transfer.destination, codes, at, cause)
    departures.put_back(actor, transfer.origin, codes, at, cause, transfer.undo)
    _date_up(transfer)


def _date_up(transfer: Transfer) -> None:
    """A UP that only transfers put in service counts from the first of them that stands, or is no longer registered."""
    unit, auction = transfer.destination, transfer.auction
    made = unit.registrations.filter(auction=auction).first()
    if made is None or auction.awards.filter(unit=unit).exists():
        return
    first = next((move.at for move in queries.transfers(auction, unit)), None)
    if first != made.start:
        Registration.objects.filter(pk=made.pk).update(cancelled_at=clock.now())
        if first:
            Registration.objects.create(unit=unit, auction=auction, eic=made.eic, start=first)


def _same_site(site: Installation) -> Q:
    return Q(*(Q(cups__contains=cups) for cups in site.cups.split()), _connector=Q.OR)
