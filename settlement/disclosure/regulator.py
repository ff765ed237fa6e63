"""P.O. 7.5 §8: the month's operating conditions, compliance and follow-up, as tables for the regulator."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from market.activations.models import Activation, Departure, Dispatch, LoadShedding, OrderChange
from market.delivery.queries import holdings
from market.foundation.access import Actor, Permission, require
from market.foundation.numbers import plain, rounded
from market.foundation.services import Service
from market.foundation.text import Text, show_number
from market.foundation.time.local import HOUR, floor, month_span
from market.outages import rules as outage_rules
from market.outages.queries import absences
from settlement.disclosure.energy import redispatches
from settlement.disqualification.queries import noticed
from settlement.runs import queries as runs

ZERO_MWH, ZERO_EUROS = Decimal("0.000"), Decimal("0.00")


@dataclass(frozen=True)
class Table:
    title: Text
    headers: Sequence[Text]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Report:
    month: date
    basis: Text
    tables: Sequence[Table]


def report(actor: Actor, month: date) -> Report:
    """Money and compliance come from the published settlement, and are blank for a unit that has none."""
    require(actor, Permission.OVERSEE)
    month = month.replace(day=1)
    start, end = month_span(month)
    called = Activation.objects.filter(start__gte=start, start__lt=end).order_by("start", "unit__code")
    activations = list(called.select_related("unit__company", "alert", "dispatch"))
    tables = [_orders(activations), _compliance(activations), _availability(month), _events(start, end)]
    return Report(month, _basis(month), tables)


def _basis(month: date) -> Text:
    if runs.is_closed(Service.SRAD, month):
        return Text("Compliance and amounts are those of the month's close, with any later re-settlement.")
    if runs.published_runs(Service.SRAD).filter(month=month).exists():
        return Text("Compliance and amounts are provisional: they come from the month's advance.")
    return Text("The month has not been settled yet, so compliance and amounts are blank.")


def _mw(values: Iterable[Decimal]) -> Decimal:
    return Decimal(plain(sum(values, Decimal(0))))


def _orders(activations: Sequence[Activation]) -> Table:
    orders: dict[Dispatch, list[Activation]] = defaultdict(list)
    for one in activations:
        orders[one.dispatch].append(one)
    headers = [
        Text("Order sent"),
        Text("Start"),
        Text("End"),
        Text("MW needed"),
        Text("MW activated"),
        Text("Units"),
        Text("Operating conditions"),
    ]
    rows = [
        [
            order.ordered_at,
            own[0].start,
            max(one.end for one in own),
            _mw([order.needed_mw]),
            _mw(a.mw for a in own),
            len(own),
            order.reason,
        ]
        for order, own in orders.items()
    ]
    return Table(Text("Activation orders"), headers, rows)


def _compliance(activations: Sequence[Activation]) -> Table:
    ordered: dict[int, Decimal] = defaultdict(lambda: ZERO_MWH)
    for quarter in redispatches(activations):
        ordered[quarter.activation.pk] += quarter.energy_mwh
    months = {month for one in activations for month in one.months}
    settled = set(runs.current().filter(month__in=months).values_list("unit", "month"))
    entries: dict[int, list[Any]] = defaultdict(list)
    energy = runs.current_entries().filter(calculation__month__in=months, concept__in=["DCRAD", "OPENERAD"])
    for unit_id, *entry in energy.values_list("calculation__unit", "start", "concept", "quantity", "amount"):
        entries[unit_id].append(entry)
    rows = []
    for one in activations:
        answered = one.alert and one.alert.acknowledged_at
        silence = Text("Never acknowledged") if one.alert else None  # an adopted one was alerted elsewhere
        seconds = int((answered - one.ordered_at).total_seconds()) if answered else silence
        own = [entry[1:] for entry in entries[one.unit_id] if floor(one.start, HOUR) <= entry[0] < one.end]
        known = (one.unit_id, one.day.replace(day=1)) in settled
        figures = _delivered(own) if known else [ordered[one.pk], None, None, None, None]
        if one.voided:  # there is nothing to comply with
            figures[:3] = ordered[one.pk], None, None
        rows.append([one.start, one.unit.code, one.unit.company.name, _mw([one.mw]), seconds, *figures])
    headers = [
        Text("Start"),
        Text("Unit"),
        Text("Participant"),
        Text("MW activated"),
        Text("Seconds to acknowledge"),
        Text("Energy activated (MWh)"),
        Text("Energy not delivered (MWh)"),
        Text("Delivered (%)"),
        Text("Pay for energy (€)"),
        Text("Charge for energy (€)"),
    ]
    return Table(Text("Compliance with activations"), headers, rows)


def _delivered(entries: Sequence[Sequence[Any]]) -> list[Decimal | None]:
    """From (concept, quantity, amount)."""
    mwh = {name: sum((e[1] for e in entries if e[0] == name), ZERO_MWH) for name in ("DCRAD", "OPENERAD")}
    euros = [sum((e[2] for e in entries if e[0] == name), ZERO_EUROS) for name in mwh]
    asked, failed = mwh.values()
    return [asked, failed, rounded(100 * (asked - failed) / asked, 1) if asked else None, *euros]


def _availability(month: date) -> Table:
    start, end = month_span(month)
    held, out = defaultdict(list), defaultdict(list)
    for holding in holdings(start, end):
        held[holding.unit].append(holding)
    for absence in absences(held, start, end):
        out[absence.unit_id, absence.planned].append((absence.start, absence.end))
    money = _power_money(month)
    rows = []
    for unit, own in held.items():
        hours = {hour: one.mw for one in own for hour in one.auction.calendar.hours_between(one.start, one.end)}
        outages = [len(outage_rules.hours_touched(out[unit.pk, planned]) & hours.keys()) for planned in (True, False)]
        rows.append([unit.code, unit.company.name, _mw(hours.values()), *outages, *money.get(unit.pk, [None] * 4)])
    headers = [
        Text("Unit"),
        Text("Participant"),
        Text("Committed (MWh)"),
        Text("Hours of planned outage"),
        Text("Hours of unplanned outage"),
        Text("Not available (MWh)"),
        Text("Pay for power (€)"),
        Text("Charges for power (€)"),
        Text("Net, with energy (€)"),
    ]
    return Table(Text("Availability and settlement"), headers, rows)


def _power_money(month: date) -> dict[int, list[Decimal]]:
    """By unit: unmet MWh, pay, charges and the month's total."""
    statements, found = runs.current().filter(month=month, unit__service=Service.SRAD), {}
    for statement in statements.defer("calculation__inputs", "calculation__notes"):
        lines = statement.lines
        found[statement.unit_id] = [
            sum((line.quantity for line in lines if line.concept == "OPBANRAD"), ZERO_MWH),
            sum((line.amount for line in lines if line.concept == "DCBANRAD"), ZERO_EUROS),
            sum((line.amount for line in lines if line.concept.startswith("OPBANRAD")), ZERO_EUROS),
            sum((line.amount for line in lines), ZERO_EUROS),
        ]
    return found


def _events(start: datetime, end: datetime) -> Table:
    shed = LoadShedding.objects.filter(annulled_at=None, start__lt=end, end__gt=start).select_related("unit")
    departures = Departure.objects.filter(activation__start__gte=start, activation__start__lt=end)
    rows: list[tuple[datetime, str, Text, object]] = [
        (one.start, one.unit.code, Text("Load shedding"), Text("Until {end}. {note}", end=one.end, note=one.note))
        for one in shed
    ]
    for one in departures.select_related("activation__unit"):
        detail = f"{one.installation}, {show_number(_mw([one.mw]))} MW. {one.measured or one.note}"
        rows.append(
            (one.activation.start, one.activation.unit.code, Text("Departure of linked generation or storage"), detail)
        )
    for change in OrderChange.objects.filter(activation__start__gte=start, activation__start__lt=end):
        what = Text("Activation order: {change}", change=change.get_kind_display())
        rows.append((change.made_at, change.activation.unit.code, what, change.reason))
    for case in noticed(start, end):
        detail = f"{case.get_ground_display()}. {case.get_state_display()}."
        rows.append((case.noticed_at or start, case.unit.code, Text("Notice of disqualification"), detail))
    rows.sort(key=lambda row: row[:2])
    headers = [Text("When"), Text("Unit"), Text("What happened"), Text("Details")]
    return Table(Text("Other events"), headers, rows)
