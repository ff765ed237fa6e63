"""REG-2: a unit gives up a site from a date, or the operator frees it, so that another unit can list it ahead."""

from collections.abc import Collection, Iterable
from datetime import date

from django.db.models import Q, QuerySet

from market.auctions.queries import undecided
from market.delivery import composition, departures, queries
from market.delivery.models import Request
from market.delivery.undo import Undo
from market.foundation import identifiers
from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.register import supplies
from market.register.models import LISTED, QUALIFIED, Installation, Qualification, SupplyPoint, Unit


def in_use(unit: Unit) -> QuerySet[Installation]:
    """The versions that are listed, qualified or in service."""
    in_service = queries.memberships(clock.now(), queries.FOREVER).filter(unit=unit).values("installation")
    return unit.installations.filter(LISTED | QUALIFIED | Q(pk__in=in_service))


def sites(unit: Unit, typed: Iterable[str]) -> list[int]:
    """The ids of those in use that have these supplies. Refuses any other CUPS."""
    codes = {identifiers.cups(code) for code in typed}
    if not codes:
        raise Refused(Text("Choose at least one installation."), field="cups")
    ids = departures.versions(in_use(unit), codes)
    if unknown := codes - supplies_of(unit, ids):
        messages = (Text("CUPS {cups} is not among these installations.", cups=cups) for cups in sorted(unknown))
        raise Refused(*messages, field="cups")
    return ids


def supplies_of(unit: Unit, installation_ids: Collection[int]) -> set[str]:
    wanted, rows = set(installation_ids), unit.installations.values_list("pk", "cups")
    return {cups for pk, cell in rows if pk in wanted for cups in cell.split()}


def holder(typed: str, day: date) -> Unit:
    """The SRAD unit that has the supply on that day, or is the first to have it later."""
    try:
        cups = identifiers.cups(typed)
    except Refused as refusal:
        raise Refused(refusal.problems[0].message, field="cups") from None
    point = supplies.spans(at_local(day)).filter(cups=cups).order_by("held_from").first()
    if point is None:
        raise Refused(Text("No unit holds this supply from {day}. It can be listed already.", day=day), field="cups")
    if point.unit.service != Service.SRAD:
        message = Text("{unit} holds this supply in another service. Withdraw it there.", unit=point.unit)
        raise Refused(message, field="cups")
    return point.unit


def needs_operator(unit: Unit, installation_ids: Collection[int], day: date) -> bool:
    """Whether an award or a standing offer of the unit may rest on these installations from that day (REG-6)."""
    at = at_local(day)
    if undecided(unit.auction_offers.all()).filter(auction__last_day__gte=day).exists():
        return True
    if not (held := queries.awards(unit, at)):
        return False
    serving = {row.installation_id for row in composition.stays(unit, at)}
    return held[-1].auction.first_day > clock.today() or not serving.isdisjoint(installation_ids)


def carry_out(actor: Actor, request: Request, day: date) -> Undo:
    """Refuses a site that has gone meanwhile, or that an approved transfer is still to bring or take."""
    unit, at = request.unit, at_local(day)
    codes = supplies_of(unit, request.installation_ids)
    for transfer in queries.transfers_to_come(unit, clock.today()):
        gone = transfer.origin == unit or (transfer.day or day) >= day
        if gone and not codes.isdisjoint(transfer.installation.cups.split()):
            message = Text(
                "“{site}” is to be transferred on {day}. The operator must cancel that first (REG-7).",
                site=transfer.installation,
                day=transfer.day,
            )
            raise Refused(message)
    held = supplies.spans(at).filter(unit=unit).values_list("cups", flat=True)
    if codes.isdisjoint([*held, *unit.standby_supplies.values_list("cups", flat=True)]):
        raise Refused(Text("These sites leave the unit by {day} already.", day=day), field="day")
    ended_by = SupplyPoint.End.CONSENT if request.on_consent else SupplyPoint.End.FREED
    return departures.take_out(actor, unit, codes, at, Qualification.State.RELEASE, ended_by)


def reverse(actor: Actor, request: Request) -> bool:
    """Returns whether every site came back."""
    codes, at = supplies_of(request.unit, request.installation_ids), at_local(request.day or request.asked_day)
    return departures.put_back(actor, request.unit, codes, at, Qualification.State.RELEASE, request.undo)
