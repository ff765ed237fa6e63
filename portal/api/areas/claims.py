from collections.abc import Sequence

from django.db.models import QuerySet
from django.http import HttpResponse

from market.claims import kinds, operations, queries
from market.claims.models import Attachment, Claim, Comment
from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.foundation.errors import NotFound, Refused
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from portal.api.files import table_bytes
from portal.api.routes import ANY_FILE, Area, Page
from portal.api.shapes import shape
from portal.web.downloads import download

area = Area("claims", "Disagreements with a result or a settlement, and the operator's replies.", Scope.CLAIMS)

ClaimShape = shape(
    "Claim",
    Claim,
    "id number unit service kind reference title text filed_by filed_at answer_by state reply closed_at remedy "
    "follows contest_until",
    disagreement=(str | None, lambda claim: claim.disagreement.text if hasattr(claim, "disagreement") else None),
)
CommentShape = shape("Comment", Comment, "id author by_operator text at")
AttachmentShape = shape("Attachment", Attachment, "id claim comment name size")
KindShape = shape("ClaimKind", kinds.Kind, "name label rule")

claims = area.resource("claims/", queries.claims, ClaimShape, "The company's claims.", "state kind unit service")


def _read(files: Sequence[Source]) -> list[operations.File]:
    return [(file.name, table_bytes(file)) for file in files[: operations.MOST_FILES + 1]]


@area.get("claims/kinds/", Page(KindShape))
def list_claim_kinds(actor: Actor) -> list[kinds.Kind]:
    """What can be claimed."""
    return kinds.registered()


@claims.create()
def file_claim(actor: Actor, *, kind: str, reference: str, text: str, files: Sequence[Source] = ()) -> Claim:
    """File a claim.

    The `reference` of an auction's result is the auction's id. That of a settlement is the statement's id or, for
    one hour, `id:unix time of its start`.
    """
    try:
        return operations.file_claim(actor=actor, kind=kind, reference=reference, text=text, files=_read(files))
    except NotFound:
        raise Refused(Text("You have nothing to claim of this kind and reference."), field="reference") from None


@claims.get("comments/", Page(CommentShape))
def list_comments(actor: Actor, claim: Claim) -> QuerySet[Comment]:
    """The conversation with the operator."""
    return queries.comments(actor).filter(claim=claim)


@claims.post("comments/", CommentShape, status=201)
def add_comment(actor: Actor, claim: Claim, *, text: str, files: Sequence[Source] = ()) -> Comment:
    """Add a comment to an open claim."""
    return operations.comment(actor=actor, claim=claim, text=text, files=_read(files))


@claims.post("withdraw/")
def withdraw_claim(actor: Actor, claim: Claim) -> None:
    """Withdraw a claim, for good."""
    operations.withdraw(actor=actor, claim=claim)


@claims.post("addition/", status=201)
def add_to_claim(actor: Actor, claim: Claim, *, text: str, files: Sequence[Source] = ()) -> Claim:
    """Add to a dismissed claim, until `contest_until`. It gives a new claim, which `follows` this one (RUN-5)."""
    return operations.add_to_claim(actor=actor, claim=claim, text=text, files=_read(files))


@claims.post("disagreement/")
def record_disagreement(actor: Actor, claim: Claim, *, text: str) -> None:
    """Record disagreement with the dismissal of an addition, until `contest_until` (RUN-5)."""
    operations.record_disagreement(actor=actor, claim=claim, text=text)


attachments = area.resource("attachments/", queries.attachments, AttachmentShape, "The files of claims.", "claim")


@attachments.get("content/", ANY_FILE)
def download_attachment(actor: Actor, file: Attachment) -> HttpResponse:
    """The file."""
    return download(file.name, file.content)
