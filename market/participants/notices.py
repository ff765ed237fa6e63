"""Telling people something, in the portal and by email, each in their own language."""

from collections.abc import Iterable

from django.db import IntegrityError, transaction

from market.foundation import mail
from market.foundation.access import Permission
from market.foundation.models import Notice
from market.foundation.text import Text
from market.participants.models import User


def people(company_id: int | None, permission: Permission) -> list[User]:
    """A company's active people who hold the permission; with no company, the operator's."""
    active = User.objects.filter(company=company_id, is_active=True).select_related("company")
    return [user for user in active if permission in user.granted]


def tell(
    users: Iterable[User],
    subject: Text,
    body: Text | None = None,
    *,
    path: str = "",
    key: str = "",
    email: bool = True,
) -> None:
    """`path` is the page to open. Nobody is told twice under one `key`."""
    for user in users:
        try:
            with transaction.atomic():
                Notice.objects.create(user=user, subject=subject, body=body, path=path, key=key)
        except IntegrityError:
            continue
        if email:
            paragraphs = [(body or subject).in_language(user.language), mail.link(path or "/")]
            mail.send(to=user.email, subject=subject.in_language(user.language), body="\n\n".join(paragraphs))


def tell_company(
    company_id: int,
    subject: Text,
    body: Text | None = None,
    *,
    who: Permission = Permission.TRADE,
    path: str = "",
    key: str = "",
) -> None:
    tell(people(company_id, who), subject, body, path=path, key=key)


def tell_operator(
    subject: Text,
    body: Text | None = None,
    *,
    who: Permission = Permission.OPERATE,
    path: str = "",
    key: str = "",
) -> None:
    tell(people(None, who), subject, body, path=path, key=key)
