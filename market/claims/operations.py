"""Filing, discussing and deciding a claim."""

from collections.abc import Sequence
from datetime import datetime

from market.claims import kinds, queries, rules
from market.claims.models import Attachment, Claim, Comment, Disagreement
from market.foundation import audit, checks
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import NotAllowed, Refused
from market.foundation.queries import working_days
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.participants import notices

File = tuple[str, bytes]  # name and content

MOST_FILES = 10
LONGEST_TEXT = 4000


@operation
def file_claim(*, actor: Actor, kind: str, reference: str, text: str, files: Sequence[File] = ()) -> Claim:
    """Files a claim on the thing that `kind` and `reference` name, and tells the operator.

    Refuses what the company cannot claim, a claim after its deadline, and a faulty text or attachment.
    """
    require(actor, Permission.CLAIM)
    if hold := kinds.kind(kind).hold:
        hold(reference)
    now = clock.arrival()
    subject = queries.claimable(actor, kind, reference)
    claim = Claim.objects.create(
        company_id=actor.own_company_id,
        unit_id=subject.unit_id,
        service=subject.service,
        kind=kind,
        reference=reference,
        title=subject.title,
        path=subject.path,
        text=_checked(text, "text"),
        filed_by=actor.name,
        filed_at=now,
        deadline=subject.deadline,
        answer_by=subject.answer_by or _answer_by(subject, now),
        two_exchanges=subject.two_exchanges,
    )
    _attach(claim, None, files)
    audit.record(actor, "claim.file", claim, company_id=claim.company_id, after={"kind": kind, "reference": reference})
    _tell_operator(claim, Text("{company} has filed claim {number}", company=claim.company, number=claim.number))
    return claim


def _answer_by(subject: kinds.Subject, filed_at: datetime) -> datetime:
    if subject.two_exchanges:
        return rules.term_end(filed_at, rules.DAYS_TO_ANSWER, working_days())
    # P.O. 14.11 gives no term, so it takes that of P.O. 14.1.
    return at_local(working_days().shift(clock.today(), rules.DAYS_TO_ANSWER), rules.CLOSING_HOUR)


@operation
def add_to_claim(*, actor: Actor, claim: Claim, text: str, files: Sequence[File] = ()) -> Claim:
    """Answers a dismissal with more information, as a claim of its own whose decision is final (RUN-5).

    Refuses after five working days, a second time, and for a claim that has no second exchange.
    """
    _hold_dismissed(actor, claim, final=False)
    same = ("company", "unit", "service", "kind", "reference", "title", "path", "two_exchanges")
    addition = Claim.objects.create(
        **{name: getattr(claim, name) for name in same},
        follows=claim,
        text=_checked(text, "text"),
        filed_by=actor.name,
        filed_at=clock.arrival(),
        deadline=claim.contest_until,
        answer_by=rules.term_end(clock.arrival(), rules.DAYS_TO_DECIDE, working_days()),
    )
    _attach(addition, None, files)
    audit.record(actor, "claim.add", addition, company_id=claim.company_id, after={"follows": claim.number})
    _tell_operator(addition, Text("{company} has added to claim {number}", company=claim.company, number=claim.number))
    return addition


@operation
def record_disagreement(*, actor: Actor, claim: Claim, text: str) -> Disagreement:
    """Puts on record that a final dismissal is not accepted (RUN-5). It changes no amount.

    Refuses after three working days, a second time, and for any other decision.
    """
    _hold_dismissed(actor, claim, final=True)
    words = _checked(text, "text")
    recorded = Disagreement.objects.create(claim=claim, text=words, recorded_by=actor.name, recorded_at=clock.arrival())
    audit.record(actor, "claim.disagree", claim, company_id=claim.company_id)
    subject = Text(
        "{company} disagrees with the decision on claim {number}", company=claim.company, number=claim.number
    )
    _tell_operator(claim, subject)
    return recorded


def _hold_dismissed(actor: Actor, claim: Claim, *, final: bool) -> None:
    require(actor, Permission.CLAIM, claim.company_id)
    audit.lock(claim)
    if claim.contest_until is None or bool(claim.follows_id) != final:
        order = Text(
            "A dismissed SRAD or RR claim is first added to; only its final dismissal is disagreed with (RUN-5)."
        )
        raise Refused(order)
    if clock.arrival() >= claim.contest_until:
        raise Refused(
            Text("The time for this ended at {end}, and silence is agreement (RUN-5).", end=claim.contest_until)
        )
    if not claim.can_be_contested:
        raise Refused(Text("This cannot be done at present. Someone may have done it already."))


@operation
def comment(*, actor: Actor, claim: Claim, text: str, internal: bool = False, files: Sequence[File] = ()) -> Comment:
    """Adds a comment, and tells the other side. An `internal` one is the operator's, and the company never sees it.

    Refuses a closed claim, and a faulty text or attachment.
    """
    require(actor, Permission.OPERATE if actor.is_staff else Permission.CLAIM, claim.company_id)
    if internal and not actor.is_staff:
        raise NotAllowed
    _hold_open(claim)
    added = Comment.objects.create(
        claim=claim,
        author=actor.name,
        by_operator=actor.is_staff,
        internal=internal,
        text=_checked(text, "text"),
        at=clock.now(),
    )
    _attach(claim, added, files)
    if internal:  # the company's own log must not show that it exists
        audit.record(actor, "claim.note", claim, after={"comment": added.pk})
        return added
    audit.record(actor, "claim.comment", claim, company_id=claim.company_id)
    subject = Text("New comment on claim {number}", number=claim.number)
    if actor.is_staff:
        _tell_company(claim, subject, verbatim(added.text))
    else:
        _tell_operator(claim, subject)
    return added


@operation
def withdraw(*, actor: Actor, claim: Claim) -> None:
    """Closes a claim at its company's wish, and tells the operator. Refuses one that is already closed."""
    require(actor, Permission.CLAIM, claim.company_id)
    _hold_open(claim)
    closed = {"state": Claim.State.WITHDRAWN, "closed_at": clock.now()}
    audit.update(actor, "claim.withdraw", claim, company_id=claim.company_id, **closed)
    _tell_operator(claim, Text("Claim {number} has been withdrawn", number=claim.number))


@operation
def decide(*, actor: Actor, claim: Claim, upheld: bool, reply: str, remedy: bool = False) -> str | None:
    """Upholds or dismisses a claim. With `remedy`, starts what its kind offers, and returns the page for that.

    Refuses a closed claim, an empty reply, and a remedy for a claim that is dismissed or whose kind has none.
    """
    require(actor, Permission.OPERATE)
    _hold_open(claim)
    reply = _checked(reply, "reply")
    started = kinds.kind(claim.kind).remedy if remedy else None
    if remedy and not upheld:
        raise Refused(Text("Only an upheld claim can start a correction."), field="remedy")
    if remedy and started is None:
        raise Refused(Text("This kind of claim has no correction to start."), field="remedy")
    path = started.start(actor, claim) if started else None
    days = rules.DAYS_TO_DISAGREE if claim.follows_id else rules.DAYS_TO_ADD
    contestable = claim.two_exchanges and not upheld
    audit.update(
        actor,
        "claim.decide",
        claim,
        company_id=claim.company_id,
        state=Claim.State.UPHELD if upheld else Claim.State.DISMISSED,
        reply=reply,
        closed_at=clock.now(),
        remedy=started.label if started else None,
        contest_until=rules.term_end(clock.now(), days, working_days()) if contestable else None,
    )
    if upheld:
        _tell_company(claim, Text("Claim {number} has been upheld", number=claim.number), verbatim(reply))
    else:
        _tell_company(claim, Text("Claim {number} has been dismissed", number=claim.number), verbatim(reply))
    return path


def _hold_open(claim: Claim) -> None:
    audit.lock(claim)
    if not claim.is_open:
        raise Refused(Text("Claim {number} is already closed.", number=claim.number))


def _checked(text: str, field: str) -> str:
    text = text.replace("\0", "").strip()
    if not 0 < len(text) <= LONGEST_TEXT:
        raise Refused(Text("Write between 1 and {most} characters.", most=LONGEST_TEXT), field=field)
    return text


def _attach(claim: Claim, to: Comment | None, files: Sequence[File]) -> None:
    if len(files) > MOST_FILES:
        raise Refused(Text("Attach at most {most} files at a time.", most=MOST_FILES), field="files")
    checks.refuse(fault for name, content in files for fault in checks.attachment_faults(name, content, "files"))
    for name, content in files:
        safe = checks.attachment_name(name)
        Attachment.objects.create(claim=claim, comment=to, name=safe, size=len(content), content=content)


def _tell_operator(claim: Claim, subject: Text) -> None:
    notices.tell_operator(subject, claim.title, path=f"/admin/claims/claim/{claim.pk}/change/")


def _tell_company(claim: Claim, subject: Text, body: Text) -> None:
    notices.tell_company(claim.company_id, subject, body, who=Permission.CLAIM, path=f"/claims/{claim.pk}/")
