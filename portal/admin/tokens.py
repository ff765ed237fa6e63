from collections.abc import Iterable, Sequence
from functools import partial

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.credentials import operations, queries
from market.credentials.models import Token
from market.foundation.access import Actor
from market.foundation.text import Text
from portal.admin.review import ReviewAdmin, task
from portal.admin.site import site
from portal.pages.tokens import parts
from portal.web.blocks import Block, Note
from portal.web.forms import ReasonForm
from portal.web.navigation import Section, Todo
from portal.web.screens import bound


def _undecided(token: Token) -> bool:
    return token.is_active and token.control_centre == Token.Centre.REQUESTED


def _refusable(token: Token) -> bool:
    return token.is_active and token.control_centre in (Token.Centre.REQUESTED, Token.Centre.APPROVED)


@admin.register(Token, site=site)
class TokenAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 50
    lead = _("Each company makes its own. Series sent with one that you approve as a control centre's count at once.")
    empty = _("No company has created a token yet.")
    list_display = ["name", "company", "centre", "used_at", "expires_at", "badge"]
    list_filter = ["control_centre"]
    list_select_related = ["company"]
    search_fields = ["name", "prefix", "company__name"]

    @admin.display(description=_("control centre"), ordering="control_centre")
    def centre(self, row: Token) -> object:
        return parts.centre_badge(row)

    @admin.display(description=_("status"))
    def badge(self, row: Token) -> object:
        return parts.badge(row)

    def review(self, request: HttpRequest, actor: Actor, row: Token) -> Sequence[Block | None]:
        advice = _("What it sends will be settled with no review. Approve it only if the control centre holds it.")
        return [Note(advice, "warning") if _undecided(row) else None, parts.facts(row)]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for row in queries.active(queries.tokens(actor)).filter(control_centre=Token.Centre.REQUESTED):
            title = Text("Approve or refuse a control centre's token of {company}", company=row.company)
            yield Todo(f"token-{row.pk}", title, self.url(row))

    @task(_("Approve as a control centre's"), when=_undecided, primary=True)
    def approve(self, request: HttpRequest, actor: Actor, row: Token) -> HttpResponseBase:
        approve = partial(operations.approve_control_centre, actor=actor, token=row)
        return self.step(request, row, approve, button=_("Approve"), blocks=self.review(request, actor, row))

    @task(_("Refuse as a control centre's"), when=_refusable)
    def refuse(self, request: HttpRequest, actor: Actor, row: Token) -> HttpResponseBase:
        refuse = partial(operations.refuse_control_centre, actor=actor, token=row)
        lead = _("The token goes on working, but what it sends from now on waits for your acceptance.")
        return self.step(request, row, refuse, bound(request, ReasonForm), button=_("Refuse"), lead=lead)

    @task(_("Revoke"), when=lambda row: row.is_active, danger=True)
    def revoke(self, request: HttpRequest, actor: Actor, row: Token) -> HttpResponseBase:
        revoke = partial(operations.revoke_token, actor=actor, token=row)
        lead = _("It stops working at once, and for good.")
        return self.step(request, row, revoke, lead=lead, blocks=[parts.facts(row)], done=_("Token revoked."))
