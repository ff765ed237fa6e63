"""When each row of a table of intervals starts, and how long it lasts."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables import cells, times
from market.foundation.tables.body import repeated_hour
from market.foundation.tables.grids import Line, is_empty
from market.foundation.tables.headers import Place
from market.foundation.tables.units import fold
from market.foundation.text import Text
from market.foundation.time.local import local_day, to_local
from settlement.metering.formats import labels, steps
from settlement.metering.formats.clocks import MADRID, are_ranges, read_offset
from settlement.metering.formats.fields import FAULTY, needed, read_column, read_quarter
from settlement.metering.formats.layout import Layout
from settlement.metering.formats.mapping import UnknownLayout
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import lengths_by_day, ordinal_start
from settlement.metering.series import LENGTHS, Kind, to_ms

Interval = tuple[int, int] | None  # start and minutes; None where a problem was noted
HOURLY_INDICATORS = ("600",)  # e·sios gives every period of the day-ahead price, so its times do show the step
_MIDNIGHT_ENDING = re.compile(r"(?:^|[ T])24:00")


def clock_key(layout: Layout) -> str:
    """The column that gives the time of day, or the whole time."""
    return next(key for key in ("start", "time", "end", "hour", "date") if key in layout.places)


def read_moments(layout: Layout, lines: Sequence[Line], notes: Notes) -> list[Any]:
    """Each line's time as written, from one column or from a date and a clock."""
    key, header = clock_key(layout), layout.header
    place, dates = layout.places[key], layout.places.get("date")
    if dates and key != "date" and _mostly(_is_clock, place, lines):
        days = read_column(header, dates, lines, needed(layout.clock.read_date), notes)
        clocks = read_column(header, place, lines, needed(times.read_clock), notes)
        moments = [
            FAULTY if FAULTY in (day, clock) else datetime.combine(day, time()) + clock
            for day, clock in zip(days, clocks, strict=True)
        ]
    else:
        timed = any(":" in str(row[place.index]) for _, row in lines[:200])  # a spreadsheet drops a midnight's 00:00
        moments = read_column(header, place, lines, needed(lambda cell: layout.clock.read_moment(cell, timed)), notes)
    if any(found and found.unit and found.unit.name == "UTC" for found in (place, dates)):
        return [m if m is FAULTY or m.tzinfo else m.replace(tzinfo=UTC) for m in moments]
    if "offset" in layout.places:
        zones = read_column(header, layout.places["offset"], lines, needed(read_offset), notes)
        pairs = zip(moments, zones, strict=True)
        return [FAULTY if FAULTY in (m, zone) else m if m.tzinfo else m.replace(tzinfo=zone) for m, zone in pairs]
    return moments if layout.clock.zone == MADRID else [m if m is FAULTY else layout.clock.placed(m) for m in moments]


def _mostly(test: Callable[[Any], object], place: Place, lines: Sequence[Line]) -> bool:
    """What a column is does not hang on one faulty cell."""
    filled = [row[place.index] for _, row in lines[:50] if not is_empty(row[place.index])]
    return sum(bool(test(cell)) for cell in filled) * 2 > len(filled)


def _is_clock(cell: Any) -> bool:
    return not isinstance(cell, date) and not re.search(r"\d[-/.]\w+[-/.]\d|\d{5}", str(cell)[:10])


def _is_count(cell: Any) -> bool:
    return bool(re.fullmatch(r"\d{1,3}(?:[.,]\d*)?(?:e\+?\d+)?", cells.read_text(cell), re.I))


class Timing:
    def __init__(self, layout: Layout, lines: Sequence[Line], ids: Sequence[Any], notes: Notes) -> None:
        self.layout, self.lines, self.ids, self.notes = layout, lines, ids, notes
        self.places = layout.places
        self.stated = self._column("minutes", _read_length) if "minutes" in self.places else None
        if layout.clock.minutes:
            self.stated = [layout.clock.minutes] * len(lines)
        self.ending = True  # whether each row's own time is its interval's end
        self.guessed_quarters = False
        self.remarks: list[Text] = []  # on what had to be assumed, which does not hold for a running register

    def intervals(self, empty: Sequence[bool]) -> list[Interval]:
        """An `empty` row has no value, so it does not matter if its time does not exist."""
        key = next((key for key in ("hour", "time", "quarter", "period") if key in self.places), "")
        counted = key and _mostly(_is_count, self.places[key], self.lines)
        if "date" in self.places and counted and not self.places.keys() & {"start", "end"}:
            return self._counted(key, empty)
        return self._clocked(empty)

    def _cells(self, key: str) -> list[Any]:
        return [row[self.places[key].index] for _, row in self.lines]

    def _column(self, key: str, read: Callable[[Any], Any]) -> list[Any]:
        return read_column(self.layout.header, self.places[key], self.lines, needed(read), self.notes)

    def _problem(self, message: Text, position: int, place: Place) -> Any:
        return self.layout.header.grid.problem(message, self.lines[position][0], place.index, place.header)

    def _counted(self, key: str, empty: Sequence[bool]) -> list[Interval]:
        days, numbers = self._column("date", self.layout.clock.read_date), self._column(key, cells.read_whole)
        quarters = (
            self._column("quarter", read_quarter) if key in ("hour", "time") and "quarter" in self.places else None
        )
        usual = 15 if quarters or key == "quarter" else 0 if self.stated else self._counted_length(key, numbers)
        if self.layout.clock.ending is False and min(set(numbers) - {FAULTY}, default=1) == 0:  # hours from 0 to 23
            numbers = [number if number is FAULTY else number + 1 for number in numbers]
        found: list[Interval] = []
        for position, (day, number) in enumerate(zip(days, numbers, strict=True)):
            minutes = usual or (self.stated or [])[position]
            quarter = quarters[position] if quarters else 1
            found.append(None)
            if FAULTY in (day, number, minutes, quarter):
                continue
            try:
                start = ordinal_start(day, number, 60 if quarters else minutes) + (quarter - 1) * 15 * 60_000
                found[-1] = (start, minutes)
            except Refused as refusal:
                if not empty[position]:
                    self.notes.fault(self._problem(refusal.problems[0].message, position, self.places[key]))
        return found

    def _counted_length(self, key: str, numbers: list[Any]) -> int:
        seen = set(numbers) - {FAULTY}
        if key != "period":
            return 15 if len(seen) >= 92 else 60
        if max(seen, default=0) > 25:
            return 15
        if len(seen) >= 23:
            return 60
        message = Text("These periods may be hours or quarters. Name the column “hour” or “quarter”.")
        raise UnknownLayout(self._problem(message, 0, self.places[key]))

    def _clocked(self, empty: Sequence[bool]) -> list[Interval]:
        moments = read_moments(self.layout, self.lines, self.notes)
        ending, place = self._ends(moments), self.places[clock_key(self.layout)]
        self.ending = ending
        if "season" in self.places:
            seasons = zip(moments, self._column("season", cells.read_flag), strict=True)
            moments = [FAULTY if FAULTY in (m, s) else _in_season(m, s) for m, s in seasons]
        by_id = defaultdict(list)
        for position, id in enumerate(self.ids):
            if FAULTY not in (id, moments[position], self.stated[position] if self.stated else 0):
                by_id[id].append(position)
        found: list[Interval] = [None] * len(moments)
        for positions in by_id.values():
            lengths = self._lengths(positions, moments, ending)
            options = {}
            for position in positions:
                try:
                    options[position] = times.candidates(
                        moments[position] - timedelta(minutes=lengths[position] * ending)
                    )
                except Refused as refusal:
                    if not empty[position]:
                        self.notes.fault(self._problem(refusal.problems[0].message, position, place))
            chosen, guessed = times.settle_repeats(list(options.values()))
            for position, start in zip(options, chosen, strict=True):
                found[position] = (to_ms(start), lengths[position])
            self.notes.warnings.extend(
                self._problem(repeated_hour(chosen[g]), list(options)[g], place) for g in guessed
            )
        return found

    def _ends(self, moments: list[Any]) -> bool:
        """Whether the times are the ends of their intervals, as a meter's are."""
        key = clock_key(self.layout)
        if self.layout.clock.ending is not None:
            return self.layout.clock.ending
        written = self._cells(key)
        if key in ("start", "end") or not self.lines or are_ranges(written[:1]):
            return key == "end"
        late = any(c == timedelta(days=1) or (isinstance(c, str) and _MIDNIGHT_ENDING.search(c)) for c in written)
        datadis = {"cups", "date"} <= self.places.keys() and _mostly(_is_clock, self.places[key], self.lines)
        sound = [moment.replace(tzinfo=None) for moment in moments if moment is not FAULTY]
        if datadis and not late and sound and min(sound).time() == time() and max(sound).hour == 23:
            self._doubt_midnight(self.places[key])
        if datadis or "season" in self.places:
            return True
        if late:
            self.remarks.append(
                Text("The file has the time 24:00, so its times were read as the ends of the intervals.")
            )
        elif "cups" in self.places and not self.stated:
            self.remarks.append(
                Text("The times were read as the starts of the intervals. If they are ends, name the column “end”.")
            )
        return late

    def _doubt_midnight(self, place: Place) -> None:
        """Datadis's own times are ends. Another table that runs from 00:00 to 23:00 may as well mean starts."""
        methods = {fold(str(cell)) for cell in self._cells("method")} if "method" in self.places else set()
        named = any(labels.words(one.header) in ("consumption kwh", "obtain method") for one in self.places.values())
        if not named and not methods & {"real", "estimada"}:
            message = Text("The times run from 00:00, so they may be starts or ends. Name the column “start” or “end”.")
            raise UnknownLayout(self._problem(message, 0, place))
        self.remarks.append(
            Text(
                "The times run from 00:00 to 23:00, and sources disagree on what Datadis means by that. They were "
                "read as the ends of the intervals: check an hour that you know."
            )
        )

    def _lengths(self, positions: list[int], moments: list[Any], ending: bool) -> dict[int, int]:
        if self.stated:
            return {position: self.stated[position] for position in positions}
        key = clock_key(self.layout)
        ranged = are_ranges([self.lines[positions[0]][1][self.places[key].index]])
        bounded = ranged or {"start", "end"} <= self.places.keys()
        if bounded and (spans := self._spans(positions, moments, key if ranged else "end")):
            return spans
        own = [moments[position] for position in positions]
        back = timedelta(minutes=ending)
        days = [local_day(moment - back) if moment.tzinfo else (moment - back).date() for moment in own]
        lengths = lengths_by_day([to_ms(m if m.tzinfo else m.replace(tzinfo=UTC)) for m in own], days)
        if len(set(own)) > 1 and not any((to_local(m) if m.tzinfo else m).time() != time() for m in own):
            message = Text("Every time is a midnight. Daily values are of no use: send hours or quarter-hours.")
            raise Refused(self._problem(message, positions[0], self.places[clock_key(self.layout)]))
        kind = self.layout.values[0].kind
        usual = 60 if kind in (Kind.METER, Kind.DAY_AHEAD_PRICE, Kind.OTHER) else 15
        found = {day: lengths.get(day, usual) for day in days}
        # A price set by the quarter-hour often lacks most quarters. Read as an hour, it would replace its neighbours.
        since = steps.first_quarterly_day(kind) if self.layout.values[0].id not in HOURLY_INDICATORS else None
        for day, count in Counter(days).items():
            if since and day >= since and (kind is not Kind.DAY_AHEAD_PRICE or count < steps.WHOLE_DAY_FROM):
                found[day], self.guessed_quarters = 15, True
        taken = found[days[0]]
        doubtful = not lengths or lengths[days[0]] != taken or (len(own) < 7 and taken == 60 != usual)
        if doubtful and not ending:
            self.remarks.append(
                Text("The times do not show the length of an interval: {minutes} minutes was taken.", minutes=taken)
            )
        return {position: found[day] for position, day in zip(positions, days, strict=True)}

    def _spans(self, positions: list[int], moments: list[Any], key: str) -> dict[int, int]:
        """The lengths that a column of ends gives, if it gives a usual one for every row."""
        index, spans = self.places[key].index, {}
        for position in positions:
            try:
                end = self.layout.clock.read_moment(self.lines[position][1][index], bare_dates=True, edge=1)
                spans[position] = round((end - moments[position]).total_seconds() / 60) % 60 or 60
            except (Refused, TypeError):
                return {}
        return spans if set(spans.values()) <= set(LENGTHS) else {}


def _in_season(moment: datetime, summer: bool) -> datetime:
    return moment if moment.tzinfo else (moment - timedelta(hours=1 + summer)).replace(tzinfo=UTC)


def _read_length(cell: Any) -> int:
    named = re.fullmatch(r"PT(\d\d?)M|(\d\d?) ?min\w*", cells.read_text(cell), re.I | re.A)
    minutes = int(named[1] or named[2]) if named else cells.read_whole(cell)
    if minutes not in LENGTHS:
        raise Refused(Text("An interval lasts 5, 10, 15, 30 or 60 minutes, not {minutes}.", minutes=minutes))
    return minutes
