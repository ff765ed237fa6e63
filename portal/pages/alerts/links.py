"""Answers from recipients who have no account. The link is their credential."""

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase, JsonResponse
from django.utils import translation
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from market.alerts import messages, operations, queries
from market.alerts.models import Delivery
from market.foundation.errors import NotFound, Refused
from market.foundation.time.local import iso
from portal.pages.activations import verdict
from portal.pages.live.parts import REFRESH_SECONDS
from portal.web.blocks import Answer, Note
from portal.web.screens import bound, form_screen, screen


@never_cache
def confirm(request: HttpRequest, token: str) -> HttpResponseBase:
    """Opening the link confirms nothing, because mail scanners open links."""
    delivery = queries.delivery_by_token(token)
    has_chosen = request.user.is_authenticated or settings.LANGUAGE_COOKIE_NAME in request.COOKIES
    with translation.override(translation.get_language() if has_chosen else delivery.language):
        return _confirmation(request, delivery)


def _confirmation(request: HttpRequest, delivery: Delivery) -> HttpResponseBase:
    alert = delivery.alert
    title, told = f"{_('Alert')} · {alert.unit.code}", _told(delivery)
    refresh = REFRESH_SECONDS if told.figures else 0  # they hold the consumption now
    if delivery.confirmed_at:
        return screen(request, title, [Note(_("The operator has your confirmation."), "good"), told], refresh=refresh)

    def submit(data: object) -> str:
        operations.confirm(delivery=delivery, set_point=alert.set_point)
        return request.path

    return form_screen(
        request, title, bound(request), submit, button=_("I have received it"), blocks=[told], refresh=refresh
    )


def _told(delivery: Delivery) -> Answer:
    """The target and the consumption are the whole unit's, so one site's contact gets only the message."""
    alert = delivery.alert
    if not (delivery.for_site or delivery.confidential) and (order := verdict.of_alert(alert)):
        return order
    subject, body = messages.words(delivery)
    return Answer(subject, [body], "bad" if alert.set_point and alert.is_live else "info")


@csrf_exempt
@require_POST
def echo(request: HttpRequest, token: str) -> HttpResponseBase:
    """ACT-4: a machine echoes the set point."""
    try:
        delivery = queries.delivery_by_token(token)
    except NotFound:
        return JsonResponse({"error": _("This link is unknown or has expired.")}, status=404)
    is_echo, set_point = messages.echoed(request.read(4096))
    if not is_echo:
        return JsonResponse({"error": _("Send a JSON object whose “set_point” is the one received.")}, status=400)
    try:
        operations.confirm(delivery=delivery, set_point=set_point)
    except Refused as refusal:
        return JsonResponse({"error": str(refusal)}, status=409)
    return JsonResponse({"confirmed_at": delivery.confirmed_at and iso(delivery.confirmed_at)})
