"""Telling a unit what to deliver, and telling it again when an unavailability changes that (P.O. 3.3 §9.2)."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from market.alerts.operations import raise_alert, supersede
from market.foundation import audit
from market.foundation.access import SYSTEM, Actor
from market.foundation.audit import operation
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, QUARTER, iso
from market.participants import notices
from market.register.models import Unit
from market.reserves import cuts, positions
from market.reserves.models import Activation, Cut, Order
from market.reserves.product import ZERO, Direction, grouped
from market.reserves.terms import quarter_starts


def issue(actor: Actor, order: Order) -> None:
    """Alert the unit of a new order, less what it has declared unavailable since validation."""
    audit.lock(order.provider.unit)  # as a declaration does, so that one of the two sees the other
    _recut(order)
    _alert(actor, order)


@operation
def follow_outages(unit: Unit) -> None:
    """Fits the unit's orders to its outages as they now stand, and alerts it of any change.

    It refuses nothing, but a quarter that has begun never changes (DAT-1).
    """
    coming = Order.objects.filter(provider=unit.pk, gate__hour__gt=clock.now() - HOUR)
    for order in coming.select_related("gate", "provider__unit").order_by("gate__hour"):
        if _recut(order):
            supersede(pk=order.alert_id)
            _alert(SYSTEM, order)


def _activations(order: Order) -> list[Activation]:
    return list(
        order.activations.select_related("bid__validation", "bid__offer__provider__unit").prefetch_related("cuts")
    )


def _recut(order: Order) -> bool:
    rows = [row for row in _activations(order) if row.bid.start > clock.now()]
    if not rows:
        return False
    programme = {row.bid.start: row.bid.validation.programme_mw or ZERO for row in rows}
    where = positions.positions(order.gate, [order.provider], {order.provider_id: programme})[order.provider_id]
    stands = cuts.standing([replace(row.bid.as_bid(row.mw), id=f"{row.bid.mrid}-{row.pk}") for row in rows], where)
    revised = {row: mw for row in rows if (mw := stands[f"{row.bid.mrid}-{row.pk}"]) != row.ordered_mw}
    if not revised:
        return False
    revision = order.revision + 1
    Cut.objects.bulk_create(Cut(activation=row, revision=revision, left_mw=mw) for row, mw in revised.items())
    before, after = ({row.bid.mrid: mw(row) for row in revised} for mw in (lambda row: row.ordered_mw, revised.get))
    audit.record(SYSTEM, "reserves.revise", order, company_id=order.provider.company_id, before=before, after=after)
    subject = Text(
        "An unavailability of {unit} changes its RR order for {hour}", unit=order.provider, hour=order.gate.hour
    )
    advice = Text("Cover what it can no longer deliver with the other balancing services.")
    notices.tell_operator(subject, advice, path=order.path)
    return True


def _net_mw(order: Order, activations: Sequence[Activation]) -> dict[datetime, Decimal]:
    by_start = grouped(activations, lambda activation: activation.bid.start)
    return {
        start: sum((one.ordered_mw * Direction(one.bid.direction).sign for one in by_start.get(start, [])), ZERO)
        for start in quarter_starts(order.gate.hour)
    }


def _alert(actor: Actor, order: Order) -> None:
    activations, revision = _activations(order), order.revision
    net, starts = _net_mw(order, activations), [one.bid.start for one in activations]
    subject = Text("RR activation of {unit} from {start}", unit=order.provider, start=min(starts))
    order.alert = raise_alert(
        actor=actor,
        unit=order.provider.unit,
        key=f"reserves-{order.pk}" if revision == 1 else f"reserves-{order.pk}-{revision}",
        event="reserves.activation",
        subject=subject if revision == 1 else Text("{order}, changed by your unavailability", order=subject),
        body=Text(
            "Change from your programme in each quarter of the hour that starts at {hour}: {first}, {second}, "
            "{third} and {fourth} MW. Positive is upward: more generation, or less consumption.",
            hour=order.gate.hour,
            **dict(
                zip(("first", "second", "third", "fourth"), (Decimal(plain(mw)) for mw in net.values()), strict=True)
            ),
        ),
        expires_at=max(starts) + QUARTER,
        path=order.path,
        details={
            "revision": revision,
            "quarters": [{"start": iso(start), "mw": plain(mw)} for start, mw in net.items()],
        },
    )
    order.save(update_fields=["alert"])
