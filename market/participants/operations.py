"""Admission of companies, and their people."""

from collections.abc import Callable, Collection
from dataclasses import asdict
from datetime import timedelta
from functools import partial

from market.foundation import audit, mail
from market.foundation.access import COMPANY_ROLES, STAFF_ROLES, Actor, Permission, Role, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import NotFound, Problem, Refused
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.participants import accounts, notices, queries
from market.participants.models import Company, Invitation, User, new_token
from market.participants.rules import CompanyDetails, checked

INVITATION_LIFE = timedelta(days=7)
# Called with the actor, the person who no longer manages people, and the ids of the tokens to keep and to revoke.
ON_LEAVING: list[Callable[[Actor, User, Collection[int], Collection[int]], None]] = []


def apply(*, details: CompanyDetails, person: str, email: str, password: str, is_demo: bool = False) -> User:
    """Files a company's application. The applicant is its first administrator.

    Refuses faulty details, another company's NIF or code, and an email that already has an account.
    """
    opening = partial(accounts.open_account, email, accounts.hashed(email, password), name=person, is_demo=is_demo)
    return _apply(details, opening, is_demo)


def apply_as(*, person: User, details: CompanyDetails) -> User:
    """`apply`, for someone who has signed in. Returns their new seat. Refuses the operator's staff."""
    return _apply(details, partial(accounts.add_seat, person), person.is_demo)


@operation
def _apply(details: CompanyDetails, seat: Callable[..., User], is_demo: bool) -> User:
    details = checked(details)
    live = Company.objects.exclude(state=Company.State.REFUSED)
    problems = []
    if live.filter(nif=details.nif).exists():
        taken = Text("A company with this NIF has already applied. Ask its administrator to invite you.")
        problems.append(Problem(taken, field="nif"))
    if live.filter(code=details.code).exists():
        problems.append(Problem(Text("Another company has this code. Choose a different one."), field="code"))
    if problems:
        raise Refused(*problems)
    company = Company.objects.create(**asdict(details), is_demo=is_demo)
    user = seat(company=company, role=Role.ADMINISTRATOR)
    audit.record(user.as_actor(), "company.apply", company, company_id=company.pk, after=asdict(details))
    notices.tell_operator(
        Text("{company} asks to be admitted", company=company.name),
        path=f"/admin/participants/company/{company.pk}/change/",
    )
    return user


@operation
def admit(*, actor: Actor, company: Company) -> None:
    """Admits a company that applied, and tells it. Refuses an application that is already decided."""
    _decide(actor, company, "company.admit", Company.State.ADMITTED, "")
    notices.tell_company(
        company.pk,
        Text("{company} has been admitted", company=company.name),
        Text("You can now invite your colleagues and register your supply points."),
        who=Permission.ADMINISTER,
    )


@operation
def refuse(*, actor: Actor, company: Company, reason: str) -> None:
    """Turns a company's application down, and tells it why. Refuses an empty reason, or one already decided."""
    _decide(actor, company, "company.refuse", Company.State.REFUSED, required_reason(reason))
    notices.tell_company(
        company.pk,
        Text("The application of {company} has been refused", company=company.name),
        verbatim(reason),
        who=Permission.ADMINISTER,
    )


@operation
def invite(*, actor: Actor, email: str, role: str) -> str:
    """Emails an invitation to a colleague of the actor's. Returns the link's token, of which only a hash is stored.

    Refuses someone who is already a colleague, and a staff role in a company or the reverse.
    """
    require(actor, Permission.OPERATE if actor.is_staff else Permission.ADMINISTER)
    return send_invitation(actor, actor.company_id, email, role)


def send_invitation(actor: Actor, company_id: int | None, email: str, role: str, customer_id: int | None = None) -> str:
    """Inside an operation that has checked the actor. Nothing in it depends on whether the email has an account."""
    if customer_id is None:
        _check_role(company_id, role)
    email = email.strip().lower()
    if customer_id is None and User.objects.filter(email=email, company=company_id, customer=None).exists():
        raise Refused(Text("This person is already one of your colleagues."), field="email")
    whom = {"company_id": company_id, "customer_id": customer_id, "email": email}
    queries.all_open_invitations().filter(**whom).delete()
    token = new_token()
    invitation = Invitation.objects.create(
        **whom,
        sent_by=actor.name,
        role=role,
        token_hash=queries.token_hash(token),
        expires_at=clock.now() + INVITATION_LIFE,
    )
    body = Text(
        "{who} invites you to Demanda Activa, on behalf of {company}. Accept before {expires} at:\n\n{link}\n\n"
        "If you already have an account under this email, you keep it and its password.",
        who=actor.name,
        company=invitation.company or Text("System Operator"),
        expires=invitation.expires_at,
        link=mail.link(f"/invitation/{token}/"),
    )
    subject = str(Text("Your invitation to Demanda Activa"))
    mail.send(to=email, subject=subject, body=str(body), confidential=customer_id is not None)
    audit.record(actor, "invitation.send", invitation, company_id=company_id, after={"role": role})
    return token


@operation
def cancel_invitation(*, actor: Actor, invitation: Invitation) -> None:
    """Deletes an invitation, so that its link stops working. Refuses anyone who does not manage those people."""
    if actor.is_staff and invitation.customer_id:
        raise NotFound
    _require_colleague(actor, invitation.company_id)
    audit.record(actor, "invitation.cancel", invitation, company_id=invitation.company_id)
    invitation.delete()


def cancel_invitations(actor: Actor, **which: object) -> None:
    """Inside an operation that has checked the actor."""
    for invitation in queries.all_open_invitations().filter(**which):
        audit.record(actor, "invitation.cancel", invitation, company_id=invitation.company_id)
        invitation.delete()


def accept_invitation(*, token: str, name: str, password: str, is_demo: bool = False) -> User:
    """Opens the invited person's account.

    Refuses a link that is unknown, expired or used, and an email that already has an account: see `join`.
    """
    email = queries.invitation_by(token).email
    opening = partial(accounts.open_account, email, accounts.hashed(email, password), name=name, is_demo=is_demo)
    return _accept(token, opening)


def join(*, person: User, token: str) -> User:
    """Accepts an invitation for someone who has signed in, and returns their new seat.

    Refuses a link that is unknown, expired, used or for another email, and to mix the operator's staff with others.
    """
    if (email := queries.invitation_by(token).email) != person.email:
        raise Refused(Text("This invitation is for {email}. Sign out, and open its link again.", email=email))
    return _accept(token, partial(accounts.add_seat, person))


@operation
def _accept(token: str, seat: Callable[..., User]) -> User:
    invitation = queries.invitation_by(token, locked=True)
    where = {"customer": invitation.customer} if invitation.customer_id else {"company": invitation.company}
    user = seat(role=invitation.role, **where)
    audit.update(
        user.as_actor(), "invitation.accept", invitation, company_id=invitation.company_id, used_at=clock.now()
    )
    return user


def add_staff(*, actor: Actor, name: str, email: str, role: str, password: str, is_demo: bool = False) -> User:
    """Opens an account for a member of the operator's staff. Refuses a company's role, and an email in use."""
    require(actor, Permission.OPERATE)
    _check_role(None, role)
    return _add_staff(actor, email, accounts.hashed(email, password), name=name, role=role, is_demo=is_demo)


@operation
def _add_staff(actor: Actor, email: str, password_hash: str, **seat: object) -> User:
    user = accounts.open_account(email, password_hash, **seat)
    audit.record(actor, "staff.add", user, after={"role": user.role})
    return user


@operation
def change_access(
    *,
    actor: Actor,
    user: User,
    role: str,
    is_active: bool,
    keep_tokens: Collection[int] = (),
    revoke_tokens: Collection[int] = (),
) -> None:
    """Change a person's role in one company, or whether they may act for it. Their other seats stay as they are.

    Whoever stops managing people loses their open invitations and their tokens, except those in `keep_tokens`.
    One that has only the scopes `data` and `alerts` stays, unless it is in `revoke_tokens`.
    Refused if nobody would be left to manage people; only the operator can remove a company's last administrator.
    """
    if user.customer_id:
        raise NotFound
    _require_colleague(actor, user.company_id)
    _check_role(user.company_id, role)
    leading = Role.ADMINISTRATOR if user.company_id else Role.OPERATOR
    leaders = User.objects.select_for_update().filter(company=user.company_id, role=leading, is_active=True)
    stops_managing, from_outside = role != leading or not is_active, actor.company_id != user.company_id
    if list(leaders) == [user] and stops_managing and not from_outside:
        raise Refused(Text("Nobody else could manage people. Give that role to someone else first."))
    audit.update(actor, "person.change_access", user, company_id=user.company_id, role=role, is_active=is_active)
    if stops_managing:
        cancel_invitations(actor, company=user.company_id, sent_by=user.email)
        for follow in ON_LEAVING:
            follow(actor, user, keep_tokens, revoke_tokens)


@operation
def renew_feed(*, actor: Actor) -> None:
    """Gives the actor's calendar a new address; the old one stops working. Any signed-in person may."""
    user = User.objects.get(pk=actor.user_id or 0)
    user.feed_token = new_token()
    user.save(update_fields=["feed_token"])
    audit.record(actor, "person.renew_feed", user, company_id=user.company_id)


@operation
def set_billing_email(*, actor: Actor, company: Company, billing_email: str) -> None:
    """Sets the company's address for invoices. Refuses anyone but its administrators."""
    require(actor, Permission.ADMINISTER, company.pk)
    audit.update(actor, "company.billing_email", company, company_id=company.pk, billing_email=billing_email)


def _decide(actor: Actor, company: Company, action: str, state: str, reason: str) -> None:
    require(actor, Permission.OPERATE)
    audit.lock(company)
    if company.state != Company.State.APPLIED:
        raise Refused(Text("This application has already been decided."))
    audit.update(
        actor,
        action,
        company,
        company_id=company.pk,
        state=state,
        refusal_reason=reason,
        decided_at=clock.now(),
    )


def _require_colleague(actor: Actor, company_id: int | None) -> None:
    if not actor.is_staff and actor.company_id != company_id:
        raise NotFound
    require(actor, Permission.OPERATE if actor.is_staff else Permission.ADMINISTER)


def _check_role(company_id: int | None, role: str) -> None:
    if role not in (COMPANY_ROLES if company_id else STAFF_ROLES):
        raise Refused(Text("This role cannot be given here."), field="role")
