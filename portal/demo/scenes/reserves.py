"""HIDR offers replacement reserves from a hydro plant and a pumped store, under each way of clearing a gate."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial

from market.alerts.operations import acknowledge
from market.foundation.tables.sources import Source
from market.foundation.tables.writer import write_csv
from market.foundation.time.local import DAY, HOUR, QUARTER, at_local, floor, iso, periods
from market.iec62325.header import PROVIDER, Header, Party, operator
from market.iec62325.reserve_bid import Block, write_bids
from market.iec62325.unavailability import Outage, write_outage
from market.reserves import queries
from market.reserves.bid_files import write_sheet
from market.reserves.grid import Line
from market.reserves.models import Gate, Provider
from market.reserves.offers import Proposal
from market.reserves.operations import bidding, gates, planning, providers
from market.reserves.product import Border, Direction, Kind, Need
from market.reserves.qualification import Plant, Trial
from market.reserves.terms import Terms, quarter_starts
from portal.demo.timeline import Demo
from settlement.metering import keys
from settlement.metering import series as metering
from settlement.metering.operations import store_series

D, UP, DOWN = Decimal, Direction.UP, Direction.DOWN
COMPANY, HYDRO, STORE = "HIDR", "HIDRB01", "HIDRB02"
PROGRAMME_MW = {HYDRO: D(40), STORE: D(-10)}
MINUTE = timedelta(minutes=1)


def _line(direction: Direction, kind: Kind, price: str, mw: int, least: int = 0, group: str = "") -> Line:
    return Line(direction, kind, D(price), (D(mw),) * 4, D(least), group)


LINES = {
    HYDRO: [
        _line(UP, Kind.FULLY_DIVISIBLE, "68.40", 20),
        _line(UP, Kind.DIVISIBLE, "81.15", 15, 5),
        _line(UP, Kind.INDIVISIBLE, "92.00", 20),
        _line(UP, Kind.FULLY_DIVISIBLE, "131.50", 40),  # more than is left, so that it is cut
        _line(DOWN, Kind.MULTIPART, "31.00", 10, 10, "M1"),
        _line(DOWN, Kind.MULTIPART, "18.75", 20, 0, "M1"),
    ],
    STORE: [
        _line(UP, Kind.EXCLUSIVE, "74.90", 10, 10, "E1"),
        _line(UP, Kind.EXCLUSIVE, "88.30", 30, 0, "E1"),
        _line(DOWN, Kind.LINKED, "24.60", 20),
    ],
}


def plan(demo: Demo) -> None:
    demo.at(demo.qualified, partial(_qualify, demo))
    rising = [Need(UP, D(mw)) for mw in (30, 45, 60, 50)]
    _gate(demo, demo.working_day(demo.month(-3), 9, 20), rising, delivered=D("0.9"))
    _gate(demo, demo.working_day(demo.month(-2), 4, 14), [Need(DOWN, D(mw)) for mw in (25, 35, 35, 15)])
    _gate(demo, demo.working_day(demo.month(-1), 3, 9), [Need(UP, D(70), limit_price=D(90))] * 4, _limit)
    _gate(demo, demo.working_day(demo.month(-1), 8, 21), [Need(UP, D(150))] * 4, emergency="Fallo de un grupo (demo)")
    _platform_gate(demo, demo.working_day(demo.month(-1), 12, 19))
    _gate(demo, floor(demo.now, HOUR) - 3 * HOUR, [replace(need, tolerance_mw=D(5)) for need in rising])
    demo.at(demo.now, partial(_present, demo))


def _qualify(demo: Demo) -> None:
    groups = [Plant("Salto 1", generation_mw=D(60)), Plant("Salto 2", generation_mw=D(60))]
    for kind, plants, mw in (("generation", groups, 100), ("storage", [Plant("Bombeo", D(40), D(40))], 60)):
        provider = providers.apply(actor=demo.actor(COMPANY), kind=kind, plants=plants)
        trial = Trial(demo.qualified.date(), D(mw), D(mw), 12, True, "Prueba de habilitación (demo)")
        providers.record_test(actor=demo.operator, provider=provider, trial=trial)
        providers.qualify(actor=demo.operator, provider=provider)


def _proposals(code: str, hour: datetime) -> list[Proposal]:
    return [p for number, line in enumerate(LINES[code], 1) for p in line.proposals(code, hour, number)]


def _offer(demo: Demo, hour: datetime, hours: int = 1, programmed: int = 1) -> None:
    quarters = list(periods(hour, hour + programmed * HOUR, QUARTER))
    programmes = {}
    for provider in Provider.objects.filter(unit__code__in=LINES):
        bidding.send_bids(actor=demo.actor(COMPANY), proposals=_proposals(provider.unit.code, hour), hours=hours)
        mwh = dict.fromkeys(quarters, PROGRAMME_MW[provider.unit.code] / 4)
        programmes[keys.programme(provider)] = metering.Series.from_values(metering.Kind.PROGRAMME, mwh, 15, "MWh")
    store_series(actor=demo.operator, series=programmes, name="Programas de RR (demo)")


def _gate(
    demo: Demo,
    hour: datetime,
    needs: Sequence[Need],
    also: Callable[[Demo, datetime], object] | None = None,
    emergency: str = "",
    delivered: Decimal = Decimal(1),
) -> None:
    demo.at(hour - 3 * HOUR, partial(_offer, demo, hour))
    demo.at(
        hour - 2 * HOUR, lambda: planning.set_needs(actor=demo.operator, hour=hour, needs=needs, emergency=emergency)
    )
    if also:
        demo.at(hour - 2 * HOUR, partial(also, demo, hour))
    demo.at(hour - 48 * MINUTE, lambda: gates.advance(Gate.objects.get(hour=hour)))
    demo.at(hour - 33 * MINUTE, partial(_acknowledge, demo, hour))
    demo.at(hour + 2 * HOUR, partial(_deliver, demo, hour, delivered))


def _limit(demo: Demo, hour: datetime) -> None:
    provider, why = Provider.objects.get(unit__code=HYDRO), "Descargo de la línea de evacuación (demo)"
    planning.limit_for_security(
        actor=demo.operator, provider=provider, start=hour, end=hour + HOUR, most_mw=D(70), reason=why
    )


def _platform_gate(demo: Demo, hour: datetime) -> None:
    def prepare(demo: Demo, hour: datetime) -> None:
        planning.change_terms(actor=demo.operator, terms=Terms(uses_platform=True))
        links, why = [planning.Link(D(200), D(150), D(20))] * 4, "Sobrecarga prevista en la interconexión (demo)"
        planning.set_interconnection(
            actor=demo.operator, hour=hour, border=Border.FRANCE, links=links, justification=why
        )

    def answer() -> None:
        gate = Gate.objects.get(hour=hour)
        starts = [iso(start) for start in quarter_starts(hour)]
        rows: list[tuple[object, ...]] = [("area", start, "", "", 50, 70) for start in starts]
        rows += [("exchange", start, "", "FR", -30, 52) for start in starts]
        for bid in queries.available_bids(gate):
            if bid.price in (D("68.40"), D("92.00")):
                rows.append(("bid", starts[bid.quarter - 1], bid.id, "FR" if bid.price > 70 else "", 20, None))
        table = write_csv(("record", "start", "bid", "border", "mw", "price"), rows)
        gates.import_results(actor=demo.operator, gate=gate, source=Source.of("resultados.csv", table))
        planning.change_terms(actor=demo.operator, terms=Terms())

    _gate(demo, hour, [Need(UP, D(50))] * 4, prepare)
    demo.at(hour - 35 * MINUTE, answer)


def _acknowledge(demo: Demo, hour: datetime) -> None:
    for order in Gate.objects.get(hour=hour).orders.all():
        if order.alert:
            acknowledge(actor=demo.actor(COMPANY), alert=order.alert)


def _deliver(demo: Demo, hour: datetime, share: Decimal) -> None:
    """Telemetry, a sample a minute, that follows `share` of each order."""
    telemetry: dict[keys.Key, metering.Series] = {}
    for order in Gate.objects.get(hour=hour).orders.all():
        net = dict.fromkeys(quarter_starts(hour), PROGRAMME_MW[order.provider.unit.code])
        for one in order.activations.select_related("bid"):
            if one.bid.direction == DOWN:  # a downward shortfall is charged at the day-ahead price
                price = metering.Series.from_values(metering.Kind.DAY_AHEAD_PRICE, {hour: D("41.30")}, 60)
                telemetry[keys.DAY_AHEAD_PRICE] = price
            net[one.bid.start] += one.mw * Direction(one.bid.direction).sign * share
        plants = list(order.provider.unit.physical_units.all())
        mw = {moment: net[floor(moment, QUARTER)] / len(plants) for moment in periods(hour, hour + HOUR, MINUTE)}
        telemetry |= {keys.telemetry(uf): metering.Series.from_values(metering.Kind.TELEMETRY, mw) for uf in plants}
    store_series(actor=demo.operator, series=telemetry, name="Telemedidas de RR (demo)")


def _present(demo: Demo) -> None:
    """Bids for the next gates, a unit that awaits its test, and files to try.

    The needs are left for the operator: an activation that no telemetry follows would hold the month back (SET-9).
    """
    hours = queries.open_hours()
    _offer(demo, hours[0], min(3, len(hours)), programmed=48)
    providers.apply(actor=demo.actor(COMPANY), kind="storage", plants=[Plant("Batería", D(12), D(12))])
    last = hours[-1]
    header = Header("demo-1", 1, demo.now, Party(COMPANY, PROVIDER), operator(Terms().operator_code))
    blocks = [
        Block(f"demo-{n}", HYDRO, start, True, D(25), D("79.90")) for n, start in enumerate(quarter_starts(last), 1)
    ]
    start = at_local(demo.today + 7 * DAY, 8)
    outage = Outage(HYDRO, "Salto 2", start, start + 6 * HOUR, D(25), "B18", D(60), "Avería de un cojinete (demo)")
    demo.files["rr-ofertas.xlsx"] = write_sheet(_proposals(HYDRO, last))
    demo.files["rr-ofertas-reservebid.xml"] = write_bids(header, last, last + HOUR, blocks)
    demo.files["rr-indisponibilidad.xml"] = write_outage(header, outage, load=False, cancelled=False)
