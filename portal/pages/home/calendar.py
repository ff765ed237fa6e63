from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation import mail
from market.foundation.access import Actor
from market.participants import operations
from market.participants.models import User
from portal.web.blocks import Action, Note
from portal.web.screens import bound, form_screen, page
from portal.web.values import Code


@page()
def subscribe(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    path = reverse("deadlines", args=[User.objects.get(pk=actor.user_id or 0).feed_token])

    def renew(data: dict[str, Any]) -> str:
        operations.renew_feed(actor=actor)
        return request.path

    blocks = [
        Note(Code(mail.link(path)), "neutral", _("Your calendar's address"), [Action(_("Download"), path)]),
        Note(_("Anyone who has the address can read your deadlines. If it gets out, replace it.")),
    ]
    return form_screen(
        request,
        _("Add deadlines to my calendar"),
        bound(request),
        renew,
        lead=_("Subscribe to this address in your calendar program, and it keeps itself up to date."),
        blocks=blocks,
        button=_("Replace the address"),
        done=_("The old address no longer works."),
        cancel="/",
    )
