from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from operator import attrgetter
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from market.foundation.access import Actor, scoped
from market.foundation.numbers import quantity
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, at_local, floor, periods
from market.register import queries as register
from market.register.models import Installation, Unit
from market.reserves.models import Activation, BidRow, Gate, Offer, Order, PhysicalLimit, Provider, Settings, Submission
from market.reserves.models.providers import CLOSED
from market.reserves.offers import Proposal
from market.reserves.product import Bid, Border, grouped
from market.reserves.qualification import REVIEW_WARNING
from market.reserves.result_files import Sent
from market.reserves.terms import Terms, Times, quarter_number

HAS_BIDS = Exists(BidRow.objects.filter(offer=OuterRef("pk")))  # of an offer: a withdrawal leaves an empty one


def settings() -> Settings | None:
    return Settings.objects.order_by("id").last()


def terms() -> Terms:
    row = settings()
    return row.terms if row else Terms()


def times(hours: Iterable[datetime]) -> dict[datetime, Times]:
    """A gate that has closed keeps the times that it had."""
    wanted, current = sorted(set(hours)), terms()
    gates = Gate.objects.filter(hour__range=(wanted[0], wanted[-1])).select_related("settings") if wanted else ()
    own = {gate.hour: gate.terms for gate in gates}
    return {hour: own.get(hour, current).times(hour) for hour in wanted}


def coming_hours() -> dict[datetime, Times]:
    """From the next hour to the end of tomorrow."""
    return times(periods(floor(clock.now(), HOUR) + HOUR, at_local(clock.today() + DAY, 24), HOUR))


def open_hours() -> list[datetime]:
    return [hour for hour, when in coming_hours().items() if when.opens_at <= clock.now() < when.closes_at]


def providers(actor: Actor) -> QuerySet[Provider]:
    return scoped(actor, Provider.objects.select_related("unit__company", "srad_unit"), "unit__company")


def reviews_due(actor: Actor) -> list[tuple[Provider, datetime]]:
    """The units whose review is near or overdue, each with the instant at which it can bid no more."""
    near = providers(actor).filter(unit__state=Unit.State.QUALIFIED, review_by__lte=clock.today() + REVIEW_WARNING)
    return [(provider, at_local(provider.review_by, 24)) for provider in near if provider.review_by]


def physical_limits(actor: Actor) -> QuerySet[PhysicalLimit]:
    own = PhysicalLimit.objects.filter(physical_unit__unit__in=providers(actor).values("pk"))
    return own.select_related("physical_unit")


def srad_candidates(actor: Actor) -> QuerySet[Unit]:
    moving = Provider.objects.filter(srad_unit__isnull=False).exclude(unit__state__in=CLOSED)
    return register.units(actor).filter(state=Unit.State.QUALIFIED).exclude(pk__in=moving.values("srad_unit"))


def contracted_mw(installations: QuerySet[Installation]) -> dict[str, Decimal]:
    """By UF, the sum of its installations' highest contracted powers."""
    kw: dict[str, Decimal] = defaultdict(Decimal)
    for uf, *powers in installations.values_list("physical_unit", "p1", "p2", "p3", "p4", "p5", "p6"):
        kw[uf] += max(power or 0 for power in powers)
    return {uf: quantity(total / 1000) for uf, total in kw.items()}


def may_qualify(provider: Provider) -> bool:
    test = provider.tests.first()
    if test is None or not test.passed or provider.unit.state not in (Unit.State.SUBMITTED, Unit.State.WITHDRAWN):
        return False
    return provider.closed_at is None or test.recorded_at > provider.closed_at


def sealed_hours() -> dict[datetime, Times]:
    """Until its gate closes, a bid is seen by its owner alone."""
    return {hour: when for hour, when in coming_hours().items() if clock.now() < when.closes_at}


def submissions(actor: Actor) -> QuerySet[Submission]:
    rows = scoped(actor, Submission.objects.select_related("company").defer("content"))
    if not actor.is_staff or not (sealed := sealed_hours()):
        return rows
    # What was refused is filed under no hour, and may be meant for any that was open when it came.
    refused = (Q(refused__gt=0) | Q(accepted=0)) & Q(received_at__gte=min(when.opens_at for when in sealed.values()))
    return rows.exclude(refused).exclude(offers__gate__hour__in=list(sealed))


def offer_versions(actor: Actor) -> QuerySet[Offer]:
    rows = Offer.objects.select_related("gate__settings", "provider__unit")
    rows = scoped(actor, rows, "provider__unit__company")
    return rows.exclude(gate__hour__in=list(sealed_hours())) if actor.is_staff else rows


def offers(actor: Actor) -> QuerySet[Offer]:
    """Those that stand."""
    return offer_versions(actor).filter(replaced=False)


def open_proposals(actor: Actor) -> list[Proposal]:
    """The standing bids of the open hours, named so that one file can hold them all and be sent again."""
    rows = (
        bids(actor)
        .filter(offer__replaced=False, offer__gate__hour__in=open_hours())
        .order_by("offer__gate__hour", "id")
    )
    proposals = [row.proposal for row in rows if row.is_readable]
    for name in ("reference", "exclusive", "linked"):
        users = grouped(proposals, attrgetter(name))
        shared = {value for value, group in users.items() if value and len({(p.unit, p.hour) for p in group}) > 1}
        proposals = [_apart(p, name) if getattr(p, name) in shared else p for p in proposals]
    return proposals


def _apart(proposal: Proposal, name: str) -> Proposal:
    unique: dict[str, Any] = {name: f"{getattr(proposal, name)[:36]} {proposal.unit} {proposal.hour:%d%H}Z"}
    return replace(proposal, **unique)


def _bid_rows() -> QuerySet[BidRow]:
    return BidRow.objects.select_related("offer__provider__unit", "validation")


def bids(actor: Actor) -> QuerySet[BidRow]:
    """Replaced ones too."""
    rows = scoped(actor, _bid_rows(), "offer__provider__unit__company")
    return rows.exclude(offer__gate__hour__in=list(sealed_hours())) if actor.is_staff else rows


def standing_bids(gate: Gate) -> QuerySet[BidRow]:
    return _bid_rows().filter(offer__gate=gate, offer__replaced=False)


def orders(actor: Actor) -> QuerySet[Order]:
    rows = Order.objects.select_related("gate__settings", "provider__unit__company", "alert")
    return scoped(actor, rows, "provider__unit__company")


def activations(start: datetime, end: datetime) -> QuerySet[Activation]:
    rows = Activation.objects.filter(bid__start__gte=start, bid__start__lt=end)
    return rows.select_related("bid__validation", "order__provider__unit", "order__gate__settings").prefetch_related(
        "cuts"
    )


def available_bids(gate: Gate) -> list[Bid]:
    """Bids linked in time are one alternative of an exclusive group, so only the first of them stands in it."""
    seen: set[str] = set()
    found = []
    for row in standing_bids(gate).filter(validation__available_mw__gt=0):
        bid = row.as_bid(row.validation.available_mw)
        found.append(replace(bid, exclusive="") if bid.linked and bid.linked in seen else bid)
        seen.add(bid.linked)
    return found


def sent(gate: Gate) -> Sent:
    return Sent(
        gate.hour,
        available_bids(gate),
        {quarter_number(row.start): row.sent_mw + row.tolerance_mw for row in gate.quarters.all()},
        {
            (quarter_number(row.start), Border(row.border)): (row.import_mw, row.export_mw)
            for row in gate.interconnections.all()
        },
    )
