import hashlib
from collections.abc import Iterable

from django.db.models import QuerySet

from market.foundation.access import Actor, Permission, Role, scoped
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.models import Company, Invitation, User


def token_hash(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def companies(actor: Actor) -> QuerySet[Company]:
    return scoped(actor, Company.objects.all(), "pk", Permission.READ_INVOICES)


def own_company(actor: Actor) -> Company:
    return Company.objects.get(pk=actor.own_company_id)


def colleagues(actor: Actor) -> QuerySet[User]:
    return User.objects.filter(company=actor.own_company_id)


def people() -> QuerySet[User]:
    """The seats that the operator may know of: all but those of retailers' customers."""
    return User.objects.filter(customer=None)


def seats(email: str) -> QuerySet[User]:
    """Those in which a person may act, oldest first. Only they may see the list."""
    active = User.objects.filter(email=email, is_active=True)
    return active.select_related("company", "customer__company").order_by("pk")


def may_sign_in(user: User) -> bool:
    """Someone who has lost every seat still signs in to accept an invitation, and can then do only that."""
    if user.is_active or user.is_staff:
        return user.is_active
    return seats(user.email).exists() or all_open_invitations().filter(email=user.email).exists()


def with_several_seats(users: Iterable[User]) -> set[str]:
    """The emails of those among them who have, or had, more than one."""
    further = User.objects.filter(is_account=False, email__in=[user.email for user in users])
    return set(further.values_list("email", flat=True))


def all_open_invitations() -> QuerySet[Invitation]:
    return Invitation.objects.filter(used_at=None, expires_at__gt=clock.now())


def open_invitations() -> QuerySet[Invitation]:
    """Without those of customers, which the operator must not see."""
    return all_open_invitations().filter(customer=None)


def invitation_by(token: str, locked: bool = False) -> Invitation:
    rows = all_open_invitations().filter(token_hash=token_hash(token))
    if invitation := (rows.select_for_update() if locked else rows).first():
        return invitation
    raise Refused(Text("This invitation has expired or was already used. Ask for a new one."))


def require_not_suspended(company_id: int) -> None:
    """For whatever takes on something new: a unit, a bid or transferred power."""
    if obstacle := why_suspended(Company.objects.get(pk=company_id)):
        raise Refused(obstacle)


def why_suspended(company: Company) -> Text | None:
    if company.suspended_at is None:
        return None
    return Text("{company} is suspended, so it cannot bid, qualify a unit or take on power.", company=company)


def without_administrator() -> QuerySet[Company]:
    """Admitted companies in which nobody can manage people, nor has been invited to."""
    role = Role.ADMINISTRATOR
    led = User.objects.filter(role=role, is_active=True).values("company")
    invited = open_invitations().filter(role=role).values("company")
    return Company.objects.filter(state=Company.State.ADMITTED).exclude(pk__in=led).exclude(pk__in=invited)


def demo_is_loaded() -> bool:
    return User.objects.filter(is_demo=True).exists()
