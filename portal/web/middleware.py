from collections.abc import Callable

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import translation
from django.utils.deprecation import MiddlewareMixin
from django.utils.http import url_has_allowed_host_and_scheme
from django.views import defaults

from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.text import LANGUAGES


class LanguageMiddleware:
    """Spanish unless the person has chosen otherwise. The browser's own setting is often not a choice."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        chosen = getattr(request.user, "language", None) or request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME)
        language = chosen if chosen in LANGUAGES else settings.LANGUAGE_CODE
        with translation.override(language):
            response = self.get_response(request)
        response.headers.setdefault("Content-Language", language)
        return response


class RefusalMiddleware(MiddlewareMixin):
    """Turns an operation's refusal that no form caught into its page."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, NotFound):
            return defaults.page_not_found(request, Http404())
        if isinstance(error, NotAllowed):
            return defaults.permission_denied(request, PermissionDenied())
        if isinstance(error, Refused):
            return render(request, "refused.html", {"problems": error.problems, "back": came_from(request)}, status=409)
        return None


def came_from(request: HttpRequest) -> str:
    address = request.headers.get("Referer", "")
    ours = url_has_allowed_host_and_scheme(address, request.get_host())
    return address if ours and address != request.build_absolute_uri() else ""
