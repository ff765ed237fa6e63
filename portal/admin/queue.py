"""The queue of decisions: the most urgent few of each kind, and the whole of one kind."""

from collections.abc import Sequence
from operator import attrgetter

from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from market.auctions.models import Auction
from market.foundation.access import Actor, Permission
from market.foundation.errors import NotFound
from portal.admin import service_health
from portal.admin.review import ReviewAdmin
from portal.areas import by_urgency
from portal.web.blocks import Action, Block, Note, Partial
from portal.web.listing import Column, Listing
from portal.web.navigation import Todo
from portal.web.screens import screen
from portal.web.values import Badge, Link

SHOWN_OF_A_KIND = 4


def page(request: HttpRequest, actor: Actor, screens: Sequence[ReviewAdmin]) -> HttpResponse:
    """A kind is a screen's share of the queue. `screens` are those that the actor may open."""
    if "kind" not in request.GET:
        return _every_kind(request, actor, screens)
    for one in screens:
        if one.opts.label_lower == request.GET["kind"]:
            return _one_kind(request, actor, one)
    raise NotFound


def _every_kind(request: HttpRequest, actor: Actor, screens: Sequence[ReviewAdmin]) -> HttpResponse:
    in_menu_order = sorted(screens, key=attrgetter("section", "position"))
    kinds = [(one, by_urgency(found)) for one in in_menu_order if (found := list(one.todos(actor)))]
    firsts = by_urgency([todos[0] for _kind, todos in kinds])
    kinds.sort(key=lambda kind: firsts.index(kind[1][0]))
    nothing = Partial("blocks/todos.html", {"empty": _("No decision is waiting for you.")})
    return screen(
        request,
        _("Decisions"),
        [_first_steps(actor), *service_health.blocks(request, actor), None if kinds else nothing],
        actions=[Action(_("Add deadlines to my calendar"), reverse("home:calendar"))],
        template="admin/queue.html",
        context={"kinds": [_first_few(one, todos) for one, todos in kinds]},
    )


def _first_steps(actor: Actor) -> Note | None:
    if not actor.can(Permission.OPERATE) or Auction.objects.exists():
        return None
    steps = [
        Action(_("Invite your colleagues"), reverse("admin:participants_user_invite")),
        Action(_("Check the holidays"), reverse("admin:foundation_dayoverride_changelist")),
        Action(_("Choose what you buy"), reverse("admin:foundation_serviceswitch_changelist")),
        Action(_("Bring in a delivery under way"), reverse("admin:adoption_adoption_changelist")),
        Action(_("Draft the first call"), reverse("admin:auctions_auction_new"), primary=True),
    ]
    advice = _("Companies apply on the public site, and can do nothing until you admit them.")
    return Note(advice, title=_("Before the first auction"), actions=steps)


def _first_few(kind: ReviewAdmin, todos: list[Todo]) -> Block:
    whole = Action(_("See all %(count)s") % {"count": len(todos)}, f"?kind={kind.opts.label_lower}")
    context = {
        "title": f"{capfirst(kind.heading)} ({len(todos)})",
        "todos": todos[:SHOWN_OF_A_KIND],
        "actions": [whole] if len(todos) > SHOWN_OF_A_KIND else [],
    }
    return Partial("blocks/todos.html", context)


def _one_kind(request: HttpRequest, actor: Actor, kind: ReviewAdmin) -> HttpResponse:
    columns = [
        Column(_("Decision"), lambda todo: Link(str(todo.title), todo.path)),
        Column(_("Details"), "detail"),
        Column(_("Due by"), "shown_due"),
        Column(_("Status"), _urgency),
    ]
    todos = by_urgency(list(kind.todos(actor)))
    return screen(
        request,
        capfirst(kind.heading),
        [Listing(request, "decisions", todos, columns, empty=_("No decision is waiting for you."))],
        lead=_("What waits for the operator, the most urgent first."),
        trail=[(_("Decisions"), reverse("admin:index"))],
    )


def _urgency(todo: Todo) -> Badge:
    if todo.overdue:
        return Badge(_("Past its deadline"), "bad")
    return Badge(_("Urgent"), "warning") if todo.urgent else Badge(_("To be decided"))
