"""Register changes, transfers and exits."""

from collections import Counter
from decimal import Decimal
from functools import partial

from market.delivery import queries as delivery
from market.delivery import site_links
from market.delivery.models import Decision, Request, Transfer
from market.delivery.operations import endings, requests, transfers
from market.foundation.time import clock
from market.foundation.time.local import at_local, days, local_day
from market.register import queries as register
from market.register.models import SupplyPoint
from market.register.operations import editing
from portal.demo.scenes.delivery import invented_eic
from settlement.srad import inputs
from settlement.srad.rules import allowance
from settlement.srad.settler import pinned_parts
from tests.builders.register import entry
from tests.stateful.game import promise, step, way_out
from tests.stateful.world import FIRST, SECOND

MIDNIGHTS = [at_local(day) for day in days(FIRST.first_day, SECOND.last_day)]
_END = delivery.FOREVER


def awards():
    """By unit and day."""
    held = delivery.holdings(MIDNIGHTS[0], SECOND.span[1])
    return Counter({(h.unit.pk, day): h.mw for h in held for day in MIDNIGHTS if h.start <= day < h.end})


def members():
    """Each unit, day and installation that is in a UP."""
    rows = delivery.memberships(MIDNIGHTS[0], SECOND.span[1]).values_list("unit", "installation", "start", "end")
    return {(unit, day, site) for unit, site, start, end in rows for day in MIDNIGHTS if start <= day < (end or _END)}


def _changed(before, after):
    return {key for key in {*before, *after} if before[key] != after[key]}


@step(by_provider=True)
def edit_the_register(world):
    provider = world.provider()
    if world.chance(0.6):
        number = 5000 + SupplyPoint.objects.count()
        editing.save_installation(actor=provider.actor, unit=provider.unit, entry=entry(number, 4))
        return f"{provider} adds UF{number}"
    site = world.pick(register.listed(provider.unit).order_by("pk"))
    editing.remove_installation(actor=provider.actor, installation=site)
    return f"{provider} removes {site.physical_unit}"


@step(weight=2, by_provider=True)
def ask_for_other_installations(world):
    provider, day = world.provider(), world.day_ahead(40)
    left_out = [world.pick(register.listed(provider.unit).order_by("pk")).cups] if world.chance(0.6) else []
    requests.ask_installations(actor=provider.actor, unit=provider.unit, day=day, leave_out=left_out)
    return f"{provider} from {day}"


@step(weight=0.5, by_provider=True)
def ask_for_another_toll(world):
    provider, day = world.provider(), world.pick([SECOND.first_day, world.day_ahead(40)])
    requests.ask_toll(actor=provider.actor, unit=provider.unit, day=day, toll="6.3TD", note="The contract's.")


@step(weight=0.2, by_provider=True)
def ask_to_leave(world):
    provider, day = world.provider(), world.day_ahead(60)
    requests.ask_exit(actor=provider.actor, unit=provider.unit, day=day, note="To the balancing market.")
    return f"{provider} on {day}"


@step(weight=3)
def approve_a_request(world):
    request = world.pick(Request.objects.filter(decided_at=None).order_by("pk"))
    money, held, sites = world.books.past(), awards(), members()
    requests.approve(actor=world.operator, request=request)
    start = at_local(request.day)
    assert [key for key in world.books.moved_since(money) if key[1] < start] == []
    moved = sites ^ members()
    assert all(day >= start for _, day, _ in moved) and all(day >= start for _, day in _changed(held, awards()))
    if request.kind == Request.Kind.INSTALLATIONS:
        assert awards() == held, "REG-6: it never changes the award"
        assert {unit for unit, _, _ in moved} <= {request.unit_id}
        shown = {*request.installation_ids, *(site for _, day, site in sites if day == start)}
        assert {site for _, _, site in moved} <= shown, "REG-6: nor anything that the operator was not shown"
    elif request.kind != Request.Kind.EXIT:
        assert awards() == held
    return f"{request} from {request.day}"


@step(weight=4, by_provider=True)
def agree_a_transfer(world):
    origin, destination = world.dice.sample(world.providers, 2)
    day = world.day_ahead(30)
    site = world.pick(delivery.memberships(at_local(day)).filter(unit=origin.unit_id)).installation
    mw = Decimal(world.pick([1, 3, 4]))
    asked = transfers.ask(
        actor=origin.actor,
        installation=site,
        destination=destination.unit.code,
        mw=mw,
        day=day,
        site_email="site@plant.example",
    )
    eic, name = invented_eic(destination.unit.code), f"MOVED{asked.pk}"
    transfers.agree_as_destination(actor=destination.actor, transfer=asked, physical_unit=name, eic=eic)
    if world.chance(0.9):
        transfers.answer_as_site(token=site_links.token(asked), name="Plant manager", agrees=True)
    return f"{mw} MW, {asked}, on {day}"


@step(weight=5)
def approve_a_transfer(world):
    transfer = world.pick(Transfer.objects.filter(state=Decision.PENDING).order_by("pk"))
    day = world.pick([transfer.asked_day, world.day_ahead(10)])
    start, parties = at_local(day), {transfer.origin_id, transfer.destination_id}
    money, held, sites, limits = world.books.past(), awards(), members(), _limits(world, transfer.auction, start)
    transfers.approve(actor=world.operator, transfer=transfer, day=day)
    after = awards()
    assert all(unit in parties and since >= start for unit, since in _changed(held, after))
    assert all(unit in parties and since >= start for unit, since, _ in sites ^ members())
    assert after[transfer.origin_id, start] == held[transfer.origin_id, start] - transfer.mw
    assert after[transfer.destination_id, start] == held[transfer.destination_id, start] + transfer.mw
    assert _limits(world, transfer.auction, start) == limits, "REG-7: the limits keep their sum"
    assert [key for key in world.books.moved_since(money) if key[1] < start] == []
    return f"{transfer} on {day}"


def _limits(world, auction, moment):
    outlines = (inputs.outline(provider.unit, auction) for provider in world.providers)
    return sum(allowance.limit(facts, moment) or 0 for facts in outlines if facts)


@step(weight=0.7)
def cancel_what_was_approved(world):
    """Before its date, so the past stays."""
    coming = {"state": Decision.APPROVED, "day__gt": clock.today()}
    row = world.pick(
        [*Transfer.objects.filter(**coming).order_by("pk"), *Request.objects.filter(**coming).order_by("pk")]
    )
    money = world.books.past()
    if isinstance(row, Transfer):
        transfers.cancel(actor=world.operator, transfer=row, reason="In error.")
    else:
        requests.cancel(actor=world.operator, request=row, reason="In error.")
    assert world.books.moved_since(money) == {}
    return row


@step(weight=0.7, by_provider=True)
def release_a_site(world):
    provider, day = world.provider(), world.day_ahead(70)
    site, held = world.pick(register.listed(provider.unit).order_by("pk")), awards()
    released = requests.release_sites(actor=provider.actor, unit=provider.unit, day=day, cups=[site.cups])
    assert awards() == held
    return f"{provider} {site.physical_unit} from {day}, {released.state}"


@step(weight=0.7, by_provider=True)
def list_anothers_site(world):
    provider, other = world.dice.sample(world.providers, 2)
    site = world.pick(register.entries(other.unit.installations.order_by("pk")).values())
    taken = site._replace(
        physical_unit=f"{other.unit.code[:4]}{site.physical_unit}"[:12], name=f"{site.name} of {other}"
    )
    editing.save_installation(actor=provider.actor, unit=provider.unit, entry=taken)


@step(weight=0.15)
def disqualify(world):
    provider, day = world.provider(), world.day_ahead(20)
    endings.disqualify(actor=world.operator, unit=provider.unit, day=day)
    assert delivery.awards(provider.unit, at_local(day)) == [], "REG-9: pay stops"
    return f"{provider} from {day}"


@promise("delivery_")
def awards_keep_their_sum(world):
    """Until a unit leaves, a delivery's MW are those auctioned; and they are never more."""
    ends = [ending.start for provider in world.providers if (ending := delivery.ending(provider.unit))]
    held = awards()
    for auction in world.auctions:
        auctioned = sum(auction.awards.values_list("mw", flat=True))
        for day in (day for day in MIDNIGHTS if auction.calendar.covers(day)):
            total = sum(held[provider.unit_id, day] for provider in world.providers)
            assert total <= auctioned if any(end <= day for end in ends) else total == auctioned, local_day(day)


@promise("delivery_transfer", "delivery_ending", "runs_statement")
def unmet_energy_only_changes_hands(world):
    for month in {day.replace(day=1) for day in Transfer.objects.exclude(day=None).values_list("day", flat=True)}:
        if month <= clock.today():
            parts = [part for pinned in world.books.pinned(month).values() for part in pinned_parts(pinned)]
            assert sum(move.mwh for part in parts for move in part.facts.moves) == 0, month


@promise("delivery_")
def a_supply_is_in_one_up_at_a_time(world):
    rows = delivery.memberships(MIDNIGHTS[0], _END).values_list("installation__cups", "start", "end")
    served = Counter((cups, day) for cups, start, end in rows for day in MIDNIGHTS if start <= day < (end or _END))
    assert [key for key, count in served.items() if count > 1] == []


@way_out
def refuse_requests_and_transfers(world):
    for request in Request.objects.filter(decided_at=None):
        yield partial(requests.refuse, actor=world.operator, request=request, reason="No.")
    for transfer in Transfer.objects.filter(decided_at=None):
        yield partial(transfers.refuse, actor=world.operator, transfer=transfer, reason="No.")
