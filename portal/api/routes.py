"""How an area declares its routes.

A handler is `function(actor, row, *, ...)`: `row` is the object that the path names, and the keyword-only
parameters are the query of a GET or the body of a write. Its name and docstring go to the schema.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Annotated, Any, TypeVar, get_args

from django.core.exceptions import FieldDoesNotExist
from django.db.models import QuerySet
from django.utils.text import camel_case_to_spaces
from rest_framework import serializers

from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.foundation.errors import NotFound
from market.foundation.tables.sources import Source
from portal.api import fields
from portal.api.shapes import Shape, SoughtCups, intake, parameters, resolve, shape, without_none

Handler = TypeVar("Handler", bound=Callable[..., Any])
Rows = Callable[[Actor], QuerySet[Any]]

PAGE, LARGEST_PAGE = 100, 1000
PAGING = {
    "limit": (Annotated[int, partial(serializers.IntegerField, min_value=1, max_value=LARGEST_PAGE)], False),
    "offset": (Annotated[int, partial(serializers.IntegerField, min_value=0, max_value=10**9)], False),
}
_COMPARISONS = {
    "gt": "Rows whose `{}` is after this.",
    "gte": "Rows whose `{}` is this or later.",
    "lt": "Rows whose `{}` is before this.",
    "lte": "Rows whose `{}` is this or earlier.",
    "contains": "Rows whose `{}` holds this.",
    "isnull": "With true, rows whose `{}` is null.",
}


@dataclass(frozen=True)
class Download:
    """The handler returns a response of its own, of this media type."""

    media_type: str


XLSX = Download("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")
PDF, XML, ZIP = Download("application/pdf"), Download("application/xml"), Download("application/zip")
ANY_FILE = Download("*/*")


@dataclass(frozen=True)
class Page:
    """The handler returns a queryset or a list, which is served a page at a time.

    Each of `filters` is `name`, `name=dotted.path` or `name=dotted.path:lookup`, on the shape's model.
    """

    of: Any
    filters: str = ""

    @cached_property
    def lookups(self) -> dict[str, tuple[Any, str]]:
        """Each filter's type, and its argument to `filter`."""
        found = {}
        for word in self.filters.split():
            name, _, target = word.partition("=")
            path, _, lookup = (target or name).partition(":")
            hint = bool if lookup == "isnull" else self._type_of(path)
            found[name] = hint, "__".join([*path.split("."), lookup or "exact"])
        return found

    @property
    def notes(self) -> dict[str, str]:
        """What each filter compares, where its name does not say it."""
        split = ((name, *lookup.split("__")[-2:]) for name, (_, lookup) in self.lookups.items())
        return {name: _COMPARISONS[how].format(column) for name, column, how in split if how != "exact"}

    def _type_of(self, path: str) -> Any:
        if path.split(".")[-1] == "cups":
            return Annotated[str, SoughtCups]
        try:
            hint = without_none(resolve(self.of.of, path)[0])
        except FieldDoesNotExist:  # the query annotates it
            hint = self.of.hints[path]
        return Annotated[int, fields.Id] if hint is int else hint


@dataclass
class Endpoint:
    method: str
    path: str
    name: str
    summary: str
    area: str
    handler: Callable[..., Any]
    scopes: Sequence[Scope]  # any one will do; with none, the route is open to anyone
    gives: "Shape | Page | Download | Resource | None" = None
    of: "Resource | None" = None  # where the path's id is looked up
    status: int = 200
    slow: bool = False  # it reads a file, or checks a whole register, before it writes
    raw: bool = False  # the body is an XML document, which the handler gets as `file`
    staged: bool = False  # the handler checks, outside any transaction, and returns the function that writes
    fresh: bool = False  # the row that its handler returns need not be read again

    @cached_property
    def takes(self) -> Shape:
        hints, notes = parameters(self.handler), {}
        if isinstance(self.gives, Page):
            hints |= {name: (hint, False) for name, (hint, _) in self.gives.lookups.items()} | PAGING
            notes = self.gives.notes
        return intake(self.name.title().replace("_", ""), hints, notes=notes)

    @cached_property
    def files(self) -> dict[str, bool]:
        """The parameters that take files, and whether each is required."""
        found = parameters(self.handler).items()
        return {name: required for name, (hint, required) in found if Source in (hint, *get_args(hint))}


@dataclass
class Area:
    """Writes need `scope`. Reads need it or `read`, unless `readers` says otherwise. With no scope it is public."""

    name: str
    about: str
    scope: Scope | None
    readers: Sequence[Scope] = ()
    endpoints: list[Endpoint] = field(default_factory=list)

    def route(self, method: str, path: str, gives: Any = None, **options: Any) -> Callable[[Handler], Handler]:
        """Options are the other fields of `Endpoint`."""

        def add(handler: Handler) -> Handler:
            given: dict[str, Any] = {
                "name": handler.__name__,
                "summary": inspect.getdoc(handler) or "",
                "scopes": self._scopes(method),
                "status": 200 if gives else 204,
                "gives": gives,
            }
            self.endpoints.append(Endpoint(method, path, area=self.name, handler=handler, **(given | options)))
            return handler

        return add

    def get(self, path: str, gives: Any, **options: Any) -> Callable[[Handler], Handler]:
        return self.route("GET", path, gives, **options)

    def post(self, path: str, gives: Any, **options: Any) -> Callable[[Handler], Handler]:
        return self.route("POST", path, gives, **options)

    def resource(
        self, path: str, rows: Rows, listed: Any, about: str, filters: str = "", whole: Any = None, **options: Any
    ) -> "Resource":
        """A scoped query, to list at `path` and to read one by one. `whole` is a fuller shape for the latter."""
        resource, plural = Resource(self, path, rows, whole or listed), path.strip("/").replace("/", "_")
        plural = plural.replace("-", "_")
        list_all = self.get(path, Page(listed, filters), name=f"list_{plural}", summary=about, **options)
        list_all(lambda actor: rows(actor))
        summary = f"One {camel_case_to_spaces(listed.__name__)}{', in full' if whole else ''}."
        resource.get("", resource.shape, name=f"read_{plural}", summary=summary, **options)(lambda actor, row: row)
        return resource

    def _scopes(self, method: str) -> Sequence[Scope]:
        if self.scope is None:
            return ()
        if method != "GET":
            return (self.scope,)
        return self.readers or (Scope.READ, self.scope)


@dataclass
class Resource:
    """As what a write gives, it is the row that the handler returns, or else the path's, read again."""

    area: Area
    path: str
    rows: Rows
    shape: Shape
    remade: Callable[[Actor, int], Any] | None = None  # for a GET, an object whose row is no longer stored, or None

    def find(self, actor: Actor, pk: int, method: str) -> Any:
        row = self.rows(actor).filter(pk=pk).first()
        if row is None and not (row := self.remade(actor, pk) if self.remade and method == "GET" else None):
            raise NotFound
        return row

    def route(self, method: str, tail: str, gives: Any = None, **options: Any) -> Callable[[Handler], Handler]:
        return self.area.route(method, f"{self.path}<int:pk>/{tail}", gives, of=self, **options)

    def get(self, tail: str, gives: Any, **options: Any) -> Callable[[Handler], Handler]:
        return self.route("GET", tail, gives, **options)

    def post(self, tail: str, gives: Any = None, **options: Any) -> Callable[[Handler], Handler]:
        return self.route("POST", tail, gives or self, **options)

    def put(self, tail: str = "", gives: Any = None, **options: Any) -> Callable[[Handler], Handler]:
        return self.route("PUT", tail, gives or self, **options)

    def delete(self, **options: Any) -> Callable[[Handler], Handler]:
        return self.route("DELETE", "", **options)

    def create(self, tail: str = "", **options: Any) -> Callable[[Handler], Handler]:
        return self.area.post(self.path + tail, self, status=201, **options)

    def url(self, row: Any) -> str:
        return f"/api/v1/{self.path}{row.pk}/"


def among(rows: Rows) -> Callable[..., fields.Reference]:
    """For a parameter that names a row by its id: `unit: Annotated[Unit, among(queries.units)]`."""
    return partial(fields.Reference, rows)


Warnings = shape("Warnings", warnings=(list[str], list))
