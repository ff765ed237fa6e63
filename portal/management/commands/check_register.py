import re
from argparse import ArgumentParser
from decimal import Decimal
from typing import Any

from django.core.management.base import CommandError

from market.foundation.errors import Problem, Refused
from market.foundation.numbers import plain
from market.foundation.tables.problems import grouped
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.register import sheet
from market.register.entries import Terms, qualified_mw
from market.rule_sets import DEFAULT_RULE_SET, rule_set
from portal.management.base import ReportCommand


class Command(ReportCommand):
    help = "Check a register workbook or CSV against REG-1 to 4, as the portal does."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file")
        parser.add_argument("--rules", default=DEFAULT_RULE_SET, help="the rule set (default: %(default)s)")
        parser.add_argument("--periods", default="1,2,3,4,5,6", help="the tariff periods that the service hours touch")

    def handle(self, *args: Any, **options: Any) -> None:
        rows, errors, warnings = _examine(options["file"], options["rules"], options["periods"])
        faulty = {problem.row for problem in errors}
        sound = [row for row in rows if row["row"] not in faulty]
        units = {code: _total([r for r in sound if r["unit"] == code]) for code in {row["unit"] for row in rows}}
        total = Decimal(plain(sum(units.values(), Decimal(0))))
        if options["json"]:
            found = {"errors": [_as_json(p) for p in errors], "warnings": [_as_json(p) for p in warnings]}
            by_unit = [{"unit": code, "qualified_mw": mw} for code, mw in sorted(units.items())]
            sites = [{key: value for key, value in row.items() if key != "row"} for row in rows]
            self.print_json({"installations": sites, "qualified_mw": total, "units": by_unit, **found})
        elif rows:
            self._print(rows, total, warnings, bool(errors))
        if errors:
            raise CommandError("\n".join(str(problem) for problem in grouped(errors)))

    def _print(self, rows: list[dict[str, Any]], total: Decimal, warnings: list[Problem], faulty: bool) -> None:
        heads = [Text("Row"), Text("Unit"), Text("Physical unit"), Text("Installation"), "CUPS", "MW"]
        self.print_table(heads, ([*{**row, "cups": ", ".join(row["cups"])}.values()] for row in rows))
        if not faulty:
            self.stdout.write("\n" + str(Text("Power to qualify: {mw} MW (REG-4)", mw=total)))
        for warning in grouped(warnings):
            self.stdout.write(str(Text("Warning: {problem}", problem=warning)))


def _examine(path: str, rules: str, periods: str) -> tuple[list[dict[str, Any]], list[Problem], list[Problem]]:
    try:
        read = sheet.read(Source.at(path), Terms(rule_set(rules).name, _periods(periods)))
    except Refused as refusal:
        return [], list(refusal.problems), []
    except OSError as error:
        return [], [Problem(Text("The file cannot be opened: {cause}.", cause=error.strerror), file=path)], []
    rows = [
        {
            "row": row.number,
            "unit": code,
            "physical_unit": entry.physical_unit,
            "name": entry.name,
            "cups": entry.supplies,
            "minimum_mw": entry.minimum_mw,
        }
        for code, pairs in read.units.items()
        for row, entry in pairs
    ]
    return sorted(rows, key=lambda row: row["row"]), read.errors, read.warnings


def _periods(typed: str) -> tuple[int, ...]:
    if not re.fullmatch(r"[\s,Pp]*(?:[1-6][\s,Pp]*)+", typed):
        raise Refused(Text("--periods takes numbers from 1 to 6, such as 1,2,3."))
    return tuple(sorted(set(map(int, re.findall(r"[1-6]", typed)))))


def _total(rows: list[dict[str, Any]]) -> Decimal:
    return Decimal(plain(qualified_mw(row["minimum_mw"] for row in rows)))


def _as_json(problem: Problem) -> dict[str, object]:
    place = {"row": problem.row, "column": problem.column, "cell": problem.cell, "sheet": problem.sheet}
    return {**place, "message": str(problem.message)}
