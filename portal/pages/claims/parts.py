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
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from portal.web.blocks import Action, Block, Facts, Note, Partial
from portal.web.listing import Column, Filter, Listing
from portal.web.values import Badge, Link, Tone, state_badge

_TONES: dict[str, Tone] = {Claim.State.OPEN: "warning", Claim.State.UPHELD: "good", Claim.State.DISMISSED: "bad"}


def claim_badge(claim: Claim) -> Badge:
    if claim.follows_id and hasattr(claim, "disagreement"):
        return Badge(_("Closed in disagreement"), "bad")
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
    if claim.follows:
        facts.append((_("Adds to"), Link(claim.follows.number, _page(actor, claim.follows))))
        facts.append((_("The first reply"), claim.follows.reply))
    return [reply, sequel(actor, claim), Facts(facts), _thread(actor, claim)]


def sequel(actor: Actor, claim: Claim) -> Note | None:
    """RUN-5: what came, or can still come, after a dismissal."""
    if claim.contest_until is None:
        return None
    if addition := getattr(claim, "addition", None):
        opening = Action(addition.number, _page(actor, addition))
        return Note(_("The company has added to it. The final decision is on the addition."), actions=[opening])
    if said := getattr(claim, "disagreement", None):
        title = Text("Disagreement recorded by {who} on {when}", who=said.recorded_by, when=said.recorded_at)
        return Note(said.text, "warning", title)
    if not claim.can_be_contested:
        return Note(Text("No reply came by {end}, so it counts as agreed (RUN-5).", end=claim.contest_until), "neutral")
    if claim.follows_id:
        return Note(
            Text("This decision is final. Disagreement can be recorded until {end} (RUN-5).", end=claim.contest_until)
        )
    return Note(Text("The company can add to it until {end}. Silence is agreement (RUN-5).", end=claim.contest_until))


def _page(actor: Actor, claim: Claim) -> str:
    return reverse("admin:claims_claim_change" if actor.can(Permission.OVERSEE) else "claims:detail", args=[claim.pk])


def _thread(actor: Actor, claim: Claim) -> Partial:
    files = defaultdict(list)
    for attachment in queries.attachments(actor).filter(claim=claim):
        files[attachment.comment_id].append(attachment)
    opening = {"author": claim.filed_by, "at": claim.filed_at, "text": claim.text}
    comments = [(comment, files[comment.pk]) for comment in queries.comments(actor).filter(claim=claim)]
    return Partial("claims/thread.html", {"entries": [(opening, files[None]), *comments]})
