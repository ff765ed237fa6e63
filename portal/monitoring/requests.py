import logging
import time
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from prometheus_client import Histogram

log = logging.getLogger(__name__)

DURATION = Histogram(
    "demanda_request_seconds",
    "Time taken to answer a request",
    ["route", "status"],
    buckets=(0.05, 0.1, 0.2, 0.5, 1, 5, 30),
)


class MeasuringMiddleware:
    """Logs and counts each request by its route's name: a path or a body could hold a token or a bid."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = self.get_response(request)
        seconds = time.perf_counter() - started
        route = request.resolver_match.view_name if request.resolver_match else "other"
        DURATION.labels(route, response.status_code).observe(seconds)
        fields = {"method": request.method, "route": route, "status": response.status_code, "ms": round(seconds * 1000)}
        log.info("request", extra={"fields": fields})
        return response
