from django.http import Http404, HttpRequest, HttpResponse

from market.foundation.text import language
from portal.pages.guide import manual
from portal.web.blocks import Partial
from portal.web.screens import screen


def guide(request: HttpRequest) -> HttpResponse:
    """The participants' guide in the reader's language, or the `page` of the manual that it links to."""
    name = request.GET.get("page") or (manual.SPANISH_GUIDE if language() == "es" else manual.GUIDE)
    if name not in manual.names():
        raise Http404
    page = manual.page(name)
    return screen(request, page.title, [Partial("guide/page.html", {"page": page})])
