from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.activations import distributors, queries
from market.foundation.access import Actor, Permission
from market.foundation.time import clock
from portal.pages.activations import parts
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.values import Number


def home_blocks(request: HttpRequest, actor: Actor) -> list[Block]:
    return [_grid(actor)] if actor.can(Permission.DISTRIBUTE) else []


def _grid(actor: Actor) -> Block:
    ordered = distributors.activated(actor).filter(active_until__gt=clock.now())
    rows: list[tuple[object, object]] = [
        (_("Providing the service"), Number(distributors.providing(actor).count())),
        (_("Under an activation order now"), Number(ordered.count())),
        (_("Last activation"), distributors.last_activated_on(actor)),
    ]
    see = Action(_("See the installations"), reverse("activations:grid"))
    return Facts(rows, _("Installations on your grid"), [see])


def running_orders(actor: Actor) -> list[Block]:
    """An order stays in sight after it is acknowledged, until it ends."""
    running = queries.activations(actor).filter(end__gt=clock.now())
    return [
        Note(one.alert.subject, "bad", actions=[Action(_("See the order"), parts.url(one))])
        for one in running
        if one.alert
    ]
