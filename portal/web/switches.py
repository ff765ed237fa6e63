"""What the pages of a switched-off service show. It has left the menu, but notices and bookmarks still reach it."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, TypeVar
from urllib.parse import urlsplit

from django.http import HttpRequest
from django.urls import Resolver404, resolve
from django.utils.translation import gettext as _

from market.foundation.queries import services_on
from market.foundation.services import Service
from portal.web.blocks import Action, Block, Note

V = TypeVar("V", bound=Callable[..., Any])
_NEEDS: dict[Callable[..., Any], Service] = {}


def mark(view: V, needs: Service | None) -> V:
    if needs:
        _NEEDS[view] = needs
    return view


def is_off(request: HttpRequest) -> bool:
    """A service's name opens the paths of its pages."""
    area = request.path.removeprefix("/admin").split("/")[1]
    return area in set(Service) and area not in services_on()


def notice() -> Note:
    return Note(_("The operator has switched this service off. It takes nothing new, but its records stay."), "warning")


def live(actions: Sequence[Action]) -> list[Action]:
    """Those that do not lead to a form of a service that is off."""
    on = services_on()
    return [action for action in actions if _needed_by(action) in (None, *on)]


def without_dead_buttons(block: Block) -> Block:
    if actions := getattr(block, "actions", ()):
        block = copy(block)
        vars(block)["actions"] = live(actions)
    return block


def _needed_by(action: Action) -> Service | None:
    try:
        return _NEEDS.get(resolve(urlsplit(action.url).path).func)
    except Resolver404:  # only a query string
        return None
