from django.db.models import OuterRef, QuerySet, Subquery

from market.claims import kinds
from market.claims.models import Attachment, Claim, Comment
from market.foundation.access import Actor, Permission, require, scoped
from market.foundation.errors import NotFound, Refused
from market.foundation.text import Text
from market.foundation.time import clock


def claims(actor: Actor) -> QuerySet[Claim]:
    return scoped(actor, Claim.objects.select_related("company", "unit", "disagreement"))


def about(kind: str, reference: object) -> QuerySet[Claim]:
    """Every company's claims on one thing."""
    return Claim.objects.filter(kind=kind, reference=str(reference))


def awaiting_company(actor: Actor) -> QuerySet[Claim]:
    """Open claims in which the operator spoke last."""
    last = Comment.objects.filter(claim=OuterRef("pk"), internal=False).order_by("-id").values("by_operator")[:1]
    return claims(actor).alias(asked=Subquery(last)).filter(state=Claim.State.OPEN, asked=True)


def to_contest(actor: Actor) -> QuerySet[Claim]:
    """Dismissed claims that their company may still add to, or disagree with."""
    return claims(actor).filter(contest_until__gt=clock.now(), addition=None, disagreement=None)


def comments(actor: Actor) -> QuerySet[Comment]:
    rows = scoped(actor, Comment.objects.all(), "claim__company")
    return rows if actor.can(Permission.OVERSEE) else rows.filter(internal=False)


def attachments(actor: Actor) -> QuerySet[Attachment]:
    rows = scoped(actor, Attachment.objects.defer("content"), "claim__company")
    return rows if actor.can(Permission.OVERSEE) else rows.exclude(comment__internal=True)


def claimable(actor: Actor, kind: str, reference: str) -> kinds.Subject:
    """What the actor may claim now, or the reason why not."""
    require(actor, Permission.CLAIM)
    if len(reference) > 200 or not reference.isprintable():
        raise NotFound
    described = kinds.kind(kind)
    subject = described.find(actor, reference)
    if subject.deadline is not None and clock.arrival() >= subject.deadline:
        rule = "RUN-5" if subject.two_exchanges else described.rule
        raise Refused(Text("The time for claims ended at {end} ({rule}).", end=subject.deadline, rule=rule))
    return subject
