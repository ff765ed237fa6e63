"""Letting someone back in. Either could be misused to take over an account, so everyone concerned is told."""

from allauth.mfa.models import Authenticator
from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.models import Session

from market.foundation import audit, mail
from market.foundation.access import STAFF_ROLES, Actor, Permission, Role, require
from market.foundation.audit import operation
from market.foundation.checks import is_email, required_reason
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.participants import accounts, notices, queries
from market.participants.models import Company, User
from market.participants.operations import change_access, send_invitation


def has_second_factor(user: User) -> bool:
    return Authenticator.objects.filter(user__email=user.email).exists()


@operation
def reset_second_factor(*, actor: Actor, user: User, reason: str) -> None:
    """Remove a person's authenticator and recovery codes, and end their sessions. Their password stays.

    It guards all their seats, so each of their companies is told, and none learns of the others.
    Refused for the actor's own account, and for one that has no second factor.
    """
    require(actor, Permission.OPERATE)
    reason = required_reason(reason)
    user = user.account
    audit.lock(user)
    if actor.user_id == user.pk:
        raise Refused(Text("Another operator must reset your second factor."))
    if not has_second_factor(user):
        raise Refused(Text("{email} has no second factor.", email=user.email))
    Authenticator.objects.filter(user=user).delete()
    own = [row.pk for row in Session.objects.iterator() if row.get_decoded().get(SESSION_KEY) == str(user.pk)]
    Session.objects.filter(pk__in=own).delete()
    subject = Text("The second factor of {email} has been reset", email=user.email)
    body = Text("{who} removed it, so the password alone now signs in. Reason: {reason}", who=actor.name, reason=reason)
    for seat in queries.seats(user.email).filter(customer=None) or [user]:
        audit.record(actor, "person.reset_second_factor", seat, company_id=seat.company_id, after={"reason": reason})
        managers = notices.people(seat.company_id, Permission.OPERATE if seat.is_staff else Permission.ADMINISTER)
        notices.tell(dict.fromkeys([seat, *managers]), subject, body)


@operation
def appoint_administrator(*, actor: Actor, company: Company, email: str, reason: str, replace: bool = False) -> None:
    """Promote one of the company's people, or invite someone else. `replace` deactivates the other administrators.

    The link goes by email alone. Refused for a company that is not admitted, and for the operator's own staff.
    """
    require(actor, Permission.OPERATE)
    email, reason = email.strip().lower(), required_reason(reason)
    audit.lock(company)
    if company.state != Company.State.ADMITTED:
        raise Refused(Text("This company is not admitted."))
    if not is_email(email):
        raise Refused(Text("“{email}” is not an email address.", email=email[:80]), field="email")
    if User.objects.filter(email=email, role__in=STAFF_ROLES).exists():
        raise Refused(accounts.TAKEN, field="email")
    user = company.users.filter(email=email).first()
    if user and user.manages_people and not replace:
        raise Refused(Text("This person is already an administrator."), field="email")
    before = list(company.users.filter(is_active=True))
    if user:
        change_access(actor=actor, user=user, role=Role.ADMINISTRATOR, is_active=True)
    else:
        send_invitation(actor, company.pk, email, Role.ADMINISTRATOR)
    for other in before:
        if replace and other.manages_people and other != user:
            change_access(actor=actor, user=other, role=other.role, is_active=False)
    audit.record(actor, "company.appoint", company, company_id=company.pk, after={"email": email, "reason": reason})
    subject = Text("The operator has made {email} an administrator of {company}", email=email, company=company)
    body = Text("Reason: {reason}\n\nIf your company did not ask for this, tell the operator at once.", reason=reason)
    notices.tell(before, subject, body, path="/company/")
    mail.send_in_every_language(to=company.billing_email, subject=subject, body=body)
