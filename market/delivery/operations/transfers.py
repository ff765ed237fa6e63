"""REG-7: the origin asks, the destination and the installation consent, and the operator approves."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Q

from market.delivery import cancellable, handover, queries, rules, site_links
from market.delivery.models import Decision, Transfer
from market.foundation import audit, mail
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import is_email, required_reason
from market.foundation.errors import Refused
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day
from market.participants import notices
from market.register import queries as register
from market.register.models import Installation, Unit


@operation
def ask(
    *, actor: Actor, installation: Installation, destination: str, mw: Decimal, day: date, site_email: str
) -> Transfer:
    """Asks to pass an installation and `mw` of the award to the unit whose code is `destination`, and tells the others.

    The request is the origin's consent. Refuses outside the month's window, a date before tomorrow, a site whose
    transfer is already under way, and whatever `handover.check` refuses.
    """
    origin = installation.unit
    require(actor, Permission.TRADE, origin.company_id)
    audit.lock(origin)
    if fault := rules.transfer_window_fault(clock.arrival_day()):
        raise Refused(fault)
    if day <= clock.today():
        raise Refused(Text("The date must be tomorrow or later."), field="day")
    if (receiver := Unit.objects.filter(code="".join(destination.split()).upper()).first()) is None:
        raise Refused(handover.no_destination(), field="destination")
    if (held := queries.award_at(origin, at_local(day))) is None:
        raise Refused(Text("{unit} holds no award in this delivery on {day}.", unit=origin, day=day), field="day")
    if Transfer.objects.filter(installation=installation, decided_at=None).exists():
        raise Refused(Text("A transfer of this installation is already under way."), field="installation")
    parties = {
        "origin": origin,
        "destination": receiver,
        "installation": installation,
        "site_email": _email(site_email),
    }
    transfer = Transfer(
        auction=held.auction,
        mw=mw,
        asked_day=day,
        asked_by=actor.name,
        asked_at=clock.arrival(),
        **parties,
        **site_links.fresh(),
    )
    handover.check(transfer, day)
    transfer.save()
    _record(actor, "transfer.ask", transfer, {"mw": mw, "day": day})
    site_links.send(transfer)
    subject = Text("{company} proposes to transfer {site} to you", company=origin.company, site=installation)
    notices.tell_company(receiver.company_id, subject, path=_path(transfer))
    return transfer


@operation
def send_link_again(*, actor: Actor, transfer: Transfer, site_email: str) -> None:
    """Sends the site a new link for its consent, which voids the last.

    Refuses a faulty email, and a transfer that no longer waits for the site's answer.
    """
    require(actor, Permission.TRADE, transfer.origin.company_id)
    _awaiting(transfer, "site_agreed_at")
    _save(transfer, site_email=_email(site_email), **site_links.fresh())
    _record(actor, "transfer.new_link", transfer, {"site_email": transfer.site_email})
    site_links.send(transfer)


@operation
def agree_as_destination(*, actor: Actor, transfer: Transfer, physical_unit: str = "", eic: str = "") -> list[Text]:
    """Gives the destination's consent, and returns the warnings. `eic` is needed if it has no UP yet.

    Refuses a transfer that no longer waits for it, a site that would break the unit's register, and a winner whose own
    UP is not registered by the date.
    """
    require(actor, Permission.TRADE, transfer.destination.company_id)
    _awaiting(transfer, "destination_agreed_at")
    entry = handover.arriving(transfer, physical_unit or handover.proposed_physical_unit(transfer))
    first_up = handover.needs_up(transfer, transfer.asked_day) and not queries.registered_from(transfer.destination)
    code = rules.eic(eic, "eic") if first_up else ""
    consent = {"destination_agreed_at": clock.now(), "destination_signer": actor.name}
    _save(transfer, physical_unit=entry.physical_unit, eic=code, **consent)
    _consented(actor, "transfer.destination_agrees", transfer)
    return rules.eic_doubts([code])


@operation
def decline_as_destination(*, actor: Actor, transfer: Transfer, reason: str) -> None:
    """Closes a transfer that the destination does not want. Refuses an empty reason, and one already closed."""
    require(actor, Permission.TRADE, transfer.destination.company_id)
    _close(actor, transfer, Decision.DECLINED, reason=required_reason(reason))
    _tell_parties(transfer, Text("The destination has declined the transfer of {site}", site=transfer.installation))


@operation
def answer_as_site(*, token: str, name: str, agrees: bool) -> None:
    """Records the site's consent, or closes the transfer if it declines. The link's token is its credential.

    Refuses a link that has expired or been replaced, a second answer, and an empty name.
    """
    transfer = site_links.transfer_of(token)
    _awaiting(transfer, "site_agreed_at")
    site_links.transfer_of(token)  # a new link may have been sent while this waited for the row
    if clock.now() >= transfer.link_expires_at:
        raise Refused(Text("This link has expired. Ask your provider to send a new one."))
    if not 0 < len(name := " ".join(name.split())) <= 140:
        raise Refused(Text("Give your name and position, in at most 140 characters."), field="name")
    site = Actor(transfer.site_email)
    if agrees:
        _save(transfer, site_signer=name, site_agreed_at=clock.now())
        _consented(site, "transfer.site_agrees", transfer)
    else:
        _close(site, transfer, Decision.DECLINED, site_signer=name)
        _tell_parties(transfer, Text("The installation {site} has declined its transfer", site=transfer.installation))


@operation
def withdraw(*, actor: Actor, transfer: Transfer) -> None:
    """Closes a transfer at the origin's wish, and tells the parties. Refuses one that is already closed."""
    require(actor, Permission.TRADE, transfer.origin.company_id)
    _close(actor, transfer, Decision.WITHDRAWN)
    _tell_parties(transfer, Text("The origin has withdrawn the transfer of {site}", site=transfer.installation))


@operation
def refuse(*, actor: Actor, transfer: Transfer, reason: str) -> None:
    """Turns a transfer down, and tells the parties why. Refuses an empty reason, and one that is already closed."""
    require(actor, Permission.OPERATE)
    _close(actor, transfer, Decision.REFUSED, reason=required_reason(reason))
    _tell_parties(transfer, Text("The operator has refused the transfer of {site}", site=transfer.installation))


@operation
def approve(*, actor: Actor, transfer: Transfer, day: date) -> None:
    """Moves the installation and its MW from `day`, the date that the meter reader gave.

    Refuses without all three consents, while either unit's qualification is under review, a day that is not after the
    request's, and whatever `handover.check` refuses.
    """
    require(actor, Permission.OPERATE)
    for unit in sorted((transfer.origin, transfer.destination), key=lambda unit: unit.pk):
        audit.lock(unit)
        if register.open_review(unit):
            raise Refused(Text("Decide first on the qualification that {unit} has asked for.", unit=unit))
    audit.lock(transfer)
    if transfer.state != Decision.PENDING:
        raise Refused(Text("A transfer is approved once, and only with the consent of all three parties (REG-7)."))
    if day <= local_day(transfer.asked_at):
        raise Refused(Text("The date must be after the day of the request."), field="day")
    handover.check(transfer, day)
    _save(transfer, undo=handover.carry_out(actor, transfer, day))
    _close(actor, transfer, Decision.APPROVED, day=day)
    _tell_parties(transfer, Text("The transfer of {site} takes effect on {day}", site=transfer.installation, day=day))


@operation
def cancel(*, actor: Actor, transfer: Transfer, reason: str) -> None:
    """Undo an approved transfer, and the later ones that rest on it. Refuses once its date has come."""
    require(actor, Permission.OPERATE)
    audit.lock(transfer)
    if not cancellable.can_be_cancelled(transfer):
        raise Refused(cancellable.TOO_LATE_TO_CANCEL)
    call_off(actor, [transfer], verbatim(required_reason(reason)))


def call_off(actor: Actor, approved: Sequence[Transfer], reason: Text) -> None:
    """Cancel these and those that rest on them, the last first, and tell their parties. Inside an operation."""
    doomed = cancellable.with_dependents(approved)
    parties = [pk for transfer in doomed for pk in (transfer.origin_id, transfer.destination_id)]
    for unit in Unit.objects.filter(pk__in=parties).order_by("pk"):
        audit.lock(unit)
    knock_on = Text("It rested on another transfer, which has been cancelled (REG-7).")
    for transfer in reversed(doomed):
        why = reason if transfer in approved else knock_on
        audit.lock(transfer)  # which also reads its units again
        if transfer.state != Decision.APPROVED:
            continue
        _save(transfer, state=Decision.CANCELLED, cancelled_at=clock.now(), cancellation_reason=_in_both(why))
        handover.reverse(actor, transfer)
        _record(actor, "transfer.cancel", transfer, {"reason": transfer.cancellation_reason})
        _tell_parties(transfer, Text("The transfer of {site} has been cancelled", site=transfer.installation), why)
    for transfer in approved:
        transfer.refresh_from_db()


def drop_undecided(actor: Actor, unit: Unit, reason: Text) -> None:
    """Close the unit's transfers that await a consent or the operator, and tell their parties. Inside an operation."""
    for transfer in Transfer.objects.filter(Q(origin=unit) | Q(destination=unit), decided_at=None):
        _close(actor, transfer, Decision.WITHDRAWN, reason=_in_both(reason))
        _tell_parties(transfer, Text("The transfer of {site} has been cancelled", site=transfer.installation), reason)


def _in_both(reason: Text) -> str:
    """The parties may read different languages."""
    return " / ".join(dict.fromkeys(reason.stored().values()))


def _email(typed: str) -> str:
    if not is_email(address := typed.strip()):
        raise Refused(Text("Give the email address of the person who answers for the site."), field="site_email")
    return address


def _path(transfer: Transfer) -> str:
    return f"/transfers/{transfer.pk}/"


def _awaiting(transfer: Transfer, consent: str) -> None:
    audit.lock(transfer)
    if transfer.state != Decision.CONSENTS or getattr(transfer, consent):
        raise Refused(Text("This transfer no longer waits for that answer."))


def _consented(actor: Actor, action: str, transfer: Transfer) -> None:
    _record(actor, action, transfer, {})
    if transfer.site_agreed_at and transfer.destination_agreed_at:
        _save(transfer, state=Decision.PENDING)
        subject = Text("All three parties agree to the transfer of {site}", site=transfer.installation)
        notices.tell_operator(subject, path=f"/admin/delivery/transfer/{transfer.pk}/change/")


def _close(actor: Actor, transfer: Transfer, state: str, **values: Any) -> None:
    audit.lock(transfer)
    if transfer.decided_at:
        raise Refused(Text("This request has already been decided or withdrawn."))
    _save(transfer, state=state, decided_at=clock.now(), **values)
    _record(actor, f"transfer.{state}", transfer, values)


def _save(transfer: Transfer, **values: Any) -> None:
    """Not `audit.update`: both companies get the entry, and neither may read the link's nonce in it."""
    for name, value in values.items():
        setattr(transfer, name, value)
    transfer.save(update_fields=list(values))


def _companies(transfer: Transfer) -> list[int]:
    return sorted({transfer.origin.company_id, transfer.destination.company_id})


def _record(actor: Actor, action: str, transfer: Transfer, after: dict[str, Any]) -> None:
    for company_id in _companies(transfer):
        audit.record(actor, action, transfer, company_id=company_id, after=after)


def _tell_parties(transfer: Transfer, subject: Text, reason: Text | None = None) -> None:
    body = Text("Reason: {reason}", reason=reason or transfer.reason) if reason or transfer.reason else None
    for company_id in _companies(transfer):
        notices.tell_company(company_id, subject, body, path=_path(transfer))
    mail.send_in_every_language(to=transfer.site_email, subject=subject, body=subject)
