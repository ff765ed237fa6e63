"""A season's facts as `case.json`: what `settle_case` reads, and what a settlement run pins."""

from pathlib import Path
from typing import Any

from market.foundation.errors import Problem, Refused
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time.local import iso
from market.interruptibility.rules.terms import SMALL, Delivery, Terms, month_of, terms_named
from settlement.interruptibility.case_values import Node, parse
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

MOST_HOURS = 2  # INT-4: a case may list two executions in a row as one


def settle_folder(folder: Path | str) -> list[Entry]:
    path = Path(folder) / "case.json"
    try:
        content = path.read_bytes()
    except OSError as error:
        raise Refused(Problem(Text("It cannot be read: {cause}.", cause=error.strerror), file=str(path))) from None
    return season.settle(read(parse(content, str(path)))).entries


def read(case: Node) -> Facts:
    rules, span = case["rules"], case["delivery"]
    terms = rules.attempt(lambda: terms_named(str(rules.value)))
    days = span["from"].day(), span["to"].day()
    delivery = span.attempt(lambda: Delivery(*days))
    awards = tuple(_award(node, terms) for node in case["awards"].items())
    if not awards:
        case["awards"].refuse(Text("List at least one award."))
    products = {award.product for award in awards}
    executions: dict[object, Execution] = {}
    for node in case["executions"].items():
        execution = _execution(node, delivery)
        if executions.setdefault(execution.start, execution) is not execution:
            node["start"].refuse(Text("Another execution starts at the same time."))
    breaches = tuple(_breach(node, terms, delivery, products) for node in case["breaches"].items())
    return Facts(terms, delivery, case["pmax_mw"].number(), awards, tuple(executions.values()), breaches)


def _award(node: Node, terms: Terms) -> Award:
    product = node["product"].whole()
    if product not in terms.products:
        node["product"].refuse(Text("These rules have products of 5 and {large} MW.", large=terms.large))
    return Award(product, node["mw"].number(positive=True), node["price"].number())


def _execution(node: Node, delivery: Delivery) -> Execution:
    node.only(("start", "hours", "price", "failed", "option", "note"))
    start, hours = node["start"].moment(), node["hours"].number(positive=True)
    if month_of(start) not in delivery.months:
        node["start"].refuse(Text("This is outside the delivery."))
    if hours > MOST_HOURS:
        node["hours"].refuse(Text("An execution lasts at most one hour, with at most two in a row (INT-4)."))
    failed = node.get("failed")
    failure = _failure(failed) if failed and failed.value is not False else None
    return Execution(start, hours, node["price"].number(), failure)


def _failure(node: Node) -> Failure:
    failure = Failure(node["pd"].number(), node["pa"].number(), node["n"].whole(), node["nt"].whole(positive=True))
    if failure.n > failure.nt:
        node["n"].refuse(Text("The periods failed cannot be more than all the periods, nt."))
    return failure


def _breach(node: Node, terms: Terms, delivery: Delivery, products: set[int]) -> Breach:
    typed = node["kind"].value
    if typed not in list(Kind):
        node["kind"].refuse(Text("There is no breach “{kind}”. Use: {known}.", kind=typed, known=", ".join(Kind)))
    kind = Kind(typed)
    product = terms.large if kind in OF_LARGE else SMALL if kind in OF_SMALL else None
    if product and product not in products:
        node["kind"].refuse(Text("This breach is of the {product} MW product, which has no award.", product=product))
    month = delivery.months[-1] if kind in AT_SEASON_END and not node.get("month") else node["month"].month()
    if month not in delivery.months:
        node["month"].refuse(Text("This is outside the delivery."))
    return Breach(kind, month)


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
