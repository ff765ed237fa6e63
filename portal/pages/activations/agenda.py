from django.http import HttpRequest
from django.utils.translation import gettext as _

from market.activations import queries
from market.foundation.access import Actor
from market.foundation.time import clock
from portal.pages.activations import parts
from portal.web.blocks import Action, Block, Note


def home_blocks(request: HttpRequest, actor: Actor) -> list[Block]:
    """An order stays in sight after it is acknowledged, until it ends."""
    running = queries.activations(actor).filter(end__gt=clock.now())
    return [
        Note(one.alert.subject, "bad", actions=[Action(_("See the order"), parts.url(one))])
        for one in running
        if one.alert
    ]
