from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from market.foundation import queries
from market.foundation.access import Actor, one
from market.foundation.models import Job
from portal.web.blocks import Partial
from portal.web.screens import page, screen


@page()
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    """A job whose result has a `path` leads there when it ends."""
    job = one(queries.jobs(actor), pk=pk)
    if job.state == Job.State.DONE and isinstance(job.result, dict) and job.result.get("path"):
        return redirect(job.result["path"])
    return screen(request, job.title, [Partial("blocks/job.html", {"job": job})], refresh=int(job.is_live))
