"""Pieces that the company's pages and the operator's screens share."""

from datetime import datetime

from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.delivery import queries, requests_and_duties
from market.delivery.doubts import request_doubts
from market.delivery.models import Request, Transfer
from market.foundation.access import Actor, Permission
from market.foundation.errors import Problem
from market.foundation.text import Text, show
from market.foundation.time import clock
from market.foundation.time.local import DAY, local_day
from market.register import queries as register
from market.register.models import Unit
from portal.pages.register.parts import Supplies, changes_listing
from portal.web import values
from portal.web.blocks import Action, Block, Facts, Note, Problems
from portal.web.listing import Column, Listing
from portal.web.values import Badge, Code, Link, Tone, euros, megawatts

_TONES: dict[str, Tone] = {
    "consents": "warning",
    "pending": "info",
    "approved": "good",
    "refused": "bad",
    "declined": "bad",
}


def state_badge(row: Request | Transfer) -> Badge:
    return values.state_badge(row, _TONES)


def _action(label: object, name: str, *arguments: int, **style: bool) -> Action:
    return Action(label, reverse(f"delivery:{name}", args=arguments), **style)


def _trades(actor: Actor, unit: Unit) -> bool:
    return actor.can(Permission.TRADE) and unit.state == Unit.State.QUALIFIED


def service_notes(actor: Actor, unit: Unit) -> list[Block | None]:
    """What is due or amiss in a unit's deliveries."""
    blocks: list[Block | None] = []
    if end := queries.ending(unit):
        blocks.append(
            Note(Text("It holds no power from {day}.", day=local_day(end.start)), "warning", end.get_cause_display())
        )
    for duty in requests_and_duties.unregistered([unit.pk]):
        button = [_action(_("Register the UP"), "register_up", unit.pk, duty.auction.pk, primary=True)]
        blocks.append(
            Note(duty.warning, "warning", _("The UP is not registered"), button if _trades(actor, unit) else [])
        )
    if waiting := register.not_yet_held(unit):
        blocks.append(Problems([Problem(remark) for remark in waiting], _("Not yet this unit's"), "info"))
    return blocks


def service_record(request: HttpRequest, unit: Unit) -> list[Block]:
    """Its UP and its awards, if it ever had one."""
    held = queries.awards(unit, queries.BEGINNING)
    return [_up_facts(unit), _awards_listing(request, held)] if held else []


def _up_facts(unit: Unit) -> Facts:
    now, registration = clock.now(), unit.registrations.last()
    link = unit.change_requests.filter(kind=Request.Kind.LINK, state="approved").first()
    since = queries.registered_from(unit)
    tolls = queries.tolls(unit, now, queries.FOREVER)
    later = [str(Text("{toll} from {day}", toll=toll, day=local_day(start))) for start, _end, toll in tolls[1:]]
    rows = [
        (_("EIC code of the UP"), registration and Code(registration.eic)),
        (_("In service from"), since and local_day(since)),
        (
            _("Installations of the UP"),
            since and Link(_("See them, with their dates"), reverse("delivery:members", args=[unit.pk])),
        ),
        (_("Toll"), "; ".join([tolls[0][2], *later])),
        (_("Control centre (CCGD)"), link and link.control_centre),
    ]
    return Facts(rows, _("Programming unit (UP)"))


def up_actions(actor: Actor, unit: Unit) -> list[Action]:
    if not (_trades(actor, unit) and (held := queries.awards(unit, queries.BEGINNING))):
        return []
    actions, registered = [], queries.registered_from(unit)
    if registered:
        coming = unit.awards.filter(auction__first_day__gt=clock.today())
        actions += [_action(_("Update the UP"), "register_up", unit.pk, award.auction_id) for award in coming[:1]]
        actions.append(_action(_("Change installations"), "ask_installations", unit.pk))
    if registered and held[-1].end > clock.now():
        actions.append(_action(_("Transfer an installation"), "ask_transfer", unit.pk))
    return [
        *actions,
        _action(_("Change the toll"), "ask_toll", unit.pk),
        _action(_("Ask for a link"), "ask_link", unit.pk),
        _action(_("Leave the service"), "ask_exit", unit.pk, danger=True),
    ]


def _awards_listing(request: HttpRequest, held: list[queries.Holding]) -> Listing:
    columns = [
        Column(_("Auction"), "auction.name"),
        Column(_("First day"), lambda row: local_day(row.start)),
        Column(_("Last day"), lambda row: local_day(row.end) - DAY),
        Column(_("Power"), lambda row: megawatts(row.mw)),
        Column(_("Price per MW and hour"), lambda row: euros(row.price)),
    ]
    return Listing(request, "awards", held, columns, _("Awarded power, by date"))


def requests_listing(request: HttpRequest, rows: QuerySet[Request]) -> Listing:
    columns = [
        Column(
            _("Request"), lambda row: Link(row.get_kind_display(), reverse("delivery:request", args=[row.pk])), "kind"
        ),
        Column(_("Unit"), "unit.code", "unit__code"),
        Column(_("Requested"), lambda row: local_day(row.asked_at), "id"),
        Column(_("Takes effect on"), lambda row: row.day or row.asked_day, "asked_day"),
        Column(_("Status"), state_badge, "state"),
    ]
    empty = _("No requests yet. Open a unit that has an award to change its installations, toll or link.")
    return Listing(request, "requests", rows.defer(*Request.LONG_FIELDS), columns, _("Requests"), empty)


def transfers_listing(request: HttpRequest, rows: QuerySet[Transfer]) -> Listing:
    def link(row: Transfer) -> Link:
        return Link(row.installation.name, reverse("delivery:transfer", args=[row.pk]))

    columns = [
        Column(_("Installation"), link, "installation__name"),
        Column(_("Origin"), "origin.code", "origin__code"),
        Column(_("Destination"), "destination.code", "destination__code"),
        Column(_("Power"), lambda row: megawatts(row.mw), "mw"),
        Column(_("Takes effect on"), lambda row: row.day or row.asked_day, "asked_day"),
        Column(_("Status"), state_badge, "state"),
    ]
    empty = _("No transfers yet. The unit that holds the installation starts one, from its own page.")
    return Listing(request, "transfers", rows, columns, _("Transfers"), empty)


def request_blocks(request: HttpRequest, row: Request) -> list[Block | None]:
    facts = [
        (_("Unit"), Link(row.unit.code, reverse("register:unit", args=[row.unit_id]))),
        (_("Requested"), _signed(row.asked_by, row.asked_at)),
        (_("Date asked for"), row.asked_day),
        (_("Takes effect on"), row.day),
        (_("Toll"), row.toll),
        (_("Control centre (CCGD)"), row.control_centre),
        (_("The site's written consent") if row.on_consent else _("Note for the operator"), row.note),
        (_("Decided"), row.decided_at),
        (_("Reason"), row.reason),
        (_("Cancelled on"), row.cancelled_at),
        (_("Why it was cancelled"), row.cancellation_reason),
    ]
    blocks: list[Block | None] = [Note(doubt, "warning") for doubt in request_doubts(row)]
    blocks.append(Facts([(label, value) for label, value in facts if value]))
    if row.kind == Request.Kind.INSTALLATIONS:
        blocks.append(changes_listing(request, requests_and_duties.requested_changes(row), _("Changes to the UP")))
    if row.kind == Request.Kind.RELEASE:
        blocks.append(changes_listing(request, requests_and_duties.requested_changes(row), _("Sites released")))
    return blocks


def _signed(who: str, when: datetime | None) -> str:
    return f"{show(when.replace(second=0))} · {who}" if when else ""


def transfer_facts(transfer: Transfer) -> Facts:
    site = transfer.installation
    rows = [
        (_("Installation"), f"{site.name}, {site.address}"),
        ("CUPS", Supplies(site.cups)),
        (_("Origin"), f"{transfer.origin.code} · {transfer.origin.company}"),
        (_("Destination"), f"{transfer.destination.code} · {transfer.destination.company}"),
        (_("Power"), megawatts(transfer.mw)),
        (_("Delivery"), f"{show(transfer.auction.first_day)} – {show(transfer.auction.last_day)}"),
        (_("Takes effect on"), transfer.day) if transfer.day else (_("Expected date"), transfer.asked_day),
    ]
    outcome = [
        (_("Reason"), transfer.reason),
        (_("Cancelled on"), transfer.cancelled_at),
        (_("Why it was cancelled"), transfer.cancellation_reason),
    ]
    return Facts([*rows, *((label, value) for label, value in outcome if value)])


def consents(transfer: Transfer) -> Facts:
    missing = Badge(_("Not given")) if transfer.decided_at else Badge(_("Awaited"), "warning")
    site = _signed(transfer.site_signer, transfer.site_agreed_at)
    rows = [
        (_("Origin"), _signed(transfer.asked_by, transfer.asked_at)),
        (_("Destination"), _signed(transfer.destination_signer, transfer.destination_agreed_at) or missing),
        (_("Installation"), site or missing),
        (_("Email of the installation"), transfer.site_email),
    ]
    if not site and not transfer.decided_at:
        rows.append((_("Its link is valid until"), show(transfer.link_expires_at.replace(second=0))))
    return Facts(rows, _("The three consents (REG-7)"))
