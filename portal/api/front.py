"""What a newcomer asks first: which routes there are, the schema, and whether its token works."""

from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import catalogue, guards, schema
from portal.api.areas.company import TokenShape
from portal.api.errors import ErrorShape
from portal.api.shapes import shape
from portal.api.views import BaseView

IndexShape = shape("Index", schema=str, reference=str, token=str, areas=dict[str, list[str]])


class _Open(BaseView):
    def check_permissions(self, request: Request) -> None:
        guards.limit_address(request)


class Schema(_Open):
    schema = None

    def get(self, request: Request) -> Response:
        return Response(schema.document())


class Index(_Open):
    @extend_schema("index", summary="Every route, by area.", tags=["company"], responses=IndexShape)
    def get(self, request: Request) -> Response:
        routes = {
            area.name: [f"{one.method} /api/v1/{one.path.replace('<int:pk>', '{id}')}" for one in area.endpoints]
            for area in catalogue.areas()
        }
        links = {"schema": "/api/schema/", "reference": "/api/", "token": "/api/v1/token/"}
        return Response(IndexShape({**links, "areas": routes}).data)


class OwnToken(BaseView):
    authentication_classes = [guards.BearerToken]

    @extend_schema(
        "own_token",
        summary="The token that is calling: its company, scopes and expiry.",
        tags=["company"],
        responses={200: TokenShape, "4XX": ErrorShape},
    )
    def get(self, request: Request) -> Response:
        guards.limit_token(request.auth, "company")
        return Response(TokenShape(request.auth).data)
