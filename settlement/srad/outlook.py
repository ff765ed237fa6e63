"""Keeping each unit's `Outlook` fresh, and warning its people before the allowance runs out."""

from datetime import timedelta
from decimal import Decimal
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
from settlement.srad import history, stored
from settlement.srad.history import History
from settlement.srad.inputs import Part
from settlement.srad.models import Outlook, RunningTotal
from settlement.srad.rules import allowance, settle
from settlement.srad.rules.facts import ZERO, Facts
from settlement.srad.rules.shortfalls import Shortfalls

JOB = "srad.outlook"
SOONEST = timedelta(minutes=2)  # control centres send all the time
KEPT_FOR = timedelta(days=400)  # after its delivery, a running total; an older one is worked out when it is asked for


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
    auctions = dict.fromkeys(delivering.values())
    RunningTotal.objects.filter(auction__last_day__lt=clock.today() - KEPT_FOR).delete()
    for done, auction in enumerate(auctions):
        progress(done, len(auctions))
        _refresh(auction, [unit for unit in delivering if delivering[unit] == auction])


def refresh(unit: Unit, auction: Auction) -> None:
    _refresh(auction, [unit])


def _refresh(auction: Auction, units: list[Unit]) -> None:
    shared = {"auction": auction, "series_pin": metering.current_pin(), "worked_out_at": clock.now()}
    told = Outlook.objects.filter(unit__in=units, auction=auction).values_list("unit", "used_up", "at_risk")
    before, rows = set(told), []
    for unit, past in history.histories(auction, units, keep=True).items():
        row = Outlook(unit=unit, **shared, **_allowance(past), **_month_so_far(past))
        if (unit.pk, row.used_up, row.at_risk) not in before:
            _warn(row)
        rows.append(row)
    fields = [field.name for field in Outlook._meta.concrete_fields if not field.unique]
    Outlook.objects.bulk_create(rows, update_conflicts=True, unique_fields=["unit"], update_fields=fields)


def _warn(outlook: Outlook) -> None:
    if subject := warning(outlook):
        unit, k = outlook.unit, outlook.auction.rule_set.shortfall_factor
        key = f"allowance-{unit.pk}-{outlook.auction_id}-{'over' if outlook.used_up else 'near'}"
        body = Text("Once it is used up, each shortfall costs {k} times its price (SET-3).", k=k)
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


def _allowance(past: History) -> dict[str, Any]:
    if past.facts.rules.allowance is None:
        return {}
    state = past.allowance()
    return {
        "used_mwh": state.used_mwh,
        "limit_mwh": quantity(state.limit_mwh),
        "runs_out_on": state.runs_out_on,
        "used_up": state.used_up,
        "at_risk": state.at_risk,
    }


def _month_so_far(past: History) -> dict[str, Any]:
    pay = charges = ZERO
    energy: list[Entry] | None = []
    if part := past.this_month:
        part = part.with_facts(end=max(part.facts.start, min(part.facts.end, past.data_until)))
        (pay, charges), energy = _power(past, part.facts), _energy(part)
    return {
        "month": clock.today().replace(day=1),
        "pay": pay + sum(entry.amount for entry in energy or () if entry.sign > 0),
        "charges": charges + sum(entry.amount for entry in energy or () if entry.sign < 0),
        "awaits_market_data": energy is None,
        "data_until": past.data_until,
    }


def _power(past: History, month: Facts) -> tuple[Decimal, Decimal]:
    """SET-1 and SET-3, from the shortfalls that are already known."""
    shortfalls, pay, charges = Shortfalls.of(past.shortfalls), ZERO, ZERO
    for standing, hours in month.hours_by_standing:
        unpaid = month.planned_hours.intersection(hours) if standing.registered else ()
        pay += settle.hourly_pay(month, standing.award_mw) * (len(hours) - len(unpaid))
        used = shortfalls.mwh_before(hours[0]) + sum(move.mwh for move in past.moves if move.at <= hours[0])
        limit = allowance.limit(month, hours[0])
        kws = shortfalls.kw_between(hours[0], hours[-1] + HOUR)
        charges += settle.charge_for_run(month, kws, None if limit is None else limit - used)[0]
    return pay, charges


def _energy(month: Part) -> list[Entry] | None:
    """SET-5 to 8, reading only the hours of the activations. None where SET-9 would stop a settlement."""
    entries = []
    for start, end in stored.active_hours(month.facts):
        part = month.with_facts(start=start, end=end)
        try:
            entries += settle.settle(part.facts, stored.load([part], None))
        except Refused:
            return None
    return settle.of_activations(entries)
