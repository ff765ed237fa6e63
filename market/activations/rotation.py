"""What an order given now would do."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db.models import Max

from market.activations import rules
from market.activations.models import Activation
from market.auctions.models import Auction
from market.delivery.queries import Holding, holdings_at
from market.foundation.access import Actor, Permission, require
from market.foundation.errors import Refused
from market.foundation.numbers import plain, quantity
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, local_day
from market.outages.queries import Absence, absences
from market.register.models import Unit
from market.rule_sets import RuleSet

MOST_MW = Decimal(50_000)


@dataclass(frozen=True)
class Proposal:
    rule_set: RuleSet
    needed_mw: Decimal
    ordered_at: datetime
    start: datetime
    end: datetime
    turns: list[rules.Turn]
    units: Mapping[str, Unit]  # by code

    @property
    def called(self) -> list[rules.Turn]:
        return [turn for turn in self.turns if turn.called]

    @property
    def reached_mw(self) -> Decimal:
        return sum((turn.counted_mw for turn in self.turns), Decimal(0))


def propose(
    actor: Actor, needed_mw: Decimal, passed_over: Mapping[str, str] | None = None, only: Collection[str] = ()
) -> Proposal:
    """`passed_over` gives the operator's reason for each unit code to leave out. `only` ignores all other units."""
    require(actor, Permission.DISPATCH)
    if not 0 < needed_mw <= MOST_MW or quantity(needed_mw) != needed_mw:
        raise Refused(Text("Give the MW needed: above 0 and at most {most}.", most=MOST_MW), field="needed_mw")
    passed_over = passed_over or {}
    if not all(reason.strip() for reason in passed_over.values()):
        raise Refused(Text("Say why units are passed over."), field="passed_over")
    now = clock.now().replace(microsecond=0)
    rule_set, start, end = timing(now)
    held = holdings_at(start)
    if unknown := sorted({*only, *passed_over} - {one.unit.code for one in held}):
        raise Refused(Text("These units hold no award at {start}: {codes}.", start=start, codes=", ".join(unknown)))
    held = [one for one in held if not only or one.unit.code in only]
    turns = rules.rotate(_candidates(held, rule_set, start, end, passed_over), needed_mw, now, start)
    return Proposal(rule_set, needed_mw, now, start, end, turns, {one.unit.code: one.unit for one in held})


def queue(held: list[Holding], rule_set: RuleSet, ordered_at: datetime) -> list[rules.Turn]:
    """Every unit in the order in which it would be called, with what bars it. No actor: it is the caller's to check."""
    start, end = rule_set.activation_span(ordered_at)
    return rules.rotate(_candidates(held, rule_set, start, end, {}), Decimal("Infinity"), ordered_at, start)


def timing(ordered_at: datetime) -> tuple[RuleSet, datetime, datetime]:
    """ACT-1 and ACT-2, under the rules of the delivery in which the activation would start."""
    final = Auction.objects.filter(state=Auction.State.FINAL, last_day__gte=local_day(ordered_at))
    refusal = Text("No SRAD delivery is running, so no unit can be activated.")
    for auction in final.filter(first_day__lte=local_day(ordered_at + HOUR)).order_by("first_day"):
        start, end = auction.rule_set.activation_span(ordered_at)
        if auction.calendar.covers(start):
            return auction.rule_set_on(local_day(start)), start, end
        refusal = Text("An order given now would start at {start}, outside the service hours (ACT-2).", start=start)
        if following := next((hour for hour in auction.calendar.hours if hour > start), None):
            refusal = Text("{refusal} They begin again at {hour}.", refusal=refusal, hour=following)
    raise Refused(refusal)


def _candidates(
    held: list[Holding], rule_set: RuleSet, start: datetime, end: datetime, passed_over: Mapping[str, str]
) -> list[rules.Candidate]:
    ids = [one.unit.pk for one in held]
    latest = Activation.objects.filter(unit__in=ids).order_by().values_list("unit").annotate(Max("start"), Max("end"))
    last = {unit_id: (began, ended) for unit_id, began, ended in latest}
    out: dict[int, list[Absence]] = defaultdict(list)
    for absence in absences(ids, floor(start, HOUR) if rule_set.outages_exempt else start, end):
        out[absence.unit_id].append(absence)
    return [
        rules.Candidate(
            code=one.unit.code,
            mw=one.mw,
            last=last.get(one.unit.pk),
            registered=one.registered_from is not None and one.registered_from <= start,
            declared_mw=_peak(out[one.unit.pk]),
            excused=rule_set.outages_exempt and bool(out[one.unit.pk]),
            passed_over=passed_over.get(one.unit.code, ""),
        )
        for one in held
    ]


def _peak(out: list[Absence]) -> Decimal:
    at_each_start = (sum((b.mw for b in out if b.start <= a.start < b.end), Decimal(0)) for a in out)
    return Decimal(plain(max(at_each_start, default=Decimal(0))))
