"""Every page that links lead to, as a provider's administrator and as the operator, at national size."""

import html
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from urllib.parse import urlsplit

import numpy as np
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import resolve

from market.auctions.models import Auction
from market.foundation import jobs
from market.foundation.time import clock
from market.foundation.time.local import HOUR
from market.participants.models import User
from market.register.models import Unit
from portal import memory
from portal.benchmark import page_contents
from portal.benchmark.settlement import CLOSED
from portal.benchmark.timing import seconds
from portal.demo import cast
from settlement.control_room import watch

_LINK = re.compile(r'<a [^>]*href="(/[^"#]*)"')
_NOT_PAGES = re.compile(r"^/(api|account|static|calendar)/|/(export|bundle|workbook|template|zip|pdf|xml|arrivals)/")
_CURVE = "&curve="  # the one page that shares its route with another
_FIRST_LOOK, _CLOSE_LOOK, _SLOWEST = 2, 20, 5


@dataclass
class Page:
    client: Client
    path: str
    route: str
    queries: int
    milliseconds: list[float] = field(default_factory=list)

    def time(self, times: int) -> None:
        self.milliseconds = [1000 * seconds(partial(self.client.get, self.path)) for _ in range(times)]

    @property
    def p95(self) -> float:
        return float(np.percentile(self.milliseconds, 95))


def measure(installations: int) -> dict[str, object]:
    with clock.stopped_at(CLOSED + 2 * HOUR), jobs.without_workers():
        page_contents.stage(installations)
        return timed()


def timed() -> dict[str, object]:
    """Each page is timed a few times, and the slowest of them twenty times."""
    watch.watch()  # as the scheduler does twice a minute
    memory.freeze()
    pages = visit_all()
    for page in pages:
        page.time(_FIRST_LOOK)
    overall = np.percentile([ms for page in pages for ms in page.milliseconds], [50, 95])
    slowest = sorted(pages, key=lambda page: -min(page.milliseconds))[:_SLOWEST]
    for page in slowest:
        page.time(_CLOSE_LOOK)
    slowest.sort(key=lambda page: -page.p95)
    return {
        "pages": len(pages),
        "pages_median_ms": overall[0],
        "pages_p95_ms": overall[1],
        "slowest_page_p95_ms": slowest[0].p95,
        "most_queries": max(page.queries for page in pages),
        "slowest_pages": [{"page": page.route, "p95_ms": page.p95, "queries": page.queries} for page in slowest],
    }


def visit_all(depth: int = 6) -> list[Page]:
    """Both a unit in delivery and the unit with the large register are opened, and the what-if is given a question."""
    first, largest = Unit.objects.earliest("pk"), Unit.objects.latest("pk")
    provider, operator = User.objects.get(company=first.company_id), User.objects.get(email=cast.OPERATOR)
    what_if = f"/what-if/?unit={first.pk}&auction={Auction.objects.latest('pk').pk}&price=65&energy_price=120"
    own = ["/", f"/units/{first.pk}/", f"/units/{largest.pk}/", what_if, what_if + _CURVE]
    theirs = ["/admin/", f"/admin/register/unit/{largest.pk}/change/"]
    return [*_walk(provider, "provider", own, depth), *_walk(operator, "operator", theirs, depth)]


def _walk(user: User, role: str, paths: list[str], depth: int) -> Iterator[Page]:
    """Breadth first, taking the first link to each route."""
    client, seen = Client(headers={"host": "localhost"}), set(map(_route, paths))
    client.force_login(user)
    for _ in range(depth):
        links: list[str] = []
        for path in paths:
            response = client.get(path)
            if response.status_code == 200 and response["Content-Type"].startswith("text/html"):
                with CaptureQueriesContext(connection) as queries:
                    client.get(path)
                yield Page(client, path, f"{role} {_route(path)}", len(queries))
                links += map(html.unescape, _LINK.findall(response.text))
        paths = list(_unseen(links, seen))


def _unseen(links: Iterable[str], seen: set[str]) -> Iterator[str]:
    for link in links:
        if not _NOT_PAGES.search(link) and (route := _route(link)) not in seen:
            seen.add(route)
            yield link


def _route(link: str) -> str:
    route = re.sub(r"<[^>]*>", "…", resolve(urlsplit(link).path).route)
    return f"/{route}?curve" if link.endswith(_CURVE) else f"/{route}"
