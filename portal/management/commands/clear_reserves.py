from argparse import ArgumentParser
from decimal import Decimal
from pathlib import Path
from typing import Any

from market.foundation.errors import Problem, Refused
from market.foundation.numbers import cents, plain
from market.foundation.text import Text
from market.reserves.clearing.area import TIME_LIMIT_SECONDS, Clearing, clear
from market.reserves.clearing.case import Case, read_case
from market.reserves.clearing.solver import NoResult
from portal.management.base import ReportCommand


class Command(ReportCommand):
    help = "Clear replacement reserves for one area (RR-4), from a JSON file of needs and bids."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("case", type=Path, metavar="CASE.json")
        parser.add_argument("--seconds", type=float, default=TIME_LIMIT_SECONDS, help="give up after this long")

    def handle(self, *args: Any, **options: Any) -> None:
        path = options["case"]
        case = read_case(path.read_bytes(), str(path))
        try:
            result = clear(case.bids, case.needs, options["seconds"])
        except NoResult:
            late = Text("No result was proved in time, so nothing is activated. Allow longer with --seconds.")
            raise Refused(Problem(late, file=str(path))) from None
        if options["json"]:
            self.print_json(_as_json(result))
        else:
            self._print(case, result)

    def _print(self, case: Case, result: Clearing) -> None:
        taken = sorted((bid for bid in case.bids if bid.id in result.activated), key=lambda b: (b.quarter, b.merit))
        self.print_table(
            [Text("Quarter-hour"), Text("Bid"), Text("Kind of bid"), "MW", "€/MWh", Text("Activated (MW)")],
            [(b.quarter, b.id, b.kind.label, b.mw, cents(b.price), _short(result.activated[b.id])) for b in taken],
        )
        self.stdout.write("")
        quarters = zip(case.needs, result.prices, result.unmet_mw, strict=True)
        self.print_table(
            [Text("Quarter-hour"), Text("Direction"), Text("Need (MW)"), Text("Not covered (MW)"), "€/MWh"],
            [
                (number, need.direction.label, need.mw, _short(unmet), None if price is None else cents(price))
                for number, (need, price, unmet) in enumerate(quarters, 1)
            ],
        )


def _short(mw: Decimal) -> Decimal:
    return Decimal(plain(mw))


def _as_json(result: Clearing) -> dict[str, object]:
    return {
        "activated": {name: plain(mw) for name, mw in sorted(result.activated.items())},
        "prices": [None if price is None else cents(price) for price in result.prices],
        "unmet_mw": [plain(mw) for mw in result.unmet_mw],
        "band_mw": [plain(mw) for mw in result.band_mw],
    }
