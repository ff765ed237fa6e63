"""Keeps a person's seats apart: a form is sent, and an email's link is opened, only in the seat that it is for."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.deprecation import MiddlewareMixin

from market.participants.notices import SEAT
from portal.web.middleware import came_from
from portal.web.seats import seat_named, seat_of, seats_of

OPENED_IN = "opened_in_seat"
_IN_EVERY_FORM = b'<input type="hidden" name="csrfmiddlewaretoken"'
_PERSONAL = ("allauth.", "portal.accounts.")  # views of the account, which are the same in every seat


class SeatMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Callable[..., Any], *arguments: object) -> HttpResponse | None:
        uses_no_session = getattr(view, "csrf_exempt", False)
        if uses_no_session or view.__module__.startswith(_PERSONAL) or not request.user.is_authenticated:
            return None
        if (seat := seat_of(request)) is None:
            return redirect("account_inactive")
        if request.method == "POST":
            # A form with no mark was drawn for someone whose only seat was their account's own.
            opened_in = request.POST.get(OPENED_IN, str(request.user.pk))
            return None if opened_in == str(seat.pk) else _elsewhere(request, opened_in, _page_of_form(request), 409)
        if SEAT not in request.GET:
            return None
        rest = request.GET.copy()
        wanted, address = rest.pop(SEAT)[-1], request.path + (f"?{rest.urlencode()}" if rest else "")
        return redirect(address) if wanted == str(seat.pk) else _elsewhere(request, wanted, address, 200)

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        """Marks the forms here, and not in their templates, so that none can be left out."""
        is_page = response.get("Content-Type", "").startswith("text/html")
        if is_page and isinstance(response, HttpResponse) and _IN_EVERY_FORM in response.content:
            seat = seat_of(request)
            if seat and (len(seats_of(request)) > 1 or not seat.is_account):
                mark = f'<input type="hidden" name="{OPENED_IN}" value="{seat.pk}">'.encode()
                response.content = response.content.replace(_IN_EVERY_FORM, mark + _IN_EVERY_FORM)
        return response


def _page_of_form(request: HttpRequest) -> str:
    """Not always the address to which it is sent, which may take only a POST."""
    referrer = urlsplit(came_from(request))
    return referrer._replace(scheme="", netloc="").geturl() or request.get_full_path()


def _elsewhere(request: HttpRequest, seat_id: str, address: str, status: int) -> HttpResponse:
    context = {"wanted": seat_named(request, seat_id), "address": address}
    return render(request, "account/other_seat.html", context, status=status)
