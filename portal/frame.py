"""What surrounds every page: the menu, the person, and the demo's label."""

from typing import Any

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from market.alerts.queries import unanswered
from market.foundation.models import Notice
from market.foundation.text import language
from market.participants.queries import demo_is_loaded
from portal import menu
from portal.pages.guide import places
from portal.web import glossary
from portal.web.screens import actor_of
from portal.web.seats import seat_of, seats_of


def frame(request: HttpRequest) -> dict[str, Any]:
    actor = actor_of(request)
    seat = seat_of(request)
    others = [one for one in seats_of(request) if one != seat]
    for one in others:
        vars(one)["unread"] = _unread(one.pk)
    sections: Any = SimpleLazyObject(lambda: menu.sections(request, actor))
    return {
        "actor": actor,
        "seat": seat,
        "other_seats": others,
        "alerts_elsewhere": lambda: [(one, alert) for one in others for alert in unanswered(one.as_actor())[:1]],
        "menu": sections,
        "menu_rest": lambda: [
            (section, rest) for section, entries, _ in sections if (rest := [one for one in entries if not one.main])
        ],
        "unread": _unread(actor.user_id),
        "is_demo": SimpleLazyObject(demo_is_loaded),
        "guide_link": lambda: places.link(request, actor),
        "glossary": lambda: glossary.entries(language()),
    }


def _unread(user_id: int | None) -> Any:
    return SimpleLazyObject(lambda: Notice.objects.filter(user=user_id, read_at=None).count())
