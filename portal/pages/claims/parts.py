"""Pieces of a claim's page, for its company and for the operator."""

from collections import defaultdict
from collections.abc import Sequence

from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from market.claims import kinds, queries
from market.claims.models import Claim
from market.foundation.access import Actor
from portal.web.blocks import Block, Facts, Note, Partial
from portal.web.listing import Column, Filter, Listing
from portal.web.values import Badge, Link, Tone, state_badge

_TONES: dict[str, Tone] = {Claim.State.OPEN: "warning", Claim.State.UPHELD: "good", Claim.State.DISMISSED: "bad"}


def claim_badge(claim: Claim) -> Badge:
    return state_badge(claim, _TONES)


def claim_listing(
    request: HttpRequest, claims: QuerySet[Claim] | Sequence[Claim], title: str = "", staff: bool = False
) -> Listing:
    route = "admin:claims_claim_change" if staff else "claims:detail"
    columns = [
        Column(_("Claim"), lambda claim: Link(claim.number, reverse(route, args=[claim.pk])), "pk"),
        Column(_("Company"), "company.name") if staff else Column(pgettext("claim", "about"), "title"),
        Column(pgettext("claim", "filed"), "filed_at", "filed_at"),
        Column(_("Status"), claim_badge, "state"),
    ]
    filters = [Filter(_("Status"), "state", dict(Claim.State.choices))] if isinstance(claims, QuerySet) else []
    empty = _("You have filed no claim. To file one, open the result or the settled hour that you disagree with.")
    return Listing(request, "claims", claims, columns, title, empty, filters=filters)


def claim_blocks(actor: Actor, claim: Claim) -> list[Block | None]:
    kind = kinds.kind(claim.kind)
    facts = [
        (pgettext("claim", "about"), Link(claim.title, claim.path) if claim.path else claim.title),
        (_("Type"), f"{kind.label} ({kind.rule})"),
        (_("Company"), claim.company.name),
        (_("Service"), claim.get_service_display()),
        (_("Deadline for claiming"), claim.deadline),
        (_("answer due"), claim.answer_by) if claim.is_open else (pgettext("claim", "Closed"), claim.closed_at),
    ]
    if claim.remedy:
        facts.append((_("Correction started"), claim.remedy))
    reply = Note(claim.reply, _TONES.get(claim.state, "neutral"), _("The operator's reply")) if claim.reply else None
    return [reply, Facts(facts), _thread(actor, claim)]


def _thread(actor: Actor, claim: Claim) -> Partial:
    files = defaultdict(list)
    for attachment in queries.attachments(actor).filter(claim=claim):
        files[attachment.comment_id].append(attachment)
    opening = {"author": claim.filed_by, "at": claim.filed_at, "text": claim.text}
    comments = [(comment, files[comment.pk]) for comment in queries.comments(actor).filter(claim=claim)]
    return Partial("claims/thread.html", {"entries": [(opening, files[None]), *comments]})
