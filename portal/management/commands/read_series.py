import json
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from market.foundation.errors import Refused
from market.foundation.json_input import read_json
from market.foundation.numbers import plain
from market.foundation.tables.problems import grouped
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from portal.management.base import ReportCommand
from settlement.metering.formats import mapping
from settlement.metering.series import ESTIMATED, Kind, Series
from settlement.metering.series_reader import Spooled, spool_series
from settlement.metering.spool import Spool


class Command(ReportCommand):
    """It prints a day at a time, so that memory does not grow with the file."""

    help = "Read a meter, programme, price or telemetry file as the portal would, and print its values."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file")
        kinds = [kind.value for kind in Kind if kind is not Kind.OTHER]
        parser.add_argument("--kind", choices=kinds, help="what the file holds, if its columns do not say")
        parser.add_argument(
            "--mapping",
            metavar="JSON",
            help='which column is which, as a file or as text: {"time": "A", "values": {"B": "UF1"}, "unit": "kW"}',
        )

    def handle(self, *args: Any, **options: Any) -> None:
        kind = Kind(options["kind"]) if options["kind"] else None
        columns = _mapping(options["mapping"], kind) if options["mapping"] else None
        with closing(Spool()) as spool:
            try:
                read = spool_series(spool, Source.at(options["file"]), kind, as_stated=True, mapping=columns)
            except Refused as refusal:
                raise Refused(*grouped(refusal.problems)) from None
            for text in (_json if options["json"] else _table)(spool, read):
                self.stdout.write(text, ending="")


def _mapping(given: str, kind: Kind | None) -> mapping.Mapping:
    typed = given.lstrip().startswith("{")
    source = Source.of("--mapping", given.encode(errors="replace")) if typed else Source.at(given)
    return mapping.from_json(read_json(source.name, source.read()), kind)


def _about(head: Series) -> dict[str, str]:
    about = {"id": head.id or head.kind.value.removesuffix("_price"), "kind": head.kind.value, "unit": head.unit}
    return about | ({"direction": head.direction} if head.direction else {})


def _values(day: Series) -> Iterator[tuple[str, int, str]]:
    """Samples that their sender marked invalid are left out."""
    day = day.valid()
    starts = (start.removesuffix(".000") + "Z" for start in np.datetime_as_string(day.times.astype("datetime64[ms]")))
    return zip(starts, day.minutes.tolist(), map(plain, day.decimals()), strict=True)


def _table(spool: Spool, read: Spooled) -> Iterator[str]:
    yield str(Text("Format: {name}", name=read.format)) + "\n"
    for warning in grouped(read.warnings):
        yield str(Text("Warning: {message}", message=warning)) + "\n"
    row, heads = "{:<24}{:>8}{:>18}\n".format, (Text("Start (UTC)"), Text("Minutes"), Text("Value"))
    for head, days in read.series:
        name, *more = filter(None, _about(head).values())
        yield f"\n{name} ({', '.join(more)})\n{row(*map(str, heads))}"
        for slot in days:
            yield "".join(row(*value) for value in _values(spool.series(head.kind, [slot])))


def _json(spool: Spool, read: Spooled) -> Iterator[str]:
    opening = {"format": read.format, "warnings": list(map(str, read.warnings))}
    yield json.dumps(opening, indent=1).removesuffix("\n}") + ',\n "series": ['
    for number, (head, days) in enumerate(read.series):
        yield f'{"," * bool(number)}\n  {json.dumps(_about(head))[:-1]}, "values": ['
        written = invalid = estimated = 0
        for slot in days:
            day = spool.series(head.kind, [slot])
            values = [f'\n   {{"start": "{at}", "minutes": {m}, "value": "{value}"}}' for at, m, value in _values(day)]
            yield "," * bool(written and values) + ",".join(values)
            written, invalid = written + len(values), invalid + len(day) - len(values)
            estimated += int(np.count_nonzero(day.flags & ESTIMATED))
        yield f'\n  ], "invalid": {invalid}, "estimated": {estimated}}}'
    yield "\n ]\n}\n"
