"""Bodies, in and out. No JSON number is ever a float."""

import json
from typing import IO, Any

from django.core.files.uploadedfile import SimpleUploadedFile
from rest_framework import negotiation, parsers, renderers

from market.foundation.errors import Refused
from market.foundation.json_input import read_json
from market.foundation.tables import limits
from market.foundation.tables.sources import TooLarge
from market.foundation.text import Text
from portal.api.errors import Failure

# Counted before parsing, by brackets and commas: parsed, an empty object takes thirty times its bytes.
MOST_OBJECTS, MOST_VALUES = 300_000, 1_500_000


def whole_body(stream: IO[bytes]) -> bytes:
    if len(content := stream.read(limits.TABLE_BYTES + 1)) > limits.TABLE_BYTES:
        raise too_large(limits.TABLE_BYTES)
    return content


def too_large(most_bytes: int) -> TooLarge:
    return TooLarge(Text("This request takes up to {size} MB.", size=most_bytes // limits.MB))


def json_bytes(data: Any) -> bytes:
    return json.dumps(data, default=str, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")


class JsonParser(parsers.BaseParser):
    media_type = "application/json"

    def parse(self, stream: IO[bytes], media_type: Any = None, parser_context: Any = None) -> Any:
        content = whole_body(stream)
        if content.count(b"{") + content.count(b"[") > MOST_OBJECTS or content.count(b",") > MOST_VALUES:
            most = {"objects": MOST_OBJECTS, "values": MOST_VALUES}
            raise TooLarge(Text("This request takes up to {objects} objects and {values} values.", **most))
        try:
            document = read_json("", content).value
        except Refused as refusal:
            raise Failure(400, *refusal.problems) from None
        if not isinstance(document, dict):
            raise Failure(400, Text("This must be an object, in curly brackets."))
        return document


class XmlAsFile(parsers.BaseParser):
    media_type = "*/xml"

    def parse(self, stream: IO[bytes], media_type: Any = None, parser_context: Any = None) -> Any:
        return {"file": SimpleUploadedFile("document.xml", whole_body(stream))}


class JsonRenderer(renderers.BaseRenderer):
    media_type, format, charset = "application/json", "json", None

    def render(self, data: Any, accepted_media_type: Any = None, renderer_context: Any = None) -> bytes:
        return json_bytes(data)


class AnyAccept(negotiation.DefaultContentNegotiation):
    """Each route has one kind of answer, so `Accept: application/pdf` must not turn its errors into a 406."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: Any = None) -> tuple[Any, str]:
        return renderers[0], renderers[0].media_type
