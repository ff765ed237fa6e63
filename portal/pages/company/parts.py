"""Pieces that the company's pages and the admin share."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _
from stdnum import iban

from market.foundation import mail
from market.foundation.access import Actor
from market.foundation.models import Mail
from market.foundation.text import Text
from market.participants.models import Company, Invitation, User
from market.participants.operations import INVITATION_LIFE, cancel_invitation
from market.recovery import staff
from market.recovery.companies import SUSPENSION
from portal.pages.company.forms import InvitationForm
from portal.web.blocks import Action, Facts, Note
from portal.web.listing import Column, Listing
from portal.web.screens import Trail, form_screen, screen, step_screen
from portal.web.values import Badge, Code, Link, Tone, state_badge

_TONES: dict[str, Tone] = {"applied": "warning", "admitted": "good", "refused": "bad"}


def company_badge(company: Company) -> Badge:
    if company.suspended_at:
        return Badge(_("Suspended company"), "bad")
    return state_badge(company, _TONES)


def suspension(company: Company) -> Note | None:
    if company.suspended_at is None:
        return None
    said = Text("{effect}\n\nReason: {reason}", effect=SUSPENSION, reason=company.suspension_reason)
    return Note(said, "bad", Text("Suspended since {time}", time=company.suspended_at.replace(second=0, microsecond=0)))


def company_facts(company: Company) -> Facts:
    rows: list[tuple[object, object]] = [
        (_("Legal name"), company.name),
        (_("NIF"), company.nif),
        (_("Type"), company.get_kind_display()),
        (_("Code"), company.code),
        (_("Address"), f"{company.address}, {company.postcode} {company.city} ({company.province})"),
        (_("Email for invoices"), company.billing_email),
        (_("IBAN"), iban.format(company.iban)),
    ]
    if company.refusal_reason:
        rows.append((_("Reason for refusal"), company.refusal_reason))
    return Facts(rows, _("Company details"))


def people_listing(
    request: HttpRequest,
    people: QuerySet[User],
    link: Callable[[User], str] | None,
    actions: Sequence[Action] = (),
) -> Listing:
    columns = [
        Column(_("Name"), lambda user: Link(user.name, link(user)) if link else user.name, "name"),
        Column(_("Email"), "email", "email"),
        Column(_("Role"), "get_role_display", "role"),
        Column(_("May sign in"), "is_active", "is_active"),
    ]
    return Listing(request, "people", people, columns, _("People"), actions=actions)


def invitation_screen(request: HttpRequest, actor: Actor, form: InvitationForm, trail: Trail) -> HttpResponseBase:
    back = trail[-1][1]

    def send(data: dict[str, Any]) -> HttpResponseBase:
        token = staff.invite(actor=actor, **data)
        return invitation_sent(request, data["email"], token, trail)

    return form_screen(
        request, _("Invite a colleague"), form, send, button=_("Send invitation"), cancel=back, trail=trail
    )


def invitation_sent(request: HttpRequest, email: str, token: str, trail: Trail) -> HttpResponseBase:
    said = _("The invitation goes by email. You can also pass on this link, which is shown only now.")
    link = Code(mail.link(reverse("invitation", args=[token])))
    blocks = [Note(said, "good"), Facts([(_("Email"), email), (_("Link"), link)])]
    return screen(request, _("Invitation sent"), blocks, trail=trail, actions=[Action(_("Back"), trail[-1][1])])


def cancellation_screen(request: HttpRequest, actor: Actor, invitation: Invitation, trail: Trail) -> HttpResponseBase:
    cancel = partial(cancel_invitation, actor=actor, invitation=invitation)
    lead = Text("The link sent to {email} stops working.", email=invitation.email)
    title, done = _("Cancel the invitation"), _("Invitation cancelled.")
    return step_screen(request, title, cancel, lead=lead, done=done, danger=True, trail=trail)


def invitation_status(invitation: Invitation) -> Badge:
    """Whoever mistyped the address is the one who can put it right."""
    mails = Mail.objects.filter(to=invitation.email, confidential=False)
    own = mails.filter(created_at__gte=invitation.expires_at - INVITATION_LIFE).order_by("pk")
    if own.values_list("state", flat=True).first() == Mail.State.FAILED:
        return Badge(_("Undeliverable: check the address"), "bad")
    return Badge(_("Not yet accepted"))
