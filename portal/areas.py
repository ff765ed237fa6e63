"""Finds the areas under `portal.pages`. Each has `urls.py` with its routes and `MENU`, and may have an `agenda.py` with
`todos(actor)` for the list of things to do and `home_blocks(request, actor)` for the home page."""

import pkgutil
from datetime import UTC, datetime
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from django.http import HttpRequest

from market.foundation.access import Actor
from market.foundation.time import clock
from portal.web.blocks import Block
from portal.web.navigation import MenuItem, Todo


@cache
def modules(room: str) -> list[ModuleType]:
    pages = import_module("portal.pages")
    names = (f"{pages.__name__}.{area.name}.{room}" for area in pkgutil.iter_modules(pages.__path__) if area.ispkg)
    return [import_module(name) for name in names if find_spec(name)]


def menu() -> list[MenuItem]:
    return [item for urls in modules("urls") for item in getattr(urls, "MENU", ())]


def todos(actor: Actor) -> list[Todo]:
    """For a company's people. The operator's are in the admin."""
    return [todo for agenda in modules("agenda") if hasattr(agenda, "todos") for todo in agenda.todos(actor)]


def by_urgency(found: list[Todo]) -> list[Todo]:
    """An urgent task with no deadline, such as an order to acknowledge, is due now."""
    now, never = clock.now(), datetime.max.replace(tzinfo=UTC)
    return sorted(found, key=lambda todo: (not todo.urgent, todo.due or (now if todo.urgent else never)))


def home_blocks(request: HttpRequest, actor: Actor) -> list[Block]:
    agendas = (agenda for agenda in modules("agenda") if hasattr(agenda, "home_blocks"))
    return [block for agenda in agendas for block in agenda.home_blocks(request, actor)]
