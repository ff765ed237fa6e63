"""What surrounds every page: the menu, the person, and the demo's label."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.functional import SimpleLazyObject

from market.foundation.access import Actor, Permission
from market.foundation.models import Notice
from market.foundation.queries import services_on
from market.foundation.text import language
from market.participants.queries import demo_is_loaded
from market.register.models import Unit
from portal.admin.site import site
from portal.pages import areas
from portal.pages.guide import places
from portal.web import glossary
from portal.web.navigation import MenuItem, Section
from portal.web.screens import actor_of


@dataclass
class Entry:
    label: object
    url: str
    current: bool = False


def frame(request: HttpRequest) -> dict[str, Any]:
    actor = actor_of(request)
    return {
        "actor": actor,
        "menu": SimpleLazyObject(lambda: _menu(request, actor)),
        "unread": SimpleLazyObject(lambda: Notice.objects.filter(user=actor.user_id, read_at=None).count()),
        "is_demo": SimpleLazyObject(demo_is_loaded),
        "guide_link": lambda: places.link(request, actor),
        "glossary": lambda: glossary.entries(language()),
    }


def _shown(item: MenuItem, actor: Actor) -> bool:
    if item.permission is None:
        return True
    return any(map(actor.can, (item.permission, *item.readers))) and (item.staff or not actor.is_staff)


def _menu(request: HttpRequest, actor: Actor) -> list[tuple[Section, list[Entry], bool]]:
    on = services_on()
    items = [item for item in (*areas.menu(), *site.menu()) if _shown(item, actor)]
    items = sorted(
        (item for item in items if item.section.service in (None, *on)),
        key=lambda item: (item.section, item.position),
    )
    menu = [
        (section, [Entry(item.label, reverse(item.route)) for item in group])
        for section, group in groupby(items, key=lambda item: item.section)
    ]
    _mark_current(request, [entry for _, entries in menu for entry in entries])
    folded = _folded(actor)
    return [(section, entries, section in folded and not any(e.current for e in entries)) for section, entries in menu]


def _mark_current(request: HttpRequest, entries: list[Entry]) -> None:
    """The entry under which the page's address lies, or else the one at which its trail starts."""
    for path in (request.path, getattr(request, "trail_start", "")):
        if around := [entry for entry in entries if path.startswith(entry.url)]:
            max(around, key=lambda entry: len(entry.url)).current = True
            return


def _folded(actor: Actor) -> set[Section]:
    """What a signed-in person seldom needs: public pages, and the services in which their company has no unit."""
    if not actor.can(Permission.VIEW):
        return set()
    own = set(Unit.objects.filter(company=actor.company_id).order_by().values_list("service", flat=True).distinct())
    return {Section.PUBLIC, *(section for section in Section if section.service and section.service not in own)}
