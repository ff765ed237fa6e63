"""Suspending a company, and taking back an admission."""

from market.auctions.models import Offer
from market.credentials import operations as credentials
from market.credentials.models import Token
from market.credentials.queries import active
from market.delivery import queries as delivery
from market.delivery.operations import endings
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.interruptibility import models as interruptibility
from market.participants import notices
from market.participants.models import Company
from market.participants.operations import cancel_invitations
from market.register.models import Unit
from market.reserves import models as reserves

SUSPENSION = Text(
    "A suspended company cannot bid, qualify a unit or take on power, and its standing bids do not count. "
    "Its awards go on: it gets orders, sends data, is settled and paid, and can claim."
)


@operation
def suspend(*, actor: Actor, company: Company, reason: str) -> None:
    """See `SUSPENSION`. Its RR bids for open gates are dropped, and its sealed bids are left out of any clearing.

    Refused if it is suspended already, is not admitted, or is a distributor, which does none of those things.
    """
    _hold_admitted(actor, company)
    if company.suspended_at or company.kind == Company.Kind.DISTRIBUTOR:
        raise Refused(Text("This company is already suspended, or is a distributor."))
    values = {"suspended_at": clock.now(), "suspension_reason": required_reason(reason)}
    audit.update(actor, "company.suspend", company, company_id=company.pk, **values)
    standing = reserves.Offer.objects.filter(provider__unit__company=company, replaced=False)
    for gate in (
        reserves.Gate.objects.filter(state=reserves.Gate.State.OPEN, offers__in=standing).distinct().order_by("hour")
    ):
        audit.lock(gate)
        if gate.state == reserves.Gate.State.OPEN:
            standing.filter(gate=gate).update(replaced=True)
    body = Text("{effect}\n\nReason: {reason}", effect=SUSPENSION, reason=company.suspension_reason)
    _tell_everyone(company, Text("{company} has been suspended", company=company), body)


@operation
def lift_suspension(*, actor: Actor, company: Company, reason: str) -> None:
    """Its sealed bids count again in the clearings still to come. Refused if it is not suspended."""
    _hold_admitted(actor, company)
    reason = required_reason(reason)
    if company.suspended_at is None:
        raise Refused(Text("This company is not suspended."))
    company.suspended_at, company.suspension_reason = None, ""
    company.save(update_fields=["suspended_at", "suspension_reason"])
    audit.record(actor, "company.lift", company, company_id=company.pk, after={"reason": reason})
    subject = Text("The suspension of {company} has ended", company=company)
    _tell_everyone(company, subject, Text("Reason: {reason}", reason=reason))


@operation
def revoke_admission(*, actor: Actor, company: Company, reason: str) -> None:
    """Leave it as if it had been refused: its SRAD units, tokens and invitations end, and it may apply again.

    Refused for the reasons of `why_not_revocable`, and while it has a live unit of another service.
    """
    _hold_admitted(actor, company)
    reason = required_reason(reason)
    if obstacle := why_not_revocable(company):
        raise Refused(obstacle)
    others = company.units.exclude(service=Service.SRAD).exclude(state__in=[Unit.State.REFUSED, Unit.State.WITHDRAWN])
    if codes := list(others.values_list("code", flat=True)):
        raise Refused(Text("First refuse or withdraw its units of other services: {units}.", units=", ".join(codes)))
    for unit in company.units.filter(service=Service.SRAD).exclude(state=Unit.State.WITHDRAWN):
        endings.withdraw_unit(actor=actor, unit=unit)
    for token in active(Token.objects.filter(company=company)):
        credentials.revoke_token(actor=actor, token=token)
    cancel_invitations(actor, company=company)
    values = {"state": Company.State.REFUSED, "refusal_reason": reason, "decided_at": clock.now(), "suspended_at": None}
    audit.update(actor, "company.revoke", company, company_id=company.pk, **values)
    subject = Text("The admission of {company} has been revoked", company=company)
    _tell_everyone(company, subject, Text("Reason: {reason}", reason=reason))


def why_not_revocable(company: Company) -> Text | None:
    """A company that has dealt in the market must still be settled, and be able to read and claim it."""
    units = list(company.units.all())
    dealings = (
        Offer.objects.filter(unit__company=company),
        reserves.Offer.objects.filter(provider__unit__company=company),
        interruptibility.Bid.objects.filter(provider__unit__company=company),
        interruptibility.Award.objects.filter(provider__unit__company=company),
        Company.objects.filter(pk=company.pk, invoices__isnull=False),
    )
    held = delivery.holdings(delivery.BEGINNING, delivery.FOREVER, [unit.pk for unit in units])
    if held or any(rows.exists() for rows in dealings):
        return Text("This company has bid, or has awards or invoices, so its admission stands. Suspend it instead.")
    return None


def _hold_admitted(actor: Actor, company: Company) -> None:
    require(actor, Permission.OPERATE)
    audit.lock(company)
    if company.state != Company.State.ADMITTED:
        raise Refused(Text("This company is not admitted."))


def _tell_everyone(company: Company, subject: Text, body: Text) -> None:
    notices.tell(company.users.filter(is_active=True), subject, body)
