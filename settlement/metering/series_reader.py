"""The one series reader. It is pure, so that commands and the portal read alike."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace

from market.foundation.errors import Problem, Refused
from market.foundation.tables.sources import Source, TooLarge, unpack
from market.foundation.text import Text
from settlement.metering.formats import recognition
from settlement.metering.formats.curves import version_of
from settlement.metering.formats.doubts import Doubts
from settlement.metering.formats.mapping import Mapping
from settlement.metering.formats.notes import Notes
from settlement.metering.series import Kind, Series
from settlement.metering.spool import Slot, Spool


@dataclass(frozen=True)
class Reading:
    format: str
    series: list[Series]
    warnings: list[Problem]

    def of_kind(self, kind: Kind) -> dict[str, Series]:
        """By id, which is empty where the file names none."""
        return {series.id: series for series in self.series if series.kind is kind}


@dataclass
class Spooled:
    """A reading whose values are in a spool: each series is an empty one that names it, and its days."""

    format: str = ""
    series: list[tuple[Series, list[Slot]]] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)


def read_series(
    source: Source,
    kind: Kind | None = None,
    *,
    allow_empty: bool = False,
    as_stated: bool = False,
    mapping: Mapping | None = None,
) -> Reading:
    """A whole file or archive, in memory. `kind` says what a file holds if its columns do not, and `mapping` says
    which column is which in a layout that is not recognised."""
    with closing(Spool()) as spool:
        read = spool_series(spool, source, kind, allow_empty=allow_empty, as_stated=as_stated, mapping=mapping)
        series = [
            replace(spool.series(head.kind, days, head.id), stated_unit=head.stated_unit, direction=head.direction)
            for head, days in read.series
        ]
    return Reading(read.format, series, read.warnings)


def spool_series(
    spool: Spool,
    source: Source,
    kind: Kind | None = None,
    *,
    allow_empty: bool = False,
    as_stated: bool = False,
    mapping: Mapping | None = None,
) -> Spooled:
    """`as_stated` leaves a programme in the file's own unit and sign: see `Series.standard`."""
    files = [Notes(file, kind, mapping=mapping) for file in in_version_order(unpack(source))]
    heads: dict[tuple[object, ...], Series] = {}
    problems: list[Problem] = []
    for number, notes in enumerate(files):
        try:
            for piece in pieces(notes, allow_empty, as_stated):
                key = (piece.kind, piece.id, piece.unit, piece.direction)
                heads[key] = piece[[]]
                spool.add(key, number, piece)
        except TooLarge:
            raise
        except Refused as refusal:
            problems.extend(refusal.problems)
    if problems:
        raise Refused(*problems)
    read = Spooled(", ".join(dict.fromkeys(notes.format for notes in files)))
    read.warnings = [warning for notes in files for warning in notes.warnings]
    names = [notes.source.name for notes in files]
    for name, head in heads.items():
        days = spool.days(name, head.kind, head.id, names, read.warnings.append)
        read.series.append((head, [slot for *_, slot in days]))
    return read


def in_version_order(files: Iterable[Source]) -> list[Source]:
    """So that a curve's higher version is laid over its lower ones."""
    return sorted(files, key=lambda file: (version_of(file.name) or ("", 0))[1])


def pieces(
    notes: Notes, allow_empty: bool = False, as_stated: bool = False, erasures: bool = False
) -> Iterator[Series]:
    """One plain file's series, a large one's in many pieces. It raises at the end if any row was faulty.

    With `erasures`, the empty cells of a table of tertiary prices come last, as invalid values.
    """
    doubts = Doubts(notes)
    for piece in recognition.read(notes):
        doubts.look_at(piece)
        if not notes.problems:
            yield piece if as_stated else piece.standard()
    notes.check()
    doubts.conclude()
    if erasures and notes.blanks:
        yield from notes.blanks
    elif not doubts.seen and not allow_empty:
        raise Refused(Problem(Text("The file has no values."), file=notes.source.name), *notes.warnings)
