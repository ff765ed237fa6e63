"""Reads an upload as its sender's, and compares it with what is stored. It writes nothing to the database."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta

from django.conf import settings

from market.foundation.access import Actor
from market.foundation.errors import Problem, Refused
from market.foundation.tables import limits
from market.foundation.tables.sources import Source, TooLarge, unpack
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit
from settlement.metering import admission, checks, contracted, queries
from settlement.metering.admission import CONTEXT
from settlement.metering.formats.curves import version_of
from settlement.metering.formats.doubts import is_of_size
from settlement.metering.formats.mapping import Mapping, UnknownLayout
from settlement.metering.formats.notes import Notes
from settlement.metering.instructions import Instructions
from settlement.metering.keys import Key
from settlement.metering.layers import Layers
from settlement.metering.merging import SAMPLE_LIFE, combined, not_in, replaced
from settlement.metering.models import Chunk, CurveVersion, Upload
from settlement.metering.owners import Owners, Stranger
from settlement.metering.plausibility import Guard, is_like, likely_unit
from settlement.metering.reports import MOST_CHARTED, Digest, Report
from settlement.metering.series import HOUR, INVALID, TERTIARY, Kind, Series, from_ms, joined, to_ms
from settlement.metering.series_reader import in_version_order, pieces
from settlement.metering.spool import Slot, Spool

SHORT_UPLOAD = 30 * 24 * HOUR  # its span, times its series
STORED = (Upload.State.PENDING, Upload.State.ACCEPTED)


class Intake:
    def __init__(self, actor: Actor, unit: Unit | None = None, kind: Kind | None = None) -> None:
        self.actor, self.kind = actor, kind
        self.owners, self.spool, self.report = Owners(actor, unit), Spool(), Report()
        self.days: dict[Key, list[tuple[date, int, int, int, Slot]]] = {}  # with start, end and covered
        # DAT-2, for a control centre: the values that count at once, and each kind of reason why others wait
        self.at_once: dict[Key, Series] = {}
        self.waits: dict[str, Text] = {}
        self.instructions, self.remembered = Instructions(), dict[str, Mapping]()
        self.guard = Guard()
        self._as_before: dict[Key, bool] = {}  # live telemetry of the size just accepted, which was judged then
        self._units_read: dict[Key, str] = {}  # of the series that came from files

    def __enter__(self) -> "Intake":
        return self

    def __exit__(self, *_: object) -> None:
        self.spool.close()

    def read(self, sent: Sequence[Source], progress: Callable[[int], None] = lambda values: None) -> None:
        """Faults go to the report; only `TooLarge` is raised. `progress` is told how many values have been read."""
        files: list[Source] = []
        for source in sent:
            with self._faults_noted(source.name):
                files.extend(unpack(source))
        if len(files) > limits.ARCHIVE_FILES:
            raise TooLarge(Text("The archive holds over {count} files.", count=limits.ARCHIVE_FILES))
        for file in in_version_order(files):
            notes = Notes(file, self.kind, remembered=self.remembered, **vars(self.instructions))
            with self._faults_noted(file.name):
                self._read_file(notes, progress)
            self.report.files.append((file.name, notes.format))
            self.report.mappings |= notes.mapped
            self.report.warnings.extend(w for w in notes.warnings if w not in self.report.problems)

    def add(self, key: Key, series: Series) -> None:
        """A series that comes from no file. The operator's own programs, such as the demo, may date it freely."""
        if len(series):
            self.owners.check(key, series)
            if not self.actor.is_staff:
                self._refuse_the_future(key, replace(series, kind=key.kind))
            self.report.files = self.report.files or [("", "")]
            self.spool.add(key, 0, combined([replace(series.standard(), kind=key.kind)]))

    def finish(self) -> None:
        if self.report.problems:
            return
        with self._faults_noted():
            self._join_days()
            if not self.days:
                raise Refused(Text("There is nothing new to store."))
            self._compare()
            self._judge_plausibility()

    def chunks(self, upload: Upload) -> Iterator[Chunk]:
        for key, days in self.days.items():
            for day, start, end, covered, slot in days:
                span = {"day": day, "start": start, "end": end, "covered": covered}
                yield Chunk(upload=upload, kind=key.kind, subject=key.subject, data=self.spool.get(slot), **span)

    @contextmanager
    def _faults_noted(self, file: str = "") -> Iterator[None]:
        try:
            yield
        except TooLarge:
            raise
        except Refused as refusal:
            self.report.unknown_layout |= isinstance(refusal, UnknownLayout)
            self.report.problems.extend(replace(problem, file=problem.file or file) for problem in refusal.problems)

    def _read_file(self, notes: Notes, progress: Callable[[int], None]) -> None:
        newer, strangers, kept = self._newer_versions(notes), {}, False
        for piece in pieces(notes, erasures=True):
            progress(len(piece))
            try:
                parts = list(self.owners.parts(piece, notes.source.name))
            except Stranger as stranger:
                strangers[piece.id] = stranger.problems[0]
                continue
            kept = True
            for key, part in parts:
                self._refuse_the_future(key, part)
                self._units_read[key] = notes.unit_read
                self.spool.add(key, len(self.report.files), self._not_in(newer, key, part))
        # A programme file is national, and the operator's files may cover more than the register.
        if strangers and not (kept and (self.actor.is_staff or notes.format == "esios-programme")):
            raise Refused(*list(strangers.values())[:20])
        if strangers:
            names = ", ".join(list(strangers)[:8]) + ("…" if len(strangers) > 8 else "")
            notes.warn(
                Text(
                    "Series left out because they are of no unit here: {count} ({names}).",
                    count=len(strangers),
                    names=names,
                )
            )

    def _newer_versions(self, notes: Notes) -> list[int]:
        named = version_of(notes.source.name)
        if named is None:
            return []
        rows = CurveVersion.objects.filter(stem=named[0], version__gt=named[1], upload__state__in=STORED)
        newer = list(rows.filter(upload__company=self.actor.company_id).values_list("upload", flat=True))
        if newer:
            notes.warn(Text("A higher version of this file was already sent, and its values stay."))
        return newer

    def _not_in(self, uploads: list[int], key: Key, piece: Series) -> Series:
        if not uploads:
            return piece
        rows = Chunk.objects.filter(upload__in=uploads, kind=key.kind, subject=key.subject)
        stored = queries.assemble(key, list(rows.values_list("upload__rank", "day", "start", "end", "data")))
        return piece[~replaced(piece, stored)]

    def _join_days(self) -> None:
        names, charted = [name for name, _ in self.report.files], Counter[Kind]()
        for key, label in self.owners.labels.items():
            digest = Digest(key.kind, label, points=[] if charted[key.kind] < MOST_CHARTED else None)
            for day, series, slot in self.spool.days(key, key.kind, label, names, self.report.warnings.append):
                if key in self._units_read:
                    self.guard.see(key, series)
                end = max(int(series.ends.max()), int(series.times[-1]) + 1)
                self.days.setdefault(key, []).append((day, int(series.times[0]), end, digest.add(series), slot))
            if key in self.days:
                charted[key.kind] += bool(digest.count)
                self.report.series.append(digest)

    def _compare(self) -> None:
        digests = dict(zip(self.days, self.report.series, strict=True))
        for key, new, stored in self._beside_stored():
            old = stored.series().between(from_ms(new.times[0] - CONTEXT), from_ms(new.ends.max() + CONTEXT))
            gone = old[replaced(old, new)]
            changed = not_in(new, gone)
            digests[key].replaced += len(gone)
            digests[key].changed += len(changed)
            checks.run(self.actor, key, changed)
            if len(changed):
                self.guard.compare(key, new[replaced(new, gone)], gone)
            if checks.sees_additions(key.kind) and not self.actor.is_staff:
                checks.run_on_additions(self.actor, key, new[~replaced(new, old)])
            if key.kind in TERTIARY:
                self._warn_of_erasure(changed[replaced(changed, new[new.flags == INVALID])])
            if self.actor.control_centre:
                self._admit(key, new, old, stored)
        self.report.series = [digest for digest in self.report.series if digest.count or digest.changed]
        if not self.report.series:
            raise Refused(Text("The file has no values."))

    def _judge_plausibility(self) -> None:
        """A control centre's impossible series waits for the operator, so that one bad sensor stops no other."""
        sites = [key for key in self.guard.sites if not self._as_before.get(key)]
        findings = list(self.guard.findings(self.owners.labels, contracted.megawatts(sites, self.owners)))
        impossible = [finding for finding in findings if finding.times_too_large]
        self.report.warnings[:0] = [Problem(finding.message) for finding in findings if not finding.times_too_large]
        if impossible and self.actor.control_centre:
            for finding in impossible:
                self.at_once.pop(finding.key, None)
                self.waits.setdefault(finding.message.template, finding.message)
        elif impossible:
            self.report.warnings = [warning for warning in self.report.warnings if not is_of_size(warning)]
            self.report.likely_unit = likely_unit(self._units_read[impossible[0].key], impossible[0].times_too_large)
            raise Refused(*(finding.message for finding in impossible))

    def _beside_stored(self) -> Iterator[tuple[Key, Series, Layers]]:
        """A month of one series at a time. A short upload, as a live post is, takes one reading for all."""
        start = min(days[0][1] for days in self.days.values())
        end = max(days[-1][2] for days in self.days.values())

        def around(keys: Iterable[Key], first: int, last: int) -> dict[Key, Layers]:
            return queries.layers(keys, from_ms(first - CONTEXT), from_ms(last + CONTEXT))

        short = around(self.days, start, end) if (end - start) * len(self.days) <= SHORT_UPLOAD else {}
        present = short or queries.present(self.days, from_ms(start - CONTEXT), from_ms(end + CONTEXT))
        for key, days in self.days.items():
            judged = self.actor.control_centre or (checks.sees_additions(key.kind) and not self.actor.is_staff)
            for low in range(0, len(days) if judged or key in present else 0, 31):
                month = days[low : low + 31]
                stored = short or (around([key], month[0][1], month[-1][2]) if key in present else {key: Layers(key)})
                yield key, self.spool.series(key.kind, [day[4] for day in month]), stored[key]

    def _warn_of_erasure(self, erased: Series) -> None:
        if len(erased):
            message = Text(
                "Accepted prices that its empty cells erase: {count}, from {time}.",
                count=len(erased),
                time=from_ms(erased.times[0]),
            )
            self.report.warnings.append(Problem(message))

    def _admit(self, key: Key, new: Series, old: Series, stored: Layers) -> None:
        name, now = self.owners.labels[key], to_ms(clock.now())
        if key.kind is Kind.TELEMETRY:
            oldest = timedelta(hours=settings.LATE_TELEMETRY_HOURS)
            self._as_before[key] = self._as_before.get(key, True) and is_like(new, old)
            revoked = queries.revoked(key, new) if new.times[0] < now - SAMPLE_LIFE else []
            counts, waits = admission.telemetry(name, new, old, [*stored.files(), *revoked], now, oldest)
        elif key.kind is Kind.PROGRAMME:
            frozen = checks.frozen_spans(self.owners.unit_of(key), from_ms(new.times[0]))
            counts, waits = admission.programme(name, new, old, frozen, now)
        else:
            counts, waits = new[:0], Text("Meter readings count only once the operator accepts them.")
        if len(counts):
            self.at_once[key] = joined([self.at_once[key], counts]) if key in self.at_once else counts
        if waits:
            self.waits.setdefault(waits.template, waits)

    def _refuse_the_future(self, key: Key, series: Series) -> None:
        if key.kind in (Kind.TELEMETRY, Kind.METER) and (time := admission.future_time(series, to_ms(clock.now()))):
            raise Refused(
                Text(
                    "{name} has a measurement at {time}, which is in the future. Check the dates and the clock.",
                    name=self.owners.labels[key],
                    time=from_ms(time),
                )
            )
