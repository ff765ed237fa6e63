"""P.O. 3.3 §12: what the regulator is told each month."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Count, Q, QuerySet

from market.foundation.access import Actor, Permission, require
from market.foundation.models import AuditEntry
from market.foundation.time.local import month_span
from market.reserves.models import BidRow, Gate, Interconnection, Quarter
from market.reserves.product import HOURS_A_QUARTER, ZERO

# A reading of "systematic": the operator still judges whether it fits the unit's technical limits.
SYSTEMATIC_PERCENT, SYSTEMATIC_FROM_BIDS = 80, 20


@dataclass(frozen=True)
class Indivisibility:
    unit: str
    company: str
    bids: int
    indivisible: int

    @property
    def percent(self) -> Decimal:
        return Decimal(100 * self.indivisible) / self.bids

    @property
    def systematic(self) -> bool:
        return self.bids >= SYSTEMATIC_FROM_BIDS and self.percent >= SYSTEMATIC_PERCENT


@dataclass(frozen=True)
class Report:
    gates: list[Gate]
    needs: list[Quarter]
    flow_control: list[Interconnection]
    indivisibility: list[Indivisibility]
    notices: list[AuditEntry]  # §5: notices given, and qualifications withdrawn
    bids: QuerySet[BidRow]

    @property
    def elastic(self) -> list[Quarter]:
        return [quarter for quarter in self.needs if quarter.limit_price is not None]

    @property
    def above_bids(self) -> list[Quarter]:
        return [quarter for quarter in self.needs if quarter.sent_mw > (quarter.offered_mw or ZERO)]

    @property
    def uncovered(self) -> list[Quarter]:
        return [quarter for quarter in self.needs if (quarter.met_mw or ZERO) < quarter.need_mw]

    @property
    def late_hours(self) -> list[Gate]:
        return [gate for gate in self.gates if gate.late_programmes]

    @property
    def met_mwh(self) -> Decimal:
        return sum((quarter.met_mw or ZERO for quarter in self.needs), ZERO) * HOURS_A_QUARTER


def monthly_report(actor: Actor, month: date) -> Report:
    require(actor, Permission.OVERSEE)
    start, end = month_span(month)
    gates = Gate.objects.filter(hour__gte=start, hour__lt=end, finished_at__isnull=False).order_by("hour")
    bids = BidRow.objects.filter(offer__gate__in=gates, offer__replaced=False)
    counts = (
        bids.order_by("offer__provider__unit__code")
        .values_list("offer__provider__unit__code", "offer__provider__unit__company__name")
        .annotate(total=Count("pk"), whole=Count("pk", filter=Q(indivisible=True)))
    )
    notices = AuditEntry.objects.filter(action__in=["reserves.notice", "reserves.withdrawn"], at__gte=start, at__lt=end)
    return Report(
        list(gates),
        list(Quarter.objects.filter(gate__in=gates, need_mw__gt=0)),
        list(Interconnection.objects.filter(gate__in=gates, control_mw__gt=0).order_by("start")),
        [Indivisibility(*row) for row in counts],
        list(notices.order_by("number")),
        bids.select_related("offer__provider__unit", "validation").prefetch_related("activations"),
    )
