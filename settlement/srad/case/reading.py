"""`case.json` into `Facts`. A run pins the same JSON, so the portal and the command start from one form."""

from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from market.foundation.json_input import Node
from market.foundation.text import Text
from market.foundation.time.local import DAY, day_span, local_day
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.foundation.time.tariffs import DEFAULT_TOLL, TOLLS
from market.rule_sets import RULE_SETS, RuleSet
from settlement.srad.rules.corrections import Corrected
from settlement.srad.rules.facts import EXEMPT_AFTER, Facts, Member, Move, Span, Standing, Supply
from settlement.srad.rules.losses import PUBLISHED, Losses, Revision
from settlement.srad.rules.sign import SIGNS

MOST_MW = 100_000
MOST_PRICE = 1_000_000
LONGEST_DELIVERY_DAYS = 3 * 366
_STANDING_KEYS = ("award_mw", "toll", "physical_units", "registered")
_KEYS = (
    *("rules", "unit", "price", "delivery", "settle", "orders", "planned", "unplanned", "shed"),
    *("unmet_before_mwh", "unmet_moved", "changes", "losses", "other_deliveries"),
    *("consumption_sign", "other_activations", "without_corrections", "shares"),
    *("ended_early", "voided"),
    *_STANDING_KEYS,
)


def read_deliveries(case: Node) -> list[Facts]:
    """One, unless the days settled touch several deliveries."""
    deliveries = [read_facts(part) for part in (case, *case.get("other_deliveries", []).items())]

    def beside_the_others(facts: Facts) -> Facts:
        theirs = {span for other in deliveries if other is not facts for span in other.activations}
        return replace(facts, other_activations=tuple(sorted({*facts.other_activations, *theirs})))

    return list(map(beside_the_others, deliveries))


def read_facts(case: Node) -> Facts:
    case.refuse_misspelt(_KEYS)
    rules = RULE_SETS[case.get("rules").choice(RULE_SETS)]
    calendar = _calendar(case.get("delivery"))
    start, end = day_span(*_days(case.get("settle")))
    orders, earlier = _orders(case.get("orders", []), rules, calendar)
    facts = Facts(
        unit=case.get("unit").text() if case.has("unit") else "",
        rules=rules,
        calendar=calendar,
        price=case.get("price").number(0, MOST_PRICE),
        start=start,
        end=end,
        standings=_standings(case, calendar),
        unmet_before_mwh=case.get("unmet_before_mwh", 0).number(0),
        moves=tuple(Move(m.get("at").moment(), m.get("mwh").number()) for m in case.get("unmet_moved", []).items()),
        orders=orders,
        planned=tuple(map(_span, case.get("planned", []).items())),
        unplanned=tuple(map(_span, case.get("unplanned", []).items())),
        shed=tuple(map(_span, case.get("shed", []).items())),
        losses=Losses(tuple(map(_revision, case.get("losses", []).items()))),
        consumption_sign=SIGNS[case.get("consumption_sign").choice(SIGNS)] if case.has("consumption_sign") else 0,
        other_activations=(*earlier, *map(_activation, case.get("other_activations", []).items())),
        without=frozenset(name.choice(list(Corrected)) for name in case.get("without_corrections", []).items()),
        ended_early=tuple(_early_end(node, rules, orders) for node in case.get("ended_early", []).items()),
        voided=tuple(_one_of(orders, node) for node in case.get("voided", []).items()),
    )
    first, last = calendar.span
    if end <= first or start >= max([last, *(until for _, until in facts.activations)]):
        case.get("settle").refuse(Text("These days lie outside the delivery."))
    return facts


def _days(node: Node) -> tuple[date, date]:
    first, last = node.get("from").day(), node.get("to").day()
    if last < first:
        node.refuse(Text("“to” comes before “from”."))
    if (last - first).days > LONGEST_DELIVERY_DAYS:
        node.refuse(Text("This spans more than three years."))
    return first, last


def _span(node: Node) -> Span:
    start, end = node.get("from").moment(), node.get("to").moment()
    if end <= start:
        node.refuse(Text("“to” must come after “from”."))
    return start, end


def _activation(node: Node) -> Span:
    start, end = _span(node)
    if end - start > DAY:
        node.refuse(Text("An activation does not last more than a day."))
    return start, end


def _calendar(node: Node) -> ServiceCalendar:
    node.refuse_misspelt(("from", "to", "holidays", "excluded_days", "windows"))
    windows = tuple(map(_window, node.get("windows").items()))
    if not any(window.months and (window.working or window.other) for window in windows):
        node.get("windows").refuse(Text("The delivery has no service hours."))
    holidays, excluded = (
        frozenset(d.day() for d in node.get(key, []).items()) for key in ("holidays", "excluded_days")
    )
    return ServiceCalendar(*_days(node), windows, holidays, excluded)


def _window(node: Node) -> Window:
    node.refuse_misspelt(("months", "working", "other"))
    months = tuple(month.whole(1, 12) for month in node.get("months").items())
    return Window(months, _hours(node.get("working", [])), _hours(node.get("other", [])))


def _hours(node: Node) -> tuple[int, int] | None:
    hours = [hour.whole(0, 24) for hour in node.items()]
    if hours and (len(hours) != 2 or hours[0] > hours[1]):
        node.refuse(Text("Give the first hour and the end, such as [7, 24]."))
    return (hours[0], hours[1]) if hours else None


def _standings(case: Node, calendar: ServiceCalendar) -> tuple[Standing, ...]:
    """The top-level keys hold from the start of delivery; each of `changes` replaces those that it names."""
    case.get("award_mw")
    case.get("physical_units")
    standings = [_standing(case, calendar.span[0], Standing(calendar.span[0], Decimal(0), DEFAULT_TOLL))]
    if not case.has("changes") and standings[0].registered and not standings[0].members:
        case.get("physical_units").refuse(Text("Name at least one physical unit."))
    for change in case.get("changes", []).items():
        change.refuse_misspelt(("from", *_STANDING_KEYS))
        start = change.get("from").moment()
        if start <= standings[-1].start:
            change.refuse(Text("Changes go in time order, after the start of delivery."))
        standings.append(_standing(change, start, standings[-1]))
    return tuple(standings)


def _standing(node: Node, start: datetime, before: Standing) -> Standing:
    return Standing(
        start,
        node.get("award_mw", before.award_mw).number(0, MOST_MW),
        node.get("toll", before.toll).choice(TOLLS),
        _members(node.get("physical_units")) if node.has("physical_units") else before.members,
        node.get("registered", before.registered).flag(),
    )


def _members(node: Node) -> tuple[Member, ...]:
    members = tuple(map(_member, node.items()))
    for names in ([member.name for member in members], [s.id for member in members for s in member.supplies]):
        seen: set[str] = set()
        for name in names:
            if name in seen:
                node.refuse(Text("“{name}” is listed twice.", name=name))
            seen.add(name)
    return members


def _member(node: Node) -> Member:
    if not isinstance(node.value, dict):
        return Member(node.text())
    node.refuse_misspelt(("name", "supply_points"))
    supplies = (
        Supply(point.get("cups").text(), point.get("toll").choice(TOLLS) if point.has("toll") else "")
        for point in node.get("supply_points", []).items()
    )
    return Member(node.get("name").text(), tuple(supplies))


def _orders(node: Node, rules: RuleSet, calendar: ServiceCalendar) -> tuple[tuple[datetime, ...], list[Span]]:
    """The delivery's own, and the activations of the one before whose exempt hours run on into it (SET-4)."""
    days: set[date] = set()
    own, earlier = [], []
    for order in node.items():
        start, end = rules.activation_span(order.moment())
        if start < calendar.span[0] < end + EXEMPT_AFTER:
            earlier.append((start, end))
            continue
        if not calendar.covers(start):
            order.refuse(
                Text("This activation would start at {start}, outside the service hours (ACT-2).", start=start)
            )
        if local_day(start) in days:
            order.refuse(
                Text("This is a second activation on {day}; one a day is allowed (ACT-2).", day=local_day(start))
            )
        days.add(local_day(start))
        own.append(order.moment())
    return tuple(own), earlier


def _one_of(orders: tuple[datetime, ...], node: Node) -> datetime:
    if node.moment() not in orders:
        node.refuse(Text("This is not among the delivery's “orders”."))
    return node.moment()


def _early_end(node: Node, rules: RuleSet, orders: tuple[datetime, ...]) -> Span:
    node.refuse_misspelt(("order", "at"))
    order, at = _one_of(orders, node.get("order")), node.get("at").moment()
    start, end = rules.activation_span(order)
    if not start < at <= end:
        node.get("at").refuse(Text("This activation runs from {start} to {end}.", start=start, end=end))
    return order, at


def _revision(node: Node) -> Revision:
    toll = node.get("toll").choice(TOLLS)
    percents = tuple(percent.number(0, 100) for percent in node.get("percents").items())
    if len(percents) != len(PUBLISHED[toll]):
        node.get("percents").refuse(Text("Toll {toll} has {count} periods.", toll=toll, count=len(PUBLISHED[toll])))
    return Revision(node.get("from").day(), toll, percents)
