"""The schema as a page, drawn on the server: it needs no script, and nothing from another host."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.html import escape
from django.utils.safestring import mark_safe
from django.utils.translation import gettext as _
from django.utils.translation import pgettext
from django.views.decorators.http import require_safe

from market.foundation.text import language
from portal.api import schema
from portal.web.blocks import Action
from portal.web.screens import screen

Node = dict[str, Any]
CONTEXT = "API"


@dataclass(frozen=True)
class Key:
    name: str
    kind: str
    required: bool = False
    link: str = ""  # the object that it holds, if it holds one
    note: str = ""


@require_safe
def page(request: HttpRequest) -> HttpResponseBase:
    return screen(
        request,
        _("API reference"),
        lead=_("All that a participant does in these pages, for programs."),
        actions=[Action(_("OpenAPI schema"), reverse("api:schema"), primary=True)],
        template="api/reference.html",
        context=_contents(language()),
    )


def sentences() -> Iterator[str]:
    """The schema's prose. The schema is in English, and this page translates it under `CONTEXT`."""
    document = schema.document()
    for tag in document["tags"]:
        yield from (tag["name"].capitalize(), tag["description"])
    for methods in document["paths"].values():
        for operation in methods.values():
            yield from (operation["summary"], operation.get("description") or operation["summary"])
            yield from (one["description"] for one in _query(operation) if "description" in one)


@cache
def _contents(language: str) -> dict[str, Any]:
    """In the active language, which is named only to keep the cached ones apart."""
    document = schema.document()
    objects = document["components"]["schemas"]
    routes = [
        _route(path, method, operation, objects)
        for path, methods in sorted(document["paths"].items())
        for method, operation in methods.items()
    ]
    areas = [
        {
            "name": tag["name"],
            "title": _worded(tag["name"].capitalize()),
            "description": _worded(tag["description"]),
            "routes": [one for one in routes if tag["name"] in one["tags"]],
        }
        for tag in document["tags"]
    ]
    linked = {route["answer"].link for route in routes} | {
        key.link for name, node in objects.items() if not name.endswith("Page") for key in _keys(node)
    }
    return {
        "areas": areas,
        "objects": [(name, list(_keys(objects[name]))) for name in sorted({*linked, "Error"} - {""})],
    }


def _query(operation: Node) -> list[Node]:
    return [one for one in operation.get("parameters", ()) if one["in"] == "query"]


def _route(path: str, method: str, operation: Node, objects: Node) -> Node:
    query = _query(operation)
    keys = [_key(one["name"], one["schema"], one.get("required", False), one.get("description", "")) for one in query]
    bodies = operation.get("requestBody", {}).get("content", {})
    for body in bodies.values():
        keys = list(_keys(objects.get(_link(body["schema"]), {})))
    status, response = next(iter(operation["responses"].items()))
    media_type, content = next(iter(response.get("content", {"": {}}).items()))
    link = _link(content.get("schema", {}))
    row = link.removesuffix("Page")
    answer = Key(status, _("page of %s") % row if row != link else link or media_type, link=row)
    extra = {"scopes": operation.get("x-scopes", ()), "media_types": list(bodies), "keys": keys, "answer": answer}
    words = {name: _worded(operation.get(name) or operation["summary"]) for name in ("summary", "description")}
    return {**operation, "path": path, "method": method.upper(), **extra, **words}


def _worded(sentence: str) -> str:
    translated = sentence and pgettext(CONTEXT, sentence)
    return mark_safe(re.sub("`([^`]+)`", r"<code>\1</code>", escape(translated)))


def _keys(node: Node) -> Iterator[Key]:
    for name, inner in node.get("properties", {}).items():
        yield _key(name, inner, name in node.get("required", ()))


def _key(name: str, node: Node, required: bool, note: str = "") -> Key:
    return Key(
        name,
        _("%s, or null") % _kind(node) if node.get("nullable") else _kind(node),
        required,
        _link(node),
        _worded(note),
    )


def _kind(node: Node) -> str:
    if "items" in node:
        return _("list of %s") % _kind(node["items"])
    if "enum" in node:
        return " | ".join(str(value) for value in node["enum"] if value not in (None, ""))
    if link := _link(node):
        return link
    if "example" in node and node["type"] == "string":
        return _("%(type)s, such as “%(example)s”") % {"type": node.get("format", "string"), "example": node["example"]}
    return _("file") if node.get("format") == "binary" else node.get("type", "JSON")


def _link(node: Node) -> str:
    node = node.get("items", node)
    return node.get("allOf", [node])[0].get("$ref", "").rpartition("/")[2]
