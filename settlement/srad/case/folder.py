"""Settling a folder: `case.json` and the series files beside it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from market.foundation.errors import Problem, Refused
from market.foundation.json_input import Node, read_json
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.foundation.time.local import HOUR, floor
from settlement.metering.series import Kind, Series
from settlement.metering.series_reader import read_series
from settlement.runs.entries import Entry
from settlement.srad.case.reading import read_deliveries
from settlement.srad.rules.facts import Facts
from settlement.srad.rules.settle import settle
from settlement.srad.series import Named, readings_of

CASE = "case.json"
FILES = {
    "telemetry": (Kind.TELEMETRY,),
    "meter": (Kind.METER,),
    "programme": (Kind.PROGRAMME,),
    "prices": (Kind.SCHEDULED_PRICE, Kind.DIRECT_PRICE),
    "k": (Kind.K,),
}
_SUFFIXES = (".csv", ".csv.gz", ".csv.bz2", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".json", ".xml", ".zip")


def locate(path: Path) -> Path:
    """The folder, given it or its `case.json`."""
    folder = path.parent if path.name == CASE else path
    if not folder.is_dir():
        raise Refused(Problem(Text("This is not a folder. Unpack a zip first."), file=str(path)))
    if not (folder / CASE).is_file():
        raise Refused(Problem(Text("The folder has no case.json."), file=str(folder)))
    return folder


def read_case(folder: Path) -> Node:
    return read_json(CASE, (folder / CASE).read_bytes())


def settle_folder(folder: Path, case: Node) -> tuple[list[Entry], list[Problem]]:
    """The entries, and warnings about the files."""
    deliveries = read_deliveries(case)
    files = _Files(folder, deliveries)
    readings = readings_of(files.read())
    try:
        entries = [entry for facts in deliveries for entry in settle(facts, readings)]
    except Refused as refusal:
        raise Refused(*(replace(gap, file=files.path(gap.field).name) for gap in refusal.problems)) from None
    if exporting := {floor(entry.start, HOUR) for entry in entries if entry.detail.get("export_cycles")}:
        exports = Text(
            "Samples with the sign of an export count as 0 (SET-2). Hours that have some: {count}, from {first}.",
            count=len(exporting),
            first=min(exporting),
        )
        files.warnings.append(Problem(exports, file=files.path("telemetry").name))
    return sorted(entries, key=lambda entry: entry.start), files.warnings


def series_in(folder: Path, deliveries: list[Facts]) -> Named:
    return _Files(folder, deliveries).read()


class _Files:
    def __init__(self, folder: Path, deliveries: list[Facts]) -> None:
        self.folder, self.unit = folder, deliveries[0].unit
        self.needs_telemetry = not all(facts.rules.hourly_meters for facts in deliveries)
        members = [member for facts in deliveries for member in facts.members]
        self.physical_units = list(dict.fromkeys(member.name for member in members))
        self.supplies = [supply.id for member in members for supply in member.supplies]
        self.warnings: list[Problem] = []

    def path(self, stem: str) -> Path:
        paths = [self.folder / f"{stem}{suffix}" for suffix in _SUFFIXES]
        return next((path for path in paths if path.exists()), paths[0])

    def read(self) -> Named:
        found: dict[tuple[Kind, str], Series] = {}
        problems: list[Problem] = []
        for stem, kinds in FILES.items():
            try:
                found.update(self._read(self.path(stem), kinds))
            except Refused as refusal:
                problems += refusal.problems
        if problems:
            raise Refused(*problems)
        for name in self.physical_units:
            if self.needs_telemetry and (Kind.TELEMETRY, name) not in found:
                silent = Text("{name} has no telemetry, so it adds nothing in any cycle (SET-2).", name=name)
                self.warnings.append(Problem(silent, file=self.path("telemetry").name))
        return found

    def _read(self, path: Path, kinds: tuple[Kind, ...]) -> Iterator[tuple[tuple[Kind, str], Series]]:
        if not path.exists():
            return
        source = Source.at(path)
        reading = read_series(source, kinds[0], allow_empty=True)
        if reading.format in ("programme", "prices") and path.suffix == ".csv" and b"minut" not in source.head(200):
            reading = replace(reading, series=list(map(_by_quarter, reading.series)))
        self.warnings += reading.warnings
        if reading.series and not any(series.kind in kinds for series in reading.series):
            raise Refused(Problem(Text("The file does not hold the series that its name says."), file=path.name))
        for kind in kinds:
            match = self._by_member if kind in (Kind.TELEMETRY, Kind.METER) else self._only_one
            yield from (((kind, name), series) for name, series in match(reading.of_kind(kind), path.name).items())

    def _by_member(self, found: dict[str, Series], file: str) -> dict[str, Series]:
        names = {*self.physical_units, *self.supplies}
        spellings = {name.casefold(): name for name in names if name not in found}
        if len(self.physical_units) == 1:
            spellings[""] = self.physical_units[0]
        elif "" in found:
            raise Refused(Problem(Text("The file does not say which UF each value belongs to."), file=file))
        known = {}
        for written, series in found.items():
            if name := written if written in names else spellings.pop(written.casefold(), ""):
                known[name] = series
            else:
                stranger = Text("{name} is not in case.json, so its values were left out.", name=written)
                self.warnings.append(Problem(stranger, file=file))
        return known

    def _only_one(self, found: dict[str, Series], file: str) -> dict[str, Series]:
        if len(found) > 1 and self.unit not in found:
            several = Text("The file holds several series where one is expected: {names}.", names=", ".join(found))
            raise Refused(Problem(several, file=file))
        return {"": found.get(self.unit) or next(iter(found.values()))} if found else {}


def _by_quarter(series: Series) -> Series:
    """SET-9: a row on the hour must not be taken for the three quarters that are missing after it."""
    return replace(series, minutes=series.minutes.clip(max=15))
