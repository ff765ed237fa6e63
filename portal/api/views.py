"""The one view behind every route: guard, read the input, call the handler, and shape its answer."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import translation
from django.utils.cache import add_never_cache_headers
from django.utils.translation.trans_real import parse_accept_lang_header
from rest_framework.exceptions import ValidationError
from rest_framework.pagination import LimitOffsetPagination
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.views import APIView

from market.foundation.access import ANONYMOUS, Actor, get_or_not_found
from market.foundation.errors import NotFound, Refused
from market.foundation.tables import limits
from market.foundation.text import LANGUAGES, Text
from portal.api import guards, media, replays
from portal.api.errors import Failure
from portal.api.routes import LARGEST_PAGE, PAGE, PAGING, Download, Endpoint, Page, Resource
from portal.api.shapes import Shape, intake

_NO_QUERY = intake("NoQuery", {})


class Pagination(LimitOffsetPagination):
    default_limit, max_limit = PAGE, LARGEST_PAGE


class BaseView(APIView):
    renderer_classes = [media.JsonRenderer]
    content_negotiation_class = media.AnyAccept
    metadata_class = None

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        asked = (code[:2] for code, _ in parse_accept_lang_header(request.headers.get("Accept-Language", "")))
        language = next((code for code in asked if code in LANGUAGES), settings.LANGUAGE_CODE)
        with translation.override(language):
            response = super().dispatch(request, *args, **kwargs)
        response.headers.setdefault("Content-Language", language)
        add_never_cache_headers(response)
        return response

    def options(self, request: Request, **kwargs: Any) -> HttpResponse:
        return HttpResponse(status=204)


class Unknown(BaseView):
    schema = None

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        raise Failure(404, Text("There is no such route. Each ends in a slash, and /api/v1/ lists them."))


class RouteView(BaseView):
    endpoints: Mapping[str, Endpoint]  # of one path, by method

    @property
    def endpoint(self) -> Endpoint | None:
        method = getattr(self.request, "method", "")  # the schema's generator may have no request
        return self.endpoints.get("GET" if method == "HEAD" else method)

    def get_authenticators(self) -> list[guards.BearerToken]:
        return [guards.BearerToken()] if self.endpoint and self.endpoint.scopes else []

    def get_parsers(self) -> list[Any]:
        if self.endpoint and self.endpoint.raw:
            return [media.XmlAsFile()]
        files = self.endpoint.files if self.endpoint else {}
        return [*([] if any(files.values()) else [media.JsonParser()]), *([MultiPartParser()] if files else [])]

    def check_permissions(self, request: Request) -> None:
        if self.endpoint and self.endpoint.scopes:
            guards.limit_token(request.auth, self.endpoint.area)
            guards.require_scope(request.auth, self.endpoint.scopes)
        else:
            guards.limit_address(request)

    def serve(self, request: Request, endpoint: Endpoint, pk: int | None = None) -> HttpResponse:
        actor = request.auth.as_actor() if endpoint.scopes else ANONYMOUS
        if endpoint.method == "GET":
            return self._prepare(endpoint, actor, pk, request.query_params)()
        if request.query_params:
            _NO_QUERY(data=request.query_params).is_valid(raise_exception=True)
        _check_length(request)
        sent = request.data
        try:
            write = self._prepare(endpoint, actor, pk, sent)
        except (Refused, NotFound, ValidationError):
            if (first := replays.earlier(request)) is None:  # what was sound when first sent may not be so now
                raise
            return first
        return replays.once(request, write, slow=endpoint.slow)

    def _prepare(self, endpoint: Endpoint, actor: Actor, pk: int | None, sent: Any) -> Callable[[], HttpResponse]:
        """Reads the input, which needs no lock, and gives the function that acts on it."""
        rows = [endpoint.of.find(actor, pk or 0, endpoint.method)] if endpoint.of else []
        reader = endpoint.takes(data=sent, context={"actor": actor})
        reader.is_valid(raise_exception=True)
        values, gives = dict(reader.validated_data), endpoint.gives
        if isinstance(gives, Page):
            asked = {name: values.pop(name) for name in (*gives.lookups, *PAGING) if name in values}
            return lambda: _json(self._page(gives, endpoint.handler(actor, *rows, **values), asked))
        act = partial(endpoint.handler, actor, *rows, **values)
        return partial(self._answer, endpoint, actor, rows, act() if endpoint.staged else act)

    def _answer(self, endpoint: Endpoint, actor: Actor, rows: list[Any], act: Callable[[], Any]) -> HttpResponse:
        outcome = act()
        gives: Any = endpoint.gives
        if isinstance(gives, Download):
            return outcome
        if isinstance(gives, Resource):
            row = outcome if endpoint.fresh else get_or_not_found(gives.rows(actor), pk=(outcome or rows[0]).pk)
            location = {"Location": gives.url(row)} if endpoint.status == 201 else {}
            shape: Any = gives.shape
            return _json(_writer(shape).to_representation(row), endpoint.status, location)
        return _json(gives(outcome).data, endpoint.status) if gives else HttpResponse(status=204)

    def _page(self, page: Page, rows: QuerySet[Any] | Sequence[Any], asked: Mapping[str, Any]) -> dict[str, Any]:
        if isinstance(rows, QuerySet):
            rows = rows.filter(**{lookup: asked[name] for name, (_, lookup) in page.lookups.items() if name in asked})
            # The id breaks ties, so that no row is on two pages or on none.
            rows = rows.order_by(*(rows.query.order_by or rows.model._meta.ordering), "pk")
        pagination = Pagination()
        results = page.of(pagination.paginate_queryset(rows, self.request), many=True).data
        return pagination.get_paginated_response(results).data


@cache
def _writer(shape: Shape) -> Any:
    """Making a shape's fields costs more than using them, and they keep nothing of a row."""
    return shape()


def _json(data: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> HttpResponse:
    return HttpResponse(media.json_bytes(data), "application/json", status, headers=headers)


def _check_length(request: Request) -> None:
    """Django would take a body of no stated length for an empty one."""
    length = str(request.META.get("CONTENT_LENGTH") or "")
    if not length and request.headers.get("Transfer-Encoding"):
        raise Failure(411, Text("Send the body with a Content-Length, not in chunks."))
    if length.isdecimal() and int(length[:20]) > limits.UPLOAD_BYTES + limits.MB:
        raise media.too_large(limits.UPLOAD_BYTES)
