from django.http import HttpRequest
from django.utils.translation import gettext as _

from market.foundation.access import Actor
from portal.pages.live import parts, provider
from portal.web.blocks import Action, Block, Note


def home_blocks(request: HttpRequest, actor: Actor) -> list[Block]:
    units = provider.own_units(actor)
    if len(units) == 1:
        return [Note(*parts.verdict(units[0]), actions=[Action(_("See the live curve"), parts.url(units[0].unit))])]
    return [provider.listing(request, units, _("Consumption now"), 5)] if units else []
