from typing import Any

from django.conf import settings
from django.contrib.auth import login
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme, urlencode
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from market.foundation.errors import NotFound
from market.foundation.text import LANGUAGES, Text
from market.participants import operations, queries
from market.participants.models import Invitation, User
from portal.accounts.forms import AcceptInvitationForm, ApplicationForm, FurtherApplicationForm
from portal.web import seats
from portal.web.blocks import Action, Facts, Note
from portal.web.screens import bound, form_screen, screen


def apply(request: HttpRequest) -> HttpResponseBase:
    known = None if (seat := seats.seat_of(request)) is None or seat.is_staff else seat
    form = bound(request, FurtherApplicationForm if known else ApplicationForm)

    def submit(data: dict[str, Any]) -> str:
        if known:
            seats.take(request, operations.apply_as(person=known, details=form.details()))
        else:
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
    """The inviter has the link too, so the page is the same whether or not the email has an account."""
    invited, person = queries.invitation_by(token), request.user
    title, facts = _("Accept the invitation"), _invited_to(invited)

    def create(data: dict[str, Any]) -> str:
        login(request, operations.accept_invitation(token=token, **data))
        return "/"

    if not isinstance(person, User):
        sign_in = Action(_("Sign in to accept"), f"{reverse('account_login')}?{urlencode({'next': request.path})}")
        known = Note(_("Do you already have an account under this email? One serves all your companies."))
        known.actions = [sign_in]
        form = bound(request, AcceptInvitationForm)
        return form_screen(request, title, form, create, blocks=[facts, known], button=_("Create my account"))
    if person.email != invited.email:
        other = Text("This invitation is for {email}. Sign out, and open its link again.", email=invited.email)
        return screen(request, title, [Note(other, "warning"), facts])

    def join(data: object) -> str:
        seats.take(request, operations.join(person=person, token=token))
        return "/"

    lead = _("Your password will open this company too. If anyone else knows it, change it first.")
    return form_screen(request, title, bound(request), join, lead=lead, blocks=[facts], button=title, cancel="/")


def _invited_to(invited: Invitation) -> Facts:
    role = f"{invited.get_role_display()}: {invited.customer.name}" if invited.customer else invited.get_role_display()
    return Facts(
        [(_("Company"), invited.company or _("System Operator")), (_("Email"), invited.email), (_("Role"), role)]
    )


@require_POST
def switch(request: HttpRequest) -> HttpResponseBase:
    if (seat := seats.seat_named(request, request.POST.get("to"))) is None:
        raise NotFound
    seats.take(request, seat)
    return _onward(request)


@require_POST
def language(request: HttpRequest) -> HttpResponseBase:
    response = _onward(request)
    if (chosen := request.POST.get("language")) in LANGUAGES:
        response.set_cookie(settings.LANGUAGE_COOKIE_NAME, chosen, max_age=365 * 86400, samesite="Lax")
        if isinstance(request.user, User):
            User.objects.filter(email=request.user.email).update(language=chosen)
    return response


def _onward(request: HttpRequest) -> HttpResponseBase:
    back = request.POST.get("next", "")
    return redirect(back if back.startswith("/") and url_has_allowed_host_and_scheme(back, None) else "/")
