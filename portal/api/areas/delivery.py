from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated

from django.db.models import QuerySet
from django.http import HttpResponseBase

from market.auctions.models import Auction
from market.auctions.queries import called
from market.credentials.scopes import Scope
from market.delivery import queries, requests_and_duties
from market.delivery.models import Membership, Registration, Request, Transfer
from market.delivery.operations import registration, requests, transfers
from market.foundation.access import Actor
from market.foundation.text import Text
from market.register import queries as register
from market.register.changes import Change
from market.register.models import Installation, Unit
from portal.api.areas.register import ChangeShape, UnitShape
from portal.api.routes import PDF, Area, Page, Resource, Warnings, among
from portal.api.shapes import shape
from portal.files import proceedings as downloads
from settlement.disqualification import operations as grounds
from settlement.disqualification.models import Answer, Proceeding
from settlement.disqualification.queries import proceedings

area = Area("delivery", "A unit's UP, and the dated changes of its life in service (REG-5 to REG-9).", Scope.REGISTER)

OwnInstallation = Annotated[Installation, among(register.installations)]

Call = Annotated[Auction, among(lambda actor: called())]

HoldingShape = shape("Holding", queries.Holding, "auction start end mw price registered_from")
RegistrationShape = shape(
    "Registration", Registration, "id auction eic start late registered_at", physical_unit_eics=dict[str, str]
)
MemberShape = shape(
    "Member",
    Membership,
    "installation name=installation.name physical_unit minimum_mw=installation.minimum_mw start end",
    cups=(list[str], lambda row: row.installation.cups.split()),
)
RequestShape = shape(
    "UnitRequest",
    Request,
    "id unit kind state asked_day day toll control_centre late note asked_by asked_at decided_at reason "
    "cancelled_at cancellation_reason",
)
TransferShape = shape(
    "Transfer",
    Transfer,
    "id auction origin=origin.code destination=destination.code name=installation.name mw state asked_day day "
    "asked_by asked_at site_email site_signer site_agreed_at link_expires_at destination_signer "
    "destination_agreed_at decided_at reason cancelled_at cancellation_reason",
    cups=(list[str], lambda row: row.installation.cups.split()),
)
ProceedingShape = shape(
    "Proceeding",
    Proceeding,
    "id unit ground state facts noticed_at demand remedy_until decided_at reason disqualified_from",
    answers=[shape("ProceedingAnswer", Answer, "text force_majeure sent_by sent_at")],
)

units = Resource(area, "units/", register.units, UnitShape)


@units.get("holdings/", Page(HoldingShape))
def list_holdings(actor: Actor, unit: Unit) -> list[queries.Holding]:
    """The MW that the unit is bound to, span by span, after transfers, exit and disqualification."""
    return queries.awards(unit, queries.BEGINNING)


@units.get("up/", Page(RegistrationShape))
def list_registrations(actor: Actor, unit: Unit) -> QuerySet[Registration]:
    """The UP as it was declared for each delivery."""
    return unit.registrations.all()


@units.post("up/", Warnings, slow=True)
def register_up(
    actor: Actor,
    unit: Unit,
    *,
    auction: Call,
    eic: str,
    physical_unit_eics: dict[str, str] | None = None,
    leave_out: Sequence[str] = (),
) -> list[Text]:
    """Register or update the UP, with its qualified installations less the CUPS in `leave_out` (REG-5)."""
    return registration.register_up(
        actor=actor, unit=unit, auction=auction, eic=eic, physical_unit_eics=physical_unit_eics, leave_out=leave_out
    )


@units.get("members/", Page(MemberShape, "physical_unit current=end:isnull"))
def list_members(actor: Actor, unit: Unit) -> QuerySet[Membership]:
    """The span in which each installation is part of the UP."""
    return queries.memberships(queries.BEGINNING, queries.FOREVER).filter(unit=unit).select_related("installation")


asked = area.resource(
    "unit-requests/", requests_and_duties.requests, RequestShape, "Dated requests.", "unit kind state"
)


@units.post("change-installations/", asked, status=201, slow=True)
def ask_installations(actor: Actor, unit: Unit, *, day: date, leave_out: Sequence[str] = (), note: str = "") -> Request:
    """Ask that from `day` the UP be the working register, less the CUPS in `leave_out` (REG-6)."""
    return requests.ask_installations(actor=actor, unit=unit, day=day, leave_out=leave_out, note=note)


@units.post("change-toll/", asked, status=201)
def ask_toll(actor: Actor, unit: Unit, *, day: date, toll: str, note: str) -> Request:
    """Ask for another toll from the start of a delivery, with 10 working days' notice (SET-2)."""
    return requests.ask_toll(actor=actor, unit=unit, day=day, toll=toll, note=note)


@units.post("link/", asked, status=201)
def ask_link(actor: Actor, unit: Unit, *, day: date, control_centre: str, note: str = "") -> Request:
    """Ask for the real-time link to a control centre (REG-5)."""
    return requests.ask_link(actor=actor, unit=unit, day=day, control_centre=control_centre, note=note)


@units.post("exit/", asked, status=201)
def ask_exit(actor: Actor, unit: Unit, *, day: date, note: str) -> Request:
    """Ask to leave SRAD for the service that `note` names (REG-8)."""
    return requests.ask_exit(actor=actor, unit=unit, day=day, note=note)


@units.post("release/", asked, status=201)
def release_sites(actor: Actor, unit: Unit, *, day: date, cups: list[str], note: str = "") -> Request:
    """Give up from `day` the installations with these CUPS, so that another unit can list them (REG-2).

    It is approved at once, unless an award or an offer of the unit rests on them.
    """
    return requests.release_sites(actor=actor, unit=unit, day=day, cups=cups, note=note)


@asked.get("changes/", Page(ChangeShape))
def list_requested_changes(actor: Actor, request: Request) -> list[Change]:
    """What a change of installations does to the UP, or the sites of a release."""
    return requests_and_duties.requested_changes(request)


@asked.post("withdraw/")
def withdraw_request(actor: Actor, request: Request) -> None:
    """Withdraw a request that has not been decided."""
    requests.withdraw(actor=actor, request=request)


moves = area.resource(
    "transfers/", requests_and_duties.transfers, TransferShape, "Transfers from or to the company.", "state"
)


@moves.create()
def ask_transfer(
    actor: Actor,
    *,
    installation: OwnInstallation,
    destination: str,
    mw: Decimal,
    day: date,
    site_email: str,
) -> Transfer:
    """Ask to move an installation of the UP, with some MW, to the unit whose code is `destination` (REG-7)."""
    return transfers.ask(
        actor=actor, installation=installation, destination=destination, mw=mw, day=day, site_email=site_email
    )


@moves.post("agree/", Warnings)
def agree_to_transfer(actor: Actor, transfer: Transfer, *, physical_unit: str = "", eic: str = "") -> list[Text]:
    """Agree, as the destination. `eic` is needed if it has no UP yet."""
    return transfers.agree_as_destination(actor=actor, transfer=transfer, physical_unit=physical_unit, eic=eic)


@moves.post("decline/")
def decline_transfer(actor: Actor, transfer: Transfer, *, reason: str) -> None:
    """Decline, as the destination."""
    transfers.decline_as_destination(actor=actor, transfer=transfer, reason=reason)


@moves.post("withdraw/")
def withdraw_transfer(actor: Actor, transfer: Transfer) -> None:
    """Withdraw, as the origin."""
    transfers.withdraw(actor=actor, transfer=transfer)


@moves.post("new-link/")
def send_consent_link(actor: Actor, transfer: Transfer, *, site_email: str) -> None:
    """Send the installation a new link with which to consent."""
    transfers.send_link_again(actor=actor, transfer=transfer, site_email=site_email)


noticed = area.resource(
    "proceedings/",
    lambda actor: proceedings(actor).prefetch_related("answers"),
    ProceedingShape,
    "Notices of a ground for disqualification (REG-9).",
    "unit state",
)


@noticed.post("answer/")
def answer_notice(actor: Actor, proceeding: Proceeding, *, text: str, force_majeure: bool = False) -> None:
    """Say what has been done to remedy it, or plead force majeure."""
    grounds.answer(actor=actor, proceeding=proceeding, text=text, force_majeure=force_majeure)


@noticed.get("notice/", PDF)
def download_notice(actor: Actor, proceeding: Proceeding) -> HttpResponseBase:
    """The notice."""
    return downloads.notice(actor, proceeding.pk)
