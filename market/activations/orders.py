"""Storing an order and sending its set points. The checks are in `operations`."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal

from market.activations.models import Activation, Dispatch
from market.alerts.models import Alert
from market.alerts.operations import raise_alerts
from market.foundation import audit, jobs
from market.foundation.access import SYSTEM, Actor
from market.foundation.audit import operation
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, iso, local_day
from market.register.models import Unit
from market.rule_sets import RuleSet


@operation
def issue(actor: Actor, dispatch: Dispatch, rules: RuleSet, awards: Sequence[tuple[Unit, Decimal]]) -> None:
    """Stores the order with an activation for each unit, and sends set point 1.

    Refuses an actor who may not dispatch. Every other check is the caller's.
    """
    dispatch.save()
    audit.record(actor, "dispatch.order", dispatch, after={"needed_mw": dispatch.needed_mw, "reason": dispatch.reason})
    start, end = rules.activation_span(dispatch.ordered_at)
    times = {"ordered_at": dispatch.ordered_at, "start": start, "end": end, "day": local_day(start)}
    given = [Activation(dispatch=dispatch, unit=unit, rule_set=rules.name, mw=mw, **times) for unit, mw in awards]
    Activation.objects.bulk_create(given)
    alerts = raise_alerts(actor=actor, alerts=[_set_point(activation, 1) for activation in given])
    for activation, alert in zip(given, alerts, strict=True):
        activation.alert = alert
        told = {"start": start, "end": end, "mw": activation.mw}
        audit.record(actor, "activation.order", activation, company_id=activation.unit.company_id, after=told)
    Activation.objects.bulk_update(given, ["alert"])
    jobs.enqueue("activations.tell_distributors", title=Text("Tell the distributors"), dispatch_id=dispatch.pk)


def release_ended() -> None:
    """ACT-4: set point 0 for each activation that has ended, unless its unit has been ordered again."""
    now = clock.now()
    for activation in Activation.objects.filter(release=None, end__lte=now, end__gt=now - timedelta(days=1)):
        if not Activation.objects.filter(unit=activation.unit_id, start__gt=activation.start).exists():
            release(SYSTEM, activation)


@operation
def release(actor: Actor, activation: Activation) -> None:
    """Sends the activation's set point 0, once however often it is called. Refuses an actor who may not dispatch."""
    audit.lock(activation)
    [activation.release] = raise_alerts(actor=actor, alerts=[_set_point(activation, 0)])
    activation.save(update_fields=["release"])


def _set_point(activation: Activation, value: int) -> Alert:
    unit, mw, start, end = activation.unit, Decimal(plain(activation.mw)), activation.start, activation.end
    if value:
        subject = Text("ACTIVATION of {unit}: cut {mw} MW from {start}", unit=unit, mw=mw, start=start)
        body = Text(
            "The System Operator activates SRAD for {unit} (set point 1). Cut {mw} MW from {start} until {end}. "
            "Leave its programme unchanged, and keep any linked generation or storage on its own.",
            unit=unit,
            mw=mw,
            start=start,
            end=end,
        )
    elif activation.withdrawn:
        subject = Text("WITHDRAWN: the activation of {unit} from {start}", unit=unit, start=start)
        body = Text("The System Operator has withdrawn this order (set point 0). Do not cut your consumption.")
    else:
        subject = Text("End of the activation of {unit}", unit=unit)
        body = Text("The activation of {unit} ended at {end} (set point 0). You may consume again.", unit=unit, end=end)
    details = {"mw": plain(mw), "start": iso(start), "end": iso(end), "rules": activation.rule_set}
    if activation.ordered_end:
        details["cause"] = "withdrawn" if activation.withdrawn else "ended_early"
    return Alert(
        unit=unit,
        key=f"activation-{activation.pk}-{value}",
        event="activation" if value else "deactivation",
        set_point=value,
        subject=subject,
        body=body,
        path=f"/activations/{activation.pk}/",
        details=details,
        expires_at=end if value else clock.now() + HOUR,
    )
