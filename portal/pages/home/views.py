from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from market.delivery.queries import FOREVER, holdings
from market.foundation.access import Actor, Permission
from market.foundation.locks import unless_busy
from market.foundation.models import Notice
from market.foundation.services import Service
from market.foundation.time import clock
from market.participants.models import Company
from market.participants.queries import own_company
from portal import areas
from portal.pages.activations.agenda import running_orders
from portal.pages.company.parts import company_badge, company_facts, suspension
from portal.pages.home import delivering, progress
from portal.pages.home.welcome import welcome
from portal.pages.my.home import home as customer_home
from portal.web.blocks import Action, Answer, Block, Fold, Group, Note, Partial
from portal.web.listing import Column, Listing
from portal.web.navigation import Todo
from portal.web.screens import actor_of, page, screen
from portal.web.values import Badge, Link
from settlement.control_room.live import own_units
from settlement.srad import queries as srad

TASKS_SHOWN = 5


def home(request: HttpRequest) -> HttpResponseBase:
    if not request.user.is_authenticated:
        return welcome(request)
    actor = actor_of(request)
    if actor.is_staff:
        return redirect("admin:index")
    if actor.customer_id:
        return customer_home(request, actor)
    company = own_company(actor)
    if company.state != Company.State.ADMITTED:
        return screen(request, company.name, _application(company), badge=company_badge(company))
    return screen(request, company.name, _overview(request, actor, company))


def _overview(request: HttpRequest, actor: Actor, company: Company) -> list[Block | None]:
    """Whatever cannot wait, then how the company is doing or what comes next, then its tasks."""
    todos, others = _tasks(areas.by_urgency(areas.todos(actor))), areas.home_blocks(request, actor)
    if not actor.can(Permission.VIEW):
        return [suspension(company), *todos, *others]
    offers, units = progress.pending_offers(actor), list(company.units.all())
    outlooks = list(srad.outlooks(actor).filter(month=clock.today().replace(day=1)))
    live, months = own_units(actor), delivering.by_month(request, actor, outlooks)
    beside = Group([*progress.offer_notes(actor, offers), months]) if live and offers else months
    tasks_and_money: list[Block] = [Group([todos[0], beside]), *todos[1:]]
    if any(row.awaits_market_data for row in outlooks):
        awaited = _("Activations are left out until their prices, programme and readings arrive (SET-9).")
        tasks_and_money.append(Note(awaited, "neutral"))
    bidders = [unit for unit in units if unit.service == Service.SRAD]
    first: list[Block] = []
    if live:
        first = [delivering.answer(actor, company, live, outlooks)]
    elif bidders or not units:
        coming = [one for one in holdings(clock.now(), FOREVER, [unit.pk for unit in bidders]) if one.mw]
        at = progress.position(actor, bidders, offers, coming)
        told = 1 if at.step == progress.RESULT else 0
        first = [at.answer, progress.steps(at.step, at.waits), *progress.offer_notes(actor, offers)[told:]]
    return [suspension(company), *running_orders(actor), *first, *tasks_and_money, *others]


def _tasks(todos: list[Todo]) -> list[Block]:
    """An urgent one is never folded away."""
    shown = max(TASKS_SHOWN, sum(todo.urgent for todo in todos))
    first = {"title": _("Needs action"), "todos": todos[:shown], "empty": _("Nothing waits for you.")}
    calendar = Link(_("Add deadlines to my calendar"), reverse("home:calendar"))
    blocks: list[Block] = [Partial("blocks/todos.html", {**first, "foot": calendar})]
    if rest := todos[shown:]:
        title = _("More tasks: {count}").format(count=len(rest))
        blocks.append(Fold([Partial("blocks/todos.html", {"todos": rest})], title))
    return blocks


def _application(company: Company) -> list[Block | None]:
    if company.state == Company.State.REFUSED:
        refused = Note(company.refusal_reason, "bad", _("Your application was refused"))
        return [refused, Note(_("You can apply again."), actions=[Action(_("Apply to take part"), reverse("apply"))])]
    waiting = Answer(_("The operator is reviewing your application. You will get an email with its decision."))
    steps = None if company.kind == Company.Kind.DISTRIBUTOR else progress.steps(progress.ADMISSION, waits=True)
    return [waiting, steps, company_facts(company)]


@page(customers_too=True)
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
