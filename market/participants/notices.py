"""Telling people something, in the portal and by email, each in their own language."""

from collections.abc import Iterable

from django.db import IntegrityError, transaction

from market.foundation import mail
from market.foundation.access import Permission
from market.foundation.models import Notice
from market.foundation.text import Text
from market.participants import queries
from market.participants.models import User

SEAT = "seat"  # in a link's query string: the seat whose page it is


def people(company_id: int | None, permission: Permission) -> list[User]:
    """A company's active people who hold the permission; with no company, the operator's."""
    active = queries.people().filter(company=company_id, is_active=True).select_related("company")
    return [user for user in active if permission in user.granted]


def link(user: User, path: str, names_seat: bool) -> str:
    """Someone with several seats may be acting in another when they follow it."""
    address, mark, fragment = (path or "/").partition("#")
    seat = f"{'&' if '?' in address else '?'}{SEAT}={user.pk}" if names_seat else ""
    return mail.link(address + seat + mark + fragment)


def tell(
    users: Iterable[User],
    subject: Text,
    body: Text | None = None,
    *,
    path: str = "",
    key: str = "",
    email: bool = True,
    confidential: bool = False,
) -> None:
    """`path` is the page to open. Nobody is told twice under one `key`.

    The operator's outbox leaves out what is `confidential`, and whatever goes to a customer.
    """
    told = list(users)
    several = queries.with_several_seats(told) if email else set()
    for user in told:
        try:
            with transaction.atomic():
                Notice.objects.create(user=user, subject=subject, body=body, path=path, key=key)
        except IntegrityError:
            continue
        if email:
            shared, title = user.email in several, subject.in_language(user.language)
            mail.send(
                to=user.email,
                subject=f"[{user.acts_for}] {title}" if shared else title,
                body=f"{(body or subject).in_language(user.language)}\n\n{link(user, path, shared)}",
                confidential=confidential or user.customer_id is not None,
            )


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
