"""The seat in which a signed-in person is acting. It is kept in their session."""

from django.http import HttpRequest

from market.participants import queries
from market.participants.models import Company, User

_KEY = "seat"


def seats_of(request: HttpRequest) -> list[User]:
    """Those open to the person, read once a request."""
    user = getattr(request, "user", None)
    if not isinstance(user, User):
        return []
    if "seats" not in vars(request):
        vars(request)["seats"] = [user] if user.is_staff else list(queries.seats(user.email))
    return list(vars(request)["seats"])


def seat_named(request: HttpRequest, pk: object) -> User | None:
    return next((seat for seat in seats_of(request) if str(seat.pk) == str(pk)), None)


def seat_of(request: HttpRequest) -> User | None:
    """The one chosen; or else the oldest, and a refused company's last."""
    seats = seats_of(request)
    chosen = seat_named(request, request.session.get(_KEY)) if len(seats) > 1 else None
    return chosen or min(seats, key=_is_refused, default=None)


def take(request: HttpRequest, seat: User) -> None:
    request.session[_KEY] = seat.pk
    vars(request).pop("seats", None)


def _is_refused(seat: User) -> bool:
    return seat.company is not None and seat.company.state == Company.State.REFUSED
