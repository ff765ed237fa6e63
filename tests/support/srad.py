"""Facts and readings for the SRAD rules, and a slow reference that follows the rule book word by word."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import floor

import numpy as np

from market.foundation.time.local import HOUR, QUARTER, day_span, periods
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.foundation.time.tariffs import tariff_period
from market.rule_sets import RULE_SETS
from settlement.srad.rules.cycles import Samples
from settlement.srad.rules.facts import Facts, Member, Standing
from settlement.srad.rules.losses import PUBLISHED

ALL_YEAR = tuple(range(1, 13))
CYCLE = timedelta(seconds=12)


def calendar(hours=(7, 24), first=date(2026, 1, 1), last=date(2026, 12, 31)):
    return ServiceCalendar(first, last, (Window(ALL_YEAR, hours, hours),))


def facts(day, rules="srad-2026", award="20", toll="6.1TD", members=("UF1",), price="65.00", **others):
    delivery = others.pop("calendar", None) or calendar()
    members = tuple(Member(member) if isinstance(member, str) else member for member in members)
    first = Standing(delivery.span[0], Decimal(award), toll, members, others.pop("registered", True))
    start, end = day_span(day, others.pop("last", None))
    standings = (first, *others.pop("changes", ()))
    return Facts("TESTR01", RULE_SETS[rules], delivery, Decimal(price), start, end, standings, **others)


def samples(points):
    """From (time, MW) pairs."""
    points = sorted(points)
    times = [round(time.timestamp() * 1000) for time, _ in points]
    return Samples(np.array(times, np.int64), np.array([int(Decimal(mw) * 10**6) for _, mw in points], np.int64))


def flat(start, end, mw, step=CYCLE):
    return [(start + step * n, mw) for n in range((end - start) // step)]


def every(start, end, value, step=QUARTER):
    return dict.fromkeys(periods(start, end, step), Decimal(value))


def _round(value, places):
    whole = floor(abs(Fraction(value)) * 10**places + Fraction(1, 2))
    return Fraction(whole if value >= 0 else -whole, 10**places)


class Reference:
    """A telemetry rule set with one award, and no meters. `telemetry` is UF -> {time: MW}, in whole seconds."""

    def __init__(self, facts, telemetry, readings):
        self.facts, self.readings, self.standing = facts, readings, facts.standings[0]
        total = sum(mw for own in telemetry.values() for time, mw in own.items() if facts.start <= time < facts.end)
        sign = facts.consumption_sign or (-1 if total < 0 else 1)
        self.telemetry = [
            {int(time.timestamp()): max(0, sign * Fraction(mw)) for time, mw in telemetry.get(member.name, {}).items()}
            for member in self.standing.members
        ]
        self.award, self.price = Fraction(self.standing.award_mw), Fraction(facts.price)
        self.old = facts.rules.name == "srad-2022"
        self.spans = [facts.rules.activation_span(order) for order in facts.orders]

    def entries(self):
        """(concept, start) -> (quantity, factor, amount), for amounts other than zero."""
        found, unmet = {}, Fraction(self.facts.unmet_before_mwh)
        limit = self.award * len(self.facts.delivery_hours) / 10
        for hour in periods(self.facts.start, self.facts.end, HOUR):
            lines = [] if self._out(hour, self.facts.planned + self.facts.unplanned) else list(self._activation(hour))
            if self.facts.calendar.covers(hour) and not self._out(hour, self.facts.planned):
                short = self._shortfall(hour)
                unmet += short
                k = 1 if not self.old and unmet <= limit else Fraction(3, 2)
                lines += [("DCBANRAD", hour, self.award, self.price, 1), ("OPBANRAD", hour, short, -self.price, k)]
            for concept, start, quantity, price, factor in lines:
                if amount := _round(quantity * price * factor, 2):
                    found[concept, start] = quantity, factor, amount
        return found

    def _out(self, hour, outages):
        return self.old and any(start < hour + HOUR and hour < end for start, end in outages)

    def _cycles(self, start, count):
        percent = PUBLISHED[self.standing.toll][tariff_period(start, self.standing.toll) - 1]
        for second in range(int(start.timestamp()), int(start.timestamp()) + 12 * count, 12):
            values = [
                next((uf[second - age] for age in range(61) if second - age in uf), None) for uf in self.telemetry
            ]
            yield sum(value or 0 for value in values) * (1 + Fraction(percent) / 100), None in values

    def _shortfall(self, hour):
        for start, end in self.spans:
            first = start.replace(minute=0, second=0)
            if first - HOUR * (start.minute < 15) <= hour < end + 2 * HOUR:
                return 0
        if self._out(hour, self.facts.unplanned):
            return self.award
        return _round(Fraction(sum(max(0, self.award - mw) for mw, _ in self._cycles(hour, 300)), 300), 3)

    def _activation(self, hour):
        lacking = 0
        for quarter in periods(hour, hour + HOUR, QUARTER):
            seconds = (quarter + timedelta(seconds=n) for n in range(0, 900, 30))
            time = Fraction(sum(any(a <= second < b for a, b in self.spans) for second in seconds), 120)
            if not time:
                continue
            programme = abs(Fraction(self.readings.programme_mwh[quarter]))
            price = Fraction(max(p[quarter] for p in (self.readings.scheduled, self.readings.direct) if quarter in p))
            mw = min(self.award, programme * 4)
            erads = _round(mw * time, 3)
            lacking += (self.award - mw) * time
            power = [max(value, programme * 4) if gap else value for value, gap in self._cycles(quarter, 75)]
            failed = min(erads, max(0, _round(Fraction(sum(power), 300), 3) - (programme - erads)))
            yield "DCRAD", quarter, erads, price, 1
            yield "OPENERAD", quarter, _round(failed, 3), -price, 2
        if self.facts.calendar.covers(hour):
            yield "OPBANRAD_ACT", hour, _round(lacking, 3), -self.price, Fraction(3, 2) if self.old else 1
