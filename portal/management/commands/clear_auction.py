from argparse import ArgumentParser
from decimal import Decimal
from pathlib import Path
from typing import Any

from market.auctions import report
from market.auctions.bid_files import read_bids
from market.auctions.rules.call import missing_limits
from market.auctions.rules.clearing import Result, Terms, clear
from market.foundation.errors import Problem, Refused
from market.foundation.numbers import parse_number, plain
from market.foundation.tables.problems import grouped
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.rule_sets import RULE_SETS, rule_set
from portal.management.base import ReportCommand

_LARGEST = 10**15


class Command(ReportCommand):
    help = "Clear an SRAD auction from a table of blocks: unit, mw, price, divisible, received, optional qualified_mw."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("bids", type=Path, help="a spreadsheet or CSV, one block a row")
        parser.add_argument("--rules", required=True, help=", ".join(RULE_SETS))
        parser.add_argument("--requirement", required=True, metavar="MW", help="the published requirement")
        parser.add_argument("--max-price", metavar="EUR/MW")
        parser.add_argument("--budget", metavar="EUR", help="needs --hours")
        parser.add_argument("--hours", metavar="N", help="the delivery's service hours")
        parser.add_argument(
            "--margin", metavar="PERCENT", help="by which indivisible blocks may miss the requirement; 5"
        )
        parser.add_argument(
            "--margin-on",
            choices=["exact", "rounded"],
            default="exact",
            help="the requirement that the margin surrounds; rounded repeats a clearing of version 0.1",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        terms = _terms(options)
        try:
            bids, warnings = read_bids(Source.at(options["bids"]))
        except Refused as refusal:
            raise Refused(*grouped(refusal.problems)) from None
        warnings += map(Problem, missing_limits(terms.max_price, terms.budget))
        result = clear(bids, terms)
        if options["json"]:
            detail = {"valid_mw": plain(result.valid_mw), "blocks": report.blocks(result, terms.rules)}
            self.print_json({**report.summary(result), **detail, "warnings": [str(warning) for warning in warnings]})
            return
        for warning in grouped(warnings):
            self.stderr.write(str(warning))
        self._print(result, terms)

    def _print(self, result: Result, terms: Terms) -> None:
        unit, awarded = Text("Unit"), Text("Awarded (MW)")
        self.print_table(
            [unit, Text("Block"), "MW", "€/MW", Text("Divisible"), awarded, Text("Outcome"), Text("Reason")],
            (
                [
                    line.bid.unit,
                    line.position,
                    line.block.mw,
                    report.as_price(line.block.price),
                    Text("Yes") if line.block.divisible else Text("No"),
                    line.awarded_mw,
                    line.cause.outcome.label,
                    f"{line.cause.reason(terms.rules)} ({line.cause.rule})",
                ]
                for line in result.lines
            ),
        )
        self.stdout.write("")
        self.print_table([unit, awarded], result.awards.items())
        self.stdout.write("")
        for label, value in (
            (Text("Valid offers (MW)"), plain(result.valid_mw)),
            (Text("Requirement applied (MW)"), plain(result.requirement_mw)),
            (awarded, plain(result.awarded_mw)),
            (Text("Marginal price (€/MW)"), "-" if result.price is None else result.price),
        ):
            self.stdout.write(f"{label}: {value}")


def _terms(options: dict[str, Any]) -> Terms:
    rules = rule_set(options["rules"])
    requirement, max_price, budget, hours = (
        _number(name, options[name]) for name in ("requirement", "max_price", "budget", "hours")
    )
    if hours is not None and (hours != int(hours) or not hours):
        raise Refused(Text("--hours must be a whole number above 0."))
    if budget is not None and hours is None:
        raise Refused(Text("--budget needs --hours: the service hours that it must pay for."))
    typed = options.get("margin")
    margin = _number("margin", None if typed is None else str(typed).strip().removesuffix("%"))
    if margin is not None and margin > 100:
        raise Refused(Text("--margin is a percentage, from 0 to 100."))
    rounded = options.get("margin_on") == "rounded"
    return Terms(rules, requirement or Decimal(0), max_price, budget, int(hours or 0), margin, rounded)


def _number(name: str, typed: object) -> Decimal | None:
    if typed is None:
        return None
    option = f"--{name.replace('_', '-')}"
    try:
        number = parse_number(str(typed))
    except Refused as refusal:
        raise Refused(Text("{option}: {problem}", option=option, problem=refusal)) from None
    if not 0 <= number < _LARGEST:
        raise Refused(Text("{option}: {value} is negative or too large.", option=option, value=typed))
    return number
