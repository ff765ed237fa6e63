from argparse import ArgumentParser
from decimal import Decimal
from typing import Any

from market.foundation.errors import Refused
from market.foundation.numbers import plain
from market.foundation.tables.problems import grouped
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.foundation.time.local import iso
from portal.management.base import ReportCommand
from settlement.metering.reading import Reading, read_series
from settlement.metering.series import ESTIMATED, Kind, Series, from_ms


class Command(ReportCommand):
    help = "Read a meter, programme, price or telemetry file as the portal would, and print its values."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file")
        kinds = [kind.value for kind in Kind if kind is not Kind.OTHER]
        parser.add_argument("--kind", choices=kinds, help="what the file holds, if its columns do not say")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            reading = read_series(Source.at(options["file"]), options["kind"] and Kind(options["kind"]), as_stated=True)
        except Refused as refusal:
            raise Refused(*grouped(refusal.problems)) from None
        if options["json"]:
            warnings = [str(warning) for warning in reading.warnings]
            self.print_json(
                {"format": reading.format, "warnings": warnings, "series": list(map(_json, reading.series))}
            )
        else:
            self._print(reading)

    def _print(self, reading: Reading) -> None:
        self.stdout.write(str(Text("Format: {name}", name=reading.format)))
        for warning in grouped(reading.warnings):
            self.stdout.write(str(Text("Warning: {message}", message=warning)))
        for series in map(_json, reading.series):
            about = (series["kind"], series["unit"], series.get("direction"))
            self.stdout.write(f"\n{series['id']} ({', '.join(filter(None, about))})")
            rows = ((value["start"], value["minutes"], Decimal(value["value"])) for value in series["values"])
            self.print_table((Text("Start (UTC)"), Text("Minutes"), Text("Value")), rows)


def _json(series: Series) -> dict[str, Any]:
    """Samples that their sender marked invalid are counted, and kept out of `values`."""
    valid = series.valid()
    columns = zip(valid.times.tolist(), valid.minutes.tolist(), valid.decimals(), strict=True)
    return {
        "id": series.id or series.kind.value.removesuffix("_price"),
        "kind": series.kind.value,
        "unit": series.unit,
        **({"direction": series.direction} if series.direction else {}),
        "invalid": len(series) - len(valid),
        "estimated": int((valid.flags & ESTIMATED).astype(bool).sum()),
        "values": [
            {"start": iso(from_ms(at)), "minutes": minutes, "value": plain(value)} for at, minutes, value in columns
        ],
    }
