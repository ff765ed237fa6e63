"""How a unit is doing: the first screen of its page."""

from django.urls import reverse
from django.utils.translation import gettext as _

from market.delivery import queries as delivery
from market.foundation.access import Actor
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.register.models import Unit
from portal.pages.live import parts as live_parts
from portal.pages.live import provider
from portal.web.blocks import Action, Answer, Block
from portal.web.values import euros, megawatts, sentence, whole_euros
from settlement.control_room.live import LiveUnit, live_units
from settlement.srad import outlook
from settlement.srad.queries import outlooks


def blocks(actor: Actor, unit: Unit) -> list[Block]:
    """None for a unit that is not qualified: its page is about its register."""
    if found := live_units([unit.pk], provider.SHOWN):
        return [_in_delivery(actor, found[0]), provider.chart(found[0], [])]
    if coming := delivery.awards(unit, clock.now()):
        held = coming[0]
        said = _("{unit} delivers {mw} from {day}, at {price} for each MW and service hour.")
        figures = {"mw": megawatts(held.mw), "day": local_day(held.start), "price": euros(held.price)}
        return [Answer(sentence(said, unit=unit.code, **figures))]
    if unit.state != Unit.State.QUALIFIED:
        return []
    said = _("{unit} is qualified to offer {mw}, and holds no award now.")
    advice = Action(_("What to offer"), f"{reverse('srad:what_if')}?unit={unit.pk}")
    return [Answer(sentence(said, unit=unit.code, mw=megawatts(unit.qualified_mw)), actions=[advice])]


def _in_delivery(actor: Actor, live: LiveUnit) -> Answer:
    said, tone = live_parts.verdict(live)
    figures = [(_("Award"), megawatts(live.award_mw))]
    month = outlooks(actor).filter(unit=live.unit, month=clock.today().replace(day=1)).first()
    if month:
        figures += [(_("This month so far"), whole_euros(month.net)), (_("Charges"), whole_euros(month.charges))]
    actions = [
        Action(_("Consumption now"), live_parts.url(live.unit)),
        Action(_("The allowance"), reverse("srad:allowance", args=[live.unit.pk])),
    ]
    warning = month and outlook.warning(month)
    return Answer(said, [warning and f"{warning}.", _next_award(live)], tone, actions, figures)


def _next_award(live: LiveUnit) -> str:
    later = (held for held in delivery.awards(live.unit, live.now) if held.start > live.now)
    if (held := next(later, None)) is None:
        return ""
    return sentence(_("From {day} its award is {mw}."), day=local_day(held.start), mw=megawatts(held.mw))
