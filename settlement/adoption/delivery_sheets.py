"""The delivery, its service hours and its holidays, read from their three sheets. No Django here."""

from dataclasses import replace
from decimal import Decimal

from market.auctions.rules import call
from market.auctions.rules.offers import is_multiple
from market.foundation.tables.table import Row
from market.foundation.text import Text
from market.foundation.time.local import months
from market.foundation.time.service_calendar import ServiceCalendar, Window
from settlement.adoption.plan import Delivery, Plan

SHEETS = ("delivery", "hours", "holidays")
PLAUSIBLE_PRICE = 500
MOST_PRICE = 10**6


def read(plan: Plan) -> Delivery | None:
    """None if anything is wrong, which is then among the plan's errors."""
    before = len(plan.errors)
    row, *others = plan.rows("delivery")
    for other in others:
        plan.fault("delivery", other, None, Text("One workbook holds one delivery. Send the next one apart."))
    windows = _windows(plan)
    if len(plan.errors) > before or any(plan.tables[key].problems for key in SHEETS if key in plan.tables):
        return None
    days = [(one["day"], bool(one["excluded"])) for one in plan.rows("holidays")]
    holidays, excluded = (frozenset(day for day, out in days if out == wanted) for wanted in (False, True))
    calendar = ServiceCalendar(row["first_day"], row["last_day"], windows, holidays, excluded)
    called = call.Call(row["name"], row["rules"], calendar, Decimal(1), 0)
    for problem in call.faults(called):
        sheet = (
            "holidays" if problem.field in ("holidays", "excluded_days") else "delivery" if problem.field else "hours"
        )
        plan.faults(sheet, row if sheet == "delivery" else None, [problem])
    _check_terms(plan, row)
    if len(plan.errors) > before:
        return None
    _warn(plan, row, called)
    return Delivery(called, row["price"], row["settled_from"].replace(day=1))


def with_requirement(delivery: Delivery, mw: Decimal) -> Delivery:
    """The requirement that was published is not needed, so the awards stand for it."""
    return replace(delivery, call=replace(delivery.call, requirement_mw=mw))


def _check_terms(plan: Plan, row: Row) -> None:
    if not (0 < row["price"] < MOST_PRICE and is_multiple(row["price"], Decimal("0.01"))):
        message = Text("Give an amount to the cent, above 0 and under {most}.", most=Decimal(MOST_PRICE))
        plan.fault("delivery", row, "price", message)
    first, chosen = row["first_day"], row["settled_from"]
    if chosen != first and not (chosen.day == 1 and first.replace(day=1) <= chosen <= row["last_day"]):
        plan.fault("delivery", row, "settled_from", Text("Give the first day of one of the delivery's months."))


def _warn(plan: Plan, row: Row, called: call.Call) -> None:
    calendar = called.calendar
    if row["price"] > PLAUSIBLE_PRICE:
        plan.warn("delivery", row, "price", Text("This is very high for a price by the MW and hour. Check its unit."))
    for warning in call.rule_set_warnings(Delivery(called, row["price"], row["first_day"]).rules, calendar.first_day):
        plan.warn("delivery", row, "rules", warning)
    covered = {month for window in calendar.windows for month in window.months}
    for month in months(calendar.first_day, calendar.last_day):
        if month.month not in covered:
            plan.warn("hours", None, None, Text("Month {month} has no service hours.", month=month.month))
    usual = call.national_holidays(calendar.first_day, calendar.last_day)
    if not calendar.holidays and any(day.weekday() < 5 for day in usual):
        plan.warn("delivery", row, None, Text("No holiday is listed, so every Monday to Friday is a working day."))


def _windows(plan: Plan) -> tuple[Window, ...]:
    windows = []
    for row in plan.rows("hours"):
        for key in ("first_month", "last_month"):
            if row[key] is not None and not 1 <= row[key] <= 12:
                plan.fault("hours", row, key, Text("This must be between {least} and {most}.", least=1, most=12))
        spans = _span(plan, row, "working"), _span(plan, row, "other")
        if not row.faulty:  # September to February runs past the year's end
            count = (row["last_month"] - row["first_month"]) % 12 + 1
            windows.append(Window(tuple((row["first_month"] - 1 + n) % 12 + 1 for n in range(count)), *spans))
    return tuple(windows)


def _span(plan: Plan, row: Row, days: str) -> tuple[int, int] | None:
    start, end = row[f"{days}_from"], row[f"{days}_to"]
    if (start is None and end is None) or f"{days}_from" in row.faulty:
        return None
    if start is None or end is None or not 0 <= start < end <= 24:
        plan.fault("hours", row, f"{days}_to", Text("Give the first hour and a later end, such as 7 and 24."))
        return None
    return start, end
