"""Art. 13.3.a: demand bears the month's fixed cost, in proportion to its consumption at busbars."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from market.foundation.access import Actor, Permission, require
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import HOUR, month_span, periods
from settlement.allocation.shares import share
from settlement.interruptibility.rules import pay, season
from settlement.metering import queries as metering
from settlement.metering.series import Kind
from settlement.runs.queries import current_entries


@dataclass(frozen=True)
class Share:
    brp: str
    mwh: Decimal
    amount: Decimal


def fixed_cost(month: date) -> Decimal:
    """As published: fixed pay, less what is lost, returned or charged. Variable pay goes to imbalance settlement."""
    entries = current_entries().filter(calculation__month=month, calculation__unit__service=Service.INTERRUPTIBILITY)
    rows = entries.exclude(concept__in=[pay.VARIABLE, season.VARIABLE_LOST]).values_list("amount", "detail")
    return sum((amount + Decimal(detail.get("variable", 0)) for amount, detail in rows), Decimal("0.00"))


def shares(actor: Actor, month: date) -> list[Share]:
    require(actor, Permission.OVERSEE)
    span = month_span(month)
    loaded = metering.load_many(metering.stored_keys(Kind.DEMAND, *span), *span)
    hourly = {key.name: series.by_period(60, "MWh") for key, series in loaded.items()}
    covered = set().union(*hourly.values())
    if missing := next((hour for hour in periods(*span, HOUR) if hour not in covered), None):
        raise Refused(Text("The demand of {time} is missing. Upload each BRP's consumption at busbars.", time=missing))
    for brp, values in hourly.items():
        if missing := next((hour for hour in periods(*span, HOUR) if hour not in values), None):
            raise Refused(Text("The demand of {brp} lacks the hour from {time} (SET-9).", brp=brp, time=missing))
    mwh = {brp: sum(map(abs, values.values()), Decimal(0)) for brp, values in hourly.items()}
    if not any(mwh.values()):
        raise Refused(Text("The month's demand adds up to zero, so the cost cannot be shared."))
    return [Share(brp, mwh[brp], amount) for brp, amount in share(fixed_cost(month), mwh).items()]
