"""HTML to PDF. The renderer fetches nothing: styles are inline, and no URL is opened."""

import os
import sys
from typing import Any

from market.foundation.errors import Refused
from market.foundation.text import Text


def require_renderer() -> Any:
    """WeasyPrint, imported late: it is slow to load, and fails to without the system's Pango."""
    if sys.platform == "darwin":  # Homebrew's folder is not searched, and macOS keeps this variable from passing `make`
        os.environ.setdefault("DYLD_FALLBACK_LIBRARY_PATH", "/opt/homebrew/lib:/usr/local/lib:/usr/lib")
    try:
        import weasyprint
    except OSError as error:
        raise Refused(
            Text(
                "PDFs need the Pango library, which is missing. Install it with "
                "“apt install libpango-1.0-0 libpangoft2-1.0-0” (Debian, Ubuntu), "
                "“dnf install pango” (Fedora) or “brew install pango” (macOS). With Homebrew outside "
                "/opt/homebrew and /usr/local, set DYLD_FALLBACK_LIBRARY_PATH to its lib folder."
            )
        ) from error
    return weasyprint


def render_pdf(html: str, *, variant: str | None = None) -> bytes:
    """`variant` is a WeasyPrint one, such as `pdf/a-3b`."""
    weasyprint = require_renderer()
    document = weasyprint.HTML(string=html, url_fetcher=weasyprint.URLFetcher(allowed_protocols=()))
    return bytes(document.write_pdf(pdf_variant=variant))
