"""An adoption workbook, read and checked against itself. Every fault comes at once, by cell. No Django here."""

from collections.abc import Callable, Hashable
from dataclasses import fields
from decimal import Decimal

from market.auctions.rules.call import MOST_MW
from market.auctions.rules.offers import is_multiple
from market.delivery import rules as delivery_rules
from market.foundation.checks import is_email
from market.foundation.errors import Refused
from market.foundation.numbers import cents, plain, quantity
from market.foundation.tables.reader import read_sheets
from market.foundation.tables.sources import Source
from market.foundation.tables.table import Row, Table
from market.foundation.text import Text
from market.foundation.time.local import local_day
from market.participants import rules as company_rules
from market.participants.rules import CompanyDetails
from market.register import rules as register_rules
from market.register import sheet as register
from market.register.entries import Terms
from settlement.adoption import delivery_sheets, sheets
from settlement.adoption.plan import ZERO, Company, Delivery, OldSettlement, Order, Plan, Site, Unit

MOST_MWH, MOST_EUROS = 10**9, 10**12


def read(source: Source) -> Plan:
    """Raises `Refused` only if the file is no workbook, or lacks a sheet or a column."""
    plan = Plan(read_sheets(source, sheets.SHEETS, most_rows=register_rules.MOST_INSTALLATIONS))
    for key, table in plan.tables.items():
        if key != "installations":  # the register's own check reports these
            plan.errors += table.problems
            plan.warnings += [*register.unread_columns(table), *table.warnings]
    delivery = plan.delivery = delivery_sheets.read(plan)
    _companies(plan)
    _units(plan)
    _installations(plan, delivery.terms if delivery else None)
    if delivery:
        _awards(plan, delivery)
        _orders(plan, delivery)
        _old_settlements(plan, delivery)
        plan.delivery = delivery_sheets.with_requirement(delivery, sum(plan.awards.values(), ZERO))
    return plan


def _no_repeats(plan: Plan, sheet: str, key: str, identity: Callable[[Row], Hashable] | None = None) -> None:
    first: dict[Hashable, int] = {}
    for row in plan.rows(sheet):
        if row[key] is not None and key not in row.faulty:
            earlier = first.setdefault(identity(row) if identity else row[key], row.number)
            if earlier != row.number:
                plan.fault(sheet, row, key, Text("Row {row} already has this.", row=earlier))


def _companies(plan: Plan) -> None:
    for row in plan.rows("companies"):
        for key in ("billing_email", "administrator"):
            row.values[key] = row[key] and row[key].lower()
            if row[key] and not is_email(row[key]):
                plan.fault("companies", row, key, Text("“{value}” is not an email address.", value=row[key]))
        details = CompanyDetails(**{field.name: row.values.get(field.name) or "" for field in fields(CompanyDetails)})
        try:
            details = company_rules.checked(details)
        except Refused as refusal:
            plan.faults("companies", row, refusal.problems)
        row.values |= {"code": details.code.upper(), "nif": details.nif}
        plan.companies.append(Company(row, details, row["administrator"] or ""))
    for key in ("code", "nif", "administrator"):
        _no_repeats(plan, "companies", key)


def _eic(plan: Plan, sheet: str, row: Row, key: str) -> str:
    try:
        code = delivery_rules.eic(row[key], key) if row[key] else ""
    except Refused as refusal:
        plan.faults(sheet, row, refusal.problems)
        return ""
    for doubt in delivery_rules.eic_doubts([code]):
        plan.warn(sheet, row, key, doubt)
    return code


def _units(plan: Plan) -> None:
    _no_repeats(plan, "units", "unit")
    for row in plan.rows("units"):
        eic = row.values["eic"] = _eic(plan, "units", row, "eic") or None
        if "unit" not in row.faulty:
            figures = row["mw"] or ZERO, row["unmet_mwh"] or ZERO
            links = eic or "", row["toll"] or "", row["control_centre"] or ""
            plan.units[row["unit"]] = Unit(row, row["unit"], *figures, *links)
    _no_repeats(plan, "units", "eic")


def _unit_of(plan: Plan, sheet: str, row: Row, awarded: bool = False) -> Unit | None:
    unit = plan.units.get(row["unit"])
    if unit is None:
        plan.fault(sheet, row, "unit", Text("{unit} is not on the sheet of units.", unit=row["unit"]))
    elif awarded and not unit.mw and "mw" not in unit.row.faulty:
        plan.fault(sheet, row, "unit", Text("{unit} has no award on the sheet of units.", unit=unit.code))
    return unit


def _installations(plan: Plan, terms: Terms | None) -> None:
    if "installations" not in plan.tables:
        return
    table = plan.tables["installations"]
    # With no calendar the periods are unknown, so the minimum consumption is compared with none.
    named = Table(table.header, [row for row in table.rows if row["unit"]], table.problems, table.warnings)
    checked = register.checked(named, terms or Terms(periods=()))
    plan.errors += checked.errors
    plan.warnings += checked.warnings
    for pairs in checked.units.values():
        for row, entry in pairs:
            site = Site(row, entry, row["in_up"] is not False, _eic(plan, "installations", row, "uf_eic"))
            if unit := _unit_of(plan, "installations", row):
                unit.sites.append(site)


def _awards(plan: Plan, delivery: Delivery) -> None:
    step = delivery.rules.mw_step
    for unit in plan.units.values():
        row, in_up = unit.row, [site.entry.minimum_mw for site in unit.sites if site.in_up]
        if not unit.mw:
            if unit.unmet_mwh:
                plan.fault("units", row, "unmet_mwh", Text("A unit with no award has used no allowance."))
            elif "mw" not in row.faulty:
                plan.warn("units", row, "mw", Text("With no award, this unit is only qualified, and is paid nothing."))
        elif not (0 < unit.mw <= MOST_MW and is_multiple(unit.mw, step)):
            message = Text("Give a multiple of {step} MW, above 0 and up to {most}.", step=step, most=MOST_MW)
            plan.fault("units", row, "mw", message)
        else:
            _allowance(plan, delivery, unit)
            if unit.sites and not in_up:
                plan.fault("units", row, "mw", Text("It has an award, and no installation is part of its UP."))
            for doubt in delivery_rules.cover_doubts(in_up, unit.mw) if in_up else ():
                plan.warn("units", row, "mw", doubt)
    if not plan.awards and not any(row.faulty for row in plan.rows("units")):
        plan.fault("units", None, None, Text("No unit has an award."))


def _allowance(plan: Plan, delivery: Delivery, unit: Unit) -> None:
    row, limit = unit.row, delivery.limit_mwh(unit.mw)
    most = unit.mw * (len(delivery.call.calendar.hours) - delivery.hours_here)
    if limit is None:
        if unit.unmet_mwh:
            plan.warn("units", row, "unmet_mwh", Text("These rules have no allowance, so this is not used."))
        unit.unmet_mwh = ZERO
    elif row["unmet_mwh"] is None and delivery.has_begun_elsewhere:
        plan.fault("units", row, "unmet_mwh", Text("Give the allowance used so far. Write 0 if none (SET-3)."))
    elif fault := allowance_fault(unit.unmet_mwh, most):
        plan.fault("units", row, "unmet_mwh", fault)
    elif unit.unmet_mwh > limit:
        message = Text(
            "It is past its limit of {limit} MWh, so every shortfall here costs {k} times its price (SET-3).",
            limit=Decimal(plain(limit)),
            k=delivery.rules.shortfall_factor,
        )
        plan.warn("units", row, "unmet_mwh", message)


def allowance_fault(unmet_mwh: Decimal, most_mwh: Decimal) -> Text | None:
    """`most_mwh` is the award over the service hours that the old system settled."""
    if unmet_mwh.is_finite() and 0 <= unmet_mwh <= most_mwh and quantity(unmet_mwh) == unmet_mwh:
        return None
    return Text(
        "Give MWh from 0 to {most}, the whole award until the portal takes over, with up to three decimals.",
        most=Decimal(plain(most_mwh)),
    )


def _orders(plan: Plan, delivery: Delivery) -> None:
    days = {}
    for row in plan.rows("activations"):
        _unit_of(plan, "activations", row, awarded=True)
        if row["ordered_at"] is None:
            continue
        ordered_at = row["ordered_at"].replace(microsecond=0)
        start, _ = delivery.rules.activation_span(ordered_at)
        days[row.number] = local_day(start)
        if not delivery.call.calendar.covers(start):
            message = Text("This activation would start at {start}, outside the service hours (ACT-2).", start=start)
            plan.fault("activations", row, "ordered_at", message)
        if not row.faulty:
            plan.orders.append(Order(row, row["unit"], ordered_at, row["reason"] or ""))
    seen = set()
    for order in plan.orders:
        if (order.unit, day := days[order.row.number]) in seen:
            message = Text("This is a second activation on {day}; one a day is allowed (ACT-2).", day=day)
            plan.fault("activations", order.row, "ordered_at", message)
        seen.add((order.unit, day))


def _old_settlements(plan: Plan, delivery: Delivery) -> None:
    first = delivery.call.calendar.first_day.replace(day=1)
    for row in plan.rows("old"):
        _unit_of(plan, "old", row, awarded=True)
        month = row.values["month"] = row["month"] and row["month"].replace(day=1)
        if month and not first <= month < delivery.settled_from:
            plan.fault("old", row, "month", Text("Give a month of the delivery from before the portal takes over."))
        if (total := row["total"]) is not None and not (abs(total) < MOST_EUROS and cents(total) == total):
            plan.fault("old", row, "total", Text("Give an amount to the cent."))
        if (unmet := row["unmet_before_mwh"]) is not None and not (0 <= unmet < MOST_MWH and quantity(unmet) == unmet):
            plan.fault("old", row, "unmet_before_mwh", Text("Give MWh from 0, with up to three decimals."))
        if not row.faulty:
            plan.old.append(OldSettlement(row["unit"], month, total, unmet))
    _no_repeats(plan, "old", "month", lambda row: (row["unit"], row["month"]))
