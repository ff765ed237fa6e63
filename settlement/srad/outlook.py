"""Keeping each unit's `Outlook` fresh, and warning its people before the allowance runs out."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from market.auctions.models import Auction
from market.delivery import queries as delivery
from market.foundation import jobs
from market.foundation.errors import Refused
from market.foundation.numbers import quantity
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, month_span
from market.participants import notices
from market.register.models import Unit
from settlement.metering import queries as metering
from settlement.runs.entries import Entry
from settlement.srad import history, inputs, queries, stored
from settlement.srad.models import Outlook
from settlement.srad.rules import allowance, availability, settle
from settlement.srad.rules.facts import ZERO
from settlement.srad.rules.readings import Gaps
from settlement.srad.rules.trend import Allowance

JOB = "srad.outlook"
SOONEST = timedelta(minutes=2)  # control centres send all the time


def refresh_soon() -> None:
    jobs.enqueue(JOB, title=Text("Update the allowances and the month's earnings"), key="all")


def is_stale() -> bool:
    oldest, now = Outlook.objects.order_by("worked_out_at").first(), clock.now()
    if oldest is None:
        return bool(_delivering())
    age = abs(now - oldest.worked_out_at)
    return age >= HOUR or (age >= SOONEST and oldest.series_pin != metering.current_pin())


def refresh_all(progress: jobs.Progress) -> None:
    delivering = _delivering()
    Outlook.objects.exclude(unit__in=list(delivering)).delete()
    for done, (unit, auction) in enumerate(delivering.items()):
        progress(done, len(delivering))
        refresh(unit, auction)


def refresh(unit: Unit, auction: Auction) -> None:
    values: dict[str, Any] = {"auction": auction, "series_pin": metering.current_pin(), "worked_out_at": clock.now()}
    standing = queries.allowance(unit, auction)
    values |= _month_so_far(unit, auction, standing) | {
        "used_mwh": standing and standing.used_mwh,
        "limit_mwh": standing and quantity(standing.limit_mwh),
        "runs_out_on": standing and standing.runs_out_on,
        "used_up": bool(standing and standing.used_up),
        "at_risk": bool(standing and standing.at_risk),
    }
    outlook, _ = Outlook.objects.update_or_create(unit=unit, defaults=values)
    if subject := warning(outlook):
        key = f"allowance-{unit.pk}-{auction.pk}-{'over' if outlook.used_up else 'near'}"
        body = Text(
            "Once it is used up, each shortfall costs {k} times its price (SET-3).", k=auction.rule_set.shortfall_factor
        )
        notices.tell_company(unit.company_id, subject, body, path=f"/allowance/{unit.pk}/", key=key)


def warning(outlook: Outlook) -> Text | None:
    unit = outlook.unit.code
    if outlook.used_up:
        return Text("{unit} has used up its allowance", unit=unit)
    if outlook.at_risk and outlook.runs_out_on:
        return Text("At this rate, the allowance of {unit} runs out on {day}", unit=unit, day=outlook.runs_out_on)
    return Text("{unit} has used most of its allowance", unit=unit) if outlook.at_risk else None


def _delivering() -> dict[Unit, Auction]:
    """Each unit that has held an award this month, and its latest delivery."""
    return {held.unit: held.auction for held in delivery.holdings(month_span(clock.today())[0], clock.now() + HOUR)}


def _month_so_far(unit: Unit, auction: Auction, standing: Allowance | None) -> dict[str, Any]:
    month = clock.today().replace(day=1)
    start, whole = month_span(month)[0], inputs.outline(unit, auction)
    until = history.data_until(unit, whole) if whole else start
    entries, complete = _entries(unit, auction, standing, start, until)
    return {
        "month": month,
        "pay": sum((entry.amount for entry in entries if entry.sign > 0), ZERO),
        "charges": sum((entry.amount for entry in entries if entry.sign < 0), ZERO),
        "awaits_market_data": not complete,
        "data_until": until,
    }


def _entries(
    unit: Unit, auction: Auction, standing: Allowance | None, start: datetime, end: datetime
) -> tuple[list[Entry], bool]:
    """And whether they are whole: where SET-9 would stop a settlement, only the power is counted."""
    part = inputs.part(unit, auction, start, end)
    if part is None:
        return [], True
    facts, readings = part.facts, stored.load([part], None)
    if standing:
        before = [ZERO, *(mwh for at, mwh in standing.curve if at < start)][-1]
        facts = replace(facts, unmet_before_mwh=before, moves=tuple(m for m in standing.moves if m.at >= start))
    try:
        return settle.settle(facts, readings), True
    except Refused:
        tallies = allowance.tallies(facts, availability.hours(facts, readings, Gaps()))
        return list(settle.power_entries(facts, tallies)), False
