import hashlib

from django.db.models import QuerySet

from market.foundation.access import Actor, Permission, scoped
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


def demo_is_loaded() -> bool:
    return User.objects.filter(is_demo=True).exists()
