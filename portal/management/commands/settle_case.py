from argparse import ArgumentParser
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from market.foundation.errors import Problem
from market.foundation.numbers import cents
from portal.management.base import ReportCommand
from settlement.interruptibility.case import settle_folder as settle_interruptibility
from settlement.reserves.case import settle as settle_reserves
from settlement.runs.adjustments import rules as adjustments
from settlement.runs.entries import Entry, totals
from settlement.srad.case import folder

KEYS = ("concept", "start", "quantity", "price", "factor", "amount", "rule", "flagged", "detail")


class Command(ReportCommand):
    help = "Settle a folder that holds case.json and its series files, as the portal would."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")

    def handle(self, *args: Any, **options: Any) -> None:
        path = folder.locate(options["folder"])
        case = folder.read_case(path)
        if case.get("rules").text().startswith("interruptibility"):
            entries, warnings = settle_interruptibility(path), list[Problem]()
        elif case.get("rules").text().startswith("reserves"):
            entries, warnings = settle_reserves(case), []
        else:
            entries, warnings = folder.settle_folder(path, case)
        entries = [entry for entry in (*entries, *adjustments.folder_entries(path)) if entry.amount]
        total = cents(sum((entry.amount for entry in entries), Decimal(0)))
        for warning in warnings:
            self.stderr.write(_("Warning: %(warning)s") % {"warning": warning})
        if options["json"]:
            rows = [{key: getattr(entry, key) for key in KEYS} for entry in entries]
            self.print_json({"total": total, "totals": totals(entries), "entries": rows, "warnings": warnings})
        else:
            self._print_tables(entries, total)

    def _print_tables(self, entries: list[Entry], total: Decimal) -> None:
        headers = [_("Concept"), _("Start (UTC)"), _("Quantity"), _("Price"), _("Factor"), _("Amount"), _("Rule"), ""]
        gap = _("Data to check")
        self.print_table(headers, ([*(getattr(e, key) for key in KEYS[:7]), gap if e.flagged else ""] for e in entries))
        self.stdout.write("")
        self.print_table([_("Concept"), _("Amount")], [*totals(entries).items(), (_("Total"), total)])
