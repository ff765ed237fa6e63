"""What the commands share: bad input ends in a message and exit 1, and results are a table or JSON."""

import json
from argparse import ArgumentParser
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.utils import translation

from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.text import LANGUAGES
from market.foundation.time.local import iso

ACTOR = replace(SYSTEM, channel="command")  # who a command's operations are done by


class Command(BaseCommand):
    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> Any:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        parser.add_argument("--language", choices=LANGUAGES, default="en", help="the language of messages")
        self.add_output_arguments(parser)
        return parser

    def add_output_arguments(self, parser: ArgumentParser) -> None:
        pass

    def execute(self, *args: Any, **options: Any) -> Any:
        with translation.override(options["language"]):
            try:
                return super().execute(*args, **options)
            except Refused as refusal:
                raise CommandError(str(refusal)) from None
            except OSError as error:
                if error.filename is None:
                    raise
                raise CommandError(f"{error.filename}: {error.strerror}") from None


class ReportCommand(Command):
    """A command that prints a result. Those in `portal.cli.OFFLINE_COMMANDS` may import no model."""

    requires_system_checks: list[str] = []

    def add_output_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="print JSON")

    def print_json(self, result: object) -> None:
        """Decimals become strings, and times UTC."""
        self.stdout.write(json.dumps(result, default=_plain, indent=1, ensure_ascii=False))

    def print_table(self, headers: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
        body = list(rows)
        lines = [["" if value is None else _plain(value) for value in row] for row in (headers, *body)]
        columns = range(len(headers))
        widths = [max(len(line[column]) for line in lines) for column in columns]
        numeric = [any(isinstance(row[column], Decimal | int) for row in body) for column in columns]
        lines.insert(1, ["-" * width for width in widths])
        for line in lines:
            cells = (line[c].rjust(widths[c]) if numeric[c] else line[c].ljust(widths[c]) for c in columns)
            self.stdout.write("  ".join(cells).rstrip())


def _plain(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        return iso(value)
    if isinstance(value, date):
        return value.isoformat()
    return str(value)
