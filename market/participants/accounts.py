"""Opening an account, and giving it further seats. Each function that writes runs inside an operation."""

from django.contrib.auth.hashers import make_password

from market.foundation.access import STAFF_ROLES
from market.foundation.errors import Refused
from market.foundation.text import Text, language
from market.participants.models import Company, User

TAKEN = Text("An account with this email already exists.")


def hashed(email: str, password: str) -> str:
    """Slow on purpose, so it is called before the operation takes a lock."""
    user = _refused_applicant(email.strip().lower())
    return user.password if user and user.check_password(password) else make_password(password)


def open_account(email: str, password_hash: str, **seat: object) -> User:
    """Refuses an email in use. Only a refused applicant, with the same password, may start again under it."""
    email = email.strip().lower()
    user = _refused_applicant(email)
    if user is None or user.password != password_hash:
        if User.objects.filter(email=email).exists():
            raise Refused(TAKEN, field="email")
        user = User(email=email, password=password_hash)
    for name, value in {"company": None, "language": language(), **seat}.items():
        setattr(user, name, value)
    user.save()
    return user


def add_seat(person: User, role: str, **where: object) -> User:
    """Refuses to mix the operator's staff with anyone else, and a second seat in one place."""
    account = User.objects.select_for_update().get(email=person.email, is_account=True)
    if account.is_staff or role in STAFF_ROLES:
        raise Refused(Text("One account cannot act both for the operator and for anyone else. Use another email."))
    seat = User.objects.filter(email=account.email, **where).first()
    if seat and (seat.is_active or not seat.customer_id):
        raise Refused(Text("This person is already one of your colleagues."))
    shared = {name: getattr(account, name) for name in ("email", "name", "language", "is_demo")}
    seat = seat or User(is_account=False, password=make_password(None), role=role, **shared, **where)
    seat.is_active = True
    seat.save()
    return seat


def _refused_applicant(email: str) -> User | None:
    """Never someone with another seat, whom a password alone must not sign in."""
    seats = list(User.objects.filter(email=email).select_related("company"))
    refused = len(seats) == 1 and seats[0].company and seats[0].company.state == Company.State.REFUSED
    return seats[0] if refused else None
