"""A season's facts as `case.json`: what `settle_case` reads, and what a statement's audit bundle holds."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from market.foundation.errors import Problem, Refused
from market.foundation.json_input import Node, read_json
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time.local import iso
from market.interruptibility.rules.terms import SMALL, TERMS, Delivery, Terms, month_of
from settlement.interruptibility.rules import season
from settlement.interruptibility.rules.facts import (
    AT_SEASON_END,
    OF_LARGE,
    OF_SMALL,
    Award,
    Breach,
    Execution,
    Facts,
    Failure,
    Kind,
)
from settlement.runs.entries import Entry

LEAST, MOST_MW, MOST_PRICE = Decimal("0.001"), 100_000, 10**9
MOST_HOURS = 2  # INT-4: a case may list two executions in a row as one


def settle_folder(folder: Path | str) -> list[Entry]:
    """The whole season, or only the `month` that the case names."""
    path = Path(folder) / "case.json"
    try:
        content = path.read_bytes()
    except OSError as error:
        raise Refused(Problem(Text("It cannot be read: {cause}.", cause=error.strerror), file=str(path))) from None
    case = read_json(str(path), content)
    facts = read(case)
    months = [_month(case.get("month"), facts.delivery)] if case.has("month") else facts.delivery.months
    return [entry for entry in season.settle(facts).entries if month_of(entry.start) in months]


def read(case: Node) -> Facts:
    terms, delivery = TERMS[case.get("rules").choice(TERMS)], _delivery(case.get("delivery"))
    case.refuse_misspelt(("executions", "breaches"))
    awards = tuple(_award(node, terms) for node in case.get("awards").items())
    if not awards:
        case.get("awards").refuse(Text("List at least one award."))
    executions: dict[object, Execution] = {}
    for node in case.get("executions", []).items():
        execution = _execution(node, delivery)
        if executions.setdefault(execution.start, execution) is not execution:
            node.get("start").refuse(Text("Another execution starts at the same time."))
    products = {award.product for award in awards}
    breaches = tuple(_breach(node, terms, delivery, products) for node in case.get("breaches", []).items())
    return Facts(terms, delivery, case.get("pmax_mw").number(0, MOST_MW), awards, tuple(executions.values()), breaches)


def _delivery(node: Node) -> Delivery:
    days = node.get("from").day(), node.get("to").day()
    try:
        return Delivery(*days)
    except Refused as refusal:
        node.refuse(refusal.problems[0].message)


def _award(node: Node, terms: Terms) -> Award:
    product = node.get("product").whole(0, MOST_MW)
    if product not in terms.products:
        node.get("product").refuse(Text("These rules have products of 5 and {large} MW.", large=terms.large))
    return Award(product, node.get("mw").number(LEAST, MOST_MW), node.get("price").number(0, MOST_PRICE))


def _execution(node: Node, delivery: Delivery) -> Execution:
    node.refuse_misspelt(("failed",))
    start, hours = node.get("start").moment(), node.get("hours").number(LEAST)
    if month_of(start) not in delivery.months:
        node.get("start").refuse(Text("This is outside the delivery."))
    if hours > MOST_HOURS:
        node.get("hours").refuse(Text("An execution lasts at most one hour, with at most two in a row (INT-4)."))
    failed = node.get("failed", False)
    failure = None if failed.value is False else _failure(failed)
    return Execution(start, hours, node.get("price").number(0, MOST_PRICE), failure)


def _failure(node: Node) -> Failure:
    periods = node.get("nt").whole(1, 12 * MOST_HOURS)
    powers = node.get("pd").number(0, MOST_MW), node.get("pa").number(0, MOST_MW)
    return Failure(*powers, node.get("n").whole(0, periods), periods)


def _breach(node: Node, terms: Terms, delivery: Delivery, products: set[int]) -> Breach:
    kind = Kind(node.get("kind").choice(list(Kind)))
    product = terms.large if kind in OF_LARGE else SMALL if kind in OF_SMALL else None
    if product and product not in products:
        message = Text("This breach is of the {product} MW product, which has no award.", product=product)
        node.get("kind").refuse(message)
    if kind in AT_SEASON_END and not node.has("month"):
        return Breach(kind, delivery.months[-1])
    return Breach(kind, _month(node.get("month"), delivery))


def _month(node: Node, delivery: Delivery) -> date:
    months = {f"{month:%Y-%m}": month for month in delivery.months}
    return months[node.choice(months)]


def write(facts: Facts) -> dict[str, Any]:
    return {
        "rules": facts.terms.name,
        "delivery": {"from": facts.delivery.first_day.isoformat(), "to": facts.delivery.last_day.isoformat()},
        "pmax_mw": plain(facts.pmax_mw),
        "awards": [{"product": a.product, "mw": plain(a.mw), "price": plain(a.price)} for a in facts.awards],
        "executions": [_written(execution) for execution in facts.executions],
        "breaches": [{"kind": breach.kind.value, "month": f"{breach.month:%Y-%m}"} for breach in facts.breaches],
    }


def _written(execution: Execution) -> dict[str, Any]:
    listed: dict[str, Any] = {
        "start": iso(execution.start),
        "hours": plain(execution.hours),
        "price": str(execution.price),
    }
    if failed := execution.failed:
        listed["failed"] = {"pd": plain(failed.pd), "pa": plain(failed.pa), "n": failed.n, "nt": failed.nt}
    return listed
