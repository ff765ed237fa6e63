from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from market.foundation import queries
from market.foundation.access import Actor, get_or_not_found
from market.foundation.models import Job
from portal.web.blocks import Action, Partial
from portal.web.screens import page, screen


@page()
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    """A job whose result has a `path` leads there when it ends."""
    job = get_or_not_found(queries.jobs(actor), pk=pk)
    if job.state == Job.State.DONE and isinstance(job.result, dict) and job.result.get("path"):
        return redirect(job.result["path"])
    way_out = None if job.is_live else Action(_("Go to the home page"), "/")
    blocks = [Partial("blocks/job.html", {"job": job})]
    return screen(request, job.title, blocks, actions=[way_out], refresh=int(job.is_live))
