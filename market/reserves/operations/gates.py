"""A gate's course: validation (RR-3), a result (RR-4) or none, and the orders that follow."""

from collections.abc import Iterator
from decimal import Decimal

from market.foundation import arrivals, audit
from market.foundation.access import SYSTEM, Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.queries import require_on, services_on
from market.foundation.services import Service
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants import notices
from market.reserves import positions, queries
from market.reserves.clearing.area import TIME_LIMIT_SECONDS
from market.reserves.clearing.solver import NoResult
from market.reserves.models import Activation, BidRow, Gate, Order, Provider, Quarter, Validation
from market.reserves.operations import orders
from market.reserves.product import ZERO, Border, Direction, Need, grouped, volume
from market.reserves.result_files import read_results
from market.reserves.results import Result, clear_locally, price_paid
from market.reserves.sealing import hour_seal
from market.reserves.terms import quarter_number, quarter_starts
from market.reserves.validation import Outcome, Position, Verdict, validate
from market.sealing import seals

TOO_LATE = Text("No result came in time, so nothing is activated. Cover the need with the other balancing services.")
KEY_LOST = Text("The server has lost the key that sealed these bids, so they were not sent.")


def advance(gate: Gate) -> None:
    """Take a gate as far as the clock allows. The solver runs outside any transaction."""
    if gate.state == Gate.State.OPEN and clock.now() >= gate.validates_at and _all_bids_stored(gate):
        validate_gate(actor=SYSTEM, gate=gate)
    if gate.state != Gate.State.VALIDATED:
        return
    seconds = min(TIME_LIMIT_SECONDS, (gate.results_by - clock.now()).total_seconds())
    if Service.RESERVES not in services_on():
        lapse(actor=SYSTEM, gate=gate, reason=Text("The service was switched off, so nothing is activated."))
    elif seconds < 0:
        lapse(actor=SYSTEM, gate=gate, reason=TOO_LATE)
    elif not gate.terms.uses_platform:
        needs = [quarter.need for quarter in gate.quarters.all()]
        try:
            result = clear_locally(queries.available_bids(gate), needs, _flow_control(gate), seconds)
            publish(actor=SYSTEM, gate=gate, result=result)
        except (NoResult, Refused):
            lapse(actor=SYSTEM, gate=gate, reason=TOO_LATE)


def _all_bids_stored(gate: Gate) -> bool:
    """If not, the gate's next job tries again."""
    return arrivals.answered(gate.terms.times(gate.hour).closes_at, seconds=1)


@operation
def validate_gate(*, actor: Actor, gate: Gate) -> None:
    """Opens the gate's seal, cuts each bid to what its unit can deliver, and adds up what is on offer (RR-3).

    Does nothing before the time for validation, or to a gate that is no longer open.
    """
    require(actor, Permission.OPERATE)
    audit.lock(gate)
    if gate.state != Gate.State.OPEN or clock.now() < gate.validates_at:
        return
    seals.open_for_good(hour_seal(gate.hour))
    by_provider = grouped(queries.standing_bids(gate), lambda row: row.offer.provider)
    where, idle = positions.positions(gate, list(by_provider)), positions.idle_minutes(gate)
    late = _late_units(gate, by_provider, where)  # P.O. 3.3 §8: then no bid at all is sent
    made: list[Validation] = []
    for provider, rows in by_provider.items():
        own = list(_validations(gate, rows, where[provider.pk], idle.get(provider.pk), bool(late)))
        _tell_of_cuts(gate, own)
        made += own
    Validation.objects.bulk_create(made)
    available = [validation.bid.as_bid(validation.available_mw) for validation in made if validation.available_mw]
    for number, start in enumerate(quarter_starts(gate.hour), 1):
        quarter, _ = Quarter.objects.get_or_create(gate=gate, start=start)
        quarter.offered_mw = volume(
            bid for bid in available if (bid.quarter, bid.direction) == (number, quarter.direction)
        )
        quarter.save(update_fields=["offered_mw"])
    audit.update(actor, "reserves.validate", gate, state=Gate.State.VALIDATED, late_programmes=bool(late))
    if lost := [provider.unit.code for provider, rows in by_provider.items() if not _readable(rows)]:
        subject = Text("The RR bids of {units} for {hour} could not be read", units=", ".join(lost), hour=gate.hour)
        notices.tell_operator(subject, KEY_LOST, path=gate.admin_path)
    if late:
        notices.tell_operator(
            Text("No RR bids were sent for {hour}", hour=gate.hour),
            Text("These units bid, and their programme had not arrived: {units} (RR-3).", units=", ".join(late)),
            path=gate.admin_path,
        )


def import_results(*, actor: Actor, gate: Gate, source: Source) -> None:
    """Reads the platform's result file before any lock, and publishes it.

    Refuses a faulty file, a gate that is cleared here, and whatever `publish` refuses.
    """
    require(actor, Permission.OPERATE)
    gate.refresh_from_db()
    _require_awaiting(gate)
    if not gate.terms.uses_platform:
        raise Refused(Text("This gate is cleared here, not by a platform."))
    publish(actor=actor, gate=gate, result=read_results(source, queries.sent(gate)))


@operation
def publish(*, actor: Actor, gate: Gate, result: Result) -> None:
    """Stores a gate's prices and activations, and alerts the units. Results are firm (P.O. 3.3 §9.6).

    Refuses a gate that is not awaiting results, results that are late, and while the service is off.
    """
    require(actor, Permission.OPERATE)
    _hold_awaiting(gate)
    starts = quarter_starts(gate.hour)
    for number, start in enumerate(starts, 1):
        gate.quarters.filter(start=start).update(
            price=result.prices.get(number), met_mw=result.met_mw.get(number, ZERO)
        )
    for exchange in result.exchanges:
        link = gate.interconnections.filter(start=starts[exchange.quarter - 1], border=exchange.border)
        link.update(exported_mw=exchange.exported_mw, price_abroad=exchange.price_abroad)
    rows = {row.mrid: row for row in queries.standing_bids(gate)}
    for provider, taken in grouped(result.taken, lambda one: rows[one.bid].offer.provider).items():
        order = Order.objects.create(gate=gate, provider=provider)
        Activation.objects.bulk_create(_activation(order, rows[one.bid], one.mw, one.border, result) for one in taken)
        orders.issue(actor, order)
    audit.update(actor, "reserves.publish", gate, state=Gate.State.CLEARED, finished_at=clock.now())
    if any(quarter.need_mw > (quarter.met_mw or ZERO) for quarter in gate.quarters.all()):
        notices.tell_operator(
            Text("The RR need for {hour} is not wholly covered", hour=gate.hour), path=gate.admin_path
        )


@operation
def lapse(*, actor: Actor, gate: Gate, reason: Text) -> None:
    """Ends a gate with nothing activated: there is no fallback (P.O. 3.3 §9.5).

    Does nothing to a gate that is not awaiting results.
    """
    require(actor, Permission.OPERATE)
    audit.lock(gate)
    if gate.state == Gate.State.VALIDATED:
        audit.update(
            actor, "reserves.lapse", gate, state=Gate.State.LAPSED, finished_at=clock.now(), lapse_reason=reason
        )
        notices.tell_operator(Text("No RR result for {hour}", hour=gate.hour), reason, path=gate.admin_path)


def _hold_awaiting(gate: Gate) -> None:
    audit.lock(gate)
    _require_awaiting(gate)


def _require_awaiting(gate: Gate) -> None:
    require_on(Service.RESERVES)
    if gate.state != Gate.State.VALIDATED:
        raise Refused(Text("This gate is not awaiting results."))
    if clock.now() > gate.results_by:
        raise Refused(Text("Results were due by {moment}, so nothing is activated (RR-1).", moment=gate.results_by))


def _late_units(gate: Gate, bids: dict[Provider, list[BidRow]], where: dict[int, dict[int, Position]]) -> list[str]:
    return sorted(
        provider.unit.code
        for provider, rows in bids.items()
        if any(provider.qualified_mw(gate.hour).values())
        and any(quarter_number(row.start) not in where[provider.pk] for row in rows)
    )


def _readable(rows: list[BidRow]) -> bool:
    return all(row.is_readable for row in rows)


def _validations(
    gate: Gate, rows: list[BidRow], where: dict[int, Position], idle: int | None, late: bool
) -> Iterator[Validation]:
    reason = None
    if not any(rows[0].offer.provider.qualified_mw(gate.hour).values()):
        reason = Text("The unit is no longer qualified (RR-1).")
    elif not _readable(rows):
        reason = KEY_LOST
    elif any(quarter_number(row.start) not in where for row in rows):
        reason = Text(
            "The unit's programme for this hour had not arrived by {moment} (RR-3).", moment=gate.validates_at
        )
    elif late:
        reason = Text(
            "The final programme for this hour was not complete by {moment}, so nobody's bids were sent (RR-3).",
            moment=gate.validates_at,
        )
    verdicts = {} if reason else validate([row.as_bid() for row in rows], where, idle)
    for row in rows:
        verdict = verdicts.get(row.mrid) or Verdict(Outcome.NOT_SENT, reason=reason)
        position = where.get(quarter_number(row.start))
        yield Validation(bid=row, programme_mw=position.programme_mw if position else None, **vars(verdict))


def _tell_of_cuts(gate: Gate, validations: list[Validation]) -> None:
    """A cut can happen every hour, so only an offer lost whole is worth an email."""
    if any(validation.outcome != Outcome.SENT for validation in validations):
        offer = validations[0].bid.offer
        subject = Text(
            "Some RR bids of {unit} for {hour} did not pass validation whole", unit=offer.provider, hour=gate.hour
        )
        lost = not any(validation.available_mw for validation in validations)
        people = notices.people(offer.provider.company_id, Permission.TRADE)
        notices.tell(people, subject, path=f"/reserves/offers/{offer.pk}/", email=lost)


def _flow_control(gate: Gate) -> dict[Border, list[Need]]:
    borders = grouped(gate.interconnections.all(), lambda row: Border(row.border))
    return {
        border: [Need(Direction(row.control_direction), row.control_mw) for row in rows]
        for border, rows in borders.items()
        if any(row.control_mw for row in rows)
    }


def _activation(order: Order, bid: BidRow, mw: Decimal, border: Border | None, result: Result) -> Activation:
    marginal = result.prices.get(quarter_number(bid.start))
    price = price_paid(Direction(bid.direction), bid.price, marginal, flow_control=border is not None)
    return Activation(order=order, bid=bid, mw=mw, border=border or "", marginal_price=marginal, price=price)
