from typing import Any

from django.conf import settings
from django.contrib.auth import login
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from market.foundation.errors import Refused
from market.foundation.text import LANGUAGES, Text
from market.participants import operations, queries
from market.participants.models import User
from portal.accounts.forms import AcceptInvitationForm, ApplicationForm
from portal.web.blocks import Facts
from portal.web.screens import bound, form_screen


def apply(request: HttpRequest) -> HttpResponseBase:
    form = bound(request, ApplicationForm)

    def submit(data: dict[str, Any]) -> str:
        person = {name: data[name] for name in ("person", "email", "password")}
        login(request, operations.apply(details=form.details(), **person))
        return "/"

    lead = _(
        "The operator reviews each application. Once admitted, you can invite colleagues and register supply points."
    )
    return form_screen(
        request,
        _("Apply to take part"),
        form,
        submit,
        lead=lead,
        button=_("Send application"),
        cancel="/",
        template="account/apply.html",
    )


def invitation(request: HttpRequest, token: str) -> HttpResponseBase:
    invited = queries.open_invitations().filter(token_hash=queries.token_hash(token)).first()
    if invited is None:
        raise Refused(Text("This invitation has expired or was already used. Ask for a new one."))

    def submit(data: dict[str, Any]) -> str:
        login(request, operations.accept_invitation(token=token, **data))
        return "/"

    rows = [
        (_("Company"), invited.company or _("System Operator")),
        (_("Email"), invited.email),
        (_("Role"), invited.get_role_display()),
    ]
    form = bound(request, AcceptInvitationForm)
    return form_screen(
        request, _("Accept the invitation"), form, submit, blocks=[Facts(rows)], button=_("Create my account")
    )


@require_POST
def language(request: HttpRequest) -> HttpResponseBase:
    back = request.POST.get("next", "")
    response = redirect(back if back.startswith("/") and url_has_allowed_host_and_scheme(back, None) else "/")
    if (chosen := request.POST.get("language")) in LANGUAGES:
        response.set_cookie(settings.LANGUAGE_COOKIE_NAME, chosen, max_age=365 * 86400, samesite="Lax")
        if isinstance(request.user, User):
            User.objects.filter(pk=request.user.pk).update(language=chosen)
    return response
