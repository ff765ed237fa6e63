"""Files in and out."""

from collections.abc import Callable, Sequence

from django.http import HttpResponse

from market.foundation.errors import Problem, Refused
from market.foundation.tables import limits
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from portal.api.media import too_large
from portal.files.spreadsheets import marked_download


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
