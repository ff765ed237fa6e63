"""The table, turned into addresses."""

import re
from dataclasses import dataclass
from urllib.parse import urlencode

from django.contrib.admindocs.views import simplify_regex
from django.test import RequestFactory
from django.urls import get_resolver

from market.participants.models import User
from portal.admin.review import ReviewAdmin
from portal.admin.site import site
from portal.demo import cast
from tests.walk.audiences import expected, only
from tests.walk.routes import ADMIN_EXCEPTIONS, ADMIN_ROWS, ADMIN_SCREENS, ADMIN_SHORTCUTS, QUERY_STRINGS, TABLE

ARGUMENT = re.compile(r"<(?:\w+:)?(\w+)>")
VARIETIES = ("state", "kind", "service")  # an admin's review page is drawn for each of their values


@dataclass(frozen=True)
class Stop:
    route: str
    path: str
    audience: dict
    company: str = "FORJ"
    owned: bool = False
    variant: bool = False  # a further object of the same route

    def expected(self, role):
        return expected(self.audience, role, self.owned)


def routes(patterns=None, prefix=""):
    """All that the site serves, but for the API, which has a walk of its own."""
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        own = str(pattern.pattern)
        route = prefix + (simplify_regex(own).removeprefix("/") if own.startswith("^") else ARGUMENT.sub(r"<\1>", own))
        if route != "api/":
            yield from routes(pattern.url_patterns, route) if hasattr(pattern, "url_patterns") else [route]


def screen_of(route):
    parts = route.split("/")
    return "/".join(parts[1:3]) if parts[0] == "admin" and len(parts) > 3 else None


def stops():
    served = list(routes())
    pages = [stop for line in TABLE if line.route in served for stop in _page_stops(line)]
    return pages + [stop for route in served if screen_of(route) in ADMIN_SCREENS for stop in _admin_stops(route)]


def _path(route, **arguments):
    query = f"?{urlencode(QUERY_STRINGS[route]())}" if route in QUERY_STRINGS else ""
    return "/" + ARGUMENT.sub(lambda name: str(arguments[name[1]]), route) + query


def _page_stops(line):
    if line.rows is None:
        yield Stop(line.route, _path(line.route), line.audience, line.company)
        return
    for number, row in enumerate(line.rows.find()):
        owner, path = line.rows.company_of(row), _path(line.route, **line.rows.arguments(row))
        yield Stop(line.route, path, line.audience, owner or line.company, bool(owner), number > 0)


def _admin_stops(route):
    found, status = _admin_rows(route) if "<pk>" in route else ([None], 200)
    roles = ADMIN_EXCEPTIONS.get(route, ADMIN_SCREENS[screen_of(route)])
    audience = only(*roles, status=302 if route in ADMIN_SHORTCUTS else status)
    return [Stop(route, _path(route, pk=pk), audience, variant=number > 0) for number, pk in enumerate(found)]


def _admin_rows(route):
    """A task opens on a row that is ready for it, and is refused with 409 where the demo has none."""
    screen = next(one for one in site.screens if one.url() == f"/admin/{screen_of(route)}/")
    name, request = route.split("/")[-2].replace("-", "_"), RequestFactory().get("/admin/")
    if name == "change" and type(screen).review is ReviewAdmin.review:  # a plain list
        return [0], 404
    request.user = User.objects.get(email=cast.OPERATOR)
    every = screen.get_queryset(request).filter(**ADMIN_ROWS.get(route, {})).order_by("-pk")
    assert every.exists(), f"The walk needs a {screen.opts.label}: add one in objects.py."
    if name == "change":
        fields = [field.name for field in screen.opts.fields if field.name in VARIETIES]
        return list({tuple(kind): pk for pk, *kind in every.reverse().values_list("pk", *fields)}.values()), 200
    ready = next(filter(getattr(screen, name).task.when, every[:50]), None)
    return ([ready.pk], 200) if ready else ([every[0].pk], 409)
