from argparse import ArgumentParser
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.conf import settings

from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import local_day
from market.foundation.time.working_days import WorkingDays
from portal.management.base import ReportCommand
from settlement.invoices.rules import DEFAULT_PAYMENT_TERM
from settlement.runs import rounds, rules


class Command(ReportCommand):
    help = "Print the days on which a year's months are settled, invoiced and paid, by the proposed working days."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("year", metavar="YEAR")
        parser.add_argument("--service", default=Service.SRAD.value, help=f"one of: {', '.join(Service)}")

    def handle(self, *args: Any, **options: Any) -> None:
        year, service = str(options["year"]), options["service"].lower()
        service = Service.RESERVES if service == "rr" else service
        if not (len(year) == 4 and year.isascii() and year.isdigit() and year.startswith("20")):
            raise Refused(Text("“{value}” is not a year between 2000 and 2099.", value=year))
        if service not in list(Service):
            raise Refused(Text("“{value}” is not one of: {known}.", value=service, known=", ".join(Service)))
        rows = [row for number in range(1, 13) for row in _rounds(service, date(int(year), number, 1))]
        if options["json"]:
            self.print_json({"service": service, "year": year, "rounds": rows})
        else:
            days = [Text("Advance by"), Text("Close by"), Text("Invoiced on"), Text("Paid on")]
            self.print_table([Text("Month"), Text("Round"), *days], [list(row.values()) for row in rows])


def _rounds(service: str, month: date) -> Iterator[dict[str, object]]:
    if service == Service.INTERRUPTIBILITY:
        dates = rules.timetable(month, WorkingDays())
        close = local_day(dates.close_by)
        days = {"advance": local_day(dates.advance_by), "close": close, "invoice": close}
        yield {"month": f"{month:%Y-%m}", "round": "monthly", **days, "payment": close + DEFAULT_PAYMENT_TERM}
    else:
        for one in rounds.timetable(month, settings.ROUND_MONTHS, WorkingDays()):
            yield {"month": f"{month:%Y-%m}", "round": one.round.value, **one.days}
