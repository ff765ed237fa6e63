from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext as _

from market.participants.models import User

_NEEDED_TO_SET_IT_UP = {"mfa_activate_totp", "account_reauthenticate", "account_logout", "language"}


class SecondFactorMiddleware(MiddlewareMixin):
    """The operator's staff reach nothing, admin included, until they have a second factor."""

    def process_view(self, request: HttpRequest, *view: object) -> HttpResponse | None:
        user, route = request.user, request.resolver_match
        if not (settings.STAFF_NEED_SECOND_FACTOR and isinstance(user, User) and user.is_staff) or user.is_demo:
            return None
        if (route and route.view_name in _NEEDED_TO_SET_IT_UP) or is_mfa_enabled(user):
            return None
        messages.info(request, _("The operator's staff need a second factor. Set it up to go on."))
        return redirect("mfa_activate_totp")
