import hashlib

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


def open_invitations() -> QuerySet[Invitation]:
    return Invitation.objects.filter(used_at=None, expires_at__gt=clock.now())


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
