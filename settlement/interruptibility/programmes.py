"""A provider's hourly programme for a month, by spreadsheet (art. 9.6)."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from market.foundation.access import SYSTEM, Actor, Permission
from market.foundation.audit import operation
from market.foundation.errors import Problem, Refused
from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source
from market.foundation.tables.table import Table
from market.foundation.tables.template import write_template
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, month_span, periods
from market.interruptibility.models import Execution, Provider
from market.interruptibility.operations.guards import allow
from market.interruptibility.queries import awards_of
from market.interruptibility.rules.calls import MOST_MW
from market.interruptibility.rules.orders import Span
from settlement.metering import keys, operations, series
from settlement.metering import queries as metering
from settlement.metering.keys import Key
from settlement.metering.models import Upload
from settlement.metering.series import Series

MOST_ROWS = 366 * 24
_HOUR = Column(
    "time",
    "Inicio de la hora",
    "Start of the hour",
    Kind.TIME,
    ("fecha y hora", "inicio", "start", "fecha", "datetime"),
)
_CONSUMPTION = Column(
    "consumption",
    "Consumo",
    "Consumption",
    Kind.NUMBER,
    ("programa", "programme", "energía", "energy", "mwh"),
    "MWh",
    blank=True,
)
_GENERATION = Column(
    "generation", "Generación", "Generation", Kind.NUMBER, ("generación neta", "net generation"), "MWh", blank=True
)


def _keys(provider: Provider) -> dict[Column, Key]:
    own = {_CONSUMPTION: keys.programme(provider.unit_id)}
    return own | ({_GENERATION: keys.uf_programme(provider.generator_id)} if provider.generator_id else {})


def stored(provider: Provider, span: Span) -> dict[str, dict[datetime, Decimal]]:
    """MWh by hour, for consumption and any generation."""
    loaded = metering.load_many(_keys(provider).values(), *span)
    return {
        column.key: {hour: abs(mwh).normalize() for hour, mwh in loaded[key].by_period(60, "MWh").items()}
        for column, key in _keys(provider).items()
    }


def missing_hours(provider: Provider, month: date) -> int:
    start, end = month_span(month)
    return (end - start) // HOUR - min(map(len, stored(provider, (start, end)).values()))


def template(provider: Provider, month: date) -> bytes:
    """Every hour of the month, with what is stored."""
    values = stored(provider, month_span(month))
    hours = periods(*month_span(month), HOUR)
    rows = [{"time": hour, **{name: own.get(hour) for name, own in values.items()}} for hour in hours]
    note = Text("One row for each hour, in Madrid time. An empty cell changes nothing, and past hours cannot change.")
    return write_template(Text("Consumption programme"), [_HOUR, *_keys(provider)], rows=rows, notes=[note])


def send(*, actor: Actor, provider: Provider, source: Source) -> list[Problem]:
    """All or nothing. A forecast is the provider's own word, so it counts at once. Returns the file's warnings."""
    allow(actor, Permission.SEND_DATA, provider.company_id)
    if not awards_of(provider):
        raise Refused(Text("Only a supply that holds an award sends programmes."))
    table = read_table(source, [_HOUR, *_keys(provider)], most_rows=MOST_ROWS)
    table.problems.extend(_faults(table, provider.season.delivery.span))
    return _store(actor, provider, source, table.check())


@operation
def _store(actor: Actor, provider: Provider, source: Source, table: Table) -> list[Problem]:
    now, new, late = clock.arrival(), {}, 0
    if not actor.is_staff:
        refuse_during_an_order(provider.unit_id)
    before = stored(provider, provider.season.delivery.span)
    for column, key in _keys(provider).items():
        given = {row["time"]: row[column.key] for row in table.rows if row[column.key] is not None}
        changed = {hour: mwh for hour, mwh in given.items() if before[column.key].get(hour) != mwh}
        in_time = {hour: mwh for hour, mwh in changed.items() if actor.is_staff or hour >= now}
        new[key], late = (
            Series.from_values(series.Kind.PROGRAMME, in_time, 60, "MWh"),
            late + len(changed) - len(in_time),
        )
    if not any(map(len, new.values())):
        raise Refused(Problem(Text("The file changes no hour that is still to come."), file=source.name))
    upload = operations.store_series(actor=actor, series=new, name=source.name)
    if upload.state == Upload.State.PENDING:
        operations.accept_upload(actor=SYSTEM, upload=upload)
    left_out = Problem(Text("Values left out because their hour has begun: {count}.", count=late), file=source.name)
    return [*table.warnings, *([left_out] if late else [])]


def _faults(table: Table, delivery: Span) -> Iterator[Problem]:
    seen: dict[datetime, int] = {}
    for row in table.rows:
        if (hour := row["time"]) is not None:
            if hour != floor(hour, HOUR) or not delivery[0] <= hour < delivery[1]:
                yield table.problem(row, "time", Text("Give the start of a whole hour within the delivery."))
            elif seen.setdefault(hour, row.number) != row.number:
                yield table.problem(row, "time", Text("This hour is already in row {number}.", number=seen[hour]))
        for key in ("consumption", "generation"):
            if not 0 <= (row.values.get(key) or 0) <= MOST_MW:
                yield table.problem(row, key, Text("Give a figure from 0 to {most}.", most=Decimal(MOST_MW)))


def refuse_during_an_order(unit_id: int) -> None:
    live = Execution.objects.filter(provider__unit=unit_id, order__cancelled_at=None, order__end__gt=clock.now())
    if end := live.values_list("order__end", flat=True).first():
        raise Refused(Text("The programme cannot change until the reduction order ends, at {time} (INT-4).", time=end))


def check_upload(actor: Actor, key: Key, values: Series) -> None:
    """The same limits, for a programme that comes as any other series. The operator may still correct it."""
    if actor.is_staff or key.kind is not series.Kind.PROGRAMME or key.sort not in ("unit", "uf"):
        return
    owner = {"unit" if key.sort == "unit" else "generator": int(key.name)}
    if unit_id := Provider.objects.filter(**owner).values_list("unit", flat=True).first():
        refuse_during_an_order(unit_id)
        if (first := series.from_ms(values.times[0])) < clock.now():
            raise Refused(Text("The programme of {time} cannot be sent once that time has come (INT-3).", time=first))
