from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db.models import F, QuerySet, Sum

from market.foundation.access import Actor, Permission, get_or_not_found, scoped
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time.local import HOUR, add_months, at_local, local_day
from market.interruptibility.models import (
    Award,
    Bid,
    Block,
    Exclusion,
    Execution,
    ForceMajeure,
    GridRequest,
    Provider,
    RecordedBreach,
    Season,
)
from market.interruptibility.rules.orders import Candidate, Span
from market.interruptibility.rules.terms import SMALL
from market.outages import queries as outages
from market.outages.models import Unavailability
from market.outages.rules import MAINTENANCE, clipped
from market.register.models import Unit

LIVE = (Provider.State.APPLIED, Provider.State.QUALIFIED)
_OWNER = "provider__unit__company"


def seasons(actor: Actor) -> QuerySet[Season]:
    return Season.objects.all() if actor.can(Permission.VIEW) else Season.objects.none()


def providers(actor: Actor) -> QuerySet[Provider]:
    return scoped(actor, Provider.objects.select_related("season", "unit__company"), "unit__company")


def executions(actor: Actor) -> QuerySet[Execution]:
    return scoped(
        actor, Execution.objects.select_related("order", "provider__unit", "provider__season", "alert"), _OWNER
    )


def breaches(actor: Actor) -> QuerySet[RecordedBreach]:
    return scoped(actor, RecordedBreach.objects.defer("file"), _OWNER)


def pleas(actor: Actor) -> QuerySet[ForceMajeure]:
    return scoped(actor, ForceMajeure.objects.select_related("provider__unit").defer("file"), _OWNER)


def grid_requests(actor: Actor) -> QuerySet[GridRequest]:
    rows = GridRequest.objects.select_related("distributor", "order")
    return scoped(actor, rows, "distributor", Permission.VIEW if actor.is_staff else Permission.DISTRIBUTE)


def bids(actor: Actor, provider: Provider) -> QuerySet[Bid]:
    """INT-1: sealed from the operator until bids close."""
    sealed = actor.is_staff and provider.season.takes_bids
    return Bid.objects.none() if sealed else scoped(actor, Bid.objects.filter(provider=provider), _OWNER)


def blocks(actor: Actor, season: Season) -> QuerySet[Block]:
    """The rounds name every bidder's price and betray the budget, so they are the operator's alone."""
    return season.blocks.select_related("winner__unit") if actor.can(Permission.OVERSEE) else Block.objects.none()


def awards(actor: Actor, season: Season) -> QuerySet[Award]:
    rows = Award.objects.filter(provider__season=season).select_related("provider__unit__company")
    published = season.state == Season.State.AWARDED
    return scoped(actor, rows, _OWNER) if published or actor.can(Permission.OVERSEE) else rows.none()


def published_totals(season: Season) -> list[tuple[int, int, Decimal]]:
    """Product, MW and mean price, once the season is awarded."""
    rows = Award.objects.filter(provider__season=season, provider__season__state=Season.State.AWARDED)
    sums = rows.order_by("-product").values("product").annotate(all_mw=Sum("mw"), value=Sum(F("mw") * F("price")))
    return [(row["product"], row["all_mw"], row["value"] / row["all_mw"]) for row in sums]


def season_on(moment: datetime) -> Season:
    day = local_day(moment)
    season = Season.objects.filter(first_day__lte=day, last_day__gte=day, state=Season.State.AWARDED).first()
    if season is None:
        raise Refused(Text("No awarded season of interruptibility covers {day}.", day=day), field="start")
    return season


def barred(season: Season) -> set[tuple[str, int]]:
    """Art. 11.9: the CUPS and products that an exclusion in the season before shuts out of this one."""
    before = Season.objects.filter(first_day__lt=season.first_day).first()
    rows = Exclusion.objects.filter(provider__season=before, readmitted=False)
    found = rows.values_list("provider__cups", "product") if before else []
    return {(cups, SMALL if product == SMALL else season.terms.large) for cups, product in found}


def holdings(season: Season, only: Provider | None = None) -> dict[Provider, list[Award]]:
    """The awards that bind, by provider. Those of a barred product are void."""
    if season.state != Season.State.AWARDED:
        return {}
    rows = Award.objects.filter(provider__season=season).select_related("provider__unit__company", "provider__season")
    void, found = barred(season), defaultdict(list)
    for award in rows.filter(provider=only) if only else rows:
        if (award.provider.cups, award.product) not in void:
            found[award.provider].append(award)
    return dict(found)


def awards_of(provider: Provider) -> list[Award]:
    return holdings(provider.season, provider).get(provider, [])


def mw_by_product(held: Iterable[Award]) -> dict[int, int]:
    sums: dict[int, int] = defaultdict(int)
    for award in held:
        sums[award.product] += award.mw
    return dict(sums)


def callable_mw(season: Season) -> dict[Provider, dict[int, int]]:
    """By product, what each provider can still be ordered to reduce."""
    out = set(Exclusion.objects.filter(provider__season=season).values_list("provider", "product"))
    standing = {
        provider: mw_by_product(award for award in held if (provider.pk, award.product) not in out)
        for provider, held in holdings(season).items()
    }
    return {provider: products for provider, products in standing.items() if products}


def counted_spans(units: Iterable[int]) -> dict[int, list[Span]]:
    """By unit, the executions that count towards the limits of INT-4."""
    rows = Execution.objects.filter(provider__unit__in=list(units), order__counts=True)
    spans: dict[int, list[Span]] = defaultdict(list)
    for unit, start, end in rows.values_list("provider__unit", "order__start", "order__end"):
        spans[unit].append((start, end))
    return spans


def candidate(provider: Provider, products: dict[int, int], spans: list[Span]) -> Candidate:
    return Candidate(provider.unit.code, Decimal(sum(products.values())), max((s for s, _ in spans), default=None))


def providers_of(unit: Unit, start: datetime, end: datetime) -> QuerySet[Provider]:
    """The unit's qualifications whose deliveries touch [start, end)."""
    rows = Provider.objects.filter(unit=unit, state=Provider.State.QUALIFIED).select_related("season", "unit")
    return rows.filter(
        season__first_day__lte=local_day(end - timedelta.resolution), season__last_day__gte=local_day(start)
    )


def filing_closes(month: date) -> datetime:
    """INT-4: for a month's programme and planned outages."""
    return at_local(add_months(month, -1).replace(day=15), 14)


def pleadable(provider: Provider) -> QuerySet[Unavailability]:
    start, end = provider.season.delivery.span
    rows = Unavailability.objects.filter(physical_unit=provider.load, start__lt=end, end__gt=start)
    return rows.filter(state=Unavailability.State.DECLARED).exclude(reason=MAINTENANCE)


def planned(provider: Provider, start: datetime, end: datetime) -> list[Span]:
    """Of the load: a linked generator's maintenance excuses no consumption."""
    absences = outages.absences([provider.unit_id], start, end)
    return clipped(
        ((a.start, a.end) for a in absences if a.planned and a.physical_unit_id == provider.load_id), start, end
    )


def exempt(provider: Provider, start: datetime, end: datetime) -> list[Span]:
    """INT-3: the times that stay out of availability."""
    orders = [execution.order for execution in provider.executions.filter(order__counts=True).select_related("order")]
    around = [(order.start - HOUR, order.ended + 2 * HOUR) for order in orders]
    accepted = provider.pleas.filter(state=ForceMajeure.State.ACCEPTED, unavailability__state="declared")
    pleaded = accepted.values_list("start", "end", "unavailability__start", "unavailability__end")
    excused = [(max(a, declared_a), min(b, declared_b)) for a, b, declared_a, declared_b in pleaded]
    return clipped([*around, *excused, *planned(provider, start, end)], start, end)


def awarded_provider(actor: Actor, pk: int) -> Provider:
    """Refuses one that holds no award in its season."""
    provider = get_or_not_found(providers(actor), pk=pk)
    if not awards_of(provider):
        raise Refused(Text("This supply holds no award in this season."))
    return provider
