"""From a dossier and its series to the verified facts: nothing here is typed in."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from market.foundation.errors import Refused
from market.foundation.numbers import rounded
from market.foundation.text import Text
from market.foundation.time.local import HOUR, floor, month_span, periods
from market.interruptibility.models import Execution as ExecutionRow
from market.interruptibility.queries import awards_of
from market.interruptibility.rules.orders import MINUTE, Span
from market.interruptibility.rules.terms import SMALL, month_of
from settlement.interruptibility import measures
from settlement.interruptibility.dossier import Dossier, Ordered, gather
from settlement.interruptibility.rules import execution, indices, season
from settlement.interruptibility.rules.execution import Period
from settlement.interruptibility.rules.facts import OF_LARGE, OF_SMALL, Breach, Execution, Facts, Failure
from settlement.interruptibility.rules.indices import Hour, Index


@dataclass(frozen=True)
class Verdict:
    periods: list[Period]
    pa: Decimal | None
    failure: Failure | None


class Verification:
    def __init__(self, dossier: Dossier) -> None:
        self.dossier = dossier
        self.delivery, self.pmax = dossier.recorded.delivery, dossier.recorded.pmax_mw

    @cached_property
    def hours(self) -> list[Hour]:
        return measures.hours(self.dossier.meters, self.dossier.span, self.dossier.exempt, self.dossier.pin)

    def within(self, span: Span) -> list[Hour]:
        low, high = (max(0, (moment - self.dossier.span[0]) // HOUR) for moment in span)
        return self.hours[low:high]

    def measured_until(self, now: datetime) -> datetime | None:
        """The end of the month's last past hour that has a consumption on record."""
        start, end = month_span(self.dossier.month)
        past = self.within((start, min(end, floor(now, HOUR))))
        return max((hour.start + HOUR for hour in past if hour.consumed is not None), default=None)

    def month_indices(self, span: Span) -> list[Index]:
        return indices.of_month(self.within(span), self.pmax, self.dossier.mw(large=True))

    def season_indices(self, span: Span) -> list[Index]:
        powers = self.pmax, self.dossier.mw(large=False), self.dossier.mw(large=True)
        return indices.of_season(self.within(span), self.delivery, *powers)

    def verdict(self, order: Ordered) -> Verdict:
        """With no consumption on record before the order, Pa is taken as Pmax plus the award."""
        found = measures.five_minutes(self.dossier.meters, order.span, self.dossier.pin)
        large = self.dossier.mw(large=True)
        pa = execution.power_before(self.hours, order.ordered_at, order.start, None if large else self.delivery.span[0])
        promised = self.pmax + large + self.dossier.mw(large=False)
        return Verdict(found, pa, execution.failure(found, self.pmax, promised if pa is None else pa))

    def facts(self) -> Facts:
        """Month by month, because a product is no longer verified once the provider is excluded from it."""
        facts = self.dossier.recorded
        for month in self.delivery.months:
            held = self._held(facts, month)
            if month > self.dossier.month:
                break
            executions = [one for o in self.dossier.orders if month_of(o.start) == month for one in self._executed(o)]
            breaches = self._breaches(month, held) if held else ()
            facts = replace(facts, executions=(*facts.executions, *executions), breaches=(*facts.breaches, *breaches))
        return facts

    @staticmethod
    def _held(facts: Facts, month: date) -> set[int]:
        out = {exclusion.product for exclusion in season.settle(facts).exclusions if exclusion.month < month}
        return {award.product for award in facts.awards} - out

    def _breaches(self, month: date, held: set[int]) -> Iterator[Breach]:
        span = month_span(month)
        if gaps := [hour.start for hour in self.within(span) if hour.consumed is None and not hour.exempt]:
            message = Text(
                "Hours with neither a meter reading nor telemetry: {count}, the first at {time} (INT-3).",
                count=len(gaps),
                time=gaps[0],
            )
            raise Refused(message)
        found = self.month_indices(span)
        if month == self.delivery.months[-1]:
            found += self.season_indices(self.delivery.span)
        lapsed = (*(() if held - {SMALL} else OF_LARGE), *(() if SMALL in held else OF_SMALL))
        return (Breach(index.kind, month) for index in found if not index.met and index.kind not in lapsed)

    def _executed(self, order: Ordered) -> Iterator[Execution]:
        failure, terms = self.verdict(order).failure, self.dossier.recorded.terms
        if failure or order.k is None:
            yield Execution(order.start, _hours(order.span), Decimal(0), failure)
        elif not terms.nets_day_ahead:
            yield Execution(
                order.start, _hours(order.span), terms.execution_price(order.k, self.dossier.tertiary, None)
            )
        else:
            prices = measures.day_ahead(order.span, self.dossier.pin)
            for hour in periods(*order.span, HOUR):  # art. 12.4
                if hour not in prices:
                    raise Refused(Text("The day-ahead price of {time} is missing (INT-2).", time=hour))
                part = max(order.start, hour), min(order.end, hour + HOUR)
                yield Execution(
                    part[0], _hours(part), terms.execution_price(order.k, self.dossier.tertiary, prices[hour])
                )


def verdict_so_far(executed: ExecutionRow) -> Verdict | None:
    """On all that is accepted now. None while the order stands, and where there was nothing to obey."""
    order, provider = executed.order, executed.provider
    if order.is_live or order.ended == order.start or not awards_of(provider):
        return None
    return Verification(gather(provider, month_of(order.start))).verdict(Ordered.of(executed))


def _hours(span: Span) -> Decimal:
    return rounded(Fraction((span[1] - span[0]) // MINUTE, 60), 9)
