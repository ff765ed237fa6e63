import os
from argparse import ArgumentParser
from importlib.util import find_spec
from typing import Any

from django.core.management.base import CommandError

from portal.benchmark import report, servers
from portal.benchmark.parts import NATIONAL_UNITS, Bench
from portal.management import base

PLAIN = ("settlement", "posts", "telemetry", "register", "customers", "auction", "reserves", "pages")
LONG = {
    "year": "also measure the pages, the outlooks and a post, with a year of history",
    "gateways": "also measure a real server under every gateway's posts; on PostgreSQL if DATABASE_URL names one",
    "scale": "also measure ten times the size, with its peak memory",
    "workers": "also measure two workers against one, in scratch databases on the server of DATABASE_URL",
}
_UNITS, _REPEATS = range(2, NATIONAL_UNITS + 1), range(1, 21)


class Command(base.ReportCommand):
    help = "Measure the figures of docs/performance.md, on invented data in temporary databases."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--only", choices=[*PLAIN, *LONG], nargs="+", action="extend", help="just these parts")
        for part, meaning in LONG.items():
            parser.add_argument(f"--{part}", action="store_true", help=meaning)
        parser.add_argument(
            "--units", type=int, default=NATIONAL_UNITS, help="fewer units, and less data in proportion"
        )
        parser.add_argument("--repeats", type=int, default=1, help="take the median of this many measurements")
        parser.add_argument("--minutes", type=int, default=5, help="for how long the gateways post")

    def handle(self, *args: Any, units: int, repeats: int, minutes: int = 5, **options: Any) -> None:
        parts = dict.fromkeys([*(options["only"] or PLAIN), *(part for part in LONG if options[part])])
        for name, value, allowed in (
            ("units", units, _UNITS),
            ("repeats", repeats, _REPEATS),
            ("minutes", minutes, _REPEATS),
        ):
            if value not in allowed:
                raise CommandError(f"--{name} takes a number from {allowed[0]} to {allowed[-1]}.")
        if "settlement" in parts and not find_spec("duckdb"):
            raise CommandError(
                "The settlement is measured against DuckDB, which is not installed. Install it with "
                "“pip install duckdb” (the extra “benchmark”), or choose other parts with --only."
            )
        server = os.environ.get("DATABASE_URL", "")
        if "workers" in parts or ("gateways" in parts and server.startswith("postgres")):
            servers.require(server)
        figures = {"units": units, "machine": report.machine()}
        with Bench(units, repeats, server, minutes) as bench:
            for part in parts:
                if options["verbosity"]:
                    self.stderr.write(f"Measuring: {part}…", style_func=str)
                figures |= getattr(bench, part)()
        if options["json"]:
            self.print_json(report.rounded(figures))
        else:
            self.stdout.write("\n".join(report.markdown(figures)))
