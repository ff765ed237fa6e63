from datetime import datetime

from django.db.models import QuerySet

from market.foundation.access import Actor, scoped
from market.foundation.time import clock
from settlement.disqualification.models import Proceeding


def proceedings(actor: Actor) -> QuerySet[Proceeding]:
    rows = scoped(actor, Proceeding.objects.select_related("unit__company"), "unit__company")
    return rows if actor.is_staff else rows.exclude(noticed_at=None)


def noticed(start: datetime, end: datetime) -> QuerySet[Proceeding]:
    """Those whose notice was given in the interval."""
    return Proceeding.objects.filter(noticed_at__gte=start, noticed_at__lt=end).select_related("unit__company")


def term_is_over(proceeding: Proceeding) -> bool:
    return proceeding.remedy_until is not None and clock.today() > proceeding.remedy_until
