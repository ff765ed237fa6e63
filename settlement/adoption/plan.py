"""What an adoption workbook holds, once it is read. Each item keeps its row, for the faults that are found later."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from market.auctions.rules.call import Call
from market.foundation.errors import Problem
from market.foundation.numbers import cents
from market.foundation.tables.table import Row, Table
from market.foundation.text import Text
from market.foundation.time.local import at_local
from market.participants.rules import CompanyDetails
from market.register.entries import Entry, Terms
from market.rule_sets import RuleSet, rule_set

ZERO = Decimal(0)


@dataclass(frozen=True)
class Delivery:
    call: Call
    price: Decimal
    settled_from: date

    @property
    def rules(self) -> RuleSet:
        return rule_set(self.call.rules)

    @property
    def terms(self) -> Terms:
        return Terms.of_call(self.call.name, self.call.rules, self.call.calendar)

    @property
    def has_begun_elsewhere(self) -> bool:
        return self.settled_from > self.call.calendar.first_day

    @property
    def hours_here(self) -> int:
        """The service hours that the portal will settle."""
        start = at_local(self.settled_from)
        return sum(hour >= start for hour in self.call.calendar.hours)

    def pay(self, mw: Decimal) -> Decimal:
        """SET-1 over those hours."""
        return cents(mw * self.price) * self.hours_here

    def limit_mwh(self, mw: Decimal) -> Decimal | None:
        return None if self.rules.allowance is None else self.rules.allowance * mw * len(self.call.calendar.hours)


@dataclass(frozen=True)
class Company:
    row: Row
    details: CompanyDetails
    administrator: str


@dataclass(frozen=True)
class Site:
    row: Row
    entry: Entry
    in_up: bool
    uf_eic: str


@dataclass
class Unit:
    row: Row
    code: str
    mw: Decimal  # 0: it is only qualified
    unmet_mwh: Decimal
    eic: str
    toll: str
    control_centre: str
    sites: list[Site] = field(default_factory=list)

    @property
    def company_code(self) -> str:
        return self.code[:4]

    @property
    def physical_units(self) -> set[str]:
        return {site.entry.physical_unit for site in self.sites}


@dataclass(frozen=True)
class Order:
    row: Row
    unit: str
    ordered_at: datetime
    reason: str


@dataclass(frozen=True)
class OldSettlement:
    unit: str
    month: date
    total: Decimal
    unmet_before_mwh: Decimal | None


@dataclass
class Plan:
    tables: dict[str, Table] = field(default_factory=dict)  # by the key of their sheet
    delivery: Delivery | None = None  # None if its sheets are faulty
    companies: list[Company] = field(default_factory=list)
    units: dict[str, Unit] = field(default_factory=dict)
    orders: list[Order] = field(default_factory=list)
    old: list[OldSettlement] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    @property
    def awards(self) -> dict[str, Decimal]:
        return {code: unit.mw for code, unit in self.units.items() if unit.mw}

    def rows(self, sheet: str) -> list[Row]:
        return self.tables[sheet].rows if sheet in self.tables else []

    def fault(self, sheet: str, row: Row | None, key: str | None, message: Text) -> None:
        """A cell gets no second error for what follows from its first."""
        if row is None or key not in row.faulty:
            self.errors.append(self.tables[sheet].problem(row, key, message))
            if row is not None and key:
                row.faulty |= {key}

    def faults(self, sheet: str, row: Row | None, problems: Iterable[Problem]) -> None:
        """Each goes to the column that its `field` names."""
        for problem in problems:
            self.fault(sheet, row, problem.field or None, problem.message)

    def warn(self, sheet: str, row: Row | None, key: str | None, message: Text) -> None:
        self.warnings.append(self.tables[sheet].problem(row, key, message))
