"""INT-2: the eight breaches (P.O. 14.11, annex B), applied month by month.

A month's entries depend only on the facts up to that month, so a later breach never reopens a closed one.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from market.foundation.numbers import cents, plain, rounded
from market.foundation.time.local import at_local, last_day
from market.interruptibility.rules.terms import SMALL, month_of
from settlement.interruptibility.rules import pay
from settlement.interruptibility.rules.facts import AT_SEASON_END, OF_LARGE, Facts, Failure, Kind
from settlement.interruptibility.rules.pay import ONE, Credit
from settlement.runs.entries import Entry

FIXED_LOST, VARIABLE_LOST = "DCF_LOST", "DCV_LOST"
SECOND_FAILURE, RELAY_AND_FAILURE = "second_failure", "relay_and_failure"
_OF_THE_MONTH = (Kind.COMMUNICATIONS_MONTH, Kind.PROGRAMME_AVAILABILITY, Kind.PROGRAMME_ACCURACY)


@dataclass(frozen=True)
class Exclusion:
    """Grounds to exclude the provider from a product, which also bars it from the next delivery (art. 11.9)."""

    product: int
    month: date
    cause: str


@dataclass(frozen=True)
class Outcome:
    entries: list[Entry]
    exclusions: list[Exclusion]


def settle(facts: Facts) -> Outcome:
    season = _Season(facts)
    for month in facts.delivery.months:
        season.close(month)
    return Outcome(sorted(season.entries, key=lambda entry: entry.start), list(season.exclusions.values()))


class _Season:
    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.large = facts.terms.large
        self.credits = pay.credits(facts)
        self.entries = [credit.entry for credit in self.credits]
        self.fixed_pay = sum((credit.entry.amount for credit in self.credits if credit.fixed), Decimal(0))
        self.penalised = Decimal(0)  # by failed executions and the relay, which share one ceiling
        self.seen: Counter[str] = Counter()
        self.exclusions: dict[int, Exclusion] = {}
        self.month = facts.delivery.first_day

    def close(self, month: date) -> None:
        self.month = month
        kinds = [breach.kind for breach in self.facts.breaches if breach.month == month]
        for kind in (*OF_LARGE, *_OF_THE_MONTH):
            if kind in kinds:
                self._monthly(kind)
        for execution in sorted(self.facts.executions, key=lambda one: one.start):
            if execution.failed and month_of(execution.start) == month:
                self._failure(execution.start, execution.failed)
        for _ in range(kinds.count(Kind.RELAY)):
            self._relay()
        if self.seen["failure"] and self.seen[Kind.RELAY]:
            self._exclude(RELAY_AND_FAILURE)
        if Kind.INFORMATION in kinds:
            self._take("OPINF", Kind.INFORMATION, lambda credit: True)
            self._exclude(Kind.INFORMATION)
        if month == self.facts.delivery.months[-1]:
            for kind in AT_SEASON_END:
                if any(breach.kind == kind for breach in self.facts.breaches):
                    self._season_end(kind)

    def _monthly(self, kind: Kind) -> None:
        """Annex B.2 and B.4 to B.7."""
        self.seen[kind] += 1
        if kind not in OF_LARGE:
            self._take("", kind, lambda c: c.fixed and c.month == self.month)
        elif self.seen[kind] == 1:
            self._take("", kind, lambda c: c.fixed and c.month == self.month and c.product == self.large)
        else:
            self._take("", kind, lambda c: c.month >= self.month and c.product == self.large)
            self._exclude(kind, self.large)
            if kind is Kind.AVAILABILITY_LARGE:
                self._take("OPD902", kind, lambda c: c.product == SMALL)
                self._exclude(kind, SMALL)

    def _season_end(self, kind: Kind) -> None:
        if kind is Kind.COMMUNICATIONS_SEASON:
            self._take("OPDAC", kind, lambda c: c.fixed, at_once=True)
        elif kind is Kind.AVAILABILITY_SMALL and self.seen[Kind.AVAILABILITY_LARGE]:
            # Annex B.2 spares the large product only if it was available in every month.
            self._take("OPD5", kind, lambda c: True, at_once=True)
            self._exclude(kind)
        else:
            concept = "OPD5" if kind is Kind.AVAILABILITY_SMALL else "OPCP6"
            self._take(concept, kind, lambda c: c.product == SMALL, at_once=True)
            self._exclude(kind, SMALL)

    def _failure(self, start: datetime, failure: Failure) -> None:
        """Annex B.1."""
        self.seen["failure"] += 1
        if self.seen["failure"] == 1:
            powers = {"pd": plain(failure.pd), "pa": plain(failure.pa), "pmax": plain(self.facts.pmax_mw)}
            share = pay.failure_share(failure, self.facts.pmax_mw)
            self._penalise("OPIEO1", start, share, {**powers, "n": failure.n, "nt": failure.nt})
        elif self.seen["failure"] == 2:
            fixed = self._claim(lambda c: c.fixed)
            # INT-2: the season nets to zero, or to fixed pay less the penalties, whatever was lost before.
            counted = min(self.penalised, self.fixed_pay)
            detail = {"cause": SECOND_FAILURE, "fixed": str(_sum(fixed)), "penalised": str(counted)}
            self._charge("OPIEO2", start, _sum(fixed) - counted, detail)
            self.penalised = max(self.penalised, self.fixed_pay)
            self._take("OPIEO2", SECOND_FAILURE, lambda c: True)
            self._exclude(SECOND_FAILURE)

    def _relay(self) -> None:
        """Annex B.3 prices the first incorrect action; the second excludes (art. 11.4.b)."""
        self.seen[Kind.RELAY] += 1
        if self.seen[Kind.RELAY] == 1:
            self._penalise("OPRL", self._month_end, pay.CEILING, {})
        else:
            self._exclude(Kind.RELAY)

    def _penalise(self, concept: str, start: datetime, share: Fraction, detail: dict[str, Any]) -> None:
        whole = cents(share * Fraction(self.fixed_pay))
        amount = min(whole, cents(pay.CEILING * Fraction(self.fixed_pay)) - self.penalised)
        figures = {"fixed": str(self.fixed_pay), "percent": plain(rounded(share * 100, 6)), "whole": str(whole)}
        self._charge(concept, start, amount, {**detail, **figures, "penalised": str(self.penalised)})
        self.penalised += amount

    def _take(self, concept: str, cause: str, which: Callable[[Credit], bool], at_once: bool = False) -> None:
        """Earlier months' pay is returned under `concept`; this month's and later ones' is lost as it falls due."""
        taken = self._claim(which)
        returned = [credit for credit in taken if at_once or credit.month < self.month]
        fixed = _sum([credit for credit in returned if credit.fixed])
        detail = {"cause": str(cause), "fixed": str(fixed), "variable": str(_sum(returned) - fixed)}
        self._charge(concept, self._month_end, _sum(returned), detail)
        for credit in taken:
            if credit not in returned:
                entry, lost = credit.entry, FIXED_LOST if credit.fixed else VARIABLE_LOST
                why = {**entry.detail, "cause": str(cause), "month": f"{self.month:%Y-%m}"}
                priced = entry.quantity, entry.price, entry.factor, -entry.amount
                self.entries.append(Entry(lost, entry.start, *priced, pay.RULE, -1, False, why))

    def _claim(self, which: Callable[[Credit], bool]) -> list[Credit]:
        standing = [credit for credit in self.credits if not credit.taken and which(credit)]
        for credit in standing:
            credit.taken = True
        return standing

    def _charge(self, concept: str, start: datetime, amount: Decimal, detail: dict[str, Any]) -> None:
        if amount:
            sign = -1 if amount > 0 else 1
            self.entries.append(Entry(concept, start, ONE, abs(amount), ONE, -amount, pay.RULE, sign, False, detail))

    def _exclude(self, cause: str, only: int | None = None) -> None:
        for award in self.facts.awards:
            if only in (None, award.product):
                self.exclusions.setdefault(award.product, Exclusion(award.product, self.month, str(cause)))

    @property
    def _month_end(self) -> datetime:
        """The last hour of the month, where what belongs to no one hour is noted."""
        return at_local(last_day(self.month), 23)


def _sum(credits: list[Credit]) -> Decimal:
    return sum((credit.entry.amount for credit in credits), Decimal(0))
