"""What surrounds every page: the menu, the person, and the demo's label."""

from typing import Any

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from market.foundation.models import Notice
from market.foundation.text import language
from market.participants.queries import demo_is_loaded
from portal import menu
from portal.pages.guide import places
from portal.web import glossary
from portal.web.screens import actor_of


def frame(request: HttpRequest) -> dict[str, Any]:
    actor = actor_of(request)
    sections: Any = SimpleLazyObject(lambda: menu.sections(request, actor))
    return {
        "actor": actor,
        "menu": sections,
        "menu_rest": lambda: [
            (section, rest) for section, entries, _ in sections if (rest := [one for one in entries if not one.main])
        ],
        "unread": SimpleLazyObject(lambda: Notice.objects.filter(user=actor.user_id, read_at=None).count()),
        "is_demo": SimpleLazyObject(demo_is_loaded),
        "guide_link": lambda: places.link(request, actor),
        "glossary": lambda: glossary.entries(language()),
    }
