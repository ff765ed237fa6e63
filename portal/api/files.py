"""Files in and out."""

import inspect
from collections.abc import Callable, Sequence

from django.http import HttpRequest, HttpResponse, HttpResponseBase

from market.foundation.access import Actor
from market.foundation.errors import Problem, Refused
from market.foundation.tables import limits
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from portal.api.media import too_large
from portal.pages.series.spreadsheets import marked_download


def as_on_page(view: Callable[..., HttpResponseBase], actor: Actor, *arguments: int) -> HttpResponseBase:
    """The file that a page's download view draws, past its sign-in. The view scopes its own query by the actor."""
    return inspect.unwrap(view)(HttpRequest(), actor, *arguments)


def table_bytes(file: Source) -> bytes:
    if file.size > limits.TABLE_BYTES:
        raise too_large(limits.TABLE_BYTES)
    return file.read()


def marked(file: Source, problems: Sequence[Problem]) -> HttpResponse:
    if not problems:
        raise Refused(Text("This file has no faulty cells to mark."))
    return marked_download(file, problems)


def problems_of(read: Callable[[], object]) -> Sequence[Problem]:
    try:
        read()
    except Refused as refusal:
        return refusal.problems
    return ()
