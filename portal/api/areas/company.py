import json
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

from django.db.models import QuerySet
from rest_framework.serializers import EmailField

from market.credentials import operations as credentials
from market.credentials.models import Token
from market.credentials.queries import company_notices, tokens
from market.credentials.scopes import PROVIDER_SCOPES, Scope
from market.foundation import queries as foundation
from market.foundation.access import Actor, Role
from market.foundation.models import AuditEntry, Job, Notice
from market.participants import operations, queries
from market.participants.models import Company, Invitation, User
from market.participants.queries import own_company
from portal import areas
from portal.api.routes import Area, Page
from portal.api.shapes import shape
from portal.web.navigation import Todo

area = Area("company", "The company, its people and tokens, and what has happened or waits for it.", Scope.ADMINISTER)

Email = Annotated[str, partial(EmailField, max_length=254)]

CompanyShape = shape(
    "Company", Company, "id code name nif kind address postcode city province billing_email iban suspended_at"
)
PersonShape = shape("Person", User, "id name email role is_active")
InvitationShape = shape("Invitation", Invitation, "id email role expires_at")
TokenShape = shape(
    "Token",
    Token,
    "id name prefix company=company.code state control_centre created_by keeper created_at expires_at used_at",
    scopes=list[Scope],
)
JobShape = shape("Job", Job, "id kind title state progress message result created_at finished_at")
NoticeShape = shape("Notice", Notice, "id created_at subject body page=path")
TodoShape = shape("Todo", Todo, "key title detail due urgent page=path")
AuditShape = shape(
    "AuditEntry",
    AuditEntry,
    "number at actor channel action subject_type subject_id subject hash=digest",
    before=(Any, lambda entry: json.loads(entry.before or "{}", parse_float=str)),
    after=(Any, lambda entry: json.loads(entry.after or "{}", parse_float=str)),
)


@area.get("company/", CompanyShape, scopes=(Scope.READ, Scope.ADMINISTER, Scope.FINANCE, Scope.GRID))
def read_company(actor: Actor) -> Company:
    """The company's details."""
    return own_company(actor)


@area.route("PUT", "company/billing-email/", CompanyShape)
def set_billing_email(actor: Actor, *, billing_email: Email) -> Company:
    """Change the email to which invoices go."""
    operations.set_billing_email(actor=actor, company=own_company(actor), billing_email=billing_email)
    return own_company(actor)


people = area.resource("people/", queries.colleagues, PersonShape, "The company's people.", "role is_active")


@people.put()
def change_access(
    actor: Actor,
    user: User,
    *,
    role: Role,
    is_active: bool,
    keep_tokens: Sequence[int] = (),
    revoke_tokens: Sequence[int] = (),
) -> None:
    """Change a person's role, or whether they may sign in.

    Whoever stops being an administrator loses their invitations, and the tokens whose `keeper` they are, except
    `keep_tokens`. One with only the scopes `data` and `alerts` stays, unless it is in `revoke_tokens`.
    """
    chosen = {"keep_tokens": keep_tokens, "revoke_tokens": revoke_tokens}
    operations.change_access(actor=actor, user=user, role=role, is_active=is_active, **chosen)


def _invitations(actor: Actor) -> QuerySet[Invitation]:
    return queries.open_invitations().filter(company=actor.own_company_id)


invitations = area.resource("invitations/", _invitations, InvitationShape, "Open invitations.", scopes=[area.scope])


@invitations.create()
def invite(actor: Actor, *, email: Email, role: Role) -> Invitation:
    """Invite a colleague, by email."""
    return Invitation.objects.get(token_hash=queries.token_hash(operations.invite(actor=actor, email=email, role=role)))


@invitations.delete()
def cancel_invitation(actor: Actor, invitation: Invitation) -> None:
    """Cancel an invitation."""
    operations.cancel_invitation(actor=actor, invitation=invitation)


all_tokens = area.resource("tokens/", tokens, TokenShape, "The company's tokens.", scopes=[area.scope])


@all_tokens.post("revoke/")
def revoke_token(actor: Actor, token: Token) -> None:
    """Revoke a token.

    Only a person creates one, in the portal: a token that made tokens would outlive its own expiry.
    """
    credentials.revoke_token(actor=actor, token=token)


area.resource("jobs/", foundation.jobs, JobShape, "Background work.", "state kind", scopes=(Scope.READ, Scope.DATA))
area.resource(
    "audit/",
    foundation.audit_log,
    AuditShape,
    "Everything done to the company's data.",
    "action channel subject_type subject_id since=at:gte until=at:lt after=number:gt",
)


@area.get("notices/", Page(NoticeShape, "since=created_at:gte after=id:gt"), scopes=(Scope.READ, Scope.GRID))
def list_notices(actor: Actor) -> QuerySet[Notice]:
    """What the company has been told, as its administrators read it."""
    return company_notices(actor)


@area.get("todos/", Page(TodoShape), scopes=PROVIDER_SCOPES)
def list_todos(actor: Actor) -> list[Todo]:
    """What waits for action, of the things that the token's scopes can do."""
    return areas.by_urgency(areas.todos(actor))
