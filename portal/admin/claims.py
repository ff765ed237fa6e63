from collections.abc import Iterable, Sequence
from functools import partial

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.claims import kinds, operations, queries
from market.claims.models import Claim
from market.foundation.access import Actor
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import DAY
from portal.admin.review import ReviewAdmin, task
from portal.admin.site import site
from portal.pages.claims import parts
from portal.pages.claims.forms import CommentForm, DecisionForm
from portal.web.blocks import Block
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Sorted


def _is_open(claim: Claim) -> bool:
    return claim.is_open


@admin.register(Claim, site=site)
class ClaimAdmin(ReviewAdmin):
    section, position = Section.MONEY, 80
    lead = _("What companies dispute, in any service. An open claim on an auction holds back its final result.")
    empty = _("No company has filed a claim.")
    list_display = ["number", "company", "about", "filed_at", "answer_by", "badge"]
    list_filter = ["state", "service"]
    list_select_related = ["company"]
    search_fields = ["company__name", "unit__code", "text"]

    @admin.display(description=_("claim"), ordering="pk")
    def number(self, row: Claim) -> object:
        return Sorted(row.number, row.pk)

    @admin.display(description=Claim._meta.get_field("title").verbose_name)
    def about(self, row: Claim) -> str:
        return str(row.title)

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Claim) -> object:
        return parts.claim_badge(row)

    def review(self, request: HttpRequest, actor: Actor, row: Claim) -> Sequence[Block | None]:
        return parts.claim_blocks(actor, row)

    def todos(self, actor: Actor) -> Iterable[Todo]:
        rows = queries.claims(actor).filter(state=Claim.State.OPEN).select_related(None).select_related("company")
        for claim in rows.only("title", "answer_by", "company__name").order_by("pk"):
            title = Text("Answer claim {number} from {company}", number=claim.number, company=claim.company)
            urgent = claim.answer_by - clock.now() < DAY
            yield Todo(f"claim-{claim.pk}", title, self.url(claim), claim.answer_by, claim.title, urgent)

    @task(_("Decide the claim"), when=_is_open, primary=True)
    def decide(self, request: HttpRequest, actor: Actor, row: Claim) -> HttpResponseBase:
        form = bound(request, DecisionForm, remedy=kinds.kind(row.kind).remedy)
        decide = partial(operations.decide, actor=actor, claim=row)
        lead, blocks = _("The decision cannot be changed afterwards."), parts.claim_blocks(actor, row)
        return self.step(request, row, decide, form, lead=lead, blocks=blocks, done=_("Claim decided."))

    @task(_("Write to the company"), when=_is_open)
    def comment(self, request: HttpRequest, actor: Actor, row: Claim) -> HttpResponseBase:
        add, lead = partial(operations.comment, actor=actor, claim=row), _("The other party will read this.")
        return self.step(
            request, row, add, bound(request, CommentForm), lead=lead, blocks=parts.claim_blocks(actor, row)
        )

    @task(_("Add an internal note"), when=_is_open)
    def note(self, request: HttpRequest, actor: Actor, row: Claim) -> HttpResponseBase:
        add = partial(operations.comment, actor=actor, claim=row, internal=True)
        lead = _("Only the operator's staff will see the note and its files.")
        return self.step(
            request, row, add, bound(request, CommentForm), lead=lead, blocks=parts.claim_blocks(actor, row)
        )
