from argparse import ArgumentParser
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from market.foundation.errors import Problem, Refused
from market.foundation.numbers import cents
from market.foundation.text import Text
from portal.management.base import ReportCommand
from settlement.interruptibility.case import settle_folder as settle_interruptibility
from settlement.reserves.case import settle as settle_reserves
from settlement.runs.adjustments import rules as adjustments
from settlement.runs.entries import Entry, totals
from settlement.shares.case import by_site
from settlement.srad.case import folder

KEYS = ("concept", "start", "quantity", "price", "factor", "amount", "rule", "flagged", "detail")


class Command(ReportCommand):
    help = "Settle a folder that holds case.json and its series files, as the portal would."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")
        parser.add_argument("--by-site", action="store_true", help="also share the amounts among the sites (SRAD only)")

    def handle(self, *args: Any, **options: Any) -> None:
        path = folder.locate(options["folder"])
        case = folder.read_case(path)
        rules = case.get("rules").text()
        if options["by_site"] and rules.startswith(("interruptibility", "reserves")):
            raise Refused(Problem(Text("Only an SRAD case can be shared by site."), file=folder.CASE))
        if rules.startswith("interruptibility"):
            entries, warnings = settle_interruptibility(path), list[Problem]()
        elif rules.startswith("reserves"):
            entries, warnings = settle_reserves(case), []
        else:
            entries, warnings = folder.settle_folder(path, case)
        entries = [entry for entry in (*entries, *adjustments.folder_entries(path)) if entry.amount]
        shared = {"sites": by_site(path, case, entries)} if options["by_site"] else {}
        total = cents(sum((entry.amount for entry in entries), Decimal(0)))
        for warning in warnings:
            self.stderr.write(_("Warning: %(warning)s") % {"warning": warning})
        if options["json"]:
            rows = [{key: getattr(entry, key) for key in KEYS} for entry in entries]
            self.print_json({"total": total, "totals": totals(entries), "entries": rows, "warnings": warnings} | shared)
        else:
            self._print_tables(entries, total)
            if shared:
                self._print_sites(shared["sites"], list(totals(entries)))

    def _print_sites(self, sites: dict[str, dict[str, Decimal]], concepts: list[str]) -> None:
        self.stdout.write("")
        rows = ([name, *(own[concept] for concept in concepts), sum(own.values())] for name, own in sites.items())
        self.print_table([_("Site"), *concepts, _("Total")], rows)

    def _print_tables(self, entries: list[Entry], total: Decimal) -> None:
        headers = [_("Concept"), _("Start (UTC)"), _("Quantity"), _("Price"), _("Factor"), _("Amount"), _("Rule"), ""]
        gap = _("Data to check")
        self.print_table(headers, ([*(getattr(e, key) for key in KEYS[:7]), gap if e.flagged else ""] for e in entries))
        self.stdout.write("")
        self.print_table([_("Concept"), _("Amount")], [*totals(entries).items(), (_("Total"), total)])
