"""What the operator enters before a gate: settings, needs, interconnections and security limitations."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import Refused
from market.foundation.queries import require_on
from market.foundation.services import Service
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.participants import notices
from market.reserves.models import Gate, Interconnection, Provider, Quarter, SecurityLimit, Settings
from market.reserves.operations.guards import hold_gate, refuse, require_whole_hour
from market.reserves.product import ZERO, Border, Direction, Fault, Need, need_faults, power_faults
from market.reserves.terms import QUARTERS, Terms, quarter_starts

FURTHEST = timedelta(days=7)


@dataclass(frozen=True)
class Link:
    """One quarter of an interconnection."""

    import_mw: Decimal
    export_mw: Decimal
    control_mw: Decimal = ZERO
    control_direction: Direction = Direction.UP


@operation
def change_terms(*, actor: Actor, terms: Terms) -> Settings:
    """Stores new terms, for every gate that is still open under both the old and the new. Refuses faulty terms."""
    require(actor, Permission.OPERATE)
    refuse(terms.faults())
    row = Settings.objects.create(**asdict(terms))
    for gate in Gate.objects.filter(state=Gate.State.OPEN).order_by("hour"):
        audit.lock(gate)
        new = terms.times(gate.hour)
        if clock.now() < min(new.closes_at, gate.terms.times(gate.hour).closes_at):
            Gate.objects.filter(pk=gate.pk).update(settings=row, validates_at=new.validates_at)
    audit.record(actor, "reserves.terms", row, after=asdict(terms))
    return row


@operation
def set_needs(*, actor: Actor, hour: datetime, needs: Sequence[Need], emergency: str = "") -> Gate:
    """Sets the need in each quarter of an hour (RR-4).

    Unless `emergency` says why, a need is cut at validation to the bids available. Refuses a faulty need, and an hour
    that is past its time for validation or more than a week ahead.
    """
    gate = _plannable(actor, hour, len(needs))
    for index, (start, need) in enumerate(zip(quarter_starts(hour), needs, strict=True)):
        refuse(need_faults(need), f"_{index}")
        values = asdict(need) | {"emergency": emergency.strip() if need.mw else "", "gate": gate}
        values["need_mw"] = values.pop("mw")
        Quarter.objects.update_or_create(start=start, defaults=values)
    audit.record(actor, "reserves.needs", gate, after={"needs": [asdict(n) for n in needs], "emergency": emergency})
    return gate


@operation
def set_interconnection(
    *, actor: Actor, hour: datetime, border: Border, links: Sequence[Link], justification: str = ""
) -> Gate:
    """Sets a border's capacity and flow control in each quarter of an hour (P.O. 3.3 §9.1, §9.4).

    Refuses a faulty power, flow control with no justification, and an hour that is past its time for validation or more
    than a week ahead.
    """
    gate = _plannable(actor, hour, len(links))
    if any(link.control_mw for link in links) and not justification.strip():
        raise Refused(Text("The regulator is told why flow control was asked for: say why."), field="justification")
    for index, (start, link) in enumerate(zip(quarter_starts(hour), links, strict=True)):
        sizes = ("import_mw", "export_mw", "control_mw")
        refuse((fault for name in sizes for fault in power_faults(name, getattr(link, name))), f"_{index}")
        values = asdict(link) | {"justification": justification.strip() if link.control_mw else "", "gate": gate}
        Interconnection.objects.update_or_create(start=start, border=border, defaults=values)
    audit.record(actor, "reserves.interconnection", gate, after={border: [asdict(link) for link in links]})
    return gate


@operation
def limit_for_security(
    *,
    actor: Actor,
    provider: Provider,
    start: datetime,
    end: datetime,
    reason: str,
    least_mw: Decimal | None = None,
    most_mw: Decimal | None = None,
) -> SecurityLimit:
    """Bounds a unit's programme in the gates that are validated from now on, and tells its company (RR-3).

    Refuses an empty reason, a span that is empty or over, and bounds that are missing or out of order.
    """
    require(actor, Permission.OPERATE)
    require_on(Service.RESERVES)
    refuse(_limit_faults(start, end, least_mw, most_mw))
    values = {"start": start, "end": end, "least_mw": least_mw, "most_mw": most_mw, "reason": required_reason(reason)}
    limit = SecurityLimit.objects.create(provider=provider, **values)
    audit.record(actor, "reserves.security_limit", limit, company_id=provider.company_id, after=values)
    subject = Text("{unit} has a security limitation from {start} to {end}", unit=provider, start=start, end=end)
    notices.tell_company(provider.company_id, subject, verbatim(reason), path=provider.path)
    return limit


@operation
def lift_limits(*, actor: Actor, provider: Provider, limits: Sequence[SecurityLimit]) -> None:
    """Lifts these security limitations. One that is already lifted, or another unit's, is passed over."""
    require(actor, Permission.OPERATE)
    for limit in provider.security_limits.filter(pk__in=[limit.pk for limit in limits], lifted_at=None):
        audit.update(actor, "reserves.security_lift", limit, company_id=provider.company_id, lifted_at=clock.now())


def _plannable(actor: Actor, hour: datetime, quarters: int) -> Gate:
    require(actor, Permission.OPERATE)
    require_on(Service.RESERVES)
    require_whole_hour(hour)
    if quarters != QUARTERS:
        raise Refused(Text("Give one value, or a list of {count}: one for each quarter.", count=QUARTERS))
    if hour > clock.now() + FURTHEST:
        raise Refused(Text("An hour can be planned a week ahead at most."), field="hour")
    gate = hold_gate(hour)
    if gate.state != Gate.State.OPEN or clock.now() >= gate.validates_at:
        raise Refused(Text("This hour could be planned until {moment} (RR-1).", moment=gate.validates_at), field="hour")
    return gate


def _limit_faults(start: datetime, end: datetime, least: Decimal | None, most: Decimal | None) -> Iterator[Fault]:
    if end <= max(start, clock.now()):
        yield "end", Text("The end must come after the start, and after the present.")
    if (least is None and most is None) or (least is not None and most is not None and least > most):
        yield "most_mw", Text("Give a lower bound, an upper bound, or both in that order.")
    for name, mw in (("least_mw", least), ("most_mw", most)):
        yield from power_faults(name, abs(mw or ZERO))
