"""A token's life. Its scopes and expiry never change, so what the operator approved is what is used."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta

from market.credentials import queries
from market.credentials.models import Token
from market.credentials.scopes import Scope, offered
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import NotAllowed, Problem, Refused
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.participants import notices
from market.participants.models import Company, new_token
from market.participants.operations import cancel_invitations
from market.participants.queries import own_company, token_hash

LONGEST_LIFE = timedelta(days=731)
MOST_A_COMPANY = 20


@operation
def create_token(
    *, actor: Actor, name: str, scopes: Collection[str], last_day: date, control_centre: bool = False
) -> tuple[Token, str]:
    """Creates an API token, and returns it with its secret, which cannot be had again.

    `control_centre` asks for the operator's approval. Refuses a caller that is itself a token, a faulty name or scope,
    a last day that is past or over two years away, and more than `MOST_A_COMPANY` active tokens.
    """
    require(actor, Permission.ADMINISTER)
    if actor.user_id is None:  # a token that made tokens would outlive its own expiry
        raise NotAllowed
    company, name = own_company(actor), " ".join(name.split())
    audit.lock(company)
    if problems := list(_faults(company, name, scopes, last_day, control_centre)):
        raise Refused(*problems)
    secret = f"da_{new_token()}"
    terms = {
        "scopes": [scope.value for scope in Scope if scope in scopes],
        "expires_at": at_local(last_day, 24),
        "control_centre": Token.Centre.REQUESTED if control_centre else Token.Centre.NO,
    }
    token = Token.objects.create(
        company=company,
        name=name,
        prefix=secret[:9],
        digest=token_hash(secret),
        created_by=actor.name,
        keeper=actor.name,
        **terms,
    )
    audit.record(actor, "token.create", token, company_id=company.pk, after=terms)
    warning = Text("{who} created it. If you did not expect this, revoke it.", who=actor.name)
    _tell(token, Text("New API token: {name}", name=token), warning)
    if control_centre:
        said = Text("Approve or refuse a control centre's token of {company}", company=company)
        notices.tell_operator(said, path=f"/admin/credentials/token/{token.pk}/change/")
    return token, secret


@operation
def revoke_token(*, actor: Actor, token: Token) -> None:
    """Stops a token at once, with the invitations that it sent. Refuses one that has expired or been revoked."""
    require(actor, Permission.OPERATE if actor.is_staff else Permission.ADMINISTER, token.company_id)
    _hold_active(token)
    audit.update(actor, "token.revoke", token, company_id=token.company_id, revoked_at=clock.now())
    cancel_invitations(actor, company=token.company_id, sent_by=token.as_actor().name)
    if actor.is_staff:
        _tell(token, Text("The operator has revoked the API token {name}", name=token))


@operation
def approve_control_centre(*, actor: Actor, token: Token) -> None:
    """Lets the series that a token sends count at once, with no acceptance by the operator.

    Refuses a token that is not active, or is not awaiting this decision.
    """
    require(actor, Permission.OPERATE)
    _hold_active(token)
    if token.control_centre != Token.Centre.REQUESTED:
        raise Refused(Text("This token does not await a decision."))
    audit.update(actor, "token.approve", token, company_id=token.company_id, control_centre=Token.Centre.APPROVED)
    _tell(token, Text("{name} is approved as a control centre's token", name=token))


@operation
def refuse_control_centre(*, actor: Actor, token: Token, reason: str) -> None:
    """Denies a token the standing of a control centre's, or takes it back. It goes on working as an ordinary one.

    Refuses an empty reason, and a token that is not active, or neither has that standing nor awaits it.
    """
    require(actor, Permission.OPERATE)
    _hold_active(token)
    if token.control_centre not in (Token.Centre.REQUESTED, Token.Centre.APPROVED):
        raise Refused(Text("This token does not await a decision."))
    values = {"control_centre": Token.Centre.REFUSED, "refusal_reason": required_reason(reason)}
    audit.update(actor, "token.refuse", token, company_id=token.company_id, **values)
    _tell(token, Text("{name} does not count as a control centre's token", name=token), verbatim(reason))


def _faults(company: Company, name: str, scopes: Collection[str], last_day: date, centre: bool) -> Iterator[Problem]:
    if not 0 < len(name) <= 80:
        yield Problem(Text("Give a name of up to 80 characters."), field="name")
    if not scopes or not set(scopes) <= set(offered(company)):
        yield Problem(Text("Choose one or more of: {known}.", known=", ".join(offered(company))), field="scopes")
    latest = clock.today() + LONGEST_LIFE
    if not clock.today() <= last_day <= latest:
        yield Problem(Text("Choose a day between today and {day}.", day=latest), field="last_day")
    if centre and Scope.DATA not in scopes:
        yield Problem(Text("A control centre's token needs the scope “data”."), field="control_centre")
    if queries.active(Token.objects.filter(company=company)).count() >= MOST_A_COMPANY:
        yield Problem(Text("A company has {most} active tokens at most. Revoke one first.", most=MOST_A_COMPANY))


def _hold_active(token: Token) -> None:
    audit.lock(token)
    if not token.is_active:
        raise Refused(Text("This token has expired or been revoked."))


def _tell(token: Token, subject: Text, body: Text | None = None) -> None:
    notices.tell_company(token.company_id, subject, body, who=Permission.ADMINISTER, path="/tokens/")
