"""The columns of a series table that no name has claimed: series, marks of quality, and things to leave out."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from market.foundation.tables.grids import is_empty
from market.foundation.tables.headers import Header, Place, name_and_unit
from settlement.metering.formats import labels, quality
from settlement.metering.formats.quality import Quality

NO_VALUE = {"nan", "null", "none", "n/a", "na", "n/d", "-", "--", "---"}
_NOT_A_SERIES = re.compile(r"total(es)?|suma?|notas?|notes?|comentarios?|comments?|observaciones|index|indice|n|no|")
_SYMBOL = re.compile(r"[_.][AIVUQSFE]$")  # of another quantity, where other columns state a unit

Sample = Callable[[int, bool], list[Any]]  # a column's first cells; many more of them if asked


@dataclass(frozen=True)
class Candidate:
    """A column that may hold values."""

    place: Place
    name: str


@dataclass(frozen=True)
class Mark:
    place: Quality
    subject: str

    @cached_property
    def subjects(self) -> set[str]:
        """With and without a unit."""
        return {self.subject, labels.words(labels.label(self.subject).name)} - {""}


def free_columns(header: Header) -> dict[int, str]:
    taken = {place.index for place in header.places.values()}
    return {i: " ".join(str(c).split()) for i, c in enumerate(header.cells) if i not in taken and not is_empty(c)}


def marks(header: Header, sample: Sample, of_meter: bool) -> list[Mark]:
    found, unproven = [], []
    names = {labels.words(labels.label(written).name) for written in free_columns(header).values()}
    for index, written in free_columns(header).items():
        if (named := quality.subject_of(written)) is None:
            continue
        sort, subject = named
        # A series may be called `Planta Calidad (kW)`: then it has a unit, and numbers that are no codes.
        if any(re.fullmatch(r"\s*-?\d+[.,]\d*[1-9]\d*\s*", str(cell)) for cell in sample(index, False)):
            continue
        judge = partial(quality.column, index, written, sort, of_meter=of_meter, of_a_series=subject in names)
        place = judge(sample(index, False))
        if place is None or place.codes is quality.Codes.UNCLEAR:
            place = judge(sample(index, True))
        if place and not (labels.label(written).unit and place.codes is quality.Codes.UNCLEAR):
            found.append(Mark(place, subject))
        elif subject and not labels.label(written).unit:
            unproven.append(Mark(Quality(index, written, None, quality.Codes.UNCLEAR), subject))
    # A link that was down throughout has no good mark to show what its column is, but its neighbour's has.
    shown = {_wording(mark): mark.place.codes for mark in found if mark.place.codes is not quality.Codes.UNCLEAR}
    found += [mark for mark in unproven if _wording(mark) in shown and _has_only_codes(sample(mark.place.index, True))]
    return [
        replace(mark, place=replace(mark.place, codes=shown.get(_wording(mark), mark.place.codes)))
        if mark.place.codes is quality.Codes.UNCLEAR
        else mark
        for mark in found
    ]


def _wording(mark: Mark) -> str:
    """What `UF1 status` and `UF2 status` have in common."""
    return labels.words(mark.place.header).replace(mark.subject, "", 1)


def _has_only_codes(sample: list[Any]) -> bool:
    written = {str(cell).strip() for cell in sample if not is_empty(cell)}
    return 0 < len(written) <= quality.MOST_CODES and all(re.fullmatch(r"\d+(?:[.,]0+)?", cell) for cell in written)


def candidates(header: Header, sample: Sample, marked: list[Mark]) -> list[Candidate]:
    """Those of active power, energy or a price, or that do not say."""
    found, sums = [], []
    for index, written in free_columns(header).items():
        said = labels.label(written, header.text_under(index))
        if said.foreign or index in {mark.place.index for mark in marked} or _holds_words(sample(index, False)):
            continue
        if not _NOT_A_SERIES.fullmatch(name_and_unit(written)[0]):
            found.append(Candidate(Place(index, written, said.unit), said.name))
        elif said.unit and said.unit.measures == "energy":
            sums.append(Candidate(Place(index, written, said.unit), said.name))
    if not found and "cups" in header.places:  # a meter's `Index (kWh)` or `Total (kWh)`
        return sums
    # Beside `UF1 (kW)` or `UF1.P`, a column `UF1.Q` or `UF1 status` tells something else about UF1.
    whole = {labels.words(one.name) for one in found if one.place.unit or one.name != one.place.header}
    plain = {labels.words(one.name) for one in found}

    def is_about_another(one: Candidate) -> bool:
        subject, _, last = labels.words(one.name).rpartition(" ")
        status = one.name.lower() != "cal" and quality.subject_of(one.name)  # which is also a lime works
        about = (subject in whole and not last.isdigit()) or (status and status[1] in {"", *plain})
        return bool(about or (whole and _SYMBOL.search(one.name))) and not one.place.unit

    return [one for one in found if not is_about_another(one)]


def mark_of(column: Candidate, columns: list[Candidate], marked: list[Mark]) -> Quality | None:
    """The mark that names it; or one that names no other and follows it; or a lone one that names nobody."""
    named = [mark for mark in marked if _mentions(mark, column) and column in _named_by(mark, columns)]
    bare = [mark for mark in marked if not mark.subject or mark.subject.isdigit()]
    after = [mark for mark in marked if mark.place.index == column.place.index + 1]
    following = [mark for mark in after if not _named_by(mark, columns) and not labels.label(mark.subject).foreign]
    shared = bare if len(bare) == 1 or len(columns) == 1 else []
    chosen = [*named, *following, *shared]
    return min(chosen, key=lambda mark: mark.place.codes is quality.Codes.UNCLEAR).place if chosen else None


def _mentions(mark: Mark, column: Candidate) -> bool:
    said = f" {labels.words(column.place.header)} | {labels.words(column.name)} "
    return any(f" {subject} " in said for subject in mark.subjects)


def _named_by(mark: Mark, columns: list[Candidate]) -> list[Candidate]:
    """Those of its very name; or else those that have it in theirs, as `UF1.PV` has `UF1`."""
    exact = [one for one in columns if mark.subjects & {labels.words(one.name), labels.words(one.place.header)}]
    return exact or [one for one in columns if _mentions(mark, one) and not mark.subject.isdigit()]


def _holds_words(sample: list[Any]) -> bool:
    """Remarks beside the series: some text, and never a number."""
    filled = [str(cell) for cell in sample if not is_empty(cell) and not quality.is_state(cell)]
    texts = [cell for cell in filled if cell.strip().lower() not in NO_VALUE]
    return bool(texts) and not any(re.match(r"\W*\d|#", cell) for cell in texts)
