import mimetypes
from collections.abc import Sequence

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from market.foundation.tables.writer import Rows, write_csv, write_xlsx

EXPORT_FORMATS = ("xlsx", "csv")
mimetypes.add_type("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", ".xlsx")


def download(name: str, content: bytes | memoryview) -> HttpResponse:
    """Always an attachment, so that nothing a user uploaded is ever shown as a page of ours."""
    name = " ".join(name.split())
    response = HttpResponse(bytes(content), content_type=mimetypes.guess_type(name)[0] or "application/octet-stream")
    response["Content-Disposition"] = content_disposition_header(True, name) or "attachment"
    return response


def table_download(name: str, kind: str, headers: Sequence[object], rows: Rows) -> HttpResponse:
    content = write_xlsx(name, headers, rows) if kind == "xlsx" else write_csv(headers, rows)
    return download(f"{name}.{kind}", content)
