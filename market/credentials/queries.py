from django.db.models import QuerySet

from market.credentials.models import Token
from market.foundation.access import Actor, Permission, Role, scoped
from market.foundation.models import Notice
from market.foundation.prepared import prepared
from market.foundation.time import clock
from market.participants.models import User
from market.participants.queries import token_hash


def tokens(actor: Actor) -> QuerySet[Token]:
    permission = Permission.OVERSEE if actor.is_staff else Permission.ADMINISTER
    return scoped(actor, Token.objects.select_related("company"), permission=permission)


def active(rows: QuerySet[Token]) -> QuerySet[Token]:
    return rows.filter(revoked_at=None, expires_at__gt=clock.now())


def kept_by(user: User) -> QuerySet[Token]:
    """The active tokens that go when this person does."""
    return active(Token.objects.filter(company=user.company_id, keeper=user.email))


def by_secret(secret: str) -> Token | None:
    return next(iter(_with_digest(token_hash(secret))), None)


@prepared
def _with_digest(digest: str) -> QuerySet[Token]:
    return Token.objects.select_related("company").filter(digest=digest)


def company_notices(actor: Actor) -> QuerySet[Notice]:
    """A token is nobody, so it reads the notices of the oldest administrator, who is told all that the company is."""
    administrators = User.objects.filter(company=actor.own_company_id, role=Role.ADMINISTRATOR, is_active=True)
    return Notice.objects.filter(user=administrators.order_by("pk").first())
