from collections import defaultdict
from typing import Any

from django.urls import URLPattern, path, re_path

from portal.api import catalogue, front, reference, schema
from portal.api.routes import Endpoint
from portal.api.views import RouteView, Unknown


def _method(endpoint: Endpoint) -> Any:
    @schema.described(endpoint)
    def method(self: RouteView, request: Any, pk: int | None = None) -> Any:
        return self.serve(request, endpoint, pk)

    return method


def _routes() -> list[URLPattern]:
    """One view a path, named after its first endpoint."""
    by_path: dict[str, dict[str, Endpoint]] = defaultdict(dict)
    for endpoint in catalogue.endpoints():
        by_path[endpoint.path][endpoint.method] = endpoint
    routes = []
    # Routes are tried in turn, and most requests are live posts.
    for route, endpoints in sorted(by_path.items(), key=lambda item: item[0] != "telemetry/"):
        methods = {method.lower(): _method(endpoint) for method, endpoint in endpoints.items()}
        view: Any = type("Route", (RouteView,), {"endpoints": endpoints, **methods})
        routes.append(path(f"v1/{route}", view.as_view(), name=next(iter(endpoints.values())).name))
    return routes


app_name = "api"
urlpatterns = [
    path("", reference.page, name="reference"),
    path("schema/", front.Schema.as_view(), name="schema"),
    path("v1/", front.Index.as_view(), name="index"),
    path("v1/token/", front.OwnToken.as_view(), name="token"),
    *_routes(),
    re_path(r"^", Unknown.as_view(), name="unknown"),
]
