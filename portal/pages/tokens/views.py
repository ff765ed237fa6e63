from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.credentials import operations, queries
from market.credentials.models import Token
from market.foundation import mail
from market.foundation.access import Actor, Permission, get_or_not_found
from market.participants.queries import own_company
from portal.pages.tokens import parts
from portal.pages.tokens.forms import TokenForm
from portal.web.blocks import Action, Note
from portal.web.listing import Column, Listing
from portal.web.screens import Trail, bound, form_screen, page, screen, step_screen
from portal.web.values import Code, Link


def _trail() -> Trail:
    return [(_("API tokens"), reverse("tokens:index"))]


def _revoke_link(token: Token) -> Link | None:
    return Link(_("Revoke"), reverse("tokens:revoke", args=[token.pk])) if token.is_active else None


@page(Permission.ADMINISTER)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    columns = [
        Column(_("Name"), "name", "name"),
        Column(_("Token"), lambda row: Code(f"{row.prefix}…")),
        Column(_("Scopes"), lambda row: ", ".join(row.scopes)),
        Column(_("Control centre"), parts.centre_badge, "control_centre"),
        Column(_("Last day of use"), parts.last_day, "expires_at"),
        Column(_("Last used"), "used_at", "used_at"),
        Column(_("Status"), parts.badge),
        Column(_("Action"), _revoke_link, sorts=False),
    ]
    empty = _("You have no token. Create one for each program that is to act for your company.")
    return screen(
        request,
        _("API tokens"),
        [Listing(request, "tokens", queries.tokens(actor), columns, empty=empty)],
        lead=_("With a token, your own programs and your control centre do what you do in these pages."),
        actions=[
            Action(_("API reference"), reverse("api:reference")),
            Action(_("Create a token"), reverse("tokens:new"), primary=True),
        ],
    )


@page(Permission.ADMINISTER)
def new(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    back, title = reverse("tokens:index"), _("Create a token")

    def create(data: dict[str, Any]) -> HttpResponseBase:
        token, secret = operations.create_token(actor=actor, **data)
        trial = f'curl -H "Authorization: Bearer {secret}" {mail.link(reverse("api:token"))}'
        blocks = [
            Note(_("Copy the token now: it is shown only once. Whoever has it acts for your company."), "warning"),
            Note(Code(secret), "neutral", _("Token")),
            Note(Code(trial), "neutral", _("To try it")),
            parts.facts(token),
        ]
        return screen(request, _("Token created"), blocks, trail=_trail(), actions=[Action(_("Back"), back)])

    form = bound(request, TokenForm, company=own_company(actor))
    lead = _("It belongs to the company, and works until its last day unless you revoke it.")
    return form_screen(request, title, form, create, button=title, cancel=back, lead=lead, trail=_trail())


@page(Permission.ADMINISTER)
def revoke(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    token = get_or_not_found(queries.tokens(actor), pk=pk)
    return step_screen(
        request,
        _("Revoke the token"),
        partial(operations.revoke_token, actor=actor, token=token),
        button=_("Revoke"),
        done=_("Token revoked."),
        lead=_("It stops working at once, and for good."),
        blocks=[parts.facts(token)],
        danger=True,
        trail=_trail(),
    )
