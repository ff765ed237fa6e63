"""From facts and readings to priced entries."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from market.foundation.numbers import nearest, plain, quantity, rounded_ratio
from market.foundation.time.local import QUARTER
from settlement.runs.entries import Entry
from settlement.srad.rules import activation, allowance, availability
from settlement.srad.rules.activation import Check, Quarter, Source
from settlement.srad.rules.allowance import ONE, Tally
from settlement.srad.rules.availability import MEASURED, NOTHING, Basis
from settlement.srad.rules.corrections import Corrected
from settlement.srad.rules.cycles import Whole, exact
from settlement.srad.rules.facts import ZERO, Facts
from settlement.srad.rules.readings import Gaps, Readings

DCBANRAD, OPBANRAD, DCRAD, OPENERAD, OPBANRAD_ACT = CONCEPTS = (
    "DCBANRAD",
    "OPBANRAD",
    "DCRAD",
    "OPENERAD",
    "OPBANRAD_ACT",
)
CHARGES = (OPBANRAD, OPENERAD, OPBANRAD_ACT)
_FLAGS = ("silent_cycles", "export_cycles", "fallback_price")  # the details that flag an entry


@dataclass(frozen=True)
class Workings:
    """Every quantity of a settlement, before it is priced."""

    tallies: list[Tally]
    quarters: list[Quarter]
    checks: list[Check]


def work_out(facts: Facts, readings: Readings) -> Workings:
    """Refuses, naming every gap, if a price, programme or required reading is missing (SET-9)."""
    gaps = Gaps()
    tallies = list(allowance.tallies(facts, availability.hours(facts, readings, gaps)))
    quarters = list(activation.quarters(facts, readings, gaps))
    checks = list(activation.checks(facts, readings, gaps, quarters))
    gaps.refuse_if_any()
    return Workings(tallies, quarters, checks)


def settle(facts: Facts, readings: Readings) -> list[Entry]:
    """In time order. A charge for nothing is left out."""
    return priced(facts, work_out(facts, readings))


def priced(facts: Facts, workings: Workings) -> list[Entry]:
    """Which orders are void matters only here."""
    checked = facts.checked_by
    quarters = [quarter for quarter in workings.quarters if not facts.is_void(quarter.start, QUARTER)]
    entries = [
        *power_entries(facts, workings.tallies),
        *map(energy_pay, quarters),
        *(_pay_for_voided(check) for check in workings.checks if facts.is_void(check.start, checked)),
        *(energy_charge(facts, c) for c in workings.checks if c.failed_mwh and not facts.is_void(c.start, checked)),
        *programme_charges(facts, quarters),
    ]
    return sorted(entries, key=lambda entry: entry.start)


def of_activations(entries: Iterable[Entry]) -> list[Entry]:
    """Those of SET-5 to 8, without the pay and the charges for power."""
    return [entry for entry in entries if entry.concept in (DCRAD, OPENERAD, OPBANRAD_ACT)]


def power_entries(facts: Facts, tallies: Iterable[Tally]) -> Iterator[Entry]:
    """SET-1 and SET-3."""
    for tally in tallies:
        hour = tally.hour
        detail: dict[str, object] = {} if hour.basis in MEASURED else {"basis": hour.basis.value}
        if hour.basis is Basis.PLANNED:
            yield _entry(DCBANRAD, hour.start, NOTHING, facts.price, ONE, "OUT-3", detail)
            continue
        exports = _if_any(export_cycles=hour.export_cycles)
        if exports and not hour.shortfall_mw:  # there is no charge to bear the flag
            detail = exports
        yield _entry(DCBANRAD, hour.start, _rounded_award(hour.award_mw), facts.price, ONE, "SET-1", detail)
        if hour.shortfall_mw:
            detail = {"basis": hour.basis.value, "silent_cycles": hour.silent_cycles, **exports}
            if tally.limit_mwh is not None:
                detail |= {"unmet_mwh": plain(tally.unmet_mwh), "limit_mwh": plain(tally.limit_mwh)}
            yield _entry(OPBANRAD, hour.start, hour.shortfall_mw, facts.price, tally.factor, "SET-3", detail, -1)


def hourly_pay(facts: Facts, award_mw: Decimal) -> Decimal:
    """The amount of an hour's DCBANRAD, for estimates that need no entry."""
    return _amount(1, _rounded_award(award_mw), facts.price, ONE)


def charge_for(facts: Facts, tally: Tally) -> Decimal:
    """The amount of an hour's OPBANRAD, for estimates that need no entry."""
    return _amount(-1, tally.hour.shortfall_mw, facts.price, tally.factor)


def charge_for_hours(facts: Facts, shortfalls_kw: Whole, factor: Decimal) -> Decimal:
    """The sum of many hours' OPBANRAD at one factor, each rounded to the cent."""
    up, down = _rate(facts.price, factor)
    largest = (int(shortfalls_kw.sum()) + 1) * (abs(up) + 10 * down) * 2
    total = int(nearest(exact(shortfalls_kw, largest) * abs(up), 10 * down).sum())
    return Decimal(total if up < 0 else -total).scaleb(-2)


def charge_for_run(facts: Facts, shortfalls_kw: Whole, left_mwh: Decimal | None) -> tuple[Decimal, int]:
    """The OPBANRAD of successive hours with so much allowance left, and how many of them are at factor 1."""
    within = allowance.hours_within(left_mwh, shortfalls_kw)
    beyond = charge_for_hours(facts, shortfalls_kw[within:], facts.rules.shortfall_factor)
    return charge_for_hours(facts, shortfalls_kw[:within], ONE) + beyond, within


def energy_pay(quarter: Quarter) -> Entry:
    detail: dict[str, object] = {"activated_mw": plain(quarter.activated_mw), "seconds": quarter.seconds}
    detail |= _if_any(fallback_price=quarter.fallback)
    return _entry(DCRAD, quarter.start, quarter.energy_mwh, quarter.price, ONE, "SET-5", detail)


def _pay_for_voided(check: Check) -> Entry:
    """ACT-6: only the energy delivered is paid. At a negative price that would be a charge, so it is left at 0."""
    detail: dict[str, object] = {"voided": True, "erads_mwh": plain(check.energy_mwh)}
    detail |= _if_any(silent_cycles=check.silent_cycles, fallback_price=check.fallback)
    factor = ONE if check.price >= 0 else ZERO
    return _entry(DCRAD, check.start, check.energy_mwh - check.failed_mwh, check.price, factor, "ACT-6", detail)


def energy_charge(facts: Facts, check: Check) -> Entry:
    detail: dict[str, object] = {"source": check.source.value, "erads_mwh": plain(check.energy_mwh)}
    if check.source is not Source.UNREGISTERED:
        detail |= {
            "programme_mwh": plain(check.programme_mwh),
            "measured_mwh": plain(check.measured_mwh),
            "silent_cycles": check.silent_cycles,
        }
    detail |= _if_any(export_cycles=check.export_cycles, fallback_price=check.fallback)
    price = abs(check.price) if Corrected.PRICE_SIGN in facts.without else check.price
    return _entry(
        OPENERAD, check.start, check.failed_mwh, price, facts.rules.energy_penalty_factor, "SET-7", detail, -1
    )


def programme_charges(facts: Facts, quarters: list[Quarter]) -> Iterator[Entry]:
    """SET-6."""
    factor = facts.rules.activation_shortfall_factor
    for hour, run in activation.by_hour(quarters):
        lacking = activation.unactivated(run)
        if lacking and facts.calendar.covers(hour):
            yield _entry(OPBANRAD_ACT, hour, lacking, facts.price, factor, "SET-6", {}, -1)


def _entry(
    concept: str,
    start: datetime,
    amount_of: Decimal,
    price: Decimal,
    factor: Decimal,
    rule: str,
    detail: dict[str, object],
    sign: int = 1,
) -> Entry:
    amount = _amount(sign, amount_of, price, factor)
    flagged = bool(detail) and any(map(detail.get, _FLAGS))
    return Entry(concept, start, amount_of, price, factor, amount, rule, sign, flagged, detail)


def _if_any(**details: object) -> dict[str, object]:
    return {name: value for name, value in details.items() if value}


def _amount(sign: int, amount_of: Decimal, price: Decimal, factor: Decimal) -> Decimal:
    (top, bottom), (up, down) = amount_of.as_integer_ratio(), _rate(price, factor)
    return rounded_ratio(sign * top * up, bottom * down, 2)


@lru_cache(maxsize=256)
def _rate(price: Decimal, factor: Decimal) -> tuple[int, int]:
    return (Fraction(price) * Fraction(factor)).as_integer_ratio()


_rounded_award = lru_cache(maxsize=256)(quantity)
