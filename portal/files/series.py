"""An upload's files, as they were sent or with their faults marked."""

from pathlib import PurePosixPath

from django.http import HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header

from market.foundation.access import Actor, get_or_not_found
from market.foundation.errors import Refused
from market.foundation.tables import limits
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from portal.files.spreadsheets import marked_download
from settlement.metering import originals, queries
from settlement.metering.reports import Report

MOST_MARKED_BYTES = 4 * limits.MB


def original(actor: Actor, pk: int) -> HttpResponseBase:
    file = get_or_not_found(queries.originals(actor), pk=pk)
    response = StreamingHttpResponse(originals.content(file), content_type="application/octet-stream")
    response["Content-Disposition"] = content_disposition_header(True, PurePosixPath(file.name).name) or "attachment"
    response["Content-Length"] = file.size
    return response


def marked_original(actor: Actor, pk: int) -> HttpResponseBase:
    file = get_or_not_found(queries.originals(actor), pk=pk)
    problems = Report.from_json(file.upload.report).problems
    if not problems or file.size > MOST_MARKED_BYTES:
        raise Refused(Text("This file has no faulty cells to mark, or is too large for a workbook."))
    return marked_download(Source.of(file.name, b"".join(originals.content(file))), problems)
