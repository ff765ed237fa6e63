"""What sharing a statement needs: its pinned facts and series, and the sites, terms and meter curves of today."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from itertools import pairwise

from market.customers import queries as customers
from market.customers import rules as terms_rules
from market.customers.rules import Terms
from market.delivery import queries as delivery
from market.foundation.time.local import DAY, at_local, local_day, month_span
from market.register.models import Unit
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.metering.keys import Key
from settlement.runs.adjustments.rules import service_inputs
from settlement.runs.models import Statement
from settlement.shares.rules.curves import LEAD
from settlement.shares.rules.sharing import Measured
from settlement.shares.rules.sites import Site, Stay
from settlement.srad import stored
from settlement.srad.rules.sign import consumption_sign
from settlement.srad.settler import pinned_parts


def measured(statement: Statement, curves_pin: int) -> Iterator[Measured]:
    pinned = service_inputs(statement.calculation.inputs) if statement.calculation else None
    if pinned is None:
        return
    for part in pinned_parts(pinned):
        facts = part.facts
        own = list(stays(statement.unit, min(facts.start, at_local(facts.calendar.last_day)), facts.end))
        names = {keys.meter(cups): cups for stay in own for cups in stay.site.supplies}
        names |= {keys.uf_meter(pk): name for name, pk in part.physical_units.items()}
        meters = metering.load_many(names, facts.start - LEAD, facts.end, curves_pin)
        readings = stored.load([part], pinned["series"])
        part = part.with_facts(consumption_sign=consumption_sign(facts, readings))
        yield Measured(part.facts, own, readings, {names[key]: series for key, series in meters.items()})


def curves_pin(statement: Statement) -> int:
    """It moves when a meter curve of one of the unit's sites is accepted or revoked."""
    start, end = month_span(statement.month)
    wanted: set[Key] = set()
    for member in delivery.members(statement.unit, start, end):
        wanted |= {keys.uf_meter(member.physical_unit_id), *map(keys.meter, member.cups)}
    return metering.pin(wanted, start - LEAD, end)


def stays(unit: Unit, start: datetime, end: datetime) -> Iterator[Stay]:
    """Each membership, cut wherever the site's terms change."""
    contracts = customers.contracts_by_supply(unit.company_id)
    fields = ("name", "cups", "toll", "minimum_mw")
    rows = delivery.memberships(start, end).filter(unit=unit)
    for first, last, uf, name, cups, toll, minimum_mw in rows.values_list(
        "start", "end", "physical_unit__name", *(f"installation__{field}" for field in fields)
    ):
        supplies = tuple(cups.split())
        own = sorted((row for code in supplies for row in contracts.get(code, ())), key=lambda row: row.pk)
        stated = [row.terms for row in own]
        for since, until in _cut(max(first, start), min(last or end, end), _changes(stated)):
            terms = terms_rules.in_force(stated, local_day(since)) or Terms(None)
            site = Site(name, supplies, terms.customer_id, terms.fee_percent, terms.fee_per_mw_hour)
            yield Stay(site, since, until, uf, minimum_mw if terms.agreed_mw is None else terms.agreed_mw, toll)


def _changes(stated: Sequence[Terms]) -> set[date]:
    days = {day for terms in stated for day in (terms.since, terms.first_day) if day}
    return days | {terms.last_day + DAY for terms in stated if terms.last_day and terms.last_day < date.max}


def _cut(start: datetime, end: datetime, days: Collection[date]) -> Iterator[tuple[datetime, datetime]]:
    near = (at_local(day) for day in sorted(days) if local_day(start) <= day <= local_day(end))
    return pairwise([start, *(edge for edge in near if start < edge < end), end])
