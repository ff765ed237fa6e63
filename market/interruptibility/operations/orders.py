"""INT-4: reduction orders and their cancellation."""

from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from django.db.models import Sum

from market.alerts.operations import raise_alert, supersede
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import refuse
from market.foundation.errors import Problem, Refused
from market.foundation.numbers import cents, plain
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, iso
from market.interruptibility import queries
from market.interruptibility.models import Execution, Order, Provider, Season
from market.interruptibility.operations.guards import allow, required_text
from market.interruptibility.rules import orders as rules
from market.interruptibility.rules.orders import MINUTE, Forecast, Span
from market.outages.queries import absences


def span_of(start: datetime, minutes: int) -> Span:
    start = floor(start, MINUTE)
    return start, start + MINUTE * max(0, min(minutes, 1440))


@dataclass(frozen=True)
class Proposal:
    """What an order given now would do."""

    season: Season
    option: str
    span: Span
    called: dict[Provider, int]  # with the MW of each
    forecast: dict[str, str] | None

    @property
    def mw(self) -> int:
        return sum(self.called.values())

    @property
    def outline(self) -> str:
        """All but the start, which moves with the clock when the order is for as soon as possible."""
        called = sorted(f"{provider.unit.code}:{mw}" for provider, mw in self.called.items())
        return " ".join([self.option, str((self.span[1] - self.span[0]) // MINUTE), *called])


def propose(
    *,
    actor: Actor,
    option: str,
    minutes: int,
    criterion: str,
    start: datetime | None = None,
    mw: Decimal | None = None,
    providers: Collection[Provider] = (),
    forecast: Forecast | None = None,
) -> Proposal:
    """Stores nothing, and refuses what `give_order` would."""
    allow(actor, Permission.DISPATCH)
    now = clock.now()
    season = queries.season_on(start or now)
    span = span_of(start or rules.earliest_start(season.terms.notices.get(option, timedelta(0)), now), minutes)
    refuse(rules.shape_problems(season.terms, option, span, now, timedelta(0)))
    refuse(_request_problems(season, span, criterion, mw, providers))
    economic = criterion == Order.Criterion.ECONOMIC
    chosen = _named(season, span, providers) if providers else _by_rotation(season, span, mw or Decimal(0), economic)
    test = _economic_test(season, option, span, sum(chosen.values()), forecast) if economic else None
    return Proposal(season, option, span, chosen, test)


@operation
def give_order(
    *,
    actor: Actor,
    option: str,
    minutes: int,
    criterion: str,
    reason: str,
    start: datetime | None = None,
    mw: Decimal | None = None,
    providers: Collection[Provider] = (),
    forecast: Forecast | None = None,
    expected: str | None = None,
) -> Order:
    """Orders a reduction from the providers named, or else by rotation until `mw`; with no `start`, as soon as it can.

    Refuses an order that breaks its option's notice or length or a provider's limits, more MW than can be called, and
    an economic one that fails its test. `expected` is the outline of the proposal that the operator saw: nothing is
    sent if it has changed.
    """
    allow(actor, Permission.DISPATCH)
    audit.lock(queries.season_on(start or clock.now()))
    plan = propose(
        actor=actor,
        option=option,
        minutes=minutes,
        criterion=criterion,
        start=start,
        mw=mw,
        providers=providers,
        forecast=forecast,
    )
    if expected not in (None, plan.outline):
        raise Refused(
            Text("The units to activate have changed since you saw them. Nothing was sent: check them again.")
        )
    order = Order.objects.create(
        season=plan.season,
        option=option,
        start=plan.span[0],
        end=plan.span[1],
        criterion=criterion,
        reason=required_text(reason, "reason"),
        forecast=plan.forecast,
    )
    for provider, its_mw in plan.called.items():
        _send(actor, Execution.objects.create(order=order, provider=provider, mw=its_mw))
    return order


def _request_problems(
    season: Season, span: Span, criterion: str, mw: Decimal | None, providers: Collection[Provider]
) -> Iterator[Problem]:
    if span[1] > season.delivery.span[1]:
        yield Problem(Text("The order must end within the delivery."), field="minutes")
    if criterion not in Order.Criterion.values:
        yield Problem(Text("Choose a technical, economic or test criterion."), field="criterion")
    if providers and criterion == Order.Criterion.ECONOMIC:
        yield Problem(Text("An economic activation goes by rotation: name no supply (INT-4)."), field="providers")
    elif bool(providers) == (mw is not None) or (mw is not None and mw <= 0):
        yield Problem(Text("Either give the MW, to call by rotation, or name the supplies."), field="mw")


def _named(season: Season, span: Span, providers: Collection[Provider]) -> dict[Provider, int]:
    standing = queries.callable_mw(season)
    spans = queries.counted_spans(provider.unit_id for provider in providers)
    idle = Text("It holds no award at that time, or is excluded.")
    causes = {p: rules.limit_problem(standing[p], spans[p.unit_id], span) if p in standing else idle for p in providers}
    refuse(
        Problem(Text("{key}: {cause}", key=provider.unit.code, cause=cause), field="providers")
        for provider, cause in causes.items()
        if cause
    )
    return {provider: sum(standing[provider].values()) for provider in providers}


def _by_rotation(season: Season, span: Span, mw: Decimal, economic: bool) -> dict[Provider, int]:
    """A provider that is at a limit, or has declared an outage for the time, keeps its turn for the next order."""
    standing = queries.callable_mw(season)
    units = [provider.unit_id for provider in standing]
    spans, absent = queries.counted_spans(units), {absence.physical_unit_id for absence in absences(units, *span)}
    free = {
        queries.candidate(provider, products, spans[provider.unit_id]): provider
        for provider, products in standing.items()
        if provider.load_id not in absent and not rules.limit_problem(products, spans[provider.unit_id], span)
    }
    chosen = rules.rotation(free, mw, rules.ECONOMIC_MW[1] if economic else None)
    if (found := sum(one.mw for one in chosen)) < mw:
        raise Refused(Text("Only {mw} MW can be called at that time (INT-4).", mw=found), field="mw")
    return {free[one]: int(one.mw) for one in chosen}


def _economic_test(season: Season, option: str, span: Span, mw: int, forecast: Forecast | None) -> dict[str, str]:
    if forecast is None:
        raise Refused(Text("An economic activation needs the hour's needs and costs (INT-4)."), field="need_mwh")
    price = season.terms.execution_price(season.k(option), season.tertiary_price, forecast.day_ahead)
    pay = cents(mw * rules.hours_of([span]) * price)
    live = Execution.objects.filter(order__criterion=Order.Criterion.ECONOMIC, order__cancelled_at=None)
    beside = live.filter(order__start__lt=span[1], order__end__gt=span[0]).aggregate(mw=Sum("mw"))["mw"] or 0
    refuse(rules.economic_problems(season.terms, forecast, Decimal(mw + beside), pay))
    return {name: str(value) for name, value in (asdict(forecast) | {"pay": pay}).items() if value is not None}


def _send(actor: Actor, execution: Execution) -> None:
    order, provider = execution.order, execution.provider
    figures = {"unit": provider.unit.code, "mw": Decimal(plain(provider.pmax_mw)), "start": order.start}
    details = {"option": order.option, "start": iso(order.start), "end": iso(order.end)}
    execution.alert = raise_alert(
        actor=actor,
        unit=provider.unit,
        key=f"execution-{execution.pk}",
        event="execution",
        subject=Text("Reduction order: {unit} down to {mw} MW at {start}", **figures),
        body=Text("Option {option}. Stay at or under Pmax until {end}.", option=order.option, end=order.end),
        expires_at=order.end,
        set_point=1,
        path=execution.path,
        details={**details, "pmax_mw": plain(provider.pmax_mw)},
    )
    execution.save(update_fields=["alert"])
    audit.record(actor, "order.give", execution, company_id=provider.company_id, after=details)


@operation
def cancel_order(*, actor: Actor, order: Order, reason: str) -> None:
    """Cancels an order, and alerts its providers (art. 8.4). Refuses an empty reason, and one that is over.

    It is allowed while the service is off, so that no order is left standing.
    """
    require(actor, Permission.DISPATCH)
    audit.lock(order)
    if not order.is_live:
        raise Refused(Text("This order has ended or has been cancelled."))
    now = clock.now()
    counts = now >= order.start - order.season.terms.notices[order.option]
    audit.update(
        actor, "order.cancel", order, cancelled_at=now, cancel_reason=required_text(reason, "reason"), counts=counts
    )
    for execution in order.executions.select_related("provider__unit"):
        _call_off(actor, execution, now)


def _call_off(actor: Actor, execution: Execution, now: datetime) -> None:
    order, unit = execution.order, execution.provider.unit
    others = execution.provider.executions.filter(order__cancelled_at=None, order__end__gt=now)
    supersede(pk=execution.alert_id)
    raise_alert(
        actor=actor,
        unit=unit,
        key=f"execution-{execution.pk}-cancelled",
        event="execution_cancelled",
        subject=Text("Cancelled: the reduction order of {unit} for {start}", unit=unit, start=order.start),
        body=verbatim(order.cancel_reason),
        expires_at=max(order.end, now + HOUR),
        set_point=None if others.exists() else 0,  # a set point of 0 would also lift its other orders
        path=execution.path,
        details={"start": iso(order.start)},
    )
