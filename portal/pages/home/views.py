from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.foundation.locks import unless_busy
from market.foundation.models import Notice
from market.foundation.time import clock
from market.participants.models import Company
from market.participants.queries import own_company
from portal.pages import areas
from portal.pages.company.parts import company_badge, company_facts, suspension
from portal.web.blocks import Action, Block, Note, Partial
from portal.web.listing import Column, Listing
from portal.web.screens import actor_of, page, screen
from portal.web.values import Badge, Link


def home(request: HttpRequest) -> HttpResponseBase:
    if not request.user.is_authenticated:
        return render(request, "home/welcome.html")
    actor = actor_of(request)
    if actor.is_staff:
        return redirect("admin:index")
    company = own_company(actor)
    if company.state != Company.State.ADMITTED:
        return screen(request, company.name, _application(company), badge=company_badge(company))
    todos = Partial(
        "blocks/todos.html",
        {
            "title": _("Needs action"),
            "todos": areas.by_urgency(areas.todos(actor)),
            "empty": _("Nothing waits for you."),
            "actions": [Action(_("Add deadlines to my calendar"), reverse("home:calendar"))],
        },
    )
    newcomer = actor.can(Permission.VIEW) and not company.units.exists()
    blocks = [suspension(company), todos, _steps() if newcomer else None, *areas.home_blocks(request, actor)]
    return screen(request, company.name, blocks)


def _application(company: Company) -> list[Block | None]:
    if company.state == Company.State.REFUSED:
        refused = Note(company.refusal_reason, "bad", _("Your application was refused"))
        return [refused, Note(_("You can sign out and apply again with the same email and password."))]
    waiting = Note(_("The operator is reviewing your application. You will get an email with its decision."))
    return [waiting, company_facts(company), None if company.kind == Company.Kind.DISTRIBUTOR else _steps()]


def _steps() -> Block:
    return Partial("home/steps.html", {"title": _("How SRAD works")})


@page()
def notices(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    mine = Notice.objects.filter(user=actor.user_id)
    columns = [
        Column(_("When"), "created_at", "id"),
        Column(_("Notice"), lambda notice: Link(notice.subject, notice.path) if notice.path else notice.subject),
        Column(_("Details"), "body"),
        Column(_("Status"), lambda notice: Badge(_("Seen")) if notice.read_at else Badge(_("Unread"), "info")),
    ]
    empty = _("Results, decisions and deadlines will appear here.")
    response = screen(request, _("Notices"), [Listing(request, "notices", mine, columns, empty=empty)])
    with unless_busy():
        mine.filter(read_at=None).update(read_at=clock.now())
    return response
