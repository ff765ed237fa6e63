from functools import partial

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation import mail
from market.foundation.access import Actor
from market.participants import operations
from market.participants.models import User
from portal.web.blocks import Action, Note
from portal.web.screens import page, screen, step_screen
from portal.web.values import Code


@page()
def subscribe(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    title, replace = _("Add deadlines to my calendar"), _("Replace the address")
    if request.method == "POST" or "replace" in request.GET:
        return step_screen(
            request,
            replace,
            partial(operations.renew_feed, actor=actor),
            lead=_("Calendars that use the present address stop being updated until you give them the new one."),
            done=_("The old address no longer works."),
            danger=True,
            trail=[(title, request.path)],
        )
    path = reverse("deadlines", args=[User.objects.get(pk=actor.user_id or 0).feed_token])
    caution = _("Anyone who has the address can read your deadlines. If it gets out, replace it.")
    blocks = [
        Note(Code(mail.link(path)), "neutral", _("Your calendar's address"), [Action(_("Download"), path)]),
        Note(caution, actions=[Action(replace, "?replace=1", danger=True)]),
    ]
    lead = _("Subscribe to this address in your calendar program, and it keeps itself up to date.")
    return screen(request, title, blocks, lead=lead)
