"""The OpenAPI document, drawn from the same endpoints that serve the requests."""

from collections.abc import Callable
from functools import cache
from typing import Any

from django.utils import translation
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema

from portal.api import catalogue, guards, replays
from portal.api.errors import ErrorShape
from portal.api.routes import XML, Download, Endpoint, Page, Resource
from portal.api.shapes import Shape, shape

_KEY = OpenApiParameter(
    replays.HEADER,
    location=OpenApiParameter.HEADER,
    pattern=f"^{replays.KEY}$",
    description="Sent again within a day with the same request, it gives the first answer and does nothing.",
)
_ERROR = OpenApiResponse(ErrorShape, "An error, with each of its causes.")


class BearerScheme(OpenApiAuthenticationExtension):
    target_class, name = guards.BearerToken, "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "An administrator creates it at /tokens/."}


def described(endpoint: Endpoint) -> Callable[[Any], Any]:
    reads, (summary, _, more) = endpoint.method == "GET", endpoint.summary.partition("\n\n")
    takes = endpoint.takes if endpoint.takes.hints else None
    return extend_schema(
        operation_id=endpoint.name,
        summary=summary,
        description=" ".join(more.split()) or summary,
        tags=[endpoint.area],
        parameters=([takes] if takes else []) if reads else [_KEY],
        request=None if reads else {XML.media_type: OpenApiTypes.BINARY} if endpoint.raw else takes,
        responses={**_success(endpoint), "4XX": _ERROR},
        extensions={"x-scopes": [scope.value for scope in endpoint.scopes]},
    )


def _success(endpoint: Endpoint) -> dict[Any, OpenApiResponse]:
    match gives := endpoint.gives:
        case None:
            return {endpoint.status: OpenApiResponse(None, "Done.")}
        case Download():
            return {(endpoint.status, gives.media_type): OpenApiResponse(OpenApiTypes.BINARY, "A file.")}
        case Page():
            return {endpoint.status: OpenApiResponse(_page_of(gives.of), "One page.")}
    return {endpoint.status: OpenApiResponse(gives.shape if isinstance(gives, Resource) else gives, "Done.")}


@cache
def _page_of(rows: Any) -> Shape:
    return shape(f"{rows.__name__}Page", count=int, next=str | None, previous=str | None, results=[rows])


def generate() -> dict[str, Any]:
    with translation.override("en"):
        made = SchemaGenerator().get_schema(public=True)
    return made | {"tags": [{"name": area.name, "description": area.about} for area in catalogue.areas()]}


document = cache(generate)
